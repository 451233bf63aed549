"""When the ranks start and end, and what becomes of a request when they fail."""

import os
import signal
import time

import pytest

from support.daemon import NDJSON, wait_until
from support.ranks import CHAIN, MPIRUN, Cluster, cpu_seconds, start_slow

pytestmark = pytest.mark.heavy

TRIANGLE = {"simplices": [[0, 1, 2]]}


def solve(daemon, path, **query):
    """The stats of a solve on the triangle, whose Hodge Laplacian is 3 I."""
    answer = daemon.call("POST", path + "/solve", [3, 6, 9], backend="petsc", **query).ok()
    assert answer["x"] == pytest.approx([1, 2, 3])
    return answer["stats"]


def test_they_keep_their_complexes_until_those_are_gone(tmp_path):
    with Cluster(tmp_path, 2) as daemon:
        first, second = daemon.upload(TRIANGLE), "/v1/complexes/named"
        daemon.call("PUT", second, {"simplices": [[4, 5, 6]]}).ok()
        assert not daemon.processes()
        assert solve(daemon, first)["setup_seconds"] > 0
        ranks = daemon.ranks()
        assert len(ranks) == 2 and solve(daemon, second)["setup_seconds"] > 0
        assert solve(daemon, first)["setup_seconds"] == solve(daemon, second)["setup_seconds"] == 0

        before = sum(map(cpu_seconds, ranks))
        time.sleep(1)
        assert sum(map(cpu_seconds, ranks)) - before < 0.2, "idle ranks must sleep"

        daemon.call("PUT", second, TRIANGLE | {"w1": 1, "w2": 0}).ok()
        answer = daemon.call("POST", second + "/solve", [1, -1, 1], backend="petsc").ok()
        assert answer["stats"]["unsolvable"] == pytest.approx(1) and daemon.ranks() == ranks
        daemon.call("DELETE", first)
        daemon.call("PUT", second, TRIANGLE).ok()
        wait_until(lambda: not daemon.processes())
        assert not list((tmp_path / "incoming").iterdir())


def test_they_end_when_idle_or_when_the_daemon_is_killed(tmp_path):
    with Cluster(tmp_path, 1, "--mpi-idle", 1) as daemon:
        solve(daemon, daemon.upload(TRIANGLE))
        wait_until(lambda: not daemon.processes())
        with start_slow(daemon) as request:
            request.iterating()
            daemon.kill()
        wait_until(lambda: not daemon.processes())


def test_timeout_cancellation_and_shutdown_reach_them(tmp_path):
    with Cluster(tmp_path, 2, "--grace", 0) as daemon:
        path = daemon.upload(TRIANGLE)
        solve(daemon, path)
        ranks = daemon.ranks()
        with start_slow(daemon) as request:
            job = request.iterating()
            late = daemon.call("POST", path + "/solve", [3, 6, 9], backend="petsc", timeout=0.05)
            late.refused(422, code="timed_out")  # it never had its turn
            daemon.call("DELETE", "/v1/jobs/" + job["id"])
            request.reply().refused(409, code="cancelled")
        solve(daemon, path)
        with start_slow(daemon, timeout=1) as request:
            reply = request.reply()
        reply.refused(422, code="timed_out")
        assert 0 < reply.json()["stats"]["iterations"] < CHAIN / 2 and daemon.ranks() == ranks
        with start_slow(daemon) as request:
            request.iterating()
            daemon.process.terminate()
            request.reply().refused(503)
            daemon.process.wait(30)


@pytest.mark.parametrize(
    "victim, blow, words",
    [
        (lambda daemon: daemon.ranks()[1], signal.SIGKILL, "signal 9"),
        (lambda daemon: daemon.ranks()[1], signal.SIGSTOP, "has been silent for 2 s"),
        (Cluster.launcher, signal.SIGKILL, "the launcher was killed by signal 9"),
    ],
    ids=["a rank is killed", "a rank hangs", "the launcher is killed"],
)
def test_a_failure_leaves_no_process_and_the_next_request_starts_afresh(
    tmp_path, victim, blow, words
):
    with Cluster(tmp_path, 2, "--mpi-timeout", 2 if blow == signal.SIGSTOP else 20) as daemon:
        with start_slow(daemon) as request:
            request.iterating()
            os.kill(victim(daemon), blow)
            assert words in request.reply().refused(500, code="ranks_failed")
        assert not daemon.processes() and not list((tmp_path / "incoming").iterdir())
        assert solve(daemon, daemon.upload(TRIANGLE))["ranks"] == 2


@pytest.mark.parametrize(
    "launcher, words",
    [
        ("no-such-launcher -n 2", "no-such-launcher (--mpi) cannot be run: No such file"),
        ("sh -c 'echo no   nodes >&2; exit 3'", "status 3; the launcher's last words: no nodes"),
        ("sh -c 'seq 10000; exit 1'", "last words: 1 2 3 "),
        ("sh -c 'seq 10000; exit 1'", " 9999 10000"),
        ("sh -c 'sleep 60; true'", "not ready within 3 s"),
        (f"{MPIRUN} --no-such-flag", "no-such-flag"),
        (f"{MPIRUN} -n 1 --stdin none", "does not pass its standard input on"),
    ],
)
def test_a_launcher_that_fails(tmp_path, launcher, words):
    with Cluster(tmp_path, launcher, "--mpi-timeout", 1 if "sleep" in launcher else 20) as daemon:
        target = daemon.upload(TRIANGLE) + "/solve"
        assert words in daemon.call("POST", target, [1, 2, 3], backend="petsc").refused(500)
        assert not daemon.processes()
        assert daemon.call("POST", target, [1, 2, 3]).ok()["stats"]["backend"] == "native"


def test_a_stream_starts_a_failing_launcher_once_and_no_shell_reads_the_command(tmp_path):
    with Cluster(tmp_path, "echo $HOME; * 'two  words'") as daemon:
        target = daemon.upload(TRIANGLE) + "/solve"
        lines = daemon.call("POST", target, b"[1, 2, 3]\n" * 3, NDJSON, backend="petsc").lines()
        assert [line["error"]["code"] for line in lines] == ["ranks_failed"] * 3
        assert daemon.log().count("launcher: $HOME; * two  words ") == 1
