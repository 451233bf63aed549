"""PLY and STL meshes."""

import gzip
import re
import struct

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import distance_matrix

from support import complexes as cx
from support.daemon import Daemon
from support.meshes import plain_ply, ply, sphere, stl

ENCODINGS = ["ascii", "binary_little_endian", "binary_big_endian"]
POINTS, TRIANGLES = sphere(12)
TETRAHEDRON = np.eye(4, 3)[[(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]]


def upload(hecsd, body, **query):
    return hecsd.call("POST", "/v1/complexes", body, **query)


def read(hecsd, body, format):
    """The points and triangles of a file that must be read without a warning."""
    reply = upload(hecsd, body, geometry=True)
    assert reply.ok()["format"] == format and "warnings" not in reply.ok()
    points = hecsd.call("GET", reply.path() + "/points").ok()["points"]
    return np.array(points), hecsd.call("GET", reply.path() + "/simplices", k=2).ok()["simplices"]


def in_order(triangles):
    return sorted(np.sort(triangles).tolist())


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_ply_with_further_elements_and_properties(hecsd, encoding, newline):
    vertex = ["uchar red", "double z", "double x", "list short float weights", "double y"]
    face = ["int flags", "list uchar uint32 vertex_index", "list uchar float texcoord"]
    elements = {
        "camera": (["uchar lens", "list int double x"], [(10, [1.5, 2]), (13, [])]),
        "face": (face, [(7, each, [0.5] * 6) for each in TRIANGLES]),
        "nothing": ([], []),
        "vertex": (vertex, [(200, z, x, [1, 2], y) for x, y, z in POINTS]),
        "material": (["float shine"], [(0.25,)]),
    }
    points, triangles = read(hecsd, ply(encoding, elements, newline), "ply")
    assert (points == POINTS).all() and triangles == in_order(TRIANGLES)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_ply_polygons_edges_and_strips(hecsd, encoding):
    elements = {
        "vertex": (["float x", "float y"], [(i, i * i) for i in range(12)]),
        "face": (["list uchar int vertex_indices"], [[[1, 0, 3, 2]]]),
        "edge": (["int vertex1", "int vertex2", "uchar red"], [(4, 3, 9)]),
        "tristrips": (["list int int vertex_indices"], [[[5, 6, 7, 8, 8, -1, 9, 10, 11]]]),
    }
    meaning = [[0, 1, 3], [1, 2, 3], [3, 4], [5, 6, 7], [6, 7, 8], [9, 10, 11]]
    assert hecsd.upload(ply(encoding, elements)) == hecsd.upload({"simplices": meaning})
    assert read(hecsd, ply(encoding, elements), "ply")[0].shape == (12, 2)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", " \r\n\r\n").replace(" ", "\t").rstrip().encode(),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["bom", "utf-16", "blanks", "gzip"],
)
def test_text_however_it_is_saved(hecsd, save):
    for file in (plain_ply("ascii", POINTS, TRIANGLES), stl(TETRAHEDRON, binary=False)):
        assert hecsd.upload(save(file.decode())) == hecsd.upload(file)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_ply_that_does_not_fit_its_header(hecsd, encoding):
    file = plain_ply(encoding, POINTS, TRIANGLES)
    for old, new, says in [
        (b"vertex 12", b"vertex 100000000", r"vertex \d+ of the 100000000 .*cut off"),
        (b"vertex 12", b"vertex 9000000000000", "states 9000000000000 vertices"),
        (b"face 20", b"face 2000000000000", "face 21 of the 2000000000000 .*cut off"),
        (b"face 20", b"face 19", "goes on after"),
        (b"double z", b"real z", 'line 7: found "real"'),
        (b"double y", b"double x", "x, y and z once each"),
        (b"vertex_indices", b"corners", "vertex_indices"),
    ]:
        assert re.search(says, upload(hecsd, file.replace(old, new)).refused(400))
    astray = plain_ply(encoding, POINTS, [[0, 1, 2], [0, 1, 12]])
    assert re.search("face 2 of the 2 .* found 12; .* 0 to 11", upload(hecsd, astray).refused(400))


def test_values_that_a_ply_header_does_not_state(hecsd):
    reply = upload(hecsd, plain_ply("ascii", np.eye(3), [[0, 1, 2]])[:-1] + b" 255 0 0\n")
    assert reply.ok()["sizes"] == [3, 3, 1] and "element face" in reply.ok()["warnings"][0]


def test_coordinates_that_are_kept_must_be_finite(hecsd):
    for encoding in ENCODINGS:
        file = plain_ply(encoding, [(0, 0, 0), (1, np.nan, 0), (0, 1, 0)], [[0, 1, 2]])
        assert "nan" in upload(hecsd, file, geometry=True).refused().lower()
    facets = TETRAHEDRON.copy()
    facets[2, 1, 0] = np.nan
    assert "triangle 3" in upload(hecsd, stl(facets, binary=True)).refused()
    assert "line 19" in upload(hecsd, stl(facets, binary=False)).refused()


def test_every_cut_is_refused(hecsd):
    files = [plain_ply(each, np.eye(4, 3), [[0, 1, 2], [1, 2, 3]]) for each in ENCODINGS[:2]]
    files += [stl(TETRAHEDRON[:2], binary=True), stl(TETRAHEDRON[:2], binary=False)[:-5]]
    connection = hecsd.connect()
    for file, format in zip(files, ["ply", "ply", "stl", "stl"], strict=True):
        for size in range(1, len(file.rstrip(b" \n"))):
            upload(hecsd, file[:size], format=format, over=connection).refused(400)
    connection.close()


def test_a_count_that_lies_takes_no_memory():
    lying = stl(TETRAHEDRON, True, b"").replace(struct.pack("<I", 4), b"\xff" * 4, 1)
    with Daemon("--max-memory", "16M") as hecsd:
        assert "states 4294967295 triangles" in upload(hecsd, lying).refused(400)
        file = plain_ply(ENCODINGS[1], POINTS, TRIANGLES).replace(b"x 12", b"x 99000000")
        assert "cut off" in upload(hecsd, file, geometry=True).refused(400)


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-4, 0), (30, 1000)])
def test_stl_corners_that_differ_by_rounding(hecsd, binary, scale, offset):
    points, triangles = sphere(60)
    facets = points[triangles] * scale + offset
    first_seen = np.argsort(np.unique(triangles, return_index=True)[1])
    found, cells = read(hecsd, stl(facets, binary), "stl")
    np.testing.assert_allclose(found, points[first_seen] * scale + offset, rtol=1e-6)
    assert cells == in_order(np.argsort(first_seen)[triangles])
    rounded = facets * (1 + cx.random().uniform(-1e-7, 1e-7, facets.shape))
    assert read(hecsd, stl(rounded, binary), "stl")[1] == cells


def test_stl_corners_that_are_only_close(hecsd):
    sliver = np.array([[(5, 0, 0), (5, 1e-7, 0), (6, 1, 1)]])
    facets = np.vstack([TETRAHEDRON, -TETRAHEDRON - 1e-7, sliver])
    assert upload(hecsd, stl(facets, True)).ok()["sizes"] == [11, 15, 9]


def test_stl_welds_by_its_rule_at_every_scale(hecsd):
    """Loose triangles of many sizes, against a comparison of all pairs of corners."""
    rng = cx.random()
    sizes = 10 ** rng.uniform(-9, -4, (200, 1, 1))
    facets = np.vstack([np.eye(3)[None], rng.normal(size=(200, 3, 3)) * sizes])
    facets = np.vstack([facets, facets[1:] + rng.normal(size=(200, 3, 3)) * sizes / 15])
    facets = facets.astype(np.float32).astype(float)
    sides = np.linalg.norm(facets - np.roll(facets, 1, axis=1), axis=2)
    reach = np.minimum(1e-6, np.minimum(sides, np.roll(sides, -1, axis=1)) / 10).ravel()
    corners = facets.reshape(-1, 3)
    close = distance_matrix(corners, corners) <= np.minimum.outer(reach, reach)
    count, vertex = connected_components(close)
    assert 700 < count < 1100
    points, _ = read(hecsd, stl(facets, True), "stl")
    assert (points == corners[np.unique(vertex, return_index=True)[1]]).all()


@pytest.mark.parametrize("count", [ord("{"), ord("[")])
def test_binary_stl_that_starts_like_json(hecsd, count):
    points, triangles = sphere(70)
    assert upload(hecsd, stl(points[triangles[:count]], True, b"")).ok()["sizes"][2] == count


def test_text_stl_of_several_solids_and_spellings(hecsd):
    first, second = stl(TETRAHEDRON[:1], False), stl(TETRAHEDRON[1:], False, b"solid")
    file = first.upper() + second.replace(b"end", b"end ")
    assert hecsd.upload(file) == hecsd.upload(stl(TETRAHEDRON, True))
    quadrangle = first.replace(b"  endloop", b"vertex 1 1 1\nendloop")
    assert re.search("line 7: .*three vertices", upload(hecsd, quadrangle).refused(400))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_ply_as_cells_and_as_a_cloud(hecsd, encoding):
    cells = [[3, 2, 1, 0], [0, 1, 4]]
    reply = upload(hecsd, plain_ply(encoding, POINTS[:5], cells), polygons="keep")
    assert reply.path() == hecsd.upload({"cells": cells})
    reply = upload(hecsd, plain_ply(encoding, POINTS, []), neighbors=3)
    assert reply.path() == hecsd.upload({"points": POINTS, "neighbors": 3})
    assert "warnings" not in reply.ok()


def test_a_mesh_is_no_table_of_numbers(hecsd):
    cloud = ply("ascii", {"vertex": (["float x", "float y", "uchar red"], [(0, 0, 9), (1, 0, 9)])})
    assert "PLY" in hecsd.form(file=b"0 1\n", points=cloud).refused()
