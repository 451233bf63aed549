"""docker/proxy, unchanged, with the real HAProxy and several daemons."""

import fcntl
import http.client
import json
import signal
import ssl
import subprocess
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from hecs._errors import Unreachable, refusal
from support import complexes as cx
from support.cluster import Cluster, served_by
from support.daemon import NDJSON, NPY, multipart, npy, to_json, wait_until

pytestmark = pytest.mark.heavy
ALL = "/v1/complexes"
ADA, BOB = ({"Authorization": "Bearer " + letter * 32} for letter in "ab")


def put(cluster, weight):
    """Store a filled triangle under the id `weight`."""
    return cluster.call("PUT", f"{ALL}/{weight}", cx.FILLED | {"w2": [weight]})


def solve(cluster, weight):
    reply = cluster.call("POST", f"{ALL}/{weight}/solve", cx.LOOP, operator="up")
    assert np.allclose(reply.ok()["x"], cx.LOOP / (3 * weight), rtol=1e-7, atol=0)
    return reply


@contextmanager
def load(cluster, writes_may_fail):
    """Six clients store and solve until the block ends. Yields a function that waits for some
    more of their requests. Afterwards all that was acknowledged must be there."""
    stored, done = [], threading.Event()

    def client(number):
        rng, weight = cx.random(number), number
        while not done.wait(0.005):
            weight += 6
            try:
                reply = put(cluster, weight)
            except (OSError, http.client.HTTPException):
                assert writes_may_fail
                continue
            if not (writes_may_fail and reply.status == 502):
                assert reply.status == 201, reply.body
                stored.append(weight)
                for _ in range(4):
                    solve(cluster, stored[rng.integers(len(stored))])

    def go_on():
        goal = len(stored) + 20
        wait_until(lambda: len(stored) >= goal or any(run.done() for run in runs))

    with ThreadPoolExecutor(6) as pool:
        runs = [pool.submit(client, number) for number in range(6)]
        try:
            go_on()
            yield go_on
            go_on()
        finally:
            done.set()
        for run in runs:
            run.result()
    for weight in stored:
        solve(cluster, weight)


def test_a_complex_has_one_home_and_a_quarter_move_to_a_fourth_daemon(tmp_path):
    weights = range(1, 301)
    with Cluster(3, "--data-dir", tmp_path) as cluster:
        homes = [served_by(put(cluster, weight)) for weight in weights]
        assert homes == [served_by(solve(cluster, weight)) for weight in weights]
        assert all(70 <= Counter(homes)[number] <= 130 for number in (1, 2, 3))
        cluster.start(4)
        cluster.await_state(4, "UP")
        later = [served_by(solve(cluster, weight)) for weight in weights]
        assert all(new in (old, 4) for old, new in zip(homes, later, strict=True))
        print(f"{later.count(4)} of {len(weights)} complexes moved")
        assert 0.18 <= later.count(4) / len(weights) <= 0.32


def test_a_killed_daemon_loses_nothing_and_fails_no_solve(tmp_path):
    with Cluster(3, "--data-dir", tmp_path) as cluster, load(cluster, True) as go_on:
        cluster.kill(2)
        cluster.await_state(2, "DOWN")
        go_on()
        cluster.start(4)
        cluster.await_state(4, "UP")


def test_a_rolling_restart_fails_no_request(tmp_path):
    with Cluster(3, "--data-dir", tmp_path, "--drain-delay", 1.5) as cluster:
        with load(cluster, False) as go_on:
            for number in (1, 2, 3):
                cluster.stop(number)
                cluster.start(number)
                cluster.await_state(number, "UP")
                go_on()
        for number in (1, 2, 3):
            cluster.kill(number)
            cluster.await_state(number, "DOWN")
        for path in ("/readyz", "/v1/jobs"):
            reply = cluster.call("GET", path)
            assert reply.refused(503, code="busy") and reply.headers["Retry-After"]


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    """Three daemons with keys, and a complex on which plain CGLS takes minutes."""
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "keys").write_text(f"ada {'a' * 32}\nbob {'b' * 32}\n")
    rng = cx.random(10)
    K = cx.planar(60000, 3, rng).min_rule(rng)
    with Cluster(3, "--data-dir", folder / "data", "--api-keys", folder / "keys") as cluster:
        body, headers = multipart(K.parts())
        assert len(body) > 5 << 20
        cluster.call("PUT", f"{ALL}/large", body, headers | ADA).ok()
        cluster.up = K.laplacian("up")
        cluster.rhs = cluster.up @ rng.normal(size=K.sizes[1])
        yield cluster


def jobs_at(target):
    """The jobs by the names that their requests gave."""
    return {
        job["request_id"]: job for job in target.call("GET", "/v1/jobs", None, BOB).ok()["jobs"]
    }


def start_long_solve(cluster, name):
    connection = cluster.connect()
    query = "operator=up&method=cgls&preconditioner=none&tol=1e-14&max_iterations=1000000"
    headers = ADA | {"X-Request-Id": name}
    connection.request("POST", f"{ALL}/large/solve?{query}", npy(cluster.rhs), headers)
    wait_until(lambda: name in jobs_at(cluster))
    return connection


def test_a_busy_complex_spills_and_its_jobs_are_found_on_any_daemon(keyed):
    def busy_daemons():
        return sum(bool(jobs_at(daemon)) for daemon in keyed.daemons.values())

    names = [f"long-{number}" for number in range(6)]
    connections = [start_long_solve(keyed, name) for name in names[:4]]
    assert busy_daemons() == 1
    connections += [start_long_solve(keyed, name) for name in names[4:]]
    assert busy_daemons() == 2
    assert sorted(jobs := jobs_at(keyed)) == names
    for name, connection in zip(names, connections, strict=True):
        path = "/v1/jobs/" + jobs[name]["id"]
        assert keyed.call("GET", path, None, BOB).ok()["request_id"] == name
        keyed.call("DELETE", path, None, BOB).refused(403)
        assert keyed.call("DELETE", path, None, ADA).status == 204
        assert json.load(connection.getresponse())["code"] == "cancelled"
        connection.close()
    keyed.call("GET", "/v1/jobs/never-was", None, ADA).refused(404)


def test_a_client_that_leaves_ends_its_solve(keyed):
    connection = start_long_solve(keyed, "abandoned")
    wait_until(lambda: jobs_at(keyed)["abandoned"]["iteration"])
    connection.close()
    wait_until(lambda: not jobs_at(keyed), 5)


def test_large_vectors_pass(keyed):
    reply = keyed.call("POST", f"{ALL}/large/solve", npy(keyed.rhs), ADA | NPY, operator="up")
    assert np.linalg.norm(keyed.up @ reply.array() - keyed.rhs) <= 2e-8 * np.linalg.norm(keyed.rhs)


def test_a_stream_is_solved_as_it_arrives(keyed):
    path = keyed.call("POST", ALL, cx.FILLED, ADA).path()

    def lines():
        for index in range(1, 4):
            yield to_json(index * cx.LOOP) + b"\n"
            wait_until(lambda: answered() == index)  # noqa: B023

    def answered():
        return jobs_at(keyed).get("stream", {}).get("lines")

    headers = ADA | NDJSON | {"X-Request-Id": "stream"}
    answers = keyed.call("POST", path + "/solve", lines(), headers).lines()
    assert np.allclose([line["x"] for line in answers], np.outer([1, 2, 3], cx.LOOP / 3))


def test_keys_and_the_dashboard_pass(keyed):
    for path in (ALL, "/v1/jobs"):
        reply = keyed.call("GET", path)
        assert reply.refused(401) and "Bearer" in reply.headers["WWW-Authenticate"]
    keyed.call("DELETE", f"{ALL}/large", None, BOB).refused(403)
    assert keyed.call("GET", "/").headers.get_content_type() == "text/html"
    polls = [keyed.call("GET", path, None, BOB) for path in (ALL, "/v1/status", "/metrics") * 2]
    assert {poll.status for poll in polls} == {200} and len(set(map(served_by, polls))) == 1


def test_a_change_that_reached_a_daemon_is_not_sent_again(tmp_path):
    """The daemon dies while the change waits for the directory's lock."""
    with (
        Cluster(2, "--data-dir", tmp_path) as cluster,
        ThreadPoolExecutor(1) as pool,
        open(tmp_path / "lock") as lock,
    ):
        home = served_by(put(cluster, 1))
        fcntl.flock(lock, fcntl.LOCK_EX)
        change = pool.submit(cluster.call, "PUT", f"{ALL}/1", cx.HOLLOW)
        wait_until(lambda: jobs_at(cluster))
        cluster.kill(home)
        fcntl.flock(lock, fcntl.LOCK_UN)
        change.result().refused(502, code="bad_gateway")
        assert isinstance(refusal(change.result().json()), Unreachable)
        solve(cluster, 1)


def test_a_stopping_proxy_passes_on_the_last_answer(tmp_path):
    with (
        Cluster(1, "--data-dir", tmp_path) as cluster,
        ThreadPoolExecutor(1) as pool,
        open(tmp_path / "lock") as lock,
    ):
        fcntl.flock(lock, fcntl.LOCK_EX)
        change = pool.submit(put, cluster, 1)
        wait_until(lambda: jobs_at(cluster))
        cluster.proxy.send_signal(signal.SIGUSR1)
        cluster.daemons[1].process.terminate()
        with pytest.raises(subprocess.TimeoutExpired):
            cluster.proxy.wait(1)
        fcntl.flock(lock, fcntl.LOCK_UN)
        assert change.result().status == 201
        assert cluster.proxy.wait(10) == 0 == cluster.daemons[1].process.wait(10)


def test_the_proxy_serves_https(tmp_path):
    pem = tmp_path / "site.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext".split()  # noqa: SIM905
    files = ["-out", pem, "-keyout", f"{pem}.key"]
    subprocess.run(
        [*request, "subjectAltName=IP:127.0.0.1", *files], check=True, capture_output=True
    )
    tls = ssl.create_default_context(cafile=pem)
    with Cluster(1, env={"TLS_PEM": str(pem)}, tls=tls) as cluster:
        put(cluster, 2).ok()
        solve(cluster, 2)
        for path in (ALL, "/v1/jobs"):
            cluster.call("GET", path, None, {"Origin": f"https://127.0.0.1:{cluster.port}"}).ok()
            cluster.call("GET", path, None, {"Origin": "https://elsewhere.example"}).refused(403)
            cluster.call("GET", path, None, {"Sec-Fetch-Site": "cross-site"}).refused(403)
