// Keeps the page in step with the daemon: its status, complexes and jobs, and the key.

import { call, complexPath, forgetKey, hasKey, send, setKey } from "./api.js";
import { choose, chosen } from "./chosen.js";
import { setUpFlows } from "./flow.js";
import { showOverview } from "./holes.js";
import {
  button,
  byId,
  bytes,
  count,
  counted,
  duration,
  element,
  note,
  reporting,
  setText,
  showRows,
} from "./page.js";
import { setUpSolving } from "./solve.js";
import { setUpSpectrum } from "./spectrum.js";
import { setUpUploads } from "./upload.js";

const REFRESH_MILLISECONDS = 1000;

function showStatus({ version, workers, durable, memory, key }) {
  const facts = [`version ${version}`, counted(workers, "worker")];
  facts.push(durable ? "stores on disk" : "in memory only");
  if (key) facts.push(`key of ${key.name}${key.read_only ? " (read-only)" : ""}`);
  byId("about").textContent = facts.join(" · ");
  Object.assign(byId("memory-meter"), { max: memory.limit, value: memory.used });
  byId("memory-text").textContent =
    `${bytes(memory.used)} of the ${bytes(memory.limit)} budget in use: ` +
    `complexes ${bytes(memory.complexes)}, factors ${bytes(memory.factors)}`;
}

function action(noteId, method, path) {
  return reporting(noteId, () => send(method, path)).then(refresh);
}

// A line for each dimension, with its largest factor first.
function describeFactors(factors) {
  const lines = [...new Set(factors.map((factor) => factor.k))].sort().map((k) => {
    const found = factors.filter((factor) => factor.k === k).sort((a, b) => b.bytes - a.bytes);
    const total = (name) => found.reduce((sum, factor) => sum + factor[name], 0);
    const kinds = [...new Set(found.map((factor) => factor.kind))].join(", ");
    return `k = ${k}, ${bytes(total("bytes"))}, built in ${duration(total("seconds"))}: ${kinds}`;
  });
  return lines.join("\n") || "none yet";
}

function complexEntry(id) {
  const open = button("", () => choose(id).then(refresh));
  open.append(element("strong", {}, id), element("small"));
  const remove = button("×", () => {
    if (confirm(`Delete ${id}? This cannot be undone.`))
      action("complexes-note", "DELETE", complexPath(id));
  });
  return element(
    "li",
    {},
    open,
    Object.assign(remove, { ariaLabel: `Delete ${id}`, title: "Delete" }),
  );
}

function showComplexes(complexes) {
  showRows(byId("complexes"), complexes, complexEntry, (entry, complex) => {
    const held = complex.factors.reduce((sum, factor) => sum + factor.bytes, complex.bytes);
    setText(
      entry.querySelector("small"),
      `${complex.sizes.map(count).join(" / ")} · ${bytes(held)}`,
    );
    entry.firstChild.ariaPressed = complex.id === chosen?.id;
    if (complex.id === chosen?.id) setText(byId("factors"), describeFactors(complex.factors));
  });
}

function jobRow(id) {
  const cell = ({ textContent }) => {
    const made = element("td");
    made.dataset.label = textContent;
    return made;
  };
  const cancel = button("Cancel", () =>
    action("jobs-note", "DELETE", `v1/jobs/${encodeURIComponent(id)}`),
  );
  return element(
    "tr",
    {},
    ...[...byId("jobs").querySelectorAll("th")].map(cell),
    element("td", {}, cancel),
  );
}

function showJobs(jobs) {
  showRows(byId("jobs").tBodies[0], jobs, jobRow, (row, job) => {
    const cells = [
      job.owner ? `${job.operation} by ${job.owner}` : job.operation,
      job.complex ?? "",
      [job.state.replaceAll("_", " "), job.stage].filter(Boolean).join(": "),
      count(job.iteration ?? 0),
      job.residual?.toExponential(1) ?? "",
      duration(job.seconds),
    ];
    cells.forEach((text, index) => setText(row.cells[index], text));
  });
}

// Another client may have deleted or replaced the complex that is shown.
async function checkChosen() {
  const shown = chosen;
  try {
    if ((await shown?.isReplaced()) && shown === chosen) await choose(shown.id);
  } catch (problem) {
    if (problem.status !== 404) throw problem;
    if (shown === chosen) await choose(null);
  }
}

function askForKey(error) {
  forgetKey();
  note("key-error", error, "error");
  byId("main").hidden = byId("forget-key").hidden = true;
  byId("key-form").hidden = false;
  byId("key").focus();
}

// The address names the complex that is shown, so that it can be reloaded or passed on.
let linked = location.hash.slice(1);

async function load() {
  try {
    const status = await call("GET", "v1/status");
    byId("main").hidden = false;
    byId("forget-key").hidden = !hasKey();
    showStatus(status);
    showJobs((await call("GET", "v1/jobs")).jobs);
    const { complexes } = await call("GET", "v1/complexes");
    if (complexes.some(({ id }) => id === linked)) await choose(linked);
    linked = null;
    await checkChosen();
    showComplexes(complexes);
    note("connection");
  } catch (problem) {
    note("connection", problem.status === 401 ? "" : problem.message, "error");
    if (problem.status === 401) askForKey(hasKey() ? "The daemon does not know that key." : "");
  }
}

// One load at a time, so that an old answer never overwrites a newer one.
let loading = Promise.resolve();
function refresh() {
  loading = loading.then(() => byId("key-form").hidden && load());
  return loading;
}

async function keepFresh() {
  if (!document.hidden) await refresh();
  setTimeout(keepFresh, REFRESH_MILLISECONDS);
}

byId("key-form").onsubmit = (event) => {
  event.preventDefault();
  const key = byId("key").value.trim();
  byId("key").value = "";
  if (!/^[!-~]+$/.test(key)) return askForKey("A key is one word of ASCII characters.");
  setKey(key);
  byId("key-form").hidden = true;
  refresh();
};
byId("forget-key").onclick = () => {
  forgetKey();
  location.reload();
};
byId("overview").onclick = showOverview;
setUpUploads((id) => choose(id).then(refresh));
setUpFlows();
setUpSpectrum();
setUpSolving();
keepFresh();
