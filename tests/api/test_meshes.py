"""OFF and OBJ: their looser spellings, and polygons that a fan would misread."""

import itertools

import numpy as np
import pytest
from scipy.spatial import Delaunay

from support import complexes as cx

FRAME = [(0, 0), (3, 0), (3, 3), (0, 3), (1, 1), (2, 1), (2, 2), (1, 2)]
CORNERS = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"
POINTS = CORNERS.replace("v ", "")


def obj(points, faces):
    rows = [f"v {x} {y} {x - 2 * y}" for x, y in points]
    return "\n".join(rows + ["f " + " ".join(str(v + 1) for v in face) for face in faces]).encode()


def off(points, faces):
    rows = ["OFF", f"{len(points)} {len(faces)} 0", *(f"{y} 7 {x}" for x, y in points)]
    return "\n".join(rows + [" ".join(map(str, (len(face), *face))) for face in faces]).encode()


def sides(face):
    return list(zip(face, [*face[1:], face[0]], strict=True))


def betti(vertices, faces):
    """Of the cell complex, in which a face that is listed twice counts once."""
    edges = sorted({tuple(sorted(side)) for face in faces for side in sides(face)})
    B1 = np.array([np.eye(vertices)[head] - np.eye(vertices)[tail] for tail, head in edges])
    B2 = np.array([[sides(f).count(e) - sides(f).count(e[::-1]) for e in edges] for f in faces])
    cells = {tuple(column / column[column != 0][0]) for column in B2 if column.any()}
    ranks = np.linalg.matrix_rank(B1), np.linalg.matrix_rank(B2)
    return [vertices - ranks[0], len(edges) - sum(ranks), len(cells) - ranks[1]]


def fans(faces):
    distinct = [list(dict.fromkeys(face)) for face in faces]
    return [[f[0], *f[i : i + 2]] for f in distinct for i in range(1, max(len(f) - 1, 2))]


def area(points, face):
    return sum(np.linalg.det([points[a], points[b]]) for a, b in sides(face)) / 2


def triangles_of(hecsd, path):
    return hecsd.call("GET", path + "/simplices", k=2).ok()["simplices"]


def is_fanned(hecsd, path, vertices, faces):
    lone = [[vertex] for vertex in range(vertices)]
    return path == hecsd.upload({"simplices": fans(faces) + lone})


@pytest.mark.parametrize(
    "text",
    [
        "v 0 \\\n0 0\nv 1 0\\\r\n 0\nv \\\n\\\n1 1 0\nv 0 1 0\nf 1 2\\\n3 4\n",
        CORNERS + "g left \\\n right \\\n top\nvn 0 \\\n0 1\nf 1 2 3 4\n",
        CORNERS + "# from C:\\meshes\\\nusemtl C:\\paint\\\nf 1 2 3 4\n",
        CORNERS.replace("\n", "#corner\n") + "f 1/1 2/2 3/3 4/4 #the top, 5 6\n",
        CORNERS.replace("v 1 1", "vn 1.#QNAN 0 0\nv 1 1") + "f 1//1 2//1 \\ # more\n3//1 4//1#\n",
        f"OFF#made by hand\n4 1 0#counts\n{POINTS}4 0 1 2 3#top\n",
        f"4 1 0\n{POINTS}4 0 1 2 3\n",
        f"# no keyword\n4 2 5\n\n{POINTS.replace('1', '0.5')}3 0 1 2 255 0 0\n3 0 2 3 255 0 0",
    ],
)
def test_looser_spellings(hecsd, text):
    reply = hecsd.call("POST", "/v1/complexes", text.encode())
    assert reply.path() == hecsd.upload({"simplices": [[0, 1, 2], [0, 2, 3]]})
    assert "warnings" not in reply.json()


def test_what_only_starts_like_a_mesh(hecsd):
    lines = hecsd.call("POST", "/v1/complexes", b"4 1 2\n1 2 3\n2 3 4\n1 3 4\n3 0 1 2\n")
    assert lines.ok()["format"] == "lines"
    assert (
        "line 5" in hecsd.call("POST", "/v1/complexes", f"{CORNERS}f 1 2 3 \\".encode()).refused()
    )


@pytest.mark.parametrize("write", [obj, off])
@pytest.mark.parametrize(
    "faces",
    [
        [[0, 1, 2, 6, 5, 4], [0, 4, 7, 6, 2, 3]],
        [[0, 1, 2, 3, 0, 4, 7, 6, 5, 4]],
        [[5, 6, 7, 4, 0, 3, 2, 1, 0, 4, 5]],
        [[0, 1, 2, 6, 5, 4], [0, 4, 7, 6, 2, 3], [3, 2, 6, 7, 4, 0]],
    ],
    ids=["concave", "slit", "slit, clockwise and closed", "one from both sides"],
)
def test_a_frame_keeps_its_hole_and_its_area(hecsd, write, faces):
    path = hecsd.upload(write(FRAME, faces))
    assert hecsd.call("GET", path + "/betti").ok()["betti"] == [1, 1, 0]
    areas = [abs(area(FRAME, triangle)) for triangle in triangles_of(hecsd, path)]
    assert (len(areas), sum(areas)) == (8, pytest.approx(8)) and min(areas) > 0.1


def test_a_face_from_both_sides_is_one_face(hecsd):
    reply = hecsd.call("POST", "/v1/complexes", obj(FRAME[:4], [[0, 1, 2, 3], [3, 2, 1, 0]]))
    assert reply.ok()["sizes"] == [4, 5, 2]


def test_a_polygon_that_cannot_be_cut_is_named(hecsd):
    crossed = obj(FRAME[:4], [[0, 1, 2, 3]]) + b"\nl 1 3\nl 2 4\n"
    detail = hecsd.call("POST", "/v1/complexes", crossed).refused(422)
    assert "line 5" in detail and "polygon" in detail


def merged_at_random(rng):
    """A triangulation with holes, whose faces are joined across edges into any kind of polygon."""
    points = rng.random((25, 2))
    faces = [t.tolist() for t in Delaunay(points).simplices if rng.random() > 0.15]
    for _ in range(rng.integers(10, 200)):
        one = faces[rng.integers(len(faces))]
        at = rng.integers(len(one))
        back = sides(one)[at][::-1]
        if other := next((f for f in faces if f is not one and back in sides(f)), None):
            faces.remove(other)
            one[at + 1 : at + 1] = np.roll(other, -sides(other).index(back))[2:].tolist()
    return points, [np.roll(face, rng.integers(len(face))).tolist() for face in faces]


def test_a_plane_mesh_keeps_its_holes_and_its_fans_if_it_can(hecsd):
    rng, recut = cx.random(), 0
    for write in [obj, off] * 25:
        points, faces = merged_at_random(rng)
        path, right = hecsd.upload(write(points, faces)), betti(25, faces)
        assert hecsd.call("GET", path + "/betti").ok()["betti"] == right
        if betti(25, fans(faces)) == right:
            assert is_fanned(hecsd, path, 25, faces)
        else:
            recut += 1
            covered = sum(abs(area(points, triangle)) for triangle in triangles_of(hecsd, path))
            assert covered == pytest.approx(sum(area(points, face) for face in faces))
    assert recut > 10


def test_any_polygons_keep_their_betti_numbers_or_are_refused(hecsd):
    rng, fates = cx.random(), set()
    for _ in range(300):
        n = int(rng.integers(5, 14))
        walks = (np.cumsum(rng.integers(1, n, rng.integers(3, 7))) % n for _ in range(3))
        faces = [walk.tolist() for walk in walks if walk[0] != walk[-1]] or [[0, 1, 2]]
        reply = hecsd.call("POST", "/v1/complexes", obj(rng.random((n, 2)), faces))
        right = betti(n, faces)
        winds = any(a == b for face in faces for a, b in itertools.combinations(sides(face), 2))
        harmless = betti(n, fans(faces)) == right and not winds
        fates.add((harmless, reply.status == 422))
        if reply.status == 422:
            assert "polygon" in reply.refused()
        else:
            assert hecsd.call("GET", reply.path() + "/betti").ok()["betti"] == right, faces
            assert not harmless or is_fanned(hecsd, reply.path(), n, faces), faces
    assert fates == {(True, False), (False, False), (False, True)}


def test_a_very_long_polygon_is_cut(hecsd):
    n = 30000
    circle = np.exp(2j * np.pi * np.arange(n) / n)
    points = [(z.real, z.imag) for z in np.append(2 * circle, circle)]
    path = hecsd.upload(obj(points, [[*range(n), 0, n, *range(2 * n - 1, n - 1, -1)]]))
    assert hecsd.call("GET", path + "/betti").ok()["betti"] == [1, 1, 0]
