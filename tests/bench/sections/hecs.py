"""The paper's method, CGLS with HeCS: against LSMR, in batches, its set-up and its memory."""

import scipy.sparse.linalg as sla

from bench.figures import Figure, fastest, seconds
from bench.systems import COUNT, TOL, UpSystems, capped
from support.daemon import Daemon

CGLS = {"method": "cgls"}
LONGEST_PEER = 10


def lsmr(systems, L):
    f = systems.rhs[0]
    took, x = capped(
        LONGEST_PEER, lambda watch: sla.lsmr(watch(L), f, atol=0, btol=TOL, conlim=0, maxiter=10**9)
    )
    reached = x is not None and systems.solved(f, x[0])
    return seconds(took.value, capped=not reached)


def against_lsmr(bench):
    add = bench.table(
        "CGLS with HeCS against LSMR",
        ["Workload", "Iterations", "Upload, set-up and solve", "LSMR", "Speed-up"],
        f"One consistent up-Laplacian system, to {TOL:g}. LSMR is stopped after {LONGEST_PEER} s.",
    )
    for name, K in bench.each("planar", "sparse"):
        systems = UpSystems(K, bench.random(), 1)
        with Daemon() as hecsd:
            upload, path = systems.upload(hecsd)
            solve, reply = systems.solve(hecsd, path, systems.rhs, **CGLS)
        took, peer = upload + solve, lsmr(systems, K.laplacian("up"))
        add(name, reply.stats()["iterations"], took, peer, peer / took)
        bench.target(f"CGLS with HeCS against LSMR, {name}", peer / took, at_least=10)


def batches(bench):
    add = bench.table(
        "Batches",
        ["Workload", f"{COUNT} requests of one", f"One request of {COUNT}", "Speed-up"],
        "CGLS with the factor built.",
    )
    for name, K in bench.each("sparse"):
        singly, together = batch_times(UpSystems(K, bench.random()))
        add(name, singly, together, singly / together)
        bench.target(f"{COUNT} vectors at once, {name}", singly / together, at_least=3)


def batch_times(systems):
    with Daemon() as hecsd:
        _, path = systems.upload(hecsd)

        def solve(F):
            return systems.time(hecsd, path, F, **CGLS)

        solve(systems.rhs[0])
        singly = fastest(lambda: sum(map(solve, systems.rhs), seconds(0)))
        return singly, fastest(lambda: solve(systems.rhs))


def stored(K, rng):
    """The least set-up time of five, and the bytes a simplex of the complex and its factors."""
    systems, setups = UpSystems(K, rng, 1), []
    for _ in range(5):
        with Daemon() as hecsd:
            _, path = systems.upload(hecsd)
            _, reply = systems.solve(hecsd, path, systems.rhs, **CGLS)
            setups.append(seconds(reply.stats()["setup_seconds"]))
            summary = hecsd.call("GET", path).ok()
    held = summary["bytes"] + sum(factor["bytes"] for factor in summary["factors"])
    return min(setups), Figure(held / sum(K.sizes), "B")


def setup_and_memory(bench):
    add = bench.table(
        "Set-up and memory",
        ["Workload", "Triangles", "Set-up", "Bytes a simplex"],
        "The complex and every factor that a CGLS solve leaves, as the daemon counts them.",
    )
    setups, sizes = {}, []
    for name, times in (("planar", 0.1), ("planar", 1), ("sparse", 1)):
        if name in bench.names:
            K = bench.workload(name, times)
            setups[name, times], each = stored(K, bench.random())
            sizes.append(each)
            add(name, K.sizes[2], setups[name, times], each)
    if "planar" in bench.names:
        growth = setups["planar", 1] / setups["planar", 0.1]
        bench.target("Set-up for ten times the planar triangles", growth, at_most=15)
    if sizes:
        bench.target("Bytes a simplex with the HeCS factor, the most", max(sizes), at_most=150)


def run(bench):
    against_lsmr(bench)
    batches(bench)
    setup_and_memory(bench)
