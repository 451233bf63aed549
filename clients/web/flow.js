// A flow on the chosen complex's edges, split into its gradient, curl and harmonic parts.

import { call, optionsIn } from "./api.js";
import { sampleFlow } from "./examples.js";
import { showOverview } from "./holes.js";
import {
  byId,
  download,
  element,
  note,
  onFiles,
  percent,
  press,
  reporting,
  showWarnings,
  stop,
  suggestions,
} from "./page.js";
import { showPanels } from "./picture.js";
import { flowStrokes } from "./strokes.js";

const PARTS = {
  gradient: "from sources to sinks",
  curl: "round the triangles",
  harmonic: "round the holes",
};
const NAMES = Object.keys(PARTS);

let complex, drawn;

const capital = (word) => word[0].toUpperCase() + word.slice(1);

// An answer has lists of vectors and of shares if the file held several flows.
function flowsIn(answer) {
  if (!Array.isArray(answer.shares)) return [answer];
  const one = (index) => ["shares", ...NAMES].map((name) => [name, answer[name][index]]);
  return answer.shares.map((_, index) => Object.fromEntries(one(index)));
}

function showParts(shape, parts) {
  const whole = parts.gradient.map((value, row) => value + parts.curl[row] + parts.harmonic[row]);
  const strokes = shape ? flowStrokes(shape, [whole, ...NAMES.map((name) => parts[name])]) : [];
  const panels = ["flow", ...NAMES].map((name, index) => {
    const title = index ? `${capital(name)}, ${percent(parts.shares[name])}` : "The flow";
    return { title, colour: name, ...strokes[index] };
  });
  const choice = (shown, className, ...children) => {
    const onclick = ({ currentTarget }) => {
      press(byId("explore"), currentTarget);
      if (shape) showPanels(shown);
    };
    return element(
      "button",
      { className: `quiet ${className}`, ariaPressed: false, onclick },
      ...children,
    );
  };
  const share = (name, index) =>
    choice(
      [panels[index + 1]],
      `part ${name}`,
      element(
        "span",
        {},
        element("strong", {}, capital(name)),
        element("small", {}, ` ${PARTS[name]}`),
      ),
      element("output", {}, percent(parts.shares[name])),
      element("progress", { value: parts.shares[name] }),
    );
  const all = choice(panels, "", "The flow beside its parts");
  all.hidden = !shape;
  byId("parts").replaceChildren(all, ...NAMES.map(share));
  all.click();
}

function showFlows(shape, flows) {
  const numbers = flows.map((_, index) =>
    element("option", {}, `Flow ${index + 1} of ${flows.length}`),
  );
  byId("which-flow").replaceChildren(...numbers);
  byId("which-flow").hidden = flows.length < 2;
  byId("which-flow").onchange = ({ target }) => showParts(shape, flows[target.selectedIndex]);
  byId("save-parts").onclick = async () => {
    const column = (name) =>
      flows.map((flow, index) => [flows.length > 1 ? name + index : name, flow[name]]);
    download(
      `${complex.id}-parts.csv`,
      await complex.edgeTable(Object.fromEntries(NAMES.flatMap(column))),
    );
  };
  byId("split").hidden = false;
  showParts(shape, flows[0]);
}

function split(name, bodyFor, query, remedies) {
  byId("split").hidden = true;
  showOverview();
  showWarnings("flow-warnings");
  const work = async (signal) => {
    note("flow-note", `Splitting ${name}…`);
    const shape = await drawn;
    signal.throwIfAborted();
    const answer = await call("POST", complex.path("decompose"), {
      query,
      body: bodyFor(shape),
      signal,
    });
    showWarnings("flow-warnings", answer.warnings);
    showFlows(shape, flowsIn(answer));
    note("flow-note", `The parts of ${name}, as shares of its squared norm:`);
  };
  return reporting("flow-note", work, remedies);
}

export function splitFile(file, suggested = {}) {
  const again = (option) => splitFile(file, { ...suggested, ...option });
  const query = { ...optionsIn(byId("flow-options").value), ...suggested };
  return split(
    file.name,
    () => file,
    query,
    ({ message }) => suggestions(message, again),
  );
}

// For this complex, or for none. `shape` is the promise of its shape, or of null.
export function awaitFlow(chosen, shape) {
  [complex, drawn] = [chosen, shape];
  stop("flow-note");
  showWarnings("flow-warnings");
  byId("parts").replaceChildren();
  byId("split").hidden = true;
}

export function setUpFlows() {
  onFiles("flow-file", ([file]) => splitFile(file));
  byId("sample-flow").onclick = () =>
    split("a sample flow", (shape) => JSON.stringify(sampleFlow(shape, complex.sizes[1])), {
      scaling: "cochain",
    });
}
