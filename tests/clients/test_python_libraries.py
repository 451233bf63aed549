"""Each optional extra, against the real library and its own matrices."""

import importlib
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hecs
from support import complexes as cx
from support import dense

pytestmark = pytest.mark.heavy

# Imported inside the tests, because the quick run does not install them.
library = importlib.import_module


def assert_boundaries(stored, *matrices):
    for k, matrix in enumerate(matrices, 1):
        assert_array_equal(stored.boundary(k).toarray(), getattr(matrix, "toarray", matrix.copy)())


def test_pandas(client):
    pd = library("pandas")
    table = pd.DataFrame({"From": ["b", "b", "c"], "To": ["a", "c", "a"], "weight": [2, 3, 4]})
    stored = client.upload(table, fill="cliques")
    assert stored.simplices() == [("b", "a"), ("b", "c"), ("c", "a")]
    assert (stored.sizes, stored.weights().tolist()) == ([3, 3, 1], [2, 3, 4])

    keyed = pd.DataFrame({"source": ["a", "b", "c"], "target": ["c", "a", "b"], "f": [1, 2, 0.1]})
    assert_allclose(stored.solve(keyed).x, stored.solve(pd.Series([2, -0.1, -1])).x, atol=1e-7)

    numbered = pd.DataFrame({"a": [5, 1], "b": [1, 3], "km": [0.5, 1.5]})
    assert client.upload(numbered, columns=("b", "a", "km")).simplices() == [(1, 5), (3, 1)]
    with pytest.raises(hecs.InvalidInput, match="columns="):
        client.upload(numbered)
    with pytest.raises(hecs.InvalidInput, match="row 1 has a missing value"):
        client.upload(pd.DataFrame({"source": [1, None], "target": [2, 3]}))

    games = pd.DataFrame({"winner": [1, 2, 3], "loser": [2, 3, 1], "margin": [2, 2, None]})
    assert hecs.rank(client, games, skip_missing=True).scores == pytest.approx({1: 2, 2: 0, 3: -2})
    means = games.groupby(["winner", "loser"]).mean().dropna()
    assert hecs.rank(client, means).scores == pytest.approx({1: 2, 2: 0, 3: -2})


def test_networkx(client):
    nx = library("networkx")
    lonely = nx.Graph([("z", "a"), (3, "z")])
    lonely.add_node(0)
    for graph in (nx.karate_club_graph(), nx.grid_2d_graph(3, 4), nx.gn_graph(9, seed=1), lonely):
        stored = client.upload(graph)
        assert_boundaries(stored, nx.incidence_matrix(graph, oriented=True))
        laplacian = nx.laplacian_matrix(graph.to_undirected())
        rhs = cx.random().normal(size=len(graph))
        dense.check_solution(laplacian, rhs, stored.solve(rhs, k=0).x)
    karate = nx.karate_club_graph()
    assert client.upload(karate, fill="cliques").sizes[2] == sum(nx.triangles(karate).values()) / 3


@pytest.mark.parametrize("cells", [[[7, 2, 5], [5, 1], [1, 7, 0], [9]], ["dcba", "ae", "ebz"]])
def test_toponetx_and_xgi(client, cells):
    cells, top = [list(cell) for cell in cells], max(map(len, cells)) - 1
    theirs = library("toponetx").SimplicialComplex(cells)
    assert_boundaries(client.upload(theirs), *map(theirs.incidence_matrix, range(1, top + 1)))

    xgi = library("xgi")
    theirs = xgi.SimplicialComplex([cell for cell in cells if len(cell) > 1])
    matrices = [xgi.boundary_matrix(theirs, order) for order in range(1, top + 1)]
    assert_boundaries(client.upload(theirs), *matrices)
    assert len(client.upload(theirs, max_dim=2).sizes) == 3
    assert client.upload(xgi.Hypergraph(cells)).id == client.upload(cells).id


def test_toponetx_cells(client):
    theirs = library("toponetx").CellComplex([[4, 1, 3, 2], [2, 3, 5]])
    assert_boundaries(client.upload(theirs), theirs.incidence_matrix(1), theirs.incidence_matrix(2))


def test_gudhi(client):
    points = cx.random().random((25, 3))
    tree = library("gudhi").RipsComplex(points=points, max_edge_length=0.45).create_simplex_tree(3)
    stored = client.upload(tree)
    for k in range(tree.dimension() + 1):
        assert stored.simplices(k) == [tuple(s) for s, _ in tree.get_simplices() if len(s) == k + 1]
    tree.compute_persistence(persistence_dim_max=True)
    assert stored.betti()[: tree.dimension() + 1] == tree.betti_numbers()


@pytest.mark.parametrize("name", ["solid.vtu", "solid.vtk", "solid.mesh", "solid.msh"])
def test_tetrahedral_meshes(client, tmp_path, name):
    cells = [[3, 1, 2, 0], [1, 2, 3, 4]]
    mesh = library("meshio").Mesh(cx.random().random((6, 3)), [("tetra", cells)])
    mesh.write(tmp_path / name, "gmsh" if name.endswith("msh") else None)
    with pytest.warns(hecs.HecsWarning, match="1 of the mesh's vertices .* the first being 5"):
        stored, same = client.upload(tmp_path / name), client.upload(mesh)
    assert (stored.sizes, stored.betti()) == ([6, 9, 7, 2], [2, 0, 0, 0])
    assert stored.simplices(3) == [(0, 1, 2, 3), (1, 2, 3, 4)]
    assert stored.id == same.id


def test_surface_meshes_read_as_the_daemon_reads_them(client, tmp_path, monkeypatch):
    meshio, points = library("meshio"), cx.random().random((5, 3))
    cells = [("quad", np.int32([[1, 0, 3, 2]])), ("triangle", np.int32([[2, 3, 4]]))]
    for name in ("mesh.ply", "mesh.obj"):
        meshio.Mesh(points, cells).write(tmp_path / name)
    assert client.upload(tmp_path / "mesh.ply").id == client.upload(tmp_path / "mesh.obj").id

    with pytest.raises(hecs.InvalidInput, match="hexahedron"):
        client.upload(meshio.Mesh(points, [("hexahedron", [[0, 1, 2, 3] * 2])]))
    (tmp_path / "broken.msh").write_text("no mesh")
    with pytest.raises(hecs.InvalidInput, match="meshio cannot read"):
        client.upload(tmp_path / "broken.msh")
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(ModuleNotFoundError, match="pip install meshio"):
        client.upload(tmp_path / "broken.msh")
    assert client.upload(tmp_path / "mesh.ply").format == "ply"


@pytest.fixture
def plot():
    library("matplotlib").use("agg")
    yield library("hecs.plot")
    library("matplotlib.pyplot").close("all")


def test_convergence_plot(plot, stored, K, tmp_path):
    rhs = K.B[2] @ np.ones(K.sizes[2])
    solved = stored.solve(rhs, operator="up", preconditioner="none", history=True)
    figure = plot.convergence({r"_$\unknown$": solved})
    figure.savefig(tmp_path / "figure.png")
    (axes,) = figure.axes
    assert_array_equal(axes.lines[0].get_ydata(), solved.stats.history)
    assert axes.lines[0].get_xdata()[-1] == solved.stats.iterations
    assert axes.get_legend().texts[0].get_text() == rf"_$\unknown$: {solved.stats.iterations}"
    with pytest.raises(hecs.InvalidInput, match="history=True"):
        plot.convergence(stored.solve(rhs, operator="up", preconditioner="none"))


def test_arrows_point_with_the_flow(plot, client, tmp_path):
    points = {"a": (0, 0), "b": (1, 0), r"$\c$": (0, 1)}
    stored = client.upload(edges=[("a", "b"), ("a", r"$\c$"), ("b", r"$\c$")])
    parts = stored.decompose(cx.LOOP)
    figure = plot.decomposition(stored, parts, points)
    flow, gradient, _, harmonic = figure.axes
    assert harmonic.get_title().startswith("harmonic: 100.0%")
    assert len(gradient.collections) == len(flow.collections) - 2
    for head in harmonic.collections[-1].get_paths():
        tip, base = head.vertices[0] - 1 / 3, head.vertices[1:3].mean(axis=0) - 1 / 3
        assert base[0] * tip[1] - base[1] * tip[0] > 0, "not anticlockwise"
    plot.decomposition(stored, parts).savefig(tmp_path / "figure.png", dpi=30)
    with pytest.raises(hecs.InvalidInput, match="no point for the vertex 'b'"):
        plot.decomposition(stored, parts, {"a": (0, 0), r"$\c$": (1, 1)})


def test_two_triangles_are_laid_out_side_by_side(plot, client):
    kite = client.upload([["a", "b", "c"], ["b", "d"], ["c", "d"]])
    axes = plot.decomposition(kite, kite.decompose([1, 2, 3, 4, 5])).axes[0]
    a, b, c, d = (np.array(text.get_position()) for text in axes.texts)
    assert np.linalg.det([c - b, a - b]) * np.linalg.det([c - b, d - b]) < 0
