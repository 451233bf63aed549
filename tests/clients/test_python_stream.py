"""The `with` block that sends and receives."""

import time

import numpy as np
import pytest

import hecs
from support import complexes as cx
from support.daemon import Daemon, wait_until
from support.service import KEYS, certify, write_keys


def test_each_answer_feeds_the_next(stored, K):
    L, x = K.laplacian().toarray(), cx.random(1).normal(size=K.sizes[1])
    inverse = np.linalg.pinv(L, hermitian=True, rcond=1e-10)
    with stored.solve_stream(tol=1e-11) as stream:
        for guess in (None, x, None):
            stream.send(x, guess)
            solved = stream.receive()
            np.testing.assert_allclose(solved.x, inverse @ x, atol=1e-6 * abs(solved.x).max())
            assert solved.stats.converged
            x = solved.x


@pytest.mark.parametrize("potentials", [False, True])
def test_decompositions_are_those_of_single_requests(stored, K, potentials):
    flow = cx.random(2).normal(size=K.sizes[1])
    expected = stored.decompose(flow, potentials=potentials)
    with stored.decompose_stream(potentials=potentials) as stream:
        stream.send(flow)
        parts = stream.receive()
    for name in ["gradient", "curl", "harmonic"] + ["potential", "copotential"] * potentials:
        np.testing.assert_allclose(getattr(parts, name), getattr(expected, name), atol=1e-6)
    assert parts.shares == pytest.approx(expected.shares, abs=1e-6)


def test_errors_come_in_their_turn(client):
    triangle = client.upload([[0, 1, 2]])
    with pytest.raises(hecs.InvalidInput, match="tol"):
        triangle.solve_stream(tolerance=1)
    with triangle.solve_stream() as stream:
        for vector in ([1, 2], [3, 6, 9]):
            stream.send(vector)
        assert stream.pending == 2
        with pytest.raises(hecs.InvalidInput, match="2 entries"):
            stream.receive()
        np.testing.assert_allclose(stream.receive().x, [1, 2, 3], atol=1e-7)
        with pytest.raises(hecs.InvalidInput, match="send another"):
            stream.receive()
        client.cancel(client.jobs()[0])
        with pytest.raises(hecs.Cancelled):
            stream.send([3, 6, 9])
            stream.receive()
    with pytest.raises(hecs.HecsError, match="closed"):
        stream.send([3, 6, 9])
    wait_until(lambda: not client.jobs())


def test_much_may_be_sent_before_any_is_read_and_a_pause_does_no_harm(tmp_path):
    certify(tmp_path)
    flags = ["--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem"]
    flags += ["--api-keys", write_keys(tmp_path / "keys"), "--idle-timeout", 1]
    n = 20_000
    with (
        Daemon(*flags, "--max-memory", "32M") as hecsd,
        hecs.Client(hecsd.url, api_key=KEYS["ada"], ca_file=tmp_path / "cert.pem") as client,
    ):
        pairs = client.upload(edges=np.arange(2 * n).reshape(n, 2))  # its Laplacian is twice I
        with pairs.solve_stream() as stream:
            for index in range(200):
                stream.send(np.full(n, 2.0 * index))
            for index in range(200):
                np.testing.assert_allclose(stream.receive().x, index, atol=1e-4)
            time.sleep(1.5)
            stream.send(np.ones(n))
            assert stream.receive().stats.converged
            hecsd.kill()
            with pytest.raises(hecs.Unreachable):
                stream.send(np.ones(n))
                stream.receive()
