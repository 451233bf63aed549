"""Cycles and the harmonic vectors that are dual to them, against dense algebra."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import Delaunay

from support import complexes as cx
from support import dense


def cycles(hecsd, path, size, **options):
    """As the columns of a sparse matrix, and their lengths."""
    found = hecsd.call("GET", path + "/cycles", **options).ok()["cycles"]
    rows, values = ([x for c in found for x in c[name]] for name in ("rows", "coefficients"))
    starts = np.cumsum([0] + [len(cycle["rows"]) for cycle in found])
    assert all(type(value) is int and value != 0 for value in values)
    C = sp.csc_matrix((values, rows, starts), (size, len(found)), float)
    return C, np.array([cycle["length"] for cycle in found])


def classes(K, k):
    """Rows whose product with a cycle is its homology class."""
    present = np.flatnonzero(K.w[k])
    values, vectors = np.linalg.eigh(
        unweighted(K).laplacian("hodge", k)[present][:, present].toarray()
    )
    H = np.zeros((np.count_nonzero(values < 1e-9), K.sizes[k]))
    H[:, present] = vectors[:, values < 1e-9].T
    return H


def unweighted(K):
    return cx.Complex(K.B, [np.sign(weights) for weights in K.w])


def check_basis(K, k, C):
    H = classes(K, k)
    assert not (K.B[k] @ C).count_nonzero() and not C[K.w[k] == 0].count_nonzero()
    assert C.shape[1] == len(H) == (np.linalg.matrix_rank(H @ C, 1e-8) if len(H) else 0)


def check_duals(hecsd, path, K, k, C):
    H = hecsd.call("GET", path + "/harmonic", k=k, basis="cycles", scaling="cochain").ok()[
        "vectors"
    ]
    H = np.reshape(H, (C.shape[1], K.sizes[k])).T
    np.testing.assert_allclose(C.T @ H, np.eye(C.shape[1]), atol=1e-7)
    L, V = K.laplacian("hodge", k), np.sqrt(K.w[k])[:, None] * H
    assert (
        np.linalg.norm(L @ V, axis=0) <= 1e-8 * sp.linalg.norm(L) * np.linalg.norm(V, axis=0)
    ).all()
    return H


def least_total(K, lengths):
    """Greedily among Horton's cycles: two shortest paths from a vertex, and an edge."""
    H, ends = classes(K, 1), K.faces(1)
    graph = sp.csr_matrix((lengths, tuple(ends.T)), (K.sizes[0],) * 2)
    distance, before = shortest_path(graph, directed=False, return_predecessors=True)
    step = {(a, b): H[:, e] for e, (a, b) in enumerate(ends)}
    step |= {(b, a): -value for (a, b), value in step.items()}
    candidates = []
    for root in range(K.sizes[0]):
        sums = np.zeros((K.sizes[0], len(H)))
        for v in np.argsort(distance[root])[1:]:
            sums[v] = sums[before[root, v]] + step[before[root, v], v]
        periods = sums[ends[:, 0]] + H.T - sums[ends[:, 1]]
        walks = distance[root, ends].sum(axis=1) + lengths
        candidates += [
            (walks[e], periods[e]) for e in np.flatnonzero(np.abs(periods).max(1) > 1e-8)
        ]
    basis, total = np.zeros((0, len(H))), 0
    for length, period in sorted(candidates, key=lambda candidate: candidate[0]):
        rest = period - basis.T @ (basis @ period)
        if np.linalg.norm(rest) > 1e-7:
            basis, total = np.vstack([basis, rest / np.linalg.norm(rest)]), total + length
    return total


@pytest.mark.parametrize("name", [*cx.SMALL, "solid"])
def test_every_level_has_a_basis_and_its_duals(hecsd, name):
    rng = cx.random(1)
    K = cx.tetrahedral(25, rng, solid=True) if name == "solid" else cx.SMALL[name](rng)
    K = K.scrambled(rng)
    for removed in (0, 0.1):
        K.w = [10 ** rng.uniform(-2, 2, size) for size in K.sizes]
        for k in range(1, len(K.w)):
            K.w[k] *= (rng.random(K.sizes[k]) >= removed) & (abs(K.B[k]).T @ (K.w[k - 1] == 0) == 0)
        path = hecsd.upload(K)
        for k in range(len(K.w)):
            C, lengths = cycles(hecsd, path, K.sizes[k], k=k)
            check_basis(K, k, C)
            assert C.shape[1] == dense.betti(K)[k]
            assert lengths.tolist() == sorted(abs(C).sum(axis=0).flat)
            check_duals(hecsd, path, K, k, C)


@pytest.mark.parametrize("name", ["sparse", "planar", "torus", "klein_bottle"])
def test_a_small_complex_gets_the_least_total(hecsd, name):
    rng = cx.random(2)
    K = cx.SMALL[name](rng)
    points = rng.normal(size=(K.sizes[0], 3)) * 1e-5
    euclidean = np.linalg.norm(K.B[1].T @ points, axis=1)
    for body, lengths in (({}, np.ones(K.sizes[1])), ({"points": points}, euclidean)):
        path = hecsd.upload(K.json() | body)
        C, found = cycles(hecsd, path, K.sizes[1])
        check_basis(K, 1, C)
        np.testing.assert_allclose(abs(C).T @ lengths, found)
        assert found.sum() == pytest.approx(least_total(K, lengths))
        first = cycles(hecsd, path, K.sizes[1], count=2)[0]
        assert (first != C[:, :2]).nnz == 0
        H = check_duals(hecsd, path, K, 1, C)
        one = hecsd.call("GET", path + "/harmonic", basis="cycles", count=1).ok()["vectors"]
        np.testing.assert_allclose(one, H.T[:1], atol=1e-7)


def test_a_large_torus_with_many_holes(hecsd):
    rng, (n, m), holes = cx.random(3), (60, 90), 1000
    triangles = cx.distinct(
        cx.grid_triangles(np.pad(rng.permutation(n * m).reshape(n, m), (0, 1), "wrap"))
    )
    kept = np.delete(triangles, rng.choice(len(triangles), holes, replace=False), axis=0)
    K = cx.from_levels(n * m, cx.facets_of(triangles), kept)
    path = hecsd.form(**K.parts()).path()
    C, lengths = cycles(hecsd, path, K.sizes[1])
    assert not (K.B[1] @ C).count_nonzero() and lengths[:-2].tolist() == [3] * (holes - 1)
    assert n <= lengths[-2] <= 1.3 * n and m <= lengths[-1] <= 1.3 * m
    H = hecsd.call("GET", path + "/harmonic", basis="cycles", count=3).ok()["vectors"]
    np.testing.assert_allclose(H @ C, np.eye(3, holes + 1), atol=1e-7)


def test_edges_are_listed_in_their_order_round_the_cycle(hecsd):
    edges = np.array([[3, 1], [0, 4], [2, 1], [3, 4], [0, 2]])
    (cycle,) = hecsd.call("GET", hecsd.upload({"edges": edges}) + "/cycles").ok()["cycles"]
    steps = [
        edges[row, ::sign]
        for row, sign in zip(*map(cycle.get, ("rows", "coefficients")), strict=True)
    ]
    assert [head for _, head in steps] == [tail for tail, _ in steps[1:] + steps[:1]]


def test_the_cycles_of_tetrahedra_are_their_surfaces(hecsd):
    K = cx.tetrahedral(60, cx.random(4))
    C, lengths = cycles(hecsd, hecsd.upload(K), K.sizes[2], k=2)
    check_basis(K, 2, C)
    assert lengths.sum() <= 1.05 * 4 * len(lengths)


@pytest.mark.parametrize("with_points", [False, True])
def test_cycles_hug_the_voids_of_a_solid(hecsd, with_points):
    points = cx.random(5).random((500, 3)) * [2, 1, 1]
    cells = cx.distinct(Delaunay(points).simplices)
    middles = points[cells].mean(axis=1)
    voids = [np.linalg.norm(middles - [x, 0.5, 0.5], axis=1) < 0.25 for x in (0.5, 1.5)]
    triangles = cx.facets_of(cells)
    whole = cx.from_levels(len(points), cx.facets_of(triangles), triangles, cells)
    whole.w[3] = 1.0 - voids[0] - voids[1]
    whole.w[2] = np.sign(abs(whole.B[3]) @ whole.w[3])
    sides = points[triangles[:, 1:]] - points[triangles[:, :1]]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
    areas = areas if with_points else np.ones(len(areas))
    path = hecsd.upload(whole.json() | ({"points": points} if with_points else {}))
    C, lengths = cycles(hecsd, path, len(triangles), k=2)
    assert not (whole.B[2] @ C).count_nonzero()
    np.testing.assert_allclose(abs(C).T @ areas, lengths)
    B, one = whole.B[3][:, whole.w[3] > 0], sp.identity(len(areas))
    for cycle, length in zip(C.T.toarray(), lengths, strict=True):
        costs = np.concatenate([areas, areas, np.zeros(B.shape[1])])
        bounds = [(0, None)] * 2 * len(areas) + [(None, None)] * B.shape[1]
        least = linprog(costs, A_eq=sp.hstack([one, -one, B]), b_eq=cycle, bounds=bounds).fun
        assert length <= 1.1 * least
    assert lengths.sum() <= 1.1 * sum(areas @ np.sign(abs(whole.B[3]) @ void) for void in voids)


def doubling(stages):
    """Triangles that wrap the loop 0 1 2 twice round 3 4 5, that twice round the next, ..."""
    triangles = []
    for stage, i in itertools.product(range(stages), range(6)):
        outer, inner = 3 * stage + i // 2, 3 * stage + 3
        ring, next_ring = (100 + 6 * stage + j % 6 for j in (i, i + 1))
        triangles += [
            (ring, next_ring, inner + i % 3),
            (next_ring, inner + i % 3, inner + (i + 1) % 3),
        ]
        triangles.append((outer, ring, next_ring))
        if i % 2:
            triangles.append((outer, 3 * stage + (i + 1) // 2 % 3, next_ring))
    return triangles


def test_a_cycle_may_need_a_coefficient_of_two(hecsd):
    K = cx.closure([*doubling(1), (0, 1, 2), (3, 4, 5)])
    path = hecsd.upload(K)
    C, _ = cycles(hecsd, path, K.sizes[2], k=2)
    check_basis(K, 2, C)
    assert sorted(abs(C.data))[-2:] == [1, 2]
    check_duals(hecsd, path, K, 2, C)


@pytest.mark.parametrize("stages", [3, 26])
def test_duals_with_fractions_of_any_size(hecsd, stages):
    K = cx.closure(doubling(stages))
    points = np.random.default_rng(0).normal(size=(K.sizes[0], 3))
    points[:3] *= 1e-3  # so the cycle is the loop that is wrapped most often
    path = hecsd.upload(K.json() | {"points": points})
    C, _ = cycles(hecsd, path, K.sizes[1])
    assert set(K.faces(1)[C.indices].flat) == {0, 1, 2}
    check_duals(hecsd, path, K, 1, C)


def test_polygons_and_parallel_edges(hecsd):
    B1 = [[-1, 0, 0, 1, -1], [1, -1, 0, 0, 1], [0, 1, -1, 0, 0], [0, 0, 1, -1, 0]]
    path = hecsd.upload({"B1": B1, "B2": [1, 1, 1, 1, 0]})
    (cycle,) = hecsd.call("GET", path + "/cycles").ok()["cycles"]
    assert sorted(cycle["rows"]) == [0, 4] and sum(cycle["coefficients"]) == 0


def test_a_timeout_is_no_answer(hecsd):
    path = hecsd.upload(cx.torus(7))
    hecsd.call("GET", path + "/cycles", timeout=1e-9).refused(422, code="timed_out")
    hecsd.call("GET", path + "/harmonic", basis="cycles", timeout=1e-9).refused(code="timed_out")
