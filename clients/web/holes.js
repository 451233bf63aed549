// The Betti numbers, and each hole with its cycle and its harmonic flow.

import { call, doublesOf, NPY, send } from "./api.js";
import {
  bounded,
  button,
  byId,
  count,
  counted,
  download,
  element,
  note,
  press,
  stop,
} from "./page.js";
import { showPanels } from "./picture.js";
import { edgeStrokes, flowStrokes } from "./strokes.js";

const FIRST_LISTED = 12;
const MOST_NAMED_EDGES = 12;
const MEANINGS = ["component", "hole", "void"];

let complex, shape, holeCount, cycles, harmonic;

// The complex with the listed holes, which can be clicked.
export function showOverview() {
  const nearest = (distanceTo) => {
    const distances = cycles.map(({ rows }) =>
      rows.reduce((least, row) => Math.min(least, distanceTo(row)), 1),
    );
    const least = Math.min(...distances);
    if (least < 1) showHole(distances.indexOf(least));
  };
  stop("hole-note");
  byId("hole").hidden = true;
  press(byId("explore"), byId("overview"));
  if (shape)
    showPanels([{ cycles: cycles.map(({ rows }) => edgeStrokes(shape, rows, 2.5)) }], nearest);
}

async function describeCycle({ rows, coefficients }) {
  const { simplices } = await complex.level(1);
  let [text, last] = ["", null];
  rows.slice(0, MOST_NAMED_EDGES).forEach((row, i) => {
    const [from, to] = coefficients[i] > 0 ? simplices[row] : simplices[row].toReversed();
    const times = Math.abs(coefficients[i]) > 1 ? ` (${Math.abs(coefficients[i])} times)` : "";
    text += `${from === last ? "" : `${i ? ", " : ""}${from}`} → ${to}${times}`;
    last = to;
  });
  return `${counted(rows.length, "edge")}: ${text}${rows.length > MOST_NAMED_EDGES ? " …" : ""}`;
}

// Vector j sums to 1 round cycle j, and to 0 round the others.
async function harmonicFlow(index, signal, limit) {
  const size = complex.sizes[1];
  if (harmonic.length <= index * size) {
    const query = {
      basis: "cycles",
      count: cycles.length,
      scaling: "cochain",
      tol: 1e-6,
      ...limit,
    };
    const response = await send("GET", complex.path("harmonic"), {
      query,
      signal,
      headers: { Accept: NPY },
    });
    harmonic = doublesOf(await response.arrayBuffer());
  }
  return harmonic.subarray(index * size, (index + 1) * size);
}

function showHole(index) {
  const [cycle, title, own] = [cycles[index], `Hole ${index + 1}`, byId("holes").children[index]];
  const outline = shape && {
    title,
    colour: "harmonic",
    cycles: [edgeStrokes(shape, cycle.rows, 3.5)],
  };
  press(byId("explore"), own);
  if (shape) showPanels([outline]);
  byId("hole").hidden = true;
  bounded("hole-note", "its harmonic flow", async (signal, limit) => {
    const description = await describeCycle(cycle);
    signal.throwIfAborted();
    byId("hole-text").textContent = `${title} is enclosed by ${description}`;
    byId("hole").hidden = false;
    byId("save-hole").hidden = true;

    const flow = await harmonicFlow(index, signal, limit);
    if (shape && own.ariaPressed === "true") {
      showPanels([
        { ...outline, title: `${title} and its harmonic flow`, ...flowStrokes(shape, [flow])[0] },
      ]);
    }
    byId("save-hole").hidden = false;
    byId("save-hole").onclick = async () => {
      const chain = new Float64Array(flow.length);
      cycle.rows.forEach((row, i) => (chain[row] = cycle.coefficients[i]));
      download(
        `${complex.id}-hole-${index + 1}.csv`,
        await complex.edgeTable({ cycle: chain, harmonic: flow }),
      );
    };
  });
}

function listHoles(wanted) {
  return bounded("holes-note", "the holes' cycles", async (signal, limit) => {
    const query = { count: Math.min(wanted, holeCount), ...limit };
    ({ cycles } = await call("GET", complex.path("cycles"), { query, signal }));
    const entry = ({ rows }, index) =>
      Object.assign(
        button(`${index + 1}`, () => showHole(index)),
        {
          ariaPressed: false,
          ariaLabel: `Hole ${index + 1}`,
          title: counted(rows.length, "edge"),
        },
      );
    const more = cycles.length < holeCount ? [button("More", () => listHoles(2 * wanted))] : [];
    byId("holes").replaceChildren(...cycles.map(entry), ...more);
    const which =
      cycles.length < holeCount ? `The ${cycles.length} shortest of ${count(holeCount)}. ` : "";
    note("holes-hint", `${which}Click one to see its cycle and its harmonic flow.`);
    if (!byId("parts").querySelector("[aria-pressed=true]")) showOverview();
  });
}

function bettiEntry(number, k) {
  const meaning = MEANINGS[k] ?? `${k}-dimensional hole`;
  return element(
    "li",
    {},
    element("strong", {}, count(number)),
    ` ${meaning}${number === 1 ? "" : "s"} (β`,
    element("sub", {}, k),
    ")",
  );
}

export function clearHoles() {
  [complex, shape, cycles, harmonic] = [null, null, [], []];
  for (const id of ["betti-note", "holes-note", "holes-hint"]) stop(id);
  for (const id of ["betti", "holes"]) byId(id).replaceChildren();
  showOverview();
}

// `drawn` is the promise of the complex's shape, or of null.
export function findHoles(chosen, drawn) {
  complex = chosen;
  drawn.then((found) => complex === chosen && (shape = found));
  return bounded("betti-note", "the Betti numbers", async (signal, limit) => {
    const { betti } = await call("GET", complex.path("betti"), { query: limit, signal });
    byId("betti").replaceChildren(...betti.map(bettiEntry));
    await drawn;
    signal.throwIfAborted();
    holeCount = betti[1];
    if (holeCount) listHoles(FIRST_LISTED);
    else note("holes-hint", "Every cycle of edges is filled, so no flow has a harmonic part.");
  });
}
