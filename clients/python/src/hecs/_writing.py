"""A complex and data on it as a mesh file, through meshio."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._bodies import real_array
from ._errors import InvalidInput, optional_import, warn
from ._geometry import Block, Indices, Shape
from ._results import Array

# meshio's name for a cell, by its level and its number of corners.
_KINDS = {
    (0, 1): "vertex",
    (1, 2): "line",
    (2, 3): "triangle",
    (2, 4): "quad",
    (3, 4): "tetra",
    (3, 8): "hexahedron",
}
_MIRRORED_CUBE = [0, 3, 2, 1, 4, 7, 6, 5]
_WITHOUT_DATA = (".obj", ".off", ".stl", ".wkt", ".mesh", ".meshb", ".ply")


def write_mesh(shape: Shape, path: str | os.PathLike[str], arrays: Mapping[str, Any]) -> None:
    meshio, file = optional_import("meshio"), Path(path).expanduser()
    if arrays and file.suffix.lower() in _WITHOUT_DATA:
        raise InvalidInput(f"a {file.suffix} file would lose the arrays; write a .vtu")
    if shape.points.shape[1] > 3:
        warn(f"of the {shape.points.shape[1]} coordinates, only the first three are written")
    data = [each for name, given in arrays.items() for each in _columns(shape, name, given)]
    if len({name for name, _, _ in data}) < len(data):
        raise InvalidInput(f"two arrays get one name, among {[name for name, _, _ in data]}")
    blocks = list(_blocks(shape, {k for _, k, _ in data if k > 0}))
    cell_data = {
        name: [values[b.rows] if k == level else np.full(len(b.rows), np.nan) for k, b in blocks]
        for name, level, values in data
        if level > 0
    }
    cells = [_as_cells(shape, k, block.corners) for k, block in blocks]
    point_data = {name: values for name, k, values in data if k == 0}
    # By its suffix alone, meshio would take a .msh for ANSYS's.
    format = "gmsh22" if file.suffix.lower() == ".msh" else None
    try:
        meshio.Mesh(_in_space(shape.points), cells, point_data, cell_data).write(file, format)
    except (meshio.ReadError, meshio.WriteError, KeyError, ValueError) as error:
        raise InvalidInput(f"meshio cannot write {file}: {error!r}") from None


def _in_space(rows: Array) -> Array:
    return np.pad(rows[:, :3], [(0, 0), (0, max(3 - rows.shape[1], 0))])


def _columns(shape: Shape, name: str, given: Any) -> list[tuple[str, int, Array]]:
    """What is written for one array: each name, its level, and its values. A flow becomes vectors
    on level 0."""
    if not re.fullmatch(r"[\w.-]+", name, re.ASCII):
        raise InvalidInput(f"{name!r} cannot name an array: use letters, digits and . _ -")
    has_level = isinstance(given, tuple) and len(given) == 2 and np.ndim(given[1]) > 0
    has_level = has_level and isinstance(given[0], int | np.integer)
    values = real_array(name, given[1] if has_level else given)
    if values.ndim not in (1, 2) or (has_level and given[0] not in range(len(shape.sizes))):
        raise InvalidInput(f"{name} must be a vector or several, or (k, those) for a level k")
    sizes = [shape.sizes[given[0]]] if has_level else shape.sizes
    # The axis that fits a level comes first; of two that fit, the longer.
    fits = [(length in sizes, length) for length in values.shape]
    is_stack = values.ndim == 2 and fits[1] > fits[0]
    values = values.T if is_stack else values
    k = given[0] if has_level else shape.level_of(name, len(values), f"{name}=(1, values)")
    if len(values) != shape.sizes[k]:
        raise InvalidInput(f"{name} has {len(values)} entries, and level {k} has {shape.sizes[k]}")
    if k == 0 and values.shape == shape.points.shape and not is_stack:
        return [(name, 0, _in_space(values))]
    names = [name] if values.ndim == 1 else [f"{name}_{i}" for i in range(values.shape[1])]
    vectors = values.reshape(len(values), len(names)).T
    written = map(_in_space, shape.field(vectors)) if k == 1 else vectors
    return [(each, 0 if k == 1 else k, one) for each, one in zip(names, written, strict=True)]


def _blocks(shape: Shape, whole_levels: set[int]) -> Iterator[tuple[int, Block]]:
    """The cells that are no face of another, and all of a level that has data."""
    for k in reversed(range(len(shape.sizes))):
        chosen = shape.is_present(k) & (k in whole_levels or shape.cofaces(k) == 0)
        for block in shape.blocks(k) if chosen.any() else []:
            if (kept := block.where(chosen)).rows.size:
                yield k, kept


def _as_cells(shape: Shape, k: int, corners: Indices) -> tuple[str, Indices]:
    kind = _KINDS.get((k, corners.shape[1]), "polygon" if k == 2 else None)
    if kind is None:
        raise InvalidInput(f"a mesh file has no cells of level {k} with {corners.shape[1]} corners")
    if kind == "hexahedron":
        corners = _round_a_cube(shape, corners)
    if k == 3:
        # VTK wants a positive volume, and a mirror image has the opposite one.
        ahead, mirror = (
            ([1, 2, 3], [0, 2, 1, 3]) if kind == "tetra" else ([1, 3, 4], _MIRRORED_CUBE)
        )
        points = _in_space(shape.points)
        negative = np.linalg.det(points[corners[:, ahead]] - points[corners[:, :1]]) < 0
        corners = np.where(negative[:, None], corners[:, mirror], corners)
    return kind, corners.astype(np.int32)


def _round_a_cube(shape: Shape, corners: Indices) -> Indices:
    """VTK's order, from the edges: round one face, and then round the opposite one."""
    count, cubes = len(shape.points), np.arange(len(corners))
    codes = np.sort(np.concatenate([shape.edges @ [count, 1], shape.edges @ [1, count]]))

    def neighbours(corner: Any) -> Any:
        wanted = corners[cubes, corner, None] * count + corners
        return codes[np.searchsorted(codes, wanted) % len(codes)] == wanted

    x, y, z = np.argsort(~neighbours(0), axis=1, kind="stable")[:, :3].T
    by_x, by_y, by_z = (neighbours(corner) & (np.arange(8) > 0) for corner in (x, y, z))
    xy, xz, yz = (np.argmax(a & b, axis=1) for a, b in [(by_x, by_y), (by_x, by_z), (by_y, by_z)])
    xyz = np.argmax(neighbours(xy) & neighbours(xz) & neighbours(yz), axis=1)
    order = np.column_stack([np.zeros_like(x), x, xy, y, z, xz, xyz, yz])
    if (np.sort(order, axis=1) != np.arange(8)).any():
        raise InvalidInput("a cell of level 3 has eight corners, but not the edges of a cube")
    return np.take_along_axis(corners, order, axis=1)
