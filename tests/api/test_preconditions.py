"""ETag, If-Match, If-None-Match and Content-Range, in memory and in a shared directory."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import complexes as cx
from support.daemon import Daemon


@pytest.fixture(scope="module", params=["memory", "directory"])
def pair(request, tmp_path_factory):
    """Two ways to the same complexes."""
    if request.param == "memory":
        with Daemon("--workers", 4) as only:
            yield only, only
    else:
        flags = "--workers", 4, "--data-dir", tmp_path_factory.mktemp("shared")
        with Daemon(*flags) as first, Daemon(*flags) as second:
            yield first, second
        assert "Match" not in first.log() + second.log()  # they are no errors of the disk


def triangle(weight):
    return cx.FILLED | {"w2": [weight]}


def tag_of(daemon, path):
    return daemon.call("GET", path).headers["ETag"]


def weight_of(daemon, path):
    return daemon.call("GET", path + "/simplices", k=2).ok()["weights"][0]


def test_the_tag_follows_the_content_alone(pair):
    first, second = pair
    path = "/v1/complexes/tagged"
    first.call("PUT", path, triangle(1)).ok()
    tag = tag_of(first, path)
    assert re.fullmatch(r'"[^"]+"', tag)
    assert first.call("POST", path + "/prepare", {"method": "direct"}).ok()["factors"]
    assert tag_of(first, path) == tag == second.call("HEAD", path).headers["ETag"]
    for header in (tag, f'"other", W/{tag}', "*"):
        reply = first.call("GET", path, None, {"If-None-Match": header})
        assert (reply.status, reply.body, reply.headers["ETag"]) == (304, b"", tag)

    second.call("PUT", path, triangle(2)).ok()
    assert tag_of(first, path) != tag
    first.call("GET", path, None, {"If-None-Match": tag}).ok()
    first.call("GET", path, None, {"If-Match": tag}).refused(412)
    second.call("PUT", path, triangle(1)).ok()
    assert tag_of(first, path) == tag


@pytest.mark.parametrize("verb", ["PUT", "DELETE"])
@pytest.mark.parametrize(
    ("if_match", "if_none_match", "refusal"),
    [
        ("*", None, None),
        ("TAG", None, None),
        ('"a,b" , ,TAG', None, None),
        ("TAG", '"other"', None),
        ('"other"', None, 412),
        ('"*"', None, 412),
        ("W/TAG", None, 412),
        ("unquoted", None, 412),
        (None, "*", 412),
        (None, '"other", W/TAG', 412),
        ("TAG", "TAG", 412),
        (None, '"unclosed', 400),
    ],
)
def test_a_change_is_made_only_on_its_conditions(pair, verb, if_match, if_none_match, refusal):
    first, second = pair
    path = "/v1/complexes/guarded"
    first.call("PUT", path, triangle(1)).ok()
    given = {"If-Match": if_match, "If-None-Match": if_none_match}
    headers = {name: v.replace("TAG", tag_of(first, path)) for name, v in given.items() if v}
    reply = second.call(verb, path, triangle(2) if verb == "PUT" else None, headers)
    if refusal:
        code = {400: "bad_request", 412: "precondition_failed"}[refusal]
        assert "Match" in reply.refused(refusal, code=code)
        assert weight_of(first, path) == 1
    elif verb == "PUT":
        assert (reply.status, weight_of(first, path)) == (200, 2)
    else:
        assert (reply.status, first.call("GET", path).status) == (204, 404)


def test_an_id_that_names_nothing(pair):
    daemon, path = pair[0], "/v1/complexes/absent"
    daemon.call("PUT", path, triangle(1), {"If-Match": "*"}).refused(412)
    daemon.call("PUT", path, b"{ not decoded", {"If-Match": "*"}).refused(412)
    daemon.call("DELETE", path, None, {"If-Match": "*"}).refused(404)
    part = {"Content-Range": "bytes 4-7/8"}
    assert "Content-Range" in daemon.call("PUT", path, b"1 2\n", part).refused(400)
    assert daemon.call("PUT", path, triangle(1), {"If-None-Match": "*"}).status == 201


@pytest.mark.threads
def test_of_racing_clients_one_wins(pair):
    """Half the rounds create a complex, and half replace the one that all have seen."""
    with ThreadPoolExecutor(8) as pool:
        for turn in range(12):
            path = f"/v1/complexes/race{turn // 2}"
            headers = {"If-Match": tag_of(pair[0], path)} if turn % 2 else {"If-None-Match": "*"}
            weights = range(8 * turn + 1, 8 * turn + 9)
            puts = {
                w: pool.submit(pair[w % 2].call, "PUT", path, triangle(w), headers) for w in weights
            }
            winners = [weight for weight in weights if puts[weight].result().status != 412]
            assert winners == [weight_of(pair[1], path)]


def test_ownership_comes_first_and_a_damaged_file_has_no_tag(tmp_path):
    (tmp_path / "keys").write_text(f"ada {'a' * 32}\nbob {'b' * 32}\n")
    ada, bob = ({"Authorization": "Bearer " + letter * 32} for letter in "ab")
    path = "/v1/complexes/mine"
    with Daemon("--data-dir", tmp_path, "--api-keys", tmp_path / "keys") as daemon:
        daemon.call("PUT", path, triangle(1), ada).ok()
        daemon.call("PUT", path, triangle(2), bob | {"If-None-Match": "*"}).refused(403)
    with Daemon("--data-dir", tmp_path) as daemon:
        tag = tag_of(daemon, path)
        (tmp_path / "complexes/mine.hecs").write_bytes(b"damaged")
        for headers in ({"If-Match": tag}, {"If-None-Match": "*"}):
            daemon.call("PUT", path, triangle(2), headers).refused(412)
        daemon.call("PUT", path, triangle(2), {"If-Match": "*"}).ok()
