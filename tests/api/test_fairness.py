"""No key can stop the others: with workers, memory or connections. An operator can stop any."""

import socket
from contextlib import ExitStack

import numpy as np
import pytest

from support import complexes as cx
from support.daemon import NDJSON, NPY, Daemon, npy, to_json, wait_until
from support.service import (
    KEYS,
    UPGRADE,
    RawWebSocket,
    Request,
    Slow,
    bearer,
    hang_up,
    jobs,
    metrics,
    write_keys,
)

pytestmark = pytest.mark.threads
ADA, BOB, GUEST = map(bearer, KEYS)
MIB = 1 << 20


@pytest.fixture
def lab(tmp_path):
    """Starts a daemon whose keys are in `tmp_path / "keys"`, with the triangle as `t`."""
    with ExitStack() as stack:

        def start(*flags):
            keys = write_keys(tmp_path / "keys")
            keys.write_text(keys.read_text() + f"root {'r' * 32} operator\n")
            hecsd = stack.enter_context(Daemon("--api-keys", keys, "--grace", 0, *flags))
            hecsd.call("PUT", "/v1/complexes/t", cx.FILLED, ADA).ok()
            return hecsd

        yield start


SOLVE = "/v1/complexes/t/solve"


def solves(hecsd, key, padding=0):
    x = hecsd.call("POST", SOLVE, b"[3,6,9]".ljust(padding), key).ok()["x"]
    np.testing.assert_allclose(x, [1, 2, 3], atol=1e-7)


def test_a_key_that_holds_no_worker_gets_one(lab):
    hecsd = lab("--workers", 1)
    slow = Slow(hecsd, headers=ADA)
    with slow.start(GUEST) as first:
        first.iterating()
        with slow.start(GUEST) as second, slow.start(ADA) as other:
            began = other.iterating()
            wait_until(lambda: metrics(hecsd, ADA)["unwinds_total"] >= 1)
            second.until("queued")
            assert other.job()["state"] == "running"
            other.until(lambda job: job["iteration"] > began["iteration"])


@pytest.mark.parametrize("sent", [100, 5 * MIB])
def test_a_slow_upload_takes_nobodys_memory(lab, sent):
    hecsd = lab("--max-memory", "8M")
    body = b"[3,6,9]".ljust(7 * MIB)
    with Request(hecsd, "POST", SOLVE, body[:sent], GUEST, len(body)) as slow:
        wait_until(lambda: metrics(hecsd, ADA)["spool_bytes"] == sent)
        assert metrics(hecsd, ADA)["memory_used_bytes"] < MIB
        solves(hecsd, ADA, 5 * MIB)
        slow.socket.sendall(body[sent:])
        np.testing.assert_allclose(slow.reply().ok()["x"], [1, 2, 3], atol=1e-7)
    assert metrics(hecsd, ADA)["spool_bytes"] == 0


def test_without_a_spool_an_upload_is_charged_what_has_arrived(lab):
    hecsd = lab("--max-memory", "32M", "--max-spool", 0)
    with Request(hecsd, "POST", SOLVE, bytes(MIB), GUEST, 30 * MIB):
        wait_until(lambda: metrics(hecsd, ADA)["transit_bytes"] >= MIB)
        assert metrics(hecsd, ADA)["memory_used_bytes"] < 3 * MIB
        solves(hecsd, ADA, 14 * MIB)


def test_unread_answers_do_not_fill_the_budget(lab):
    hecsd = lab("--max-memory", "32M")
    n = 20_000
    edges = np.c_[np.zeros(n, int), np.arange(1, n + 1)]
    path = hecsd.call("POST", "/v1/complexes", {"edges": edges}, ADA).path() + "/diffuse"
    times = ",".join(["0"] * 60)
    with ExitStack() as stack:
        unread = []
        for _ in range(5):
            asked = Request(hecsd, "POST", path, npy(np.ones(n)), GUEST | NPY, times=times)
            unread.append(stack.enter_context(asked))
            assert asked.socket.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 200"
        assert metrics(hecsd, ADA)["transit_bytes"] < 8 * MIB
        solves(hecsd, ADA, 16 * MIB)
        np.testing.assert_allclose(unread[0].reply().array(), np.ones((60, n)))


def test_one_key_leaves_connections_for_others_and_for_probes(lab):
    hecsd = lab("--max-connections", 16)
    with ExitStack() as stack:

        def take_all(key):
            count = 0
            while (raw := RawWebSocket(hecsd, SOLVE, key)).status == 101:
                stack.enter_context(raw)
                count += 1
            with raw:
                assert raw.status == 503 and raw.headers["Retry-After"]
            return count

        assert take_all(GUEST) == 7
        with Request(hecsd, "POST", SOLVE, b"", GUEST | NDJSON, "chunked") as stream:
            assert "--max-connections" in stream.reply().refused(503, code="busy")
        assert take_all(BOB) == 4
        solves(hecsd, ADA)
        hecsd.call("GET", "/healthz").ok()
        assert len(jobs(hecsd, GUEST)) == 11


def test_without_keys_probes_still_find_room():
    with Daemon("--max-connections", 8) as hecsd, ExitStack() as stack:
        path = hecsd.upload(cx.FILLED) + "/solve"
        assert {stack.enter_context(RawWebSocket(hecsd, path)).status for _ in range(7)} == {101}
        hecsd.call("GET", path, None, UPGRADE).refused(503)
        assert hecsd.call("GET", "/healthz").headers["Connection"] == "close"


def test_a_revoked_key_gets_its_answers_and_starts_nothing_new(lab, tmp_path):
    hecsd = lab()
    slow = Slow(hecsd, headers=ADA)
    with (
        Request(hecsd, "POST", SOLVE, b"", GUEST | NDJSON, "chunked") as stream,
        Request(hecsd, "POST", SOLVE, b"[3,6,", GUEST, 7) as half_sent,
        slow.start(GUEST) as running,
    ):
        stream.chunk(b"[3,6,9]\n[3,6")
        stream.until(lambda job: job["lines"] == 1)
        half_sent.until("receiving")
        job = running.iterating()
        write_keys(tmp_path / "keys", ["ada"])
        hang_up(hecsd, "read 1 keys")
        stream.chunk(b",9]\n[3,6,9]\n")
        stream.chunk(b"")
        answered, last = stream.reply().lines()
        assert "x" in answered and (last["index"], last["error"]["code"]) == (1, "unauthorized")
        half_sent.socket.sendall(b"9]")
        half_sent.reply().refused(401)
        assert hecsd.call("GET", "/v1/jobs/" + job["id"], None, ADA).ok()["state"] == "running"


def test_an_operator_cancels_any_job_and_deletes_any_complex(lab):
    hecsd, root = lab(), {"Authorization": "Bearer " + "r" * 32}
    assert hecsd.call("GET", "/v1/status", None, root).ok()["key"]["operator"]
    with Slow(hecsd, headers=ADA).start(GUEST) as request:
        path = "/v1/jobs/" + request.iterating()["id"]
        hecsd.call("DELETE", path, None, BOB).refused(403)
        assert hecsd.call("DELETE", path, None, root).status == 204
        assert "root" in request.reply().refused(409, code="cancelled")
    hecsd.call("PUT", "/v1/complexes/t", cx.HOLLOW, root).refused(403)
    hecsd.call("DELETE", "/v1/complexes/t", None, BOB).refused(403)
    assert hecsd.call("DELETE", "/v1/complexes/t", None, root).status == 204


@pytest.mark.parametrize("asked", [{}, {"timeout": 1000}])
def test_no_job_runs_past_the_longest_timeout(lab, asked):
    hecsd = lab("--max-timeout", 0.3)
    with Slow(hecsd, 20_000, ADA).start(GUEST, **asked) as request:
        reply = request.reply()
    assert "--max-timeout" in reply.refused(422, code="timed_out")
    assert hecsd.call("GET", "/v1/status", None, ADA).ok()["max_timeout"] == 0.3


def test_an_answer_that_cannot_fit_is_refused_before_it_evicts_or_computes():
    rng = cx.random(1)
    K = cx.planar(2000, 0, rng)
    rhs = npy(rng.integers(-9, 9, (120, K.sizes[1]), np.int8))
    with Daemon("--max-memory", "20M") as hecsd:
        path = hecsd.upload(K)
        hecsd.call("POST", path + "/prepare", method="direct").ok()
        assert ".npy" in hecsd.call("POST", path + "/decompose", rhs).refused(507)
        seen = metrics(hecsd)
        assert seen["factor_evictions_total"] == seen["vectors_total"] == 0 < seen["factor_bytes"]


@pytest.mark.heavy
@pytest.mark.parametrize("stop", ["cancel", "signal", "timeout"])
def test_a_client_is_answered_while_its_worker_factorises(stop):
    """CHOLMOD cannot be interrupted, and the factor of a random graph takes it seconds."""
    n, rng = 16_000, cx.random(2)
    edges = np.c_[np.repeat(np.arange(n), 5), rng.integers(n, size=5 * n)]
    with Daemon("--grace", 0) as hecsd:
        path = hecsd.upload(to_json(edges[edges[:, 0] != edges[:, 1]])) + "/solve"
        options = {"k": 0, "method": "direct"} | ({"timeout": 1.5} if stop == "timeout" else {})
        with Request(hecsd, "POST", path, npy(rng.normal(size=n)), **options) as asked:
            if stop == "timeout":  # or at once, if the forecast shows that it cannot be done
                asked.reply().refused(422, code="timed_out")
                return
            job = asked.until(lambda job: job["stage"] == "factorisation")
            if stop == "cancel":
                assert hecsd.call("DELETE", "/v1/jobs/" + job["id"]).status == 204
                asked.reply().refused(409, code="cancelled")
                assert asked.job()["state"] == "running"
            else:
                hecsd.process.terminate()
                asked.reply().refused(503, code="busy")
