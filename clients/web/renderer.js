// Draws a shape with WebGL 2: its triangles and edges, and the strokes on top of them.

import { STROKE_FLOATS } from "./strokes.js";

// The edges of a larger mesh, or of one under a field of arrows, would only grey it.
const MOST_EDGES_ON_TRIANGLES = 12_000;
const MOST_DOTS = 3000;

const VIEW = `#version 300 es
precision highp float;
uniform mat3 turn;
uniform vec2 pan, pixel; // pixel: the size of one in clip space
uniform float zoom, lift; // pixels to the unit; how far towards the viewer
vec3 place(vec3 point) {
  vec3 turned = turn * point;
  return vec3(turned.xy * zoom + pan, (-turned.z - lift) / 2.0);
}`;

const SURFACE = [
  `${VIEW}
  layout(location = 0) in vec3 position;
  layout(location = 1) in float tint;
  uniform vec4 colour, tintColour;
  uniform float pointSize;
  out vec3 seen;
  out vec4 paint;
  void main() {
    vec3 placed = place(position);
    seen = turn * position;
    paint = vec4(mix(colour.rgb, tintColour.rgb, tint * tint * tintColour.a), colour.a);
    gl_Position = vec4(placed.xy * pixel, placed.z, 1);
    gl_PointSize = pointSize;
  }`,
  // Triangles come in any orientation, so the normal is taken from the picture.
  `#version 300 es
  precision highp float;
  uniform bool lit;
  in vec3 seen;
  in vec4 paint;
  out vec4 result;
  void main() {
    result = paint;
    if (lit) {
      vec3 normal = normalize(cross(dFdx(seen), dFdy(seen)));
      result.rgb *= 0.62 + 0.42 * max(dot(normal, vec3(-0.3, 0.45, 0.84)), 0.0);
    }
  }`,
];

const STROKE = [
  `${VIEW}
  layout(location = 0) in vec3 from;
  layout(location = 1) in vec3 to;
  layout(location = 2) in vec3 corner;
  uniform float fullLength; // a stroke of fewer pixels is drawn thinner
  void main() {
    vec3 start = place(from), end = place(to), placed = mix(start, end, corner.x);
    float span = max(distance(start.xy, end.xy), 1e-3);
    vec2 along = (end.xy - start.xy) / span * min(span / fullLength, 1.0);
    vec2 offset = corner.y * along + corner.z * vec2(-along.y, along.x);
    gl_Position = vec4((placed.xy + offset) * pixel, placed.z, 1);
  }`,
  `#version 300 es
  precision highp float;
  uniform vec4 colour;
  out vec4 result;
  void main() { result = colour; }`,
];

// Gives a function that switches to the program and sets those of its uniforms that are named.
function compile(gl, sources) {
  const program = gl.createProgram();
  [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((kind, index) => {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, sources[index]);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  });
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS))
    throw new Error(gl.getProgramInfoLog(program));
  const places = {};
  return (uniforms) => {
    gl.useProgram(program);
    for (const [name, value] of Object.entries(uniforms)) {
      const place = (places[name] ??= gl.getUniformLocation(program, name));
      if (value.length === 9) gl.uniformMatrix3fv(place, true, value);
      else if (value.length) gl[`uniform${value.length}fv`](place, value);
      else gl.uniform1f(place, value);
    }
  };
}

export class Renderer {
  #buffers = new Map();
  #drawn = new Set();

  constructor(gl) {
    this.gl = gl;
    this.useSurface = compile(gl, SURFACE);
    this.useStroke = compile(gl, STROKE);
    gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
  }

  // An array goes to the graphics card when it is first drawn.
  #bind(target, array) {
    const isNew = !this.#buffers.has(array);
    if (isNew) this.#buffers.set(array, this.gl.createBuffer());
    this.gl.bindBuffer(target, this.#buffers.get(array));
    if (isNew) this.gl.bufferData(target, array, this.gl.STATIC_DRAW);
    this.#drawn.add(array);
  }

  // Frees the arrays that were not drawn since the last call.
  forgetUnused() {
    for (const [array, buffer] of this.#buffers) {
      if (this.#drawn.has(array)) continue;
      this.gl.deleteBuffer(buffer);
      this.#buffers.delete(array);
    }
    this.#drawn.clear();
  }

  #attribute(place, array, size, stride = 0, offset = 0) {
    if (!array) return this.gl.disableVertexAttribArray(place);
    this.#bind(this.gl.ARRAY_BUFFER, array);
    this.gl.enableVertexAttribArray(place);
    this.gl.vertexAttribPointer(place, size, this.gl.FLOAT, false, 4 * stride, 4 * offset);
  }

  #elements(mode, corners, uniforms) {
    this.useSurface(uniforms);
    this.#switch(this.gl.BLEND, uniforms.colour[3] < 1);
    this.#bind(this.gl.ELEMENT_ARRAY_BUFFER, corners);
    this.gl.drawElements(mode, corners.length, this.gl.UNSIGNED_INT, 0);
  }

  #switch(feature, on) {
    this.gl[on ? "enable" : "disable"](feature);
  }

  #strokes(corners, uniforms) {
    this.useStroke(uniforms);
    this.#switch(this.gl.BLEND, uniforms.colour[3] < 1);
    for (const place of [0, 1, 2]) this.#attribute(place, corners, 3, STROKE_FLOATS, 3 * place);
    this.gl.drawArrays(this.gl.TRIANGLES, 0, corners.length / STROKE_FLOATS);
  }

  clear(colour) {
    this.gl.clearColor(...colour);
    this.gl.clear(this.gl.COLOR_BUFFER_BIT | this.gl.DEPTH_BUFFER_BIT);
  }

  // One panel. `view` has the uniforms of VIEW, and `colourOf(name, opacity)` gives the page's colours.
  draw(shape, { colour = "flow", arrows, tint, cycles = [] }, viewport, view, colourOf) {
    const { gl } = this;
    const isSolid = !shape.isFlat && !shape.isLayout;
    const [size, edgeCount] = [shape.labels.length, shape.presentEdges.length / 2];
    gl.viewport(...viewport);
    this.#switch(gl.DEPTH_TEST, isSolid);

    this.#attribute(0, shape.positions, 3);
    this.#attribute(1, tint, 1);
    this.#attribute(2, null);
    gl.vertexAttrib1f(1, 0);
    const surface = shape.isLayout ? colourOf("accent", 0.07) : colourOf("surface");
    const tintColour = colourOf(colour, 0.4);
    this.#elements(gl.TRIANGLES, shape.triangles, {
      ...view,
      lift: 0,
      lit: isSolid,
      colour: surface,
      tintColour,
    });

    const isGraph = shape.isLayout || !shape.triangles.length;
    if (isGraph || (edgeCount <= MOST_EDGES_ON_TRIANGLES && !tint)) {
      const opacity = (isGraph ? 0.8 : 0.45) / (arrows ? 1.6 : 1);
      this.#elements(gl.LINES, shape.presentEdges, {
        lift: 0.004,
        lit: false,
        colour: colourOf("faint", opacity),
      });
    }
    if (isGraph && !arrows && (size <= MOST_DOTS || !edgeCount)) {
      this.useSurface({ colour: colourOf("faint"), pointSize: 1.5 * viewport[2] * view.pixel[0] });
      gl.drawArrays(gl.POINTS, 0, size);
    }

    if (arrows)
      this.#strokes(arrows, { ...view, lift: 0.025, fullLength: 13, colour: colourOf(colour) });
    for (const cycle of cycles) {
      // Faintly where the surface hides it.
      const line = { ...view, fullLength: 1e-3 };
      if (isSolid) {
        gl.disable(gl.DEPTH_TEST);
        this.#strokes(cycle, { ...line, lift: 0, colour: colourOf("cycle", 0.4) });
        gl.enable(gl.DEPTH_TEST);
      }
      this.#strokes(cycle, { ...line, lift: 0.03, colour: colourOf("cycle") });
    }
  }
}
