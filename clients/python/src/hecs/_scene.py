"""A complex with points on matplotlib's axes, in the plane or in space. Only `plot` imports this,
once it has found matplotlib."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize, to_rgb
from mpl_toolkits.mplot3d import art3d  # type: ignore[import-untyped]

from ._geometry import Indices, Shape
from ._results import Array

_FACE, _EDGE = "#ececec", "#c4c4c4"
_USUAL_VIEW = np.array([0.45, -0.78, 0.44])
_ARROWS_ACROSS = 20
_MOST_OUTLINED_FACES = 500


class Scene:
    """Of a solid, only the outer faces are drawn."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self._points = shape, shape.points
        self.in_space = shape.points.shape[1] == 3
        outer = shape.is_present(2) & (shape.cofaces(2) < 2)
        self._faces = [block.where(outer) for block in shape.blocks(2)]
        self._polygons = [each for block in self._faces for each in self._points[block.corners]]
        self._lone_edges = self._points[shape.edges[shape.is_present(1) & (shape.cofaces(1) == 0)]]
        self._extent = np.ptp(self._points, axis=0).max()
        self._anchors = self._spread_vertices()
        self._seen_from = cache(self._find_seen)

    def add_axes(self, figure: Any, *place: int) -> Any:
        if not self.in_space:
            axes = figure.add_subplot(*place, aspect="equal")
        else:
            axes = figure.add_subplot(
                *place, projection="3d", proj_type="ortho", computed_zorder=False
            )
            x, y, z = self._view()
            axes.view_init(np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)))
            middle = (self._points.min(axis=0) + self._points.max(axis=0)) / 2
            reach = np.linalg.norm(self._points - middle, axis=1).max()
            xlim, ylim, zlim = middle[:, None] + [-reach, reach]
            axes.set(xlim=xlim, ylim=ylim, zlim=zlim)
            axes.set_box_aspect((1, 1, 1), zoom=1.55)
        axes.set_axis_off()
        return axes

    def draw_ground(self, axes: Any) -> None:
        """The faces and edges of a complex in the plane."""
        edges = list(self._points[self._shape.edges])
        axes.add_collection(PolyCollection(self._polygons, facecolors=_FACE, edgecolors="none"))
        axes.add_collection(LineCollection(edges, colors=_EDGE, linewidths=0.5))

    def draw_colours(self, figure: Any, values: Array, k: int, cmap: Any) -> None:
        axes, scale = self.add_axes(figure, 1, 1, 1), ScalarMappable(Normalize(), cmap)
        scale.set_array(values)
        on_faces = self._on_faces(values) if k == 0 else self._of_faces(lambda b: values[b.rows])
        self._draw_faces(axes, scale.to_rgba(on_faces)[:, :3])
        if k == 0 and (len(self._lone_edges) or len(self._polygons) <= _MOST_OUTLINED_FACES):
            size = np.clip(6000 / len(values), 2, 60)
            axes.scatter(*self._points.T, c=scale.to_rgba(values), s=size, zorder=3)
        if not self.in_space:
            axes.autoscale_view()
        figure.colorbar(scale, ax=axes, shrink=0.6)

    def draw_field(self, axes: Any, field: Array, colour: str) -> None:
        """One vector a vertex, none longer than 1, in space. Its length also tints the faces."""
        lengths = np.linalg.norm(field, axis=1)
        tint = 0.45 * self._on_faces(lengths)[:, None]
        self._draw_faces(axes, (1 - tint) * to_rgb(_FACE) + tint * to_rgb(colour))
        spacing = self._extent / min(_ARROWS_ACROSS, np.sqrt(len(self._anchors)) + 1)
        vectors = 1.7 * spacing * field[self._anchors]

        def arrows(view: tuple[float, float]) -> Array:
            shown = self._seen_from(view) & (lengths[self._anchors] > 0.02)
            along, middle = vectors[shown], self._points[self._anchors[shown]]
            tip, across = middle + along / 2, np.cross(along, _direction(view)) / 6
            barb = tip - along / 3
            return np.stack([tip - along, tip, barb + across, tip, barb - across], axis=1)

        axes.add_collection(_Arrows(arrows, colors=colour, linewidths=1.1, zorder=3), autolim=False)

    def _of_faces(self, each: Callable[[Any], Array]) -> Array:
        return np.concatenate([each(block) for block in self._faces] or [np.zeros(0)])

    def _on_faces(self, values: Array) -> Array:
        return self._of_faces(lambda block: values[block.corners].mean(axis=1))

    def _draw_faces(self, axes: Any, colours: Array) -> None:
        lines, faces = LineCollection, PolyCollection
        if self.in_space:
            lines, faces = art3d.Line3DCollection, art3d.Poly3DCollection
            colours = colours * self._of_faces(self._brightness)[:, None]
        # An outline of the face's own colour hides the seams between faces.
        outline = 0.85 * colours if len(colours) <= _MOST_OUTLINED_FACES else colours
        if len(self._polygons):
            drawn = faces(self._polygons, facecolors=colours, edgecolors=outline, linewidths=0.5)
            axes.add_collection(drawn, autolim=not self.in_space)
        if len(self._lone_edges):
            edges = lines(list(self._lone_edges), colors=_EDGE, linewidths=0.5)
            axes.add_collection(edges, autolim=not self.in_space)

    def _brightness(self, block: Any) -> Array:
        """Lit from the first point of view, on both sides."""
        normals = self._shape.face_normals(block.corners)
        lengths = np.linalg.norm(normals, axis=1)
        brightness: Array = 0.6 + 0.4 * np.abs(normals @ self._view()) / (lengths + (lengths == 0))
        return brightness

    def _view(self) -> Array:
        """The flatter the complex, the more it is seen from its broad side."""
        spreads, axes = np.linalg.eigh(np.cov(self._points.T))
        thin = axes[:, 0] * np.copysign(1, axes[:, 0] @ _USUAL_VIEW)
        view: Array = _USUAL_VIEW + (1 - spreads[0] / spreads[-1]) * thin
        return view / np.linalg.norm(view)

    def _spread_vertices(self) -> Indices:
        """In each box of a coarse grid, the vertex nearest to its middle."""
        places = (self._points - self._points.min(axis=0)) * _ARROWS_ACROSS / (self._extent or 1)
        order = np.argsort(np.linalg.norm(places % 1 - 0.5, axis=1))
        return order[np.unique(places[order].astype(np.int64), axis=0, return_index=True)[1]]

    def _find_seen(self, view: tuple[float, float]) -> Any:
        """Which of the arrows' vertices have no face in front of them."""
        toward = _direction(view)
        flat = self._points @ np.linalg.svd(toward[None])[2][1:].T @ [1, 1j]
        depth = self._points @ toward
        fans = [
            block.corners[:, [0, corner, corner + 1]]
            for block in self._faces
            for corner in range(1, block.corners.shape[1] - 1)
        ]
        triangles = np.concatenate(fans or [np.zeros((0, 3), np.int64)])
        left, right = flat[triangles].real.min(axis=1), flat[triangles].real.max(axis=1)
        seen = np.ones(len(self._anchors), dtype=bool)
        for index, vertex in enumerate(self._anchors):
            near = triangles[(left <= flat[vertex].real) & (flat[vertex].real <= right)]
            spokes = flat[near] - flat[vertex]
            # Twice the area opposite each corner: the point's barycentric coordinates.
            areas = (np.roll(spokes, 1, axis=1).conj() * np.roll(spokes, 2, axis=1)).imag
            total = areas.sum(axis=1)
            inside = (areas * total[:, None] >= 0).all(axis=1) & (total != 0)
            ahead = (areas * depth[near]).sum(axis=1)[inside] / total[inside] - depth[vertex]
            seen[index] = not (ahead > 1e-3 * self._extent).any()
        return seen


def _direction(view: tuple[float, float]) -> Array:
    """Towards the viewer, from matplotlib's elevation and azimuth."""
    up, around = np.radians(view)
    return np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


class _Arrows(art3d.Line3DCollection):  # type: ignore[misc]
    """matplotlib hides nothing behind a surface, so these are chosen anew for each view."""

    def __init__(self, arrows: Callable[[tuple[float, float]], Array], **style: Any) -> None:
        super().__init__(np.zeros((1, 2, 3)), **style)
        self._arrows = arrows

    def do_3d_projection(self) -> Any:
        arrows = self._arrows((self.axes.elev, self.axes.azim))
        self.set_segments(arrows if len(arrows) else np.zeros((1, 2, 3)))
        return super().do_3d_projection()
