// Places for the vertices of a small graph, so that distances in the picture are near those along
// its edges: stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman).

import { generator } from "./random.js";

const PASSES = 24;
// A third dimension hides things, so it is used only where the plane leaves a larger mean squared
// relative error in the distances. A road network is below this, and a torus above.
const MOST_STRESS_IN_PLANE = 0.05;

// The number of edges between each two vertices. Components lie a little further apart than any
// two vertices of one.
function distances(size, edges) {
  const neighbours = Array.from({ length: size }, () => []);
  for (let end = 0; end < edges.length; end++) neighbours[edges[end]].push(edges[end ^ 1]);
  const all = new Int16Array(size * size).fill(-1);
  let longest = 0;
  for (let start = 0; start < size; start++) {
    const row = all.subarray(start * size, (start + 1) * size);
    const queue = [start];
    row[start] = 0;
    for (const vertex of queue) {
      for (const next of neighbours[vertex]) {
        if (row[next] >= 0) continue;
        row[next] = row[vertex] + 1;
        queue.push(next);
      }
    }
    longest = Math.max(longest, row[queue.at(-1)]);
  }
  return { apart: all.map((each) => (each < 0 ? longest + 1 : each)), longest: longest + 1 };
}

// Each pair i > j as i * size + j, shuffled.
function shuffledPairs(size, random) {
  const pairs = new Uint32Array((size * (size - 1)) / 2);
  for (let i = 0, made = 0; i < size; i++) {
    for (let j = 0; j < i; j++, made++) {
      const place = Math.floor(random() * (made + 1));
      pairs[made] = pairs[place];
      pairs[place] = i * size + j;
    }
  }
  return pairs;
}

function descend(size, { apart, longest }, pairs, dimension) {
  const random = generator();
  const at = Float32Array.from({ length: 3 * size }, (_, i) => (i % 3 < dimension ? random() : 0));
  let stress = 0;
  for (let pass = 0; pass < PASSES; pass++) {
    const step = longest ** 2 * (0.03 / longest ** 2) ** (pass / (PASSES - 1));
    stress = 0;
    for (let index = 0; index < pairs.length; index++) {
      const pair = pairs[index];
      const wanted = apart[pair];
      const a = 3 * Math.floor(pair / size);
      const b = 3 * (pair % size);
      const x = at[a] - at[b];
      const y = at[a + 1] - at[b + 1];
      const z = at[a + 2] - at[b + 2];
      const length = Math.sqrt(x * x + y * y + z * z) || 1e-9;
      const move = (Math.min(step / (wanted * wanted), 1) * (length - wanted)) / (2 * length);
      stress += (length / wanted - 1) ** 2;
      at[a] -= move * x;
      at[b] += move * x;
      at[a + 1] -= move * y;
      at[b + 1] += move * y;
      at[a + 2] -= move * z;
      at[b + 2] += move * z;
    }
  }
  return { at, stress };
}

// Three coordinates a vertex. `edges` holds the two ends of each edge, as rows of the vertices.
export function layOut(size, edges) {
  const [found, pairs] = [distances(size, edges), shuffledPairs(size, generator())];
  const flat = descend(size, found, pairs, 2);
  const fits = flat.stress <= MOST_STRESS_IN_PLANE * pairs.length;
  return fits ? flat.at : descend(size, found, pairs, 3).at;
}
