"""All resistances of a graph of a million edges, against projections on CHOLMOD and PyAMG."""

import numpy as np
import pyamg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.spatial import Delaunay, cKDTree

from bench.cholmod import Factor
from bench.figures import Figure, timed
from support import complexes as cx
from support.daemon import NPY, Daemon, multipart

EPSILON, PROJECTIONS, AMG_TOL, CHECKED = 0.3, 192, 1e-4, 256

NOTE = f"""\
To ε = {EPSILON}, for which hecsd takes {PROJECTIONS} projections. Its time is for an upload \
and a first request. The peers get the graph in the order of Cuthill and McKee, with one \
vertex grounded. CHOLMOD's time is for its factor and a block of 32 projections, and PyAMG's \
for its hierarchy and 2 solves to {AMG_TOL:g}; these solves are scaled to {PROJECTIONS}. \
"Exact" is a first request without `epsilon`. Of the spatial graph, {CHECKED} edges are \
checked as `pairs`."""


def planar(rng, scale):
    return cx.facets_of(Delaunay(rng.random((round(333400 * scale), 2))).simplices)


def spatial(rng, scale):
    points = rng.random((round(143000 * scale), 3))
    nearest = cKDTree(points).query(points, 13)[1][:, 1:]
    return cx.distinct(np.column_stack([np.repeat(np.arange(len(points)), 12), nearest.ravel()]))


def graph(edges, rng):
    K = cx.from_levels(edges.max() + 1, edges)
    K.w[1] = rng.uniform(0.5, 2, len(edges))
    assert connected_components(K.laplacian("up", 0))[0] == 1
    return K


def ours(K, **fields):
    form = multipart(K.parts())
    with Daemon() as hecsd:
        upload, path = timed(lambda: hecsd.call("POST", "/v1/complexes", *form).path())
        took, reply = timed(lambda: hecsd.call("POST", path + "/resistance", fields, NPY))
    return upload + took, reply.array()


def cholmod(L):
    return Factor(L).solve


def amg(L):
    hierarchy = pyamg.smoothed_aggregation_solver(L)
    return lambda rows: np.array([hierarchy.solve(b, tol=AMG_TOL, accel="cg") for b in rows])


def peer(K, set_up, count, rng):
    order = reverse_cuthill_mckee(K.laplacian("up", 0), symmetric_mode=True)
    B = K.B[1].tocsr()[order[1:]]
    by_vertex = np.argsort(abs(B).T @ np.arange(B.shape[0]))
    across = B.T.tocsr()[by_vertex]
    D = (across.T @ sp.diags(np.sqrt(K.w[1][by_vertex]))).tocsr()

    def project():
        signs = rng.integers(2, size=(D.shape[1], count), dtype=np.int8) * 2 - 1
        differences = across @ solve(np.ascontiguousarray((D @ signs).T)).T
        return np.einsum("ij,ij->i", differences, differences) / count

    building, solve = timed(lambda: set_up((D @ D.T).tocsr()))
    solving, estimates = timed(project)
    assert abs(estimates @ K.w[1][by_vertex] / B.shape[0] - 1) < 0.1, "Foster's theorem"
    return building + solving * (PROJECTIONS / count)


def run(bench):
    columns = ["Graph", "Edges", "hecsd", "Within ε", "Exact", "CHOLMOD", "PyAMG", "Speed-up"]
    add = bench.table("All resistances", columns, NOTE)
    for make in (planar, spatial):
        rng = bench.random()
        K = graph(make(rng, bench.scale), rng)
        took, estimates = ours(K, epsilon=EPSILON)
        some = slice(None) if make is planar else rng.choice(K.sizes[1], CHECKED)
        exactly, exact = (
            ours(K) if make is planar else (None, ours(K, pairs=K.faces(1)[some], tol=1e-4)[1])
        )
        within = Figure(100 * np.mean(np.abs(estimates[some] / exact - 1) <= EPSILON), "%")
        peers = peer(K, cholmod, 32, rng), peer(K, amg, 2, rng)
        add(make.__name__, K.sizes[1], took, within, exactly, *peers, min(peers) / took)
        bench.target(f"Resistance speed-up, {make.__name__}", min(peers) / took, at_least=3)
