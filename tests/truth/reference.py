"""What is true of a complex's operators, whatever the range of its weights.

Singular values come from an exact elimination and a Jacobi SVD, which keeps 13 digits of each and
of the projectors (Demmel and others, "Computing the singular value decomposition with high relative
accuracy", 1999). Products that cancel are taken in 80 digits.
"""

import decimal
from functools import cache, cached_property

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

decimal.setcontext(decimal.Context(prec=80))
EPSILON = np.finfo(float).eps
_decimals = np.frompyfunc(decimal.Decimal, 1, 1)


def exact(values):
    return _decimals(np.asarray(values, float))


def norm(vector):
    return float(np.linalg.norm(np.asarray(vector, float)))


def _eliminate(B, left, right):
    """X and Y with diag(left) B diag(right) = X Y^T, by complete pivoting. Y has entries of at
    most 1. Bareiss's steps keep B in integers, so each entry is right to a few roundings."""
    X, Y, scale, previous = [], [], np.outer(left, right), 1.0
    while B.any():
        i, j = divmod(int(np.argmax(abs(B) * scale)), B.shape[1])
        pivot = B[i, j]
        X.append(left * B[:, j] * (right[j] / previous))
        Y.append(right * B[i] / (pivot * right[j]))
        B, previous = (pivot * B - np.outer(B[:, j], B[i])) / previous, pivot
        assert abs(pivot) < 2**20
    return np.array(X).T, np.array(Y).T


def _connected_svd(B, left, right):
    X, Y = _eliminate(B, left, right)
    Q, R, order = scipy.linalg.qr(X, mode="economic", pivoting=True, check_finite=False)
    values, V, U, work, _, info = scipy.linalg.lapack.dgejsv(Y[:, order] @ R.T, 0, jobr=0, jobp=0)
    assert info == 0
    return Q @ U, values * (work[0] / work[1]), V


def svd(B, left, right):
    """U, s and V with diag(left) B diag(right) = U diag(s) V^T and s > 0, block by block."""
    B = B * np.outer(left > 0, right > 0)
    (m, n), (row, column) = B.shape, B.nonzero()
    links = sp.coo_matrix((np.ones(len(row)), (row, m + column)), shape=(m + n, m + n))
    block = connected_components(links, directed=False)[1] if len(row) else np.zeros(m + n)
    U, values, V, known = np.zeros((m, min(m, n))), [], np.zeros((n, min(m, n))), {}
    for label in np.unique(block[row]):
        rows, columns = np.flatnonzero(block[:m] == label), np.flatnonzero(block[m:] == label)
        piece = B[np.ix_(rows, columns)], left[rows], right[columns]
        key = tuple(array.tobytes() for array in piece)
        u, s, v = known[key] = known.get(key) or _connected_svd(*piece)
        place = slice(len(values), len(values) + len(s))
        U[rows, place], V[columns, place] = u, v
        values.extend(s)
    return U[:, : len(values)], np.array(values), V[:, : len(values)]


def orthogonal_basis(vectors):
    """Of the span of these rows, by Gram and Schmidt in 80 digits."""
    basis = []
    for given in vectors:
        vector = given - exactly_inside(basis, given)
        if vector @ vector > decimal.Decimal("1e-90") * (given @ given):
            vector = vector - exactly_inside(basis, vector)
            basis.append(vector / (vector @ vector).sqrt())
    return basis


def exactly_inside(basis, vector):
    return sum((member * (member @ vector) for member in basis), 0 * vector)


class Factor:
    """F = diag(left^1/2) B diag(right^1/2), where `left` or `right` holds reciprocal weights."""

    def __init__(self, B, dense, squares, triplets):
        self.B, self.dense, self._squares, self._triplets = B, dense, squares, triplets

    @cached_property
    def svd(self):
        return self._triplets()

    @cached_property
    def _entries(self):
        row, column = self.B.nonzero()
        left, right = (np.sqrt(squares) for squares in self._squares())
        return row, column, exact(self.B[row, column]) * left[row] * right[column]

    def exact_matrix(self):
        row, column, entries = self._entries
        matrix = exact(np.zeros(self.B.shape))
        matrix[row, column] = entries
        return matrix

    def exactly_times(self, x, transposed=False):
        row, column, entries = self._entries
        into, source = (column, row) if transposed else (row, column)
        product = np.zeros(self.B.shape[transposed], object)
        np.add.at(product, into, entries * x[source])
        return product


class Reference:
    """A complex from its dense boundary matrices B[0] .. B[dimension + 1] and its weights."""

    def __init__(self, B, w):
        self.B, self.w = B, w
        self.factor, self.eigenpairs = cache(self._factor), cache(self._eigenpairs)
        self.exact_root = cache(lambda k: np.sqrt(exact(w[k])))

    def weights(self, k):
        return self.w[k] if 0 <= k < len(self.w) else np.zeros(0)

    def _factor(self, k, transposed=False):
        """D_k, or its transpose."""
        below, above = self.weights(k - 1), self.weights(k)

        def squares():
            return np.array([1 / w if w else w for w in exact(below)], object), exact(above)

        if transposed:
            D = self.factor(k)
            return Factor(D.B.T, D.dense.T, lambda: squares()[::-1], lambda: D.svd[::-1])
        left = np.divide(1, np.sqrt(below), out=np.zeros_like(below), where=below > 0)
        B, right = self.B[k], np.sqrt(above)
        return Factor(B, left[:, None] * B * right, squares, lambda: svd(B, left, right))

    def factors(self, operator, k):
        """The Laplacian is the sum of F F^T over these."""
        down, up = self.factor(k, True), self.factor(k + 1)
        return {"down": [down], "up": [up], "hodge": [down, up]}[operator]

    def laplacian(self, operator, k):
        return sum(F.dense @ F.dense.T for F in self.factors(operator, k))

    def _eigenpairs(self, operator, k):
        """The non-zero eigenvalues, ascending, and their vectors as columns."""
        vectors, singular, _ = zip(*(F.svd for F in self.factors(operator, k)), strict=True)
        values = np.concatenate(singular) ** 2
        order = np.argsort(values)
        return values[order], np.hstack(vectors)[:, order]

    def betti(self):
        ranks = [len(self.factor(k).svd[1]) for k in range(len(self.B))]
        return [int(np.count_nonzero(w)) - ranks[k] - ranks[k + 1] for k, w in enumerate(self.w)]

    def root(self, k, scaling):
        """What a vector on level k is multiplied by on its way in."""
        return np.sqrt(self.weights(k)) if scaling == "cochain" else np.ones(len(self.weights(k)))

    def _exact_vector(self, k, scaling, x):
        return exact(x) * self.exact_root(k) if scaling == "cochain" else exact(x)

    def apply(self, options, x, allowance):
        """(L + shift I) x in the symmetric scaling, to within `allowance`."""
        k, shift, scaling = options["k"], options.get("shift", 0), options["scaling"]
        factors, y = self.factors(options["operator"], k), x * self.root(k, scaling)
        size = shift * abs(y) + sum(abs(F.dense) @ (abs(F.dense.T) @ abs(y)) for F in factors)
        if (10 + sum(sum(F.B.shape) for F in factors)) * EPSILON * norm(size) <= allowance:
            return shift * y + sum(F.dense @ (F.dense.T @ y) for F in factors)
        y = self._exact_vector(k, scaling, x)
        images = (F.exactly_times(F.exactly_times(y, transposed=True)) for F in factors)
        return (decimal.Decimal(shift) * y + sum(images)).astype(float)

    def times(self, F, level, scaling, x):
        """F x in the symmetric scaling, for an x on this level."""
        if not len(x):
            return np.zeros(len(F.B))
        return F.exactly_times(self._exact_vector(level, scaling, x)).astype(float)
