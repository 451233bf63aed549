// From where a shape is seen: a rotation, by rows, then a magnification and a shift in pixels.

const FILL = 0.92; // of a panel, before any zooming

function product(a, b) {
  const entry = (i, j) => a[3 * i] * b[j] + a[3 * i + 1] * b[3 + j] + a[3 * i + 2] * b[6 + j];
  return a.map((_, index) => entry(Math.floor(index / 3), index % 3));
}

export class Camera {
  turn = [1, 0, 0, 0, 1, 0, 0, 0, 1];
  pan = [0, 0];
  magnification = 1;

  constructor(shape) {
    this.shape = shape;
    if (!shape.isFlat) this.rotate(-0.35, 0.45);
    this.extent = [1e-3, 1e-3];
    for (let vertex = 0; vertex < shape.labels.length; vertex++) {
      const seen = this.#turned(vertex);
      for (const axis of [0, 1])
        this.extent[axis] = Math.max(this.extent[axis], Math.abs(seen[axis]));
    }
  }

  #turned(vertex) {
    const [{ turn }, at, first] = [this, this.shape.positions, 3 * vertex];
    const row = (i) =>
      turn[i] * at[first] + turn[i + 1] * at[first + 1] + turn[i + 2] * at[first + 2];
    return [row(0), row(3)];
  }

  // By these angles, as the near side moves right and down.
  rotate(right, down) {
    const [c, s, cosine, sine] = [Math.cos(right), Math.sin(right), Math.cos(down), Math.sin(down)];
    const aboutY = [c, 0, s, 0, 1, 0, -s, 0, c];
    this.turn = product([1, 0, 0, 0, cosine, -sine, 0, sine, cosine], product(aboutY, this.turn));
  }

  shift(right, down) {
    this.pan = [this.pan[0] + right, this.pan[1] - down];
  }

  magnify(factor) {
    const before = this.magnification;
    this.magnification = Math.min(Math.max(before * factor, 0.3), 300);
    this.pan = this.pan.map((pixels) => (pixels * this.magnification) / before);
  }

  // Pixels to the unit in a panel of this size.
  zoom(width, height) {
    return (
      (FILL * this.magnification * Math.min(width / this.extent[0], height / this.extent[1])) / 2
    );
  }

  // Where a vertex appears, in pixels from the panel's top left corner.
  project(vertex, width, height) {
    const [[x, y], zoom] = [this.#turned(vertex), this.zoom(width, height)];
    return [width / 2 + x * zoom + this.pan[0], height / 2 - y * zoom - this.pan[1]];
  }
}
