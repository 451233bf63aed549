// The smallest non-zero eigenvalues of the chosen complex's Hodge Laplacian.

import { call } from "./api.js";
import { bounded, byId, stop } from "./page.js";
import { plotEigenvalues } from "./plot.js";

const OPTIONS = { count: 10, tol: 1e-4 };

let complex;
let values = [];

function show(found, text = "") {
  values = found;
  byId("eigenvalues").textContent = text;
  plotEigenvalues(byId("spectrum-plot"), values);
}

function find() {
  show([]);
  return bounded("spectrum-note", "the eigenvalues", async (signal, limit) => {
    const query = { ...OPTIONS, k: byId("level").value, ...limit };
    const answer = await call("POST", complex.path("spectrum"), { query, body: "{}", signal });
    const listed = answer.values.map((value) => value.toPrecision(4)).join(", ");
    show(answer.values, listed || "Every eigenvalue is 0.");
  });
}

// For this complex, or for none.
export function findSpectrum(chosen) {
  complex = chosen;
  if (!complex) return stop("spectrum-note");
  for (const option of byId("level").options) option.disabled = !complex.sizes[option.value];
  byId("level").value = complex.sizes[2] ? 1 : 0;
  return find();
}

export function setUpSpectrum() {
  byId("level").onchange = find;
  new ResizeObserver(() => plotEigenvalues(byId("spectrum-plot"), values)).observe(
    byId("spectrum-plot"),
  );
}
