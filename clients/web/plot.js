// Residuals by iteration, both axes logarithmic: one method may need a hundredth of the other's steps.

const MARGIN = { left: 58, right: 22, top: 8, bottom: 38 };

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// `curves` is a list of {name, history}; a curve's name is its CSS class.
export function plot(svg, curves) {
  const { width, height } = svg.getBoundingClientRect();
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
  const exponent = (residual) => Math.log10(Math.max(residual, 1e-16));
  const exponents = curves.flatMap((curve) => curve.history.map(exponent));
  const lowest = 2 * Math.floor(Math.min(-8, ...exponents) / 2);
  const highest = 2 * Math.ceil(Math.max(0, ...exponents) / 2);
  const decades = Math.ceil(Math.log10(Math.max(100, ...curves.map((c) => c.history.length))));
  const x = (decade) => left + ((right - left) * decade) / decades;
  const y = (power) => top + ((bottom - top) * (highest - power)) / (highest - lowest);

  const parts = [];
  const label = (text, at, anchor = "middle") =>
    parts.push(shape("text", { ...at, "text-anchor": anchor }, text));
  for (let power = lowest; power <= highest; power += 2) {
    parts.push(shape("line", { x1: left, x2: right, y1: y(power), y2: y(power) }));
    label(power ? `1e${power}` : "1", { x: left - 6, y: y(power) + 4 }, "end");
  }
  for (let decade = 0; decade <= decades; decade++) {
    parts.push(shape("line", { x1: x(decade), x2: x(decade), y1: top, y2: bottom }));
    label(10 ** decade, { x: x(decade), y: bottom + 16 });
  }
  label("iteration", { x: (left + right) / 2, y: height - 4 });
  label("relative residual", { transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` });

  for (const { name, history } of curves.filter((curve) => curve.history.length)) {
    const points = history.map((residual, i) => [x(Math.log10(i + 1)), y(exponent(residual))]);
    const [cx, cy] = points.at(-1);
    parts.push(shape("polyline", { class: name, points: points.join(" ") }));
    parts.push(shape("circle", { class: name, cx, cy, r: 4 }));
  }
  svg.replaceChildren(...parts);
}
