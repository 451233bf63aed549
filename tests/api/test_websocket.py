"""The stream in both directions: by the `websockets` package, and frame by frame."""

import base64
import io
import json
import socket
import time
from contextlib import suppress

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.frames import Frame, Opcode

from support import complexes as cx
from support.daemon import NPY, Daemon, npy, to_json, wait_until
from support.service import (
    KEYS,
    PLAIN,
    UPGRADE,
    RawWebSocket,
    Slow,
    bearer,
    certify,
    frame,
    hang_up,
    jobs,
    metrics,
    websocket,
    write_keys,
)

pytestmark = pytest.mark.threads
CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG = 0, 1, 2, 8, 9, 10


@pytest.fixture(scope="module")
def triangle(hecsd):
    """Its Laplacian is three times the identity."""
    return hecsd.upload(cx.FILLED) + "/solve"


def line(stream):
    text = stream.recv(60)
    assert isinstance(text, str)
    return json.loads(text)


def array(stream):
    return np.load(io.BytesIO(stream.recv(60)))


def solves_the_triangle(stream):
    stream.send("[3, 6, 9]")
    np.testing.assert_allclose(line(stream)["x"], [1, 2, 3], atol=1e-7)


def closing(stream):
    with pytest.raises(ConnectionClosed) as closed:
        stream.recv(60)
    return closed.value.rcvd.code, closed.value.rcvd.reason


def settles(hecsd):
    wait_until(lambda: not jobs(hecsd) and metrics(hecsd)["transit_bytes"] == 0)


def test_each_answer_feeds_the_next_question(hecsd):
    rng = cx.random(1)
    K = cx.planar(60, 0, rng).mild(rng)
    L, rhs = K.laplacian(), rng.normal(size=K.sizes[1])
    with websocket(hecsd, hecsd.upload(K) + "/solve", method="cgls") as stream:
        for index in range(6):
            stream.send(npy(rhs) if index % 2 else to_json({"rhs": rhs, "tag": "é"}).decode())
            answer = line(stream)
            x = array(stream) if index % 2 else np.array(answer.pop("x"))
            assert (answer["index"], answer["stats"]["method"]) == (index, "cgls")
            assert answer.get("tag") == (None if index % 2 else "é") and "x" not in answer
            assert np.linalg.norm(L @ x - rhs) <= 1.01e-8 * np.linalg.norm(rhs)
            rhs = x
    assert stream.close_code == 1000
    settles(hecsd)


def test_waiting_messages_keep_their_order_and_a_bad_one_spoils_no_other(hecsd, triangle):
    bad = {
        "[1, 2]": "invalid_vector",
        "": "invalid_json",
        "[1,2,3]\n[1,2,3]": "invalid_json",
        '{"rsh": [1,2,3]}': "unknown_field",
        b"": "unsupported_format",
        b"[1,2,3]": "unsupported_format",
        npy(np.ones(4)): "invalid_vector",
        npy(np.ones((0, 3))): "invalid_vector",
        npy(np.array([1, np.nan, 1])): "invalid_vector",
        npy(np.ones(3))[:-1]: "invalid_file",
    }
    rng, sent = cx.random(2), []
    for index in range(1500):
        good = [f"[\n{3 * index}, 0, 3]\n", npy(np.array([3 * index, 0, 3]))]
        sent.append([*bad, *good * 20][rng.integers(len(bad) + 40)])
    with websocket(hecsd, triangle) as stream:
        for message in sent:
            stream.send(message)
        for index, message in enumerate(sent):
            answer = line(stream)
            assert (answer["index"], answer.get("error", {}).get("code")) == (
                index,
                bad.get(message),
            )
            if message not in bad:
                x = answer["x"] if isinstance(message, str) else array(stream)
                np.testing.assert_allclose(x, [index, 0, 1], atol=1e-4)


@pytest.mark.parametrize(
    ("route", "options"), [("solve", {}), ("decompose", {}), ("decompose", {"output": "potential"})]
)
def test_an_array_is_answered_as_a_request_would_be(hecsd, route, options):
    rng = cx.random(3)
    K = cx.planar(20, 1, rng)
    path, rows = f"{hecsd.upload(K)}/{route}", rng.normal(size=(4, K.sizes[1]))
    arrays = [rows[0], rows[:1], rows, rows.T, rows.T.copy(), rows.astype(np.float32)]
    with websocket(hecsd, path, **options) as stream:
        for given in arrays:
            stream.send(npy(given))
        for given in arrays:
            assert "stats" in line(stream)
            found, expected = array(stream), hecsd.call("POST", path, npy(given), NPY, **options)
            assert found.shape == expected.array().shape
            np.testing.assert_allclose(found, expected.array(), atol=1e-5)


def test_a_missed_tolerance_is_an_error_without_an_array(hecsd):
    slow = Slow(hecsd, 1000)
    with websocket(hecsd, slow.path + "/solve", **PLAIN | {"max_iterations": 2}) as stream:
        for index in range(2):
            stream.send(npy(slow.rhs))
            answer = line(stream)
            assert (answer["index"], answer["error"]["code"]) == (index, "not_converged")


def test_refusals_are_plain_http(hecsd, triangle):
    def refused(status, path=triangle, headers=None, **query):
        return hecsd.call("GET", path, None, UPGRADE | (headers or {}), **query).refused(status)

    refused(404, "/v1/complexes/absent/solve")
    refused(403, headers={"Origin": "http://elsewhere.example"})
    assert "tol" in refused(400, tolerance=1)
    assert "13" in refused(400, headers={"Sec-WebSocket-Version": "8"})
    assert "Key" in refused(400, headers={"Sec-WebSocket-Key": "AAAA"})
    assert "Connection" in refused(400, headers={"Connection": "keep-alive"})
    assert "WebSocket" in hecsd.call("GET", triangle).refused(405)
    assert hecsd.call("OPTIONS", triangle).headers["Allow"] == "POST, GET"


def test_fragments_pings_and_early_bytes(hecsd, triangle):
    text = '{"tag": "€𝄞", "rhs": [3, 6, 9]}'.encode()
    middle = b"".join(frame(CONTINUATION, bytes([byte]), False) for byte in text[1:])
    message = frame(TEXT, text[:1], False) + frame(PING, b"there?") + middle + frame(CONTINUATION)
    with RawWebSocket(hecsd, triangle, early=message) as raw:
        assert raw.headers["Sec-WebSocket-Accept"] == "s3pPLMBiTxaQ9kYGzzhZRbK+xOo="  # RFC 6455
        assert raw.read() == (PONG, b"there?")
        assert json.loads(raw.read()[1])["tag"] == "€𝄞"
        raw.socket.sendall(frame(CLOSE, (4000).to_bytes(2, "big")))
        assert raw.read() == (CLOSE, (4000).to_bytes(2, "big"))
        assert raw.file.read() == b""


def test_long_frames_may_be_cut_anywhere(hecsd, triangle):
    rng, data, tags = cx.random(5), b"", []
    for size in rng.integers(3000, 80_000, 20):
        tags.append("".join(rng.choice(list("aé€𝄞"), size // 3)))
        text = json.dumps({"rhs": [3, 6, 9], "tag": tags[-1]}, ensure_ascii=False).encode()
        data += Frame(Opcode.TEXT, text).serialize(mask=True)
    cuts = np.cumsum(rng.choice([1, 2, 3, 5, 4099, 30_001], 400))
    with RawWebSocket(hecsd, triangle) as raw:
        raw.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for piece in np.split(np.frombuffer(data, np.uint8), cuts[cuts < len(data)]):
            raw.socket.sendall(piece)
            time.sleep(0.001)
        assert [json.loads(raw.read()[1])["tag"] for _ in tags] == tags


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        (frame(TEXT, b"[1,2,3]", masked=False), 1002),
        (frame(TEXT + 64, b"[1,2,3]"), 1002),
        (frame(3), 1002),
        (frame(CONTINUATION), 1002),
        (frame(TEXT, b"[", False) + frame(TEXT, b"1]"), 1002),
        (frame(PING, bytes(126)), 1002),
        (frame(CLOSE, b"\x03\xed"), 1002),
        (frame(TEXT, b'"\xff" and more'), 1007),
        (frame(TEXT, b'"\xe2\x82'), 1007),
    ],
)
def test_a_broken_frame_closes_the_stream(hecsd, triangle, sent, status):
    with RawWebSocket(hecsd, triangle) as raw:
        raw.socket.sendall(sent)
        opcode, payload = raw.read()
    assert (opcode, int.from_bytes(payload[:2], "big")) == (CLOSE, status)
    settles(hecsd)


def test_the_limit_on_a_message_is_exact_and_spoils_no_other():
    with (
        Daemon("--max-body", "1K") as hecsd,
        websocket(hecsd, hecsd.upload(cx.FILLED) + "/solve") as stream,
    ):
        for message in ("[3,0,3]".ljust(1025), bytes(300_000), [" " * 600] * 2):
            stream.send(message)
            assert "--max-body" in line(stream)["error"]["detail"]
        stream.send("[3,0,3]".ljust(1024))
        assert line(stream).keys() == {"index", "x", "stats"}


def test_a_client_that_does_not_read_is_not_read_from():
    with Daemon("--max-memory", "16M") as hecsd:
        path = hecsd.upload(cx.FILLED) + "/solve"
        message = frame(TEXT, to_json({"rhs": [3, 0, 3], "tag": "t" * 100_000}))
        with RawWebSocket(hecsd, path) as raw:
            raw.socket.settimeout(0.5)
            sent = 0
            with suppress(TimeoutError):
                while sent < 1000:
                    raw.socket.sendall(message)
                    sent += 1
            assert sent < 1000 and metrics(hecsd)["memory_peak_bytes"] < 4 << 20
            hecsd.call("POST", path, [1, 2, 3]).ok()
            raw.socket.settimeout(60)
            assert [json.loads(raw.read()[1])["index"] for _ in range(sent)] == list(range(sent))
        settles(hecsd)


def test_a_message_past_the_budget_is_refused_by_itself():
    with (
        Daemon("--max-memory", "8M") as hecsd,
        websocket(hecsd, hecsd.upload(cx.FILLED) + "/solve") as stream,
    ):
        for message in (bytes(9 << 20), npy(np.ones((100_000, 3)))):
            stream.send(message)
            assert line(stream)["error"]["code"] == "out_of_memory"
        solves_the_triangle(stream)


def test_work_ends_when_it_is_cancelled_or_its_client_leaves(hecsd):
    slow = Slow(hecsd)

    def iterating():
        return wait_until(lambda: [job for job in jobs(hecsd) if job["iteration"]])[0]

    with websocket(hecsd, slow.path + "/solve", **PLAIN) as stream:
        stream.send(npy(slow.rhs))
        job = iterating()
        assert (job["operation"], job["lines"]) == ("solve", 0)
        assert hecsd.call("DELETE", "/v1/jobs/" + job["id"]).status == 204
        assert line(stream)["error"]["code"] == "cancelled"
        status, reason = closing(stream)
        assert status == 1008 and reason.startswith("cancelled: ")
    with websocket(hecsd, slow.path + "/solve", **PLAIN) as stream:
        stream.send(npy(slow.rhs))
        iterating()
    settles(hecsd)
    with RawWebSocket(hecsd, slow.path + "/solve", **PLAIN) as raw:
        raw.socket.sendall(frame(BINARY, npy(slow.rhs)))
        iterating()
        raw.socket.sendall(frame(TEXT, b"[]") * 2000)  # more than it takes in, so it stops reading
    settles(hecsd)


def test_a_silent_client_stays_only_while_it_answers_pings():
    with Daemon("--idle-timeout", 1) as hecsd:
        path = hecsd.upload(cx.FILLED) + "/solve"
        with websocket(hecsd, path) as alive, RawWebSocket(hecsd, path) as dead:
            assert dead.read() == (PING, b"")
            assert set(dead.file.read()) <= {128 + PING, 0}
            solves_the_triangle(alive)


def test_keys_by_header_or_subprotocol_until_they_are_revoked(tmp_path):
    keys = write_keys(tmp_path / "keys")
    offered = ["hecs", "bearer." + base64.urlsafe_b64encode(KEYS["guest"].encode()).decode()[:-1]]
    with Daemon("--api-keys", keys) as hecsd:
        path = hecsd.call("POST", "/v1/complexes", cx.FILLED, bearer("ada")).path() + "/solve"
        for wrong in (None, ["hecs"], ["hecs", "bearer.AAAA"], ["hecs", "bearer.!"]):
            with (
                pytest.raises(InvalidStatus, match="401"),
                websocket(hecsd, path, subprotocols=wrong),
            ):
                pass
        with (
            websocket(hecsd, path, bearer("ada")) as ada,
            websocket(hecsd, path, subprotocols=offered) as guest,
        ):
            assert (ada.subprotocol, guest.subprotocol) == (None, "hecs")
            solves_the_triangle(guest)
            write_keys(keys, ["ada"])
            hang_up(hecsd, "read 1 keys")
            assert closing(guest) == (1008, "unauthorized: the key was revoked")
            solves_the_triangle(ada)
    assert offered[1][7:] not in hecsd.log()


def test_over_tls(tmp_path):
    trust = certify(tmp_path)
    flags = ["--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem"]
    rhs = cx.random(4).normal(size=(2000, 3))
    with Daemon(*flags, tls=trust) as hecsd:
        with websocket(hecsd, hecsd.upload(cx.FILLED) + "/solve", ssl=trust) as stream:
            stream.send(npy(rhs))
            assert len(line(stream)["stats"]) == len(rhs)
            np.testing.assert_allclose(array(stream), rhs / 3, atol=1e-7)
        assert stream.close_code == 1000
        slow = Slow(hecsd)
        with websocket(hecsd, slow.path + "/solve", ssl=trust, **PLAIN) as stream:
            stream.send(npy(slow.rhs))
            wait_until(lambda: any(job["iteration"] for job in jobs(hecsd)))
            stream.socket.shutdown(socket.SHUT_RDWR)
        settles(hecsd)
        with websocket(hecsd, slow.path + "/solve", ssl=trust) as stream:
            hecsd.process.terminate()
            assert closing(stream)[0] == 1001


def test_a_stop_gives_the_answers_that_are_owed_and_does_not_wait_for_more():
    with Daemon("--grace", 600) as hecsd:
        slow = Slow(hecsd)
        with (
            websocket(hecsd, slow.path + "/solve") as idle,
            websocket(hecsd, slow.path + "/solve", **PLAIN, timeout=0.5) as busy,
        ):
            busy.send(npy(slow.rhs))
            wait_until(lambda: any(job["iteration"] for job in jobs(hecsd)))
            hecsd.process.terminate()
            assert closing(idle) == (1001, "busy: the daemon is stopping")
            assert line(busy)["error"]["code"] == "timed_out"
            assert closing(busy)[0] == 1001
        assert hecsd.process.wait(20) == 0
