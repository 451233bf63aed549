"""Random complexes and flows, written by the real writers with their usual options. Each file is
read rightly, refused by name, or warned of; those with the writer's plainest options are read."""

import csv
import io
import itertools
import json
import re
import subprocess

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from scipy.spatial import Delaunay

from support import complexes as cx

pytestmark = pytest.mark.heavy

LABELS = {
    "integers": lambda vertex: 100 + vertex,
    "names": lambda vertex: f"Zoë_{vertex}",
    "hashtags": lambda vertex: f"#tag{vertex}" if vertex % 4 == 1 else f"user{vertex}",
    "phrases": lambda vertex: ["St Ives", "Salem, OR", "a;b"][vertex % 3] + chr(97 + vertex),
}
HEADERS = [("source", "target", "weight"), ("src", "dst", "weight"), ("u", "v", "weight")]
SAVINGS = 24  # of the 96 ways that pandas has, for each case
A_WAY_OUT = re.compile(r"columns=|format=|repeats=|line \d+|sep=|delimiter=|save it|header")


class Case:
    """A triangulation of random points, and its edges in any order and orientation."""

    def __init__(self, stream, label, whole):
        rng = self.rng = cx.random(stream)
        self.points = rng.random((rng.integers(9, 24), 2))
        self.numbered = Delaunay(self.points).simplices.tolist()
        self.triangles = [[label(vertex) for vertex in triangle] for triangle in self.numbered]
        pairs = sorted({p for t in self.numbered for p in itertools.combinations(sorted(t), 2)})
        self.pairs = [rng.permutation(pair).tolist() for pair in rng.permutation(pairs)]
        self.edges = [[label(vertex) for vertex in pair] for pair in self.pairs]
        size = len(pairs)
        self.weights = (
            rng.integers(1, 60, size) if whole else rng.uniform(0.1, 2e3, size).round(6)
        ).tolist()
        self.flow = rng.normal(0, 1e3, size).round(6).tolist()
        self.rows = [[*edge, weight] for edge, weight in zip(self.edges, self.weights, strict=True)]


@pytest.fixture(params=itertools.product(LABELS, ["whole", "real"]), ids="-".join)
def case(request):
    label, weights = request.param
    return Case(request.param_index, LABELS[label], weights == "whole")


def graph(edges, weights=None):
    weights = [1] * len(edges) if weights is None else weights
    return 1, dict(zip(map(frozenset, edges), weights, strict=True))


def surface(triangles):
    return 2, dict.fromkeys(map(frozenset, triangles), 1)


def judge(reply, is_right, must, file):
    """`is_right` is asked only of an answer."""
    if reply.status >= 400:
        assert not must and A_WAY_OUT.search(reply.refused()), f"{file!r}: {reply.body!r}"
    elif "warnings" in reply.ok():
        assert not must and A_WAY_OUT.search(" ".join(reply.ok()["warnings"])), (
            f"{file!r}: {reply.body!r}"
        )
    else:
        assert is_right(), f"{file!r}: {reply.body!r}"


def check_upload(hecsd, file, meaning, must, **query):
    body = file.encode() if isinstance(file, str) else file
    reply = hecsd.call("POST", "/v1/complexes", body, **query)
    k, weights = meaning

    def is_right():
        level = hecsd.call("GET", reply.path() + "/simplices", k=k).ok()
        found = dict(zip(map(frozenset, level["simplices"]), level["weights"], strict=True))
        vertices = len(frozenset().union(*weights))
        return found == pytest.approx(weights) and reply.ok()["sizes"][0] == vertices

    judge(reply, is_right, must, body[:300])


def check_flow(hecsd, case, file, must):
    path = hecsd.upload({"edges": case.edges})
    reply = hecsd.call("POST", path + "/solve", file.encode(), operator="up", shift=1)
    judge(reply, lambda: reply.ok()["x"] == pytest.approx(case.flow, abs=1e-4), must, file[:300])


def keyed_flow(case):
    """In another order, and every other row reversed."""
    rows = [[*edge, value] for edge, value in zip(case.edges, case.flow, strict=True)]
    return [[v, u, -x] if row % 2 else [u, v, x] for row, (u, v, x) in enumerate(rows[::-1])]


def is_plain(case):
    return not any("#" in str(label) for edge in case.edges for label in edge)


def test_pandas(hecsd, case):
    import pandas as pd

    styles = [{}, {"sep": "\t"}, {"sep": " "}, {"sep": ";", "decimal": ","}]
    quotings = [csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]
    indices = [{}, {"index": False}, {"index_label": "id"}, {"index_label": False}]
    choices = list(itertools.product(styles, quotings, indices, [True, False]))
    for choice in case.rng.choice(len(choices), SAVINGS, replace=False):
        style, quoting, index, header = choices[choice]
        options = style | index | {"quoting": quoting, "header": header}
        aligned = index.get("index_label") is not False and style.get("sep") != " "
        plain = header and (aligned or "index" in index)
        plain &= is_plain(case) or quoting != csv.QUOTE_MINIMAL
        for names in [*HEADERS, None] if header else [None]:
            text = pd.DataFrame(case.rows, columns=names).to_csv(**options)
            check_upload(hecsd, text, graph(case.edges, case.weights), plain and names is not None)
            columns = names and [*names[:2], "flow"]
            text = pd.DataFrame(keyed_flow(case), columns=columns).to_csv(**options)
            check_flow(hecsd, case, text, plain and names is not None)
        for names in [("v1", "v2", "v3"), None] if header else [None]:
            text = pd.DataFrame(case.triangles, columns=names).to_csv(**options)
            check_upload(hecsd, text, surface(case.triangles), plain and names is not None)
        check_flow(hecsd, case, pd.Series(case.flow, name="flow").to_csv(**options), plain)


def test_the_csv_module(hecsd, case):
    def written(rows, **options):
        file = io.StringIO()
        csv.writer(file, **options).writerows(rows)
        return file.getvalue()

    for dialect in csv.list_dialects():
        plain = is_plain(case) or dialect == "unix"
        for rows, meaning, must in [
            (case.triangles, surface(case.triangles), plain),
            (case.edges, graph(case.edges), plain),
            (case.rows, graph(case.edges, case.weights), False),
            ([HEADERS[0], *case.rows], graph(case.edges, case.weights), plain),
            ([("home", "away"), *case.edges], graph(case.edges), False),
        ]:
            check_upload(hecsd, written(rows, dialect=dialect), meaning, must)
        check_flow(hecsd, case, written([case.flow], dialect=dialect), True)
        check_flow(hecsd, case, written(keyed_flow(case), dialect=dialect), False)


@pytest.mark.parametrize("label", ["integers", "names"])
@pytest.mark.parametrize("directed", [False, True])
def test_networkx(hecsd, label, directed):
    import networkx as nx

    def written(write, **options):
        file = io.BytesIO()
        write(G, file, **options)
        return file.getvalue()

    for whole, delimiter in itertools.product([False, True], " \t,"):
        case = Case(20 + whole, LABELS[label], whole)
        G = nx.DiGraph() if directed else nx.Graph()
        G.add_weighted_edges_from(case.rows, kind="main road, paved")
        bare, weighted = graph(case.edges), graph(case.edges, case.weights)
        check_upload(hecsd, written(nx.write_edgelist, delimiter=delimiter), weighted, True)
        check_upload(hecsd, written(nx.write_edgelist, delimiter=delimiter, data=False), bare, True)
        check_upload(hecsd, written(nx.write_adjlist, delimiter=delimiter), bare, True)
        listed = "\n".join(nx.generate_adjlist(G, delimiter))
        check_upload(hecsd, listed, bare, False)
        check_upload(hecsd, listed, bare, True, format="adjacency-list")
        text = written(nx.write_weighted_edgelist, delimiter=delimiter)
        check_upload(hecsd, text, weighted, False)
        check_upload(hecsd, text, weighted, True, format="edge-table")
        for write in (nx.write_multiline_adjlist, nx.write_gml, nx.write_graphml, nx.write_pajek):
            check_upload(hecsd, written(write), weighted, False)
        table = nx.to_pandas_adjacency(G).to_csv()
        check_upload(hecsd, table, weighted, False)
        check_upload(hecsd, table, weighted, True, format="adjacency-matrix", repeats="max")


@pytest.mark.parametrize("whole", [False, True])
def test_scipy_and_numpy(hecsd, whole):
    def written(write, *arguments, **options):
        file = io.BytesIO()
        write(file, *arguments, **options)
        return file.getvalue()

    case = Case(30, int, whole)
    directed = sp.coo_array((case.weights, np.transpose(case.pairs)), shape=[len(case.points)] * 2)
    A, meaning = (directed + directed.T).tocoo(), graph(case.edges, case.weights)
    for matrix, must in [(A, True), (sp.triu(A), True), (directed, False)]:
        for layout in (matrix.tocoo(), matrix.tocsr(), matrix.tocsc()):
            check_upload(hecsd, written(sp.save_npz, layout), meaning, must)
        check_upload(hecsd, written(scipy.io.mmwrite, matrix), meaning, must)
        check_upload(hecsd, written(scipy.io.mmwrite, matrix.toarray()), meaning, must)
        for write in (np.savetxt, np.save):
            check_upload(hecsd, written(write, matrix.toarray()), meaning, False)
            check_upload(
                hecsd, written(write, matrix.toarray()), meaning, must, format="adjacency-matrix"
            )
    check_upload(hecsd, written(scipy.io.mmwrite, A, symmetry="symmetric"), meaning, True)
    check_upload(hecsd, written(scipy.io.mmwrite, A, field="pattern"), graph(case.edges), True)
    check_upload(
        hecsd, written(np.savetxt, case.rows, header="source target weight"), meaning, True
    )
    check_upload(hecsd, written(np.savetxt, case.numbered), surface(case.triangles), True)
    check_flow(hecsd, case, written(np.savetxt, case.flow).decode(), True)
    check_flow(hecsd, case, written(scipy.io.mmwrite, np.c_[case.flow]).decode(), True)


def test_meshio_and_xgi(hecsd, tmp_path):
    import meshio
    import xgi

    case = Case(40, int, False)
    mesh = meshio.Mesh(np.c_[case.points, case.points.sum(1)], [("triangle", case.numbered)])
    for ending in ("off", "obj", "ply", "vtk", "vtu", "mesh"):
        mesh.write(tmp_path / f"mesh.{ending}")
        file = (tmp_path / f"mesh.{ending}").read_bytes()
        check_upload(hecsd, file, surface(case.triangles), ending in ("off", "obj", "ply"))
    hypergraph = xgi.Hypergraph(case.numbered)
    check_upload(
        hecsd, json.dumps(xgi.to_hypergraph_dict(hypergraph)), surface(case.triangles), True
    )
    for write in (xgi.write_hif, xgi.write_edgelist):
        write(hypergraph, str(tmp_path / "hypergraph"))
        check_upload(hecsd, (tmp_path / "hypergraph").read_bytes(), surface(case.triangles), True)


R_WRITERS = """
for (name in c("edges", "triangles", "flow")) {
  x <- read.csv(paste0(name, ".in"), encoding = "UTF-8")
  path <- function(how) paste0(name, "-", how)
  write.csv(x, path("must-csv"))
  write.csv(x, path("must-no-names"), row.names = FALSE)
  write.csv2(x, path("must-csv2"))
  write.table(x, path("must-tabs"), sep = "\\t", row.names = FALSE)
  write.table(x, path("table"))
  write.table(x, path("unquoted"), sep = "\\t", quote = FALSE)
  write.table(x, path("bare"), row.names = FALSE, col.names = FALSE)
  write.table(x, path("no-header"), col.names = FALSE)
  write.csv(unname(as.matrix(x)), path("matrix"))
}
"""


def test_r(hecsd, case, tmp_path):
    tables = {
        "edges": [("from", "to", "weight"), *case.rows],
        "triangles": [("v1", "v2", "v3"), *case.triangles],
        "flow": [("from", "to", "flow"), *keyed_flow(case)],
    }
    for name, rows in tables.items():
        with open(tmp_path / f"{name}.in", "w", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    command = ["env", "LC_ALL=C.UTF-8", "Rscript", "--vanilla", "-"]
    subprocess.run(command, input=R_WRITERS, text=True, cwd=tmp_path, check=True)
    meanings = {"edges": graph(case.edges, case.weights), "triangles": surface(case.triangles)}
    written = sorted(tmp_path.glob("*-*"))
    assert len(written) == 27
    for path in written:
        name, text, must = path.name.split("-")[0], path.read_text("utf-8"), "must" in path.name
        if name == "flow":
            check_flow(hecsd, case, text, must)
        else:
            check_upload(hecsd, text, meanings[name], must)
