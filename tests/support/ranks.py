"""A daemon with real MPI ranks, and the processes that it starts."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from support.daemon import Daemon, multipart, npy
from support.service import Request, path_graph

CHAIN = 100_000
# Ranks that share a core must yield it, or each waits out the others' spinning.
MPIRUN = os.environ.get(
    "MPIRUN", "mpirun --allow-run-as-root --oversubscribe --mca mpi_yield_when_idle 1"
)


class Cluster(Daemon):
    """`launcher` is a count of ranks for mpirun, or a whole command."""

    def __init__(self, folder, launcher, *flags, **more):
        self.folder = Path(folder).resolve()
        if isinstance(launcher, int):  # Open MPI never frees what it holds
            launcher = f"env LSAN_OPTIONS=detect_leaks=0 {MPIRUN} -n {launcher}"
        super().__init__("--data-dir", self.folder, "--mpi", launcher, *flags, **more)

    def __exit__(self, *_):
        self.stop()
        assert self._killed or not self.processes()

    def processes(self):
        """The name of each living launcher and rank on this folder, by its process id."""
        found = {}
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if f"hecsd-petsc\0{self.folder}\0".encode() in (process / "cmdline").read_bytes():
                    found[int(process.name)] = (process / "comm").read_text().strip()
        return found

    def ranks(self):
        return sorted(pid for pid, name in self.processes().items() if name == "hecsd-petsc")

    def launcher(self):
        (pid,) = set(self.processes()) - set(self.ranks())
        return pid


def start_slow(daemon, **query):
    """Plain CG takes a step for every two vertices of a chain."""
    path = daemon.call("POST", "/v1/complexes", *multipart(path_graph(CHAIN).parts())).path()
    rhs = np.zeros(CHAIN)
    rhs[[0, -1]] = 1, -1
    query |= {"backend": "petsc", "k": 0, "preconditioner": "none"}
    return Request(daemon, "POST", path + "/solve", npy(rhs), **query)


def peak_bytes(pid):
    status = dict(line.split(":") for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024


def cpu_seconds(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
