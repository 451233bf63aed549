"""(L + s)^(-1/2) on a signal, against a Chebyshev polynomial in SciPy."""

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from scipy.fft import dct
from scipy.linalg.blas import daxpy
from scipy.sparse.csgraph import reverse_cuthill_mckee

from bench.figures import timed
from bench.systems import TOL
from support.daemon import NPY, Daemon, multipart, npy

SHIFT, POINTS, ROUNDS = 1e-6, 1 << 15, 3

NOTE = f"""\
s is {SHIFT:g} ‖L‖, and the error is within {TOL:g} of s^(-1/2) times the signal's norm. hecsd's \
first request includes the upload, and is the best of {ROUNDS} daemons. SciPy is told ‖L‖, gets L \
assembled and in the order of Cuthill and McKee, and sums the shortest series with that error."""


def chebyshev(L, norm, shift, signal):
    """The sum and its degree."""
    angles = np.pi * (np.arange(POINTS) + 0.5) / POINTS
    coefficients = dct((norm * (1 + np.cos(angles)) / 2 + shift) ** -0.5) / POINTS
    coefficients[0] /= 2
    tails = np.abs(coefficients)[::-1].cumsum()[::-1]
    coefficients = coefficients[tails > TOL / np.sqrt(shift)]
    twice = (4 / norm * L - 2 * sp.identity(L.shape[0])).tocsr()
    previous, current = signal, twice @ signal / 2
    total = coefficients[0] * previous + coefficients[1] * current
    for coefficient in coefficients[2:]:
        previous, current = current, daxpy(previous, twice @ current, a=-1)
        total = daxpy(current, total, a=coefficient)
    return total, len(coefficients) - 1


def ours(form, body, **options):
    """The seconds of a first request and of a second, and the answer."""
    with Daemon() as hecsd:
        upload, path = timed(lambda: hecsd.call("POST", "/v1/complexes", *form).path())
        (first, reply), (again, _) = (
            timed(lambda: hecsd.call("POST", path + "/filter", body, NPY, **options))
            for _ in range(2)
        )
    return upload + first, again, reply


def compare(K, k, rng):
    L, signal = K.laplacian("hodge", k), rng.normal(size=K.sizes[k])
    norm = sla.eigsh(L, 1, tol=1e-8, return_eigenvectors=False)[0] * (1 + 1e-6)
    form, body, shift = multipart(K.parts()), npy(signal), SHIFT * norm
    rounds = [ours(form, body, k=k, power=-0.5, shift=shift, tol=TOL) for _ in range(ROUNDS)]
    first, again, reply = min(rounds, key=lambda figures: figures[0])
    order = reverse_cuthill_mckee(L, symmetric_mode=True)
    L = L[order][:, order].sorted_indices()
    theirs, (x, degree) = timed(lambda: chebyshev(L, norm, shift, signal[order]))
    difference = np.linalg.norm(reply.array()[order] - x)
    assert difference <= 2 * TOL / np.sqrt(shift) * np.linalg.norm(signal)
    return first, again, reply.stats()["iterations"], theirs, degree, theirs / first


def run(bench):
    columns = [
        "Workload",
        "k",
        "hecsd",
        "Again",
        "Solves and products",
        "SciPy",
        "Degree",
        "Speed-up",
    ]
    add = bench.table("An inverse square root", columns, NOTE)
    for name, K in bench.each("bunny" if "bunny" in bench.names else "planar"):
        for k in (0, 1):
            row = compare(K, k, bench.random())
            add(name, k, *row)
            bench.target(f"Filter speed-up, {name}, k = {k}", row[-1], at_least=10)
