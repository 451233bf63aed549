// Flows and cycles as lines and arrows, whose widths are in pixels.
//
// A corner of a stroke has STROKE_FLOATS numbers: the stroke's two ends, how far the corner is from
// the first to the second, and its offset in pixels along the stroke and across it.

import { representatives } from "./shape.js";

export const STROKE_FLOATS = 9;

const ARROWS_ON_A_SURFACE = { flat: 420, curved: 1000 };
const MOST_EDGE_ARROWS = { onTriangles: 600, alone: 30_000 };
// Relative to the scale. Below this, a part is rounding or too faint to see.
const FAINTEST = 2e-3;

const pointOf = (shape, vertex) => shape.positions.subarray(3 * vertex, 3 * vertex + 3);
const endsOf = (shape, edge) => [0, 1].map((end) => pointOf(shape, shape.edges[2 * edge + end]));

function addLine(corners, [from, to], width, beyond = 0, short = beyond) {
  for (const [end, side] of [
    [0, -1],
    [0, 1],
    [1, 1],
    [0, -1],
    [1, 1],
    [1, -1],
  ]) {
    corners.push(...from, ...to, end, end ? short : -beyond, (side * width) / 2);
  }
}

function addHead(corners, [from, to], place, length) {
  for (const [along, across] of [
    [0, 0],
    [-1, 0.42],
    [-1, -0.42],
  ]) {
    corners.push(...from, ...to, place, along * length, across * length);
  }
}

// At each vertex the v that minimises the sum of (v·e − flow)² over its edges e. A little damping
// keeps v in a surface, across which the edges say nothing.
function fieldOf({ positions, edges }, flow) {
  const sums = new Float64Array(3 * positions.length);
  for (let edge = 0; edge < flow.length; edge++) {
    const [from, to] = [3 * edges[2 * edge], 3 * edges[2 * edge + 1]];
    const [x, y, z] = [0, 1, 2].map((axis) => positions[to + axis] - positions[from + axis]);
    const terms = [
      x * x,
      x * y,
      x * z,
      y * y,
      y * z,
      z * z,
      x * flow[edge],
      y * flow[edge],
      z * flow[edge],
    ];
    for (let i = 0; i < terms.length; i++) {
      sums[3 * from + i] += terms[i];
      sums[3 * to + i] += terms[i];
    }
  }
  return Array.from({ length: positions.length / 3 }, (_, vertex) => {
    const [xx, xy, xz, yy, yz, zz, ...right] = sums.subarray(9 * vertex, 9 * vertex + 9);
    const damping = 0.02 * (xx + yy + zz) || 1;
    const [a, b, c] = [xx + damping, yy + damping, zz + damping];
    const adjugate = [
      [b * c - yz * yz, xz * yz - xy * c, xy * yz - xz * b],
      [xz * yz - xy * c, a * c - xz * xz, xy * xz - a * yz],
      [xy * yz - xz * b, xy * xz - a * yz, a * b - xy * xy],
    ];
    const dot = (row, other) => row[0] * other[0] + row[1] * other[1] + row[2] * other[2];
    const determinant = dot(adjugate[0], [a, xy, xz]);
    return adjugate.map((row) => dot(row, right) / determinant);
  });
}

// Nearly the largest, so that a few extreme values do not leave the rest invisible.
function scaleOf(sizes) {
  const sorted = sizes.slice().sort();
  return Math.max(sorted[Math.floor(0.98 * sorted.length)] ?? 0, 0.05 * (sorted.at(-1) ?? 0));
}

// From 0 to 1, on one scale for all. The root keeps a weak part visible beside a strong one.
function strengths(sizes) {
  const scale = Math.max(...sizes.map(scaleOf));
  const strength = (size) => (size > FAINTEST * scale ? Math.sqrt(Math.min(size / scale, 1)) : 0);
  return sizes.map((each) => Float32Array.from(each, strength));
}

function alongEdges(shape, flows) {
  const widest = Math.min(Math.max(90 / Math.sqrt(flows[0].length), 2), 5);
  return strengths(flows.map((flow) => Float64Array.from(flow, Math.abs))).map(
    (strength, index) => {
      const corners = [];
      strength.forEach((own, edge) => {
        if (!own) return;
        const ends = flows[index][edge] > 0 ? endsOf(shape, edge) : endsOf(shape, edge).reverse();
        addLine(corners, ends, widest * own);
        addHead(corners, ends, 0.65, 3.6 * widest * own);
      });
      return { arrows: Float32Array.from(corners) };
    },
  );
}

function asFields(shape, flows) {
  const fields = flows.map((flow) => fieldOf(shape, flow));
  const sizes = fields.map((field) => Float64Array.from(field, (vector) => Math.hypot(...vector)));
  const wanted = ARROWS_ON_A_SURFACE[shape.isFlat ? "flat" : "curved"];
  const { chosen, width } = representatives(shape, Math.min(wanted, shape.labels.length));
  return strengths(sizes).map((tint, index) => {
    const corners = [];
    for (const vertex of chosen.filter((each) => tint[each])) {
      const half = (0.55 * width * (0.3 + 0.7 * tint[vertex])) / sizes[index][vertex];
      const moved = (by) =>
        pointOf(shape, vertex).map((x, axis) => x + by * fields[index][vertex][axis]);
      const [ends, head] = [[moved(-half), moved(half)], 3.5 + 3.5 * tint[vertex]];
      addLine(corners, ends, 0.7 + 0.9 * tint[vertex], 0, -0.8 * head);
      addHead(corners, ends, 1, head);
    }
    return { arrows: Float32Array.from(corners), tint };
  });
}

// For each flow its `arrows`, all on one scale. A graph has them on its edges. A mesh has them spread
// over its surface, and a `tint` from 0 to 1 at each vertex for the flow's size.
export function flowStrokes(shape, flows) {
  const isGraph = shape.isLayout || !shape.triangles.length;
  const most = MOST_EDGE_ARROWS[isGraph ? "alone" : "onTriangles"];
  return (flows[0].length <= most ? alongEdges : asFields)(shape, flows);
}

// A thick line along these rows of edges.
export function edgeStrokes(shape, rows, width) {
  const corners = [];
  for (const row of rows) addLine(corners, endsOf(shape, row), width, width / 3);
  return Float32Array.from(corners);
}
