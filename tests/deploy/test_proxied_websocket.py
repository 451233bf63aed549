"""WebSockets through the real HAProxy."""

import base64
import io
import json
import socket

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from support import complexes as cx
from support.cluster import Cluster, served_by
from support.daemon import npy, to_json, wait_until
from support.service import KEYS, PLAIN, Slow, bearer, jobs, websocket, write_keys

pytestmark = pytest.mark.heavy
ADA = bearer("ada")


@pytest.fixture
def cluster(tmp_path):
    keys = write_keys(tmp_path / "keys")
    with Cluster(2, "--data-dir", tmp_path, "--api-keys", keys, "--drain-delay", 1) as started:
        started.home = served_by(started.call("PUT", "/v1/complexes/one", cx.FILLED, ADA))
        yield started


def solves(stream, x):
    """The filled triangle's Laplacian is 3 I."""
    stream.send(to_json(3 * x).decode())
    np.testing.assert_allclose(json.loads(stream.recv(20))["x"], x, atol=1e-7)


def test_a_stream_reaches_the_home_of_its_complex_with_either_kind_of_key(cluster):
    offered = [
        "hecs",
        "bearer." + base64.urlsafe_b64encode(KEYS["bob"].encode()).decode().strip("="),
    ]
    for key in ({"headers": ADA}, {"subprotocols": offered}):
        with websocket(cluster, "/v1/complexes/one/solve", **key) as stream:
            assert served_by(stream.response) == cluster.home
            assert stream.subprotocol == ("hecs" if "subprotocols" in key else None)
            for turn in range(5):
                solves(stream, turn * cx.LOOP)
            many = cx.random().normal(size=(30000, 3))  # past the proxy's buffer
            stream.send(npy(3 * many))
            assert "error" not in json.loads(stream.recv(20))
            np.testing.assert_allclose(np.load(io.BytesIO(stream.recv(20))), many, atol=1e-7)
    for name, headers, status in [("one", None, 401), ("none", ADA, 404)]:
        path = f"/v1/complexes/{name}/solve"
        with pytest.raises(InvalidStatus) as refused, websocket(cluster, path, headers):
            pass
        assert refused.value.response.status_code == status


def test_a_restart_closes_a_stream_and_another_daemon_takes_over(cluster):
    with websocket(cluster, "/v1/complexes/one/solve", ADA) as stream:
        solves(stream, cx.LOOP)
        cluster.stop(cluster.home)
        with pytest.raises(ConnectionClosed) as closed:
            stream.recv(20)
        assert closed.value.rcvd.code == 1001
    with websocket(cluster, "/v1/complexes/one/solve", ADA) as stream:
        assert served_by(stream.response) != cluster.home
        solves(stream, cx.LOOP)


def test_a_client_that_vanishes_ends_its_solve(cluster):
    slow = Slow(cluster, headers=ADA)
    with websocket(cluster, slow.path + "/solve", ADA, **PLAIN) as stream:
        stream.send(npy(slow.rhs))
        wait_until(lambda: any(job.get("iteration") for job in jobs(cluster, ADA)))
        stream.socket.shutdown(socket.SHUT_RDWR)
        wait_until(lambda: not jobs(cluster, ADA), 5)
