"""Polygons as cells, and how fixed rows are named. test_relative.py computes with both."""

import numpy as np
import pytest

from support import complexes as cx
from support import geometry
from support.daemon import to_json

ALL = "/v1/complexes"
CSV = {"Accept": "text/csv"}
CELLS = [["d", "c", "b", "a"], [7, "b", "c"], ["g", "f", "e", "c", "d"]]


def level(hecsd, path, k):
    return hecsd.call("GET", path + "/simplices", k=k).ok()


def fixed_of(hecsd, path):
    levels = [level(hecsd, path, k) for k in range(3)]
    return [rows["simplices"][row] for rows in levels for row in rows.get("fixed", [])]


def test_cells_keep_their_order_orientation_and_labels(hecsd):
    reply = hecsd.call("POST", ALL, {"cells": CELLS, "w0": "count", "w1": "count"})
    assert (reply.ok()["sizes"], reply.ok()["format"]) == ([8, 10, 3], "cells")
    vertices, edges, cells = (level(hecsd, reply.path(), k) for k in range(3))
    rank = [7, *"abcdefg"].index
    pairs = [[rank(a), rank(b)] for a, b in edges["simplices"]]
    assert cells["simplices"] == CELLS and pairs == sorted(map(sorted, pairs))
    expected = np.zeros((10, 3))
    for column, cell in enumerate(CELLS):
        for a, b in zip(map(rank, cell), map(rank, cell[1:] + cell[:1]), strict=True):
            expected[pairs.index(sorted([a, b])), column] = np.sign(b - a)
    assert (geometry.stored(hecsd, reply.path()).B[2].toarray() == expected).all()
    assert edges["weights"] == abs(expected).sum(axis=1).tolist()
    assert vertices["weights"] == [1, 1, 2, 3, 2, 1, 1, 1]


def test_triangles_as_cells_are_the_same_content(hecsd):
    listed = {"edges": [[0, 1], [0, 2], [1, 2]], "triangles": [[2, 1, 0]]}
    assert hecsd.upload({"cells": [[2, 1, 0]]}) == hecsd.upload(listed)


def test_a_mesh_file_keeps_its_faces(hecsd):
    points, faces = cx.random(2).random((8, 3)), [[3, 2, 1, 0], [4, 1, 2], [5, 6], [2, 3, 5, 4]]
    file = geometry.off(points, [*faces, [1, 2, 4]])
    reply = hecsd.call("POST", ALL, file, polygons="keep", geometry=True, w2="count")
    unused, repeated = reply.ok()["warnings"]
    assert "the first is 7" in unused and "line 15" in repeated
    found = level(hecsd, reply.path(), 2)
    assert found == {"simplices": faces[:2] + faces[3:], "weights": [1, 2, 1]}
    assert hecsd.call("GET", reply.path() + "/points").ok()["points"] == points.tolist()
    assert [5, 6] in level(hecsd, reply.path(), 1)["simplices"]
    assert hecsd.call("POST", ALL, file, polygons="keep", max_dim=1).ok()["sizes"] == [8, 9, 0]


def test_a_polygon_with_a_slit_keeps_its_hole(hecsd):
    ring = [0, 1, 2, 0, 3, 5, 4, 3]
    path = hecsd.call("POST", ALL, geometry.off(np.eye(6, 3), [ring]), polygons="keep").path()
    assert level(hecsd, path, 2)["simplices"] == [ring]
    assert hecsd.call("GET", path + "/betti").ok()["betti"] == [1, 1, 0]


def test_a_table_names_cells_by_their_corners(hecsd):
    path = hecsd.upload({"cells": CELLS, "w2": [2, 3, 4]})
    shown = hecsd.call("GET", path + "/simplices", None, CSV, k=2).body
    assert hecsd.form(file=to_json({"cells": CELLS}), w2=shown).path() == path
    head = b"vertex0,vertex1,vertex2,vertex3,vertex4,value\n"
    table = head + b"c,d,g,f,e,3\nb,c,d,a,,1\nc,7,b,,,2\n"
    keyed = hecsd.call("POST", path + "/solve", table, k=2).ok()["x"]
    assert keyed == pytest.approx(hecsd.call("POST", path + "/solve", [-1, 2, 3], k=2).ok()["x"])
    crossed = table.replace(b"b,c,d,a", b"b,d,c,a")
    assert (
        'no cell ("b", "d", "c", "a")'
        in hecsd.call("POST", path + "/solve", crossed, k=2).refused()
    )


@pytest.mark.parametrize(
    "body, query, words",
    [
        ({"cells": [[0, 1, 2, 3], [2, 1, 0, 3]]}, {}, "cells[1] repeats cells[0]"),
        ({"cells": [[0, 1, 2, 1]]}, {}, "names the vertex 1 twice"),
        ({"cells": [[0, 1, 2], [3, 4]]}, {}, "cells[1]: [3, 4] has 2 vertices; expected 3 or more"),
        ({"cells": []}, {}, "empty"),
        ({"cells": CELLS, "edges": [[0, 1]]}, {}, "does not go with edges"),
        ({"cells": CELLS}, {"fill": "cliques"}, "fill=cliques"),
        ({"cells": CELLS} | cx.HOLLOW, {}, "`cells` does not go with"),
        ({"simplices": [[0, 1, 2, 3]]}, {"polygons": "keep"}, "`cells`"),
        (geometry.off(np.eye(3), [[0, 1, 2, 0, 1, 2]]), {"polygons": "keep"}, "line 6"),
        (
            {"cells": CELLS, "fixed": [["a", "c"]]},
            {},
            'fixed[0]: the complex has no simplex ("a", "c")',
        ),
        ({"cells": CELLS, "fixed": ["a", "z"]}, {}, 'fixed[1]: the complex has no vertex "z"'),
        ({"cells": CELLS, "fixed": [[]]}, {}, "no vertices"),
        ({"cells": CELLS}, {"fixed": "rim"}, "expected `boundary`"),
    ],
)
def test_refusals(hecsd, body, query, words):
    assert words in hecsd.call("POST", ALL, body, **query).refused()


def test_the_ways_to_name_fixed_simplices(hecsd):
    plain = hecsd.upload({"cells": CELLS})
    path = hecsd.upload({"cells": CELLS, "fixed": [["c", "b", 7], "f"]})
    edges = [[7, "b"], [7, "c"], ["b", "c"]]
    assert fixed_of(hecsd, path) == [[7], ["b"], ["c"], ["f"], *edges, CELLS[1]]
    assert hecsd.call("POST", plain + "/reweight", fixed='[["f"],[7,"c","b"]]').path() == path
    upload = to_json({"cells": CELLS})
    for file in (b"f\r\n7 b c\r\n", b"f\n7,b,c\n", b"7;b;c\nf\n"):
        assert hecsd.form(file=upload, fixed=file).path() == path
    assert "empty" in hecsd.form(file=upload, fixed=b"\n").refused()
    assert hecsd.call("POST", path + "/reweight", {"fixed": []}).path() == plain
    assert CELLS[0] in fixed_of(hecsd, hecsd.upload({"cells": CELLS, "fixed": [list("abcd")]}))
    assert fixed_of(hecsd, hecsd.upload(cx.FILLED | {"fixed": [[2, 0]]})) == [[0], [2], [0, 2]]


def test_reweight_keeps_fixed_rows_and_their_weights(hecsd):
    body = cx.FILLED | {"w1": [1, 2, 3], "w2": "min"}
    path = hecsd.upload(body | {"fixed": [[0, 1]]})
    assert level(hecsd, path, 1)["weights"] == [1, 2, 3] and level(hecsd, path, 2)["weights"] == [1]
    other = hecsd.call("POST", path + "/reweight", {"w1": [4, 5, 6]}).path()
    assert other == hecsd.upload(body | {"w1": [4, 5, 6], "fixed": [[0, 1]]})
    assert level(hecsd, other, 2) == {"simplices": [[0, 1, 2]], "weights": [4], "fixed": []}


def test_the_boundary_is_that_of_the_cells_that_are_not_removed(hecsd):
    sphere = {"simplices": [[0, 1, 2, 3]], "fixed": "boundary"}
    assert "fixed nothing" in hecsd.call("POST", ALL, sphere).ok()["warnings"][0]
    disc = hecsd.upload(sphere | {"w2": [0, 1, 1, 1]})
    assert fixed_of(hecsd, disc) == [[0], [1], [2], [0, 1], [0, 2], [1, 2]]
    tree = hecsd.upload({"edges": [[0, 1], [1, 2], [1, 3]], "fixed": "boundary"})
    assert fixed_of(hecsd, tree) == [[0], [2], [3]]
