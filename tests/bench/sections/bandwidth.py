"""The block kernels' bytes a second, beside a stream triad."""

import numpy as np
from scipy.linalg.blas import daxpy
from threadpoolctl import threadpool_limits

from bench.figures import Figure, fastest, geometric_mean, seconds, timed
from bench.systems import ANY_SOLUTION, UpSystems
from support.daemon import NPY, Daemon, npy

LANES, FEW, MANY = 16, 4, 24
NOTE = f"""\
One core. A step of CG with Jacobi on {LANES} vectors in double precision must move 13 blocks, the \
matrix and its diagonal; its time is the difference between solves of {MANY} and of {FEW} steps. \
A row that is fetched twice counts once. The triad is BLAS's y += a x on arrays of 256 MB."""


def triad(length):
    x, y = np.ones(length), np.ones(length)
    with threadpool_limits(1):
        return 24 * length / fastest(lambda: timed(lambda: daxpy(x, y, a=0.5))[0], runs=5).value


def step_seconds(K, rng):
    systems = UpSystems(K, rng, LANES)
    body = npy(systems.rhs)
    with Daemon("--workers", "1") as hecsd:
        _, path = systems.upload(hecsd)

        def solve(steps):
            ask = {"preconditioner": "jacobi", "max_iterations": steps, "best_effort": True}
            stats = hecsd.call("POST", path + "/solve", body, NPY, **ask, **ANY_SOLUTION).stats()
            assert stats["iterations"] == steps
            return stats["stages"][0]["seconds"]

        few, many = (min(solve(steps) for _ in range(3)) for steps in (FEW, MANY))
    return (many - few) / (MANY - FEW)


def run(bench):
    columns = ["Workload", "One step", "Kernels", "Triad", "Share"]
    add = bench.table("Memory bandwidth", columns, NOTE)
    shares = []
    for name, K in bench.each("planar", "dense", "tetrahedral", "rips"):
        _, edges, triangles = K.sizes
        moved = (13 * LANES + 1) * 8 * edges + (3 * 5 + 8) * triangles
        step, peak = step_seconds(K, bench.random()), triad(int(32e6 * bench.scale))
        shares.append(Figure(100 * moved / step / peak, "%"))
        rates = (Figure(rate / 1e9, "GB/s") for rate in (moved / step, peak))
        add(name, seconds(step), *rates, shares[-1])
    if shares:
        mean = Figure(geometric_mean(shares).value, "%")
        bench.target("Share of the triad, geometric mean", mean, at_least=60)
