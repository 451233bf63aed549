"""No wrong 200 and no needless 422 on random complexes. `python -m truth` runs it alone."""

import os
import re
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from support import complexes as cx
from truth import draw, judges
from truth.reference import Reference
from truth.trial import RIGHT, Trial

CASES = int(os.environ.get("HECS_TRUTH_CASES", "600"))
ROUTES = ("solve", "decompose", "spectrum", "harmonic", "diffuse", "condition", "sparsify", "betti")
ROUTES += ("filter", "resistance", "interpolate")


def test_every_answer_is_right_or_could_not_be(hecsd):
    with closing(Trial(hecsd, ROUTES)) as trial:
        assert [str(failure) for failure in trial.run_cases(CASES)] == []
    assert all(trial.counts[route, RIGHT] > 0 for route in ROUTES)


def exact_count_below(K, k, value):
    """The eigenvalues of up_k below `value`, by the pivots of B w B^T - value w in fractions."""
    fractions = np.frompyfunc(Fraction, 1, 1)
    kept = K.w[k] > 0
    B = fractions(K.B[k + 1][kept])
    A = B * fractions(K.w[k + 1]) @ B.T - np.diag(Fraction(value) * fractions(K.w[k][kept]))
    negative = 0
    while len(A):
        negative += A[0, 0] < 0
        A = A[1:, 1:] - np.outer(A[1:, 0], A[0, 1:] / A[0, 0])
    return negative


def test_the_reference_agrees_with_exact_counts():
    rng, checked = cx.random(), 0
    while checked < 60:
        K, k = draw.complex_(rng)[1], int(rng.integers(2))
        if len(K.w[k]) > 12:
            continue
        values = K.eigenpairs("up", k)[0]
        nullity = np.count_nonzero(K.w[k]) - len(values)
        for i, value in enumerate(values):
            below, above = (exact_count_below(K, k, value * (1 + side * 1e-12)) for side in (-1, 1))
            assert below <= nullity + i < above
            checked += 1


@pytest.mark.parametrize("route", ["solve", "decompose", "harmonic", "spectrum", "diffuse"])
def test_a_judge_passes_dense_algebra_and_fails_it_once_it_is_spoilt(route):
    hollow = [np.zeros((0, 3)), np.array(cx.HOLLOW["B1"], float), np.zeros((3, 0))]
    K, vector = Reference(hollow, [np.array([1.0, 2, 3])] * 2), np.array([1.0, 2, 4])
    options = {"k": 1, "operator": "hodge", "scaling": "cochain", "tol": 1e-8, "count": 2}
    options |= {"which": "smallest", "min_norm": True, "potentials": True, "times": [1]}
    options |= dict.fromkeys(["rhs", "flow", "signal"], vector)

    def passes(answer):
        return all(error <= limit for _, error, limit in getattr(judges, route)(K, options, answer))

    answer = getattr(judges, route + "_peer")(K, options)
    assert passes(answer)
    for name, array in answer.items():
        assert not np.size(array) or not passes(answer | {name: array + 1e-5}), name


def test_a_flow_on_heavy_and_light_triangles_is_split_to_a_tight_tolerance(hecsd):
    rng, accepted = cx.random(), 0
    edges, triangles, tetrahedra = (matrix.toarray() for matrix in cx.closure([range(7)], 3).B[1:4])
    B = [np.zeros((0, 7)), edges, triangles, tetrahedra, np.zeros((35, 0))]
    for _ in range(60):
        heavy = np.where(rng.random(35) < 0.5, 1e12, 1) * rng.integers(1, 4, 35) / 3
        K = Reference(B, [np.ones(7), np.ones(21), heavy, np.ones(35)])
        path = hecsd.call("POST", "/v1/complexes", draw.upload(K)).path()
        options = {"k": 2, "tol": 3e-12, "scaling": "cochain", "potentials": False}
        options["flow"] = rng.standard_normal(35)
        reply = hecsd.call("POST", path + "/decompose", options)
        if reply.status != 422:
            accepted += 1
            for what, error, limit in judges.decompose(K, options, reply.ok()):
                assert error <= limit, what
    assert accepted == 60


def graph(edges, w0, w1):
    B = np.zeros((len(w0), len(edges)))
    B[np.transpose(edges), np.arange(len(edges))] = [[-1], [1]]
    empty = [np.zeros((len(edges), 0)), np.zeros((0, 0))]
    return Reference([np.zeros((0, len(w0))), B, *empty], [np.array(w0), np.array(w1), np.ones(0)])


def assert_right(hecsd, K, route, options):
    path = hecsd.call("POST", "/v1/complexes", draw.upload(K)).path()
    answer = hecsd.call("POST", f"{path}/{route}", options).ok()
    for what, error, limit in getattr(judges, route)(K, options, answer):
        assert error <= limit, what


def test_a_shift_too_small_to_matter_does_not_spoil_a_heavy_edge(hecsd):
    rng, edges = cx.random(), [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)]
    for _ in range(20):
        K = graph(edges, rng.uniform(0.5, 2, 6), [1, 1, 1, 1, 1e12, 1, 1])
        options = {"k": 0, "operator": "up", "shift": 1e-12, "tol": 1e-6, "min_norm": False}
        rhs = K.factor(1).dense @ (rng.standard_normal(7) / np.sqrt(K.w[1]))
        assert_right(hecsd, K, "solve", options | {"scaling": "symmetric", "rhs": rhs})


def test_a_copotential_is_found_beside_a_light_vertex_on_a_heavy_edge(hecsd):
    rng, path = cx.random(), [(i, i + 1) for i in range(8)]
    for _ in range(20):
        K = graph(path, [1e-12] + [1] * 8, np.array([1e12, 1] * 4) * rng.integers(1, 4, 8) / 3)
        options = {"k": 0, "tol": 1e-6, "scaling": "symmetric", "potentials": True}
        assert_right(hecsd, K, "decompose", options | {"flow": np.eye(9)[8]})


def test_a_decomposition_that_falls_short_says_which_tolerance_it_meets(hecsd):
    path = hecsd.upload({"edges": [[0, 1], [1, 2], [2, 3]], "w1": [1e12, 1e-12, 1e12]})
    ask = {"flow": [0.3, 0.7, 0.9], "potentials": True}
    detail = hecsd.call("POST", path + "/decompose", ask).refused(422)
    assert "potentials=false" in detail
    met = float(re.search(r"meets tol=(\S+);", detail)[1])
    hecsd.call("POST", path + "/decompose", ask | {"tol": met}).ok()
    hecsd.call("POST", path + "/decompose", ask | {"potentials": False}).ok()
