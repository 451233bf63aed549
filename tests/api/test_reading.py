"""An input is read as it was meant, refused by its cause, or read with a warning."""

import gzip
import io
import json
import re
import zlib
from urllib.parse import parse_qsl

import numpy as np
import pytest
import scipy.sparse as sp

from support.daemon import NDJSON, NPY, multipart, npy

PATH = [[1, 2], [2, 3]]
ROADS = {"edges": [[2, 1], [1, 3], [3, 2]]}
GRAPH = {"edges": [[1, 2], [1, 3], [2, 3]]}
MARKET = "%%MatrixMarket matrix coordinate "
TNTP = "<NUMBER OF LINKS> 3\n<END OF METADATA>\n~ Init node\tTerm node\tCapacity\t;\n"
TNTP += "\t2\t1\t9.5\t;\n\t1\t3\t8\t;\n\t3\t2\t7\t;\n"


def upload(hecsd, text, query="", headers=None):
    body = text.encode() if isinstance(text, str) else text
    return hecsd.call("POST", "/v1/complexes", body, headers, **dict(parse_qsl(query)))


def echo(hecsd, text, query="", complex_=GRAPH, headers=None):
    """With a shift of 1 and an operator that is zero, x is the vector as it was read."""
    options = {"k": "1", "shift": 1} | dict(parse_qsl(query))
    options["operator"] = "down" if options["k"] == "0" else "up"
    return hecsd.call("POST", hecsd.upload(complex_) + "/solve", text.encode(), headers, **options)


def weighted(edges, weights):
    return {"edges": edges, "w1": weights}


@pytest.mark.parametrize(
    "meaning, name, text, query",
    [
        (ROADS, "edge-table", "src,dst,km\n2,1,5\n1,3,7\n3,2,9\n", ""),
        (ROADS, "edge-table", "day,dest_id,origin_id\n7,1,2\n7,3,1\n8,2,3\n", ""),
        (ROADS, "edge-table", "# start_node end_node km\n2 1 5\n1 3 7\n3 2 9\n", ""),
        (ROADS, "edge-table", "from,to,lines\n2,1,10\n1,3,10;12\n3,2,4|5\n", ""),
        (ROADS, "edge-table", "2,1,10\n1,3,10;12\n3,2,4\n", "columns=source,target"),
        (ROADS, "edge-table", "tail,head,km\n2,1,5\n1,3,7\n3,2,9\n", ""),
        (ROADS | {"w1": [5, 7, 9]}, "edge-table", "node1,node2,weight\n2,1,5\n1,3,7\n3,2,9\n", ""),
        ([[7, 12], [12, 130]], "lines", "07 12\n12 130\n", ""),
        (ROADS, "edge-table", "2 1\n1 3\n3 2\n", "format=edge-table"),
        (ROADS, "edge-table", "2 1 {}\n1 3 {'kind': 'a, b'}\n3 2 {}\n", ""),
        (ROADS, "edges", "[[2, 1], [1, 3], [3, 2]]", "format=edges"),
        (ROADS, "tntp", TNTP, ""),
        (ROADS | {"w1": [9.5, 8, 7]}, "tntp", TNTP, "columns=source,target,weight"),
        (ROADS | {"w1": [5, 7, 9]}, "edge-table", "2 1 5\n1 3 7\n3 2 9\n", "format=edge-table"),
        (
            ROADS | {"w1": [2.5, 1, 4]},
            "edge-table",
            "2 1 {'a': {'weight': 9}, 'weight': 2.5}\n1 3 {'b': \"'weight': 9\"}\n"
            "3 2 {'weight': np.float64(4.0)}\n",
            "",
        ),
        ({"edges": [["b", "a"], ["a", "c"]]}, "edge-table", "origin,destination\nb,a\na,c\n", ""),
        (PATH, "lines", "src,dst\n3,2\n2,1\n", ""),
        (PATH, "lines", "sep=:\n1:2\n2:3\n", ""),
        (PATH, "lines", "Roads\n1\t2\n2\t3\n", ""),
        (PATH, "lines", "Two roads\n1\t2\n2\t3\n", ""),
        (PATH, "lines", "1,,2\n2,,3\n", ""),
        (PATH, "lines", "1,2\n#2,4\n2,3\n", ""),
        ([["src", "dst"], ["dst", "a"]], "lines", "src dst\ndst a\n", ""),
        ([["a,b", "c"], ["c", "d"], ["d", "a,b"]], "lines", "a,b c\nc d\nd a,b\n", ""),
        ([["A b", "C"], ["D e"], ["F g", "C"]], "lines", "A b,C\nD e\nF g,C\n", ""),
        ([["00AB", "00E1"], ["00AB", "00E2"]], "lines", "00AB,00E1\n00AB,00E2\n", ""),
        ([["a", "NA"], ["a", "b"]], "lines", 'a,"NA"\na,b\n', ""),
        ([[1, 2, 3], [1, 2, 4]], "lines", "1 2 3\n1 2 4\n", ""),
        ([[0, 1, 2], [1, 2, 3]], "lines", "0,1,2\n1,2,3\n", ""),
        ([[0, 1, 2], [3, 4, 5]], "lines", "0,1,2\n3,4,5\n", ""),
        ([[0, 1, 7], [1, 2, 9]], "lines", "v1,v2,v3\n0,1,7\n1,2,9\n", ""),
        ([[0, 1, 2], [5, 6, 7]], "lines", "0,1,2\n5,6,7\n", "format=lines"),
        ([["a", "b"], ["b", "c"], [1, 2], [2, 3]], "lines", "a,b\nb,c\n1,2\n2,3\n", "format=lines"),
        (PATH, "snap", "# Nodes: 3 Edges: 3\n3\t2\n2\t1\n1\t2\n", ""),
        (PATH, "snap", "# FromNodeId\tToNodeId\tSign\n3\t2\t-1\n2\t1\t1\n", ""),
        (PATH, "snap", "3 2 1700000000\n2 1 1700000001\n", "format=snap"),
        (PATH, "konect", "% sym unweighted\n% 2 3 3\n3 2\n2 1\n", ""),
        (weighted(PATH, [4, 0.5]), "konect", "% asym posweighted\n3 2 .5\n2 1 4\n1 2 4\n", ""),
        (weighted(PATH, [3, 1]), "konect", "% sym positive\n1 2 1 99\n3 2 1 99\n2 1 2 100\n", ""),
        ([*PATH, [4]], "metis", "% a path\n4 2\n2\n1 3\n% its end\n2\n\n", "format=metis"),
        ([[1], [2, 3]], "metis", "3 1\n\n3\n2\n", "format=metis"),
        (weighted(PATH, [5, 6]), "metis", "3 2 001\n2 5\n3 6 1 5\n2 6\n", "format=metis"),
        ([*PATH, [4]], "adjacency-list", "2 3 1\n1 2\n4\n", "format=adjacency-list"),
        (PATH, "adjacency-list", "2: 3, 1\n1: 2\n", "format=adjacency-list"),
        ([[0], *PATH], "adjacency-matrix", MARKET + "pattern symmetric\n4 4 2\n3 2\n4 3\n", ""),
        ([[0], *PATH], "adjacency-matrix", MARKET + "pattern general\n4 4 2\n2 3\n3 4\n", ""),
        (
            weighted([[0, 1]], [5]),
            "adjacency-matrix",
            MARKET + "real general\n2 2 2\n1 2 2\n2 1 3\n",
            "repeats=sum",
        ),
        (
            weighted([[0, 1]], [2]),
            "adjacency-matrix",
            MARKET + "real symmetric\n2 2 1\n2 1 2\n",
            "repeats=sum",
        ),
        ([[0, 1]], "adjacency-matrix", "[[0, 1], [1, 0]]", "format=adjacency-matrix"),
        ([[0, 1]], "adjacency-matrix", npy(np.eye(2)[::-1]), "format=adjacency-matrix"),
        (
            weighted([["a", "b"], ["a", "c"]], [2, 3]),
            "adjacency-matrix",
            ",c,a,b\nc,0,3,0\na,3,0,2\nb,0,2,0\n",
            "format=adjacency-matrix",
        ),
        (
            [[1, "a", "07"], [5]],
            "xgi",
            '{"node-data": {"5": {}, "1": {}}, "edge-dict": {"0": [1, "a", "07"]}}',
            "",
        ),
        (
            weighted(PATH, [5, 1]),
            "edge-table",
            "from,to,weight\n1,2,1\n2,3,1\n2,1,4\n",
            "repeats=sum",
        ),
        (
            weighted(PATH, [2, 1]),
            "edge-table",
            "from,to,weight\n1,2,1\n2,3,1\n1,2,3\n",
            "repeats=mean",
        ),
        (
            weighted(PATH, [4, 1]),
            "edge-table",
            "from,to,weight\n1,2,4\n2,3,1\n2,1,1\n",
            "repeats=max",
        ),
        (weighted(PATH, [2, 1]), "lines", "2 3\n1 2\n2 1\n", "repeats=sum"),
        (
            weighted(PATH, [5, 2]),
            "edges",
            '{"edges": [[1, 2], [2, 3], [2, 1]], "w1": [1, 2, 4]}',
            "repeats=sum",
        ),
        (weighted(PATH, [1200, 3.5]), "edge-table", 'from,to,weight\n1,2,"1,200"\n2,3,3.5\n', ""),
        (
            weighted(PATH, [1200, 1e3 + 0.5]),
            "edge-table",
            "from;to;weight\n1;2;1.200\n2;3;1.000,5\n",
            "",
        ),
    ],
)
def test_it_is_read_without_a_word(hecsd, meaning, name, text, query):
    reply = upload(hecsd, text, query)
    assert (reply.path(), reply.ok()["format"]) == (hecsd.upload(meaning), name)
    assert "warnings" not in reply.ok()
    if "format" not in query and "src,dst\n" not in str(text):
        assert upload(hecsd, text, f"{query}&format={name}").path() == reply.path()


@pytest.mark.parametrize(
    "meaning, text, says",
    [
        (
            {"edges": [[2, 1]], "vertices": [1, 2, 3]},
            "from,to\n3,3\n2,1\n2,2\n",
            "2 loops.*3 on line 2",
        ),
        (PATH, "1 2\n2 2\n2 3\n", "1 loop.*line 2"),
        ([[0, 1]], MARKET + "pattern symmetric\n2 2 2\n1 1\n2 1\n", "1 loop"),
        (
            [[0, 1], [1, 2]],
            MARKET + "pattern general\n3 3 2\n1 2\n3 2\n",
            "not symmetric.*repeats=sum",
        ),
        ([[1, 3], [1, 4], [2, 3]], "% bip unweighted\n1 1\n1 2\n2 1\n", "bipartite.* 2 was added"),
        (PATH, "% asym signed\n1 2 -1\n2 3 1\n", "signs.*columns="),
        (weighted(PATH, [1e-60, 1]), "from,to,weight\n1,2,1e-300\n2,3,1\n", "1 of the weights w1"),
        ([[0, 1, 5], [1, 2, 9]], "0 1 5\n1 2 9\n", "columns=source,target,weight"),
        ([[5, 6, 7], [6, 7, 5]], "u,v,km\n5,6,7\n6,7,5\n", "header.*columns="),
        ([[5, 6, 7], [6, 7, 5]], "# i j w\n5 6 7\n6 7 5\n", "comment.*columns="),
        ([[0, 1, 2, 50], [1, 2, 3, 60]], "0 1 2 50\n1 2 3 60\n", "shares no vertex"),
        ([[3, 10, 11, 12], [3, 11, 12, 13]], "3 10 11 12\n3 11 12 13\n", "columns=-,vertex"),
        (
            [[v, v + 5, v + 6] for v in range(5)],
            "0 5 6\n1 6 7\n2 7 8\n3 8 9\n4 9 10\n",
            "counts the rows",
        ),
        ([[4, 3], [0, 1], [1, 2], [2, 3]], "4 3\n0 1\n1 2\n2 3\n", "first line may count"),
        ([[0, 1, 2], [1, 3], [2, 3], [3]], "0 1 2\n1 3\n2 3\n3\n", "format=adjacency-list"),
        ([[0, 2, 3], [2, 0, 4], [3, 4, 0]], "0 2 3\n2 0 4\n3 4 0\n", "format=adjacency-matrix"),
        ([[0, 1], [5, 6], [6, 7]], "0,1\n5,6\n6,7\n", "line 1.*header.*format=lines"),
        ([[0, 1], [1, 2]], "0,1\n1.0,2.0\n", "line 1.*header"),
        (PATH, "a,b\nc,d\n1,2\n2,3\n", "2 lines of names"),
        ([["1:2"], ["2:3"]], "1:2\n2:3\n", 'separator.*"sep=:"'),
        ([["a", "--", "b"], ["b", "--", "c"]], "a -- b\nb -- c\n", "columns=source,-,target"),
        ([["a", "b"], ["b", "c"], ["a;c"]], "a,b\nb,c\na;c\n", '"a;c" on line 3'),
        ([["a", "b"], ["b", "c"]], "a b\n#d b\n%e c\nb c\n", "line 2.*comment.*2 such"),
        ([["a", "b"], ["b", "nan"]], "a,b\nb,nan\n", "nan on line 2.*missing"),
        ([["a", 120], ["a", "12F1"]], "a,12E1\na,12F1\n", "12E1.*hexadecimal"),
        ([["a", "Ærø"], ["a", "æRØ"]], "a,Ærø\na,æRØ\n", '"Ærø" and "æRØ"'),
        ([["a", "\xe9"], ["a", "e\u0301"]], "a,\xe9\na,e\u0301\n", "Unicode form"),
        ([["a", "\u1ec7"], ["a", "E\u0302\u0323"]], "a,\u1ec7\na,E\u0302\u0323\n", "Unicode form"),
        ([["a", "Oslo."], ["a", "\uff2fslo"]], "a,Oslo.\na,\uff2fslo\n", "Unicode form"),
        ([[1, 7], [2, 7]], "1,007\n2,7\n", "7 on line 2.*leading zeros"),
        ({"edges": [[2, 1]]}, "from,to,Weight (kg)\n2,1,5\n", "skipped.*columns="),
        ({"edges": [["a", "b"], ["from", "to"]]}, "from,to\na,b\nfrom,to\n", "header on line 1"),
        ([["a", "Straße"], ["a", "STRASSE"]], "a,Straße\na,STRASSE\n", "letter case"),
        ([[0], [1, 2, 3]], "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nf 2 3 4\n", "1 of the 4 vertices"),
    ],
)
def test_it_is_read_with_a_warning(hecsd, meaning, text, says):
    reply = upload(hecsd, text)
    assert reply.path() == hecsd.upload(meaning)
    (warning,) = reply.ok()["warnings"]
    assert re.search(says, warning)
    assert "warnings" not in hecsd.call("GET", reply.path()).ok()


def test_small_weights_among_many_vertices_are_noticed(hecsd):
    text = "".join(f"{v} {v + 1} {1 + (v + 3) % 4}\n" for v in range(5, 40)) + "1 2 3\n3 4 1\n"
    assert "weights" in upload(hecsd, text).ok()["warnings"][0]


@pytest.mark.parametrize(
    "text, query, says",
    [
        ("1 2 1700000000\n2 3 1700000450\n", "", "time stamps.*columns="),
        ("Day,Home,Score,Away\n1,Ash,2-1,Elm\n2,Elm,0-0,Oak\n", "", "kinds.*columns="),
        ("Home,Score,Away\nAsh,2-1,Elm\nElm,0-0,Oak\n", "", "line 1: .*header.*columns="),
        ("a,b\nb,c\n1,2\n2,3\n", "", "line 1: the 2 lines of names"),
        ('"from","to"\n"a","b"\n"b",NA\n', "", "line 3: NA is missing"),
        ("('a', 'b')\n('b', 'c')\n", "", "line 1: the brackets"),
        ("src,dst,km\n", "", "no rows"),
        ("0.5 1.5\n2 3.5\n", "", "points"),
        ("0 1\n", "format=points", "points"),
        ("3 0 1 2\n3 1 2 3\n", "", "first column.*line 2"),
        ("0 1 1\n1 0 1\n1 1 0\n", "", "format=adjacency-matrix"),
        ("4 3\n2 3 4\n1\n1\n1\n", "", "format=metis"),
        ("4 3\n2 3 4\n1\n1\n", "format=metis", "5 neighbours.*cut off"),
        ("3 1\n2\n3\n\n", "format=metis", "not symmetric"),
        ("2 1\n3\n1\n", "format=metis", "line 2: .*from 1 to 2"),
        (TNTP[:-10], "", "cut off: it has 2 links of the 3"),
        ("<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 9\nOrigin 1\n2 : 9;\n", "", "trips"),
        ("% sym dynamic\n1 2 +1 5\n1 2 -1 6\n", "", "removes edges.*columns="),
        ("#\n# GMT Mon\n#\n0 1\n1 {}\n", "", "write_edgelist"),
        ("1 2 {'weight': 1}\n2 3 {'weight': 12", "", "line 2: .*cut off"),
        (MARKET + "real general\n2 2 2\n1 2 2\n2 1 3\n", "", "not symmetric.*repeats=sum"),
        (MARKET + "real symmetric\n2 2 1\n2 1 -1\n", "", "Laplacian.*B1="),
        (MARKET + "pattern general\n2 3 1\n2 1\n", "", "2 by 3.*B1="),
        (",a,b\nb,0,1\na,1,0\n", "format=adjacency-matrix", "same order"),
        ("from,to,weight\n1,2,1\n1,2,1\n", "", "line 3: .*repeats=sum"),
        ('{"edges": [[1, 2], [2, 1]]}', "", "repeats=sum"),
        ('{"edges": [[1, 1]]}', "repeats=sum", "twice"),
        ('{"edge-dict": {"e": 1}}', "", "edge-dict: .*list"),
        ("*Network n\n*Vertices 2\n1 a\n2 b\n*Edges\n1 2\n", "", "Pajek"),
        ("c a graph\np edge 2 1\ne 1 2\n", "", "DIMACS"),
        ('// mine\n{"simplices": [[1, 2]]}', "", "line 2: .*JSON under a comment"),
        ("Here it is:\n```json\n[[1, 2]]\n```\n", "", "line 3: .*Markdown fence"),
        (json.dumps(json.dumps({"simplices": [[1, 2]]})), "", "encoded twice"),
        ("[[1, 2]]", "format=hif", "format is hif.*simplices"),
        ("1 2\n", "format=scholp", "parts of a form"),
        ("1 2 3 4\n", "format=edge-table", "columns="),
    ],
)
def test_it_is_refused_by_its_cause(hecsd, text, query, says):
    assert re.search(says, upload(hecsd, text, query).refused())


def test_a_matrix_takes_no_memory_on_its_word(hecsd):
    upload(hecsd, MARKET + "pattern general\n900000000 900000000 1\n2 1\n").refused(413)


def test_scipys_archive_is_an_adjacency_matrix(hecsd):
    file = io.BytesIO()
    sp.save_npz(file, sp.coo_array(([1.0, 2, 3], ([0, 0, 1], [1, 1, 0])), shape=(2, 2)))
    assert upload(hecsd, file.getvalue()).path() == hecsd.upload(weighted([[0, 1]], [3]))


@pytest.mark.parametrize(
    "text, says",
    [
        ("e1,e2,e3\n-1,-1,\n1,0,\n0,1,\n", "column 3 is empty"),
        ("1 1 -1\n2 1 1\n2 2 -1\n3 2 1\n", "triplets.*Matrix Market"),
        ("-1 1 0\n-1 0 1\n0 -1 1\n", "transposed.*B1t"),
    ],
)
def test_a_boundary_matrix_in_another_layout(hecsd, text, says):
    assert re.search(says, hecsd.form(B1=text.encode()).refused())


@pytest.mark.parametrize(
    "text, query, expected",
    [
        ("from,to,flow\n1,2,5\n2,1,2\n1,3,1\n3,2,4\n", "repeats=sum", [3, 1, -4]),
        ("from,to,flow\n1,2,5\n2,1,2\n1,3,1\n3,2,4\n", "repeats=mean", [1.5, 1, -4]),
        ("from,to,flow\n1,2,-5\n2,1,2\n1,3,1\n3,2,4\n", "repeats=max", [-2, 1, -4]),
        ("from,to,flow\n3,1,2\n", "missing=zero", [0, -2, 0]),
        ("3 1 2\n1 3 5\n", "missing=zero&repeats=sum", [0, 3, 0]),
        ("id,heat\n3,2\n", "k=0&missing=zero", [0, 0, 2]),
        ("city,value\n3,6\n1,4\n2,5\n", "k=0", [4, 5, 6]),
        ("u,v,x\n3,2,3\n1,2,1\n1,3,2\n", "", [1, 2, -3]),
        ("km,dst,src\n3,2,3\n1,2,1\n2,3,1\n", "", [1, 2, -3]),
        ("origin,destination\n1.5,4\n2,5\n3,6\n", "k=0", [[1.5, 2, 3], [4, 5, 6]]),
        ('edge,flow\n"(3, 2)",3\n"(1, 2)",1\n"(1, 3)",2\n', "", [1, 2, -3]),
        ("3-2 3\n1-2 1\n1-3 2\n", "", [1, 2, -3]),
        ("street,from,to,weight,note\nA1,1,2,1,\nB,1,3,2,shut\nC,2,3,3,\n", "", [1, 2, 3]),
        ("0,1\n3.0,4\n1.0,5\n3.0,6\n", "k=0", [[3, 1, 3], [4, 5, 6]]),
        ("noon,night,flow\n1,2,7\n2,1,8\n1,1,9\n", "", [[1, 2, 1], [2, 1, 1], [7, 8, 9]]),
        ("flow,note\n1,\n2,odd\n3,\n", "", [1, 2, 3]),
        ("a,,b\n1,,4\n2,,5\n3,,6\n", "", [[1, 2, 3], [4, 5, 6]]),
        ('flow\n"1,200.5"\n"2,000"\n3\n', "", [1200.5, 2000, 3]),
        ("1,200.5\n-2,000,000\n3\n", "", [1200.5, -2e6, 3]),
        ("id;flow\na;1.200\nb;2,5\nc;3\n", "", [1200, 2.5, 3]),
        ("id;flow\na;1 200,5\nb;2\nc;3\n", "", [1200.5, 2, 3]),
    ],
)
def test_a_vector_is_read_without_a_word(hecsd, text, query, expected):
    answer = echo(hecsd, text, query).ok()
    np.testing.assert_allclose(answer["x"], expected, atol=1e-7)
    assert "warnings" not in answer


@pytest.mark.parametrize(
    "text, query, expected, says",
    [
        ("from,to,x\n1,2,1\n9,9,7\n1,3,2\n2,3,3\n", "", [1, 2, 3], "1 loop.*9 on line 3"),
        ("0,1,2\n1.5,2,3\n", "", [[0, 1, 2], [1.5, 2, 3]], "line 1.*header"),
        ("3 6\n1 4\n2 5\n", "k=0", [[3, 1, 2], [6, 4, 5]], "columns=vertex,value"),
        ("1 2 0\n1 3 0\n3 3 0\n", "", [[1, 1, 3], [2, 3, 3], [0, 0, 0]], "columns=source,target"),
        ("1,200.5\n2,300\n3,400\n", "", [[1, 2, 3], [200.5, 300, 400]], "thousands"),
        ("flow,cost\n1,$4\n2,$5\n3,$6\n", "", [1, 2, 3], '"cost" was skipped'),
    ],
)
def test_a_vector_is_read_with_a_warning(hecsd, text, query, expected, says):
    answer = echo(hecsd, text, query).ok()
    np.testing.assert_allclose(answer["x"], expected, atol=1e-7)
    (warning,) = answer["warnings"]
    assert re.search(says, warning)


@pytest.mark.parametrize(
    "text, query, says",
    [
        ("from,to,x\n1,2,1\n2,1,1\n", "", "line 3: .*repeats=sum"),
        ("u,v,flow\n1,2,1\n2,1,1\n1,3,1\n3,1,1\n2,3,1\n", "", "line 3: .*repeats=sum"),
        ("from,to,x\n1,2,1\n", "", "1 of the 3; missing=zero"),
        ("1 2 1 1\n1 3 1 1\n", "", "2 rows; expected 3.*columns="),
        ("from,to,x\n1,2,1e308\n1,2,1e308\n", "repeats=sum&missing=zero", "line 3: .*add up"),
        ("0,1,2\n2,3,0.5\n1,2,7\n1,3,8\n", "", "name every simplex.*columns="),
        ("flow\n1.5\n-\n3\n", "", 'line 3: .*"-"'),
        ("# a flow\n[1, 2, 3]\n", "", "JSON under a comment"),
    ],
)
def test_a_vector_is_refused_by_its_cause(hecsd, text, query, says):
    assert re.search(says, echo(hecsd, text, query).refused())


def test_names_beside_values_are_no_remarks_if_they_are_vertices(hecsd):
    reply = echo(hecsd, "heat,place\n1,b\n2,a\n", "k=0", [["a", "b"]])
    assert 'line 2: column 2 is "b"' in reply.refused()


def test_a_row_that_starts_like_a_comment_is_not_made_zero_in_silence(hecsd):
    text, graph = "from,to,x\n#a,b,1\nb,c,2\n", [["#a", "b"], ["b", "c"]]
    assert "line 2" in echo(hecsd, text, "missing=zero", graph).ok()["warnings"][0]


def test_an_answer_that_is_not_json_has_its_warnings_in_a_header(hecsd):
    text = 'from,to,x\n"𝄞\r\n""é\\","𝄞\r\n""é\\",1\n'
    plain, binary = (echo(hecsd, text, "missing=zero", headers=accept) for accept in ({}, NPY))
    assert "𝄞" in plain.ok()["warnings"][0] and "Hecs-Warnings" not in plain.headers
    assert binary.headers["Hecs-Warnings"].isascii()
    assert json.loads(binary.headers["Hecs-Warnings"]) == plain.ok()["warnings"]


def test_warnings_that_do_not_fit_are_owned_up_to(hecsd):
    text = "from,to,flow" + "".join(f",price{column}" for column in range(40))
    warnings = echo(hecsd, text + "\n1,2,1" + ",$1" * 40, "missing=zero").ok()["warnings"]
    assert 5 < len(warnings) < 40 and "more warnings" in warnings[-1]


def test_keyed_weights_merge_and_may_be_left_out(hecsd):
    form = multipart({"w1": b"from,to,weight\n1,2,1\n2,1,2\n"})
    reply = hecsd.call(
        "POST", hecsd.upload(GRAPH) + "/reweight", *form, repeats="sum", missing="zero"
    )
    assert hecsd.call("GET", reply.path() + "/simplices").ok()["weights"] == [3, 0, 0]


def test_a_product_that_underflows_is_raised(hecsd):
    body = GRAPH | {"fill": "cliques", "w1": [1e-50] * 3, "w2": "product"}
    reply = hecsd.call("POST", "/v1/complexes", body)
    assert "1 of the weights w2" in reply.ok()["warnings"][0]
    assert hecsd.call("GET", reply.path() + "/simplices", k=2).ok()["weights"] == [1e-60]


@pytest.mark.parametrize(
    "charset, name",
    [
        ("iso-8859-2", "Łódź"),
        ("windows-1251", "Москва"),
        ("Shift_JIS", "東京"),
        ("iso-2022-jp", "東京"),
    ],
)
def test_a_declared_charset(hecsd, charset, name):
    text, kind = f"a,{name}\n".encode(charset), f'text/csv; charset="{charset}"'
    assert upload(hecsd, text, "", {"Content-Type": kind}).path() == hecsd.upload([["a", name]])
    body, headers = multipart({"file": text})
    body = body.replace(b"\r\n\r\n", f"\r\nContent-Type: {kind}\r\n\r\n".encode(), 1)
    assert upload(hecsd, body, "", headers).path() == hecsd.upload([["a", name]])


def test_a_charset_that_is_wrong_or_unknown(hecsd):
    reply = upload(hecsd, "a,Zoë\n", "", {"Content-Type": "text/csv; charset=ISO-8859-1"})
    assert reply.path() == hecsd.upload([["a", "Zoë"]]) and "UTF-8" in reply.ok()["warnings"][0]
    unknown = {"Content-Type": "text/csv; charset=runic"}
    assert "warnings" not in upload(hecsd, "a,b\n", "", unknown).ok()
    assert "runic" in upload(hecsd, b"a,\xff\n", "", unknown).refused(400)


def test_content_encodings(hecsd):
    text = b"1 2\n2 3\n"
    for coding, body in [
        ("deflate", zlib.compress(text)),
        ("deflate", zlib.compress(text)[2:-4]),
        ("GZIP", gzip.compress(gzip.compress(text))),
        ("deflate, gzip", gzip.compress(zlib.compress(text))),
        ("identity", text),
    ]:
        assert upload(hecsd, body, "", {"Content-Encoding": coding}).path() == hecsd.upload(PATH)
    assert "is br" in upload(hecsd, text, "", {"Content-Encoding": "br"}).refused(400)
    cut = zlib.compress(text)[:-3]
    assert "cut off" in upload(hecsd, cut, "", {"Content-Encoding": "deflate"}).refused(400)
    stream = NDJSON | {"Content-Encoding": "gzip"}
    reply = hecsd.call("POST", hecsd.upload(PATH) + "/solve", gzip.compress(b"[1,2]\n"), stream)
    assert "stream" in reply.refused(400)


@pytest.mark.parametrize(
    "accept, chosen",
    [
        ("text/csv;q=0.1, */*", "application/json"),
        ("*/*, text/csv", "text/csv"),
        ("text/*", "text/csv"),
        ("application/*;q=0.5, text/*;q=0.4", "application/json"),
        ("application/json;q=0, application/*", "application/x-npy"),
        ("text/csv;q=0, text/*", "application/json"),
        ("application/x-npz, text/csv", "application/x-npz"),
    ],
)
def test_wildcards_in_accept(hecsd, accept, chosen):
    assert echo(hecsd, "1 2 3", headers={"Accept": accept}).headers.get_content_type() == chosen


def test_a_problem_has_its_type(hecsd):
    assert hecsd.call("GET", "/v1/complexes/absent").json()["type"] == "/problems/not_found"
