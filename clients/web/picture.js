// The picture of the chosen complex: one or more panels on one canvas, which turn together.

import { Camera } from "./camera.js";
import { byId, element } from "./page.js";
import { Renderer } from "./renderer.js";
import { coarseTriangles } from "./shape.js";

const MOST_LABELS = 40;
const CAPTION_PIXELS = 22;
const CLICK_PIXELS = 12;
const RADIANS_A_PIXEL = 0.008;
// Without a graphics card, frames come late. A shape that moves is then drawn as a draft, with fewer
// pixels and triangles, until it has been at rest for a moment.
const LATE_MILLISECONDS = 45;
const REST_MILLISECONDS = 250;
const DRAFT_TRIANGLES = 8000;

const canvas = byId("canvas");
let renderer, shape, camera, draft, panels, picked;
let [frame, restTimer, isMoving, lateFrames] = [0, 0, false, 0];

const isSlow = () => lateFrames >= 2;

function colourOf(name, opacity = 1) {
  const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`).trim();
  return [...[1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16) / 255), opacity];
}

// The panels' size, in the number of columns that shows the shape largest.
function arrangement() {
  const choices = [1, 2, 4]
    .filter((columns) => panels.length % columns === 0)
    .map((columns) => {
      const height = canvas.clientHeight / (panels.length / columns) - CAPTION_PIXELS;
      return { columns, width: canvas.clientWidth / columns, height };
    });
  const zoom = ({ width, height }) => camera.zoom(width, height);
  return choices.reduce((best, next) => (zoom(next) > zoom(best) ? next : best));
}

function placeLabels({ columns, width, height }) {
  byId("panels").style.gridTemplateColumns = `repeat(${columns}, 1fr)`;
  for (const panel of byId("panels").children) {
    panel.querySelectorAll(".label").forEach((label, vertex) => {
      const [x, y] = camera.project(vertex, width, height);
      Object.assign(label.style, { left: `${x}px`, top: `${y + CAPTION_PIXELS}px` });
    });
  }
}

function draftShape() {
  const wanted = DRAFT_TRIANGLES / panels.length;
  if (shape.triangles.length <= 3 * wanted) return shape;
  return (draft ??= { ...shape, triangles: coarseTriangles(shape, wanted) });
}

function draw() {
  if (!shape || !renderer || !canvas.clientWidth) return;
  const isDraft = isMoving && isSlow();
  // Twice the pixels smooth the lines, at less cost in software than multisampling.
  const density = isDraft ? 1 : Math.max(devicePixelRatio, 2);
  const size = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * density));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;

  const { columns, width, height } = arrangement();
  const view = {
    turn: camera.turn,
    pan: camera.pan,
    zoom: camera.zoom(width, height),
    pixel: [2 / width, 2 / height],
  };
  renderer.clear(colourOf("card"));
  panels.forEach((panel, index) => {
    const bottom =
      canvas.clientHeight - (Math.floor(index / columns) + 1) * (height + CAPTION_PIXELS);
    const viewport = [(index % columns) * width, bottom, width, height].map((at) =>
      Math.round(at * density),
    );
    renderer.draw(isDraft ? draftShape() : shape, panel, viewport, view, colourOf);
  });
  if (!isDraft) renderer.forgetUnused();
  placeLabels({ columns, width, height });
}

function redraw() {
  frame ||= requestAnimationFrame((begun) => {
    frame = 0;
    draw();
    if (!isMoving || isSlow()) return;
    requestAnimationFrame((next) => {
      lateFrames = next - begun > LATE_MILLISECONDS ? lateFrames + 1 : 0;
    });
  });
}

function move(change) {
  change();
  isMoving = true;
  redraw();
  clearTimeout(restTimer);
  restTimer = setTimeout(() => {
    isMoving = false;
    redraw();
  }, REST_MILLISECONDS);
}

function drag(right, down, shifts) {
  if (shape.isFlat || shifts) move(() => camera.shift(right, down));
  else move(() => camera.rotate(right * RADIANS_A_PIXEL, down * RADIANS_A_PIXEL));
}

// Tells `picked` how far each edge is from the click, in units of what counts as a hit.
function click({ offsetX, offsetY }) {
  const { width, height } = arrangement();
  const [x, y] = [offsetX, offsetY - CAPTION_PIXELS];
  picked?.((edge) => {
    const [[ax, ay], [bx, by]] = [0, 1].map((end) =>
      camera.project(shape.edges[2 * edge + end], width, height),
    );
    const along =
      ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
    const t = Math.min(Math.max(along, 0), 1);
    return Math.hypot(ax + t * (bx - ax) - x, ay + t * (by - ay) - y) / CLICK_PIXELS;
  });
}

function listen() {
  let last, travelled;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    [last, travelled] = [event, 0];
  };
  canvas.onpointermove = (event) => {
    if (event.pointerId !== last?.pointerId) return;
    const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    [last, travelled] = [event, travelled + Math.hypot(right, down)];
    drag(right, down, event.shiftKey);
  };
  canvas.onlostpointercapture = () => (last = null);
  canvas.onclick = (event) => travelled < 4 && click(event);
  canvas.onkeydown = (event) => {
    const step = {
      ArrowLeft: [-20, 0],
      ArrowRight: [20, 0],
      ArrowUp: [0, -20],
      ArrowDown: [0, 20],
    }[event.key];
    if (!step) return;
    event.preventDefault();
    drag(...step, event.shiftKey);
  };
  // The wheel scrolls the page until the picture has been clicked.
  canvas.onwheel = (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    move(() => camera.magnify(1.15 ** -Math.sign(event.deltaY)));
  };
  byId("zoom-in").onclick = () => move(() => camera.magnify(1.4));
  byId("zoom-out").onclick = () => move(() => camera.magnify(1 / 1.4));
  byId("reset-view").onclick = () => move(() => (camera = new Camera(shape)));
  new ResizeObserver(redraw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
}

function start() {
  const gl = canvas.getContext("webgl2", { alpha: false, antialias: false });
  if (!gl) throw new Error("No picture: this browser has no WebGL 2.");
  renderer = new Renderer(gl);
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", () => {
    renderer = new Renderer(gl);
    redraw();
  });
  listen();
}

// Shows a bare shape, or nothing for null.
export function showShape(next) {
  if (next && !renderer) start();
  [shape, camera, lateFrames] = [next, next && new Camera(next), 0];
  byId("picture").hidden = !shape;
  if (shape)
    byId("picture-help").textContent = shape.isFlat
      ? "Drag to move."
      : "Drag to turn, with Shift to move.";
  showPanels([{}]);
}

// Each has a `title`, and what `Renderer.draw` takes. `onPick` is for a picture of one panel.
export function showPanels(next, onPick) {
  [panels, picked, draft] = [next, onPick, null];
  const labels = shape?.labels.length <= MOST_LABELS ? shape.labels : [];
  const overlay = ({ title = "", colour = "" }) =>
    element(
      "div",
      {},
      element("strong", { className: colour }, title),
      ...labels.map((label) => element("span", { className: "label" }, String(label))),
    );
  byId("panels").replaceChildren(...panels.map(overlay));
  redraw();
}
