// Requests to the daemon that served this page. Paths are relative, so a proxy may add a prefix.

const KEY = "hecsd-key";
export const NPY = "application/x-npy";

export class Problem extends Error {
  constructor(status, detail, code) {
    super(detail);
    Object.assign(this, { status, code });
  }
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = (key) => sessionStorage.setItem(KEY, key);
export const forgetKey = () => sessionStorage.removeItem(KEY);
export const complexPath = (id) => `v1/complexes/${encodeURIComponent(id)}`;
export const optionsIn = (text) => Object.fromEntries(new URLSearchParams(text.trim()));

// The response, or a Problem with the daemon's own explanation. Aborting `signal` closes the
// connection, which cancels the job.
export async function send(method, path, { query, body, headers = {}, signal } = {}) {
  if (hasKey()) headers = { ...headers, Authorization: `Bearer ${sessionStorage.getItem(KEY)}` };
  const url = query ? `${path}?${new URLSearchParams(query)}` : path;
  let response;
  try {
    response = await fetch(url, { method, headers, body, signal, cache: "no-store" });
  } catch {
    signal?.throwIfAborted();
    throw new Problem(0, "The daemon does not answer.");
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  signal?.throwIfAborted();
  const detail = problem.detail ?? `HTTP status ${response.status}`;
  throw new Problem(response.status, detail, problem.code);
}

// The answer's JSON.
export const call = async (...request) => (await send(...request)).json();

// The numbers in a .npy file of doubles, as the daemon writes it.
export function doublesOf(buffer) {
  return new Float64Array(buffer, 10 + new DataView(buffer).getUint16(8, true));
}
