// A complex as geometry: `positions` in the unit ball, three numbers a vertex, and `edges` and
// `triangles` as rows of the vertices.

import { layOut } from "./layout.js";
import { count } from "./page.js";

const MOST_EDGES = 2_000_000;
const MOST_LAID_OUT = { vertices: 1200, edges: 20_000, triangles: 3000 };

// Centred and scaled. An axis on which all points agree goes last, so that a plane faces the viewer.
function normalised(size, coordinate) {
  const ranges = [0, 1, 2].map((axis) => {
    let [low, high] = [Infinity, -Infinity];
    for (let vertex = 0; vertex < size; vertex++) {
      low = Math.min(low, coordinate(vertex, axis));
      high = Math.max(high, coordinate(vertex, axis));
    }
    return { axis, middle: low / 2 + high / 2, half: high / 2 - low / 2 };
  });
  const radius = Math.hypot(...ranges.map((range) => range.half)) || 1;
  const isThin = (range) => range.half < 1e-6 * radius;
  ranges.sort((a, b) => isThin(a) - isThin(b));
  const positions = Float32Array.from({ length: 3 * size }, (_, index) => {
    const { axis, middle } = ranges[index % 3];
    return (coordinate(Math.floor(index / 3), axis) - middle) / radius;
  });
  return { positions, isFlat: isThin(ranges[2]) };
}

// Polygons are fanned, and those of weight 0 left out.
function trianglesOf({ simplices, weights }, rowOf) {
  const corners = [];
  simplices.forEach((cell, index) => {
    for (let i = 2; weights[index] && i < cell.length; i++) {
      corners.push(rowOf.get(cell[0]), rowOf.get(cell[i - 1]), rowOf.get(cell[i]));
    }
  });
  return Uint32Array.from(corners);
}

// {shape, remark}. Without a shape, the remark says why.
export async function shapeOf(complex) {
  const [size, edgeCount, cellCount] = complex.sizes;
  if (!size) return { remark: "This complex is empty." };
  if (Math.max(...complex.sizes.slice(0, 3)) > MOST_EDGES) {
    return { remark: `A level of more than ${count(MOST_EDGES)} simplices is too large to draw.` };
  }
  const points = await complex.points();
  if (!points && (size > MOST_LAID_OUT.vertices || edgeCount > MOST_LAID_OUT.edges)) {
    const most = `${count(MOST_LAID_OUT.vertices)} vertices and ${count(MOST_LAID_OUT.edges)} edges`;
    return {
      remark: `No picture: this complex has no points, and a layout takes at most ${most}.`,
    };
  }
  const hasCells = points || cellCount <= MOST_LAID_OUT.triangles;
  const levels = await Promise.all((hasCells ? [0, 1, 2] : [0, 1]).map((k) => complex.level(k)));
  const labels = levels[0].simplices.map(([label]) => label);
  const rowOf = new Map(labels.map((label, row) => [label, row]));
  const edges = Uint32Array.from(levels[1].simplices.flat(), (label) => rowOf.get(label));
  const presentEdges = edges.filter((_, end) => levels[1].weights[end >> 1]);
  const triangles = hasCells ? trianglesOf(levels[2], rowOf) : new Uint32Array();
  const laidOut = points ? null : layOut(size, presentEdges);
  const coordinate = (row, axis) => (points ? (points[row][axis] ?? 0) : laidOut[3 * row + axis]);

  let remark = "";
  if (!points) remark = `Laid out by its edges${hasCells ? "" : ", and drawn without triangles"}.`;
  else if (points[0].length > 3) remark = `The first three of ${points[0].length} coordinates.`;
  const shape = { labels, edges, presentEdges, triangles, isLayout: !points };
  return { shape: { ...shape, ...normalised(size, coordinate) }, remark };
}

// For each vertex, the one nearest to the middle of its cell in a grid. The cells are so wide that
// about `wanted` of them hold a vertex.
export function representatives({ positions, isFlat }, wanted) {
  const size = positions.length / 3;
  const cellOf = new Int32Array(size);
  const inGrid = (width) => {
    const best = new Map();
    const offCentre = new Float32Array(size);
    for (let vertex = 0; vertex < size; vertex++) {
      cellOf[vertex] = 0;
      for (let axis = 0; axis < (isFlat ? 2 : 3); axis++) {
        const place = (positions[3 * vertex + axis] + 1) / width;
        cellOf[vertex] = 1024 * cellOf[vertex] + Math.floor(place);
        offCentre[vertex] += ((place % 1) - 0.5) ** 2;
      }
      const rival = best.get(cellOf[vertex]);
      if (rival === undefined || offCentre[vertex] < offCentre[rival])
        best.set(cellOf[vertex], vertex);
    }
    return best;
  };
  // On a surface the number of cells goes with the inverse square of their width.
  const trial = 0.1;
  const width = Math.max(trial * Math.sqrt(inGrid(trial).size / wanted), 2 / 1000);
  const best = inGrid(width);
  return { width, chosen: [...best.values()], of: cellOf.map((cell) => best.get(cell)) };
}

// Fewer triangles with the same outline, by merging the vertices of each cell.
export function coarseTriangles(shape, wanted) {
  const { of } = representatives(shape, wanted / 2);
  const kept = new Map();
  for (let corner = 0; corner < shape.triangles.length; corner += 3) {
    const [a, b, c] = [0, 1, 2].map((i) => of[shape.triangles[corner + i]]);
    if (a !== b && b !== c && a !== c) kept.set([a, b, c].sort().join(), [a, b, c]);
  }
  return Uint32Array.from([...kept.values()].flat());
}
