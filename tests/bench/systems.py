"""The systems that the sections time, their checks, and a cap on a SciPy solver's time."""

import time

import numpy as np
import scipy.sparse.linalg as sla

from bench.figures import seconds, timed
from support.daemon import NPY, multipart, npy

COUNT, TOL = 32, 1e-8
ANY_SOLUTION = {"operator": "up", "min_norm": False, "tol": TOL}


class UpSystems:
    """`count` consistent systems with a complex's up-Laplacian, and the bodies that send them."""

    def __init__(self, K, rng, count=COUNT):
        self._boundary = K.weighted(2)
        self.form = multipart(K.parts())
        self.rhs = self.apply(rng.normal(size=(count, K.sizes[1])))

    def apply(self, X):
        return np.ascontiguousarray((self._boundary @ (self._boundary.T @ X.T)).T)

    def solved(self, F, X):
        return bool((norms(F - self.apply(X)) <= 3 * TOL * norms(F)).all())

    def upload(self, hecsd):
        """The seconds that it took, and the complex's path."""
        return timed(lambda: hecsd.call("POST", "/v1/complexes", *self.form).path())

    def solve(self, hecsd, path, F, **options):
        """The seconds of one request for the rows of F, and its reply, which has been checked."""
        body, options = npy(F), ANY_SOLUTION | options
        took, reply = timed(lambda: hecsd.call("POST", path + "/solve", body, NPY, **options))
        assert reply.status != 200 or self.solved(F, reply.array()), "a wrong answer"
        return took, reply

    def time(self, hecsd, path, F, **options):
        """The seconds of a request that must succeed."""
        took, reply = self.solve(hecsd, path, F, **options)
        assert reply.status == 200, reply.body[:600]
        return took


def norms(rows):
    return np.linalg.norm(rows, axis=-1)


def capped(cap, work):
    """Time `work(watch)`, where `watch(A)` is the matrix A as an operator that gives up after `cap`
    seconds. Returns the seconds and the result, or a bound and None."""
    start = time.perf_counter()

    def product_with(matrix):
        def product(vector):
            if time.perf_counter() - start > cap:
                raise TimeoutError
            return matrix @ vector

        return product

    def watch(A):
        return sla.LinearOperator(A.shape, product_with(A), product_with(A.T), dtype=float)

    try:
        return timed(lambda: work(watch))
    except TimeoutError:
        return seconds(time.perf_counter() - start, capped=True), None
