// Writing to the page. Everything goes in as text nodes, never as markup.

const PATIENCE_SECONDS = 20;

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (text, onclick) => element("button", { className: "quiet", onclick }, text);

// Shows a line of text and the buttons that go with it, or hides it when there is none.
export function note(id, text = "", className = "hint", buttons = []) {
  Object.assign(byId(id), { className: `note ${className}`, hidden: !text });
  byId(id).replaceChildren(element("span", {}, text), ...buttons);
}

// Lists an answer's warnings, or hides the list when there are none.
export function showWarnings(id, warnings = []) {
  byId(id).replaceChildren(...warnings.map((text) => element("li", {}, `Warning: ${text}.`)));
  byId(id).hidden = !warnings.length;
}

// Marks one of a group of buttons as the chosen one.
export function press(group, chosen) {
  for (const each of group.querySelectorAll("[aria-pressed]")) each.ariaPressed = each === chosen;
}

const running = new Map();

// Aborts the work that reports to this note, and hides the note.
export function stop(id) {
  running.get(id)?.abort();
  note(id);
}

// Runs `work(signal)` in place of the last that reported to this note, and shows its failure there,
// with the buttons that `remedies(problem)` gives.
export async function reporting(id, work, remedies = () => []) {
  stop(id);
  const controller = new AbortController();
  running.set(id, controller);
  try {
    await work(controller.signal);
  } catch (problem) {
    if (problem.name !== "AbortError") note(id, problem.message, "error", remedies(problem));
  }
}

// For what the page asks by itself, which must not keep a shared daemon busy: `work(signal, limit)`
// puts `limit` in its query, and whoever wants to can wait longer.
export function bounded(id, what, work, limit = { timeout: PATIENCE_SECONDS }) {
  return reporting(id, async (signal) => {
    note(id, `Finding ${what}…`);
    try {
      await work(signal, limit);
      note(id);
    } catch (problem) {
      if (problem.code !== "timed_out" || !limit.timeout) throw problem;
      const again = button("Take as long as needed", () => bounded(id, what, work, {}));
      note(id, `Finding ${what} takes more than ${limit.timeout} s.`, "hint", [again]);
    }
  });
}

// A button for each option that a refusal suggests, such as repeats=sum. It calls `again` with that
// option, which so holds for this file and for no later one.
export function suggestions(text, again) {
  const found = text.match(/\b(repeats|missing|format|columns|axis|neighbors)=[\w,-]*[\w-]/g);
  return [...new Set(found)].map((option) =>
    button(`Try ${option}`, () => again(Object.fromEntries([option.split("=")]))),
  );
}

// One row for each item. Rows stay while their id does, so a refresh loses no click or selection.
export function showRows(parent, items, make, update) {
  const rows = new Map([...parent.children].map((row) => [row.dataset.id, row]));
  for (const item of items) {
    const row = rows.get(item.id) ?? parent.appendChild(make(item.id));
    rows.delete(item.id);
    row.dataset.id = item.id;
    update(row, item);
  }
  for (const row of rows.values()) row.remove();
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Calls `chosen(files)` for the files that are picked in this input, even the same ones again.
export function onFiles(inputId, chosen) {
  byId(inputId).onchange = ({ target }) => {
    if (target.files.length) chosen([...target.files]);
    target.value = "";
  };
}

export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const count = (number) => number.toLocaleString("en");
export const counted = (number, one, many = `${one}s`) =>
  `${count(number)} ${number === 1 ? one : many}`;
export const percent = (share) => `${(100 * share).toFixed(1)}%`;
const rounded = (number) => count(Number(number.toPrecision(3)));

const LEVELS = [["vertex", "vertices"], ["edge"], ["triangle"], ["tetrahedron", "tetrahedra"]];

export function describeSizes(sizes) {
  const names = (k) => LEVELS[k] ?? [`${k}-simplex`, `${k}-simplices`];
  return sizes.map((size, k) => counted(size, ...names(k))).join(", ");
}

export function bytes(size) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const step = Math.min(Math.floor(Math.log2(Math.max(size, 1)) / 10), units.length - 1);
  return `${rounded(size / 1024 ** step)}\u00a0${units[step]}`;
}

export const duration = (seconds) =>
  seconds < 1 ? `${rounded(seconds * 1000)} ms` : `${rounded(seconds)} s`;
