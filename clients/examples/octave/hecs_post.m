function answer = hecs_post(path, body)
  % POSTs a struct to the daemon at HECS_URL as JSON. Its fields may be numbers, strings, vectors
  % and sparse matrices. It runs curl, because Octave's webwrite can send only forms.
  url = getenv('HECS_URL');
  if isempty(url), url = 'http://127.0.0.1:8437'; end
  names = fieldnames(body);
  pairs = cellfun(@(name) ['"' name '":' encode(body.(name))], names, 'UniformOutput', false);

  % All goes in a file of settings for curl, so that no shell or process list sees any of it.
  folder = tempname();
  mkdir(folder);
  if isunix(), system(['chmod 700 "' folder '"']); end
  cleanup = onCleanup(@() rmdir(folder, 's'));
  if exist('OCTAVE_VERSION', 'builtin'), confirm_recursive_rmdir(false); end
  write(fullfile(folder, 'body'), ['{' strjoin(pairs', ',') '}']);
  settings = [setting('url', [url path]) setting('data-binary', ['@' fullfile(folder, 'body')])];
  if ~isempty(getenv('HECS_API_KEY'))
    settings = [settings setting('header', ['Authorization: Bearer ' getenv('HECS_API_KEY')])];
  end
  write(fullfile(folder, 'settings'), settings);

  [failed, text] = system(['curl -sS -K "' fullfile(folder, 'settings') '"']);
  if failed, error('hecs:unreachable', 'no daemon answers at %s', url); end
  answer = jsondecode(text);
  if isfield(answer, 'code'), error(['hecs:' answer.code], '%s', answer.detail); end
  if isfield(answer, 'warnings')
    for i = 1:numel(answer.warnings), warning('hecs:reading', '%s', answer.warnings{i}); end
  end
end

function text = encode(value)
  if issparse(value)
    % Octave and MATLAB count from 1, and "base": 1 says so.
    [row, col, data] = find(value);
    text = sprintf('{"shape":%s,"row":%s,"col":%s,"data":%s,"base":1}', ...
                   list(size(value)), list(row), list(col), list(data));
  elseif ~isnumeric(value)
    text = jsonencode(value);
  elseif isscalar(value)
    text = sprintf('%.17g', value);
  elseif isvector(value)
    text = list(value);
  else
    error('hecs:dense', 'give a matrix as sparse(...), and vectors one at a time');
  end
end

function text = list(values)
  % Octave's jsonencode would round, and write 1e-20 as 0.
  text = sprintf('%.17g,', values);
  text = ['[' text(1:end - 1) ']'];
end

function text = setting(name, value)
  text = sprintf('%s = "%s"\n', name, strrep(strrep(value, '\', '\\'), '"', '\"'));
end

function write(name, text)
  file = fopen(name, 'w');
  fwrite(file, text);
  fclose(file);
end
