// The two plots, in SVG: residuals by iteration, and eigenvalues.

const MARGIN = { left: 62, right: 22, top: 8, bottom: 38 };

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const range = (first, last, step = 1) =>
  Array.from({ length: Math.round((last - first) / step) + 1 }, (_, i) => first + i * step);

// Draws a grid in place of what `svg` held, and gives the functions from values to pixels. An axis
// has a `name`, ascending `ticks`, and the `text` of a tick.
function axes(svg, across, up) {
  const { width, height } = svg.getBoundingClientRect();
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
  const scale =
    ({ ticks }, from, to) =>
    (value) =>
      from + ((to - from) * (value - ticks[0])) / (ticks.at(-1) - ticks[0]);
  const [x, y] = [scale(across, left, right), scale(up, bottom, top)];
  const label = (text, at, anchor = "middle") =>
    shape("text", { ...at, "text-anchor": anchor }, text);
  svg.replaceChildren(
    ...up.ticks.flatMap((tick) => [
      shape("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      label(up.text(tick), { x: left - 6, y: y(tick) + 4 }, "end"),
    ]),
    ...across.ticks.map((tick) => label(across.text(tick), { x: x(tick), y: bottom + 16 })),
    label(across.name, { x: (left + right) / 2, y: height - 4 }),
    label(up.name, { transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` }),
  );
  return { x, y };
}

// `curves` is a list of {name, history}; a curve's name is its CSS class. Both axes are logarithmic,
// as one method may need a hundredth of another's steps.
export function plotResiduals(svg, curves) {
  const exponent = (residual) => Math.log10(Math.max(residual, 1e-16));
  const exponents = curves.flatMap((curve) => curve.history.map(exponent));
  const lowest = 2 * Math.floor(exponents.reduce((a, b) => Math.min(a, b), -8) / 2);
  const highest = 2 * Math.ceil(exponents.reduce((a, b) => Math.max(a, b), 0) / 2);
  const decades = Math.ceil(Math.log10(Math.max(100, ...curves.map((c) => c.history.length))));
  const { x, y } = axes(
    svg,
    { name: "iteration", ticks: range(0, decades), text: (decade) => 10 ** decade },
    {
      name: "relative residual",
      ticks: range(lowest, highest, 2),
      text: (power) => (power ? `1e${power}` : "1"),
    },
  );
  for (const { name, history } of curves) {
    const points = history.map((residual, i) => [x(Math.log10(i + 1)), y(exponent(residual))]);
    const [cx, cy] = points.at(-1);
    svg.append(shape("polyline", { class: name, points: points.join(" ") }));
    svg.append(shape("circle", { class: name, cx, cy, r: 4 }));
  }
}

export function plotEigenvalues(svg, values) {
  const largest = values.at(-1) ?? 1;
  const unit = 10 ** Math.floor(Math.log10(largest / 5));
  const step = unit * [1, 2, 5, 10].find((multiple) => 5 * multiple * unit >= largest);
  const text = (value) =>
    !value || (step >= 1e-3 && step < 1e4) ? +value.toPrecision(3) : value.toExponential(1);
  const { x, y } = axes(
    svg,
    {
      name: "number",
      ticks: range(0, values.length + 1),
      text: (index) => (values[index - 1] ? index : ""),
    },
    { name: "eigenvalue", ticks: range(0, step * Math.ceil(largest / step), step), text },
  );
  values.forEach((value, index) => {
    svg.append(shape("circle", { class: "auto", cx: x(index + 1), cy: y(value), r: 4 }));
  });
}
