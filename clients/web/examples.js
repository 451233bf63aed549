// Small complexes and a flow, made here so that the page loads nothing.

import { generator } from "./random.js";

const TURN = 2 * Math.PI;
const upTo = (length) => Array.from({ length }, (_, index) => index);

// The triangles of a lattice of columns * rows vertices; if `wrapped`, a torus.
function lattice(columns, rows, wrapped) {
  const at = (column, row) => (row % rows) * columns + (column % columns);
  return upTo(rows - !wrapped).flatMap((row) =>
    upTo(columns - !wrapped).flatMap((column) => {
      const [a, b, c, d] = [
        at(column, row),
        at(column + 1, row),
        at(column, row + 1),
        at(column + 1, row + 1),
      ];
      return row % 2
        ? [
            [a, b, d],
            [a, d, c],
          ]
        : [
            [a, b, c],
            [b, d, c],
          ];
    }),
  );
}

// Equilateral triangles, cut to where `outside` is negative. Vertices near a rim move onto it.
function plate() {
  const [columns, rows, step] = [76, 58, 0.045];
  const holes = [
    [0, 0, 0.27],
    [-0.95, -0.42, 0.17],
    [0.92, 0.45, 0.19],
  ];
  const outside = (x, y) => {
    const [dx, dy] = [Math.abs(x) - 1.05, Math.abs(y) - 0.5];
    const rim = Math.hypot(Math.max(dx, 0), Math.max(dy, 0)) - 0.5;
    return Math.max(rim, ...holes.map(([a, b, radius]) => radius - Math.hypot(x - a, y - b)));
  };
  const points = upTo(columns * rows).map((vertex) => {
    const row = Math.floor(vertex / columns);
    const [x, y] = [
      step * ((vertex % columns) + (row % 2) / 2 - columns / 2),
      step * 0.866 * (row - rows / 2),
    ];
    const distance = outside(x, y);
    const slope = [outside(x + 1e-6, y) - distance, outside(x, y + 1e-6) - distance].map(
      (rise) => rise / 1e-6,
    );
    return Math.abs(distance) <= step / 2
      ? [x - distance * slope[0], y - distance * slope[1]]
      : [x, y];
  });
  const simplices = lattice(columns, rows, false).filter((corners) =>
    corners.every((vertex) => outside(...points[vertex]) < 1e-4),
  );
  const used = new Set(simplices.flat());
  return { simplices, points: points.filter((_, vertex) => used.has(vertex)) };
}

function torus() {
  const [columns, rows] = [72, 34];
  const points = upTo(columns * rows).map((vertex) => {
    const row = Math.floor(vertex / columns);
    const [round, through] = [
      (TURN * ((vertex % columns) + (row % 2) / 2)) / columns,
      (TURN * row) / rows,
    ];
    const radius = 1 + 0.42 * Math.cos(through);
    return [radius * Math.cos(round), radius * Math.sin(round), 0.42 * Math.sin(through)];
  });
  return { simplices: lattice(columns, rows, true), points };
}

// Points scattered round a figure of eight.
function cloud() {
  const random = generator();
  const points = upTo(260).map((index) => {
    const [angle, radius] = [(TURN * index) / 260, 0.85 + 0.3 * random()];
    return [(index % 2 ? 1 : -1) + radius * Math.cos(angle), radius * Math.sin(angle)];
  });
  return { points, radius: 0.3 };
}

// A triangulated square plus random edges, every 3-clique filled. A triangle weighs the least of
// three random numbers on its edges, which is the paper's rule.
function enrichedGrid() {
  const [side, added, random] = [10, 400, generator()];
  const later = upTo(side * side).map(() => new Map());
  const join = (a, b) => {
    const [low, high] = [Math.min(a, b), Math.max(a, b)];
    return low < high && !later[low].has(high) && later[low].set(high, random());
  };
  const vertex = () => Math.floor(random() * later.length);
  for (const corners of lattice(side, side, false))
    corners.forEach((a, i) => join(a, corners[(i + 1) % 3]));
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

// `make` gives the body of an upload.
export const examples = [
  { id: "example-plate", name: "A plate with holes", make: plate },
  { id: "example-torus", name: "A torus", make: torus },
  { id: "example-cloud", name: "A point cloud", make: cloud },
  { id: "example-network", name: "The paper's network", make: enrichedGrid },
];

// Place, outflow and spin of a source, a sink and two eddies, in a shape's unit ball.
const FEATURES = [
  [-0.5, 0.2, 1, 0],
  [0.5, -0.2, -1, 0],
  [0.15, 0.34, 0, -1.2],
  [-0.15, -0.34, 0, -1.2],
];

// Those features and a current round the centre, along each edge. Without a shape it is random.
export function sampleFlow(shape, size) {
  const random = generator();
  return upTo(size).map((edge) => {
    if (!shape) return random() - 0.5;
    const [[ax, ay], [bx, by]] = [0, 1].map((end) =>
      shape.positions.subarray(3 * shape.edges[2 * edge + end]),
    );
    const along = (x, y, outflow, spin) =>
      (outflow * x - spin * y) * (bx - ax) + (outflow * y + spin * x) * (by - ay);
    const [x, y] = [(ax + bx) / 2, (ay + by) / 2];
    return FEATURES.reduce(
      (sum, [cx, cy, outflow, spin]) => {
        const width = outflow ? 0.22 : 0.16;
        const fade = Math.exp(-((x - cx) ** 2 + (y - cy) ** 2) / width ** 2) / width;
        return sum + fade * along(x - cx, y - cy, outflow, spin);
      },
      along(x, y, 0, 0.05 / (x * x + y * y + 0.002)),
    );
  });
}
