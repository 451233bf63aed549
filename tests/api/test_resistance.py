"""Effective resistances against dense and exact algebra."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from support import complexes as cx
from support import dense
from support.daemon import NPY


def resistances(K, k):
    B = K.B[k + 1].toarray()
    return np.diag(B.T @ dense.pseudoinverse(B * K.w[k + 1] @ B.T) @ B) * (K.w[k + 1] > 0)


def exact_resistances(K, pairs):
    """Of a connected graph, in rational arithmetic, with its last vertex grounded."""
    B, n = K.B[1].toarray().astype(int).astype(object)[:-1], K.sizes[0] - 1
    rows = np.hstack([B * [Fraction(w) for w in K.w[1]] @ B.T, np.eye(n, dtype=int).astype(object)])
    for i in range(n):
        pivot = rows[i] / rows[i, i]
        rows -= np.outer(rows[:, i], pivot)
        rows[i] = pivot
    Z = np.pad(rows[:, n:], (0, 1)).astype(object)
    return np.array([float(Z[a, a] + Z[b, b] - 2 * Z[a, b]) for a, b in pairs])


def ask(hecsd, path, **body):
    return hecsd.call("POST", path + "/resistance", body, NPY).array()


@pytest.mark.parametrize("name", [*cx.SMALL, "solid"])
def test_every_level(hecsd, name):
    rng = cx.random(1)
    K = cx.tetrahedral(20, rng, solid=True) if name == "solid" else cx.SMALL[name](rng)
    K = K.mild(rng).scrambled(rng)
    for k in range(1, len(K.w)):
        K.w[k] *= (rng.random(K.sizes[k]) > 0.03) & (abs(K.B[k]).T @ (K.w[k - 1] == 0) == 0)
    path = hecsd.upload(K)
    for k in range(len(K.w) - 1):
        np.testing.assert_allclose(ask(hecsd, path, k=k), resistances(K, k), rtol=1e-8)
    assert ask(hecsd, path, k=len(K.w) - 1).size == 0


@pytest.mark.parametrize("orders", [4, 8, 12, 30])
def test_wide_weights_are_right_or_refused(hecsd, orders):
    rng = cx.random(orders)
    K = cx.planar(14, 0, rng)
    K.w[0], K.w[1] = (10 ** (orders * rng.random(size)) for size in K.sizes[:2])
    pairs = np.vstack([K.faces(1), [[0, v] for v in range(4, 14)]])
    path, right = hecsd.upload(K), exact_resistances(K, pairs)
    for body in ({}, {"pairs": pairs}):
        reply = hecsd.call("POST", path + "/resistance", body)
        if reply.status == 200 or orders <= 12:
            found = reply.ok()["resistance"]
            np.testing.assert_allclose(found, right[: len(found)], rtol=1e-8)
        else:
            reply.refused(422, code="not_converged")


def test_a_factor_with_a_null_space_spoils_no_answer(hecsd):
    for stream in range(8):
        rng = cx.random(stream)
        K = [cx.torus(6), cx.enriched(24, 70, rng)][stream % 2].mild(rng)
        K.w[2][rng.choice(K.sizes[2], stream // 2)] = 0
        np.testing.assert_allclose(ask(hecsd, hecsd.upload(K), k=1), resistances(K, 1), rtol=1e-8)


def test_a_large_graph_meets_fosters_theorem_and_its_own_pairs(hecsd):
    rng = cx.random(2)
    K = cx.planar(8000, 0, rng).mild(rng)
    path, some = hecsd.form(**K.parts()).path(), rng.choice(K.sizes[1], 20)
    found = ask(hecsd, path)
    assert found @ K.w[1] == pytest.approx(K.sizes[0] - 1, rel=1e-10)
    np.testing.assert_allclose(ask(hecsd, path, pairs=K.faces(1)[some]), found[some], rtol=1e-8)
    for epsilon in (0.3, 0.7):
        errors = np.abs(ask(hecsd, path, epsilon=epsilon) / found - 1)
        assert np.mean(errors <= epsilon) >= 0.99 and errors.max() > epsilon / 2


@pytest.mark.parametrize("k", [0, 1])
def test_projections_follow_their_seed(hecsd, k):
    rng = cx.random(3)
    K = cx.enriched(45, 350, rng).mild(rng)
    path, right = hecsd.upload(K), resistances(K, k)
    first, again, other = (ask(hecsd, path, k=k, epsilon=0.3, seed=seed) for seed in (1, 1, 2))
    assert np.mean(np.abs([first, other] / right - 1) <= 0.3) >= 0.985
    np.testing.assert_allclose(again, first, rtol=1e-3)
    assert np.abs(other / first - 1).mean() > 0.03


def test_projections_see_light_bridges(hecsd):
    rng, clusters = cx.random(4), 150
    links = cx.planar(clusters, 0, rng)
    inside = sp.kron(sp.identity(clusters), cx.closure([range(4)]).B[1])
    K = cx.Complex.of(sp.hstack([sp.kron(links.B[1], np.eye(4, 1)), inside]))
    K.w[1][: links.sizes[1]] = 1e-12
    right = np.concatenate([resistances(links, 0) * 1e12, np.full(6 * clusters, 0.5)])
    found = ask(hecsd, hecsd.upload(K), epsilon=0.3)
    assert np.mean(np.abs(found / right - 1) <= 0.3) >= 0.99


def test_pairs_are_named_by_their_labels(hecsd):
    edges = [["a", "b"], ["b", 7], ["x", "y"], ["y", "z"]]
    path = hecsd.upload({"edges": edges, "w1": [2, 4, 1, 0]}) + "/resistance"
    pairs = [["a", 7], ["b", "b"], ["a", "x"], ["y", "z"], ["y", "x"]]
    found = hecsd.call("POST", path, {"pairs": pairs}).ok()["resistance"]
    assert found == [pytest.approx(0.75), 0, None, None, pytest.approx(1)]
    assert hecsd.call("POST", path, {"pairs": ["a", "b"]}).ok()["resistance"] == [
        pytest.approx(0.5)
    ]
    assert hecsd.call("POST", path, {"pairs": []}).ok()["resistance"] == []
    table = hecsd.call("POST", path, None, {"Accept": "text/csv"}).body.decode()
    assert table.split()[:2] == ["source,target,resistance", '"a","b",0.5']
    assert '"q"' in hecsd.call("POST", path, {"pairs": [["a", "q"]]}).refused(422)
    assert "entry 1" in hecsd.call("POST", path, {"pairs": [["a", "b"], ["a"]]}).refused(400)
    assert "k=0" in hecsd.call("POST", path, {"pairs": [["a", "b"]], "k": 1}).refused()


@pytest.mark.parametrize("body", [{}, {"epsilon": 0.5}, {"pairs": [[0, 9]]}])
def test_a_timeout_is_no_answer(hecsd, body):
    path = hecsd.upload(cx.torus(9)) + "/resistance"
    hecsd.call("POST", path, body).ok()
    hecsd.call("POST", path, body, timeout=1e-9).refused(422, code="timed_out")


def test_fixed_vertices_are_one_ground(hecsd):
    body = {"edges": [["a", "b"], ["x", "y"], ["p", "q"]], "w1": [2, 4, 1], "fixed": [["a"], ["x"]]}
    pairs = [["b", "y"], ["a", "y"], ["a", "x"], ["a", "p"]]
    assert ask(hecsd, hecsd.upload(body), pairs=pairs) == pytest.approx([0.75, 0.25, 0, np.inf])
