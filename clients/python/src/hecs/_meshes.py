"""A meshio mesh as the fields of an upload, with the daemon's conventions for OFF and OBJ."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import InvalidInput, warn
from ._labels import Rows

# The corners of each kind of cell, which come first in its curved forms (triangle6, tetra10).
# None stands for all of its points.
_CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "tetra": 4, "quad": 4, "polygon": None}
_POLYGONS = ("quad", "polygon")
_GEOMETRIC_RULES = ("dec", "delaunay", "barycentric", "gaussian")
_LAGRANGE = {
    "VTK_LAGRANGE_CURVE": "line",
    "VTK_LAGRANGE_TRIANGLE": "triangle",
    "VTK_LAGRANGE_QUADRILATERAL": "quad",
    "VTK_LAGRANGE_TETRAHEDRON": "tetra",
}


def joins_points(fields: Mapping[str, Any]) -> bool:
    return "radius" in fields or "neighbors" in fields


def _wants_points(fields: dict[str, Any]) -> bool:
    rules = [rule for name in ("weights", "w1") if isinstance(rule := fields.get(name), str)]
    wanted = fields.get("geometry") or any(rule in _GEOMETRIC_RULES for rule in rules)
    return bool(wanted) and "points" not in fields


def from_meshio(mesh: Any, fields: dict[str, Any]) -> tuple[dict[str, Any], Rows]:
    """A vertex is labelled by its point's number, from 0. Points that only bend a cell are none."""
    if joins_points(fields):
        return {"points": mesh.points}, Rows()
    blocks = [_corners(block, len(mesh.points)) for block in mesh.cells if len(block.data)]
    kinds = {kind for kind, _ in blocks}
    listed, joined, bending = np.zeros((3, len(mesh.points)), dtype=bool)
    for block in mesh.cells:
        bending[np.asarray(block.data, dtype=np.int64)] = True
    for kind, cells in blocks:
        listed[cells] = True
        joined[cells] |= kind != "vertex"
    bending &= ~listed
    uncut = fields.get("polygons") == "keep"
    if (uncut or kinds & set(_POLYGONS)) and "tetra" not in kinds and not bending.any():
        fields |= {"geometry": True} if _wants_points(fields) else {}
        return {"file": _as_off(mesh.points, [cells for _, cells in blocks])}, Rows()
    if uncut and "tetra" in kinds:
        raise InvalidInput("polygons='keep' is for surfaces, and this mesh has tetrahedra")

    if (lone := np.flatnonzero(~joined & ~bending)).size:
        warn(
            f"{lone.size} of the mesh's vertices are in no line, face or solid, the first being "
            f"{lone[0]}; each is a component of its own"
        )
    found = {"points": mesh.points[~bending]} if _wants_points(fields) else {}
    simplices: list[Any] = np.flatnonzero(~listed & ~bending)[:, None].tolist()
    if uncut:
        del fields["polygons"]
        simplices += (cell for _, cells in blocks for cell in cells.tolist())
        return found | {"cells": _only_polygons(simplices)}, Rows()
    for kind, cells in blocks:
        # Finite elements are convex, so a fan stays inside its own.
        fan = (cells[:, [0, i, i + 1]] for i in range(1, cells.shape[1] - 1))
        pieces = fan if kind in _POLYGONS else [cells]
        simplices += (list(set(cell)) for piece in pieces for cell in piece.tolist())
    own = max(2, max(map(len, simplices), default=0) - 1)
    return found | {"simplices": simplices, "max_dim": fields.pop("max_dim", own)}, Rows()


def _only_polygons(cells: list[list[int]]) -> list[list[int]]:
    """The lines and points that mark a boundary are faces of these already."""
    polygons = [cell for cell in cells if len(cell) > 2]
    sides = {frozenset((cell[i - 1], cell[i])) for cell in polygons for i in range(len(cell))}
    faces = sides | {frozenset([corner]) for side in sides for corner in side}
    if loose := [cell for cell in cells if len(cell) <= 2 and frozenset(cell) not in faces]:
        raise InvalidInput(f"{loose[0]} is in no polygon, so this curved mesh cannot be kept uncut")
    return polygons


def _corners(block: Any, points: int) -> tuple[str, Any]:
    kind = _LAGRANGE.get(block.type) or re.sub(r"\d+$", "", block.type)
    if kind not in _CORNERS:
        raise InvalidInput(
            f"the mesh has {block.type} cells, which are not simplices or polygons: "
            "split them into tetrahedra first"
        )
    if not 0 <= block.data.min() <= block.data.max() < points:
        raise InvalidInput(f"a {kind} names a point outside 0 to {points - 1}")
    return kind, block.data[:, : _CORNERS[kind]].astype(np.int64)


def _as_off(points: Any, blocks: list[Any]) -> bytes:
    """So that the daemon cuts the polygons, by its one rule."""
    given = np.reshape(points, (len(points), -1))[:, :3]
    places = np.zeros((len(points), max(given.shape[1], 2)))
    places[:, : given.shape[1]] = given
    text = io.BytesIO()
    text.write(b"OFF\n%d %d 0\n" % (len(points), sum(map(len, blocks))))
    np.savetxt(text, places, "%.17g")
    for cells in blocks:
        np.savetxt(text, np.insert(cells, 0, cells.shape[1], axis=1), "%d")
    return text.getvalue()
