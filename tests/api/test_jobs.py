"""The queue: who runs, who waits, and how work is stopped."""

import signal
from contextlib import ExitStack

import numpy as np
import pytest

from support.complexes import FILLED
from support.daemon import Daemon, to_json, wait_until
from support.service import PLAIN, Request, Slow, bearer, jobs, metrics, write_keys

pytestmark = pytest.mark.threads


@pytest.fixture(scope="module")
def slow():
    with Daemon("--workers", 1, "--max-queue", 2) as hecsd:
        yield Slow(hecsd)


@pytest.fixture
def hecsd(slow):
    wait_until(lambda: not jobs(slow.hecsd))
    return slow.hecsd


def cancel(request, headers=None):
    return request.hecsd.call("DELETE", "/v1/jobs/" + request.job()["id"], None, headers)


def test_a_job_shows_its_progress_and_can_be_cancelled(hecsd, slow):
    with slow.start() as request:
        job = request.iterating()
        assert (job["operation"], job["state"], job["owner"]) == ("solve", "running", None)
        assert slow.path.endswith(job["complex"]) and job["stage"] and job["residual"] > 0
        path = "/v1/jobs/" + job["id"]
        wait_until(lambda: hecsd.call("GET", path).ok()["iteration"] > job["iteration"])
        assert hecsd.call("DELETE", path).status == 204
        assert job["id"] in request.reply().refused(409, code="cancelled")
    hecsd.call("GET", path).refused(404)
    hecsd.call("DELETE", path).refused(404)


def test_work_ends_with_its_client(hecsd, slow):
    left = 'requests_total{route="solve",status="499"}'
    before = metrics(hecsd).get(left, 0)
    with slow.start() as running:
        running.iterating()
        with slow.start() as waiting:
            waiting.until("queued")
        wait_until(lambda: len(jobs(hecsd)) == 1)
    wait_until(lambda: metrics(hecsd).get(left) == before + 2)
    assert not jobs(hecsd) and metrics(hecsd)["transit_bytes"] == 0


def test_small_requests_pass_a_long_one(hecsd, slow):
    with slow.start() as running:
        running.iterating()
        path = hecsd.upload(FILLED)
        x = hecsd.call("POST", path + "/solve", [3, 6, 9]).ok()["x"]
        np.testing.assert_allclose(x, [1, 2, 3], atol=1e-7)
        hecsd.call("GET", "/v1/complexes").ok()
        assert hecsd.call("DELETE", path).status == 204
        assert running.job()["state"] == "running"


def test_a_timeout_passes_in_the_queue_too(hecsd, slow):
    body = to_json({"rhs": slow.rhs} | PLAIN | {"timeout": 0.2})
    with slow.start() as running:
        running.iterating()
        with slow.start(timeout=0.2) as waiting:
            waiting.reply().refused(422, code="timed_out")
        hecsd.call("POST", slow.path + "/solve", body).refused(422, code="timed_out")
        assert running.job()["state"] == "running"


def test_a_full_queue_says_when_to_come_back(hecsd, slow):
    with slow.start() as running, ExitStack() as stack:
        running.iterating()
        waiting = [stack.enter_context(slow.start()) for _ in range(2)]

        def refusal():
            reply = hecsd.call("GET", slow.path)
            return reply.status != 200 and reply

        reply = wait_until(refusal)
        assert "--max-queue" in reply.refused(503, code="busy")
        assert int(reply.headers["Retry-After"]) > 0
        assert cancel(waiting[0]).status == 204
        waiting[0].reply().refused(409)
        hecsd.call("GET", slow.path).ok()


def test_a_running_solve_keeps_a_deleted_complex(hecsd):
    brief = Slow(hecsd, 100)
    with Request(
        hecsd,
        "POST",
        brief.path + "/solve",
        length="chunked",
        headers={"Content-Type": "application/x-ndjson"},
        **PLAIN,
    ) as request:
        request.until("receiving")
        assert hecsd.call("DELETE", brief.path).status == 204
        request.chunk(to_json(brief.rhs))
        request.chunk(b"")
        np.testing.assert_allclose(request.reply().lines()[0]["x"], brief.solution, atol=1e-2)


def test_a_key_runs_its_jobs_in_order_and_cancels_only_its_own(tmp_path):
    with Daemon("--workers", 1, "--api-keys", write_keys(tmp_path / "keys")) as hecsd:
        slow, ada, bob = Slow(hecsd, headers=bearer("ada")), bearer("ada"), bearer("bob")
        with ExitStack() as stack:
            order = []
            for key in (ada, ada, ada, bob):
                order.append(stack.enter_context(slow.start(key)))
                order[-1].until(lambda job: job["state"] != "receiving")
            first, second, third, other = order
            assert "ada" in cancel(first, bob).refused(403)
            for request, key in ((first, ada), (other, bob)):
                assert cancel(request, key).status == 204
                request.reply().refused(409)
            wait_until(lambda: third.job()["state"] == "queued" and second.job()["iteration"])


def test_sigterm_lets_running_work_finish():
    with Daemon("--workers", 1) as hecsd:
        path = hecsd.upload(FILLED)
        with Request(hecsd, "POST", path + "/solve", b"[3,6,", length=7) as request:
            request.until("receiving")
            hecsd.process.terminate()
            wait_until(lambda: hecsd.call("GET", "/readyz").status == 503)
            wait_until(lambda: hecsd.call("GET", path).status == 503)
            hecsd.call("GET", "/healthz").ok()
            request.socket.sendall(b"9]")
            reply = request.reply()
        np.testing.assert_allclose(reply.ok()["x"], [1, 2, 3], atol=1e-7)
        assert reply.headers["Connection"] == "close"
        assert hecsd.process.wait(20) == 0


@pytest.mark.parametrize(
    ("grace", "signals"), [(0.1, [signal.SIGTERM]), (600, [signal.SIGINT, signal.SIGTERM])]
)
def test_what_outlasts_the_grace_is_told_to_try_again(grace, signals):
    with Daemon("--grace", grace) as hecsd, Slow(hecsd).start() as request:
        request.iterating()
        for number in signals:
            hecsd.process.send_signal(number)
        request.reply().refused(503, code="busy")
        assert hecsd.process.wait(20) == 0


def test_work_is_taken_during_the_drain_delay():
    with Daemon("--drain-delay", 600) as hecsd:
        hecsd.process.terminate()
        wait_until(lambda: hecsd.call("GET", "/readyz").status == 503)
        hecsd.upload(FILLED)
