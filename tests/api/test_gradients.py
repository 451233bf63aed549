"""Gradients of solutions and eigenvalues, against central differences of dense answers."""

import copy
import itertools

import numpy as np
import pytest

from support import complexes as cx
from support import dense

OPERATORS, STEP = ["hodge", "up", "down"], 1e-5
RULES = {"min": np.min, "product": np.prod}


def with_holes(rng):
    """Tetrahedra, less all but two, and less some triangles, which leaves holes."""
    K = cx.tetrahedral(10, rng, solid=True)
    solid = K.B[3][:, :2]
    free = np.flatnonzero(abs(solid).sum(axis=1).A1 == 0)
    kept = np.delete(np.arange(K.sizes[2]), free[::2])
    return cx.Complex.of(K.B[1], K.B[2][:, kept], solid.tocsr()[kept]).mild(rng)


def solution(K, rhs, k=1, operator="hodge", shift=0, scaling="symmetric"):
    A = K.laplacian(operator, k).toarray() + shift * np.eye(K.sizes[k])
    root = np.sqrt(K.w[k]) if scaling == "cochain" else np.ones(K.sizes[k])
    x = (root * rhs) @ dense.pseudoinverse(A)
    return np.divide(x, root, out=np.zeros_like(x), where=root > 0)


def check_slopes(K, function, answer, rng, levels=None):
    """Along a random direction on each level, which leaves a weight of 0 as it is."""
    for k in levels or range(len(K.w)):
        direction, ends = rng.normal(size=K.sizes[k]) * K.w[k], []
        for step in (STEP, -STEP):
            moved = copy.deepcopy(K)
            moved.w[k] += step * direction
            ends.append(function(moved))
        expected = (ends[0] - ends[1]) / (2 * STEP)
        found = np.array(answer[f"d_w{k}"]) @ direction
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6, err_msg=f"w{k}")


def ask(hecsd, path, route, **fields):
    return hecsd.call("POST", f"{path}/{route}", {"tol": 1e-11, **fields}).ok()


@pytest.mark.parametrize("k", range(4))
@pytest.mark.parametrize("operator", OPERATORS)
def test_the_gradient_of_a_solve(hecsd, k, operator):
    rng = cx.random(1)
    K = cx.planar(16, 3, rng).mild(rng) if (k, operator) == (1, "hodge") else with_holes(rng)
    path = hecsd.upload(K)
    for shift, scaling in itertools.product([0, 0.3], ["symmetric", "cochain"]):
        options = {"k": k, "operator": operator, "shift": shift, "scaling": scaling}
        rhs, cotangent = rng.normal(size=(2, 2, K.sizes[k]))
        answer = ask(hecsd, path, "vjp", rhs=rhs, cotangent=cotangent, **options)

        def loss(moved, rhs=rhs, cotangent=cotangent, options=options):
            return np.sum(cotangent * solution(moved, rhs, **options))

        check_slopes(K, loss, answer, rng)
        matrix = solution(K, np.eye(K.sizes[k]), **options)
        np.testing.assert_allclose(answer["d_rhs"], cotangent @ matrix.T, atol=1e-7)


@pytest.mark.parametrize("scaling", ["symmetric", "cochain"])
@pytest.mark.parametrize("shift", [0, 0.3])
def test_many_vectors_with_guesses_and_removed_rows(hecsd, shift, scaling):
    rng = cx.random(2)
    K = cx.planar(16, 2, rng)
    path, options = hecsd.upload(K), {"shift": shift, "scaling": scaling}
    K.mild(rng).w[1][:3] = 0
    K.w[2] *= K.w[1][K.faces()].all(axis=1)
    rhs, cotangent = rng.normal(size=(2, 35, K.sizes[1]))
    x0 = solution(K, rhs, **options)
    x0[::2] = rng.normal(size=K.sizes[1])
    given = {f"w{k}": weights for k, weights in enumerate(K.w)}
    answer = ask(hecsd, path, "vjp", rhs=rhs, cotangent=cotangent, x0=x0, **options, **given)
    check_slopes(K, lambda moved: np.sum(cotangent * solution(moved, rhs, **options)), answer, rng)
    matrix = solution(K, np.eye(K.sizes[1]), **options)
    np.testing.assert_allclose(answer["d_rhs"], cotangent @ matrix.T, atol=1e-7)
    for k in (1, 2):
        assert not np.array(answer[f"d_w{k}"])[K.w[k] == 0].any()


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_passes_its_gradient_to_the_faces(hecsd, rule):
    rng = cx.random(3)
    K = with_holes(rng)
    path = hecsd.upload(K.json() | {"w2": rule, "w3": rule})
    rhs, cotangent = rng.normal(size=(2, K.sizes[2]))

    def ruled(moved):
        for k in (2, 3):
            moved.w[k] = RULES[rule](moved.w[k - 1][moved.faces(k)], axis=1)
        return moved

    answer = ask(hecsd, path, "vjp", rhs=rhs, cotangent=cotangent, k=2)
    check_slopes(K, lambda moved: cotangent @ solution(ruled(moved), rhs, 2), answer, rng, [0, 1])
    answer = ask(hecsd, path, "spectrum", count=2, k=2, gradients=True)
    check_slopes(
        K, lambda moved: dense.eigen(ruled(moved).laplacian(k=2))[0][:2], answer, rng, [0, 1]
    )


def test_faces_that_tie_for_a_minimum_share_its_gradient(hecsd):
    path = hecsd.upload(cx.FILLED | {"w1": [1, 1, 2], "w2": "min"})
    ruled, free = (
        ask(hecsd, path, "spectrum", operator="up", gradients=True, **more)
        for more in ({}, {"w2": 1})
    )
    assert free["d_w2"] == ruled["d_w2"] == [[pytest.approx(2.5)]]
    assert np.subtract(ruled["d_w1"], free["d_w1"])[0] == pytest.approx([1.25, 1.25, 0])


def test_what_has_no_gradient_is_refused(hecsd):
    path, both = hecsd.upload(cx.FILLED) + "/vjp", {"rhs": cx.LOOP, "cotangent": cx.LOOP}
    assert "min_norm" in hecsd.call("POST", path, both, min_norm=False).refused(400)
    assert "cotangent" in hecsd.call("POST", path, cx.LOOP).refused(code="missing_field")
    assert "2 vectors" in hecsd.call("POST", path, both | {"cotangent": [cx.LOOP] * 2}).refused()


def test_a_missed_tolerance_is_no_200(hecsd):
    rng = cx.random(4)
    K = cx.enriched(25, 150, rng).mild(rng)
    rhs, cotangent = rng.normal(size=(2, K.sizes[1]))
    path, body = hecsd.upload(K) + "/vjp", {"rhs": rhs, "cotangent": cotangent, "shift": 0.1}
    short = {"preconditioner": "none", "max_iterations": 1}
    hecsd.call("POST", path, body, **short).refused(422, code="not_converged")
    hecsd.call("POST", path, body, timeout=1e-9).refused(422, code="timed_out")
    assert not hecsd.call("POST", path, body, best_effort=True, **short).ok()["stats"]["converged"]


@pytest.mark.parametrize("k", range(3))
@pytest.mark.parametrize("operator", OPERATORS)
def test_the_gradients_of_eigenvalues(hecsd, k, operator):
    rng = cx.random(5)
    K = with_holes(rng)
    path = hecsd.upload(K)
    for which, scaling, ends in (
        ("smallest", "cochain", slice(2)),
        ("largest", "symmetric", slice(-2, None)),
    ):
        options = {"k": k, "operator": operator, "which": which, "scaling": scaling}
        answer = ask(hecsd, path, "spectrum", count=2, gradients=True, **options)
        assert "vectors" not in answer
        if (k, operator) == (0, "down"):
            assert answer["d_w1"] == []
            continue

        def values(moved, ends=ends):
            return dense.eigen(moved.laplacian(operator, k))[0][ends]

        check_slopes(K, values, answer, rng)


def test_the_copies_of_an_eigenvalue_get_the_gradient_of_their_mean(hecsd):
    K = cx.closure([(i, (i + 1) % 7) for i in range(7)], 1)
    answer = ask(hecsd, hecsd.upload(K), "spectrum", k=0, count=5, kernel=True, gradients=True)

    def means(moved):
        pairs = dense.eigen(moved.laplacian(k=0))[0][:4].reshape(2, 2)
        return np.r_[0, pairs.mean(axis=1).repeat(2)]

    check_slopes(K, means, answer, cx.random(6), [0, 1])


def test_a_fixed_edge_has_a_gradient_only_through_a_rule(hecsd):
    rng = cx.random(7)
    K = cx.planar(16, 0, rng).mild(rng)
    rim = abs(K.B[2]) @ np.ones(K.sizes[2]) == 1
    free = [abs(K.B[1]) @ rim == 0, ~rim, np.ones(K.sizes[2], bool)]
    rhs, cotangent = rng.normal(size=(2, K.sizes[1]))

    def loss(moved):
        moved.w[2] = moved.w[1][K.faces()].prod(axis=1)
        inner = cx.Complex.of(*(K.B[k].tocsr()[free[k - 1]][:, free[k]] for k in (1, 2)))
        inner.w = [weights[rows] for weights, rows in zip(moved.w, free, strict=True)]
        return cotangent[~rim] @ solution(inner, rhs[~rim], shift=0.3)

    path = hecsd.upload(K.json() | {"fixed": "boundary", "w1": 1, "w2": "product"})
    answer = ask(hecsd, path, "vjp", rhs=rhs, cotangent=cotangent, shift=0.3, w1=K.w[1])
    check_slopes(K, loss, answer, rng, [0, 1])
    assert not np.array(answer["d_rhs"])[rim].any()
