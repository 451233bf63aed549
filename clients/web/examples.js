// Small complexes, made here so that the page loads nothing. Each is the body of an upload.

// Park and Miller's generator: the same example always has the same content, and so the same id.
function generator() {
  let state = 20240127;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

// A triangulated square of side * side vertices; if `wrapped`, a torus.
function gridEdges(side, wrapped) {
  const edges = [];
  for (let row = 0; row < side; row++) {
    for (let column = 0; column < side; column++) {
      for (const [r, c] of [[row, column + 1], [row + 1, column], [row + 1, column + 1]]) {
        if (wrapped || Math.max(r, c) < side) {
          edges.push([row * side + column, (r % side) * side + (c % side)]);
        }
      }
    }
  }
  return edges;
}

// The grid plus random edges, every 3-clique filled. A triangle weighs the least of three random
// numbers on its edges, which is the paper's rule.
function enrichedGrid(side, added, wrapped = false) {
  const random = generator();
  const later = Array.from({ length: side * side }, () => new Map());
  const join = (a, b) => {
    const [low, high] = [Math.min(a, b), Math.max(a, b)];
    return low < high && !later[low].has(high) && later[low].set(high, random());
  };
  const vertex = () => Math.floor(random() * later.length);
  for (const edge of gridEdges(side, wrapped)) join(...edge);
  for (let joined = 0; joined < added; ) {
    if (join(vertex(), vertex())) joined++;
  }

  const complex = { edges: [], triangles: [], w2: [] };
  later.forEach((neighbours, a) => {
    for (const [b, first] of neighbours) {
      complex.edges.push([a, b]);
      for (const [c, second] of later[b]) {
        if (!neighbours.has(c)) continue;
        complex.triangles.push([a, b, c]);
        complex.w2.push(Math.min(first, second, neighbours.get(c)));
      }
    }
  });
  return complex;
}

export const examples = new Map([
  ["A grid with random edges", () => enrichedGrid(10, 400)],
  ["A torus", () => enrichedGrid(12, 0, true)],
  ["A dense clique complex", () => enrichedGrid(7, 500)],
]);
