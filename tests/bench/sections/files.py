"""Building a complex from a file, against GUDHI and TopoNetX, and from ten times the file."""

import gzip
import io
import itertools

import gudhi
import numpy as np
import toponetx

from bench.figures import fastest, size, timed
from support import complexes as cx
from support.daemon import Daemon, multipart

NOTE = """\
From the bytes of the file to its 2-skeleton. hecsd's time is a whole upload over HTTP, which also \
checks, hashes and stores the boundary matrices. The peers run in this process, after NumPy has \
parsed the file; GUDHI takes whole arrays through `insert_batch`."""

GROWTH = (
    "A triangulated grid as text, its vertices and lines shuffled. Memory is the daemon's peak."
)


def mesh(path):
    """The upload, and a function that parses the same bytes into arrays of simplices."""
    text = path.read_bytes()

    def parse():
        lines = text.splitlines()
        faces = np.loadtxt([line[2:] for line in lines if line.startswith(b"f ")], np.int32) - 1
        return [np.arange(sum(line.startswith(b"v ") for line in lines))[:, None], faces]

    return (text, None), parse


def scholp(nverts, simplices):
    parts = {"nverts": nverts.read_bytes(), "simplices": simplices.read_bytes()}

    def parse():
        sizes, vertices = (
            np.fromstring(gzip.decompress(part), np.int32, sep=" ") for part in parts.values()
        )
        starts = np.cumsum(sizes) - sizes
        return [vertices[starts[sizes == n, None] + np.arange(n)] for n in np.unique(sizes)]

    return multipart(parts), parse


def skeleton(arrays):
    """The same complex, cut down to its faces of three vertices or fewer."""
    for array in arrays:
        width = array.shape[1]
        for corners in itertools.combinations(range(width), min(width, 3)):
            yield array[:, corners]


def with_gudhi(arrays):
    tree = gudhi.SimplexTree()
    for faces in skeleton(arrays):
        tree.insert_batch(faces.T, np.zeros(len(faces)))
    return tree


def with_toponetx(arrays):
    faces = {face for array in skeleton(arrays) for face in map(tuple, np.sort(array).tolist())}
    return toponetx.SimplicialComplex(faces)


def upload(request):
    """The best time, the sizes, and the memory that the first upload took."""
    with Daemon() as hecsd:
        before, seen = hecsd.peak_bytes(), []

        def once():
            took, reply = timed(lambda: hecsd.call("POST", "/v1/complexes", *request))
            seen.append((reply.ok()["sizes"], size(hecsd.peak_bytes() - before)))
            assert hecsd.call("DELETE", reply.path()).status == 204
            return took

        return fastest(once, within=3), *seen[0]


def compare(bench, add, name, request, parse):
    took, sizes, _ = upload(request)
    parsing, arrays = fastest(lambda: timed(parse)[0]), parse()
    simplex_tree = fastest(lambda: timed(lambda: with_gudhi(arrays))[0], within=3)
    slow, built = timed(lambda: with_toponetx(arrays))
    assert list(built.shape) == sizes and with_gudhi(arrays).num_simplices() == sum(sizes)
    add(name, f"{sum(sizes):,}", took, parsing, simplex_tree, slow)
    bench.target(f"Reading {name}, against GUDHI", (parsing + simplex_tree) / took, at_least=1)
    bench.target(f"Reading {name}, against TopoNetX", (parsing + slow) / took, at_least=20)


def grid(rng, triangles):
    side = int(np.sqrt(triangles / 2)) + 1
    faces = cx.grid_triangles(rng.permutation(side * side).reshape(side, side))
    text = io.BytesIO()
    np.savetxt(text, rng.permutation(faces), "%6d")
    return text.getvalue()


def run(bench):
    columns = ["File", "Simplices", "hecsd", "NumPy parses", "then GUDHI", "or TopoNetX"]
    if {"ubuntu", "bunny"} & set(bench.names):
        add = bench.table("Reading files", columns, NOTE)
    ubuntu = [f"tags-ask-ubuntu-{part}.txt.gz" for part in ("nverts", "simplices")]
    for name, reader, files in (
        ("ubuntu", scholp, ubuntu),
        ("bunny", mesh, ["stanford-bunny.obj"]),
    ):
        if name in bench.names:
            compare(bench, add, name, *reader(*map(bench.file, files)))

    add = bench.table("Ten times the file", ["File", "Triangles", "Upload", "Memory"], GROWTH)
    costs = []
    for triangles in (1e5, 1e6):
        text = grid(bench.random(), triangles * bench.scale)
        took, sizes, memory = upload((text, None))
        costs.append((took, memory))
        add(size(len(text)), f"{sizes[2]:,}", took, memory)
    for what, small, large in zip(("time", "memory"), *costs, strict=True):
        if small.value > 0:
            bench.target(f"Ten times the file, {what}", large / small, at_most=15)
