"""Run by tests/deploy/namespaces, in the first of its three namespaces."""

import errno
import socket
import subprocess
import time
from pathlib import Path

import numpy as np

from support import complexes as cx
from support import dense
from support.daemon import wait_until
from support.ranks import MPIRUN, Cluster, start_slow

LAUNCHER = f"""{MPIRUN} -n 3 --host 192.0.2.1,192.0.2.2,192.0.2.3 --bind-to none
    --mca plm_rsh_agent '{Path(__file__).with_name("namespaces")}' --mca plm_rsh_no_tree_spawn 1
    --mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include wire --mca oob_tcp_if_include wire"""


def set_link(state):
    subprocess.run(["ip", "link", "set", "port3", state], check=True)


def is_reachable():
    """A link that has come back needs a moment. Nothing listens there, so a refusal shows it."""
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex(("192.0.2.3", 9)) == errno.ECONNREFUSED


def test_the_same_answer_and_a_clear_error_when_a_link_is_cut(tmp_path):
    rng = cx.random()
    K = cx.tetrahedral(100, rng, solid=True).mild(rng).scrambled(rng)
    rhs = rng.normal(size=K.sizes[1])
    with Cluster(tmp_path, LAUNCHER, "--mpi-timeout", 3) as daemon:
        target = daemon.upload(K) + "/solve"
        native = daemon.call("POST", target, rhs).ok()["x"]
        x = daemon.call("POST", target, rhs, backend="petsc").ok()["x"]
        dense.check_solution(K.laplacian(), rhs, x)
        assert len({Path(f"/proc/{pid}/ns/net").readlink() for pid in daemon.ranks()}) == 3
        print("From native:", np.linalg.norm(np.subtract(x, native)) / np.linalg.norm(native))

        with start_slow(daemon) as request:
            request.iterating()
            set_link("down")
            cut = time.monotonic()
            detail = request.reply().refused(500, code="ranks_failed")
        print(f"After {time.monotonic() - cut:.1f} s:", detail)
        assert "rank 2 has been silent" in detail
        wait_until(lambda: not daemon.processes())  # the rank beyond the cut ends by itself
        print(f"After {time.monotonic() - cut:.1f} s no rank is left.")

        set_link("up")
        wait_until(is_reachable)
        again = daemon.call("POST", target, rhs, backend="petsc").ok()["x"]
        dense.check_solution(K.laplacian(), rhs, again)
