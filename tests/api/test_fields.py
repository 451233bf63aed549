"""Options in the query, in JSON and in forms: the same names, and nothing ignored."""

import numpy as np
import pytest

from support.daemon import multipart

FILLED = {"B1": [[-1, -1, 0], [1, 0, -1], [0, 1, 1]], "B2": [[1], [-1], [1]]}
RHS = {"rhs": [4, 8, 12]}


@pytest.fixture(scope="module")
def path(hecsd):
    return hecsd.upload(FILLED)


def test_an_option_may_stand_anywhere_and_twice_if_equal(hecsd, path):
    form = multipart({"rhs": b"4\n8\n12\n", "shift": b"1\n"})
    for reply in (
        hecsd.call("POST", path + "/solve", RHS | {"shift": 1}),
        hecsd.call("POST", path + "/solve", RHS | {"shift": 1, "k": 1.0}, shift="1e0", k=1),
        hecsd.call("POST", path + "/solve", *form),
        hecsd.call("POST", path + "/solve?rhs=4,8,12&shift=1&"),
        hecsd.call("POST", path + "/solve", rhs="[4, 8, 12]", shift=1),
        hecsd.call("POST", path + "/solve", b'{"r\\u0068s": [4, 8, 12], "shift": 1}'),
    ):
        np.testing.assert_allclose(reply.ok()["x"], [1, 2, 3], rtol=1e-7)


@pytest.mark.parametrize(
    ("query", "on"),
    [("", True), ("=true", True), ("=True", True), ("=1", True), ("=FALSE", False), ("=0", False)],
)
def test_flags_as_each_language_writes_them(hecsd, path, query, on):
    assert (
        "history" in hecsd.call("POST", path + "/solve?history" + query, RHS).ok()["stats"]
    ) == on


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("tolerance", "tol"),
        ("rtol", "tol"),
        ("TOL", "tol"),
        ("maxiter", "max_iterations"),
        ("max-iterations", "max_iterations"),
        ("precond", "preconditioner"),
        ("minNorm", "min_norm"),
        ("opertor", "operator"),
        ("K", "k"),
        ("b", "rhs"),
        ("x_0", "x0"),
    ],
)
def test_a_misspelt_name_gets_the_nearest(hecsd, path, typed, meant):
    for body, query in ((RHS | {typed: 1}, {}), (RHS, {typed: 1})):
        detail = hecsd.call("POST", path + "/solve", body, **query).refused(
            400, code="unknown_field"
        )
        assert f"`{typed}`" in detail
        assert f"nearest is `{meant}`" in detail


@pytest.mark.parametrize(
    ("body", "query", "words"),
    [
        ({"tol": 1e-3}, "tol=1e-4", "tol is given twice"),
        ({}, "k=1&k=2", "k is given twice"),
        ({}, "rhs=1,2,3", "rhs is given twice"),
        ({"tol": 0}, "", "between 0 and 1"),
        ({"tol": "1e-3"}, "", "without quotes"),
        ({"tol": [1e-3]}, "", "auto_unbox"),
        ({"tol": None}, "", "leave it out"),
        ({}, "tol=nan", "tol is `nan`"),
        ({}, "tol=", "tol is ``"),
        ({}, "shift=1x", "shift is `1x`"),
        ({"shift": -1}, "", "0 or more"),
        ({"timeout": 0}, "", "above 0"),
        ({"k": 1.5}, "", "whole number"),
        ({"k": True}, "", "whole number"),
        ({"k": 3}, "", "levels 0 to 2"),
        ({"max_iterations": 1e30}, "", "whole number"),
        ({"min_norm": 0}, "", "true or false"),
        ({}, "min_norm=no", "true or false"),
        ({"method": "CGLS"}, "", "nearest is `cgls`"),
        ({"method": 1}, "", "one of auto, cgls"),
        ({"preconditioner": "hecs_compensated"}, "", "nearest is `hecs-compensated`"),
        ({"method": "direct", "preconditioner": "hecs"}, "", "takes no preconditioner"),
        ({"output": "curl"}, "", "nearest is `x`"),
        ({"columns": "source,target,value"}, "", "text table"),
        ({"method": "x" * 5000}, "", "more than 4096 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_value_is_refused(hecsd, path, body, query, words):
    reply = hecsd.call("POST", f"{path}/solve?{query}", RHS | body)
    assert words in reply.refused(400, code="invalid_option")


@pytest.mark.parametrize(
    ("verb", "route", "option"),
    [
        ("POST", "/solve", "flow"),
        ("POST", "/decompose", "operator"),
        ("POST", "/spectrum", "shift"),
        ("POST", "/reweight", "B1"),
        ("GET", "/boundary", "tol"),
        ("GET", "/betti", "count"),
        ("GET", "", "k"),
    ],
)
def test_another_routes_option_is_refused(hecsd, path, verb, route, option):
    assert option in hecsd.call(verb, path + route, **{option: 1}).refused(
        400, code="unknown_field"
    )


@pytest.mark.parametrize(
    ("route", "body", "name"),
    [
        ("solve", None, "rhs"),
        ("decompose", {}, "flow"),
        ("diffuse", {"times": [1]}, "signal"),
        ("diffuse", [1, 2, 3], "times"),
        ("sparsify", {}, "samples"),
    ],
)
def test_a_missing_field_is_named(hecsd, path, route, body, name):
    assert name in hecsd.call("POST", f"{path}/{route}", body).refused(400, code="missing_field")


def test_prepare_takes_a_solves_request(hecsd, path):
    assert hecsd.call("POST", path + "/prepare", RHS | {"method": "cgls"}).ok()["factors"]
    hecsd.call("POST", path + "/prepare", {"rhs": [1]}).refused(422, code="invalid_vector")


def test_any_bytes_in_a_name_come_back_as_valid_text(hecsd, path):
    detail = hecsd.call("POST", path + "/solve?%22%5C%0D%0A%FF%25s" + "%C3%A9" * 99 + "=1").refused(
        400
    )
    assert detail.startswith('`"\\  ?%sééé')


def test_a_vector_written_as_an_object_is_refused(hecsd, path):
    body = {str(i): 0 for i in range(1000)}
    assert "more than 256 members" in hecsd.call("POST", path + "/solve", body).refused(400)


def test_slips_with_curl_are_recognised(hecsd, path):
    assert "@FILE" in hecsd.call("POST", "/v1/complexes", b"meshes/bunny.obj").refused(400)
    assert hecsd.form(B1=b"B1.mtx").refused(400).startswith("B1: `B1.mtx` is a file's name")
    for body, words in (
        (b"rhs=1,2,3&tol=1e-3", "like a query"),
        (b"123", "--data-binary"),
        (multipart({"rhs": b"1 2 3"})[0], "Content-Type"),
    ):
        assert words in hecsd.call("POST", path + "/solve", body).refused()


def part(headers=b'Content-Disposition: form-data; name="rhs"'):
    return b"--b\r\n" + headers + b"\r\n\r\n3 6 9\r\n"


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ('Multipart/Form-Data; charset=utf-8; Boundary="b"', part() + b"--b--"),
        ("multipart/form-data; boundary=b", b"preamble\r\n" + part() + b"--b--\r\nepilogue"),
        (
            "multipart/form-data;boundary=b",
            part(b'X: y\r\ncontent-disposition: form-data; filename="a; name=b"; name=rhs')
            + b"--b--",
        ),
    ],
    ids=["quoted", "preamble", "filename first"],
)
def test_forms_as_libraries_write_them(hecsd, path, kind, body):
    x = hecsd.call("POST", path + "/solve", body, {"Content-Type": kind}).ok()["x"]
    np.testing.assert_allclose(x, [1, 2, 3], rtol=1e-7)


@pytest.mark.parametrize(
    ("boundary", "body", "words"),
    [
        ("", part() + b"--b--", "needs a boundary"),
        ("c", part() + b"--b--", "lacks the boundary"),
        ("b", part(), "cut off in part 1"),
        ("b", part() + b"--b", "cut off in part 2"),
        ("b", part(b"Content-Disposition: form-data") + b"--b--", "no name"),
        ("b", part(b"Content-Transfer-Encoding: base64") + b"--b--", "base64"),
        ("b", b"--b\r\nno headers\r\n--b--", "no blank line"),
        ("b", part() + part().replace(b"--b", b"--bc") + b"--b--", "other text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_form_is_refused(hecsd, path, boundary, body, words):
    headers = {"Content-Type": "multipart/form-data; boundary=" + boundary}
    assert words in hecsd.call("POST", path + "/solve", body, headers).refused(400)
