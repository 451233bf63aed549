% Uploads a complex, solves on it, and prints x. Needs Octave 7 and curl.
addpath(fileparts(mfilename('fullpath')));

% Two triangles that share an edge. One is filled, and the other is a hole.
B1 = sparse([-1 -1  0  0  0
              1  0 -1 -1  0
              0  1  1  0 -1
              0  0  0  1  1]);
B2 = sparse([1; -1; 1; 0; 0]);
stored = hecs_post('/v1/complexes', struct('B1', B1, 'B2', B2));

solved = hecs_post(['/v1/complexes/' stored.id '/solve'], struct('rhs', 1:5, 'tol', 1e-10));
fprintf(2, 'residual %g, iterations %d\n', solved.stats.residual, solved.stats.iterations);
fprintf('%.17g\n', solved.x);
