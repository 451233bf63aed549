"""A complex in space: its cells as rows of point numbers, and vector fields as edge flows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._bodies import real_array
from ._errors import InvalidInput
from ._results import Array

Indices = NDArray[np.int64]

# A direction in which a vertex's edges spread less than this, against their widest, is rounding.
_LEAST_SPREAD = 1e-6
# A scanned surface has a few edges in three faces or more. Triangles that fill space have many.
_MOST_BRANCHING = 0.05
_BATCH_NUMBERS = 1 << 22


@dataclass(frozen=True)
class Block:
    """The cells of a level that have one number of corners: their rows, and those corners."""

    rows: Indices
    corners: Indices

    def where(self, chosen: NDArray[np.bool_]) -> "Block":
        """`chosen` has an entry for each row of the level."""
        return Block(self.rows[chosen[self.rows]], self.corners[chosen[self.rows]])


class Shape:
    """`get` asks the daemon for a route of the complex. Each is fetched once."""

    def __init__(self, get: Callable[..., Any], sizes: list[int], points: Array) -> None:
        self._get, self.sizes, self.points = cache(get), sizes, points

    def _listing(self, k: int) -> Any:
        return self._get("/simplices", k=k)

    @cached_property
    def _row_of(self) -> dict[Any, int]:
        return {name: row for row, (name,) in enumerate(self._listing(0)["simplices"])}

    def is_present(self, k: int) -> NDArray[np.bool_]:
        """False where a weight of 0 has removed the cell."""
        return np.array(self._listing(k)["weights"], dtype=np.float64) > 0

    def blocks(self, k: int) -> list[Block]:
        cells = self._listing(k)["simplices"]
        widths = np.fromiter(map(len, cells), np.int64, len(cells))
        corners = np.fromiter((self._row_of[name] for cell in cells for name in cell), np.int64)
        starts = np.cumsum(widths) - widths
        groups = (np.flatnonzero(widths == width) for width in np.unique(widths))
        return [
            Block(rows, corners[starts[rows, None] + np.arange(widths[rows[0]])]) for rows in groups
        ]

    @cached_property
    def edges(self) -> Indices:
        return self.blocks(1)[0].corners if self.sizes[1] else np.zeros((0, 2), np.int64)

    def cofaces(self, k: int) -> Indices:
        """How many present cells of the next level each row bounds. The daemon lists none for a
        fixed row, which counts as a rim."""
        if k + 1 >= len(self.sizes) or not self.sizes[k + 1]:
            return np.zeros(self.sizes[k], np.int64)
        matrix = self._get("/boundary", k=k + 1)
        rows, columns = (np.array(matrix[name], dtype=np.int64) for name in ("row", "col"))
        counts = np.bincount(rows[self.is_present(k + 1)[columns]], minlength=self.sizes[k])
        counts[self._listing(k).get("fixed", [])] = 1
        return counts

    def flow(self, vectors: Any) -> Array:
        given = real_array("vectors", vectors)
        if given.ndim not in (2, 3) or given.shape[-2:] != self.points.shape:
            raise InvalidInput(
                f"vectors must have the shape {self.points.shape}, one row for each vertex, or be "
                f"a stack of such; they have the shape {given.shape}"
            )
        tails, heads = self.edges.T
        means = (given[..., tails, :] + given[..., heads, :]) / 2
        flow: Array = np.einsum("...ed,ed->...e", means, self.points[heads] - self.points[tails])
        return flow

    def field(self, flows: Array) -> Array:
        """At each vertex, the least v that best gives v . edge = flow on its edges."""
        if flows.ndim not in (1, 2) or flows.shape[-1] != self.sizes[1]:
            raise InvalidInput(
                f"a flow has an entry for each of the {self.sizes[1]} edges, and several are the "
                f"rows of an array; this has the shape {flows.shape}"
            )
        along, normals = np.diff(self.points[self.edges], axis=1)[:, 0], self._normals
        field = np.zeros(flows.shape[:-1] + self.points.shape)
        for vertices, edges in self._stars():
            spokes, normal = along[edges], normals[vertices, None]
            spokes -= (spokes * normal).sum(axis=2, keepdims=True) * normal
            inverse = np.linalg.pinv(spokes, _LEAST_SPREAD)
            field[..., vertices, :] = np.einsum("vde,...ve->...vd", inverse, flows[..., edges])
        return field

    def _stars(self) -> Iterator[tuple[Indices, Indices]]:
        """Vertices of one degree, and the present edges of each."""
        present = np.flatnonzero(self.is_present(1))
        ends = self.edges[present].ravel()
        edges = present[np.argsort(ends, kind="stable") // 2]
        degrees = np.bincount(ends, minlength=len(self.points))
        starts = np.cumsum(degrees) - degrees
        for degree in np.unique(degrees[degrees > 0]):
            vertices = np.flatnonzero(degrees == degree)
            batch = max(1, _BATCH_NUMBERS // (degree * self.points.shape[1]))
            for some in np.split(vertices, range(batch, len(vertices), batch)):
                yield some, edges[starts[some, None] + np.arange(degree)]

    def face_normals(self, corners: Indices) -> Array:
        """As long as twice the face's area, and of either sign."""
        spokes = self.points[corners[:, 1:]] - self.points[corners[:, :1]]
        normals: Array = np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1)
        return normals

    @cached_property
    def _normals(self) -> Array:
        """Of a surface in space, and 0 at any other vertex. A surface's edges lie almost in one
        plane, so a component along the normal would be a flow's errors, much enlarged."""
        if self.points.shape[1] != 3 or not self.sizes[2] or any(self.sizes[3:]):
            return np.zeros(self.points.shape)
        faces = self.cofaces(1)
        if np.mean(faces > 2) > _MOST_BRANCHING:
            return np.zeros(self.points.shape)
        # Faces need not be oriented alike, so this is the main axis of the sum of n n^T / |n|.
        moments = np.zeros((len(self.points), 3, 3))
        for block in self.blocks(2):
            corners = block.where(self.is_present(2)).corners
            normals = self.face_normals(corners)
            lengths = np.linalg.norm(normals, axis=1, keepdims=True)
            units = normals / np.where(lengths > 0, lengths, 1)
            np.add.at(moments, corners, (normals[:, :, None] * units[:, None])[:, None])
        areas, axes = np.linalg.eigh(moments)
        on_surface = areas[:, -1] > 0
        on_surface[self.edges[self.is_present(1) & (faces == 0)]] = False
        vertex_normals: Array = axes[:, :, -1] * on_surface[:, None]
        return vertex_normals

    def level_of(self, name: str, length: int, how: str) -> int:
        """The one level that has so many rows. `how` is the way to name one."""
        levels = [k for k, size in enumerate(self.sizes) if size == length]
        if len(levels) != 1:
            raise InvalidInput(
                f"{name} has {length} entries, and the levels have {self.sizes}"
                + (f"; say which it is on, as in {how}" if levels else "")
            )
        return levels[0]
