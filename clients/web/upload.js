// Adding a complex: an example, or files that are dropped or chosen.

import { call, complexPath, optionsIn, send } from "./api.js";
import { chosen } from "./chosen.js";
import { examples } from "./examples.js";
import { splitFile } from "./flow.js";
import {
  button,
  byId,
  describeSizes,
  note,
  onFiles,
  reporting,
  showWarnings,
  suggestions,
} from "./page.js";

const MESH = /\.(off|obj|ply|stl)(\.gz)?$/i;
const PART = /^(B\d+t?|[wf]\d+|points|distances)(?![A-Za-z0-9])/;
const SCHOLP_PART = /(nverts|simplices)(?=\.)/;
const LONGEST_ID = 64;
const IF_FREE = { "If-None-Match": "*" };

let added;

// The form part that a file's name suggests: B1.mtx, B2t_roads.csv, w2.txt, email-nverts.txt.
function partOf(file, files) {
  const isScholp = files.some((each) => /nverts\./.test(each.name));
  return (isScholp ? SCHOLP_PART : PART).exec(file.name)?.[1];
}

function bodyOf(files) {
  if (files.length === 1 && !/^B1|distances/.test(partOf(files[0], files))) return files[0];
  const unnamed = files.filter((file) => !partOf(file, files));
  const form = new FormData();
  for (const file of files) form.append(partOf(file, files) ?? "file", file);
  if (unnamed.length > (form.has("B1") || form.has("B1t") || form.has("nverts") ? 0 : 1)) {
    const names = unnamed.map((file) => file.name).join(" and ");
    throw new Error(
      `Cannot tell which part of the complex is in ${names}. Start the files' names with B1, B2, ` +
        "w1, w2 or points. A flow is dropped afterwards, on the complex's picture.",
    );
  }
  return form;
}

// The main file's name, or what the parts' names have besides their part, in an id's characters.
function idOf(files) {
  const main = files.length === 1 ? files[0] : files.find((file) => !partOf(file, files));
  const first = files.map((file) => file.name).sort()[0];
  const rest = first
    .replace(PART, "")
    .replace(SCHOLP_PART, "")
    .split(".")[0]
    .replace(/[-_]+$/, "");
  const plain = (main?.name ?? (rest || first)).normalize("NFKD").replace(/\p{M}/gu, "");
  const id = plain.replace(/[^\w.-]+/g, "-").replace(/^[-_.]+/, "");
  return id.slice(0, LONGEST_ID) || "complex";
}

// roads.csv, roads-2.csv, roads-3.csv
function numbered(id, number) {
  const [, stem, suffix] = /^([^.]*)(.{0,16})/.exec(id);
  const tail = `-${number}${suffix}`;
  return stem.slice(0, LONGEST_ID - tail.length) + tail;
}

function put(id, request) {
  note("upload-note", `Adding ${id}…`);
  showWarnings("upload-warnings");
  return call("PUT", complexPath(id), request);
}

// Another key's complex is refused before any precondition is looked at.
async function isTaken(id, { status }) {
  if (status !== 403) return status === 412;
  return send("HEAD", complexPath(id)).then(Boolean, () => false);
}

async function putBeside(id, request) {
  for (let number = 2; ; number++) {
    try {
      return await put(numbered(id, number), request);
    } catch (problem) {
      if (!(await isTaken(numbered(id, number), problem))) throw problem;
    }
  }
}

// What is often wanted next of a table of edges.
function nextSteps(files, query, { id, sizes, format }) {
  if (!["edge-table", "tntp", "snap", "konect"].includes(format) || chosen?.id !== id) return [];
  const filled = { id, headers: { "If-Match": chosen.etag }, query: { ...query, fill: "cliques" } };
  const fill = button("Fill its triangles", () => uploadFiles(files, filled));
  const split = button("Split its values as a flow", () =>
    added(id).then(() => splitFile(files[0])),
  );
  return [...(sizes[2] || query.fill ? [] : [fill]), ...(files.length === 1 ? [split] : [])];
}

// Those that a refusal or a warning names. Points need a rule for joining them, and a number of
// neighbours suits any units.
function otherReadings(text, files, query) {
  const joining = /\bneighbors\b/.test(text) ? " neighbors=10" : "";
  return suggestions(text + joining, (option) =>
    uploadFiles(files, { query: { ...query, ...option } }),
  );
}

// Unless `headers` say otherwise, only under a name that is free.
function uploadFiles(files, choices = {}) {
  const geometry = files.some((file) => MESH.test(file.name)) ? { geometry: true } : {};
  const { id = idOf(files), headers = IF_FREE, store = put } = choices;
  const { query = { ...geometry, ...optionsIn(byId("options").value) } } = choices;
  const work = async (signal) => {
    let summary;
    try {
      summary = await store(id, { query, headers, body: bodyOf(files) });
    } catch (problem) {
      if (!(await isTaken(id, problem))) throw problem;
      return note("upload-note", `Another complex is stored as ${id}.`, "question", [
        button("Keep both", () => uploadFiles(files, { id, query, store: putBeside })),
        problem.status === 412
          ? button("Replace it", () => uploadFiles(files, { id, query, headers: {} }))
          : "",
      ]);
    }
    showWarnings("upload-warnings", summary.warnings);
    await added(summary.id);
    if (signal.aborted) return; // a later upload has the note
    const text = `Read ${summary.id} as ${summary.format}: ${describeSizes(summary.sizes)}.`;
    note("upload-note", text, "hint", [
      ...nextSteps(files, query, summary),
      ...otherReadings(summary.warnings?.join(" ") ?? "", files, query),
    ]);
  };
  return reporting("upload-note", work, ({ message }) => otherReadings(message, files, query));
}

function addExample({ id, make }) {
  return reporting("upload-note", async () => {
    await put(id, { headers: IF_FREE, body: JSON.stringify(make()) }).catch(async (problem) => {
      if (!(await isTaken(id, problem))) throw problem;
    });
    note("upload-note");
    await added(id);
  });
}

// `onAdded(id)` is called after each upload.
export function setUpUploads(onAdded) {
  added = onAdded;
  byId("examples").append(
    ...examples.map((example) => button(example.name, () => addExample(example))),
  );
  onFiles("files", uploadFiles);

  // The whole page takes a drop, or a near miss would open the file in place of the dashboard.
  const isOnComplex = (event) => Boolean(event.target.closest?.("#explore"));
  document.ondragover = (event) => {
    event.preventDefault();
    document.body.dataset.dragging = isOnComplex(event) ? "flow" : "complex";
  };
  document.ondragleave = () => delete document.body.dataset.dragging;
  document.ondrop = (event) => {
    delete document.body.dataset.dragging;
    if (event.target === byId("rhs")) return;
    event.preventDefault();
    const files = [...event.dataTransfer.files];
    if (isOnComplex(event) && files.length === 1 && !MESH.test(files[0].name)) splitFile(files[0]);
    else if (files.length) uploadFiles(files);
  };
}
