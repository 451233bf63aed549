"""Graphs and weighted complexes keep their meaning, as objects and as their libraries' files."""

import gzip
import importlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import hecs
from support import complexes as cx

# Imported inside the tests, because the quick run does not install them.
library = importlib.import_module
heavy = pytest.mark.heavy


@pytest.fixture
def nx():
    return library("networkx")


def laplacian(stored):
    B1 = stored.boundary(1).toarray()
    return B1 * stored.weights(1) @ B1.T


def weighted_edges(stored):
    pairs = zip(stored.simplices(1), stored.weights(1), strict=True)
    return sorted((sorted(map(str, edge)), weight) for edge, weight in pairs)


def test_an_array_that_is_transposed(client):
    ring = np.array([np.arange(12), np.roll(np.arange(12), -1)])
    with pytest.warns(hecs.HecsWarning, match="2 simplices of 12 vertices.*transpose"):
        assert client.upload(ring).sizes == client.upload(ring, format="simplices").sizes
    with pytest.raises(hecs.InvalidInput, match="2 by 3.*transpose"):
        client.upload(np.array([[0, 0, 1], [1, 2, 2]]))
    assert client.upload(ring.T).sizes == [12, 12, 0]
    assert client.upload(np.arange(8).reshape(2, 4)).sizes == [8, 12, 8]


def test_an_adjacency_matrix_is_no_boundary(client, tmp_path):
    upper = sp.csr_array(np.triu(cx.random().random((6, 6)), 1))
    A = upper + upper.T
    sp.save_npz(tmp_path / "A.npz", A)
    scipy.io.mmwrite(tmp_path / "A.mtx", A, precision=17)
    with pytest.raises(hecs.InvalidInput, match="adjacency-matrix"):
        client.upload(1 - np.eye(4, dtype=int))
    for stored in (
        client.upload(A),
        client.upload(A.toarray(), format="adjacency-matrix"),
        client.upload(tmp_path / "A.npz"),
        client.upload(tmp_path / "A.mtx"),
    ):
        assert_allclose(laplacian(stored), np.diag(A.sum(axis=0)) - A)
    ring = sp.coo_array(np.eye(6) - np.roll(np.eye(6), 1, axis=0))
    scipy.io.mmwrite(tmp_path / "B1.mtx", ring)
    with pytest.raises(hecs.InvalidInput, match="unsigned"):
        client.upload(abs(ring))
    assert client.upload(ring).id == client.upload(tmp_path / "B1.mtx").id
    assert_array_equal(client.upload(ring).boundary(1).toarray(), ring.toarray())


@heavy
@pytest.mark.parametrize("kind", ["Graph", "DiGraph", "MultiGraph", "MultiDiGraph"])
def test_every_kind_of_graph_keeps_its_laplacian(nx, client, kind):
    rng, graph = cx.random(), getattr(nx, kind)()
    graph.add_weighted_edges_from([*rng.integers(1, 7, (30, 3)).tolist(), (9, 9, 1), (1, 2, 3)])
    graph.add_edge(2, 1)
    with pytest.warns(hecs.HecsWarning, match="loops are left out"):
        stored, doubled = client.upload(graph), client.upload(graph, w1=[2] * len(graph.edges))
        merged = client.upload(graph, repeats="sum")
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    assert stored.simplices(1) == [edge[:2] for edge in graph.edges]
    assert stored.simplices(0) == [(node,) for node in graph]
    assert (stored.boundary(1) != nx.incidence_matrix(graph, oriented=True)).nnz == 0
    A = nx.to_numpy_array(graph)
    A = A + A.T if graph.is_directed() else A
    for each in (stored, merged):
        assert_allclose(laplacian(each), np.diag(A.sum(axis=0)) - A)
    assert merged.sizes[1] == np.count_nonzero(A) / 2 and set(doubled.weights(1)) == {2}

    flow = dict(zip(graph.edges, rng.normal(size=len(graph.edges)), strict=True))
    assert_allclose(stored.solve(flow).x, stored.solve(list(flow.values())).x, atol=1e-7)
    backwards = dict(reversed(flow.items()))
    if graph.is_multigraph():
        with pytest.raises(hecs.InvalidInput):
            stored.solve(backwards)
    else:
        assert_allclose(stored.solve(backwards).x, stored.solve(flow).x, atol=1e-7)


@heavy
def test_the_edges_of_a_graph(nx, client):
    graph = nx.MultiGraph([("b", "a", {"weight": 2, "km": 5}), ("b", "c", {"km": 7})])
    for given, weights in [
        (graph.edges, [2, 1]),
        (nx.Graph(graph).edges, [2, 1]),
        (graph.edges(data=True, keys=True), [2, 1]),
        (graph.edges(data="km"), [5, 7]),
        (graph.edges(["b"], keys=True), [1, 1]),
    ]:
        stored = client.upload(given)
        assert (stored.simplices(), list(stored.weights())) == ([("b", "a"), ("b", "c")], weights)
    assert client.upload(graph, w1="km").weights().tolist() == [5, 7]
    with pytest.raises(hecs.InvalidInput, match="not its NodeView"):
        client.upload(graph.nodes)


@heavy
def test_a_table_with_loops_and_pairs(client):
    pd = library("pandas")
    table = pd.DataFrame({"src": [2, 1, 5], "dst": [1, 3, 5], "weight": [4, 6, 8]})
    with pytest.warns(hecs.HecsWarning, match="loops.*at 5"):
        stored, indexed = client.upload(table), client.upload(table.set_index(["src", "dst"]))
    assert (stored.sizes, stored.weights().tolist(), indexed.id) == ([4, 2, 0], [4, 6], stored.id)
    pairs = {"source": [tuple(np.arange(2)), (1.0, 1.0)], "target": [(1, 1), (0, 2)]}
    assert client.upload(pd.DataFrame(pairs)).simplices() == [
        ("(0, 1)", "(1, 1)"),
        ("(1, 1)", "(0, 2)"),
    ]
    with pytest.warns(hecs.HecsWarning, match="print alike"):
        client.upload(pd.DataFrame({"source": [1.5, "1.5"], "target": ["a", "b"]}))


@heavy
def test_weights_of_a_library_complex_are_used_when_asked_for(nx, client):
    tnx, xgi = library("toponetx"), library("xgi")
    simplicial, cells, theirs = tnx.SimplicialComplex(), tnx.CellComplex(), xgi.SimplicialComplex()
    simplicial.add_simplex([0, 1, 2], weight=3)
    cells.add_cell([0, 1, 2, 3], rank=2, weight=3)
    theirs.add_simplex([0, 1, 2], weight=3)
    for complex in (simplicial, cells, theirs):
        with pytest.warns(hecs.HecsWarning, match="add w2='weight'"):
            assert client.upload(complex).weights(2).tolist() == [1]
        assert client.upload(complex, w2="weight").weights(2).tolist() == [3]
    hypergraph = xgi.Hypergraph()
    hypergraph.add_edge([0, 1, 2], weight=3)
    with pytest.warns(hecs.HecsWarning, match="hyperedges' weights"):
        client.upload(hypergraph)
    assert client.upload(hypergraph, w0="count").weights(0).tolist() == [1, 1, 1]


@heavy
def test_the_graph_of_any_library_is_filled(nx, client):
    graph, tree = nx.complete_graph(5), library("gudhi").SimplexTree()
    for edge in graph.edges:
        tree.insert(edge)
    tnx, xgi = library("toponetx"), library("xgi")
    others = (
        tnx.SimplicialComplex(graph),
        tnx.CellComplex(graph),
        xgi.SimplicialComplex(list(graph.edges)),
    )
    for given in (tree, *others):
        assert client.upload(given, fill="cliques").sizes == [5, 10, 10]
        assert client.upload(given, fill="cliques", max_dim=3).sizes == [5, 10, 10, 5]


@heavy
@pytest.mark.parametrize("format", ["graphml", "gml", "pajek", "gexf"])
def test_graph_files(nx, client, tmp_path, format):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("São Tomé", "b", 2.5), ("b", "7", 0.5), ("7", "São Tomé", 4.0)])
    graph.add_node("alone")
    getattr(nx, f"write_{format}")(graph, tmp_path / "graph")
    data = (tmp_path / "graph").read_bytes()
    stored = client.upload(tmp_path / "graph")
    assert stored.simplices(0) == [("São Tomé",), ("b",), (7,), ("alone",)]
    assert weighted_edges(stored) == weighted_edges(client.upload(graph))
    assert (
        client.upload(gzip.compress(data)).id == client.upload(data, format=format).id == stored.id
    )
    with pytest.raises(hecs.InvalidInput, match="cannot read"):
        client.upload(
            data[:-9] + b"\n*Vertices x" if format != "pajek" else b"*vertices", format=format
        )


@heavy
@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 4\n*Edges\n1 2\n% 3 4\n\n1 3\n",
        "% no arcs\n*Network a\n*Vertices 4 2\n*Arcs\n*Edgeslist\n1 2 3\n",
        '*vertices 4\n1 "x"\n2 "x"\n*edges :1 "roads"\n1 2 1 c Red\n*edges :2 "rails"\n1 3\n',
        'Creator "me"\ngraph\n[ node [ id 1 ] node [ id 2 ] node [ id 3 ] node [ id 4 ]\n'
        "edge [ source 1 target 2 ] edge [ source 1 target 3 ] ]\n",
    ],
)
def test_graph_files_as_other_programs_write_them(client, text):
    stored = client.upload(text.encode())
    assert (stored.sizes[0], weighted_edges(stored)) == (4, [(["1", "2"], 1), (["1", "3"], 1)])


@heavy
def test_weights_under_another_name_or_by_default(nx, client, command, tmp_path):
    nx.write_gml(nx.Graph([(1, 2, {"value": 3})]), tmp_path / "a.gml")
    assert "--w1 'value'" in command("upload", "a.gml").stderr
    done = command("upload", "a.gml", "--w1", "value", "-q")
    assert (client.get(done.stdout.decode().strip()).weights().tolist(), done.stderr) == ([3], "")
    graph = nx.Graph([(1, 2, {"weight": 2.0}), (2, 3)], edge_default={"weight": 5.0})
    nx.write_graphml(graph, tmp_path / "a.graphml")
    assert client.upload(tmp_path / "a.graphml").weights().tolist() == [2, 5]


@heavy
def test_a_pajek_file_that_is_not_one_graph(client):
    for text, cause in [("*Edges\n1 3\n", "edge 1 3"), ("*Partition a\n", "partition")]:
        with pytest.raises(hecs.InvalidInput, match=cause):
            client.upload(f"*Vertices 2\n{text}".encode())
