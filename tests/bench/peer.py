"""One peer on one problem, in a process of its own. It needs only NumPy, SciPy and that peer.

    python -m bench.peer                                      the peers that are installed
    python -m bench.peer NAME FOLDER SET_UP_LIMIT SOLVE_LIMIT

It prints a line of JSON for each step that it finishes: the set-up (assembly included), one vector,
and for a direct peer all vectors. SIGALRM ends a step that passes its limit in seconds.
"""

import ctypes.util
import importlib.util
import json
import re
import resource
import signal
import sys
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from scipy.sparse.csgraph import reverse_cuthill_mckee

TOL, MOST_STEPS, MOST_BYTES = 1e-8, 20000, 8 << 30


@dataclass
class Hodge:
    """down^T down + up up^T + shift I, unassembled."""

    down: sp.csr_matrix
    up: sp.csr_matrix
    shift: float

    def __matmul__(self, X):
        return self.down.T @ (self.down @ X) + self.up @ (self.up.T @ X) + self.shift * X

    def diagonal(self):
        squares = self.down.power(2).sum(axis=0).T + self.up.power(2).sum(axis=1)
        return np.asarray(squares).ravel() + self.shift

    def assemble(self, definite=False):
        """A factorisation needs it `definite`, which adds a little to the diagonal."""
        diagonal = self.diagonal()
        added = self.shift + definite * (1e-11 * diagonal + (diagonal == 0))
        return (self.down.T @ self.down + self.up @ self.up.T + sp.diags(added)).tocsr()

    def solves(self, F, X):
        """Whether each row of X solves that of F."""
        residuals = np.linalg.norm(F - (self @ X.T).T, axis=1)
        return bool((residuals <= 3 * TOL * np.linalg.norm(F, axis=1)).all())

    def save(self, folder):
        sp.save_npz(folder / "down.npz", self.down, compressed=False)
        sp.save_npz(folder / "up.npz", self.up, compressed=False)
        np.save(folder / "shift.npy", self.shift)

    @classmethod
    def load(cls, folder):
        down, up = (sp.load_npz(folder / name) for name in ("down.npz", "up.npz"))
        return cls(down, up, float(np.load(folder / "shift.npy")))


# Each peer sets up for a Hodge, and returns a function from rows of right-hand sides to solutions.


def cholmod(A):
    from bench.cholmod import Factor

    return Factor(A.assemble(definite=True)).solve


def pardiso(A):
    import pypardiso

    solver, upper = pypardiso.PyPardisoSolver(mtype=2), sp.triu(A.assemble(True), format="csr")
    solver.factorize(upper)
    return lambda F: solver.solve(upper, F.T).reshape(F.T.shape).T


def petsc(preconditioner, **options):
    def set_up(A):
        from petsc4py import PETSc

        A = A.assemble(definite=preconditioner != "jacobi")
        order = reverse_cuthill_mckee(
            A, symmetric_mode=True
        )  # for the cache, as a careful user would
        A = A[order][:, order].sorted_indices()
        matrix = PETSc.Mat().createAIJ(A.shape, csr=(A.indptr, A.indices, A.data))
        settings = {
            "ksp_type": "cg",
            "ksp_norm_type": "unpreconditioned",
            "pc_type": preconditioner,
        }
        for name, value in (settings | options).items():
            PETSc.Options()[name] = value
        solver = PETSc.KSP().create()
        solver.setOperators(matrix)
        solver.setTolerances(rtol=TOL, atol=0, max_it=MOST_STEPS)
        solver.setFromOptions()
        solver.setUp()

        def solve(F):
            x, b = matrix.createVecs()
            b.array[:] = F[0, order]
            solver.solve(b, x)
            return x.array[np.argsort(order)][None]

        return solve

    return set_up


def scipy_cg(A):
    """With Jacobi, on the boundaries themselves, which hubs do not fill in."""
    across, back, diagonal = A.down.T.tocsr(), A.up.T.tocsr(), A.diagonal()
    jacobi = sp.diags(1 / (diagonal + (diagonal == 0)))
    operator = sla.LinearOperator(
        jacobi.shape, lambda x: across @ (A.down @ x) + A.up @ (back @ x) + A.shift * x, dtype=float
    )
    return lambda F: sla.cg(operator, F[0], M=jacobi, rtol=TOL, atol=0, maxiter=MOST_STEPS)[0][None]


def scipy_lsmr(A):
    """Without a shift, the pseudo-inverse is the sum of (D^T)^+ D^+ for D = down^T and D = up."""
    pairs = [(A.down.T.tocsr(), A.down), (A.up, A.up.T.tocsr())]

    def least(D, f):  # ten times looser, and the sum misses TOL
        return sla.lsmr(D, f, atol=TOL / 100, btol=TOL / 100, conlim=0, maxiter=MOST_STEPS)[0]

    return lambda F: sum(least(Dt, least(D, F[0])) for D, Dt in pairs if D.nnz)[None]


BOOMERAMG = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4, "strong_threshold": 0.5}
LSMR = "SciPy LSMR"
ITERATIVE = {
    "PETSc Jacobi": petsc("jacobi"),
    "PETSc ICC": petsc("icc"),
    "BoomerAMG": petsc("hypre", **{f"pc_hypre_boomeramg_{k}": v for k, v in BOOMERAMG.items()}),
    "SciPy CG": scipy_cg,
    LSMR: scipy_lsmr,
}
DIRECT = {"CHOLMOD": cholmod, "PARDISO": pardiso}


def installed():
    missing = set() if ctypes.util.find_library("cholmod") else {"CHOLMOD"}
    if not importlib.util.find_spec("pypardiso"):
        missing |= {"PARDISO"}
    if not importlib.util.find_spec("petsc4py"):
        missing |= {"PETSc Jacobi", "PETSc ICC", "BoomerAMG"}
    return [name for name in ITERATIVE | DIRECT if name not in missing]


def step(limit, work, check=lambda _: True):
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024
    print(json.dumps({"seconds": seconds, "bytes": peak, "right": check(result)}), flush=True)
    return result


def measure(name, folder, set_up_limit, solve_limit):
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))  # a factor can be huge
    set_up, A, F = (ITERATIVE | DIRECT)[name], Hodge.load(folder), np.load(folder / "rhs.npy", "r")
    set_up(Hodge(*[sp.identity(2, format="csr")] * 2, 1))(np.ones((1, 2)))  # loads the library
    solve = step(set_up_limit, lambda: set_up(A))
    for count in sorted({1, len(F) if name in DIRECT else 1}):
        rows = np.array(F[:count])
        step(solve_limit, partial(solve, rows), partial(A.solves, rows))


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1], Path(sys.argv[2]), *map(float, sys.argv[3:]))
    else:
        print(json.dumps(installed()))
