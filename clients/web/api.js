// Requests to the daemon that served this page. Paths are relative, so a proxy may add a prefix.

const KEY = "hecsd-key";

export class Problem extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = (key) => sessionStorage.setItem(KEY, key);
export const forgetKey = () => sessionStorage.removeItem(KEY);
export const complexPath = (id) => `v1/complexes/${encodeURIComponent(id)}`;

// The answer's JSON, or null for a 204. Throws a Problem with the daemon's own explanation.
export async function call(method, path, body) {
  const headers = hasKey() ? { Authorization: `Bearer ${sessionStorage.getItem(KEY)}` } : {};
  let response;
  try {
    response = await fetch(path, { method, headers, body, cache: "no-store" });
  } catch {
    throw new Problem(0, "The daemon does not answer.");
  }
  if (!response.ok) {
    const problem = await response.json().catch(() => ({}));
    throw new Problem(response.status, problem.detail ?? `HTTP status ${response.status}`);
  }
  return response.status === 204 ? null : response.json();
}
