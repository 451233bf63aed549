// Solving by the default method, alone or beside the paper's CGLS with HeCS and without.

import { call } from "./api.js";
import {
  button,
  byId,
  counted,
  download,
  duration,
  element,
  note,
  reporting,
  showWarnings,
  stop,
} from "./page.js";
import { plotResiduals } from "./plot.js";

const PAPER_SECONDS = 3;
const PAPER = {
  method: "cgls",
  best_effort: true,
  timeout: PAPER_SECONDS,
  max_iterations: 100_000,
};
const RUNS = {
  auto: { label: "Default", options: {} },
  hecs: { label: "CGLS with HeCS", options: { ...PAPER, preconditioner: "hecs" } },
  none: { label: "CGLS alone", options: { ...PAPER, preconditioner: "none" } },
};

let complex;
let curves = [];

const draw = () => plotResiduals(byId("plot"), curves);

function legendEntry(name, { x, stats }) {
  const steps =
    stats.iterations || !stats.converged ? counted(stats.iterations, "iteration") : "no iteration";
  const how =
    name === "auto"
      ? ` (${[stats.method, stats.preconditioner].filter((word) => word !== "none").join(", ")})`
      : "";
  const time = duration(stats.setup_seconds + stats.solve_seconds);
  return element(
    "li",
    {},
    element("strong", { className: name }, `${RUNS[name].label}${how}: `),
    `${stats.converged ? "" : "stopped after "}${steps}, ${time}, residual ${stats.residual.toExponential(1)} `,
    stats.converged ? button("Save x", () => download("x.txt", `${x.join("\n")}\n`)) : "",
  );
}

function clear(system) {
  byId("legend").replaceChildren();
  note("system", system);
  showWarnings("solve-warnings");
  curves = [];
  draw();
}

function solve(names, shared, system) {
  const random = () => Array.from({ length: complex.sizes[shared.k] }, () => Math.random() - 0.5);
  const body = byId("rhs").files[0] ?? JSON.stringify(random());
  clear(system);
  return reporting("solve-note", async (signal) => {
    for (const name of names) {
      note("solve-note", `${RUNS[name].label}…`);
      const query = { ...shared, ...RUNS[name].options, history: true };
      const answer = await call("POST", complex.path("solve"), { query, body, signal });
      const { stats, warnings } = answer;
      showWarnings("solve-warnings", warnings);
      if (Array.isArray(stats))
        throw new Error(`The file holds ${stats.length} vectors; the plot takes one.`);
      // A direct solve is one point.
      curves.push({ name, history: stats.history?.length ? stats.history : [stats.residual] });
      byId("legend").append(legendEntry(name, answer));
      draw();
    }
    note("solve-note");
  });
}

// For this complex, or for none.
export function awaitSolve(chosen) {
  complex = chosen;
  stop("solve-note");
  clear("The default solves the whole Hodge Laplacian, by a method that the daemon chooses.");
}

export function setUpSolving() {
  new ResizeObserver(draw).observe(byId("plot"));
  // A browser gives no way to take a chosen file back.
  const offerToClear = () => (byId("clear-rhs").hidden = !byId("rhs").files.length);
  byId("rhs").onchange = offerToClear;
  byId("clear-rhs").onclick = () => {
    byId("rhs").value = "";
    offerToClear();
  };
  byId("solve").onclick = () => {
    const k = complex.sizes[1] ? 1 : 0;
    solve(["auto"], { k }, `The Hodge Laplacian of the ${k ? "edges" : "vertices"}.`);
  };
  byId("compare").onclick = () => {
    const k = complex.sizes[2] ? 1 : 0;
    const system = k ? "The up-Laplacian of the edges, as in the paper" : "The graph Laplacian";
    solve(
      Object.keys(RUNS),
      { k, operator: "up" },
      `${system}. CGLS gets ${PAPER_SECONDS} s a run.`,
    );
  };
}
