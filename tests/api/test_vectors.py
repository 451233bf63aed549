"""Vectors in and out: layouts, binary files, streams, and answers that missed their tolerance."""

import gzip
import io
import json
import zipfile

import numpy as np
import pytest
import scipy.sparse as sp

from support import complexes as cx
from support import dense
from support.daemon import NDJSON, NPY, multipart, npy, to_json

CSV = {"Accept": "text/csv"}
NPZ = {"Accept": "application/x-npz"}
K = cx.enriched(10, 4, cx.random(1)).mild(cx.random(2))
M = K.sizes[1]
INVERSE = dense.pseudoinverse(K.laplacian())
F = cx.random(3).integers(0, 99, (4, M)).astype(float)
X = F @ INVERSE


@pytest.fixture(scope="module")
def ask(hecsd):
    path = hecsd.upload(K)

    def call(route, *arguments, **query):
        verb = "GET" if route in ("harmonic", "betti", "condition") else "POST"
        return hecsd.call(verb, f"{path}/{route}", *arguments, **query)

    return call


def assert_close(found, expected):
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * np.abs(expected).max())


def text(table):
    return "".join(",".join(map(repr, row)) + "\n" for row in table.tolist()).encode()


def table_of(reply):
    assert reply.headers.get_content_type() == "text/csv", reply.body
    return np.loadtxt(io.BytesIO(reply.body), delimiter=",", ndmin=2)


def fortran(array):
    return npy(np.asfortranarray(array))


@pytest.mark.parametrize("write", [to_json, text, npy, fortran])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_an_answer_is_laid_out_like_its_input(ask, write, turn):
    body = write(turn(F).copy())
    answer = ask("solve", body).ok()
    assert_close(answer["x"], X)
    assert len(answer["stats"]) == len(F)
    assert_close(ask("solve", body, NPY).array(), turn(X))
    assert_close(table_of(ask("solve", body, CSV)), turn(X))


@pytest.mark.parametrize("shape", [(M,), (1, M), (M, 1)])
def test_a_file_of_one_vector_gives_one(ask, shape):
    body = npy(F[0].reshape(shape))
    answer = ask("solve", body).ok()
    assert_close(answer["x"], X[0])
    assert answer["stats"]["converged"]
    assert_close(ask("solve", body, NPY).array(), X[0].reshape(shape))


def test_a_list_of_one_vector_stays_a_list(ask):
    answer = ask("solve", {"rhs": F[:1]}).ok()
    assert_close(answer["x"], X[:1])
    assert len(answer["stats"]) == 1


def test_no_vectors_give_none(ask):
    assert ask("solve", npy(F[:0])).ok() == {"x": [], "stats": []}
    assert ask("decompose", npy(F[:0]), NPY).array().shape == (3, 0, M)


def test_a_square_table_follows_its_format_or_the_axis(ask):
    square = cx.random(4).normal(size=(M, M))
    rows, columns = square @ INVERSE, square.T @ INVERSE
    for write, default in ((to_json, rows), (npy, rows), (fortran, rows), (text, columns)):
        assert_close(ask("solve", write(square)).ok()["x"], default)
        assert_close(ask("solve", write(square), axis="rows").ok()["x"], rows)
        assert_close(ask("solve", write(square), axis="columns").ok()["x"], columns)


@pytest.mark.threads
@pytest.mark.parametrize("write", [npy, fortran])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_doubles_cross_the_wire_bit_for_bit(hecsd, write, turn):
    size = 9001
    path = hecsd.upload({"B1": {"shape": [size, 0], "row": [], "col": [], "data": []}})
    flows = cx.random(5).normal(size=(3, size)) * 10.0 ** cx.random(6).integers(-9, 9, size)
    route, body = path + "/decompose?k=0&output=harmonic", write(turn(flows).copy())
    binary = hecsd.call("POST", route, body, NPY).array()
    np.testing.assert_allclose(binary, turn(flows), rtol=1e-14)
    assert np.array_equal(table_of(hecsd.call("POST", route, text(turn(flows)), CSV)), binary)
    assert np.array_equal(turn(hecsd.call("POST", route, flows).ok()["harmonic"]), binary)


@pytest.mark.parametrize(
    "dtype", ["f4", ">f4", ">f8", "i1", "i2", ">i4", "i8", "u1", "u2", "u4", ">u8"]
)
def test_every_numeric_type(ask, dtype):
    assert_close(ask("solve", npy(F.astype(dtype)), NPY).array(), X)


@pytest.mark.parametrize("name", [b"'=f8'", b"'|f8'", b" 'f8'"])
def test_the_native_byte_order(ask, name):
    body = npy(F.astype("<f8")).replace(b"'<f8'", name, 1)
    assert_close(ask("solve", body, NPY).array(), X)


def test_a_sparse_vector_adds_up_its_repeats(ask):
    places = np.tile(np.arange(M), 2)
    out = io.BytesIO()
    sp.save_npz(out, sp.coo_array((np.append(F[0] - 7.0, np.full(M, 7)), (places,)), (M,)))
    assert_close(ask("solve", out.getvalue(), NPY).array(), X[0])


@pytest.mark.parametrize("version", [(2, 0), (3, 0)])
def test_later_versions_of_npy(ask, version):
    out = io.BytesIO()
    np.lib.format.write_array(out, F, version)
    assert_close(ask("solve", gzip.compress(out.getvalue()), NPY).array(), X)


def with_entry(value):
    spoiled = F.copy()
    spoiled[2, 5] = value
    return npy(spoiled)


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (npy(np.array([1, None], object)), "unsupported_format", "pickled"),
        (npy(F.astype(complex)), "unsupported_format", "complex numbers"),
        (npy(F.astype("f2")), "unsupported_format", "<f2"),
        (npy(F > 0), "unsupported_format", "booleans"),
        (npy(F.astype(str)), "unsupported_format", "strings"),
        (npy(np.zeros(M, [("flow", float)])), "unsupported_format", "structured"),
        (npy(F).replace(b"Y\x01", b"Y\x04", 1), "unsupported_format", "version 4"),
        (npy(F)[:-1], "invalid_file", "truncated"),
        (npy(F)[:40], "invalid_file", "cut off in its header"),
        (npy(F) + npy(F), "invalid_file", "past its end"),
        (npy(F[None]), "invalid_file", "3 axes"),
        (npy(F).replace(b"shape", b"shope"), "invalid_file", "expected descr"),
        (with_entry(np.nan), "invalid_vector", "vector 2, entry 5 is NaN"),
        (with_entry(-np.inf), "invalid_vector", "vector 2, entry 5 is infinite"),
        (npy(F[:, 1:]), "invalid_vector", f"it is 4 by {M - 1}; expected vectors of {M}"),
        (to_json(np.ones(10)), "invalid_vector", "10 is the size of level 0"),
        (b"[1, null, 3]", "invalid_vector", "entry 1 is `null`"),
        (b"[1, 2, -Infinity]", "invalid_json", "in [2]"),
        (b"[1]\n[2]\n", "invalid_json", "application/x-ndjson"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_vectors_are_refused_by_name(ask, body, code, words):
    for route, query in (("solve", {}), ("decompose", {}), ("diffuse", {"times": 1})):
        assert words in ask(route, body, **query).refused(code=code)


def test_an_axis_that_does_not_fit_is_refused(ask):
    assert "axis=columns" in ask("solve", npy(F), axis="columns").refused(422)


def test_too_many_vectors_are_refused_before_their_memory(ask):
    sparse = {"shape": [10**9, M], "row": [], "col": [], "data": []}
    assert "at most 1048576" in ask("solve", {"rhs": sparse}).refused(413)


def test_a_first_guess_is_used_and_checked(ask):
    options = {"shift": 1, "preconditioner": "none"}
    exact = np.linalg.solve(K.laplacian().toarray() + np.eye(M), F.T)
    cold = ask("solve", npy(F), **options).ok()["stats"]
    warm = ask("solve", *multipart({"rhs": npy(F), "x0": npy(exact)}), **options).ok()["stats"]
    assert max(s["iterations"] for s in warm) < min(s["iterations"] for s in cold)
    assert "x0 holds 1 vectors; expected 4" in ask("solve", {"rhs": F, "x0": F[0]}).refused(422)
    spoiled = multipart({"rhs": npy(F), "x0": with_entry(np.nan)})
    assert ask("solve", *spoiled).refused(422).startswith("x0: vector 2")


@pytest.mark.parametrize(
    ("accept", "chosen"),
    [
        ("*/*", "application/json"),
        ("text/html, application/xml;q=0.9", "application/json"),
        ("application/json;q=0.5, Application/X-NPY", "application/x-npy"),
        ("text/csv; charset=utf-8, application/json", "text/csv"),
        ("text/csv;q=0, */*", "application/json"),
    ],
)
def test_accept_is_weighed(ask, accept, chosen):
    assert ask("solve", F, {"Accept": accept}).headers.get_content_type() == chosen


def test_a_decomposition_in_every_format(ask):
    parts = [dense.decomposition(K, flow) for flow in F]
    expected = {name: np.array([part[name] for part in parts]) for name in parts[0]}
    stack = np.array([expected[name] for name in ("gradient", "curl", "harmonic")])
    assert_close(ask("decompose", npy(F), NPY).array(), stack)
    assert_close(ask("decompose", fortran(F.T), NPY).array(), stack.transpose(0, 2, 1))
    assert_close(ask("decompose", npy(F[0]), NPY).array(), stack[:, 0])
    assert_close(table_of(ask("decompose", text(F[:1].T), CSV)), stack[:, 0].T)
    for name in ("curl", "potential", "copotential"):
        assert_close(ask("decompose", npy(F), NPY, output=name).array(), expected[name])
        assert set(ask("decompose", F, output=name).ok()) == {name, "shares", "stats"}


def test_npz_holds_what_json_does(ask):
    for route, body, query in (
        ("solve", F, {"history": True}),
        ("decompose", F[0], {"potentials": True}),
        ("diffuse", F, {"times": "0,1"}),
        ("spectrum", {"vectors": True}, {}),
        ("condition", None, {}),
    ):
        plain, reply = ask(route, body, **query).ok(), ask(route, body, NPZ, **query)
        assert zipfile.ZipFile(io.BytesIO(reply.body)).testzip() is None
        archive = dict(reply.array())
        rest = json.loads(archive.pop("answer.json"))
        assert set(archive) | set(rest) == set(plain)
        assert np.shape(rest["stats"]) == np.shape(plain["stats"])
        for name, array in archive.items():
            assert array.shape == np.shape(plain[name])
            np.testing.assert_allclose(np.abs(array), np.abs(plain[name]), rtol=1e-2, atol=1e-4)


@pytest.mark.threads
def test_a_large_npz_has_the_right_checksum(hecsd):
    path = hecsd.upload({"B1": {"shape": [50001, 0], "row": [], "col": [], "data": []}})
    rhs = cx.random(7).normal(size=(3, 50001))
    reply = hecsd.call("POST", path + "/solve", npy(rhs), NPZ, k=0, shift=2)
    assert_close(reply.array()["x"], rhs / 2)


def test_analyses_have_a_main_array(ask):
    values = dense.eigen(K.laplacian())[0][:3]
    assert_close(ask("spectrum", None, NPY, count=3).array(), values)
    assert_close(table_of(ask("spectrum", None, CSV, count=3)), values[:, None])
    rows = ask("spectrum", None, NPY, count=3, output="vectors").array()
    columns = table_of(ask("spectrum", None, CSV, count=3, output="vectors"))
    assert_close(rows @ K.laplacian(), values[:, None] * rows)
    assert_close(K.laplacian() @ columns, columns * values)
    assert ask("harmonic", None, NPY, k=0, axis="columns").array().shape == (10, 1)
    assert ask("betti", None, NPY).array().tolist() == dense.betti(K)


def test_times_as_a_list_anywhere(ask):
    expected = ask("diffuse", {"signal": F[0], "times": [0, 1]}).ok()["x"]
    assert_close(expected[0], F[0])
    for times in (b"0,1", b"0\n1\n", npy([0, 1])):
        assert_close(
            ask("diffuse", *multipart({"signal": npy(F[0]), "times": times})).ok()["x"], expected
        )
    for times in ("1,-1", "1,x", "[]"):
        assert ask("diffuse", F, times=times).refused(400).startswith("times: ")


def test_a_keyed_table_is_answered_with_its_keys(hecsd):
    path = hecsd.upload({"simplices": [["a", "b", "c"]]})
    body = b"source,target,flow\nc,b,-9\na,b,3\na,c,6\n"
    lines = hecsd.call("POST", path + "/solve", body, CSV).body.decode().splitlines()
    assert lines[0] == "source,target,x"
    assert [line.replace('"', "")[:3] for line in lines[1:]] == ["a,b", "a,c", "b,c"]
    assert_close([float(line.split(",")[2]) for line in lines[1:]], [1, 2, 3])


STALLED = {"preconditioner": "none", "max_iterations": 1}
MIXED = np.array([0 * F[0], F[1], 0 * F[0]])


@pytest.mark.parametrize("accept", [{}, NPY, CSV, NPZ], ids=str)
def test_a_miss_is_never_a_plain_200(ask, accept):
    reply = ask("solve", npy(MIXED), accept, **STALLED)
    assert "1 of 3 vectors fell short; for vector 1" in reply.refused(422, code="not_converged")
    assert np.shape(reply.json()["x"]) == MIXED.shape
    assert [stats["converged"] for stats in reply.json()["stats"]] == [True, False, True]


def test_the_header_has_the_worst_vectors_stats(ask):
    stats = ask("solve", npy(MIXED), NPY, best_effort=True, **STALLED).stats()
    assert not stats["converged"]
    assert stats["residual"] > 1e-3
    assert "Hecs-Stats" in ask("solve", npy(F), NPY, history=True).refused(400)


@pytest.mark.parametrize(
    ("route", "body", "array"),
    [
        ("solve", {"rhs": F[0]}, "x"),
        ("decompose", {"flow": F[0]}, "curl"),
        ("diffuse", {"signal": F[0], "times": [1]}, "x"),
        ("spectrum", {}, "values"),
    ],
)
def test_a_timeout_keeps_the_best_answer(hecsd, route, body, array):
    fresh = hecsd.call("PUT", "/v1/complexes/fresh-" + route, K.json()).path() + "/" + route
    reply = hecsd.call("POST", fresh, body, timeout=1e-9)
    reply.refused(422, code="timed_out")
    assert array in reply.json()
    assert not hecsd.call("POST", fresh, body, timeout=1e-9, best_effort=True).ok()["stats"][
        "converged"
    ]


def stream(*lines):
    return b"\r\n".join(line if isinstance(line, bytes) else to_json(line) for line in lines)


def test_a_bad_line_spoils_no_other(ask):
    bad = [
        (b"[1, 2", "invalid_json"),
        ([1, 2], "invalid_vector"),
        ([*F[0], 1], "invalid_vector"),
        (b'"text"', "invalid_vector"),
        ({"rhs": F[0], "x0": [9] * (M - 1)}, "invalid_vector"),
        ({"tol": 1, "rhs": F[0], "tag": 5}, "unknown_field"),
        ({"tag": 6}, "missing_field"),
        (b'{"rhs": [], "rhs": []}', "invalid_option"),
    ]
    tag = {"id": 2**63 + 1, "name": "é\n"}
    body = stream(
        F[0], b" ", *(line for line, _ in bad), {"tag": tag, "rhs": F[1], "x0": X[1]}, F[2]
    )
    lines = ask("solve", body, NDJSON).lines()
    assert [line["index"] for line in lines] == list(range(len(bad) + 3))
    assert [line["error"]["code"] for line in lines[1:-2]] == [code for _, code in bad]
    assert [line["tag"] for line in lines if "tag" in line] == [5, 6, tag]
    assert_close([line["x"] for line in lines if "x" in line], X[:3])


def test_a_line_that_the_solver_refuses_spoils_no_other(hecsd):
    path = hecsd.upload({"simplices": [[0, 1]], "w1": [1e-50]}) + "/solve"
    lines = hecsd.call("POST", path, stream([2], [1e300], [], [4]), NDJSON).lines()
    assert [line.get("error", {}).get("status") for line in lines] == [None, 422, 422, None]
    assert_close([lines[0]["x"], lines[3]["x"]], [[1e50], [2e50]])


def test_a_stream_longer_than_a_block(ask):
    scales = np.arange(1, 601)[:, None]
    lines = ask("decompose", stream(*({"flow": flow} for flow in scales * F[0])), NDJSON).lines()
    assert_close([line["curl"] for line in lines], scales * dense.decomposition(K, F[0])["curl"])
    assert sum(lines[-1]["shares"].values()) == pytest.approx(1)


def test_a_line_that_misses_holds_its_best_answer_in_the_error(ask):
    lines = ask("solve", stream(*MIXED), NDJSON, **STALLED).lines()
    assert ["x" in line for line in lines] == [True, False, True]
    assert lines[1]["error"]["code"] == "not_converged"
    assert len(lines[1]["error"]["x"]) == M
    accepted = ask("solve", stream(*MIXED), NDJSON, best_effort=True, **STALLED).lines()
    assert [line["stats"]["converged"] for line in accepted] == [True, False, True]


def test_a_streams_options_are_checked_before_its_lines(ask):
    ask("solve", stream(F[0]), NDJSON, k=7).refused(400, code="invalid_option")
    ask("solve", stream(F[0]), NDJSON, axis="rows").refused(400, code="unknown_field")
