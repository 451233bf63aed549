"""No wrong 200 and no needless 422 on random complexes. `python -m truth` runs it alone."""

import os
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
    assert accepted >= 50
