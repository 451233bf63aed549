"""Addresses, keys, private daemons, retries, cancelling and progress."""

import functools
import http.server
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import numpy as np
import pytest

import hecs
from hecs import _transport
from support import ROOT
from support import complexes as cx
from support.daemon import Daemon, wait_until
from support.examples import run

KEY = "a-key-that-is-long-enough"
RETRY_AFTER = 1
SLOW = {"operator": "up", "method": "cgls", "preconditioner": "none", "max_iterations": 10**9}


@pytest.fixture(scope="module")
def hard():
    """Matrices and a right-hand side on which the options SLOW take minutes."""
    K = cx.planar(4000, 0, cx.random()).log_normal(cx.random())
    return {"B1": K.B[1], "B2": K.B[2], "w2": K.w[2]}, K.B[2] @ cx.random().normal(size=K.sizes[2])


def test_the_address_may_be_written_in_any_usual_way(hecsd, monkeypatch, closed_url):
    monkeypatch.setenv("HECS_URL", hecsd.url)
    monkeypatch.setenv("http_proxy", closed_url)
    for url in (None, hecsd.url + "/", hecsd.url + "/v1", f"localhost:{hecsd.port}"):
        with hecs.Client(url) as client:
            assert client.jobs() == []


def test_a_wrong_address_gets_advice(hecsd, closed_url, tmp_path):
    with pytest.raises(hecs.Unreachable, match="Start one by running `hecsd`"):
        hecs.Client(closed_url).complexes()
    assert not hecs.Client(closed_url).ready()
    with pytest.raises(hecs.Unreachable, match="Check the URL"):
        hecs.Client(hecsd.url + "/hecs").complexes()
    with pytest.raises(hecs.Unreachable, match="http://"):
        hecs.Client(hecsd.url.replace("http", "https")).complexes()
    with pytest.raises(hecs.InvalidInput, match="looks like"):
        hecs.Client("ftp://localhost")

    files = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), files) as other:
        threading.Thread(target=other.handle_request).start()
        with pytest.raises(hecs.Unreachable, match="not as hecsd would"):
            hecs.Client(f"127.0.0.1:{other.server_port}").complexes()


def test_keys(tmp_path, monkeypatch):
    (tmp_path / "keys").write_text(f"lab {KEY}\nguest {KEY[::-1]} read-only\n")
    with Daemon("--api-keys", tmp_path / "keys") as daemon:
        for key in (None, "wrong", f"lab {KEY}"):
            with pytest.raises(hecs.Unauthorized, match="HECS_API_KEY"):
                # Large, so that the refusal comes while the body is still being sent.
                hecs.Client(daemon.url, key).upload(b"0 1 2\n" * 2_000_000)
        with pytest.raises(hecs.Unauthorized, match="read-only"):
            hecs.Client(daemon.url, KEY[::-1]).upload([[0, 1]])
        monkeypatch.setenv("HECS_API_KEY", KEY + "\n")
        assert hecs.Client(daemon.url).upload([[0, 1]]).sizes == [2, 1, 0]


def test_tls_with_a_certificate_of_ones_own(tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    words = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    run(*words.split(), *names, "-out", certificate, "-keyout", key)
    with Daemon("--tls-cert", certificate, "--tls-key", key) as daemon:
        assert hecs.Client(daemon.url, ca_file=certificate).upload([[0, 1]]).sizes == [2, 1, 0]
        with pytest.raises(hecs.Unreachable, match="SSL_CERT_FILE"):
            hecs.Client(daemon.url).jobs()
        with pytest.raises(hecs.Unreachable, match="https://"):
            hecs.Client(daemon.url.replace("https", "http")).jobs()


def test_ctrl_c_cancels_the_job_and_keeps_the_client(client, hard):
    matrices, rhs = hard
    slow, main = client.upload(**matrices), threading.get_ident()

    def interrupt():
        wait_until(lambda: any(job.iteration for job in client.jobs()))
        signal.pthread_kill(main, signal.SIGUSR1)

    # SIGINT's own handler, on a signal that a test runner has no interest in.
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    with ThreadPoolExecutor() as pool, pytest.raises(KeyboardInterrupt):
        pool.submit(interrupt)
        slow.solve(rhs, timeout=60, **SLOW)
    signal.signal(signal.SIGUSR1, before)
    wait_until(lambda: not client.jobs())


def test_a_body_past_the_limit_is_refused_with_the_daemons_words():
    with hecs.local("--max-body", "1M") as client:
        with pytest.raises(hecs.InvalidInput, match="max-body") as raised:
            client.upload([[0, 1, 2]]).solve(np.ones((2_000_000, 3)))
        assert pickle.loads(pickle.dumps(raised.value)).status == 413


def test_a_private_daemon_is_private_and_ends_with_its_block():
    with pytest.raises(KeyError), hecs.local() as client:
        assert client.upload([[0, 1, 2]]).solve(3 * cx.LOOP).x == pytest.approx(cx.LOOP)
        with pytest.raises(hecs.Unauthorized):
            hecs.Client(client.url).complexes()
        raise KeyError
    assert not hecs.Client(client.url).ready()


def test_a_private_daemon_ends_with_a_killed_interpreter(tmp_path):
    code = "import hecs\nwith hecs.local() as c:\n print(c.url, flush=True); input()"
    env = os.environ | {"PYTHONPATH": str(ROOT / "clients/python/src"), "TMPDIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], env=env, text=True, **pipes) as python:
        url = python.stdout.readline().strip()
        assert urlsplit(url).port and hecs.Client(url).ready()
        python.kill()
    wait_until(lambda: not hecs.Client(url).ready() and not list(tmp_path.iterdir()))


def test_a_private_daemon_that_cannot_start_says_why(tmp_path):
    with pytest.raises(hecs.Unreachable, match="--workers"), hecs.local("--workers", "none"):
        pass
    with pytest.raises(hecs.Unreachable, match="set HECSD"), hecs.local(executable=tmp_path / "no"):
        pass


def test_a_busy_daemon_is_asked_again_when_it_says(hard, monkeypatch):
    matrices, rhs = hard
    with Daemon("--workers", 1, "--max-queue", 1) as daemon, ThreadPoolExecutor(8) as pool:
        client = hecs.Client(daemon.url, retries=0)
        slow = client.upload(**matrices)
        triangle = hecs.Client(daemon.url).upload([[0, 1, 2]])
        blockers, waits = [], []

        def refused():
            blockers.append(pool.submit(slow.solve, rhs, timeout=20, **SLOW))
            wait_until(lambda: blockers[-1].done() or len(client.jobs()) == len(blockers))
            return blockers[-1].done()

        def make_room(seconds):
            waits.append(seconds)
            for job in client.jobs():
                client.cancel(job)
            wait_until(lambda: not client.jobs())

        def solved_after_a_wait():
            assert triangle.solve(3 * cx.LOOP).x == pytest.approx(cx.LOOP)
            return waits

        wait_until(refused)
        assert isinstance(blockers.pop().exception(), hecs.Busy)
        monkeypatch.setattr(_transport, "sleep", make_room)
        wait_until(solved_after_a_wait)
        assert len(waits) == 1 and RETRY_AFTER <= waits[0] <= 1.25 * RETRY_AFTER
        assert all(isinstance(blocker.exception(), hecs.Cancelled) for blocker in blockers)


def test_the_bar_shows_the_jobs_own_progress(hecsd, hard, capfd):
    matrices, rhs = hard
    client = hecs.Client(hecsd.url, progress=True)
    slow, shown = client.upload(**matrices), []

    def iterations():
        shown.append(capfd.readouterr().err)
        return set(re.findall(r"iteration ([1-9]\d*), residual", "".join(shown)))

    with ThreadPoolExecutor() as pool:
        solving = pool.submit(slow.solve, rhs, timeout=30, **SLOW)
        wait_until(lambda: len(iterations()) >= 2)
        (job,) = client.jobs()
        client.cancel(job)
        assert isinstance(solving.exception(), hecs.Cancelled)
    assert (job.operation, job.complex) == ("solve", slow.id)
    assert max(map(int, iterations())) >= job.iteration / 4

    with pytest.raises(hecs.TimedOut) as raised:
        slow.solve(rhs, timeout=0.05, **SLOW)
    assert raised.value.x.shape == rhs.shape
