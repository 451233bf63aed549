"""Reference answers from dense linear algebra, for complexes of a few hundred simplices."""

import numpy as np
import scipy.sparse as sp

RANK_CUTOFF = 1e-11


def eigen(matrix):
    """The non-zero eigenvalues of a symmetric semidefinite matrix, and their vectors as columns."""
    values, vectors = np.linalg.eigh(matrix.toarray() if sp.issparse(matrix) else matrix)
    keep = values > RANK_CUTOFF * values.max(initial=0)
    return values[keep], vectors[:, keep]


def pseudoinverse(matrix):
    values, vectors = eigen(matrix)
    return (vectors / values) @ vectors.T


def check_solution(A, rhs, x, tol=1e-8, min_norm=True):
    """x is a least-squares solution of A x = rhs, of least norm if asked. Rows are vectors."""
    _, basis = eigen(A)
    assert np.shape(x) == np.shape(rhs)
    for f, y in zip(np.atleast_2d(rhs), np.atleast_2d(x), strict=True):
        size = np.linalg.norm(f)
        residual = np.linalg.norm(basis @ (basis.T @ f) - A @ y)
        assert residual <= (1.01 * tol + 1e-13) * size, f"residual {residual} of {size}"
        if min_norm:
            stray = np.linalg.norm(y - basis @ (basis.T @ y))
            assert stray <= 100 * tol * np.linalg.norm(y) + 1e-14 * size, f"{stray} in the kernel"


def decomposition(K, flow, k=1):
    """The three parts of one flow and their least-norm potentials, by the API's names."""
    down, up = K.weighted(k).T.toarray(), K.weighted(k + 1).toarray()
    potential, copotential = (np.linalg.lstsq(D, flow, rcond=1e-10)[0] for D in (down, up))
    gradient, curl = down @ potential, up @ copotential
    parts = {"gradient": gradient, "curl": curl, "harmonic": flow - gradient - curl}
    return parts | {"potential": potential, "copotential": copotential}


def betti(K):
    """Betti numbers over the reals, without the simplices of weight zero."""
    ranks = [0] * len(K.B)
    for k in range(1, len(K.w)):
        kept = K.B[k].toarray()[:, K.w[k] > 0]
        ranks[k] = int(np.linalg.matrix_rank(kept)) if kept.size else 0
    return [int(np.count_nonzero(w)) - ranks[k] - ranks[k + 1] for k, w in enumerate(K.w)]
