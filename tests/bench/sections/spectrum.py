"""The ten smallest non-zero eigenvalues of the Hodge Laplacian, against SciPy."""

import warnings

import numpy as np
import pyamg
import scipy.sparse as sp
import scipy.sparse.linalg as sla

from bench.figures import timed
from bench.systems import capped
from support.daemon import Daemon, multipart

COUNT, AGREEMENT, SHIFT, LONGEST_PEER, ROUNDS = 10, 1e-6, 1e-9, 8, 5

NOTE = f"""\
hecsd's time is for an upload and a first request. The peers are given every help. They work on \
the vertices and on the triangles, whose matrices have the same non-zero eigenvalues, are smaller \
and have smaller kernels. `eigsh` inverts at a shift just above 0 and looks only upwards, with \
SuperLU in its symmetric mode, ordered by minimum degree. `lobpcg` has PyAMG as its \
preconditioner, is told the size of the kernel, and is stopped after {LONGEST_PEER} s. All must \
agree to {AGREEMENT:g}. hecsd and `eigsh` take turns, and each has its best of {ROUNDS}."""


def eigsh(L):
    shifted = (L - SHIFT * sp.identity(L.shape[0])).tocsc()
    factor = sla.splu(shifted, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    inverse = sla.LinearOperator(L.shape, factor.solve, dtype=float)
    ask = {"sigma": SHIFT, "which": "LA", "tol": 1e-4, "return_eigenvectors": False}
    return sla.eigsh(L, COUNT, OPinv=inverse, **ask)


def lobpcg(L, kernel, watch, rng):
    cycle = pyamg.smoothed_aggregation_solver(L + SHIFT * sp.identity(L.shape[0], format="csr"))
    start, M = rng.normal(size=(L.shape[0], kernel + COUNT)), watch(cycle.aspreconditioner())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values, _ = sla.lobpcg(watch(L), start, M=M, largest=False, tol=1e-6, maxiter=10000)
    return np.sort(values)[kernel:]


def lowest(parts):
    return np.sort(np.concatenate(parts))[:COUNT]


def ours(form, facts):
    with Daemon() as hecsd:
        upload, path = timed(lambda: hecsd.call("POST", "/v1/complexes", *form).path())
        took, answer = timed(lambda: hecsd.call("POST", path + "/spectrum", {"count": COUNT}).ok())
        facts.update(answer, betti=hecsd.call("GET", path + "/betti").ok()["betti"])
    return upload + took


def compare(K, rng):
    form, facts = multipart(K.parts()), {}
    sides = [K.laplacian("up", 0), K.laplacian("down", 2)]

    def inverted():
        seconds, values = timed(lambda: lowest([eigsh(L) for L in sides]))
        np.testing.assert_allclose(facts["values"], values, rtol=AGREEMENT)
        return seconds

    rounds = [(ours(form, facts), inverted()) for _ in range(ROUNDS)]
    took, with_eigsh = map(min, zip(*rounds, strict=True))
    kernels = zip(sides, facts["betti"][::2], strict=True)
    iterated, values = capped(
        LONGEST_PEER, lambda watch: lowest([lobpcg(L, size, watch, rng) for L, size in kernels])
    )
    right = values is None or np.allclose(facts["values"], values, rtol=AGREEMENT, atol=0)
    return took, with_eigsh, iterated if right else None


def run(bench):
    columns = ["Workload", "hecsd", "eigsh", "lobpcg", "Speed-up"]
    add = bench.table("The ten smallest eigenvalues", columns, NOTE)
    for name, K in bench.each("bunny", "sparse"):
        took, *peers = compare(K, bench.random())
        ratio = min(filter(None, peers), key=lambda figure: figure.value) / took
        add(name, took, *peers, ratio)
        bench.target(f"Spectrum speed-up, {name}", ratio, at_least=3)
