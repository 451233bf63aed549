// Which complex the page shows. Choosing another cancels what was being found for the last.

import { Complex } from "./complex.js";
import { awaitFlow } from "./flow.js";
import { clearHoles, findHoles } from "./holes.js";
import { byId, describeSizes, note, reporting, stop } from "./page.js";
import { showShape } from "./picture.js";
import { shapeOf } from "./shape.js";
import { awaitSolve } from "./solve.js";
import { findSpectrum } from "./spectrum.js";

export let chosen = null;

// The shape once it is shown, or null if there is none to show.
async function drawShape(complex) {
  let drawn = null;
  await reporting("picture-note", async (signal) => {
    note("picture-note", "Drawing…");
    const { shape = null, remark } = await shapeOf(complex);
    signal.throwIfAborted();
    showShape(shape);
    note("picture-note", remark);
    drawn = shape;
  });
  return drawn;
}

function show(complex) {
  chosen?.close();
  chosen = complex;
  history.replaceState(null, "", complex ? `#${complex.id}` : location.pathname + location.search);
  byId("welcome").hidden = Boolean(complex);
  for (const section of document.querySelectorAll(".of-chosen")) section.hidden = !complex;
  stop("picture-note");
  showShape(null);
  clearHoles();
  const drawn = complex && drawShape(complex);
  awaitFlow(complex, drawn);
  awaitSolve(complex);
  if (complex) {
    byId("name").textContent = complex.id;
    byId("sizes").textContent = describeSizes(complex.sizes);
    findHoles(complex, drawn);
  }
  findSpectrum(complex);
}

// Shows the complex with this id, or none for null.
export function choose(id) {
  return reporting("complexes-note", async (signal) =>
    show(id && (await Complex.open(id, signal))),
  );
}
