"""For each route: what is wrong with an answer, and the answer of dense algebra in double.

A judge yields (what, error, limit). A 200 is wrong if an error passes its limit. A 422 is needless
if the answer of the route's peer, an LU or a dense eigensolver, is within a third of every limit.
"""

import numpy as np
import scipy.linalg

from truth.reference import EPSILON, exact, exactly_inside, norm, orthogonal_basis, svd

NOISE = 1e-13  # of the reference's projectors
LEAST_VALUE_TOL = 1e-9


def _inside(basis, vector):
    return basis @ (basis.T @ vector)


def _out(vectors, root):
    return vectors / np.where(root > 0, root, np.inf)


def _lu(A, b):
    """A^-1 b, after scaling A's diagonal to 1."""
    scale = 1 / np.sqrt(A.diagonal())
    return scale * np.linalg.solve(scale[:, None] * A * scale, scale * b)


def _lu_in_range(A, basis, b):
    """A^+ b. The LU is given the true range, and works on as many independent rows."""
    rows = scipy.linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]
    x = np.zeros_like(b)
    x[rows] = _lu(A[np.ix_(rows, rows)], _inside(basis, b)[rows])
    return x if len(rows) == len(b) else _inside(basis, x)


def solve(K, options, answer):
    k, tol, x = options["k"], options["tol"], np.array(answer["x"], float)
    root = K.root(k, options["scaling"])
    f, basis = options["rhs"] * root, K.eigenpairs(options["operator"], k)[1]
    image = K.apply(options, x, tol * norm(f) / 100)
    wanted = f if "shift" in options else _inside(basis, f)
    yield "residual", norm(wanted - image), (1.02 * tol + NOISE) * norm(f)
    if options["min_norm"] and "shift" not in options:
        yield "kernel part", norm(x * root - _inside(basis, x * root)), 100 * tol * norm(x * root)


def solve_peer(K, options):
    if "method" in options:  # a named method promises no more than its own steps
        return None
    k, operator = options["k"], options["operator"]
    root, L = K.root(k, options["scaling"]), K.laplacian(operator, k)
    if "shift" in options:
        x = _lu(L + options["shift"] * np.eye(len(L)), options["rhs"] * root)
    else:
        x = _lu_in_range(L, K.eigenpairs(operator, k)[1], options["rhs"] * root)
    return {"x": _out(x, root)}


def _potentials(K, k):
    """Each part's name, its potential's name and level, and the matrix between the two."""
    yield "gradient", "potential", k - 1, K.factor(k, True)
    yield "curl", "copotential", k + 1, K.factor(k + 1)


def decompose(K, options, answer):
    k, tol, scaling = options["k"], options["tol"], options["scaling"]
    root = K.root(k, scaling)
    rest = f = options["flow"] * root * (K.w[k] > 0)
    size = norm(options["flow"] * root)
    for name, potential, level, F in _potentials(K, k):
        U, singular, V = F.svd
        part = _inside(U, f)
        rest = rest - part
        yield name, norm(answer[name] * root - part), (tol + NOISE) * size
        if options["potentials"] and len(singular):
            x = np.array(answer[potential], float)
            image, y = K.times(F, level, scaling, x), x * K.root(level, scaling)
            yield f"{potential}'s image", norm(image - part), (2 * tol + NOISE) * size
            negligible = 1e-6 * size / singular.max()
            excess = norm(y - _inside(V, y))
            yield f"{potential}'s kernel part", excess, tol * (100 * norm(y) + negligible)
    yield "harmonic", norm(answer["harmonic"] * root - rest), (tol + NOISE) * size


def decompose_peer(K, options):
    k, scaling = options["k"], options["scaling"]
    root, answer = K.root(k, scaling), {}
    rest = f = options["flow"] * root * (K.w[k] > 0)
    for name, potential, level, F in _potentials(K, k):
        D, V = F.dense, F.svd[2]
        y = _lu_in_range(D.T @ D, V, D.T @ f) if V.size else np.zeros(len(V))
        answer |= {name: _out(D @ y, root), potential: _out(y, K.root(level, scaling))}
        rest = rest - D @ y
    return answer | {"harmonic": _out(rest, root)}


def _vectors(K, options, answer, values):
    """Judges eigenvectors with these values, and returns them as columns."""
    k, operator = options["k"], options.get("operator", "hodge")
    V = (np.reshape(answer["vectors"], (-1, len(K.w[k]))) * K.root(k, options["scaling"])).T
    image = sum(F.dense @ (F.dense.T @ V) for F in K.factors(operator, k))
    residual = np.linalg.norm(image - V * values, axis=0).max(initial=0)
    yield "residual", residual, (options["tol"] + NOISE) * K.eigenpairs(operator, k)[0][-1:].sum()
    yield "orthogonality", abs(V.T @ V - np.eye(V.shape[1])).max(initial=0), 1e-10
    return V


def harmonic(K, options, answer):
    basis = K.eigenpairs("hodge", options["k"])[1]
    count = min(options["count"], np.count_nonzero(K.w[options["k"]]) - basis.shape[1])
    yield "count", abs(len(answer["vectors"]) - count), 0
    V = yield from _vectors(K, options, answer, 0)
    yield "part in the range", np.linalg.norm(basis.T @ V, axis=0).max(initial=0), options["tol"]


def _dense_eigenpairs(K, options, operator):
    """LAPACK's values and vectors on the rows that are not removed, and the kernel's size."""
    k = options["k"]
    kept = K.w[k] > 0
    values, vectors = np.linalg.eigh(K.laplacian(operator, k)[np.ix_(kept, kept)])
    return (
        values,
        np.eye(len(kept))[:, kept] @ vectors,
        len(values) - len(K.eigenpairs(operator, k)[0]),
    )


def harmonic_peer(K, options):
    _, V, nullity = _dense_eigenpairs(K, options, "hodge")
    root = K.root(options["k"], options["scaling"])
    return {"vectors": _out(V.T[: min(nullity, options["count"])], root)}


def _end(options, items):
    count = options["count"]
    return items[:count] if options["which"] == "smallest" else items[-count:]


def spectrum(K, options, answer):
    right = _end(options, K.eigenpairs(options["operator"], options["k"])[0])
    yield "count", abs(len(answer["values"]) - len(right)), 0
    if len(answer["values"]) == len(right):
        error = abs(answer["values"] / right - 1).max(initial=0)
        yield "relative error of a value", error, max(options["tol"], LEAST_VALUE_TOL)
        yield from _vectors(K, options, answer, np.array(answer["values"]))


def spectrum_peer(K, options):
    values, V, nullity = _dense_eigenpairs(K, options, options["operator"])
    vectors = _out(_end(options, V.T[nullity:]), K.root(options["k"], options["scaling"]))
    return {"values": _end(options, values[nullity:]), "vectors": vectors}


def _diffused(K, options, values, basis):
    k = options["k"]
    f = options["signal"] * K.root(k, options["scaling"]) * (K.w[k] > 0)
    return np.array([f + basis @ (np.expm1(-t * values) * (f @ basis)) for t in options["times"]])


def diffuse(K, options, answer):
    root = K.root(options["k"], options["scaling"])
    right = _diffused(K, options, *K.eigenpairs(options["operator"], options["k"]))
    error = np.linalg.norm(answer["x"] * root - right, axis=1).max()
    yield "error", error, (options["tol"] + NOISE) * norm(options["signal"] * root)


def diffuse_peer(K, options):
    values, V, nullity = _dense_eigenpairs(K, options, options["operator"])
    x = _diffused(K, options, abs(values[nullity:]), V[:, nullity:])
    return {"x": _out(x, K.root(options["k"], options["scaling"]))}


def betti(K, options, answer):
    yield "difference", abs(np.subtract(answer["betti"], K.betti())).max(), 0


def _preconditioned(K, options):
    """B, left and right, with M^-1 up similar to the Gram matrix of diag(left) B diag(right). For
    HeCS the pivots' rows are solved with the subcomplex's columns, unless it has lost rank."""
    k, name = options["k"], options["preconditioner"]
    B, right = K.B[k + 1], np.sqrt(K.w[k + 1])
    if name != "hecs":
        squares = K.w[k] if name == "none" else abs(B) @ K.w[k + 1]
        return B, _out(1, np.sqrt(squares)), right
    pivots, cofaces = options["factor"]["pivots"], options["factor"]["cofaces"]
    if len(cofaces) < len(K.factor(k + 1).svd[1]):
        return None
    return np.linalg.solve(B[pivots][:, cofaces], B[pivots]).round(), 1 / right[cofaces], right


def condition(K, options, answer):
    if matrix := _preconditioned(K, options):
        singular = svd(*matrix)[1]
        error = abs(answer["condition"] * (singular.min() / singular.max()) ** 2 - 1)
        yield "relative error", error, 0.01


def condition_peer(K, options):
    if not (matrix := _preconditioned(K, options)):
        return None
    B, left, right = matrix
    F = left[:, None] * B * right
    values = np.linalg.eigvalsh(F @ F.T)[-len(K.factor(options["k"] + 1).svd[1]) :]
    return {"condition": values[-1] / max(values[0], EPSILON * values[-1])}


def sparsify(K, options, answer):
    """With 1000 samples for each rank, Chernoff's bound leaves no chance of a miss by a half."""
    V, old = K.factor(options["k"] + 1).svd[2], K.w[options["k"] + 1]
    ratios = np.linalg.eigvalsh(V.T * _out(np.array(answer["weights"]), old) @ V)
    yield "change of the quadratic form", abs(ratios - 1).max(), 0.5


def sparsify_peer(K, options):
    """Any sample will do where an LU solves for a resistance."""
    F = K.factor(options["k"] + 1).dense
    rhs = F @ np.random.default_rng(0).choice([-1.0, 1.0], F.shape[1])
    system = {"k": options["k"], "operator": "up", "scaling": "symmetric", "rhs": rhs}
    system |= {"tol": 1e-8, "min_norm": False}
    checks = solve(K, system, solve_peer(K, system))
    solved = all(error <= limit / 3 for _, error, limit in checks)
    return {"weights": K.w[options["k"] + 1]} if solved else None


def _gains(options, values):
    if "denominator" in options:
        return 1 / np.polynomial.polynomial.polyval(values, options["denominator"])
    shifted = values + options["shift"]
    return (shifted > 0) * np.where(shifted > 0, shifted, 1.0) ** options["power"]


def _filtered(K, options, values, basis):
    """g(L) signal, and the greatest gain."""
    k = options["k"]
    f, gains = options["signal"] * K.root(k, options["scaling"]), _gains(options, values)
    at_zero = _gains(options, np.zeros(1))[0] * (len(values) < np.count_nonzero(K.w[k]))
    x = basis @ (gains * (f @ basis)) + at_zero * (f - _inside(basis, f))
    return x, abs(gains).max(initial=at_zero)


def filter(K, options, answer):
    root = K.root(options["k"], options["scaling"])
    right, gain = _filtered(K, options, *K.eigenpairs(options["operator"], options["k"]))
    limit = (options["tol"] + 10 * NOISE) * gain * norm(options["signal"] * root)
    yield "error", norm(answer["x"] * root - right), limit


def filter_peer(K, options):
    values, V, nullity = _dense_eigenpairs(K, options, options["operator"])
    x = _filtered(K, options, abs(values[nullity:]), V[:, nullity:])[0]
    return {"x": _out(x, K.root(options["k"], options["scaling"]))}


def resistance(K, options, answer):
    """A simplex's weight times its resistance is its entry of the projector onto im D^T."""
    weights = K.w[options["k"] + 1]
    basis = np.array(orthogonal_basis(K.factor(options["k"] + 1).exact_matrix()))
    right = (basis * basis).sum(axis=0).astype(float)[weights > 0] / weights[weights > 0]
    found = np.array(answer["resistance"], float)[weights > 0]
    yield "relative error", abs(found / right - 1).max(), options["tol"] + NOISE


def resistance_peer(K, options):
    k = options["k"]
    B = K.B[k + 1] * (K.w[k] > 0)[:, None] * (K.w[k + 1] > 0)
    B = B[scipy.linalg.qr(B.T, mode="r", pivoting=True)[1][: np.linalg.matrix_rank(B)]]
    return {"resistance": np.array([b @ _lu(B * K.w[k + 1] @ B.T, b) for b in B.T])}


def _free_system(K, options):
    """The free rows U; F_U, where L = F F^T; and rhs_U - L_UF x_F. The last two are exact."""
    k, rows = options["k"], options["rows"]
    root = K.exact_root(k) if options["scaling"] == "cochain" else exact(np.ones(len(K.w[k])))
    free = np.setdiff1d(np.flatnonzero(K.w[k] > 0), rows)
    F = np.hstack([factor.exact_matrix() for factor in K.factors(options["operator"], k)])
    known = F[free] @ ((exact(options["values"]) * root[rows]) @ F[rows]) if F.size else 0
    return free, root[free], F[free], (exact(options["rhs"]) * root)[free] - known


def interpolate(K, options, answer):
    x, tol = np.array(answer["x"], float), options["tol"]
    yield "change of a known value", abs(x[options["rows"]] - options["values"]).max(), 0
    free, root, F, b = _free_system(K, options)
    y, wanted = exact(x[free]) * root, b
    image = exact(options.get("shift", 0)) * y + (F @ (y @ F) if F.size else 0)
    if "shift" not in options:
        basis = orthogonal_basis(F.T)
        wanted = exactly_inside(basis, b)
        yield "kernel part", norm(y - exactly_inside(basis, y)), 100 * tol * norm(y)
    yield "residual", norm(wanted - image), (1.02 * tol + NOISE) * norm(b)


def interpolate_peer(K, options):
    free, root, F, b = _free_system(K, options)
    dense, x = F.astype(float), np.zeros(len(options["rhs"]))
    A = dense @ dense.T + options.get("shift", 0) * np.eye(len(free))
    basis = np.eye(len(free)) if "shift" in options else np.array(orthogonal_basis(F.T), float).T
    if basis.size:
        x[free] = _lu_in_range(A, basis, b.astype(float)) / root.astype(float)
    x[options["rows"]] = options["values"]
    return {"x": x}
