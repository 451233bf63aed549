"""Complexes from points and distances, against a search of every pair in NumPy."""

import io
import itertools
import threading

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist, pdist

from support import complexes as cx
from support.daemon import Daemon, multipart, npy, wait_until

SQUARE = np.array([[0.5, 0.25], [1.5, 0.25], [0.5, 1.25], [1.5, 1.25]])
SIDES = [[0, 1], [0, 2], [1, 3], [2, 3]]


def post(hecsd, body, headers=None, **query):
    return hecsd.call("POST", "/v1/complexes", body, headers, **query)


def level(hecsd, path, k):
    return hecsd.call("GET", path + "/simplices", k=k).ok()


def points_of(hecsd, path):
    return hecsd.call("GET", path + "/points").ok()["points"]


def joined(distances, radius=np.inf, neighbors=None):
    near = distances <= radius
    if neighbors is not None and neighbors < len(distances):
        nearest = distances <= np.partition(distances, neighbors, axis=1)[:, neighbors, None]
        near &= nearest | nearest.T
    return np.argwhere(np.triu(near, 1))


def check_edges(hecsd, points, given="points", **rule):
    distances = cdist(points, points)
    form = multipart({given: npy(points if given == "points" else distances)})
    found = level(hecsd, post(hecsd, *form, max_dim=1, **rule).path(), 1)
    edges = joined(distances, **rule)
    assert found["simplices"] == edges.tolist()
    np.testing.assert_allclose(found["filtration"], distances[tuple(edges.T)], rtol=1e-14)


def curve(rng, count, dimension):
    turn = np.sort(rng.random(count))[:, None] * np.arange(1, 4)
    return np.hstack([np.cos(turn), np.sin(turn)]) @ rng.normal(size=(6, dimension))


CLOUDS = {
    "line": lambda rng: rng.random((700, 1)),
    "plane": lambda rng: rng.random((900, 2)),
    "fifty axes": lambda rng: rng.normal(size=(1100, 50)),
    "a curve in many axes": lambda rng: curve(rng, 300, 1100),
    "far from the origin": lambda rng: 1e9 + rng.normal(size=(600, 9)),
    "tight and distant clusters": lambda rng: (
        1e5 * rng.normal(size=(3, 20))[rng.integers(3, size=600)] + rng.normal(size=(600, 20)) / 100
    ),
    "tiny": lambda rng: 1e-120 * rng.normal(size=(300, 7)),
    "huge": lambda rng: 1e120 * rng.normal(size=(300, 7)),
}


@pytest.mark.parametrize("name", CLOUDS)
def test_the_search_is_exact(hecsd, name):
    points = CLOUDS[name](cx.random(180))
    radius = float(np.quantile(pdist(points), 20.01 / len(points)))
    for rule in ({"radius": radius}, {"neighbors": 7}, {"radius": radius, "neighbors": 15}):
        check_edges(hecsd, points, **rule)
    check_edges(hecsd, points[:550], "distances", radius=radius, neighbors=15)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_tree_agrees_with_scipys(hecsd, dimension):
    points = cx.random(181).normal(size=(12000, dimension))
    tree = cKDTree(points)
    distances, nearest = tree.query(points, 5)
    radius = float(np.median(distances[:, -1]))
    rows = np.repeat(np.arange(len(points)), 4)
    for rule, edges in [
        ({"radius": radius}, tree.query_pairs(radius, output_type="ndarray")),
        ({"neighbors": 4}, np.column_stack([rows, nearest[:, 1:].ravel()])),
    ]:
        path = post(hecsd, npy(points), max_dim=1, **rule).path()
        assert level(hecsd, path, 1)["simplices"] == cx.distinct(edges).tolist()


@pytest.mark.parametrize("side, dimension", [(120, 2), (2, 9)], ids=["tree", "blocks"])
@pytest.mark.parametrize("rule", [{"radius": 1}, {"neighbors": 1}, {"radius": 1, "neighbors": 2}])
def test_the_radius_and_ties_are_included(hecsd, side, dimension, rule):
    grid = np.array(list(np.ndindex(*[side] * dimension)), float)
    sizes = post(hecsd, npy(grid), **rule).ok()["sizes"]
    assert sizes == [len(grid), dimension * (side - 1) * side ** (dimension - 1), 0]


def test_more_neighbors_than_a_short_list_holds_or_than_there_are(hecsd):
    points = cx.random(182).random((330, 2))
    check_edges(hecsd, points, neighbors=300, radius=0.7)
    check_edges(hecsd, points[:20], neighbors=19)
    check_edges(hecsd, points[:20], neighbors=10**12)
    assert post(hecsd, {"points": [[1, 2]], "neighbors": 3}).ok()["sizes"] == [1, 0, 0]


def test_points_that_would_make_a_deep_tree(hecsd):
    rays = 2.0 ** np.arange(-400, 400)[:, None, None] * np.eye(3)
    check_edges(hecsd, rays.reshape(-1, 3) * [1, 1.1, 1.3], neighbors=1)


@pytest.mark.parametrize("max_dim", [0, 1, 2, 4])
def test_cliques_enter_at_their_diameter(hecsd, max_dim):
    points = cx.random(183).random((22, 2))
    distances = cdist(points, points)
    path = post(hecsd, {"points": points, "radius": 0.5, "max_dim": max_dim}).path()
    for k in range(max(max_dim, 2) + 1):
        subsets = np.array(list(itertools.combinations(range(22), k + 1)))
        diameters = distances[subsets[:, :, None], subsets[:, None]].max(axis=(1, 2))
        kept, found = (diameters <= 0.5) & (k <= max_dim), level(hecsd, path, k)
        assert found["simplices"] == subsets[kept].tolist()
        assert found["filtration"] == pytest.approx(diameters[kept], rel=1e-14)


def text(rows, separator=",", head="", before=lambda row: "", after=lambda row: ""):
    lines = (before(i) + separator.join(map(repr, row)) + after(i) for i, row in enumerate(rows))
    return (head + "\n".join(lines) + "\n").encode()


ROWS = SQUARE.tolist()
FLAT = [[*row, 0.0] for row in ROWS]
PLY = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
BODIES = {
    "csv": (text(ROWS), {}),
    "spaces": (text(ROWS, " "), {"format": "points"}),
    "header": (text(ROWS, head="x,y\n"), {}),
    "pandas": (text(ROWS, head=",0,1\n", before=lambda i: f"{i},"), {}),
    "pandas without its index": (text(ROWS, head="0,1\n"), {}),
    "R": (text(ROWS, head='"","V1","V2"\n', before=lambda i: f'"{i + 1}",'), {}),
    "named rows": (text(ROWS, head="cell,PC1,PC2\n", before=lambda i: f"AAC-{i},"), {}),
    "labels": (text(ROWS, head="x,y,kind\n", after=lambda i: ",a"), {"columns": "value,value,-"}),
    "json": (str(ROWS).encode(), {}),
    "npy": (npy(SQUARE), {}),
    "npy by columns": (npy(np.asfortranarray(SQUARE, np.float32)), {}),
    "off": (text(FLAT, " ", "OFF\n4 0 0\n"), {}),
    "off by name": (text(FLAT, " ", "OFF\n4 0 0\n"), {"format": "off"}),
    "obj": (text(FLAT, " ", before=lambda i: "v "), {}),
    "ply": (text(FLAT, " ", PLY + "property float z\nend_header\n"), {}),
    "a mesh's points": (text(FLAT, " ", "OFF\n4 1 0\n") + b"3 0 1 3\n", {"format": "points"}),
}


@pytest.mark.parametrize("name", BODIES)
def test_a_body_of_points(hecsd, name):
    body, options = BODIES[name]
    reply = post(hecsd, body, radius=1.1, **options)
    assert "warnings" not in reply.ok() and reply.ok()["format"] == options.get("format", "points")
    assert level(hecsd, reply.path(), 1)["simplices"] == SIDES
    assert [point[:2] for point in points_of(hecsd, reply.path())] == ROWS


def test_a_table_that_may_be_read_otherwise_is_warned_of(hecsd):
    reply = post(hecsd, b"0,1,2\n5,1,2\n0,4,4\n7,7,7\n", radius=1)
    assert reply.ok()["sizes"][0] == 4 and "header=False" in reply.ok()["warnings"][0]
    numbered = text(cx.random(184).random((30, 2)).tolist(), before=lambda i: f"{i},")
    assert "columns=-," in post(hecsd, numbered, radius=1).ok()["warnings"][0]
    reply = post(hecsd, numbered, radius=1, columns="-,value,value")
    assert "warnings" not in reply.ok() and len(points_of(hecsd, reply.path())[0]) == 2
    reply = post(hecsd, *multipart({"distances": b"0,1,2\n1,0,1\n2,1,0\n"}), radius=1)
    assert reply.ok()["sizes"] == [3, 2, 0] and "warnings" not in reply.ok()


def test_points_beside_distances_are_only_kept(hecsd):
    body = {"distances": cdist(SQUARE, SQUARE), "points": [[0], [1], [5], [9]], "radius": 1}
    path = post(hecsd, body | {"w1": "gaussian", "bandwidth": 2}).path()
    edges = level(hecsd, path, 1)
    assert edges["simplices"] == SIDES and edges["weights"] == pytest.approx([np.exp(-1 / 4)] * 4)
    assert points_of(hecsd, path) == body["points"]


@pytest.mark.parametrize("count", [40, 41, 42, 43])
def test_gaussian_weights(hecsd, count):
    points = cx.random(185).random((count, 3))
    path = post(hecsd, {"points": points, "neighbors": 5, "w1": "gaussian", "w2": "min"}).path()
    edges = level(hecsd, path, 1)
    lengths = np.array(edges["filtration"])
    assert edges["weights"] == pytest.approx(np.exp(-((lengths / np.median(lengths)) ** 2)))
    wider = hecsd.call("POST", path + "/reweight", {"w1": "gaussian", "bandwidth": 3}).path()
    edges = level(hecsd, wider, 1)
    assert edges["weights"] == pytest.approx(np.exp(-((lengths / 3) ** 2)))
    assert edges["filtration"] == lengths.tolist()


def test_a_gaussian_that_underflows_removes_no_edge(hecsd):
    reply = post(hecsd, {"points": SQUARE, "radius": 1, "w1": "gaussian", "bandwidth": 1e-3})
    assert "raised" in reply.ok()["warnings"][0]
    assert level(hecsd, reply.path(), 1)["weights"] == [1e-60] * 4


def changed(matrix, place, value):
    matrix = np.array(matrix)
    matrix[place] = value
    return matrix


def sparse_file(matrix):
    out = io.BytesIO()
    sp.save_npz(out, sp.csr_matrix(matrix))
    return out.getvalue()


APART = cdist(SQUARE, SQUARE)
ONE = {"radius": b"1"}
REFUSED = [
    ({"points": npy(changed(SQUARE, (2, 1), np.nan))} | ONE, "point 2 has NaN"),
    ({"points": npy(SQUARE[[0, 1, 2, 1]])} | ONE, "points 1 and 3 coincide"),
    ({"points": npy(SQUARE[[0, 1, 2, 1]]), "neighbors": b"1"}, "points 1 and 3 coincide"),
    ({"points": npy(np.zeros((30000, 2))), "neighbors": b"3"}, "coincide"),
    ({"points": npy(np.zeros((0, 2)))} | ONE, "0 points"),
    ({"points": npy(SQUARE)}, "`radius` or `neighbors`"),
    ({"file": text(ROWS)}, "`radius` or `neighbors`"),
    ({"file": text(ROWS), "format": b"points"}, "`radius` or `neighbors`"),
    ({"distances": npy(APART)}, "`radius` or `neighbors`"),
    (ONE, "no points"),
    ({"points": npy(SQUARE), "radius": b"-1"}, "radius is `-1`"),
    ({"points": npy(SQUARE), "neighbors": b"0"}, "neighbors is `0`"),
    ({"points": npy(SQUARE), "edges": b"[[0, 1]]"} | ONE, "`edges` does not go"),
    ({"B1": b"[[-1], [1]]"} | ONE, "`radius` does not go"),
    ({"file": BODIES["a mesh's points"][0]} | ONE, "format=points"),
    ({"file": BODIES["labels"][0]} | ONE, "columns="),
    ({"distances": npy(SQUARE)} | ONE, "4 by 2"),
    ({"distances": npy(pdist(SQUARE))} | ONE, "squareform"),
    ({"distances": npy(changed(APART, (0, 3), 2))} | ONE, "symmetric"),
    ({"distances": npy(changed(APART, (1, 2), np.nan))} | ONE, "row 1, column 2 is nan"),
    ({"distances": npy(-APART)} | ONE, "row 0, column 1 is -1"),
    ({"distances": npy(np.exp(-APART))} | ONE, "diagonal"),
    ({"distances": npy(APART * (APART < 1.1))} | ONE, "points 0 and 3 coincide"),
    ({"distances": sparse_file(APART * (APART < 1.1))} | ONE, "adjacency-matrix"),
    ({"distances": npy(APART), "points": npy(SQUARE[:3])} | ONE, "3 points; expected 4"),
    ({"points": npy(SQUARE), "bandwidth": b"1"} | ONE, "w1=gaussian"),
    ({"points": npy(SQUARE), "w2": b"gaussian"} | ONE, "w1"),
    ({"edges": b"[[0, 1]]", "w1": b"gaussian"}, "`points`"),
]


@pytest.mark.parametrize("parts, cause", REFUSED, ids=[cause for _, cause in REFUSED])
def test_bad_input_is_refused_by_name(hecsd, parts, cause):
    assert cause in hecsd.form(**parts).refused()


@pytest.mark.no_sanitizer
@pytest.mark.parametrize(
    "shape, options",
    [
        ((100000, 3), {"radius": 0.1}),
        ((100000, 3), {"radius": 9, "max_dim": 1}),
        ((8000, 40), {"radius": 2.3}),
    ],
)
def test_too_large_a_radius_is_refused_before_the_memory_is_spent(shape, options):
    with Daemon("--max-memory", "1500M") as hecsd:
        detail = post(hecsd, npy(cx.random(186).random(shape)), **options).refused(413, 507)
        assert "`radius`" in detail and "at least" in detail
        assert hecsd.peak_bytes() < 120e6


@pytest.mark.threads
def test_a_search_can_be_cancelled(hecsd):
    body, replies = npy(cx.random(187).random((150000, 24), np.float32)), []
    client = threading.Thread(target=lambda: replies.append(post(hecsd, body, neighbors=5)))
    client.start()
    jobs = wait_until(
        lambda: [
            job
            for job in hecsd.call("GET", "/v1/jobs").ok()["jobs"]
            if job.get("stage") in ("tree", "neighbours")
        ]
    )
    hecsd.call("DELETE", f"/v1/jobs/{jobs[0]['id']}")
    client.join()
    replies[0].refused(409, code="cancelled")


def test_a_row_of_totals_is_warned_of(hecsd):
    table = b"name,x,y\na,0.5,1\nb,2,1.5\n"
    assert "warnings" not in hecsd.call("POST", "/v1/complexes", table, radius=2).ok()
    reply = hecsd.call("POST", "/v1/complexes", table + b"Total,2.5,2.5\n", radius=2)
    assert 'line 4, "Total"' in reply.ok()["warnings"][0]
