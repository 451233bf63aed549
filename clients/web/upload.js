// Adding a complex: an example, or files that are dropped or chosen.

import { call } from "./api.js";
import { examples } from "./examples.js";
import { byId, counted, element, note, reporting, showWarnings } from "./page.js";

// The form part that a file's name suggests: B1.mtx, B2t_roads.csv, w2.txt, email-nverts.txt.
function partOf(file, files) {
  const isScholp = files.some((each) => /nverts\./.test(each.name));
  const pattern = isScholp ? /(nverts|simplices)\./ : /^(B\d+t?|w\d+)(?![A-Za-z0-9])/;
  return pattern.exec(file.name)?.[1];
}

function bodyOf(files) {
  const unnamed = files.filter((file) => !partOf(file, files));
  if (files.length === 1 && unnamed.length === 1) return files[0];
  const form = new FormData();
  for (const file of files) form.append(partOf(file, files) ?? "file", file);
  if (unnamed.length > (form.has("B1") || form.has("B1t") || form.has("nverts") ? 0 : 1)) {
    const names = unnamed.map((file) => file.name).join(" and ");
    throw new Error(
      `Cannot tell which part of the complex is in ${names}. Start the files' names with B1, B2, ` +
        "w1 or w2; a right-hand side is chosen below.",
    );
  }
  return form;
}

// `added(id)` is called after each upload.
export function setUpUploads(added) {
  const upload = (makeBody, query = "") =>
    reporting("upload-note", async () => {
      note("upload-note", "Uploading…");
      showWarnings("upload-warnings");
      const summary = await call("POST", `v1/complexes?${new URLSearchParams(query)}`, makeBody());
      await added(summary.id);
      const [vertices, edges, triangles] = summary.sizes;
      const graph = `${counted(vertices, "vertex", "vertices")}, ${counted(edges, "edge")}`;
      note("upload-note", `Added ${graph} and ${counted(triangles, "triangle")}.`);
      showWarnings("upload-warnings", summary.warnings);
    });
  const uploadFiles = (files) => {
    if (files.length) upload(() => bodyOf(files), byId("options").value.trim());
  };

  byId("example").append(...[...examples.keys()].map((name) => element("option", {}, name)));
  byId("add-example").onclick = () =>
    upload(() => JSON.stringify(examples.get(byId("example").value)()));
  byId("files").onchange = ({ target }) => {
    uploadFiles([...target.files]);
    target.value = "";
  };

  // The whole page takes a drop, or a near miss would open the file in place of the dashboard.
  const dragging = (on) => document.body.classList.toggle("dragging", on);
  document.ondragover = (event) => {
    event.preventDefault();
    dragging(true);
  };
  document.ondragleave = () => dragging(false);
  document.ondrop = (event) => {
    dragging(false);
    if (event.target === byId("rhs")) return;
    event.preventDefault();
    uploadFiles([...event.dataTransfer.files]);
  };
}
