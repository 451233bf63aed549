// Keeps the page in step with the daemon: its status, complexes and jobs, and the key.

import { call, complexPath, forgetKey, hasKey, setKey } from "./api.js";
import { enableSolve, setUpComparison } from "./compare.js";
import { byId, bytes, count, counted, duration, element, note, reporting, showRows } from "./page.js";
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
  return reporting(noteId, () => call(method, path)).then(refresh);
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

function showComplexes(complexes) {
  const cells = (complex) => [
    complex.id,
    complex.sizes.map(count).join(" / "),
    bytes(complex.bytes),
    describeFactors(complex.factors),
  ];
  showRows(byId("complexes"), complexes, cells, "Delete", (id) => {
    if (confirm(`Delete ${id}? This cannot be undone.`)) {
      action("complexes-note", "DELETE", complexPath(id));
    }
  });

  const choice = byId("complex");
  const ids = new Set(complexes.map((complex) => complex.id));
  for (const option of [...choice.options]) {
    if (!ids.delete(option.value)) option.remove();
  }
  choice.append(...[...ids].map((id) => element("option", { value: id }, id)));
  enableSolve();
}

function showJobs(jobs) {
  const cells = (job) => [
    job.owner ? `${job.operation} by ${job.owner}` : job.operation,
    job.complex ?? "",
    [job.state.replaceAll("_", " "), job.stage].filter(Boolean).join(": "),
    count(job.iteration ?? 0),
    job.residual?.toExponential(1) ?? "",
    duration(job.seconds),
  ];
  showRows(byId("jobs"), jobs, cells, "Cancel", (id) =>
    action("jobs-note", "DELETE", `v1/jobs/${encodeURIComponent(id)}`),
  );
}

function askForKey(error) {
  forgetKey();
  note("key-error", error, "error");
  byId("main").hidden = byId("forget-key").hidden = true;
  byId("key-form").hidden = false;
  byId("key").focus();
}

async function load() {
  try {
    const status = await call("GET", "v1/status");
    byId("main").hidden = false;
    byId("forget-key").hidden = !hasKey();
    showStatus(status);
    showJobs((await call("GET", "v1/jobs")).jobs);
    showComplexes((await call("GET", "v1/complexes")).complexes);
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
setUpUploads(async (id) => {
  await refresh();
  byId("complex").value = id;
});
setUpComparison(refresh);
keepFresh();
