"""How the daemon carries a stream of lines: blocks, limits and the spool."""

import gzip
import json

import numpy as np
import pytest

from support import complexes as cx
from support.daemon import NDJSON, Daemon, to_json, wait_until
from support.service import PLAIN, Request, Slow, jobs, metrics

pytestmark = pytest.mark.threads
NOT_A_DIRECTORY = __file__


def numbered(count):
    """Line i solves to [i, 0, 1] on the filled triangle."""
    return b"".join(b"[%d,0,3]\n" % (3 * i) for i in range(count))


def check_numbered(lines, count):
    assert [line["index"] for line in lines] == list(range(count))
    expected = [[i, 0, 1] for i in range(count)]
    np.testing.assert_allclose([line["x"] for line in lines], expected, atol=1e-8 * (count + 9))


def open_stream(hecsd, path, **query):
    return Request(hecsd, "POST", path + "/solve", b"", NDJSON, "chunked", **query)


def test_lines_are_solved_before_the_body_ends(hecsd):
    with open_stream(hecsd, hecsd.upload(cx.FILLED)) as request:
        request.chunk(b"[0,0,3]\n\n[3,0")
        request.until(lambda job: job["lines"] == 1)
        request.chunk(b",3]\r\n[6,0,3]")
        request.until(lambda job: job["lines"] == 2)
        request.chunk(b"")
        reply = request.reply()
    assert reply.headers.get_content_type() == "application/x-ndjson"
    check_numbered(reply.lines(), 3)


def test_a_stream_may_be_cut_anywhere(hecsd):
    body, solve = numbered(3000), hecsd.upload(cx.FILLED) + "/solve"
    cuts = [0, *np.unique(cx.random(1).integers(1, len(body), 700)), len(body)]
    pieces = (body[start:end] for start, end in zip(cuts, cuts[1:], strict=False))
    check_numbered(hecsd.call("POST", solve, pieces, NDJSON).lines(), 3000)
    check_numbered(hecsd.call("POST", solve, body, NDJSON).lines(), 3000)
    assert hecsd.call("POST", solve, b"", NDJSON).lines() == []
    assert metrics(hecsd)["spool_bytes"] == 0


def test_what_spoils_the_whole_stream_is_said_before_it_is_sent(hecsd):
    path = hecsd.upload(cx.FILLED)
    with open_stream(hecsd, "/v1/complexes/absent") as request:
        request.reply().refused(404)
    with open_stream(hecsd, path, tolerance=1) as request:
        request.reply().refused(400, code="unknown_field")
    assert "gzip" in hecsd.call(
        "POST", path + "/solve", gzip.compress(numbered(9)), NDJSON
    ).refused(400)


def test_a_line_past_the_limit_spoils_no_other():
    fits, too_long = b"[3,0,3]".ljust(1024), b"[3,0,3]".ljust(1025)
    body = b"\n".join([too_long, fits, b"1" * 300_000, too_long, fits, too_long])
    with Daemon("--max-body", "1K") as hecsd:
        lines = hecsd.call("POST", hecsd.upload(cx.FILLED) + "/solve", body, NDJSON).lines()
    assert [line["index"] for line in lines] == list(range(6))
    assert [i for i, line in enumerate(lines) if "x" in line] == [1, 4]
    assert {line["error"]["code"] for line in lines if "x" not in line} == {"too_large"}


def test_memory_does_not_grow_with_the_lines():
    K, rng = cx.planar(300, 0, cx.random(2)), cx.random(3)
    x = rng.integers(-9, 9, size=(600, K.sizes[1]))
    body = b"\n".join(to_json(rhs.astype(int)) for rhs in x @ K.laplacian())
    with Daemon("--max-memory", "4M") as hecsd:
        reply = hecsd.call("POST", hecsd.upload(K) + "/solve", body, NDJSON)
    assert len(reply.body) > 8 << 20
    np.testing.assert_allclose([line["x"] for line in reply.lines()], x, atol=1e-2)


@pytest.mark.parametrize(
    ("flags", "env"), [(["--max-spool", "1M"], {}), ([], {"TMPDIR": NOT_A_DIRECTORY})]
)
def test_a_full_spool_ends_the_stream_and_keeps_its_answers(flags, env):
    with Daemon(*flags, env=env) as hecsd:
        solve = hecsd.upload(cx.FILLED) + "/solve"
        *kept, last = hecsd.call(
            "POST",
            solve,
            numbered(5) + b"\n" * 2000 + b"".join(numbered(30_000).splitlines(True)[5:]),
            NDJSON,
        ).lines()
        check_numbered(kept, max(len(kept), 5))
        assert (last["index"], last["error"]["code"]) == (len(kept), "storage_full")
        check_numbered(hecsd.call("POST", solve, numbered(9), NDJSON).lines(), 9)


def test_a_stream_without_end_leaves_others_some_of_the_spool():
    line = to_json({"rhs": [3, 0, 3], "tag": "t" * 40_000}) + b"\n"
    with Daemon("--max-spool", "32M") as hecsd:
        path = hecsd.upload(cx.FILLED)
        with open_stream(hecsd, path) as endless:
            endless.until("receiving")
            while endless.job():
                endless.chunk(line * 20)
            lines = hecsd.call("POST", path + "/solve", line * 50, NDJSON).lines()
            assert metrics(hecsd)["spool_bytes"] > 24 << 20
    np.testing.assert_allclose(
        [line.get("x", [0] * 3) for line in lines], [[1, 0, 1]] * 50, atol=1e-7
    )


def test_the_data_directory_stands_in_for_a_missing_tmpdir(tmp_path):
    with Daemon("--data-dir", tmp_path, env={"TMPDIR": NOT_A_DIRECTORY}) as hecsd:
        solve = hecsd.upload(cx.FILLED) + "/solve"
        files = set(tmp_path.rglob("*"))
        check_numbered(hecsd.call("POST", solve, numbered(3000), NDJSON).lines(), 3000)
        assert set(tmp_path.rglob("*")) == files


def test_a_stream_stops_when_cancelled_or_left(hecsd):
    slow = Slow(hecsd)
    line = json.dumps(slow.rhs.tolist()).encode() + b"\n"
    with open_stream(hecsd, slow.path, **PLAIN) as request:
        request.chunk(line)
        job = request.iterating()
        assert hecsd.call("DELETE", "/v1/jobs/" + job["id"]).status == 204
        request.chunk(line)
        request.chunk(b"")
        request.reply().refused(409, code="cancelled")
    with open_stream(hecsd, slow.path, **PLAIN) as request:
        request.chunk(line * 2)
        request.iterating()
    wait_until(lambda: not jobs(hecsd) and metrics(hecsd)["transit_bytes"] == 0)
