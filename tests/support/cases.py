"""Random complexes of every kind, and dense references that hold for weights of wide range."""

import decimal
import itertools
import os

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from support import complexes as cx

# HECS_TEST_ROUNDS=20 makes each property test draw twenty times as many cases.
ROUNDS = int(os.environ.get("HECS_TEST_ROUNDS", "1"))
OPERATORS = ["hodge", "up", "down"]


def pick(rng, choices):
    choices = list(choices)
    return choices[rng.integers(len(choices))]


def squares(n, holes, rng):
    """An n by n grid of square cells, less some."""
    path, line = sp.diags([-1.0, 1.0], [0, -1], shape=(n + 1, n)), sp.identity(n + 1)
    B1 = sp.hstack([sp.kron(path, line), sp.kron(line, path)])
    B2 = sp.vstack([-sp.kron(sp.identity(n), path), sp.kron(path, sp.identity(n))]).tocsc()
    return cx.Complex.of(B1.toarray(), B2[:, rng.permutation(n * n)[holes:]].toarray())


def wheel_of_polygons(n):
    """A ring of n edges that is filled twice, which makes a sphere of two long polygons."""
    B1 = np.roll(np.eye(n), 1, axis=0) - np.eye(n)
    return cx.Complex.of(B1, np.ones((n, 2)))


def union(*complexes):
    """Side by side. All have the same dimension."""
    levels = range(1, len(complexes[0].w))
    return cx.Complex.of(*(sp.block_diag([K.B[k] for K in complexes]) for k in levels))


def hypergraph(n, records, max_dim, rng):
    """Records of 1 to 6 vertices: lone vertices, loose edges and several components."""
    sizes = [*rng.integers(1, 7, records), 6]
    return cx.closure([rng.choice(n, size, replace=False).tolist() for size in sizes], max_dim)


def graph(n, edges, rng):
    pairs = np.array(list(itertools.combinations(range(n), 2)))
    return cx.from_levels(n, cx.distinct(pairs[rng.choice(len(pairs), edges, replace=False)]))


# Most have more than 200 edges, where the automatic choice iterates.
SHAPES = {
    "sparse": lambda rng: cx.enriched(50, 110, rng),
    "critical": lambda rng: cx.enriched(40, 140, rng),
    "dense": lambda rng: cx.enriched(26, 170, rng),
    "planar": lambda rng: cx.planar(90, 5, rng),
    "wide_planar": lambda rng: cx.planar(210, 40, rng),
    "rips": lambda rng: cx.rips(110, 6, rng),
    "solid": lambda rng: cx.tetrahedral(42, rng, solid=True),
    "hypergraph": lambda rng: hypergraph(150, 40, 4, rng),
    "graph": lambda rng: graph(220, 260, rng),
    "squares": lambda rng: squares(11, 3, rng),
    "polygons": lambda rng: wheel_of_polygons(230),
    "torus": lambda rng: cx.torus(9),
    "klein_bottle": lambda rng: cx.klein_bottle(9),
    "rank_losers": lambda rng: union(*[cx.dunce_hat(), cx.projective_plane()] * 4),
    "tiny": lambda rng: hypergraph(7, 2, 3, rng),
}


def _spread(K, rng, sigma):
    K.w = [np.exp(sigma * rng.normal(size=size)) for size in K.sizes]
    return K


def _wide_top(K, rng):
    K.w[2] = np.exp(1.5 * rng.normal(size=K.sizes[2]))
    return K


def _far_from_one(K, rng):
    """Mild weights, times a factor that grows or falls by 1e9 from level to level."""
    step = pick(rng, [1e-9, 1e9])
    K.w = [weights * step**k for k, weights in enumerate(K.mild(rng).w)]
    return K


def remove_some(K, rng, share=0.08):
    """Weight zero for random simplices on every level, and for their cofaces."""
    for k, size in enumerate(K.sizes):
        gone = rng.random(size) < share * (k + 0.2) / 2
        if k > 0:
            gone |= abs(K.B[k]).T @ (K.w[k - 1] == 0) > 0
        K.w[k] = np.where(gone, 0, K.w[k])
    return K


# On these every tolerance down to 1e-8 can be met in double precision.
WEIGHTS = {
    "unit": lambda K, rng: K,
    "mild": lambda K, rng: K.mild(rng),
    "spread": lambda K, rng: _spread(K, rng, 0.8),
    "wide_top": _wide_top,
    "far_from_one": _far_from_one,
    "zeros": lambda K, rng: remove_some(K.mild(rng), rng),
    "unit_zeros": remove_some,
}
# On these it may not be, and the daemon must then say so.
WILD_WEIGHTS = {
    "wild_top": lambda K, rng: K.log_normal(rng),
    "wild": lambda K, rng: _spread(K, rng, 3),
    "wild_zeros": lambda K, rng: remove_some(K.log_normal(rng), rng),
}


def draw(shape, rng, weights=WEIGHTS):
    """A complex of this shape, in any order and orientation, and the name of its weights."""
    name = pick(rng, weights)
    K = SHAPES[shape](rng)
    return weights[name](K.scrambled(rng) if rng.random() < 0.7 else K, rng), name


def pick_level(K, rng):
    """A level that has rows; the edges half of the time."""
    return pick(rng, [1] * len(K.w) + [k for k, size in enumerate(K.sizes) if 0 < size < 700])


def root(K, k, scaling):
    """What a vector is multiplied by on its way in."""
    return np.sqrt(K.w[k]) if scaling == "cochain" else np.ones(K.sizes[k])


def factor(K, operator, k):
    """The dense F with L = F F^T."""
    parts = {"down": [K.weighted(k).T], "up": [K.weighted(k + 1)]}
    return sp.hstack(parts.get(operator, parts["down"] + parts["up"])).toarray()


def _orthonormal_to_80_digits(columns, scale):
    """Gram-Schmidt on independent columns, with each row times its scale."""
    exact, basis = np.vectorize(lambda value: decimal.Decimal(float(value)), otypes=[object]), []
    with decimal.localcontext(prec=80):
        for vector in exact(columns.T) * exact(scale):
            left = vector - sum(known * (known @ vector) for known in basis)
            basis.append(left / (left @ left).sqrt())
    return np.array(basis, dtype=float).T


def range_basis(K, operator, k):
    """Orthonormal columns that span the range of L. The rank comes from the unweighted boundary,
    so no eigenvalue is compared with a threshold."""
    if operator == "hodge":
        return np.hstack([range_basis(K, part, k) for part in ("down", "up")])
    weights = K.w[k]
    if operator == "up":
        columns = K.B[k + 1].toarray()[:, K.w[k + 1] > 0 if k + 1 < len(K.w) else []]
        scale = np.divide(1, np.sqrt(weights), out=np.zeros_like(weights), where=weights > 0)
    else:
        columns, scale = K.B[k].T.toarray() * (weights > 0)[:, None], np.sqrt(weights)
    if not columns.any():
        return np.zeros((len(weights), 0))
    triangle, order = scipy.linalg.qr(columns, mode="r", pivoting=True)
    independent = order[: np.count_nonzero(abs(np.diag(triangle)) > 1e-9)]
    # Where large rows depend on one another, their rounding errors would swamp the small ones.
    if len(weights) < 100 and scale.max() > 1e6 * scale[scale > 0].min():
        return _orthonormal_to_80_digits(columns[:, independent], scale)
    # QR copes best with uneven rows when the largest come first and the columns are pivoted.
    rows = np.argsort(-scale, kind="stable")
    scaled = (scale[:, None] * columns[:, independent])[rows]
    return scipy.linalg.qr(scaled, mode="economic", pivoting=True)[0][np.argsort(rows)]


def eigenpairs(K, operator, k):
    """All non-zero eigenvalues, ascending, and their vectors as columns. They come from singular
    values, which keeps twice the digits of the small ones."""
    basis = range_basis(K, operator, k)
    if not basis.size:
        return np.zeros(0), basis
    vectors, singular, _ = np.linalg.svd(basis.T @ factor(K, operator, k), full_matrices=False)
    return singular[::-1] ** 2, basis @ vectors[:, ::-1]


def norms(rows):
    return np.linalg.norm(rows, axis=-1)
