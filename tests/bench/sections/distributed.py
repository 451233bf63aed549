"""One mesh on MPI ranks through PETSc, beside the native back end. It needs ./run.sh petsc."""

import tempfile
from pathlib import Path

import numpy as np

from bench.figures import Figure, seconds, size, timed
from bench.systems import TOL
from support.daemon import HECSD, NPY, Daemon, multipart, npy
from support.ranks import Cluster, peak_bytes

LARGE = 11.7  # times the usual `box`, which makes two million edges
SHIFT = 0.1
BUDGET = 3  # times the complex's bytes

NOTE = f"""\
One vector on the Hodge Laplacian of the edges, over HTTP. The first solve is the default request, \
and includes loading the complex and starting the ranks. The second has a shift of {SHIFT}. The \
peak is the resident memory of the largest rank, or of the native daemon. Ranks beyond the \
machine's cores share them."""


def solve(daemon, path, rhs, **query):
    connection = daemon.connect(timeout=3600)
    return timed(lambda: daemon.call("POST", path + "/solve", rhs, NPY, over=connection, **query))


def check(K, rhs, x, native, shift=0):
    """Each is within TOL of the same right-hand side, and of least norm."""
    apart = x - native
    down, up = K.weighted(1), K.weighted(2)
    image = down.T @ (down @ apart) + up @ (up.T @ apart) + shift * apart
    assert np.linalg.norm(image) <= 2 * TOL * np.linalg.norm(rhs)
    assert np.linalg.norm(apart) <= 1e-4 * np.linalg.norm(native)


def under_a_budget(bench):
    K = bench.workload("box", 2)
    form, rhs = multipart(K.parts()), bench.random().normal(size=K.sizes[1])
    with Daemon() as roomy:
        summary = roomy.call("POST", "/v1/complexes", *form).ok()
        native = solve(roomy, "/v1/complexes/" + summary["id"], npy(rhs))[1].array()
    budget = BUDGET * summary["bytes"]
    add = bench.table(
        f"A mesh of {K.sizes[1]:,} edges, uploaded and solved under a budget of {size(budget)}",
        ["backend", "Status", "Ran on", "Time"],
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(folder, 2, "--max-memory", budget) as daemon,
    ):
        path = daemon.call("POST", "/v1/complexes", *form).path()
        for backend in ("native", "auto"):
            took, reply = solve(daemon, path, npy(rhs), backend=backend)
            add(
                backend,
                reply.status,
                reply.stats()["backend"] if reply.status == 200 else None,
                took,
            )
        check(K, rhs, reply.array(), native)


def on_more_ranks(bench):
    K = bench.workload("box", LARGE)
    rhs = bench.random().normal(size=K.sizes[1])
    columns = ["Back end", "First solve", "Its set-up", "Steps", "Shifted", "Peak", "Bytes an edge"]
    add = bench.table(f"A tetrahedral mesh of {K.sizes[1]:,} edges", columns, NOTE)

    def measure(name, daemon, backend, processes):
        first, reply = solve(daemon, path, npy(rhs), backend=backend)
        again, shifted = solve(daemon, path, npy(rhs), backend=backend, shift=SHIFT)
        peaks, stats = [peak_bytes(pid) for pid in processes()], reply.stats()
        steps = stats["iterations"] + stats["projection_iterations"]
        peak, each = size(max(peaks)), round(sum(peaks) / K.sizes[1])
        add(name, first, seconds(stats["setup_seconds"]), steps, again, peak, each)
        return first, peak, reply.array(), shifted.array()

    with tempfile.TemporaryDirectory() as folder:
        with Daemon("--data-dir", folder) as daemon:
            path = daemon.call("POST", "/v1/complexes", *multipart(K.parts())).path()
            uploading = daemon.peak_bytes()
        with Daemon("--data-dir", folder) as daemon:
            *_, native, native_shifted = measure(
                "native", daemon, "native", lambda: [daemon.process.pid]
            )
        times, peaks = {}, {}
        for count in (1, 2, 4):
            with Cluster(folder, count) as daemon:
                name = f"petsc, {count} rank{'s' * (count > 1)}"
                times[count], peaks[count], x, shifted = measure(
                    name, daemon, "petsc", daemon.ranks
                )
                beside = daemon.peak_bytes()
            check(K, rhs, x, native)
            check(K, rhs, shifted, native_shifted, SHIFT)
        stored = sum(file.stat().st_size for file in Path(folder).rglob("*.hecs"))
    add = bench.table("Beside the ranks", ["What", "Bytes an edge"])
    add("The daemon's peak in the upload", round(uploading / K.sizes[1]))
    add("The stored file", round(stored / K.sizes[1]))
    add("The daemon's peak while the ranks solve", round(beside / K.sizes[1]))
    share = Figure(100 * (peaks[4] / peaks[1]).value, "%")
    bench.target("Peak of the largest of four ranks, of one rank's", share, at_most=40)
    bench.target("Speed-up of two ranks over one", times[1] / times[2], at_least=1.4)


def run(bench):
    if not Path(HECSD).with_name("hecsd-petsc").exists():
        print("Left out: there is no hecsd-petsc beside the daemon.")
        return
    under_a_budget(bench)
    on_more_ranks(bench)
