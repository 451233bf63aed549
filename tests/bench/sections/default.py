"""What the default request costs beside a consistent up-Laplacian solve."""

import scipy.sparse.linalg as sla

from bench.figures import fastest, geometric_mean, timed
from bench.systems import ANY_SOLUTION, COUNT, TOL, UpSystems, norms
from support.daemon import NPY, Daemon, npy

NOTE = f"""\
{COUNT} vectors, each request after its own `prepare`. The default request solves with the Hodge \
Laplacian, for arbitrary right-hand sides, to least norm."""


def default_request(hecsd, path, L, F):
    body = npy(F)
    took, reply = timed(lambda: hecsd.call("POST", path + "/solve", body, NPY))
    # What is left of a right-hand side must be harmonic.
    left = F.T - L @ reply.array().T
    assert (norms((L @ left).T) <= 3 * TOL * sla.norm(L, 1) * norms(F)).all()
    return took


def measure(K, rng):
    systems, L = UpSystems(K, rng), K.laplacian()
    F = rng.normal(size=systems.rhs.shape)
    with Daemon() as hecsd:
        _, path = systems.upload(hecsd)
        hecsd.call("POST", path + "/prepare", ANY_SOLUTION).ok()
        consistent = fastest(lambda: systems.time(hecsd, path, systems.rhs), runs=3)
        prepare, _ = timed(lambda: hecsd.call("POST", path + "/prepare", {}).ok())
        return consistent, prepare, fastest(lambda: default_request(hecsd, path, L, F), runs=3)


def run(bench):
    columns = ["Workload", "Consistent solve", "Further `prepare`", "Default request", "Ratio"]
    add = bench.table("The default request", columns, NOTE)
    ratios = []
    for name, K in bench.each():
        consistent, prepare, default = measure(K, bench.random())
        ratios.append(default / consistent)
        add(name, consistent, prepare, default, ratios[-1])
    bench.target("Default over consistent, geometric mean", geometric_mean(ratios), at_most=4)
