"""Figures, drawn with matplotlib. They need the extra `hecs[plot]`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._bodies import real_array
from ._complex import PARTS, Complex
from ._errors import InvalidInput, optional_import
from ._geometry import Shape
from ._labels import label
from ._results import Array, Cycle, Decomposition, Label, Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure

__all__ = ["convergence", "cycles", "decomposition", "values"]

_COLOURS = {"flow": "#222222", "gradient": "#0072b2", "curl": "#d55e00", "harmonic": "#009e73"}
_WIDEST_LINEAR_RATIO = 20
_MOST_NAMED_VERTICES = 30
_MOST_NAMED_CYCLES = 10
_MOST_LAID_OUT_VERTICES = 1000


def convergence(solutions: Solution | Mapping[str, Solution], axes: Axes | None = None) -> Figure:
    """The residuals of one solve, or of several by name. Solve with history=True."""
    if isinstance(solutions, Solution):
        stats = solutions.stats
        solutions = {f"{stats.method}, {stats.preconditioner}": solutions}
    for name, solution in solutions.items():
        if solution.stats.iterations and not solution.stats.history:
            raise InvalidInput(f"{name!r} has no history: solve with history=True")
    if axes is None:
        _, axes = optional_import("matplotlib.pyplot").subplots(layout="constrained")
    lines: list[Any] = []
    for solution in solutions.values():
        residuals = np.maximum(solution.stats.history or [solution.stats.residual], 1e-17)
        steps = np.arange(len(residuals)) + bool(solution.stats.history)
        lines += axes.semilogy(steps, residuals, marker="o", markersize=4, markevery=[-1])
    names = [
        f"{name}: {each.stats.iterations}" + ("" if each.stats.converged else ", not converged")
        for name, each in solutions.items()
    ]
    for text in axes.legend(lines, names, title="iterations").get_texts():
        text.set_parse_math(False)
    axes.set(xlabel="iteration", ylabel="relative residual")
    counts = [max(each.stats.iterations, 1) for each in solutions.values()]
    if max(counts, default=1) > _WIDEST_LINEAR_RATIO * min(counts, default=1):
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    else:
        axes.locator_params("x", integer=True)
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    figure: Any = axes.figure
    return figure  # type: ignore[no-any-return]


def decomposition(
    complex: Complex,
    parts: Decomposition,
    positions: Mapping[Any, ArrayLike] | ArrayLike | None = None,
) -> Figure:
    """One edge flow and its three parts, as arrows on the complex and on one scale.

    `positions` gives each vertex a point, by label or as rows in the order of `simplices(0)`.
    Without it the complex's own points are taken, or else NetworkX lays the graph out. Three
    coordinates are drawn in space; of more, the first two count.
    """
    if parts.gradient.shape != (complex.sizes[1],):
        raise InvalidInput(
            f"only one flow on the {complex.sizes[1]} edges can be drawn, "
            f"and these parts have the shape {parts.gradient.shape}"
        )
    flows = {"flow": parts.gradient + parts.curl + parts.harmonic}
    flows |= {name: getattr(parts, name) for name in PARTS}
    figure: Figure = optional_import("matplotlib.pyplot").figure(
        figsize=(10, 10), layout="constrained"
    )
    scale = _draw_flows(figure, complex, _shape(complex, positions), flows)
    for axes, name in zip(figure.axes, flows, strict=True):
        share = f"{parts.shares[name]:.1%} of the squared norm" if name in PARTS else None
        axes.set_title(f"{name}: {share or scale}")
    return figure


def values(
    complex: Complex,
    vector: ArrayLike,
    k: int | None = None,
    positions: Mapping[Any, ArrayLike] | ArrayLike | None = None,
    cmap: str | Colormap = "viridis",
) -> Figure:
    """One vector on the complex: colours on level 0 or 2, and arrows on level 1. Its length tells
    the level, unless `k` does. `positions` is as in `decomposition`."""
    shape, array = _shape(complex, positions), real_array("vector", vector)
    k = shape.level_of("the vector", array.size, "k=1") if k is None else k
    if k not in (0, 1, 2) or array.shape != (complex.sizes[k],):
        raise InvalidInput(
            f"one vector on level 0, 1 or 2 can be drawn, with sizes {complex.sizes[:3]}; "
            f"this is on level {k}, and has the shape {array.shape}"
        )
    figure: Figure = optional_import("matplotlib.pyplot").figure(
        figsize=(7, 6), layout="constrained"
    )
    if k == 1:
        scale = _draw_flows(figure, complex, shape, {"flow": array})
        figure.axes[0].set_title(scale)
        return figure
    from ._scene import Scene

    Scene(shape).draw_colours(figure, array, k, cmap)
    return figure


def _draw_flows(figure: Figure, complex: Complex, shape: Shape, flows: Mapping[str, Array]) -> str:
    """One flow or four, on one scale, which it returns in words."""
    from ._scene import Scene

    scene, side = Scene(shape), math.isqrt(len(flows))
    panels = [scene.add_axes(figure, side, side, index + 1) for index in range(len(flows))]
    colours, stacked = [_COLOURS[name] for name in flows], np.stack(list(flows.values()))
    if scene.in_space:
        fields = shape.field(stacked)
        # A few vertices at a mesh's flaws would dwarf all others.
        lengths = np.linalg.norm(fields, axis=2, keepdims=True)
        longest = np.quantile(lengths[lengths > 0], 0.99) if lengths.any() else 1
        fields /= np.maximum(lengths, longest)
        for axes, field, colour in zip(panels, fields, colours, strict=True):
            scene.draw_field(axes, field, colour)
        return f"a full arrow is {longest:.3g} or more"
    largest = np.abs(stacked).max(initial=0) or 1
    names = complex.simplices(0) if complex.sizes[0] <= _MOST_NAMED_VERTICES else []
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "#999999"}
    for axes, flow, colour in zip(panels, stacked, colours, strict=True):
        scene.draw_ground(axes)
        _draw_flow(axes, shape.points[shape.edges], flow / largest, colour)
        for (text,), (x, y) in zip(names, shape.points, strict=False):
            axes.text(x, y, str(text), ha="center", va="center", bbox=box, parse_math=False)
        axes.autoscale_view()
    return f"the widest arrow is {largest:.3g}"


def _draw_flow(axes: Axes, ends: Array, flow: Array, colour: str) -> None:
    """Each edge as wide as its flow, which is at most 1, with a head at its middle."""
    from matplotlib.collections import LineCollection, PolyCollection

    seen = np.abs(flow) > 1e-3
    if not seen.any():
        return
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    widest = np.clip(60 / np.sqrt(len(flow)), 1, 4)
    longest_head = max(0.22 * np.median(lengths), 0.05 * np.ptp(ends, axis=(0, 1)).max())
    ends, flow, lengths = ends[seen], flow[seen, None], lengths[seen, None]
    widths = widest * np.abs(flow[:, 0])
    axes.add_collection(LineCollection(list(ends), colors=colour, linewidths=widths))
    head = np.minimum(longest_head * np.abs(flow) ** 0.5, 0.4 * lengths)
    along = (ends[:, 1] - ends[:, 0]) * np.sign(flow) * head / np.where(lengths > 0, lengths, 1)
    across, base = 0.4 * along[:, ::-1] * [1, -1], ends.mean(axis=1) - along / 2
    heads = np.stack([base + along, base + across, base - across], axis=1)
    axes.add_collection(PolyCollection(list(heads), facecolors=colour, edgecolors="none", zorder=3))


def cycles(
    complex: Complex,
    found: Sequence[Cycle],
    k: int = 1,
    positions: Mapping[Any, ArrayLike] | ArrayLike | None = None,
) -> Figure:
    """What `complex.cycles(k=k)` found, each in a colour of its own and numbered from 1. In space
    the complex is only its points, which hide nothing. `positions` is as in `decomposition`."""
    figure: Figure = optional_import("matplotlib.pyplot").figure(
        figsize=(7, 6), layout="constrained"
    )
    from ._scene import Scene

    shape = _shape(complex, positions)
    scene, points = Scene(shape), shape.points
    axes = scene.add_axes(figure, 1, 1, 1)
    if not scene.in_space:
        scene.draw_ground(axes)
    axes.plot(*points.T, ".", color="#999999", markersize=np.clip(90 / len(points) ** 0.5, 0.5, 6))
    row_of = {name: row for row, (name,) in enumerate(complex.simplices(0))}
    simplices, gap = complex.simplices(k), np.full((1, points.shape[1]), np.nan)
    for number, cycle in enumerate(found, 1):
        outlines = [
            points[[row_of[v] for v in (*simplices[row], simplices[row][0])]] for row in cycle.rows
        ]
        path = np.vstack([piece for outline in outlines for piece in (outline, gap)])
        axes.plot(*path.T, ".-", linewidth=2.5 if k == 1 else 0.8, markersize=4, label=str(number))
    if 0 < len(found) <= _MOST_NAMED_CYCLES:
        axes.legend(title="cycle", loc="upper right")
    return figure


def _shape(complex: Complex, positions: Mapping[Any, ArrayLike] | ArrayLike | None) -> Shape:
    """With two coordinates a point, or with three if the third varies."""
    if positions is not None:
        points = _points([name for (name,) in complex.simplices(0)], positions)
    else:
        try:
            points = complex.points()
        except InvalidInput:
            edges = complex._shape(np.zeros((complex.sizes[0], 2))).edges
            points = _lay_out(complex.sizes[0], edges)
    if points.shape[1] != 3 or np.ptp(points[:, 2]) == 0:
        points = np.pad(points, [(0, 0), (0, 1)])[:, :2]
    return complex._shape(points)


def _points(names: list[Label], positions: Mapping[Any, ArrayLike] | ArrayLike) -> Array:
    given: Any = positions
    if isinstance(positions, Mapping):
        known = {label(name): point for name, point in positions.items()}
        if absent := [name for name in names if name not in known]:
            raise InvalidInput(f"positions has no point for the vertex {absent[0]!r}")
        given = [known[name] for name in names]
    points = real_array("positions", given)
    if points.ndim != 2 or len(points) != len(names) or points.shape[1] < 2:
        raise InvalidInput(f"positions must have the shape ({len(names)}, 2), not {points.shape}")
    return points


def _classical_scaling(adjacency: Any) -> Array:
    """A start for the layout, which from NetworkX's circle folds even two triangles. The noise
    parts vertices that would coincide."""
    from scipy.sparse.csgraph import shortest_path

    squares = shortest_path(adjacency.toarray(), unweighted=True) ** 2
    squares -= squares.mean(axis=0)
    values, vectors = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    points: Array = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))
    return points + np.random.default_rng(0).normal(scale=0.01, size=points.shape)


def _lay_out(size: int, edges: Any) -> Array:
    if size > _MOST_LAID_OUT_VERTICES:
        raise InvalidInput(f"give positions: {size} vertices are too many to lay out")
    networkx = optional_import("networkx")
    graph = networkx.empty_graph(size)
    graph.add_edges_from(edges.tolist())
    if size > 2 and networkx.is_connected(graph):
        start = _classical_scaling(networkx.to_scipy_sparse_array(graph))
        found = networkx.kamada_kawai_layout(graph, pos=dict(enumerate(start)))
    else:
        found = networkx.spring_layout(graph, seed=0)
    return np.array([found[vertex] for vertex in range(size)], dtype=np.float64).reshape(-1, 2)
