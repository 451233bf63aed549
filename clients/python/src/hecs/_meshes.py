"""Meshes in the formats that only meshio reads, with the daemon's conventions for OFF and OBJ."""

import contextlib
import io
import re
from pathlib import Path
from typing import Any

from ._errors import InvalidInput, optional_import

# meshio's suffixes, less .off and .obj, and less those that other kinds of file have too.
_SUFFIX = re.compile(
    r"[.](avs|bdf|cgns|dato|e|ele|ex2|exo|f3grid|fem|h5m|hmf|inp|mdpa|med|mesh|meshb|msh|nas|node"
    r"|ply|post|stl|su2|tec|ugrid|vol|vtk|vtu|wkt|xdmf|xmf)"
)
# The corners of each kind of cell, which come first in its curved forms (triangle6, tetra10).
# None stands for all of its points.
_CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "tetra": 4, "quad": 4, "polygon": None}
_POLYGONS = ("quad", "polygon")


def needs_meshio(file: Any) -> bool:
    return not isinstance(file, bytes) and bool(_SUFFIX.fullmatch(Path(file).suffix.lower()))


def read_mesh(file: Any) -> Any:
    path = Path(file).expanduser()
    path.stat()
    meshio = optional_import("meshio")
    # meshio prints each format that it tries in vain, and exits when none is left.
    said = io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            return meshio.read(path)
    except (Exception, SystemExit) as error:
        reason = " ".join(said.getvalue().split()) if isinstance(error, SystemExit) else repr(error)
        raise InvalidInput(f"meshio cannot read {path}: {reason}") from None


def mesh_fields(mesh: Any, fields: dict[str, Any]) -> dict[str, Any]:
    """Every point is a vertex, numbered from 0, and polygons are fanned from their first corner."""
    simplices: list[Any] = [[point] for point in range(len(mesh.points))]
    for block in mesh.cells:
        kind = re.sub(r"\d+$", "", block.type)
        if kind not in _CORNERS:
            raise InvalidInput(
                f"the mesh has {block.type} cells, which are not simplices or polygons: "
                "split them into tetrahedra first"
            )
        cells = block.data[:, : _CORNERS[kind]]
        if cells.size and not 0 <= cells.min() <= cells.max() < len(mesh.points):
            raise InvalidInput(f"a {kind} names a point outside 0 to {len(mesh.points) - 1}")
        pieces = [cells]
        if kind in _POLYGONS:
            pieces = [cells[:, [0, i, i + 1]] for i in range(1, cells.shape[1] - 1)]
        simplices += (list(set(cell)) for piece in pieces for cell in piece.tolist())
    own = max(2, max(map(len, simplices), default=0) - 1)
    return {"simplices": simplices, "max_dim": fields.pop("max_dim", own)}
