"""From a mesh file to its first 20 Laplace-Beltrami eigenpairs, against libigl and SciPy."""

import io
import tempfile
from pathlib import Path

import igl
import numpy as np
import scipy.sparse.linalg as sla

from bench.figures import size, timed
from support import complexes as cx
from support import geometry
from support.daemon import Daemon

COUNT, ROUNDS, FACES = 20, 5, 70000
NPZ = {"Accept": "application/x-npz"}

NOTE = f"""\
Each side starts from the file and ends with the values and vectors in NumPy. hecsd is a fresh \
daemon, with `weights=delaunay` and the default `tol`. The peer reads the file, drops unused \
vertices and builds the cotangent and mass matrices with libigl, and calls `eigsh` with a shift \
just under 0 and the same `tol`. They take turns, and each has its best of {ROUNDS}."""


def ours(file):
    """The seconds of the upload and of all, the peak memory, and the eigenvalues."""
    ask = {"k": 0, "count": COUNT, "vectors": True, "scaling": "cochain"}
    with Daemon() as hecsd:
        upload, path = timed(
            lambda: hecsd.call(
                "POST", "/v1/complexes", file.read_bytes(), weights="delaunay"
            ).path()
        )
        took, pairs = timed(
            lambda: dict(np.load(io.BytesIO(hecsd.call("POST", path + "/spectrum", ask, NPZ).body)))
        )
        assert len(pairs["vectors"]) == COUNT
        return upload, upload + took, size(hecsd.peak_bytes()), pairs["values"]


def peer(file):
    points, triangles = igl.remove_unreferenced(*igl.read_triangle_mesh(str(file)))[:2]
    L = -igl.cotmatrix(points, triangles)
    M = igl.massmatrix(points, triangles, igl.MASSMATRIX_TYPE_BARYCENTRIC)
    values, _ = sla.eigsh(L, COUNT + 1, M, sigma=-1e-8, tol=1e-8)
    return np.sort(values)[1:]


def write_torus(file, faces, rng):
    """A bumpy torus on a grid that is shaken, so that many edges must be flipped."""
    n = round((faces / 2) ** 0.5)
    u, v = 2 * np.pi / n * (np.mgrid[:n, :n].reshape(2, -1) + rng.uniform(-0.2, 0.2, (2, n * n)))
    tube = 1 + 0.2 * np.sin(3 * u) + 0.1 * np.cos(u + 2 * v)
    ring = (2 + tube * np.cos(v)) * np.exp(1j * u)
    points = np.column_stack([ring.real, ring.imag, tube * np.sin(v)]).round(7)
    triangles = cx.grid_triangles(np.pad(np.arange(n * n).reshape(n, n), (0, 1), "wrap"))
    file.write_bytes(geometry.off(points, triangles.tolist()))
    return len(triangles)


def race(bench, name, file):
    columns = ["Mesh", "hecsd", "Of that, the upload", "libigl and eigsh", "Speed-up", "Apart by"]
    add = bench.table("The first 20 eigenpairs of a surface", columns, NOTE)
    rounds = [(ours(file), timed(lambda: peer(file))) for _ in range(ROUNDS)]
    upload, took, _, values = min((mine for mine, _ in rounds), key=lambda mine: mine[1])
    theirs, expected = min((other for _, other in rounds), key=lambda other: other[0])
    apart = np.abs(values / expected - 1).max()
    assert apart < 0.01 / min(bench.scale, 1), apart
    add(name, took, upload, theirs, theirs / took, f"{apart:.2%}")
    bench.target(f"Surface spectrum speed-up, {name}", theirs / took, at_least=3)


def grow(bench, file):
    columns = ["Faces", "Upload", "Upload and eigenpairs", "Peak memory"]
    add = bench.table("Ten times the faces", columns, "A bumpy torus; the best of three.")
    rows = []
    for times in (1, 10):
        faces = write_torus(file, FACES * bench.scale * times, bench.random())
        rows.append(
            [min(column) for column in zip(*(ours(file)[:3] for _ in range(3)), strict=True)]
        )
        add(faces, *rows[-1])
    for what, before, after in zip(columns[1:], *rows, strict=True):
        bench.target(f"{what} at ten times the faces", after / before, at_most=15)


def run(bench):
    with tempfile.TemporaryDirectory() as folder:
        torus = Path(folder, "torus.off")
        write_torus(torus, FACES * bench.scale, bench.random())
        bunny = bench.file("stanford-bunny.obj")
        race(bench, "bunny" if bunny else "torus", bunny or torus)
        grow(bench, torus)
