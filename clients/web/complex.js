// A stored complex as the page holds it: its summary, and its rows once they have been fetched.

import { call, complexPath, send } from "./api.js";

// A label may be an integer of 64 bits, which a double would round.
function parseLabels(text) {
  const exact = (_, value, context) =>
    Math.abs(value) > Number.MAX_SAFE_INTEGER && /^-?\d+$/.test(context?.source)
      ? BigInt(context.source)
      : value;
  return JSON.parse(text, /[[,]-?\d{16,}[,\]]/.test(text) ? exact : undefined);
}

// As the daemon writes labels: after an apostrophe, a spreadsheet runs nothing as a formula.
function csvLabel(label) {
  if (typeof label !== "string") return label;
  return `"${/^[A-Za-z]/.test(label) ? "" : "'"}${label.replaceAll('"', '""')}"`;
}

export class Complex {
  #levels = [];
  #closing = new AbortController();

  static async open(id, signal) {
    const response = await send("GET", complexPath(id), { signal });
    const { sizes } = await response.json();
    return Object.assign(new Complex(), { id, sizes, etag: response.headers.get("ETag") });
  }

  close() {
    this.#closing.abort();
  }

  path(route) {
    return `${complexPath(this.id)}/${route}`;
  }

  // Whether its id has come to stand for other content.
  async isReplaced() {
    return (await send("HEAD", complexPath(this.id))).headers.get("ETag") !== this.etag;
  }

  // Level k's `simplices` and `weights`.
  level(k) {
    const request = { query: { k }, signal: this.#closing.signal };
    return (this.#levels[k] ??= send("GET", this.path("simplices"), request)
      .then((response) => response.text())
      .then(parseLabels)
      .catch((problem) => {
        this.#levels[k] = null;
        throw problem;
      }));
  }

  // The vertices' coordinates, or null if it has none.
  async points() {
    try {
      return (await call("GET", this.path("points"), { signal: this.#closing.signal })).points;
    } catch (problem) {
      if (problem.status === 422) return null;
      throw problem;
    }
  }

  // CSV with a row for each edge, and a column for each entry of `vectors`.
  async edgeTable(vectors) {
    const columns = Object.values(vectors);
    const rows = (await this.level(1)).simplices.map((edge, row) =>
      [...edge.map(csvLabel), ...columns.map((column) => column[row])].join(),
    );
    return [["source", "target", ...Object.keys(vectors)].join(), ...rows, ""].join("\n");
  }
}
