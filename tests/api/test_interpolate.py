"""interpolate against dense algebra."""

import numpy as np
import pytest

from support import complexes as cx
from support import dense
from support.daemon import NPY, multipart, npy

SQUARE = {"edges": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]]}


def check(K, body, x):
    k, rows, values = body.get("k", 1), np.array(body["rows"], int), np.atleast_2d(body["values"])
    A = K.laplacian(body.get("operator", "hodge"), k).toarray()
    A += body.get("shift", 0) * np.eye(len(A))
    x, free = np.atleast_2d(x), np.setdiff1d(np.arange(len(A)), rows)
    values = values * (K.w[k][rows] > 0)
    assert (x[:, rows] == values).all()
    root = np.sqrt(K.w[k]) if body.get("scaling") == "cochain" else np.ones(len(A))
    b = (root * body.get("rhs", 0) - (root[rows] * values) @ A[rows])[:, free]
    dense.check_solution(A[np.ix_(free, free)], b, (root * x)[:, free], 2e-8)


@pytest.mark.parametrize("name", [*cx.SMALL, "solid"])
def test_every_level_operator_and_shift(hecsd, name):
    rng = cx.random(1)
    K = cx.tetrahedral(20, rng, solid=True) if name == "solid" else cx.SMALL[name](rng)
    K = K.mild(rng).scrambled(rng)
    path = hecsd.upload(K)
    for k, size in enumerate(K.sizes):
        for operator, shift in [("hodge", 0), ("up", 0), ("down", 0), ("hodge", 1e-3), ("up", 2)]:
            rows = rng.permutation(size)[: rng.choice([1, size // 4, size // 2])]
            body = {"k": k, "operator": operator, "shift": shift, "rows": rows}
            body |= {"values": rng.normal(size=(2, len(rows))), "rhs": rng.normal(size=(2, size))}
            body["scaling"] = rng.choice(["symmetric", "cochain"])
            check(K, body, hecsd.call("POST", path + "/interpolate", body).ok()["x"])


@pytest.mark.parametrize("method", ["auto", "cg", "direct"])
@pytest.mark.parametrize("known", [0, 3, 60])
def test_more_holes_than_known_values(hecsd, method, known):
    rng = cx.random(2)
    K = cx.enriched(90, 130, rng).mild(rng)
    K.w[1][rng.choice(K.sizes[1], 5)] = 0
    K.w[2] *= abs(K.B[2]).T @ (K.w[1] == 0) == 0
    path, rows = hecsd.upload(K), rng.permutation(K.sizes[1])[:known]
    assert dense.betti(K)[1] > 60
    for more in ({}, {"rhs": rng.normal(size=K.sizes[1])}, {"x0": rng.normal(size=K.sizes[1])}):
        body = {"rows": rows, "values": rng.normal(size=known), "method": method} | more
        answer = hecsd.call("POST", path + "/interpolate", body).ok()
        check(K, body, answer["x"])
        assert (answer["stats"]["unsolvable"] > 0.01) == ("rhs" in more)


def test_wide_weights_are_right_or_refused(hecsd):
    rng, answered = cx.random(3), 0
    for trial in range(12):
        K = cx.planar(40, trial % 3 * 4, rng)
        K.w = [10 ** rng.uniform(-1.2, 1.2, size) for size in K.sizes]
        rows = rng.permutation(K.sizes[1])[: 20 if trial % 2 else 4]
        body = {"rows": rows, "values": rng.normal(size=len(rows))}
        body["rhs"] = rng.normal(size=K.sizes[1]) * (trial < 6)
        reply = hecsd.call("POST", hecsd.upload(K) + "/interpolate", body)
        answered += reply.status == 200
        if reply.status == 200:
            check(K, body, reply.json()["x"])
        else:
            reply.refused(422, code="not_converged")
    assert answered >= 10


def test_a_nearly_open_hole_is_not_taken_for_an_open_one(hecsd):
    K = cx.planar(30, 5, cx.random(4))
    K.w[2][7] = 1e-20
    body = {"rows": [0], "values": [1], "rhs": K.B[2][:, [7]].toarray().ravel()}
    hecsd.call("POST", hecsd.upload(K) + "/interpolate", body).refused(422, code="not_converged")


def test_a_table_names_some_edges(hecsd):
    path = hecsd.upload(SQUARE) + "/interpolate"
    answer = hecsd.call("POST", path, b"from,to,monday,tuesday\nc,b,-5,2\n").ok()
    np.testing.assert_allclose(answer["x"], [[5] * 4, [-2] * 4])
    twice = b"source,target,value\nb,c,3\nc,b,1\n"
    assert "line 2" in hecsd.call("POST", path, twice).refused(422)
    table = hecsd.call("POST", path, twice, {"Accept": "text/csv"}, repeats="sum").body.decode()
    assert [round(float(line.split(",")[2]), 6) for line in table.split()[1:]] == [2] * 4
    assert '"z"' in hecsd.call("POST", path, b"source,target,value\na,z,1\n").refused(422)
    heights = hecsd.call("POST", path, b"vertex,value\na,0\nc,4\n", k=0).ok()["x"]
    assert heights == pytest.approx([0, 2, 4, 2])


def test_files_and_one_right_hand_side_for_all(hecsd):
    parts = {"rows": b"0,2", "values": npy([[0.0, 1, 2], [4, 1, 0]]), "rhs": b"0\n2\n0\n0\n"}
    body, headers = multipart(parts)
    x = hecsd.call("POST", hecsd.upload(SQUARE) + "/interpolate", body, headers | NPY, k=0).array()
    np.testing.assert_allclose(x, [[0, 1, 2], [3, 2, 2], [4, 1, 0], [2, 1, 1]])


@pytest.mark.parametrize(
    "body, named",
    [
        ({"rows": [1, 1], "values": [1, 2]}, "rows[1] names row 1 a second time"),
        ({"rows": [4], "values": [1]}, "rows[0] is 4"),
        ({"rows": [-1], "values": [1]}, "rows[0] is -1"),
        ({"rows": [0.5], "values": [1]}, "rows: entry 0"),
        ({"rows": [0, 1], "values": [1, 2, 3]}, "one for each of `rows`"),
        ({"values": [1, 2, 3, 4]}, "`rows` is missing"),
        ({"rows": [0]}, "`values` is missing"),
        ({"rows": [0], "values": [1], "rhs": [[0] * 4] * 2}, "rhs holds 2"),
    ],
)
def test_refusals_name_their_cause(hecsd, body, named):
    assert named in hecsd.call("POST", hecsd.upload(SQUARE) + "/interpolate", body).refused()


def test_what_is_not_done_as_asked_is_said(hecsd):
    path = hecsd.upload(SQUARE | {"w1": [1, 0, 1, 1]}) + "/interpolate"
    answer = hecsd.call("POST", path, {"rows": [1], "values": [3]}).ok()
    assert answer["x"] == [0] * 4 and "row 1" in answer["warnings"][0]
    path, body = (
        hecsd.upload(cx.torus(9)) + "/interpolate",
        {"rows": [0, 9, 20], "values": [1, 2, 3]},
    )
    assert "jacobi" in hecsd.call("POST", path, body, preconditioner="hecs").ok()["warnings"][0]
    stopped = hecsd.call("POST", path, body, method="cg", max_iterations=2, history=True)
    assert "max_iterations" in stopped.refused(422, code="not_converged")
    assert stopped.json()["x"][9] == 2 and stopped.json()["stats"]["history"]
    hecsd.call("POST", path, body, timeout=1e-9).refused(422, code="timed_out")
