"""A step of a training loop, against SciPy and CHOLMOD; its memory; and a spectrum's warm start."""

import numpy as np
import scipy.sparse as sp

import hecs
from bench import cholmod
from bench.figures import Figure, size, timed
from support import complexes as cx
from support.daemon import Daemon

SHIFTS, CHANGE, ROUNDS, STEPS, COUNTS = (0, 0.01, 1), 0.01, 3, 5000, (1, 4)

STEP_NOTE = f"""\
The Hodge Laplacian on the edges of a planar mesh without holes, whose mean diagonal is about 5. \
All weights lie between 1/2 and 2, and change by up to {CHANGE:.0%} a step. A step solves for one \
vector, and finds the gradient of half its squared norm by every weight. hecsd's is `solve` and \
then `vjp`, from Python over HTTP. The peer assembles with SciPy, factors again on CHOLMOD's kept \
analysis, and solves twice. After a first step they take turns, and each has its best \
of {ROUNDS}."""

SPECTRUM_NOTE = f"""\
The smallest eigenvalues and their vectors, after the same change of the weights: \
from random vectors, and from those of the step before. Each has its best of {ROUNDS}."""


def move(K, rng):
    K.w = [weights * (1 + CHANGE * rng.uniform(-1, 1, len(weights))) for weights in K.w]
    return {f"w{k}": weights for k, weights in enumerate(K.w)}


def our_step(stored, rhs, **options):
    x = stored.solve(rhs, **options).x
    found = stored.vjp(rhs, x, x, **options)
    return [found[f"w{k}"] for k in range(3)]


def assemble(K, shift):
    D1, D2 = K.weighted(1), K.weighted(2)
    return D1, D2, D1.T @ D1 + D2 @ D2.T + shift * sp.identity(K.sizes[1])


def peer_step(K, factor, rhs, shift):
    D1, D2, A = assemble(K, shift)
    factor.refactor(A)
    x = factor.solve(rhs[None])
    x, y = x[0], factor.solve(x)[0]
    (faces_x, faces_y), (cofaces_x, cofaces_y) = (D1 @ x, D1 @ y), (D2.T @ x, D2.T @ y)
    edges = y * (D2 @ cofaces_x - D1.T @ faces_x) + x * (D2 @ cofaces_y - D1.T @ faces_y)
    return [faces_x * faces_y / K.w[0], edges / 2 / K.w[1], -cofaces_x * cofaces_y / K.w[2]]


def compare_steps(K, stored, factor, shift, rng):
    rhs, rounds = rng.normal(size=K.sizes[1]), []
    our_step(stored, rhs, shift=shift, **move(K, rng))
    for _ in range(ROUNDS):
        weights = move(K, rng)
        ours, found = timed(lambda w=weights: our_step(stored, rhs, shift=shift, **w))
        peer, expected = timed(lambda: peer_step(K, factor, rhs, shift))
        for one, other in zip(found, expected, strict=True):
            assert np.linalg.norm(one - other) <= 1e-4 * np.linalg.norm(other)
        rounds.append((ours, peer))
    return map(min, zip(*rounds, strict=True))


def compare_starts(K, stored, count, rng):
    def spectrum(x0, weights):
        return timed(lambda: stored.spectrum(count, x0, vectors=True, **weights))

    warm, rounds = spectrum(None, move(K, rng))[1], []
    for _ in range(ROUNDS):
        weights = move(K, rng)
        (slow, cold), (fast, warm) = spectrum(None, weights), spectrum(warm.vectors, weights)
        np.testing.assert_allclose(warm.values, cold.values, rtol=2e-8)
        rounds.append((slow, fast))
    return *map(min, zip(*rounds, strict=True)), cold.stats.iterations, warm.stats.iterations


def measure_memory(bench, rng):
    K, steps = cx.planar(100, 3, rng).mild(rng), max(10, int(STEPS * bench.scale))
    rhs, peaks = rng.normal(size=K.sizes[1]), []
    with Daemon() as hecsd, hecs.Client(hecsd.url, "", progress=False) as client:
        stored = client.upload(K.B[1], K.B[2])
        for count in steps // 10, steps - steps // 10:
            for _ in range(count):
                our_step(stored, rhs, **move(K, rng))
            peaks.append(size(hecsd.peak_bytes()))
    add = bench.table("Memory in a training loop", ["Edges", "Steps", "Peak at a tenth", "Peak"])
    add(K.sizes[1], steps, *peaks)
    bench.target("Growth of memory in a loop", peaks[1] / peaks[0], at_most=1.05)


def run(bench):
    rng, steps, starts = bench.random(), [], []
    for points in 10000, 100000:
        K = cx.planar(max(30, int(points * bench.scale)), 0, rng).mild(rng)
        factor = cholmod.Factor(assemble(K, 1)[2])
        with Daemon() as hecsd, hecs.Client(hecsd.url, "", progress=False) as client:
            stored = client.upload(K.B[1], K.B[2])
            steps += [(K.sizes[1], s, *compare_steps(K, stored, factor, s, rng)) for s in SHIFTS]
            starts += [(K.sizes[1], n, *compare_starts(K, stored, n, rng)) for n in COUNTS]
        factor.close()

    add = bench.table("A training step", ["Edges", "Shift", "hecsd", "Peer", "Speed-up"], STEP_NOTE)
    for edges, shift, ours, peer in steps:
        add(edges, Figure(shift), ours, peer, peer / ours)
        bench.target(f"Training step, {edges:,} edges, shift {shift}", peer / ours, at_least=3)
    columns = ["Edges", "Values", "Cold", "Warm", "Cold solves", "Warm solves", "Warm over cold"]
    add = bench.table("A spectrum from the last vectors", columns, SPECTRUM_NOTE)
    for edges, count, cold, warm, *solves in starts:
        add(edges, count, cold, warm, *solves, warm / cold)
        what = f"Warm spectrum over cold, {edges:,} edges, count {count}"
        bench.target(what, warm / cold, at_most=0.5)
    measure_memory(bench, rng)
