"""Points, and the weights that follow from them."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial import Delaunay

from support import complexes as cx
from support import dense, geometry
from support.daemon import NPY, npy, to_json

ALL = "/v1/complexes"
KITE = {"simplices": [[0, 1, 2], [0, 1, 3]], "points": [[0, 0], [4, 0], [2, 0.5], [2, -0.5]]}


def level(hecsd, path, k):
    return hecsd.call("GET", path + "/simplices", k=k).ok()


def weights_of(hecsd, path, top=2):
    levels = [level(hecsd, path, k) for k in range(top + 1)]
    return {
        tuple(sorted(simplex)): weight
        for rows in levels
        for simplex, weight in zip(rows["simplices"], rows["weights"], strict=True)
    }


def points_of(hecsd, path):
    return hecsd.call("GET", path + "/points").ok()["points"]


def stiffness(K):
    return (K.B[1] @ sp.diags(K.w[1]) @ K.B[1].T).toarray()


def test_points_come_back_bit_for_bit_in_every_format(hecsd):
    points = cx.random(1).normal(size=(3, 4))
    table = "a,b,c,d\n" + "".join(",".join(map(repr, row)) + "\n" for row in points.tolist())
    keyed = "vertex," + table.splitlines()[0] + "\n"
    keyed += "".join(f"{'xyz'[v]},{table.splitlines()[v + 1]}\n" for v in (2, 0, 1))
    files = npy(points), npy(np.asfortranarray(points)), table.encode(), keyed.encode()
    paths = {hecsd.form(file=b"x y z\n", points=file).path() for file in files}
    path = hecsd.upload({"simplices": [["x", "y", "z"]], "points": points})
    assert paths == {path} and points_of(hecsd, path) == points.tolist()
    assert (hecsd.call("GET", path + "/points", None, NPY).array() == points).all()
    shown = hecsd.call("GET", path + "/points", None, {"Accept": "text/csv"}).body
    assert hecsd.form(file=b"x y z\n", points=shown).path() == path
    assert points_of(hecsd, hecsd.call("POST", path + "/reweight", w1=2).path()) == points.tolist()
    on_a_line = hecsd.upload(cx.HOLLOW | {"points": [3, 1, 2]})
    assert points_of(hecsd, on_a_line) == [[3], [1], [2]]


@pytest.mark.parametrize(
    "file, points",
    [
        (b"v 0 0\nv 1 0\nv 0 2\nf 1 2 3\n", [[0, 0], [1, 0], [0, 2]]),
        (b"v 0 0\nv 1 0 5 .1 .2 .3\nv 0 2 1e1\nf 1 2 3\n", [[0, 0, 0], [1, 0, 5], [0, 2, 10]]),
        (
            b"COFF\n3 1 0\n0 0 0 9 9 9 9\n1 0 0 9 9 9 9\n0 2 0 9 9 9 9\n3 0 1 2\n",
            [[0, 0, 0], [1, 0, 0], [0, 2, 0]],
        ),
        (b"4OFF\n3 1 0\n0 0 0 1\n2 0 0 2\n0 1 0 .5\n3 0 1 2\n", [[0, 0, 0], [1, 0, 0], [0, 2, 0]]),
        (b"nOFF\n4\n2 1 0\n0 0 0 1\n2 0 0 2\n2 0 1\n", [[0, 0, 0, 1], [2, 0, 0, 2]]),
        (b"v 0,5 0\nv 1 0\nv 0 2,25\nf 1 2 3\n", [[0.5, 0], [1, 0], [0, 2.25]]),
    ],
)
def test_a_mesh_file_keeps_its_coordinates_when_asked(hecsd, file, points):
    plain, kept = hecsd.upload(file), hecsd.call("POST", ALL, file, geometry=True).path()
    assert plain != kept and points_of(hecsd, kept) == points
    assert "geometry=true" in hecsd.call("GET", plain + "/points").refused(422)
    assert "geometry=true" in hecsd.call("POST", plain + "/reweight", weights="dec").refused(422)


def test_one_number_weighs_a_whole_level(hecsd):
    path = hecsd.upload(cx.FILLED | {"w1": [2.5] * 3})
    assert hecsd.upload(cx.FILLED | {"w1": 2.5}) == path
    assert hecsd.call("POST", ALL, cx.FILLED, w1=2.5).path() == path
    assert "expected 3" in hecsd.call("POST", ALL, cx.FILLED | {"w1": [2.5]}).refused()


@pytest.mark.parametrize("dimension, n", [(1, 6), (2, 20), (3, 10), (4, 7)])
def test_the_stars_of_any_dimension(hecsd, dimension, n):
    rng = cx.random(dimension)
    points, tops = (
        geometry.filled(n, dimension, rng) if dimension > 1 else (rng.random((n, 1)), None)
    )
    tops = [(0, 1), (1, 2), (1, 3), (4, 5)] if tops is None else tops
    points = points @ rng.normal(size=(dimension, dimension + 2)) + 100
    body = {"simplices": tops, "points": points, "max_dim": dimension}
    even, signed = (geometry.stars(points, tops, circumcentric) for circumcentric in (False, True))
    reply = hecsd.call("POST", ALL, body | {"weights": "barycentric"})
    assert "warnings" not in reply.ok()
    assert weights_of(hecsd, reply.path(), dimension) == pytest.approx(even, rel=1e-7)

    reply = hecsd.call("POST", reply.path() + "/reweight", {"weights": "dec"})
    assert reply.path() == hecsd.upload(body | {"weights": "dec"})
    expected = {key: max(signed[key], even[key] / 1000) for key in even}
    assert weights_of(hecsd, reply.path(), dimension) == pytest.approx(expected, rel=1e-6)
    raised = sum(signed[key] < even[key] / 1000 for key in even)
    warnings = " ".join(reply.ok().get("warnings", []))
    assert (
        f"raised {raised} weight" in warnings and "delaunay" in warnings if raised else not warnings
    )


def test_matrices_take_points_too(hecsd):
    rng = cx.random(5)
    points, triangles = geometry.blob(30, rng)
    for rule in ("dec", "delaunay"):
        K = cx.closure(triangles.tolist())
        K.B[1], K.B[2] = -K.B[1], -K.B[2]
        found = hecsd.upload(K.json() | {"points": points, "weights": rule})
        listed = hecsd.upload({"simplices": triangles, "points": points, "weights": rule})
        assert stiffness(geometry.stored(hecsd, found)) == pytest.approx(
            stiffness(geometry.stored(hecsd, listed))
        )


def test_a_given_level_overrides_the_rule(hecsd):
    reply = hecsd.call("POST", ALL, KITE | {"weights": "dec", "w1": 3, "w0": [1, 2, 3, 4]})
    assert "warnings" not in reply.ok()
    found = [level(hecsd, reply.path(), k)["weights"] for k in range(3)]
    assert found == [[1, 2, 3, 4], [3] * 5, pytest.approx([1, 1])]
    reply = hecsd.call("POST", ALL, KITE | {"weights": "delaunay", "w2": [1, 2]})
    assert "w2 was applied to the new rows" in " ".join(reply.ok()["warnings"])
    table = b"vertex0,vertex1,vertex2,weight\n1,2,3,5\n0,2,3,7\n"
    keyed = hecsd.form(file=to_json(KITE), weights=b"delaunay", w2=table)
    assert "warnings" not in keyed.ok() and level(hecsd, keyed.path(), 2)["weights"] == [7, 5]


def test_normalized_weights(hecsd):
    K = cx.closure([[0, 1, 2, 3], [2, 3, 4], [4, 5], [6]], max_dim=3)
    found = geometry.stored(hecsd, hecsd.upload(K.json() | {"weights": "normalized"}))
    w1 = np.maximum(1, abs(K.B[2]) @ np.ones(K.sizes[2]))
    expected = [2 * np.maximum(1, abs(K.B[1]) @ w1), w1, [1 / 3] * K.sizes[2], [1]]
    assert [w.tolist() for w in found.w] == [list(w) for w in expected]


def test_flips_in_the_plane_reach_the_delaunay_triangulation(hecsd):
    points = cx.random(6).random((200, 2))
    skewed = Delaunay(points * [1, 30]).simplices
    path = hecsd.call("POST", ALL, geometry.off(points, skewed), weights="delaunay").path()
    right = hecsd.upload(
        {"simplices": Delaunay(points).simplices, "points": points, "weights": "dec"}
    )
    for k in range(3):
        found, expected = level(hecsd, path, k), level(hecsd, right, k)
        assert found["simplices"] == expected["simplices"]
        assert found["weights"] == pytest.approx(expected["weights"], rel=1e-5)
        assert (
            hecsd.call("GET", path + "/boundary", k=k).ok()
            == hecsd.call("GET", right + "/boundary", k=k).ok()
        )
    assert hecsd.call("POST", right + "/reweight", weights="delaunay").path() == right


def test_flips_keep_the_rows_that_they_can_and_the_fixed_edges(hecsd):
    edges, triangles = [[2, 1], [1, 0], [3, 0], [0, 2], [1, 3]], [[1, 2, 0], [0, 3, 1]]
    body = {"edges": edges, "triangles": triangles, "points": KITE["points"], "weights": "delaunay"}
    path = hecsd.upload(body)
    found = level(hecsd, path, 1)["simplices"]
    assert sorted(found.pop(1)) == [2, 3] and found == edges[:1] + edges[2:]
    assert geometry.stored(hecsd, path).B[2].toarray()[1].sum() == 0  # still oriented alike
    assert level(hecsd, hecsd.upload(body | {"fixed": [[0, 1]]}), 1)["simplices"] == edges
    rim = level(hecsd, hecsd.upload(KITE | {"weights": "delaunay", "fixed": [[3, 1]]}), 1)
    assert [rim["simplices"][row] for row in rim["fixed"]] == [[1, 3]]


def thin_surfaces():
    rng = cx.random(7)
    yield geometry.SPIKE
    for n in (4, 5, 8, 40):
        points, triangles = geometry.blob(n, rng)
        yield {"simplices": triangles, "points": points * [1, 0.1, 5]}
    plane = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5], [0, 5, 1]]
    plane += [[1, 2, 4], [2, 3, 5], [3, 4, 1], [4, 5, 2], [5, 1, 3]]
    yield {"simplices": plane, "points": rng.normal(size=(6, 4)) * [1, 1, 1, 4]}


def test_flips_keep_the_surface_and_lower_its_energy(hecsd):
    """Rippa's theorem: no triangulation of the surface has a smaller cotangent Laplacian."""
    loops = parallel = 0
    for body in thin_surfaces():
        points = np.array(body["points"], float)
        before = cx.closure(np.array(body["simplices"]).tolist())
        stars = geometry.stars(points, body["simplices"], circumcentric=True)
        before.w[1] = np.array([stars[tuple(edge)] for edge in before.faces(1).tolist()])
        reply = hecsd.call("POST", ALL, body | {"weights": "delaunay"})
        path = reply.path()
        after, edges = geometry.stored(hecsd, path), level(hecsd, path, 1)["simplices"]
        loops += sum(a == b for a, b in edges)
        parallel += len(edges) - len(set(map(tuple, edges)))
        area = sum(geometry.volume(points[list(triangle)]) for triangle in body["simplices"])
        assert [after.w[0].sum(), (1 / after.w[2]).sum()] == pytest.approx([area, area])
        assert after.sizes == before.sizes and not (after.B[1] @ after.B[2]).count_nonzero()
        assert hecsd.call("GET", path + "/betti").ok()["betti"] == dense.betti(before)
        assert np.linalg.eigvalsh(stiffness(before) - stiffness(after)).min() > -0.01
        assert hecsd.call("POST", path + "/reweight", weights="dec").path() == path
        even = geometry.stored(
            hecsd, hecsd.call("POST", path + "/reweight", weights="barycentric").path()
        )
        assert even.w[0] == pytest.approx(after.w[0]) and even.w[1].min() > 0
    assert loops and parallel


def test_both_ways_to_measure_a_surface_agree(hecsd):
    """After a flip, the stars come from lengths and not from points."""
    points = cx.random(8).random((30, 2))
    flipped = hecsd.upload(
        {"simplices": Delaunay(points * [1, 9]).simplices, "points": points, "weights": "delaunay"}
    )
    path = hecsd.call("POST", flipped + "/reweight", weights="barycentric").path()
    expected = geometry.stars(points, Delaunay(points).simplices, circumcentric=False)
    assert weights_of(hecsd, path) == pytest.approx(expected, rel=1e-6)


def test_a_sliver_is_flipped_away(hecsd):
    points = [[0, 0], [2, 0], [1, 1e-11], [1, -1], [1, 1]]
    body = {"simplices": [[0, 1, 2], [0, 1, 3], [0, 2, 4], [1, 2, 4]], "points": points}
    assert max(
        level(hecsd, hecsd.upload(body | {"weights": "dec"}), 2)["weights"]
    ) == pytest.approx(1e11)
    assert level(hecsd, hecsd.upload(body | {"weights": "delaunay"}), 2)[
        "weights"
    ] == pytest.approx([2] * 4)


@pytest.mark.parametrize(
    "simplices, points, words",
    [
        (["abc"], [[0, 0], [4, 0], [2, 0.5]], ['("a", "b")', "1 from below 0", "boundary"]),
        (
            ["abc", "abd", "abe"],
            [[0, 0, 0], [0, 0, 1], [1, 0, 0.5], [0, 1, 0.5], [-1, 0, 0.5]],
            ['("a", "b")', "three or more"],
        ),
        (
            ["abc", "cd", "e"],
            [[0, 0], [1, 0], [0.5, 1], [2, 2], [3, 3]],
            ['("d")', "3 of the simplices", "weight 0"],
        ),
    ],
)
def test_what_no_flip_mends_is_named(hecsd, simplices, points, words):
    body = {"simplices": [list(s) for s in simplices], "points": points, "weights": "delaunay"}
    (warning,) = hecsd.call("POST", ALL, body).ok()["warnings"]
    assert all(word in warning for word in words), warning


@pytest.mark.parametrize(
    "change, words",
    [
        ({"points": [[0, 0], [1, 0], [0, 1]]}, "points: it has 3 points; expected 4"),
        ({"points": np.ones((2, 4))}, "transposed"),
        ({"points": [[0, 0], [1, 0], [0, 1], [0, 1e200]]}, "point 3 has 1e+200 as coordinate 1"),
        (
            {"points": [[0, 0], [4, 0], [2, 1], [4, 0]]},
            "(1, 3) has no length or volume, as its points coincide",
        ),
        ({"points": [[0.1, 0.7], [0.4, 1.6], [2, 1], [0.2, 1]]}, "triangle (0, 1, 3) has no area"),
        (
            {"points": [[1, 1], [1 + 1e-9, 1 + 3e-9], [2, 1], [2, 4]]},
            "triangle (0, 1, 3) has no area",
        ),
        ({"points": [0, 1, 2, 3]}, "too few coordinates"),
        (
            {
                "simplices": [[0, 1, 2, 3]],
                "max_dim": 3,
                "points": [[0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1]],
            },
            "(0, 1, 2, 3) has no volume",
        ),
    ],
)
@pytest.mark.parametrize("rule", ["dec", "delaunay", "barycentric"])
def test_bad_points_are_refused_by_name(hecsd, rule, change, words):
    assert words in hecsd.call("POST", ALL, KITE | change | {"weights": rule}).refused(422)


def test_other_refusals(hecsd):
    def refusal(body, **query):
        return hecsd.call("POST", ALL, body, **query).refused()

    nan = np.array([[0, 0], [1, np.nan], [0, 1]])
    assert "point 1 has NaN as coordinate 1" in hecsd.form(file=b"0 1 2", points=npy(nan)).refused(
        422
    )
    mesh = geometry.off(nan, [[0, 1, 2]])
    assert "line 4" in refusal(mesh, geometry=True) and hecsd.upload(mesh)
    assert "geometry=true" in refusal(
        geometry.off(KITE["points"], [[0, 1, 2]]), weights="dec", geometry=False
    )
    assert "`delaunay`" in refusal(KITE, weights="delauney")
    assert "`w1`" in refusal(KITE | {"weights": [1, 2, 3, 4, 5]})
    solid = {"simplices": [[0, 1, 2, 3]], "points": np.eye(4), "max_dim": 3}
    assert "triangle meshes" in refusal(solid, weights="delaunay")
    assert "(0, 3, 1, 2)" in refusal(
        {"cells": [[0, 3, 1, 2]], "points": KITE["points"]}, weights="dec"
    )
    assert "has none" in hecsd.call("POST", ALL, cx.FILLED, geometry=True).ok()["warnings"][0]
