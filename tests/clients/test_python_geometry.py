"""Points, grids and vector fields, and the files and pictures that are made of them."""

import importlib
import warnings

import numpy as np
import pytest
import scipy.io
from scipy import ndimage
from scipy.spatial import Delaunay, distance_matrix

import hecs
from support import complexes as cx
from support.meshes import plain_ply, sphere, stl

SQUARE = np.array([(0.0, 0), (1, 0), (1, 1), (0, 1)])
HALVES = [["a", "b", "c"], ["a", "c", "d"]]


@pytest.fixture(scope="module")
def globe(client):
    points, triangles = sphere(400)
    return client.upload(triangles, points=points)


def test_points_in_every_form(client, tmp_path):
    np.savetxt(tmp_path / "points.txt", SQUARE)
    (tmp_path / "halves.txt").write_text("a b c\na c d\n")
    named = dict(zip("dcba", SQUARE[::-1], strict=True))
    for source in (HALVES, tmp_path / "halves.txt"):
        for points in (SQUARE, np.asfortranarray(SQUARE), named, str(tmp_path / "points.txt")):
            assert (client.upload(source, points=points).points() == SQUARE).all()
    with pytest.raises(hecs.InvalidInput, match="geometry=true"):
        client.upload(HALVES).points()


def test_geometric_weights_and_fixed_rows(client):
    rhombus = np.array([(0, 0), (2, -1), (4, 0), (2, 1)])
    K = client.upload(HALVES, points=rhombus, weights="dec", w1=1, fixed=["a", ("c", "b")])
    np.testing.assert_allclose(K.weights(2), [0.5, 0.5])
    assert np.flatnonzero(K.solve([1, 1, 1, 1], k=0).x).tolist() == [3]
    assert K.reweight(fixed="boundary").betti() == [0, 0, 1]
    # Weights that name their edges go to the rows that the flips leave.
    named = {("d", "b"): 5, ("a", "b"): 1, ("a", "d"): 2, ("b", "c"): 3, ("c", "d"): 4}
    with warnings.catch_warnings(action="ignore"):
        flipped = K.reweight(weights="delaunay", w1=named, fixed=[])
    assert flipped.weights(1).tolist() == [1, 2, 3, 5, 4] and flipped.betti() == [1, 0, 0]


def test_clouds_and_filtrations(client):
    for K in (
        client.upload(SQUARE, radius=1.2, w1="gaussian", bandwidth=2),
        client.upload(points=SQUARE.tolist(), neighbors=2, w1="gaussian", bandwidth=2),
        client.upload(distances=distance_matrix(SQUARE, SQUARE), radius=1, w1=np.exp(-0.25)),
    ):
        assert K.simplices(1) == [(0, 1), (0, 3), (1, 2), (2, 3)]
        np.testing.assert_allclose([K.filtration(1), K.weights(1)], [[1] * 4, [np.exp(-0.25)] * 4])
    K = client.upload([[0, 1, 2]], f0=[0, 0, 1], f1={(2, 1): 3, (0, 1): 1, (0, 2): 2})
    assert [K.filtration(k).tolist() for k in range(3)] == [[0, 0, 1], [1, 2, 3], [3]]
    with pytest.raises(hecs.InvalidInput, match="no filtration"):
        client.upload(HALVES).filtration()


@pytest.mark.heavy
def test_a_simplex_tree_passes_its_filtration_on_when_asked(client):
    rips = importlib.import_module("gudhi").RipsComplex(points=cx.random().random((9, 2)))
    tree = rips.create_simplex_tree(2)
    K = client.upload(tree, geometry=True)
    for k in range(3):
        assert K.filtration(k).tolist() == [tree.filtration(cell) for cell in K.simplices(k)]
    assert client.upload(tree).id == client.upload(K.simplices(2)).id


def test_files_that_the_daemon_reads(client, tmp_path):
    points, triangles = sphere(9)
    (tmp_path / "a.ply").write_bytes(plain_ply("binary_big_endian", points, triangles))
    assert client.upload(tmp_path / "a.ply").id == client.upload(triangles).id
    assert (client.upload(tmp_path / "a.ply", geometry=True).points() == points).all()
    text = stl(points[triangles], False, b"no keyword")
    (tmp_path / "a.stl").write_bytes(text[: text.rindex(b"endsolid")])
    with pytest.warns(hecs.HecsWarning, match="endsolid"):
        assert client.upload(tmp_path / "a.stl").betti() == [1, 0, 1]
    scipy.io.savemat(tmp_path / "a.mat", {"simplices": triangles})
    assert client.upload(tmp_path / "a.mat").id == client.upload(triangles).id


@pytest.mark.parametrize("shape", [(9, 7), (4, 5, 3)])
def test_a_grid_has_the_cells_and_holes_of_its_array(client, shape):
    mask = cx.random().random(shape) < 0.6
    K, dimension = client.upload(grid=mask), len(shape)
    points, around = K.points(), np.ones((3,) * dimension)
    middles = [points[list(cell)].mean(axis=0) for cell in K.simplices(dimension)]
    np.testing.assert_array_equal(middles, np.argwhere(mask) + 0.5)
    steps = K.boundary(1).T @ points
    assert (steps >= 0).all() and (steps.sum(axis=1) == 1).all()
    assert K.betti()[0] == ndimage.label(mask, around)[1]
    assert K.betti()[dimension - 1] == ndimage.label(~np.pad(mask, 1))[1] - 1
    # The cells are oriented alike, so the faces between them cancel.
    outside = sum(np.diff(np.pad(mask, 1), axis=axis).sum() for axis in range(dimension))
    assert np.abs(K.boundary(dimension) @ np.ones(mask.sum())).sum() == outside


@pytest.mark.parametrize(
    ("grid", "says"), [([1, 0], "axes"), ([[0.5, 1]], "true or false"), ([[0, 0]], "no true")]
)
def test_what_is_no_grid(client, grid, says):
    with pytest.raises(hecs.InvalidInput, match=says):
        client.upload(grid=grid)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("max_dim", [1, 2, 3])
def test_flow_and_field_in_a_solid(client, dimension, max_dim):
    rng = cx.random()
    points, slope = rng.random((30, dimension)), rng.normal(size=(dimension, dimension))
    K = client.upload(Delaunay(points).simplices, points=points, max_dim=max_dim)
    # The rule of the mean is exact for the gradient of a quadratic.
    height = np.einsum("vi,ij,vj->v", points, slope, points)
    np.testing.assert_allclose(K.flow(points @ (slope + slope.T)), K.boundary(1).T @ height)
    flows, steps = rng.normal(size=(2, K.sizes[1])), K.boundary(1).T @ points
    fields = K.field(flows)
    for vertex, own in enumerate(K.boundary(1).toarray() != 0):
        best = np.linalg.lstsq(steps[own], flows[:, own].T, rcond=None)[0].T
        np.testing.assert_allclose(fields[:, vertex], best)


def test_a_field_on_a_surface_is_tangent(globe):
    points = globe.points()
    north = [0, 0, 1] - points[:, 2:] * points
    # Its error is of the order of an edge's length, which is 0.2.
    np.testing.assert_allclose(globe.field(globe.boundary(1).T @ points[:, 2]), north, atol=0.1)
    spin = np.cross([0, 0, 1], points)
    np.testing.assert_allclose(globe.field(globe.flow([north, spin])), [north, spin], atol=0.1)


def test_a_field_passes_over_removed_edges_and_lone_vertices(client):
    K = client.upload(
        edges=[(0, 1), (0, 2), (2, 1)], vertices=range(4), points=SQUARE, w1=[1, 0, 1]
    )
    field = K.field({(1, 0): -2, (0, 2): 99, (1, 2): 3})
    np.testing.assert_allclose(field, [(2, 0), (2, 3), (0, 3), (0, 0)], atol=1e-12)
    with pytest.raises(hecs.InvalidInput, match=r"shape \(4, 2\)"):
        K.flow(SQUARE.T)


@pytest.fixture
def meshio():
    return importlib.import_module("meshio")


@pytest.mark.heavy
def test_meshio_passes_its_points_on_when_asked(client, meshio, tmp_path):
    points = cx.random().random((10, 3))
    solid = meshio.Mesh(points, [("tetra10", [[9, 1, 4, 6, 0, 2, 3, 5, 7, 8]])])
    solid.write(tmp_path / "solid.vtu")
    kept = client.upload(tmp_path / "solid.vtu", geometry=True)
    assert (kept.points() == points[[1, 4, 6, 9]]).all()
    assert client.upload(solid).id == client.upload([[1, 4, 6, 9]], max_dim=3).id
    plate = meshio.Mesh(SQUARE, [("quad", [[0, 1, 2, 3]])])
    assert (client.upload(plate, geometry=True).points() == SQUARE).all()
    assert client.upload(plate, polygons="keep").sizes == [4, 4, 1]
    curved = meshio.Mesh(
        points[:8], [("quad8", [[3, 2, 1, 0, 4, 5, 6, 7]]), ("line3", [[0, 1, 6]])]
    )
    assert client.upload(curved, polygons="keep", geometry=True).simplices(2) == [(3, 2, 1, 0)]
    assert client.upload(solid, weights="barycentric").weights(3)[0] == pytest.approx(
        6 / abs(np.linalg.det(points[[1, 4, 6]] - points[9]))
    )
    assert client.upload(solid, neighbors=2).id == client.upload(points, neighbors=2).id


@pytest.mark.heavy
def test_polygons_are_written_uncut(client, meshio, tmp_path):
    cells, points = [[4, 3, 2, 1, 0], [0, 1, 5], [1, 2, 6, 5]], cx.random().random((7, 2))
    client.upload(cells=cells, points=points, fixed="boundary").write(
        tmp_path / "a.vtu", x=[5, 3, 4]
    )
    mesh = meshio.read(tmp_path / "a.vtu")
    assert [block.data[0].tolist() for block in mesh.cells] == sorted(cells, key=len)
    assert np.ravel(mesh.cell_data["x"]).tolist() == [3, 4, 5]


@pytest.mark.heavy
def test_a_surface_is_written_with_its_data(globe, meshio, tmp_path):
    points, rng = globe.points(), cx.random()
    heat, flows, areas = (rng.random(size) for size in (400, (2, globe.sizes[1]), globe.sizes[2]))
    globe.write(tmp_path / "a.vtu", heat=heat, wind=flows, path=areas, normal=points)
    mesh = meshio.read(tmp_path / "a.vtu")
    assert (mesh.points == points).all() and list(mesh.cells_dict) == ["triangle"]
    assert list(map(tuple, mesh.cells[0].data)) == globe.simplices(2)
    assert (mesh.point_data["heat"] == heat).all() and (mesh.point_data["normal"] == points).all()
    np.testing.assert_allclose(mesh.point_data["wind_1"], globe.field(flows[1]))
    assert (mesh.cell_data["path"][0] == areas).all()
    for name in ("a.ply", "a.obj", "a.msh", "a.vtk"):
        globe.write(tmp_path / name)
        assert len(meshio.read(tmp_path / name).cells_dict["triangle"]) == globe.sizes[2]
    for name, arrays, says in [
        ("a.vtu", {"x": heat[1:]}, "399 entries"),
        ("a.vtu", {'a"b': heat}, "cannot name"),
        ("a.obj", {"x": heat}, "would lose"),
        ("a.unknown", {}, "cannot write"),
    ]:
        with pytest.raises(hecs.InvalidInput, match=says):
            globe.write(tmp_path / name, **arrays)


@pytest.mark.heavy
def test_solids_and_grids_are_written_as_vtk_wants_them(client, meshio, tmp_path):
    points, file = np.vstack([np.eye(4, 3), [(2, 2, 2), (3, 3, 3)]]), tmp_path / "a.vtu"
    K = client.upload([[0, 1, 2, 3], [2, 4], [5]], points=points, max_dim=3)
    K.write(file, mass=[7.0])
    mesh = meshio.read(file)
    assert [block.type for block in mesh.cells] == ["tetra", "line", "vertex"]
    np.testing.assert_array_equal(np.ravel(mesh.cell_data["mass"]), [7, np.nan, np.nan])
    corners = points[mesh.cells[0].data[0]]
    assert np.linalg.det(corners[1:] - corners[0]) > 0

    mask = cx.random().random((3, 4, 3)) < 0.7
    client.upload(grid=mask).write(file)
    mesh = meshio.read(file)
    (cubes,) = (mesh.points[block.data] for block in mesh.cells)
    axes = cubes[:, [1, 3, 4]] - cubes[:, :1]
    unit_cube = [(x, y, z) for z in (0, 1) for x, y in SQUARE]
    np.testing.assert_array_equal(cubes, cubes[:, :1] + unit_cube @ axes)
    np.testing.assert_allclose(np.linalg.det(axes), np.ones(mask.sum()))

    pixel = client.upload(grid=[[True]])
    with pytest.raises(hecs.InvalidInput, match=r"x=\(1, values\)"):
        pixel.write(file, x=[1, 2, 3, 4])
    pixel.write(file, x=(0, [1, 2, 3, 4]))
    assert list(meshio.read(file).cells_dict) == ["quad"]


@pytest.fixture
def plot():
    importlib.import_module("matplotlib").use("agg")
    yield importlib.import_module("hecs.plot")
    importlib.import_module("matplotlib.pyplot").close("all")


@pytest.mark.heavy
def test_a_surface_hides_the_arrows_behind_it(plot, globe):
    points = globe.points()
    figure = plot.decomposition(globe, globe.decompose(globe.flow(np.cross([0, 0, 1], points))))
    axes = figure.axes[0]
    faces, arrows = axes.collections
    for azimuth, side in [(0, 1), (180, -1)]:
        axes.view_init(0, azimuth)
        figure.canvas.draw()
        tails, tips = np.array(arrows._segments3d)[:, :2].transpose(1, 0, 2)
        assert len(tails) > 100 and (side * (tails + tips)[:, 0] > -0.4).all()
        assert (np.cross(tails, tips)[:, 2] > 0).all()
    assert axes.name == "3d" and len(faces.get_paths()) == globe.sizes[2]


@pytest.mark.heavy
def test_values_on_each_level(plot, client):
    flat = client.upload(HALVES, points=SQUARE)
    faces = plot.values(flat, [0, 1], cmap="gray").axes[0].collections[0]
    np.testing.assert_array_equal(faces.get_facecolor()[:, 0], [0, 1])
    wire = client.upload(edges=[(0, 1), (1, 2), (2, 3)], points=np.eye(4, 3))
    for K, axes in [(flat, "rectilinear"), (wire, "3d"), (client.upload(grid=[[[1, 1]]]), "3d")]:
        for k in (0, 1):
            figure = plot.values(K, np.arange(K.sizes[k]), k)
            figure.canvas.draw()
            assert figure.axes[0].name == axes
