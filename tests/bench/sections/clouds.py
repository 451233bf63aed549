"""Complexes from points and their persistent spectra, against GUDHI, scikit-learn and PETLS."""

import importlib.util

import gudhi
import numpy as np
import scipy.linalg
from scipy.spatial import cKDTree
from sklearn.neighbors import NearestNeighbors

from bench.figures import fastest, size, timed
from support import complexes as cx
from support.daemon import Daemon, npy

DEGREE, NEIGHBORS, AXES, COUNT = 14, 10, 50, 6
TORUS, SCALES = "tore3D_1307.off", np.linspace(0.1, 0.16, 11)

BUILDING = f"""\
hecsd's time is a whole upload of a .npy to a new daemon: the search, the triangles, their \
boundaries and filtration, and the id. The Rips complexes are of points in a cube, with about \
{DEGREE} neighbours each, and GUDHI makes a `RipsComplex` and its simplex tree. scikit-learn only \
lists the neighbours of normal points, on every core. Peak memory is the whole process's."""

PERSISTENT = f"""\
From the points to the Betti number and the {COUNT} smallest non-zero eigenvalues on level 1, for \
ten pairs of successive scales. The small cloud is GUDHI's `{TORUS}` if `--data` has it, with \
scales from {SCALES[0]:g} to {SCALES[-1]:g}. The others are random points on the same torus, with \
the scales shrunk to give as many neighbours. The peer is PETLS with its defaults, which works in \
single precision, or without it a Schur complement in SciPy. Both form dense matrices."""


def upload(points, **options):
    """The seconds, the summary and the daemon's peak memory."""
    body = npy(points)
    with Daemon("--max-memory", "10G") as hecsd:  # it stores only what it has room to solve
        took, reply = timed(lambda: hecsd.call("POST", "/v1/complexes", body, **options))
        return took, reply.ok()["sizes"], size(hecsd.peak_bytes())


def building(bench):
    columns = ["Cloud", "Edges", "Triangles", "hecsd", "Peak memory", "Peer", "Speed-up"]
    add, rng = bench.table("Complexes from points", columns, BUILDING), bench.random(60)

    def rips(count, with_peer=False):
        points = rng.random((int(count * bench.scale), 3))
        radius = (DEGREE / len(points) / (4 * np.pi / 3)) ** (1 / 3)
        runs = [upload(points, radius=radius) for _ in range(3)]
        (took, sizes, peak), theirs = min(runs), None
        if with_peer:
            theirs, tree = timed(
                lambda: gudhi.RipsComplex(
                    points=points, max_edge_length=radius
                ).create_simplex_tree(2)
            )
            assert tree.num_simplices() == sum(sizes)
            bench.target("A Rips complex against GUDHI", theirs / took, at_least=3)
        add(
            f"Rips, {len(points):,} points",
            *sizes[1:],
            took,
            peak,
            theirs,
            theirs and theirs / took,
        )
        return took, peak

    figures = [rips(1e4), rips(1e5, with_peer=True), rips(1e6)]
    for smaller, larger, points in zip(figures, figures[1:], ("10,000", "100,000"), strict=False):
        for what, before, after in zip(("Time", "Memory"), smaller, larger, strict=True):
            bench.target(f"{what} at ten times {points} points", after / before, at_most=15)

    points = rng.normal(size=(int(20000 * bench.scale), AXES))
    took, sizes, peak = min(upload(points, neighbors=NEIGHBORS) for _ in range(3))
    search = NearestNeighbors(n_neighbors=NEIGHBORS, n_jobs=-1)
    theirs = fastest(lambda: timed(lambda: search.fit(points).kneighbors_graph())[0], 3, 10)
    assert len(cx.distinct(np.column_stack(search.kneighbors_graph().nonzero()))) == sizes[1]
    add(
        f"{NEIGHBORS} neighbours, {len(points):,} in {AXES}-D",
        *sizes[1:],
        took,
        peak,
        theirs,
        theirs / took,
    )
    bench.target("Neighbours against scikit-learn", theirs / took, at_least=1)


def torus(count, rng):
    """Uniform on the torus with the radii 1 and 0.3."""
    long, short, chance = 2 * np.pi * rng.random((3, 2 * count))
    ring = 1 + 0.3 * np.cos(short)
    points = np.column_stack([ring * np.cos(long), ring * np.sin(long), 0.3 * np.sin(short)])
    return points[chance < 2 * np.pi * ring / 1.3][:count]


def ours(points, pairs):
    body = npy(points)
    with Daemon() as hecsd:

        def work():
            path = hecsd.call("POST", "/v1/complexes", body, radius=pairs.max()).path()
            return path, hecsd.call("POST", path + "/persistent", {"pairs": pairs}).ok()

        took, (path, answer) = timed(work)
        return took, answer, hecsd.call("GET", path).ok()["sizes"], size(hecsd.peak_bytes())


def with_petls(points, pairs):
    import petls

    rips = petls.Rips(points=points, max_dim=2, threshold=pairs.max())
    return [np.sort(rips.spectra(1, a, b)) for a, b in pairs]


def with_scipy(points, pairs):
    K = cx.cliques(len(points), cKDTree(points).query_pairs(pairs.max(), output_type="ndarray"))
    lengths = np.linalg.norm(K.B[1].T @ points, axis=1)
    spectra = []
    for a, b in pairs:
        inside, later = lengths <= a, (lengths > a) & (lengths <= b)
        cofaces = K.B[2][:, lengths[K.faces()].max(axis=1) <= b].tocsr()
        near, far, faces = cofaces[inside], cofaces[later], K.B[1][:, inside]
        across = (near @ far.T).toarray()
        L = (near @ near.T + faces.T @ faces).toarray()
        L -= across @ scipy.linalg.pinvh((far @ far.T).toarray(), atol=1e-9) @ across.T
        spectra.append(scipy.linalg.eigvalsh(L))
    return spectra


def persistent(bench):
    columns = ["Points", "Edges", "Triangles", "hecsd", "Peak memory", "Peer", "Speed-up"]
    add, rng = bench.table("Persistent spectra", columns, PERSISTENT), bench.random(61)
    name, peer = (
        ("PETLS", with_petls) if importlib.util.find_spec("petls") else ("SciPy", with_scipy)
    )

    def pairs_for(points):
        return np.column_stack([SCALES[:-1], SCALES[1:]]) * np.sqrt(1307 / len(points))

    public = bench.file(TORUS)
    points = np.loadtxt(public, skiprows=2) if public else torus(int(1307 * bench.scale**0.5), rng)
    took, answer, sizes, peak = min(
        (ours(points, pairs_for(points)) for _ in range(3)), key=lambda run: run[0]
    )
    theirs, spectra = timed(lambda: peer(points, pairs_for(points)))
    for betti, values, spectrum in zip(answer["betti"], answer["values"], spectra, strict=True):
        np.testing.assert_allclose([0] * betti + values, spectrum[: betti + COUNT], atol=1e-4)
    add(len(points), *sizes[1:], took, peak, theirs, theirs / took)
    bench.target(f"Persistent spectra against {name}", theirs / took, at_least=10)

    figures = []
    for count in (1e4, 1e5):
        points = torus(int(count * bench.scale), rng)
        took, _, sizes, peak = ours(points, pairs_for(points))
        add(len(points), *sizes[1:], took, peak, None, None)
        figures.append((took, peak))
    for what, before, after in zip(("time", "memory"), *figures, strict=True):
        bench.target(f"Persistent {what} at ten times 10,000 points", after / before, at_most=15)


def run(bench):
    building(bench)
    persistent(bench)
