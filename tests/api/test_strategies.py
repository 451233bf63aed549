"""The multilevel preconditioner, the two strategies, and what a miss says."""

import json
import re
from typing import get_args

import numpy as np
import pytest
import scipy.sparse as sp

from hecs._options import Preconditioner
from support import ROOT, cases, dense
from support import complexes as cx
from support.daemon import multipart


def upload(hecsd, K):
    return hecsd.call("POST", "/v1/complexes", *multipart(K.parts())).path()


def test_openapi_and_python_list_the_daemons_preconditioners(hecsd):
    ask = {"rhs": [1, 2, 3], "preconditioner": "other"}
    detail = hecsd.call("POST", hecsd.upload(cx.HOLLOW) + "/solve", ask).json()["detail"]
    names = re.search(r"\(of: (.*)\)", detail)[1].split(", ")
    schemas = json.loads((ROOT / "proto/openapi.json").read_text())["components"]["schemas"]
    assert names == schemas["preconditioner"]["enum"] == list(get_args(Preconditioner))


@pytest.mark.parametrize("k, shift", [(0, 0), (1, 0), (1, 0.01), (2, 0.01)])
def test_multilevel_steps_hardly_grow_where_jacobis_do(hecsd, k, shift):
    steps = {"multilevel": [], "jacobi": []}
    for vertices in (300, 4000):
        rng = cx.random(900 + vertices)
        K = cx.tetrahedral(vertices, rng, solid=True).mild(rng)
        A = K.laplacian("up", k) + shift * sp.identity(K.sizes[k])
        rhs, path = A @ rng.normal(size=K.sizes[k]), upload(hecsd, K) + "/solve"
        for name, counts in steps.items():
            ask = {"rhs": rhs, "k": k, "operator": "up", "shift": shift, "preconditioner": name}
            answer = hecsd.call("POST", path, ask | {"min_norm": False}).ok()
            assert np.linalg.norm(rhs - A @ answer["x"]) <= 1.01e-8 * np.linalg.norm(rhs)
            counts.append(answer["stats"]["iterations"])
    small, large = steps["multilevel"]
    assert large <= min(1.6 * small, steps["jacobi"][1] / 4), steps


def test_shifts_share_one_hierarchy(hecsd):
    K = cx.tetrahedral(200, cx.random(910))
    path = upload(hecsd, K)
    for shift in (0.1, 0.2, 0.3):
        ask = {"operator": "up", "shift": shift, "preconditioner": "multilevel"}
        kinds = [
            each["kind"] for each in hecsd.call("POST", path + "/prepare", ask).ok()["factors"]
        ]
    assert (kinds.count("hierarchy"), kinds.count("multilevel")) == (1, 3)


def test_a_large_shift_is_solved_as_a_whole_without_topology(hecsd):
    rng = cx.random(920)
    K = cx.enriched(1500, 60000, rng).mild(rng)
    A = K.laplacian() + 50 * sp.identity(K.sizes[1])
    rhs, path = rng.normal(size=(20, K.sizes[1])), upload(hecsd, K)
    answer = hecsd.call("POST", path + "/solve", {"rhs": rhs, "shift": 50}).ok()
    assert (cases.norms(rhs - answer["x"] @ A) <= 1.01e-8 * cases.norms(rhs)).all()
    assert [stage["name"] for stage in answer["stats"][0]["stages"]] == ["whole"]
    assert "cocycles" not in {each["kind"] for each in hecsd.call("GET", path).ok()["factors"]}


def test_many_holes_are_projected_without_their_cocycles(hecsd):
    """Groups of four with popular members: most cycles stay open, and their cocycles are long."""
    rng = cx.random(930)
    groups = [sorted(set(g)) for g in (rng.random((5000, 4)) ** 2 * 1500).astype(int).tolist()]
    path = hecsd.upload(groups)
    parts = [hecsd.call("GET", path + "/boundary", k=k).ok() for k in (1, 2)]
    B1, B2 = (sp.coo_matrix((B["data"], (B["row"], B["col"])), B["shape"]) for B in parts)
    L = (B1.T @ B1 + B2 @ B2.T).astype(float)
    x = L @ rng.normal(size=B1.shape[1])  # in the range, and so of least norm
    found = hecsd.call("POST", path + "/solve", {"rhs": L @ x}).ok()["x"]
    assert np.linalg.norm(found - x) <= 1e-4 * np.linalg.norm(x)
    factors = hecsd.call("GET", path).ok()["factors"]
    assert ("cocycles", 1) not in {(each["kind"], each["k"]) for each in factors}


def test_a_miss_names_a_tolerance_that_is_then_met(hecsd):
    K = cx.torus()
    path, rhs = hecsd.upload(K) + "/solve", cx.random(940).normal(size=K.sizes[1])
    ask = {"rhs": rhs, "shift": 1e-13}
    detail = hecsd.call("POST", path, ask).refused(422, code="not_converged")
    assert "rounding" in detail
    tol = float(re.search(r"meets tol=([\d.e+-]+)", detail)[1])
    assert hecsd.call("POST", path, ask | {"tol": 3 * tol}).ok()["stats"]["residual"] > 1e-8

    ask = {"rhs": rhs, "operator": "up", "preconditioner": "none"}
    assert "max_iterations" in hecsd.call("POST", path, ask | {"max_iterations": 2}).refused(422)
    dense.check_solution(K.laplacian("up"), rhs, hecsd.call("POST", path, ask).ok()["x"])


@pytest.mark.parametrize(
    "body, ask, x",
    [
        (
            {"edges": [[0, 1], [2, 3]], "w1": [1e12, 1e-12]},
            {"rhs": [0, 0, 1, -1]},
            [0, 0, 5e11, -5e11],
        ),
        ({"edges": [[0, 1], [1, 2], [0, 2]]}, {"rhs": [1, 1, 1], "shift": 1e-24}, [1e24] * 3),
        ({"edges": [[0, 1]]}, {"rhs": [2, 2], "shift": 1, "tol": 1e-15}, [2, 2]),
    ],
)
def test_an_accurate_answer_is_not_refused_for_the_size_of_its_terms(hecsd, body, ask, x):
    found = hecsd.call("POST", hecsd.upload(body) + "/solve", ask | {"k": 0}).ok()["x"]
    assert found == pytest.approx(x, rel=1e-8)
