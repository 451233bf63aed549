"""Vectors, weights and matrices as text."""

import io
import re
from urllib.parse import parse_qsl

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from support import complexes as cx
from support.daemon import multipart

GRAPH = {"edges": [[1, 2], [1, 3], [2, 3]]}
FLOW = [1.5, -3, 6]


def send(hecsd, complex_, text, query=""):
    """With nothing above level k (or below level 0) and a shift of 1, x is the vector as read."""
    options = {"k": "1", "shift": 1} | dict(parse_qsl(query))
    options["operator"] = "down" if options["k"] == "0" else "up"
    body = text.encode() if isinstance(text, str) else text
    return hecsd.call("POST", hecsd.upload(complex_) + "/solve", body, **options)


def read(*arguments):
    return np.array(send(*arguments).ok()["x"])


@pytest.mark.parametrize(
    "text, query, expected",
    [
        ("1.5 -3 6", "", FLOW),
        ("1,5;-3;6;\n", "", FLOW),
        ("1,5\t-3\t6\r", "", FLOW),
        ("1,5\n-3\n6\n", "", FLOW),
        ("flow\n1,5\n-3,0\n6,0\n", "", FLOW),
        ("1,5\n-3,0\n6,0\n", "columns=value", FLOW),
        ("1,05\n-3,50\n6,25\n", "", [1.05, -3.5, 6.25]),
        ("1,5\n-3,0\n6,2\n", "columns=value,value", [[1, -3, 6], [5, 0, 2]]),
        ("1,5\n-3,-1\n6,2\n", "", [[1, -3, 6], [5, -1, 2]]),
        ("a,b\n1,5\n-3,0\n6,2\n", "", [[1, -3, 6], [5, 0, 2]]),
        ('"1,5"\n"-3"\n"6"\n', "", FLOW),
        ("1.5D+00\n−3\n+6.\n", "", FLOW),
        ("Flows from A to B, June 2024\n\nflow (m³/s)\n1.5\n-3 # odd\n6\n", "", FLOW),
        ('Report\n""\nflow\n1.5\n-3\n6\n', "", FLOW),
        (",0\n0,1.5\n1,-3.0\n2,6.0\n", "", FLOW),
        ("0\n1.5\n-3.0\n6.0\n", "", FLOW),
        ("0,1\n1.5,1\n-3,2\n6,4\n", "", [FLOW, [1, 2, 4]]),
        ('"x"\n"1" 1.5\n"2" -3\n"3" 6\n', "", FLOW),
        ('"";"x"\n"1";1,5\n"2";-3\n"3";6\n', "", FLOW),
        ("id,2024\n7,1.5\n8,-3\n9,6\n", "", FLOW),
        ("road,flow\nA1,1.5\nA2,-3\nA3,6\n", "", FLOW),
        ("e1 1.5\ne2 -3\ne3 6\n", "", FLOW),
        ("e1,e2,e3\n1.5,-3,6\n", "", FLOW),
        ("7 1.5 x\n8 -3 y\n9 6 z\n", "columns=-,value", FLOW),
        ("%%MatrixMarket vector coordinate real general\n3 2\n3 6\n1 1.5\n", "", [1.5, 0, 6]),
        ("source,target,value\n2,3,6\n3,1,3\n1,2,1.5\n", "", FLOW),
        ("Flow;To;From\n6;3;2\n3;1;3\n1,5;2;1\n", "", FLOW),
        ("from,to,weight,flow\n2,3,1,6\n3,1,1,3\n1,2,1,1.5\n", "", FLOW),
        ("from,to,a,b\n2,3,6,1\n3,1,3,1\n1,2,1.5,1\n", "", [FLOW, [1, -1, 1]]),
        (",from,to,x\n0,2.0,3.0,6\n1,3.0,1.0,3\n2,1.0,2.0,1.5\n", "", FLOW),
        ("2 3 6\n3 1 3\n1 2 1.5\n", "columns=source,target,value", FLOW),
        ("2 3 6\n3 1 3\n1 2 1.5\n", "columns=source,target,weight", FLOW),
        ("node,x\n3,6\n1,1.5\n2,-3\n", "k=0", FLOW),
        (",x\n3,6\n1,1.5\n2,-3\n", "k=0", FLOW),
        (",x\n0,1.5\n1,-3\n2,6\n", "k=0", FLOW),
        ("node1,node2,node3\n1.5,-3,6\n", "k=0", FLOW),
    ],
)
def test_vectors_as_people_save_them(hecsd, text, query, expected):
    np.testing.assert_allclose(read(hecsd, GRAPH, text, query), expected, atol=1e-9)


@pytest.mark.parametrize(
    "text, query, says",
    [
        ("1,5\n2,5\n3,5\n", "", "line 1: .*ambiguous.*columns="),
        ("1,500\n2,250\n3,125\n", "", "ambiguous"),
        ("1,500\n2\n3,125\n", "", "ambiguous"),
        ("1.500;2;3\n", "", "ambiguous"),
        ("1,5;2.5;3\n", "", "one decimal mark"),
        ('"1,234.5"\n"2,5"\n3\n', "", "one decimal mark"),
        ("1 2 1.5\n3 1 3\n2 3 6\n", "", "source,target,value"),
        ("0\n1.5\n2.5\n3.5\n", "", "header=False"),
        ("1\nNA\n3\n", "", 'line 2: .*"NA"'),
        ("nan\n1\n2\n3\n", "", 'line 1: .*"nan"'),
        ("1\n#N/A\n2\n3\n", "", "line 2: .*#N/A"),
        ("1\n2\n1e999\n", "", "line 3"),
        ('x\n""\n1\n2\n3\n', "", "line 2: column 1 is empty"),
        ("1\n2\n3 000\n", "", "line 3: found 2 columns"),
        ("1.5*,2,3\n", "", r'line 1: "1.5\*"'),
        ("Flow\n%%MatrixMarket matrix coordinate real general\n3 1 1\n1 1 5\n", "", "banner"),
        ("1,,3\n", "", "column 2 is empty"),
        ("1,2,x\n4,5,6\n", "", 'line 1: column 3 is "x"'),
        ("1 2 3\n4 5\n", "", "line 2: found 2 columns; expected 3"),
        ("1,4\n2,5\n3", "", "ambiguous"),
        ("from,to,x\n1,2,1\n1,3,1\n", "", r"edge \(2, 3\) has no row"),
        ("from,to,x\n1,2,1\n2,1,1\n", "", r"line 3: .*\(2, 1\).*line 2"),
        ("from,to,x\n1,9,1\n", "", "line 2: .*no vertex 9"),
        ("vertex,vertex,vertex,x\n1,2,3,1\n", "k=2", r"line 2: .*no triangle \(1, 2, 3\)"),
        ("from,to\n1,2\n", "", "no column of values"),
        ("from,to,x\n1,2,1\n", "k=0", "2 vertices.*k=0"),
        ("a,b,1\nb,c,2\na,c,3\n", "", "columns=source,target,value"),
        ("a,b,c,1\n", "k=2", "columns=vertex,"),
        ("1.5-3.06.0", "", "curl -d"),
        ("%%MatrixMarket matrix array real general\n3 1\n1\n2\n", "", "cut off"),
        ("%%MatrixMarket matrix array real general\n3 1\n1\n2\n3\n4\n", "", "line 6"),
        ("%%MatrixMarket matrix array complex general\n3 1\n", "", "complex"),
        ("%%MatrixMarket matrix coordinate real general\n3 1 1\n0 1 5\n", "", "line 3: .*1 to 3"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused(hecsd, text, query, says):
    assert re.search(says, send(hecsd, GRAPH, text, query).refused())


def test_a_column_that_counts_the_rows_is_not_taken_for_a_vector(hecsd):
    path = {"edges": [[i, i + 1] for i in range(6)]}
    text = "".join(f"{i},{i}.5\n" for i in range(6))
    assert "columns=-,value" in send(hecsd, path, text).refused()
    np.testing.assert_allclose(read(hecsd, path, text, "columns=-,value"), np.arange(6) + 0.5)


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("as_matrices", [False, True])
def test_keyed_rows_in_any_order_and_orientation(hecsd, k, as_matrices):
    rng = cx.random(k)
    body = {"simplices": [["a", "b", "7", "d", 8], ["d", 8, "x", "y"]], "max_dim": k}
    if as_matrices:
        body = cx.closure([range(5), range(3, 7)], max_dim=k).scrambled(rng).json()
    simplices = hecsd.call("GET", hecsd.upload(body) + "/simplices", k=k).ok()["simplices"]
    values = rng.normal(size=len(simplices))
    text = "vertex," * (k + 1) + "value\n"
    for row in rng.permutation(len(simplices)):
        order = rng.permutation(k + 1)
        sign = np.linalg.det(np.eye(k + 1)[order])
        text += "".join(f"{simplices[row][i]}," for i in order) + f"{sign * values[row]}\n"
    np.testing.assert_allclose(read(hecsd, body, text, f"k={k}"), values, atol=1e-9)


def test_row_names_on_vertices_are_their_labels(hecsd):
    named = {"edges": [["a", "b"], ["b", "c"]]}
    np.testing.assert_allclose(read(hecsd, named, "c 6\na 1.5\nb -3\n", "k=0"), FLOW)
    assert 'no vertex "B"' in send(hecsd, named, "c 6\na 1.5\nB -3\n", "k=0").refused()


def test_parallel_edges_cannot_be_keyed(hecsd):
    reply = send(hecsd, {"B1": [[-1, 1], [1, -1]]}, "from,to,x\n0,1,1\n1,0,2\n")
    assert "same vertices" in reply.refused()


def test_weights_are_exact_and_keep_their_sign_on_a_reversed_edge(hecsd):
    weights = np.exp(cx.random(5).uniform(-130, 130, 3)).tolist()
    keyed = "to,from,flow,weight\n2,3,0,{2!r}\n1,2,0,{0!r}\n3,1,0,{1!r}\n".format(*weights)
    for text in (keyed, ";".join(map(repr, weights)).replace(".", ",")):
        form = multipart({"w1": text.encode()})
        path = hecsd.call("POST", hecsd.upload(GRAPH) + "/reweight", *form).path()
        assert hecsd.call("GET", path + "/simplices").ok()["weights"] == weights


@pytest.mark.parametrize(
    "text",
    [
        ",0,1,2\n0,-1,-1,0\n1,1,0,-1\n2,0,1,1\n",
        "0,1,2\n-1,-1,0\n1,0,-1\n0,1,1\n",
        '"V1" "V2" "V3"\n"1" -1 -1 0\n"2" 1 0 -1\n"3" 0 1 1\n',
        "a;-1,0;-1,0;0,0\nb;1,0;0,0;-1,0\nc;0,0;1,0;1,0\n",
        "  -1.0000000e+00  -1.0000000e+00   0.0000000e+00\n 1 0 -1\n 0 1 1\n",
        "%%matrixmarket MATRIX Array Real General\n%\n\n 3  3\n-1 1 0\n-1 0 1\n0 -1 1",
    ],
)
def test_matrices_as_people_save_them(hecsd, text):
    assert hecsd.form(B1=text.encode()).path() == hecsd.upload(cx.HOLLOW)


@pytest.mark.parametrize("layout", [np.array, sp.coo_matrix])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market_as_scipy_writes_it(hecsd, layout, symmetry):
    A = cx.random(6).normal(size=(3, 3))
    A = {"general": A, "symmetric": A + A.T, "skew-symmetric": A - A.T}[symmetry]
    file = io.BytesIO()
    scipy.io.mmwrite(file, layout(A), symmetry=symmetry)
    np.testing.assert_allclose(read(hecsd, GRAPH, file.getvalue()), A.T, atol=1e-9)
