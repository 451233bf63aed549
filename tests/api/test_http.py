"""HTTP itself: routing, bodies, limits, slow clients and the log."""

import json
import shlex
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np
import pytest

from support import ROOT
from support.complexes import FILLED
from support.daemon import Daemon, to_json, wait_until
from support.service import Request, connect, is_closed, jobs, metrics, read_reply

UPLOAD = to_json(FILLED)


@pytest.fixture(scope="module")
def strict():
    with Daemon("--max-body", "1M", "--idle-timeout", 1) as daemon:
        yield daemon


def test_unknown_paths_and_methods(hecsd):
    for path in ("/v2", "/v1/complexes/", "/v1/complexes//solve", "/healthz/", "/assets/absent"):
        hecsd.call("GET", path).refused(404, code="not_found")
    reply = hecsd.call("PATCH", "/v1/complexes/a", UPLOAD)
    reply.refused(405, code="method_not_allowed")
    assert reply.headers["Allow"] == "GET, HEAD, PUT, DELETE"


def test_head_is_get_without_the_body(hecsd):
    reply = hecsd.call("HEAD", "/healthz")
    assert (reply.status, reply.body) == (200, b"")
    assert int(reply.headers["Content-Length"]) == len(hecsd.call("GET", "/healthz").body)


def test_nothing_is_ignored(hecsd):
    path = hecsd.upload(FILLED)
    assert "force" in hecsd.call("DELETE", path, force=1).refused(400, code="unknown_field")
    assert "no body" in hecsd.call("DELETE", path, b"{}").refused(400)
    assert "no body" in hecsd.call("DELETE", path, iter([b"{}"])).refused(400)
    assert "64" in hecsd.call("POST", path + "/solve?" + "k=1&" * 65, [1, 2, 3]).refused(400)
    hecsd.call("POST", path + "/solve?k=1&&tol=1e%2D9&", [1, 2, 3]).ok()


def test_escapes_in_a_path_name_no_other_complex(hecsd):
    created = hecsd.call("PUT", "/v1/complexes/%61b", FILLED)
    assert created.headers["Location"] == created.path() == "/v1/complexes/ab"
    for name in ("ab%00c", "ab%2Fbetti", "..%2fab", "ab%0d%0aX:%20y", "%ff", "a" * 300):
        hecsd.call("GET", "/v1/complexes/" + name).refused(404)
        hecsd.call("PUT", "/v1/complexes/" + name, FILLED).refused(400, code="invalid_id")


def test_an_absolute_url_is_a_target_and_names_the_host(hecsd):
    solve = hecsd.upload(FILLED) + "/solve"
    with Request(hecsd, "POST", hecsd.url + solve, b"[1,2,3]", {"Host": "a.example"}, k=0) as asked:
        assert len(asked.reply().ok()["x"]) == 3
    with Request(hecsd, "GET", "HTTP://localhost") as asked:
        assert asked.reply().headers.get_content_type() == "text/html"
    with Request(hecsd, "GET", "http://a.example/v1/status") as asked:
        assert "a.example" in asked.reply().refused(403)


def test_a_list_may_come_in_several_header_lines(hecsd):
    head = f"POST {hecsd.upload(FILLED)}/solve HTTP/1.1\r\nHost: localhost\r\nContent-Length: 7\r\n"
    with connect(hecsd) as connection:
        connection.sendall(f"{head}Accept: image/png\r\nAccept: text/csv\r\n\r\n[1,2,3]".encode())
        assert read_reply(connection).headers.get_content_type() == "text/csv"


def test_refusals_keep_the_connection(hecsd):
    connection = hecsd.connect()
    hecsd.call("GET", "/healthz", over=connection).ok()
    first = connection.sock
    hecsd.call("POST", "/absent", UPLOAD, over=connection).refused(404)
    hecsd.call("POST", "/v1/complexes", b"{", over=connection).refused(400)
    hecsd.call("POST", "/v1/complexes", UPLOAD, over=connection).ok()
    assert connection.sock is first
    connection.close()


def test_pipelined_requests_are_answered_in_order(hecsd):
    head = f"POST {hecsd.upload(FILLED)}/solve HTTP/1.1\r\nHost: localhost\r\nContent-Length: 7\r\n"
    with connect(hecsd) as connection:
        connection.sendall(f"{head}\r\n[3,0,0]{head}Connection: close\r\n\r\n[0,6,0]".encode())
        answers = connection.makefile("rb").read().split(b"HTTP/1.1 200 OK")[1:]
    x = [json.loads(answer.split(b"\r\n\r\n")[1])["x"] for answer in answers]
    np.testing.assert_allclose(x, [[1, 0, 0], [0, 2, 0]], atol=1e-7)


def test_a_chunked_body_is_the_same_body(hecsd):
    padded = UPLOAD[:1] + b" " * 3_000_000 + UPLOAD[1:]
    pieces = (padded[at : at + 7001] for at in range(0, len(padded), 7001))
    assert hecsd.call("POST", "/v1/complexes", pieces).path() == hecsd.upload(FILLED)


@pytest.mark.parametrize(
    ("length", "headers"),
    [
        (5, {"Transfer-Encoding": "chunked"}),
        (5, {"content-length": 0}),
        ("chunked", {"Transfer-Encoding": "gzip"}),
    ],
)
def test_a_body_of_unclear_length_is_refused(hecsd, length, headers):
    with Request(hecsd, "POST", "/v1/complexes", b"0\r\n\r\n", headers, length) as request:
        reply = request.reply()
        # libmicrohttpd 1.0 refuses an unknown coding itself, with a page of its own.
        by_library = "gzip" in headers.values() and "Cache-Control" not in reply.headers
        assert reply.status == 400 if by_library else "unclear" in reply.refused(400)
        assert is_closed(request.socket)


def test_the_limit_on_a_body_is_exact(strict):
    for send in (bytes, lambda body: iter([body])):
        strict.call("POST", "/v1/complexes", send(UPLOAD.ljust(1 << 20))).ok()
        reply = strict.call("POST", "/v1/complexes", send(UPLOAD.ljust((1 << 20) + 1)))
        assert "--max-body" in reply.refused(413, code="too_large")


def test_a_large_body_is_refused_before_it_is_sent(strict):
    for headers in (None, {"Expect": "100-continue"}):
        with Request(strict, "POST", "/v1/complexes", b"", headers, 10**15) as request:
            assert request.socket.recv(12) == b"HTTP/1.1 413"


def test_a_client_that_sends_first_still_reads_its_refusal(strict):
    strict.call("POST", "/v1/complexes", bytes(30_000_000)).refused(413)
    strict.call("POST", "/absent", bytes(30_000_000)).refused(404)


def test_silent_and_trickling_clients_are_closed(strict):
    def trickle():
        for connection in (in_headers, in_body.socket):
            with suppress(ConnectionError):
                connection.sendall(b"x")
        time.sleep(0.1)
        return metrics(strict)["connections"] == 1

    with (
        connect(strict) as silent,
        connect(strict) as in_headers,
        Request(strict, "POST", "/v1/complexes", length=500_000) as in_body,
    ):
        in_headers.sendall(b"GET /healthz HTTP/1.1\r\nX: ")
        in_body.until("receiving")
        wait_until(trickle)
        assert all(map(is_closed, (silent, in_headers, in_body.socket)))
    assert metrics(strict)["transit_bytes"] == 0


def test_a_client_that_leaves_inside_its_body_frees_it(hecsd):
    with Request(hecsd, "POST", "/v1/complexes", length=5_000_000) as request:
        request.socket.sendall(bytes(100_000))
        wait_until(lambda: metrics(hecsd)["transit_bytes"] >= 100_000)
    wait_until(lambda: not jobs(hecsd))
    assert metrics(hecsd)["transit_bytes"] == 0


@pytest.mark.heavy
@pytest.mark.no_sanitizer  # where a block cannot grow in place
def test_half_read_bodies_do_not_wait_for_each_other_for_ever():
    def upload(request):
        with request:
            for piece in (bytes(3 << 20), b""):
                request.chunk(piece)
            return request.reply().status

    flags = ["--max-memory", "16M", "--max-spool", 0, "--idle-timeout", 3]
    with Daemon(*flags) as hecsd, ThreadPoolExecutor(2) as pool:
        pair = [Request(hecsd, "POST", "/v1/complexes", length="chunked") for _ in range(2)]
        for request in pair:
            request.chunk(bytes(3 << 20))
        wait_until(lambda: metrics(hecsd)["transit_bytes"] >= 6 << 20)
        assert sorted(pool.map(upload, pair)) in ([400, 503], [503, 503])
        hecsd.upload(FILLED)


@pytest.mark.parametrize(
    "sent", [b"", b"POST /absent HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"]
)
def test_leaked_connections_make_way(sent):
    with Daemon("--max-connections", 4) as hecsd, ExitStack() as stack:
        leaked = [stack.enter_context(connect(hecsd)) for _ in range(4)]
        for connection in leaked:
            connection.sendall(sent)
        with connect(hecsd) as newcomer:
            newcomer.settimeout(20)
            newcomer.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
            read_reply(newcomer).ok()
        assert is_closed(leaked[0])


def test_few_descriptors_lower_the_number_of_connections():
    with Daemon(prefix=["prlimit", "--nofile=64"]) as hecsd:
        hecsd.upload(FILLED)
        assert "--max-connections is 10" in hecsd.log()


def test_the_dashboard_and_the_description_are_built_in(hecsd):
    files = {"/": "clients/web/index.html", "/?from=a-link": "clients/web/index.html"}
    files |= {"/assets/" + path.name: path for path in (ROOT / "clients/web").glob("[a-z]*.*")}
    for path, file in (files | {"/openapi.json": "proto/openapi.json"}).items():
        reply = hecsd.call("GET", path)
        assert reply.body == (ROOT / file).read_bytes()
        assert reply.headers.get_content_type() != "application/octet-stream"
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
        assert "default-src 'none'" in reply.headers["Content-Security-Policy"]


def test_each_request_is_one_line_whatever_it_holds():
    with Daemon() as hecsd:
        hecsd.call("POST", hecsd.upload(FILLED) + "/solve", b"[1,2,3]", {"X-Request-Id": 'a "b"'})
        hecsd.call("GET", "/x%0Alevel=error%1B[2J")
    events = [dict(f.split("=", 1) for f in shlex.split(line)) for line in hecsd.log().splitlines()]
    upload, solve, odd = (event for event in events if "method" in event)
    assert (upload["status"], upload["client"]) == ("201", "127.0.0.1")
    assert (solve["in"], solve["request_id"], solve["job"][:2]) == ("7", 'a "b"', "j-")
    assert (odd["level"], odd["code"]) == ("info", "not_found")
    assert odd["path"] == r"/x\x0alevel=error\x1b[2J"


@pytest.mark.parametrize(("level", "logged"), [("warn", False), ("info", False), ("debug", True)])
def test_only_a_debug_log_quotes_a_refused_request(level, logged):
    with Daemon("--log-level", level) as hecsd:
        assert "secret" in hecsd.call("GET", "/v1/complexes", secret=1).refused(400)
    assert ("secret" in hecsd.log()) == logged
    assert (hecsd.log() == "") == (level == "warn")
