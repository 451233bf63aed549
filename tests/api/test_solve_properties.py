"""Random requests to `solve` and `decompose` on random complexes, against dense algebra."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

from support import cases
from support import complexes as cx
from support.cases import norms, pick
from support.daemon import NPY, Daemon, multipart, npy

EPSILON = np.finfo(float).eps
PRECONDITIONERS = ["hecs", "hecs-compensated", "jacobi", "ichol", "none", "multilevel"]
BATCHES = [1, 1, 1, 2, 3, 4, 5, 8, 9, 16, 17, 35]
CASES = [(shape, round) for round in range(cases.ROUNDS) for shape in cases.SHAPES]


def stream(test, shape, round):
    return cx.random(1000 * round + 100 * test + list(cases.SHAPES).index(shape))


def draw_options(K, rng):
    k, operator = cases.pick_level(K, rng), pick(rng, cases.OPERATORS)
    options = {"k": k, "operator": operator, "tol": pick(rng, [1e-4, 1e-8, 1e-8])}
    options["method"] = pick(rng, ["auto", "auto", "cg", "cg", "cgls", "direct"])
    if options["method"] != "direct" and rng.random() < 0.5:
        on_a_graph = k == (1 if operator == "down" else 0)
        options["preconditioner"] = pick(rng, PRECONDITIONERS + ["approx-cholesky"] * on_a_graph)
    if rng.random() < 0.4:
        typical = K.laplacian(operator, k).diagonal().mean() or 1
        options["shift"] = typical * pick(rng, [1e-5, 1e-2, 1, 1e4])
    options["min_norm"] = bool(rng.random() < 0.7)
    options["scaling"] = pick(rng, ["symmetric", "symmetric", "cochain"])
    return options


def draw_vectors(basis, rng):
    """A batch that mixes arbitrary, consistent, unsolvable, sparse and zero vectors of any size."""
    rows = rng.normal(size=(pick(rng, BATCHES), len(basis)))
    all_consistent = rng.random() < 0.25
    for row in rows:
        kind = "range" if all_consistent else pick(rng, ["any"] * 4 + ["range", "kernel", "one", 0])
        inside = basis @ (basis.T @ row)
        unit = np.arange(len(row)) == rng.integers(len(row))
        row[:] = {"any": row, "range": inside, "kernel": row - inside, "one": unit, 0: 0}[kind]
        row *= pick(rng, [1, 1, 1e-30, 1e30])
    return rows


def unscaled(vectors, root):
    return np.divide(vectors, root, out=np.zeros_like(vectors), where=root > 0)


def check_solutions(K, options, basis, rhs, answer, must_converge):
    """The contract: converged means solved, and the figures in `stats` are true either way."""
    k, tol, shift = options["k"], options["tol"], options.get("shift", 0)
    root = cases.root(K, k, options["scaling"])
    f, x = rhs * root, np.array(answer["x"]) * root
    assert np.isfinite(x).all()
    F = cases.factor(K, options["operator"], k)
    wanted = f if shift else f @ basis @ basis.T
    size = np.where(norms(f) > 0, norms(f), 1)
    residual = norms(wanted - x @ F @ F.T - shift * x) / size
    rounding = 1e-12 + 2 * EPSILON * norms(abs(x) @ abs(F) @ abs(F.T)) / size
    for i, stats in enumerate(answer["stats"]):
        assert stats["converged"] or not must_converge, (i, stats)
        if not stats["converged"]:
            continue
        assert stats["residual"] <= tol and residual[i] <= 1.01 * tol + rounding[i], (i, stats)
        assert stats["residual"] == pytest.approx(residual[i], abs=tol + rounding[i]), i
        unsolvable = norms(f[i] - wanted[i]) / size[i]
        assert stats["unsolvable"] == pytest.approx(unsolvable, abs=2 * tol), i
        if options["min_norm"] and not shift:
            assert norms(x[i] - basis @ (basis.T @ x[i])) <= 100 * tol * norms(x[i]), (i, stats)
    if not shift or options["scaling"] == "cochain":
        assert not np.array(answer["x"])[:, K.w[k] == 0].any()


def try_solves(hecsd, shape, rng, requests, weights=cases.WEIGHTS):
    K, name = cases.draw(shape, rng, weights)
    path = hecsd.upload(K)
    for _ in range(requests):
        options = draw_options(K, rng)
        if name in cases.WILD_WEIGHTS and options["method"] == "cgls":
            options["max_iterations"] = 5000  # it would creep on for very many more
        basis = cases.range_basis(K, options["operator"], options["k"])
        root = cases.root(K, options["k"], options["scaling"])
        body = {"rhs": unscaled(draw_vectors(basis, rng), root)}
        if rng.random() < 0.25:
            typical = K.laplacian(options["operator"], options["k"]).diagonal().mean() or 1
            size = abs(body["rhs"]).max(axis=1, keepdims=True) / (typical + options.get("shift", 0))
            body["x0"] = rng.normal(size=body["rhs"].shape) * size
        prepare = rng.random() < 0.15
        print(name, K.sizes, options, body["rhs"].shape, list(body), "prepared" * prepare)
        if prepare:
            hecsd.call("POST", path + "/prepare", options).ok()
        answer = hecsd.call("POST", path + "/solve", body | options, best_effort=True).ok()
        # CGLS squares the condition number, which only the milder weights leave room for.
        squared = options["method"] == "cgls" and name in ("spread", "wide_top")
        check_solutions(
            K, options, basis, body["rhs"], answer, name in cases.WEIGHTS and not squared
        )


@pytest.mark.parametrize("shape, round", CASES)
def test_any_request_is_solved(hecsd, shape, round):
    try_solves(hecsd, shape, stream(0, shape, round), 8)


@pytest.mark.parametrize("shape, round", CASES)
def test_wild_weights_never_pass_a_wrong_answer(hecsd, shape, round):
    try_solves(hecsd, shape, stream(1, shape, round), 2, cases.WILD_WEIGHTS)


def check_parts(K, options, flows, answer, must_converge):
    k, tol, scaling = options["k"], options["tol"], options["scaling"]
    root = cases.root(K, k, scaling)
    f = flows * root * (K.w[k] > 0)
    bases = {"gradient": "down", "curl": "up"}
    bases = {name: cases.range_basis(K, operator, k) for name, operator in bases.items()}
    parts = {name: f @ basis @ basis.T for name, basis in bases.items()}
    parts["harmonic"] = f - parts["gradient"] - parts["curl"]
    converged = np.array([stats["converged"] for stats in answer["stats"]])
    assert converged.all() or not must_converge, answer["stats"]
    size = norms(flows * root)
    for name, expected in parts.items():
        assert not np.array(answer[name])[:, K.w[k] == 0].any()
        # The tolerance is aimed for, through an estimate of the error.
        assert (norms(answer[name] * root - expected) <= 3 * tol * size)[converged].all(), name
        shares = np.array([each[name] for each in answer["shares"]])
        error = abs(shares * norms(f) ** 2 - norms(expected) ** 2)
        assert (error <= 10 * tol * size**2)[converged].all(), name
    if not options["potentials"]:
        return
    sides = [("potential", "gradient", k - 1, "up"), ("copotential", "curl", k + 1, "down")]
    for name, part, level, operator in sides:
        if not 0 <= level < len(K.w) or not K.sizes[level]:
            assert np.size(answer[name]) == 0
            continue
        found = np.array(answer[name]) * cases.root(K, level, scaling)
        F, basis = cases.factor(K, operator, level), cases.range_basis(K, operator, level)
        assert (norms(found @ F - parts[part]) <= 3 * tol * size)[converged].all(), name
        stray = norms(found - found @ basis @ basis.T)
        assert (stray <= 100 * tol * norms(found))[converged].all(), name


def try_decompositions(hecsd, shape, rng, requests, weights=cases.WEIGHTS):
    K, name = cases.draw(shape, rng, weights)
    path = hecsd.upload(K)
    for _ in range(requests):
        k = cases.pick_level(K, rng)
        options = {"k": k, "tol": pick(rng, [1e-4, 1e-8]), "potentials": bool(rng.random() < 0.5)}
        options["scaling"] = pick(rng, ["symmetric", "cochain"])
        flows = draw_vectors(cases.range_basis(K, pick(rng, cases.OPERATORS), k), rng)
        flows = unscaled(flows, cases.root(K, k, options["scaling"]))
        print(name, K.sizes, options, flows.shape)
        body = {"flow": flows} | options
        answer = hecsd.call("POST", path + "/decompose", body, best_effort=True).ok()
        check_parts(K, options, flows, answer, name in cases.WEIGHTS)


@pytest.mark.parametrize("shape, round", CASES)
def test_any_flow_is_decomposed(hecsd, shape, round):
    rng = stream(2, shape, round)
    try_decompositions(hecsd, shape, rng, 3)
    try_decompositions(hecsd, shape, rng, 1, cases.WILD_WEIGHTS)


def decomposed(hecsd, K, k, rng, potentials):
    options = {"k": k, "tol": 1e-8, "potentials": potentials, "scaling": "symmetric"}
    flows, path = rng.normal(size=(4, K.sizes[k])), hecsd.upload(K) + "/decompose"
    answer = hecsd.call("POST", path, {"flow": flows} | options, best_effort=True).ok()
    check_parts(K, options, flows, answer, must_converge=False)


@pytest.mark.parametrize("sigma", [6, 9, 12, 16, 20, 25])
def test_a_gradient_lost_to_cancellation_is_not_passed(hecsd, sigma):
    """On the triangles of a planar complex every flow is a gradient, of an enormous potential."""
    rng = cx.random(600 + sigma)
    K = cx.planar(90, 5, rng)
    K.w[2] = np.exp(sigma * rng.normal(size=K.sizes[2]))
    decomposed(hecsd, K, 2, rng, potentials=False)


@pytest.mark.parametrize("round", range(3 * cases.ROUNDS))
def test_a_short_potential_is_cleared_of_the_kernel(hecsd, round):
    """Light faces make the least-norm potential far shorter than the first one found."""
    rng = cx.random(700 + round)
    K = cases.hypergraph(100, 25, 4, rng)
    K.w[2] = rng.choice([1, 1e-8], K.sizes[2])
    decomposed(hecsd, K, 3, rng, potentials=True)


TINY = {
    "torus": lambda rng: cx.torus(4),
    "squares": lambda rng: cases.squares(4, 2, rng),
    "solid": lambda rng: cx.tetrahedral(10, rng, solid=True),
}


@pytest.mark.parametrize("shape, level", [("torus", 1), ("squares", 1), ("solid", 2)])
def test_light_simplices_do_not_hide_an_error(hecsd, shape, level):
    """Rounding among the heavy simplices, or a factor's added diagonal, swamps the light ones."""
    rng = cx.random(800)
    for light in np.logspace(-26, -36, 20):
        K = TINY[shape](rng)
        K.w[level] = rng.choice([1, light], K.sizes[level])
        decomposed(hecsd, K, level, rng, potentials=False)


@pytest.mark.parametrize("edges", [3, 30, 600])
def test_a_ring_of_two_sided_cells_is_solved_directly(hecsd, edges):
    """Its up-Laplacian is a graph's, whose kernel must be fixed once and not twice."""
    rng = cx.random(850)
    lenses = np.roll(np.eye(edges), 1, axis=0) - np.eye(edges)
    K = cx.Complex.of(np.array([[-1.0] * edges, [1.0] * edges]), lenses).mild(rng)
    options = {"k": 1, "operator": "up", "method": "direct", "tol": 1e-8}
    options |= {"min_norm": True, "scaling": "symmetric"}
    rhs = rng.normal(size=(2, edges))
    answer = hecsd.call("POST", hecsd.upload(K) + "/solve", options | {"rhs": rhs}).ok()
    check_solutions(K, options, cases.range_basis(K, "up", 1), rhs, answer, True)


@pytest.mark.heavy
def test_two_solid_meshes_are_dissected_at_once(hecsd):
    """METIS is not reentrant."""

    def solve(seed):
        rng = cx.random(860 + seed)
        K = cx.tetrahedral(9000, rng).mild(rng)
        path = hecsd.call("POST", "/v1/complexes", *multipart(K.parts())).path()
        L = K.laplacian("up") + sp.identity(K.sizes[1])
        x = rng.normal(size=K.sizes[1])
        start.wait(60)
        ask = {"operator": "up", "method": "direct", "shift": 1}
        found = hecsd.call("POST", path + "/solve", npy(L @ x), NPY, **ask).array()
        assert norms(found - x) <= 1e-6 * norms(x)
        return {factor["kind"] for factor in hecsd.call("GET", path).ok()["factors"]}

    start = threading.Barrier(2)
    with ThreadPoolExecutor(2) as pool:
        assert all("dissection" in kinds for kinds in pool.map(solve, range(2)))


@pytest.mark.heavy
@pytest.mark.parametrize("seed", [1, 3, 9])
def test_an_early_plateau_does_not_start_a_factorisation(hecsd, seed):
    """With these seeds the residual stands still near step 20, and has converged by step 100."""
    rng = np.random.default_rng([seed, 50])
    K = cx.tetrahedral(15000, rng).log_normal(rng)
    path = hecsd.call("POST", "/v1/complexes", *multipart(K.parts())).path()
    L = K.laplacian("up")
    f = L @ np.random.default_rng(0).normal(size=K.sizes[1])
    ask = {"operator": "up", "min_norm": False, "tol": 1e-8}
    x = hecsd.call("POST", path + "/solve", npy(f), NPY, **ask).array()
    assert norms(f - L @ x) <= 1.01e-8 * norms(f)
    assert "ordering" not in {factor["kind"] for factor in hecsd.call("GET", path).ok()["factors"]}


@pytest.mark.parametrize("simd", ["portable", "avx2"])
@pytest.mark.parametrize("round", range(cases.ROUNDS))
def test_every_instruction_set_solves(simd, round):
    with Daemon(env={"HECS_SIMD": simd}) as hecsd:
        for shape in ("critical", "solid", "squares"):
            rng = stream(3 + (simd == "avx2"), shape, round)
            try_solves(hecsd, shape, rng, 5)
            try_decompositions(hecsd, shape, rng, 1)


LARGE = {
    "planar": lambda rng: cx.planar(6000, 5, rng).min_rule(rng),
    "sparse": lambda rng: cx.enriched(500, 5000, rng).min_rule(rng),
    "critical": lambda rng: cx.enriched(500, 8500, rng).min_rule(rng),
    "dense": lambda rng: cx.enriched(300, 9000, rng).min_rule(rng),
    "solid": lambda rng: cx.tetrahedral(1200, rng, solid=True).mild(rng),
    "rips": lambda rng: cases.remove_some(cx.rips(2500, 10, rng).mild(rng), rng),
}


@pytest.mark.heavy
@pytest.mark.parametrize("round", range(cases.ROUNDS))
@pytest.mark.parametrize("shape", LARGE)
def test_large_complexes_give_back_a_known_solution(hecsd, shape, round):
    """Too large for dense algebra, so the right-hand side is made from its solution and a part that
    the operator cannot reach. Repeats let the automatic choice move on to costlier factors."""
    rng = cx.random(1000 * round + 500 + list(LARGE).index(shape))
    K = LARGE[shape](rng).scrambled(rng)
    path = hecsd.call("POST", "/v1/complexes", *multipart(K.parts())).path()
    for _ in range(6):
        k, operator = pick(rng, [0, 1, 1, 1, 2]), pick(rng, cases.OPERATORS)
        L, shape_of_batch = K.laplacian(operator, k), (K.sizes[k], pick(rng, [1, 3, 20]))
        x = L @ rng.normal(size=shape_of_batch)
        other = {"up": "down", "down": "up"}.get(operator)
        rhs = L @ x + (K.laplacian(other, k) @ rng.normal(size=shape_of_batch) if other else 0)
        print(K.sizes, k, operator, shape_of_batch)
        reply = hecsd.call("POST", path + "/solve", npy(rhs.T), NPY, k=k, operator=operator)
        found = np.atleast_2d(reply.array())
        assert (norms((L @ (found.T - x)).T) <= 1.01e-8 * norms(rhs.T)).all()
        assert (norms(found - x.T) <= 1e-2 * norms(x.T)).all()
