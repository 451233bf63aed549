"""Mesh files in the formats that only meshio reads."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

from ._errors import InvalidInput, optional_import, warn

# meshio's suffixes, less those that the daemon reads, and those that other kinds of file have too.
_SUFFIX = re.compile(
    r"[.](avs|bdf|cgns|dato|e|ele|ex2|exo|f3grid|fem|h5m|hmf|inp|mdpa|med|mesh|meshb|msh|nas|node"
    r"|post|su2|tec|ugrid|vol|vtk|vtu|wkt|xdmf|xmf)"
)


def needs_meshio(file: Any, fields: dict[str, Any]) -> bool:
    suffix = "" if isinstance(file, bytes) else Path(file).suffix.lower()
    # Programs rely on a PLY's unused vertex counting 1, as it does through meshio; the daemon's
    # readers give it 0.
    counts_vertices = isinstance(fields.get("w0"), str) and fields["w0"] == "count"
    return bool(_SUFFIX.fullmatch(suffix)) or (suffix == ".ply" and counts_vertices)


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
            return meshio.read(path)
    except (Exception, SystemExit) as error:
        reason = " ".join(said.getvalue().split()) if isinstance(error, SystemExit) else repr(error)
        raise InvalidInput(f"meshio cannot read {path}: {reason}") from None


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


def whole_stl(data: bytes) -> bytes:
    """The daemon takes a text without its last line, endsolid, to be cut off. meshio does not."""
    if not re.search(rb"\n\s*endfacet\s*\Z", data[-1024:]) or b"\0" in data:
        return data
    warn("the STL file lacks its last line, endsolid, so it may be cut off")
    return data + b"\nendsolid\n"
