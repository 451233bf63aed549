"""Mesh files in the formats that only meshio reads."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import InvalidInput, optional_import

# meshio's suffixes, less .off and .obj, and less those that other kinds of file have too.
_SUFFIX = re.compile(
    r"[.](avs|bdf|cgns|dato|e|ele|ex2|exo|f3grid|fem|h5m|hmf|inp|mdpa|med|mesh|meshb|msh|nas|node"
    r"|ply|post|stl|su2|tec|ugrid|vol|vtk|vtu|wkt|xdmf|xmf)"
)
# How far apart rounding may leave two copies of a corner, relative to the largest coordinate: a
# few units in the last place of a binary file's floats, or one in a text file's six digits.
_BINARY_ROUNDING, _TEXT_ROUNDING = 1e-6, 1e-5
_MOST_COPIES = 16


def needs_meshio(file: Any) -> bool:
    return not isinstance(file, bytes) and bool(_SUFFIX.fullmatch(Path(file).suffix.lower()))


def read_mesh(file: Any) -> Any:
    path = Path(file).expanduser()
    path.stat()
    meshio, suffix = optional_import("meshio"), path.suffix.lower()
    bare = _bare_gmsh(path.read_bytes()) if suffix == ".msh" else None
    # meshio prints each format that it tries in vain, and exits when none is left.
    said = io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            if bare is not None:
                with tempfile.TemporaryDirectory() as folder:
                    Path(folder, "mesh.msh").write_bytes(bare)
                    return meshio.gmsh.read(Path(folder, "mesh.msh"))
            with np.errstate(over="ignore"):  # it tries a text STL's letters as a count
                mesh = meshio.read(path)
    except (Exception, SystemExit) as error:
        reason = " ".join(said.getvalue().split()) if isinstance(error, SystemExit) else repr(error)
        raise InvalidInput(f"meshio cannot read {path}: {reason}") from None
    if suffix == ".stl" and mesh.cells:
        points, triangles = _weld(mesh.points, mesh.cells[0].data)
        return meshio.Mesh(points, [("triangle", triangles)])
    return mesh


def _bare_gmsh(data: bytes) -> bytes | None:
    """Only the nodes and elements. meshio fails where groups, tags or data cover just a part of the
    mesh, and none of them changes the complex."""
    if re.search(rb"\$ParametricNodes\s", data):
        raise InvalidInput("meshio cannot read parametric nodes: save with Mesh.SaveParametric=0")
    sections: list[bytes] = []
    for name in (b"MeshFormat", b"Nodes", b"Elements"):
        start = re.search(rb"\$%b[ \t\r]*\n" % name, data)
        end = data.find(b"$End" + name, start.end()) if start else -1
        if start is None or end < 0:
            return None
        body = data[start.end() : end]
        if name == b"Nodes" and re.match(rb"\s*\d+ +\d+ *\r?\n", body):
            # Gmsh calls version 4.0 "4", which meshio takes for 4.1.
            sections[0] = sections[0].replace(b"\n4 ", b"\n4.0 ")
        if name == b"Elements" and re.search(rb"\n\s*2[.0-9]* +0 ", sections[0]):
            # In version 2 the nodes end the line, so a count of 0 hides the tags before them.
            body = re.sub(rb"(?m)^([ \t]*\d+[ \t]+\d+[ \t]+)\d+", rb"\g<1>0", body)
        sections.append(b"$%b\n%b$End%b\n" % (name, body, name))
    return b"".join(sections)


def _weld(points: Any, triangles: Any) -> tuple[Any, Any]:
    """STL repeats each corner, and meshio joins only equal copies. Those that differ by rounding
    lie on open edges, far closer to each other than to their neighbours."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    size, places = len(points), points.astype(np.float64)
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1).astype(np.int64)
    codes, counts = np.unique(sides[:, 0] * size + sides[:, 1], return_counts=True)
    edges = np.column_stack(np.divmod(codes, size))
    proper = edges[:, 0] != edges[:, 1]
    rim = np.unique(edges[proper & (counts % 2 == 1)])
    if rim.size == 0 or not np.isfinite(places).all():
        return points, triangles

    rounding = _BINARY_ROUNDING if points.dtype.itemsize == 4 else _TEXT_ROUNDING
    reach = np.full(size, rounding * np.abs(places).max())
    lengths = np.linalg.norm(places[edges[proper, 0]] - places[edges[proper, 1]], axis=1)
    np.minimum.at(reach, edges[proper].ravel(), lengths.repeat(2) / 10)
    tree = KDTree(places[rim])
    found = tree.query(places[rim], _MOST_COPIES, distance_upper_bound=reach.max())
    distances, nearest = map(np.asarray, found)
    row, column = np.nonzero(np.isfinite(distances))
    one, other = rim[row], rim[nearest[row, column]]
    close = distances[row, column] <= np.minimum(reach[one], reach[other])
    pairs = coo_array((np.ones(close.sum()), (one[close], other[close])), (size, size))
    _, vertex = connected_components(pairs, directed=False)  # numbered as they first appear
    return points[np.unique(vertex, return_index=True)[1]], vertex[triangles]
