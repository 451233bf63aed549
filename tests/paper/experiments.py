"""The experiments of arXiv 2401.15492: which complexes, and what is measured on each."""

import ctypes
import math
import os
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hecs.generate import enriched_triangulation
from support import complexes as cx
from support.daemon import NPY, npy

SAMPLES = 25
TOL = 1e-4  # on the residual's relative 2-norm
MOST_EDGES = 100_000

# Caps at an effort of 1. A solve may visit VISITS simplices, within bounds on its iterations.
VISITS, LEAST_CAP, MOST_CAP = 5e7, 100, 10_000
# Lanczos gives a useful bound from its first steps on. Without a preconditioner the daemon solves
# for the smallest eigenvalue, and has nothing to show until it is done.
CONDITION_SECONDS, PLAIN_CONDITION_SECONDS = 0.2, 20
SECONDS_PER_SIMPLEX = 1e-6  # where that is more

UP = {"operator": "up", "min_norm": False, "best_effort": True}


@dataclass(frozen=True)
class Point:
    vertices: int
    edges: int  # 0 for the triangulation itself


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    weights: str
    points: tuple
    measure: Callable  # yields (quantity, solver, value, whether it hit a cap)
    removed: int = 2

    def run(self, hecsd, point, sample, effort=1.0):
        """One record, which depends on nothing that ran before it."""
        rng = np.random.default_rng(
            [zlib.crc32(self.name.encode()), point.vertices, point.edges, sample]
        )
        made = enriched_triangulation(
            point.vertices, removed=self.removed, edges=point.edges, weights=self.weights, seed=rng
        )
        K = cx.Complex.of(made.B1, made.B2)
        K.w[2] = made.w2
        rhs = made.B2 @ (made.w2 * (made.B2.T @ rng.normal(size=K.sizes[1])))
        path = hecsd.form(**K.parts()).path()
        measures = list(self.measure(Trial(hecsd, path, K, rhs, effort)))
        hecsd.call("DELETE", path)
        return {"sizes": K.sizes, "sparsity": made.sparsity, "measures": measures}


def processor_seconds(hecsd):
    clock = ctypes.c_int()
    assert ctypes.CDLL(None).clock_getcpuclockid(hecsd.process.pid, ctypes.byref(clock)) == 0
    return time.clock_gettime(clock.value)


@dataclass
class Trial:
    """A stored complex, and a right-hand side in the range of its up-Laplacian."""

    hecsd: object
    path: str
    K: cx.Complex
    rhs: np.ndarray
    effort: float

    def solve(self, solver, tol, max_iterations):
        how = {} if solver == "auto" else {"method": "cgls", "preconditioner": solver}
        how |= UP | {"tol": tol, "max_iterations": max_iterations}
        reply = self.hecsd.call("POST", self.path + "/solve", npy(self.rhs), NPY, **how)
        return reply.array(), reply.stats()

    def iterations(self, solver):
        cap = min(max(VISITS / sum(self.K.sizes), LEAST_CAP), MOST_CAP)
        x, stats = self.solve(solver, TOL, math.ceil(cap * self.effort))
        B2 = self.K.B[2]
        residual = np.linalg.norm(self.rhs - B2 @ (self.K.w[2] * (B2.T @ x)))
        assert not stats["converged"] or residual <= 1.001 * TOL * np.linalg.norm(self.rhs)
        return stats["iterations"], not stats["converged"]

    def condition(self, solver):
        """When the time runs out, the estimate so far is a lower bound. The cap is on processor
        time, so on a busy machine the request is made again with a longer timeout."""
        least = PLAIN_CONDITION_SECONDS if solver == "none" else CONDITION_SECONDS
        cap = max(least, SECONDS_PER_SIMPLEX * sum(self.K.sizes)) * self.effort
        timeout = cap * max(1, min(os.getloadavg()[0] / os.cpu_count(), 4))
        while True:
            before = processor_seconds(self.hecsd)
            how = {"preconditioner": solver, "timeout": timeout}
            reply = self.hecsd.call("GET", self.path + "/condition", **how)
            if reply.status == 200:
                return reply.json()["condition"], False
            reply.refused(422)
            used = processor_seconds(self.hecsd) - before
            if reply.json()["code"] != "timed_out" or used > cap / 2:
                return reply.json().get("condition") or 1, True
            timeout *= cap / max(used, cap / 10)


def quality(*preconditioners):
    def measure(trial):
        # auto goes first, as it would use any factor that it found.
        for solver in ("auto", *preconditioners):
            yield "iterations", solver, *trial.iterations(solver)
        for solver in preconditioners:
            yield "condition", solver, *trial.condition(solver)
        factor = trial.hecsd.call("GET", trial.path + "/factor").ok()
        yield "kept weight", "hecs", factor["weight_fraction"], not factor["complete"]
        yield "holes", "", trial.hecsd.call("GET", trial.path + "/betti").ok()["betti"][1], False

    return measure


def iteration_time(trial):
    """What a solve of 12 steps takes more than one of a single step, by its further steps. Longer
    solves would be interrupted on a busy machine."""

    def fastest(solver, steps):
        runs = [trial.solve(solver, 1e-13, steps)[1] for _ in range(3)]
        return min(stats["solve_seconds"] for stats in runs), runs[0]["iterations"]

    for solver in ("none", "hecs", "hecs-compensated", "ichol"):
        (short, _), (long, steps) = fastest(solver, 1), fastest(solver, 12)
        if steps >= 10:
            yield "seconds", solver, (long - short) / (steps - 1), False


def build_time(trial):
    """The set-up's wall time, or the whole request's processor time if that is less."""
    before = processor_seconds(trial.hecsd)
    seconds = trial.solve("hecs", TOL, 1)[1]["setup_seconds"]
    seconds = min(seconds, processor_seconds(trial.hecsd) - before)
    complete = trial.hecsd.call("GET", trial.path + "/factor").ok()["complete"]
    yield "seconds", "hecs", seconds, not complete


def densest(vertices):
    """The edges at which the sparsity is expected to be 1, if the graph and MOST_EDGES allow."""
    pairs = math.comb(vertices, 2)
    edges = np.arange(1, min(pairs, MOST_EDGES) + 1)
    triangles = math.comb(vertices, 3) * (edges / pairs) ** 3
    return int(edges[triangles <= 9 / 4 * edges * np.log(4 * edges)][-1])


def sweep(sizes, count):
    """For each number of vertices, the triangulation and `count` steps up to the densest."""
    return tuple(
        Point(vertices, edges)
        for vertices in sizes
        for edges in [0, *map(round, np.geomspace(3 * vertices, densest(vertices), count + 1)[1:])]
    )


BESIDE_HECS = ("none", "hecs", "hecs-compensated")
LARGEST = tuple(Point(1600, n) for n in (0, 10_000, 20_000, 33_000, 40_000, 70_000, MOST_EDGES))

EXPERIMENTS = {
    experiment.name: experiment
    for experiment in (
        Experiment(
            "bimodal",
            "Bimodal weights",
            "bimodal",
            sweep((16, 25, 50, 100), 7),
            quality(*BESIDE_HECS),
        ),
        Experiment(
            "min-rule",
            "The min rule on folded normal edge weights",
            "min",
            sweep((25, 100), 7) + sweep((400,), 6) + LARGEST,
            quality(*BESIDE_HECS),
        ),
        Experiment(
            "ichol",
            "HeCS and shifted incomplete Cholesky: the min rule on uniform edge weights",
            "min-uniform",
            sweep((25,), 11),
            quality(*BESIDE_HECS, "ichol"),
            removed=0,
        ),
        Experiment("iteration", "One CGLS iteration", "min", sweep((32,), 9), iteration_time),
        Experiment(
            "build",
            "Building HeCS",
            "min",
            sweep((14, 20, 26, 32), 5)
            + LARGEST[:-1]
            + tuple(Point(vertices, 0) for vertices in (400, 6400, 25600)),
            build_time,
        ),
    )
}
