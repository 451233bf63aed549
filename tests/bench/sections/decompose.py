"""Hodge decomposition of arbitrary flows, against SciPy's LSMR."""

import numpy as np
import scipy.sparse.linalg as sla

from bench.figures import geometric_mean, timed
from bench.systems import COUNT, TOL, capped, norms
from support.daemon import NPY, Daemon, multipart, npy

LONGEST_PEER = 12

NOTE = f"""\
Upload, set up and split {COUNT} flows. LSMR finds the gradient and the curl of one flow, without \
the triangle weights, on which they do not depend. Its time is capped at {LONGEST_PEER} s and \
scaled to {COUNT}."""


def lsmr(K, flow):
    maps = K.B[1].T.tocsr(), K.B[2].tocsr()
    return capped(
        LONGEST_PEER,
        lambda watch: [
            A @ sla.lsmr(watch(A), flow, atol=TOL, btol=TOL, conlim=0, maxiter=50000)[0]
            for A in maps
        ],
    )


def ours(K, flows):
    form, body = multipart(K.parts()), npy(flows)
    with Daemon() as hecsd:
        upload, path = timed(lambda: hecsd.call("POST", "/v1/complexes", *form).path())
        split, reply = timed(lambda: hecsd.call("POST", path + "/decompose", body, NPY, tol=TOL))
    return upload + split, reply.array()


def check(K, flows, parts, expected):
    gradient, curl, harmonic = parts
    assert (norms(parts.sum(axis=0) - flows) <= 3 * TOL * norms(flows)).all()
    for B, kernel in ((K.B[1], (curl, harmonic)), (K.B[2].T, (gradient, harmonic))):
        bound = np.sqrt(sla.norm(B, 1) * sla.norm(B, np.inf))
        for part in kernel:
            assert (norms((B @ part.T).T) <= 10 * TOL * bound * norms(flows)).all()
    if expected is not None:
        assert np.linalg.norm(parts[:2, 0] - expected) <= 1e-4 * np.linalg.norm(expected)


def run(bench):
    add = bench.table("Decomposition", ["Workload", "hecsd", "LSMR", "Speed-up"], NOTE)
    ratios = []
    for name, K in bench.each():
        flows = bench.random().normal(size=(COUNT, K.sizes[1]))
        one, expected = lsmr(K, flows[0])
        took, parts = ours(K, flows)
        check(K, flows, parts, expected)
        ratios.append(one * COUNT / took)
        add(name, took, one * COUNT, ratios[-1])
    bench.target("Decomposition speed-up, geometric mean", geometric_mean(ratios), at_least=20)
    bench.target("Decomposition speed-up, worst workload", min(ratios), at_least=4)
