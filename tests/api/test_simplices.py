"""Complexes as simplices, against closures and boundaries made with itertools."""

import csv
import io
import itertools
from collections import Counter

import numpy as np
import pytest

from support import complexes as cx
from support.daemon import Daemon, multipart

CSV = {"Accept": "text/csv"}
LABELS = [-(2**63), -7, 0, 3, 12, 2**53 + 1, 2**63 - 1, "", "12", "B", "a", "a b", "é", "東"]


def rank(label):
    return (1, label.encode()) if isinstance(label, str) else (0, label)


def listing(hecsd, path, k):
    return hecsd.call("GET", path + "/simplices", k=k).ok()


def rows(hecsd, path, k):
    return [tuple(simplex) for simplex in listing(hecsd, path, k)["simplices"]]


def boundary(hecsd, path, k):
    B = hecsd.call("GET", path + "/boundary", k=k).ok()
    return dict(zip(zip(B["row"], B["col"], strict=True), B["data"], strict=True))


def parity(simplex):
    return (-1) ** sum(rank(a) > rank(b) for a, b in itertools.combinations(simplex, 2))


def boundary_of(faces, simplices):
    row = {frozenset(face): i for i, face in enumerate(faces)}
    entries = {}
    for column, simplex in enumerate(simplices):
        for i in range(len(simplex)):
            face = simplex[:i] + simplex[i + 1 :]
            at = row[frozenset(face)]
            entries[at, column] = (-1) ** i * parity(face) * parity(faces[at])
    return entries


def shuffled(rng, items):
    return [items[i] for i in rng.permutation(len(items))]


def check_levels(hecsd, path, levels):
    while len(levels) > 3 and not levels[-1]:
        levels = levels[:-1]
    levels = levels + [[]] * (3 - len(levels))
    assert hecsd.call("GET", path).ok()["sizes"] == [len(level) for level in levels]
    for k, level in enumerate(levels):
        assert rows(hecsd, path, k) == level
        assert k == 0 or boundary(hecsd, path, k) == boundary_of(levels[k - 1], level)


@pytest.mark.parametrize("trial", range(14))
def test_a_closure_has_every_face_sorted_and_counted(hecsd, trial):
    rng, max_dim = cx.random(trial), trial % 7
    labels = LABELS if trial < 7 else rng.choice(10**6, 150, replace=False).tolist()
    labels = [label % 200 for label in labels] if trial > 10 else labels
    labels = list(dict.fromkeys(labels))
    sizes = rng.integers(1, 8, rng.integers(1, len(labels)))
    records = [shuffled(rng, labels)[:size] for size in sizes] * 2
    counts = [
        Counter(f for r in records for f in itertools.combinations(sorted(r, key=rank), k + 1))
        for k in range(max_dim + 1)
    ]
    levels = [sorted(level, key=lambda face: list(map(rank, face))) for level in counts]
    rules = {f"w{k}": "count" for k, level in enumerate(levels) if level}
    path = hecsd.upload({"simplices": records, "max_dim": max_dim} | rules)
    check_levels(hecsd, path, levels)
    for k in range(len(rules)):
        assert listing(hecsd, path, k)["weights"] == [counts[k][face] for face in levels[k]]


@pytest.mark.parametrize("odd", [-1, 10**9, "a"])
@pytest.mark.parametrize("place", [0, 10, 25])
def test_a_long_record_of_integers_and_one_other_label(hecsd, odd, place):
    record = cx.random(place).permutation(30).tolist()
    record.insert(place, odd)
    path = hecsd.upload({"simplices": [[3, 4]] * 99 + [record], "max_dim": 1})
    assert rows(hecsd, path, 1) == list(itertools.combinations(sorted(record, key=rank), 2))
    for again in (record[2], record[20], record[-1]):
        body = {"simplices": [[3, 4]] * 99 + [[*record, again]]}
        assert f"vertex {again} twice" in hecsd.call("POST", "/v1/complexes", body).refused()


def random_graph(rng, labels, density):
    pairs = [pair for pair in itertools.combinations(labels, 2) if rng.random() < density]
    return [tuple(shuffled(rng, pair)) for pair in shuffled(rng, pairs)]


def cliques(vertices, edges, size):
    known = set(map(frozenset, edges))
    return [
        clique
        for clique in itertools.combinations(vertices, size)
        if all(frozenset(pair) in known for pair in itertools.combinations(clique, 2))
    ]


@pytest.mark.parametrize("trial", range(4))
def test_edges_and_triangles_keep_their_order_and_orientation(hecsd, trial):
    rng = cx.random(20 + trial)
    vertices, edges = shuffled(rng, LABELS), random_graph(rng, LABELS, 0.6)
    triangles = [tuple(shuffled(rng, t)) for t in shuffled(rng, cliques(vertices, edges, 3))][::2]
    body = {"edges": edges, "triangles": triangles}
    if trial % 2:
        body["vertices"] = vertices
    else:
        vertices = sorted({vertex for edge in edges for vertex in edge}, key=rank)
    check_levels(hecsd, hecsd.upload(body), [[(v,) for v in vertices], edges, triangles])


@pytest.mark.parametrize("max_dim", [1, 2, 3, 6])
def test_cliques_are_filled_up_to_max_dim(hecsd, max_dim):
    rng = cx.random(30 + max_dim)
    vertices, edges = shuffled(rng, LABELS), random_graph(rng, LABELS, 0.6)
    body = {"vertices": vertices, "edges": edges, "fill": "cliques", "max_dim": max_dim}
    higher = [cliques(vertices, edges, k + 1) for k in range(2, max_dim + 1)]
    check_levels(hecsd, hecsd.upload(body), [[(v,) for v in vertices], edges, *higher])


@pytest.mark.parametrize("hub", [0, 2500, 5000])
def test_cliques_round_a_hub(hecsd, hub):
    rim = [vertex for vertex in range(5001) if vertex != hub]
    pairs = list(zip(rim[::2], rim[1::2], strict=True))
    lines = "".join(f"{a} {b}\n" for a, b in pairs + [(hub, vertex) for vertex in rim])
    path = hecsd.call("POST", "/v1/complexes", lines.encode(), fill="cliques").path()
    assert rows(hecsd, path, 2) == sorted(tuple(sorted((hub, *pair))) for pair in pairs)


def test_one_complex_has_one_id_however_it_is_written(hecsd):
    bodies = [
        {"simplices": [[2, 1, 0], [1, 0]]},
        [[0, 1, 2]],
        {"edges": [[0, 1], [0, 2], [1, 2]], "triangles": [[0, 1, 2]]},
        {"edges": [[0, 1], [0, 2], [1, 2]], "fill": "cliques"},
        {"incidences": [{"edge": "e", "node": node} for node in (1, 2, 0, 1)]},
        b"2 0 1",
        b"OFF 3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2",
    ]
    assert len({hecsd.upload(body) for body in bodies}) == 1
    assert hecsd.upload([[0, 1, "2"]]) != hecsd.upload(bodies[0])


def test_counts_can_be_applied_later(hecsd):
    path = hecsd.upload({"simplices": [[0, 1, 2, 3], [1, 2, 3]]})
    counted = hecsd.call("POST", path + "/reweight", {"w2": "count"}).path()
    assert listing(hecsd, counted, 2)["weights"] == [1, 1, 1, 2]
    assert "uploading" in hecsd.call("POST", path + "/reweight", {"w1": "count"}).refused()


@pytest.mark.parametrize(
    "body, says",
    [
        (
            {"simplices": [[0, 1], ["a", 1, "a"]]},
            'simplices[1]: ["a", 1, "a"] names the vertex "a"',
        ),
        ({"simplices": [[0, 1.5]]}, "found 1.5"),
        ({"simplices": [[2**63, 1]]}, "64 bits"),
        ({"simplices": [0, 1, 2]}, "simplices[0]: found 0"),
        ({"simplices": [[0], []]}, "simplices[1]"),
        ({"simplices": []}, "empty"),
        ({"simplices": [[0, 1]], "edges": [[0, 1]]}, "does not go with edges"),
        ({"simplices": [[0, 1]], "columns": "source,target"}, "columns"),
        ({"triangles": [[0, 1, 2]]}, "edges is missing"),
        ({"edges": []}, "empty"),
        ({"edges": [[0, 1, 5]]}, "has 3 vertices; expected 2"),
        ({"edges": [[0, 1], [1, 2], [1, 0]]}, "edges[2] repeats edges[0], reversed"),
        ({"edges": [[0, 1], [1, 2]], "triangles": [[0, 1, 2]]}, "edge (0, 2) is not in edges"),
        ({"edges": [[0, 1]], "vertices": [0, 2]}, "1, which is not in vertices"),
        ({"edges": [[0, 1]], "vertices": [0, 1, 0]}, "vertices[2]: 0 is already vertices[0]"),
        ({"edges": [[0, 1]], "triangles": [], "fill": "cliques"}, "does not go with"),
        ({"edges": [[0, 1]], "fill": "cliques", "w2": "count"}, "no record"),
        (cx.FILLED | {"w2": "count"}, "matrices"),
    ],
)
def test_refusals_name_the_cause(hecsd, body, says):
    assert says in hecsd.call("POST", "/v1/complexes", body).refused()


def test_matrices_are_listed_in_an_order_that_gives_their_orientation(hecsd):
    K = cx.closure([range(6), [4, 5, 6, 7]], max_dim=4).scrambled(cx.random(40))
    path = hecsd.upload(K)
    for k in range(1, 5):
        assert boundary_of(rows(hecsd, path, k - 1), rows(hecsd, path, k)) == boundary(
            hecsd, path, k
        )


def test_a_polygon_is_listed_round_its_boundary(hecsd):
    B1 = np.zeros((4, 5), int)
    for column, (tail, head) in enumerate([(0, 2), (1, 2), (1, 3), (0, 3), (0, 1)]):
        B1[[tail, head], column] = -1, 1
    path = hecsd.upload({"B1": B1, "B2t": [[-1, 1, -1, 1, 0], [-1, 1, 0, 0, 1]]})
    assert rows(hecsd, path, 2) == [(0, 3, 1, 2), (0, 1, 2)]
    table = hecsd.call("GET", path + "/simplices", None, CSV, k=2).body
    assert table == b"vertex0,vertex1,vertex2,vertex3,weight\n0,3,1,2,1\n0,1,2,,1\n"


def test_labels_stay_text_in_a_spreadsheet_and_come_back(hecsd):
    texts = ["=1+1", "-2", "@A1", "+x", "007", "'q", "\tx", "", 'a,"b"\nc', "# no", "Zoë", "NA"]
    path = hecsd.upload({"edges": [[7, text] for text in texts], "w1": np.arange(1, 13) / 7})
    table = hecsd.call("GET", path + "/simplices", None, CSV).body
    header, *cells = csv.reader(io.StringIO(table.decode(), newline=""))
    assert header == ["source", "target", "weight"]
    assert [row[1] for row in cells] == [t if t[:1].isalpha() else "'" + t for t in texts]
    assert hecsd.upload(table) == path
    assert hecsd.call("POST", path + "/reweight", *multipart({"w1": table})).path() == path


@pytest.mark.no_sanitizer
def test_what_would_be_too_large_is_refused_before_the_memory_is_spent():
    with Daemon("--max-memory", "64M") as hecsd:

        def refusal(status, **body):
            return hecsd.call("POST", "/v1/complexes", body).refused(status)

        before = hecsd.peak_bytes()
        assert "100000000" in refusal(413, simplices=[list(range(844))])
        assert "max_dim" in refusal(413, simplices=[list(range(40))], max_dim=31)
        assert "repeats" in refusal(413, simplices=[list(range(16))] * 62000, max_dim=15)
        assert "--max-memory" in refusal(507, simplices=np.arange(6000).reshape(-1, 60))
        # These could be built, but would leave no room to solve them.
        assert "at least 848218 simplices" in refusal(507, simplices=[list(range(172))])
        assert "store and solve" in refusal(507, simplices=np.arange(1320).reshape(-1, 60))
        complete = list(itertools.combinations(range(300), 2))
        assert "clique" in refusal(507, edges=complete, fill="cliques")
        assert hecsd.peak_bytes() - before < 40 << 20
        # Its faces, with their repeats, would not fit; its closure does.
        repeats = {"simplices": [list(range(30))] * 400}
        assert hecsd.call("POST", "/v1/complexes", repeats).ok()["sizes"] == [30, 435, 4060]
