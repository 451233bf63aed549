// One system solved twice by CGLS, with HeCS and without, on one plot.

import { call, complexPath } from "./api.js";
import { byId, counted, duration, element, note, reporting, showWarnings } from "./page.js";
import { plot } from "./plot.js";

const LABELS = { hecs: "With HeCS", none: "Without" };
const OPTIONS = {
  operator: "up",
  method: "cgls",
  history: true,
  best_effort: true,
  max_iterations: 10000,
  timeout: 20,
};

let curves = [];
let solving = false;

const draw = () => plot(byId("plot"), curves);

export function enableSolve() {
  byId("solve").disabled = solving || !byId("complex").value;
}

function legendEntry(name, { x, stats }) {
  const steps = counted(stats.iterations, "iteration");
  const outcome = stats.converged ? steps : `did not converge in ${steps}`;
  const time = duration(stats.setup_seconds + stats.solve_seconds);
  const entry = element(
    "li",
    {},
    element("strong", { className: name }, `${LABELS[name]}: `),
    `${outcome}, ${time}, residual ${stats.residual.toExponential(1)} `,
  );
  if (stats.converged) {
    const href = URL.createObjectURL(new Blob([x.join("\n"), "\n"], { type: "text/plain" }));
    entry.append(element("a", { href, download: "x.txt" }, "Save x"));
  }
  return entry;
}

async function compare(id) {
  const { sizes } = await call("GET", complexPath(id));
  const k = sizes[2] ? 1 : 0;
  const random = () => JSON.stringify(Array.from({ length: sizes[k] }, () => Math.random() - 0.5));
  const rhs = byId("rhs").files[0] ?? random();

  for (const link of byId("legend").querySelectorAll("a")) URL.revokeObjectURL(link.href);
  byId("legend").replaceChildren();
  note("system", `CGLS on the ${k ? "up-Laplacian of the edges" : "graph Laplacian"} of ${id}`);
  showWarnings("solve-warnings");
  curves = [];
  draw();
  for (const [name, label] of Object.entries(LABELS)) {
    note("solve-note", `${label}…`);
    const query = new URLSearchParams({ ...OPTIONS, k, preconditioner: name });
    const answer = await call("POST", `${complexPath(id)}/solve?${query}`, rhs);
    showWarnings("solve-warnings", answer.warnings);
    if (Array.isArray(answer.stats)) {
      throw new Error(`The file holds ${answer.stats.length} vectors; the plot takes one.`);
    }
    curves.push({ name, history: answer.stats.history });
    byId("legend").append(legendEntry(name, answer));
    draw();
  }
  note("solve-note");
}

// `solved()` is called after each comparison.
export function setUpComparison(solved) {
  new ResizeObserver(draw).observe(byId("plot"));
  // A browser gives no way to take a chosen file back.
  const offerToClear = () => (byId("clear-rhs").hidden = !byId("rhs").files.length);
  byId("rhs").onchange = offerToClear;
  byId("clear-rhs").onclick = () => {
    byId("rhs").value = "";
    offerToClear();
  };
  byId("solve").onclick = async () => {
    solving = true;
    enableSolve();
    await reporting("solve-note", () => compare(byId("complex").value));
    solving = false;
    enableSolve();
    solved();
  };
}
