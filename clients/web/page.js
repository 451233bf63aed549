// Writing to the page. Everything goes in as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Shows a line of text, or hides it when there is none.
export function note(id, text = "", className = "hint") {
  Object.assign(byId(id), { textContent: text, className, hidden: !text });
}

// Lists an answer's warnings, or hides the list when there are none.
export function showWarnings(id, warnings = []) {
  byId(id).replaceChildren(...warnings.map((text) => element("li", {}, `Warning: ${text}.`)));
  byId(id).hidden = !warnings.length;
}

// Runs `work`, and shows its failure, if any, in the note with this id.
export async function reporting(id, work) {
  note(id);
  try {
    await work();
  } catch (problem) {
    note(id, problem.message, "error");
  }
}

// One row for each item. Rows stay while their id does, so a refresh loses no click or selection.
export function showRows(table, items, cellsOf, actionName, action) {
  const body = table.tBodies[0];
  const headings = [...table.querySelectorAll("th")].map((heading) => heading.textContent);
  const rows = new Map([...body.rows].map((row) => [row.dataset.id, row]));
  for (const item of items) {
    let row = rows.get(item.id);
    rows.delete(item.id);
    if (!row) {
      row = body.insertRow();
      row.dataset.id = item.id;
      for (const heading of headings) row.insertCell().dataset.label = heading;
      const onclick = () => action(item.id);
      row.insertCell().append(element("button", { className: "quiet", onclick }, actionName));
    }
    cellsOf(item).forEach((text, i) => {
      if (row.cells[i].textContent !== text) row.cells[i].textContent = text;
    });
  }
  for (const row of rows.values()) row.remove();
}

export const count = (number) => number.toLocaleString("en");
export const counted = (number, one, many = `${one}s`) =>
  `${count(number)} ${number === 1 ? one : many}`;
const rounded = (number) => count(Number(number.toPrecision(3)));

export function bytes(size) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const step = Math.min(Math.floor(Math.log2(Math.max(size, 1)) / 10), units.length - 1);
  return `${rounded(size / 1024 ** step)} ${units[step]}`;
}

export const duration = (seconds) =>
  seconds < 1 ? `${rounded(seconds * 1000)} ms` : `${rounded(seconds)} s`;
