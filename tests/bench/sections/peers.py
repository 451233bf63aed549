"""Consistent up-Laplacian systems, cold and warm, against SciPy, CHOLMOD and PyAMG."""

from dataclasses import dataclass

import numpy as np
import pyamg
import scipy.sparse as sp
import scipy.sparse.linalg as sla

from bench import cholmod
from bench.figures import Figure, geometric_mean, timed
from bench.systems import ANY_SOLUTION, COUNT, TOL, UpSystems, capped
from support.daemon import Daemon

TOO_MUCH_FILL = {"critical", "dense", "ubuntu"}  # Cholesky factors of 1e8 entries and more
SAMPLE = 2
LONGEST_SAMPLE = 30

DEFINITIONS = f"""\
Cold: upload, set up and solve {COUNT} consistent up-Laplacian systems to {TOL:g}, any solution. \
Warm: {COUNT} more, after `prepare`. hecsd's times include HTTP; the peers run in process."""
PEERS = f"""\
Seconds to set up, and to solve {COUNT} vectors. CHOLMOD (slightly shifted) solves all in one \
call, and is left out where its factor has 10⁸ entries or more. CG is timed on {SAMPLE} vectors \
and scaled, and stopped once it cannot be the best peer."""


@dataclass
class Times:
    setup: Figure
    solve: Figure

    @property
    def cold(self):
        return self.setup + self.solve


def direct(systems, L):
    shifted = L + sp.diags(1e-10 * L.diagonal() + (L.diagonal() == 0))
    setup, factor = timed(lambda: cholmod.Factor(shifted))
    solve, X = timed(lambda: factor.solve(systems.rhs))
    factor.close()
    return Times(setup, solve) if systems.solved(systems.rhs, X) else None


def iterative(systems, L, precondition, rivals):
    """CG, given the time in which it could still beat the rivals, and a second at least."""
    F = systems.rhs[:SAMPLE]
    enough = [max(times.cold.value * SAMPLE / COUNT, 1) for times in rivals if times]
    setup, M = timed(precondition)
    solve, X = capped(
        min([LONGEST_SAMPLE, *enough]),
        lambda watch: [sla.cg(watch(L), f, M=M, rtol=TOL, atol=0, maxiter=5000)[0] for f in F],
    )
    counts = X is None or systems.solved(F, np.array(X))
    return Times(setup, solve * (COUNT / SAMPLE)) if counts else None


def peers(name, systems, L):
    """Each peer's times; None where it was left out or missed the tolerance."""
    diagonal = L.diagonal() + (L.diagonal() == 0)
    shifted = (L + sp.diags(1e-10 * diagonal)).tocsr()
    found = {"CHOLMOD": None if name in TOO_MUCH_FILL else direct(systems, L)}
    for peer, precondition in {
        "SciPy CG": lambda: sp.diags(1 / diagonal),
        "PyAMG": lambda: pyamg.smoothed_aggregation_solver(shifted).aspreconditioner(),
    }.items():
        found[peer] = iterative(systems, L, precondition, found.values())
    return found


def ours(systems):
    with Daemon() as hecsd:
        upload, path = systems.upload(hecsd)
        cold = upload + systems.time(hecsd, path, systems.rhs)
        hecsd.call("POST", path + "/prepare", ANY_SOLUTION).ok()
        return cold, systems.time(hecsd, path, systems.rhs[::-1] + systems.rhs)


def run(bench):
    add = bench.table(
        "Against the best peer",
        ["Workload", "Edges", "Triangles"]
        + [f"{job}{c}" for job in ("Cold", "Warm") for c in ("", ", best peer", " speed-up")],
        DEFINITIONS,
    )
    cold_ratios, warm_ratios, details = [], [], []
    for name, K in bench.each():
        systems = UpSystems(K, bench.random())
        found = peers(name, systems, K.laplacian("up"))
        cold, warm = ours(systems)
        best_cold, cold_peer = min((times.cold, peer) for peer, times in found.items() if times)
        best_warm, warm_peer = min((times.solve, peer) for peer, times in found.items() if times)
        cold_ratios.append(best_cold / cold)
        warm_ratios.append(best_warm / warm)
        add(
            name,
            *K.sizes[1:],
            *(cold, f"{best_cold} ({cold_peer})", cold_ratios[-1]),
            *(warm, f"{best_warm} ({warm_peer})", warm_ratios[-1]),
        )
        details.append([name, *(t and f"{t.setup}, {t.solve}" for t in found.values())])

    add = bench.table("Each peer", ["Workload", *found], PEERS)
    for row in details:
        add(*row)
    bench.target("Cold speed-up, geometric mean", geometric_mean(cold_ratios), at_least=5)
    bench.target("Cold speed-up, worst workload", min(cold_ratios), at_least=1)
    bench.target("Warm speed-up, geometric mean", geometric_mean(warm_ratios), at_least=3)
    bench.target("Warm speed-up, worst workload", min(warm_ratios), at_least=0.8)
