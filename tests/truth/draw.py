"""Small complexes of the kinds that break solvers, and requests on them."""

import itertools

import numpy as np
import scipy.linalg

from support import complexes as cx
from support.cases import OPERATORS, pick
from truth.reference import Reference

PRECONDITIONERS = ["hecs", "hecs-compensated", "jacobi", "ichol", "none"]


def _ring(n):
    return [(i, (i + 1) % n) for i in range(n)]


def _grid(n, closed):
    side = max(3, round((n / 2) ** 0.5))
    vertex = np.arange(side * side).reshape(side, side)
    return cx.grid_triangles(np.pad(vertex, (0, 1), "wrap") if closed else vertex).tolist()


def _spider(n, length):
    ends = range(1, length * max(n // length, 2) + 1)
    return [(0 if (v - 1) % length == 0 else v - 1, v) for v in ends]


def _records(n, largest, rng):
    sizes = [2, *rng.integers(1, largest + 1, max(n // 2, 1))]
    return [rng.choice(n + 2, min(size, n + 2), replace=False).tolist() for size in sizes]


def _bridged_cliques(n):
    size = min(2 + n // 3, 8)
    return [range(size), range(size, 2 * size), (0, size)]


PROJECTIVE_PLANE = ["012", "023", "034", "045", "051", "124", "235", "341", "452", "513"]

# The greatest simplices of a complex with about n vertices, n >= 3.
SHAPES = {
    "path": lambda n, rng: _ring(n)[: rng.choice([1, n - 1], p=[0.1, 0.9])],
    "ring": lambda n, rng: _ring(n),
    "tree": lambda n, rng: [(v, rng.integers(v)) for v in range(1, n)],
    "spider": lambda n, rng: _spider(n, int(rng.integers(1, 5))),
    "wheel": lambda n, rng: [(*edge, n) for edge in _ring(n)],
    "fan": lambda n, rng: [(*edge, n) for edge in _ring(n)[:-1]],
    "book": lambda n, rng: [(0, 1, 2 + page) for page in range(n)],
    "windmill": lambda n, rng: [(0, 2 * i + 1, 2 * i + 2) for i in range(n // 2)],
    "sphere": lambda n, rng: [(*edge, n + pole) for edge in _ring(n) for pole in (0, 1)],
    "strip": lambda n, rng: [range(i, i + 3) for i in range(n)],
    "solid strip": lambda n, rng: [range(i, i + 4) for i in range(n // 2)],
    "disc": lambda n, rng: _grid(n, closed=False),
    "torus": lambda n, rng: _grid(n, closed=True),
    "projective plane": lambda n, rng: [[*map(int, face)] for face in PROJECTIVE_PLANE],
    "simplex": lambda n, rng: [range(min(n, 7))],
    "bridged cliques": lambda n, rng: _bridged_cliques(n),
    "graph": lambda n, rng: [rng.choice(n, 2, replace=False).tolist() for _ in range(2 * n)],
    "hypergraph": lambda n, rng: _records(n, 4, rng),
}


def _boundaries(records, dimension, rng):
    """B_0 .. B_{dimension + 1} of the closure, with the vertices in a random order."""
    name = rng.permutation(1 + max(map(max, records))).tolist()
    records = [sorted(name[v] for v in record) for record in records]
    levels = [
        sorted({face for record in records for face in itertools.combinations(record, k + 1)})
        for k in range(dimension + 1)
    ]
    B = [np.zeros((0, len(levels[0])))]
    for faces, cells in itertools.pairwise([*levels, []]):
        row = {face: i for i, face in enumerate(faces)}
        B.append(np.zeros((len(faces), len(cells))))
        for j, cell in enumerate(cells):
            for i in range(len(cell)):
                B[-1][row[cell[:i] + cell[i + 1 :]], j] = (-1) ** i
    return B


def _weights(size, orders, rng):
    kind = pick(rng, ["unit", "unit", "mild", "spread", "spread", "two sizes", "outlier"])
    if kind == "spread":
        return 10 ** (orders * (rng.random(size) - 0.5))
    if kind == "two sizes":
        return rng.integers(1, 4, size) * 10.0 ** (orders * rng.integers(0, 2, size)) / 3
    weights = rng.uniform(0.5, 2, size) if kind == "mild" else np.ones(size)
    if kind == "outlier" and size:
        weights[rng.integers(size)] = 10.0 ** (orders * pick(rng, [-1, 1]))
    return weights


def complex_(rng):
    """A description and a Reference. One complex in twenty has hundreds of simplices."""
    shape, large = pick(rng, SHAPES), rng.random() < 0.05
    copies = pick(rng, [1, 1, 30] if large else [1, 1, 1, 1, 2, 3, 5])
    n = int(rng.integers(70, 130) if large and copies == 1 else rng.integers(3, 5 + 10 // copies))
    B = _boundaries(SHAPES[shape](n, rng), pick(rng, [2, 2, 3]), rng)
    orders = pick(rng, [1, 3, 6, 9, 12, 12])
    w = [np.tile(_weights(matrix.shape[1], orders, rng), copies) for matrix in B[:-1]]
    B = [scipy.linalg.block_diag(*[matrix] * copies) for matrix in B]
    if rng.random() < 0.3:  # splits a value from its copies
        weights = pick(rng, [weights for weights in w if len(weights)])
        weights[rng.integers(len(weights))] *= 1 + pick(rng, [-1, 1]) * 10 ** rng.uniform(-8, -1)
    if rng.random() < 0.1:  # removes some simplices, and their cofaces
        for k, weights in enumerate(w):
            lost_a_face = abs(B[k]).T @ (w[k - 1] == 0) > 0 if k else False
            weights[(rng.random(len(weights)) < 0.04 * (k + 1)) | lost_a_face] = 0
    return f"{copies} x {shape}, sizes {[len(weights) for weights in w]}", Reference(B, w)


def upload(K):
    def coo(B):
        row, column = B.nonzero()
        return {"shape": B.shape, "row": row, "col": column, "data": B[row, column].astype(int)}

    boundaries = {f"B{k}": coo(K.B[k]) for k in range(1, len(K.w))}
    return boundaries | {f"w{k}": weights for k, weights in enumerate(K.w) if len(weights)}


def _level(K, rng, above=0):
    """A level that has simplices `above` it, or None."""
    levels = [k for k in range(len(K.w)) if K.weights(k + above).any()]
    return pick(rng, levels) if levels else None


def _common(K, rng):
    return {
        "k": _level(K, rng),
        "tol": pick(rng, [1e-4, 1e-6, 1e-8, 1e-8, 1e-8, 1e-11]),
        "scaling": pick(rng, ["symmetric", "symmetric", "cochain"]),
    }


def _vector(K, options, rng):
    """Arbitrary, of small integers, a single entry, or nearly inside or outside the range."""
    k, kind = options["k"], pick(rng, ["any", "any", "integers", "one", "range", "kernel"])
    size = len(K.w[k])
    if kind == "integers":
        return rng.integers(-3, 4, size).astype(float)
    if kind == "one":
        return (np.arange(size) == rng.integers(size)).astype(float)
    vector = rng.normal(size=size)
    if kind == "any":
        return vector
    basis = K.eigenpairs(options.get("operator", "hodge"), k)[1]
    inside, root = basis @ (basis.T @ vector), K.root(k, options["scaling"])
    return (inside if kind == "range" else vector - inside) / np.where(root > 0, root, 1)


def _scale(K, options, rng):
    """One of the operator's eigenvalues, or 1."""
    values = K.eigenpairs(options["operator"], options["k"])[0]
    return float(pick(rng, [1, *values[:1], *values[-1:], *values[len(values) // 2 :][:1]]))


def solve(K, rng):
    options = _common(K, rng) | {"operator": pick(rng, ["hodge", *OPERATORS])}
    if rng.random() < 0.6:
        options["shift"] = _scale(K, options, rng) * pick(rng, [1e-12, 1e-8, 1e-4, 1, 1, 1e4])
    if rng.random() < 0.25:
        options["method"] = pick(rng, ["cg", "cg", "cgls", "direct"])
        if options["method"] != "direct":
            options |= {"preconditioner": pick(rng, PRECONDITIONERS), "max_iterations": 2000}
    return options | {"min_norm": bool(rng.random() < 0.8), "rhs": _vector(K, options, rng)}


def decompose(K, rng):
    options = _common(K, rng)
    return options | {"potentials": bool(rng.random() < 0.7), "flow": _vector(K, options, rng)}


def harmonic(K, rng):
    return _common(K, rng) | {"count": pick(rng, [1, 3, 40])}


def spectrum(K, rng):
    return _common(K, rng) | {
        "operator": pick(rng, OPERATORS),
        "which": pick(rng, ["smallest", "largest"]),
        "count": pick(rng, [1, 2, 3, 6, 6, 11, 20]),
        "vectors": True,
    }


def diffuse(K, rng):
    options = _common(K, rng) | {"operator": pick(rng, OPERATORS)}
    times = [10 ** rng.uniform(-2, 3) / _scale(K, options, rng) for _ in range(rng.integers(1, 3))]
    return options | {"times": times, "signal": _vector(K, options, rng)}


def condition(K, rng):
    return {"k": _level(K, rng, above=1), "preconditioner": pick(rng, ["none", "jacobi", "hecs"])}


def sparsify(K, rng):
    k = _level(K, rng, above=1)
    rank = 0 if k is None else len(K.factor(k + 1).svd[1])
    return {"k": k, "samples": 1000 * rank, "seed": int(rng.integers(1000))}


def filter(K, rng):
    options = _common(K, rng) | {"operator": pick(rng, OPERATORS)}
    scale = _scale(K, options, rng) * pick(rng, [1e-3, 1, 1, 30])
    if rng.random() < 0.5:
        options |= {"power": pick(rng, [-1.5, -0.5, 0.5]), "shift": pick(rng, [0, scale])}
    else:
        options["denominator"] = pick(rng, [[1, 1 / scale], [1, 0, scale**-2]])
    return options | {"signal": _vector(K, options, rng) * (K.w[options["k"]] > 0)}


def resistance(K, rng):
    return {"k": _level(K, rng, above=1), "tol": _common(K, rng)["tol"]}


def interpolate(K, rng):
    options = _common(K, rng) | {"operator": pick(rng, ["hodge", *OPERATORS])}
    if rng.random() < 0.4:
        options["shift"] = _scale(K, options, rng) * pick(rng, [1e-8, 1e-4, 1])
    present = K.w[options["k"]] > 0
    rows = rng.permutation(np.flatnonzero(present))[: 1 + present.sum() // 4]
    rhs = _vector(K, options, rng) * present * pick(rng, [0, 1])
    return options | {"rows": rows, "values": rng.normal(size=len(rows)), "rhs": rhs}
