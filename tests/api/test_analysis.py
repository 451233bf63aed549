"""The analyses, against dense algebra and closed forms."""

import numpy as np
import pytest

from support import cases
from support import complexes as cx
from support.cases import norms, pick
from support.daemon import Daemon
from truth import reference

CASES = [(shape, round) for round in range(cases.ROUNDS) for shape in cases.SHAPES]


def drawn(hecsd, test, shape, round, weights=cases.WEIGHTS):
    rng = cx.random(1000 * round + 100 * test + 50 + list(cases.SHAPES).index(shape))
    K, name = cases.draw(shape, rng, weights)
    k, scaling = cases.pick_level(K, rng), pick(rng, ["symmetric", "cochain"])
    print(name, K.sizes, k, scaling)
    return rng, K, hecsd.upload(K), {"k": k, "scaling": scaling}


def symmetric(K, options, vectors):
    """An answer's vectors in the symmetric scaling. Removed rows must be 0."""
    k = options["k"]
    vectors = np.reshape(vectors, (-1, K.sizes[k]))
    assert not vectors[:, K.w[k] == 0].any()
    return vectors * cases.root(K, k, options.get("scaling"))


def check_spectrum(K, options, answer, values, basis):
    count = min(options["count"], len(values))
    expected = values[:count] if options["which"] == "smallest" else values[len(values) - count :]
    np.testing.assert_allclose(answer["values"], expected, rtol=1e-6)
    V = symmetric(K, options, answer["vectors"])
    np.testing.assert_allclose(V @ V.T, np.eye(count), atol=1e-10)
    L = K.laplacian(options["operator"], options["k"])
    residuals = norms((L @ V.T - V.T * answer["values"]).T)
    assert (residuals <= (1.01 * answer["stats"]["residual"] + 1e-14) * values[-1:].sum()).all()
    assert answer["stats"]["residual"] <= 1e-8
    assert (norms(V - V @ basis @ basis.T) <= 1e-4).all()


@pytest.mark.parametrize("shape, round", CASES)
def test_spectrum(hecsd, shape, round):
    rng, K, path, options = drawn(hecsd, 0, shape, round)
    options |= {"operator": pick(rng, cases.OPERATORS), "vectors": True}
    values, basis = cases.eigenpairs(K, options["operator"], options["k"])
    for which in ("smallest", "largest"):
        options |= {"which": which, "count": pick(rng, [1, 6, 10, 21, 70])}
        print(options)
        answer = hecsd.call("POST", path + "/spectrum", options).ok()
        check_spectrum(K, options, answer, values, basis)


@pytest.mark.parametrize("shape, round", CASES)
def test_spectrum_with_wild_weights_is_right_or_says_so(hecsd, shape, round):
    rng, K, path, options = drawn(hecsd, 1, shape, round, cases.WILD_WEIGHTS)
    options |= {"operator": pick(rng, cases.OPERATORS), "vectors": True, "count": 6}
    options |= {"which": pick(rng, ["smallest", "smallest", "largest"])}
    reply = hecsd.call("POST", path + "/spectrum", options)
    values, basis = cases.eigenpairs(K, options["operator"], options["k"])
    if reply.status == 200:
        check_spectrum(K, options, reply.json(), values, basis)
    else:
        reply.refused(422, code="not_converged")
        assert values[-1] > 1e10 * values[0], reply.json()["stats"]


@pytest.mark.parametrize("which", ["smallest", "largest"])
@pytest.mark.parametrize("copies, count", [(5, 10), (9, 12), (18, 40)])
def test_copies_of_a_component_repeat_each_value(hecsd, which, copies, count):
    rng = cx.random(60)
    K = cases.union(*[cx.planar(12, 1, rng)] * copies).scrambled(rng)
    options = {"k": 1, "operator": "up", "which": which, "count": count, "vectors": True}
    answer = hecsd.call("POST", hecsd.upload(K) + "/spectrum", options).ok()
    check_spectrum(K, options, answer, *cases.eigenpairs(K, "up", 1))


@pytest.mark.parametrize("spread", [1, 1e3, 1e6])
@pytest.mark.parametrize("closed", [False, True])
def test_the_spectrum_of_a_surface_with_holes(hecsd, spread, closed):
    # The search runs on the triangles, where a closed component adds a zero.
    rng = cx.random(61)
    K = cx.planar(200, 4, rng)
    K = (cases.union(K, cx.torus()) if closed else K).scrambled(rng)
    for k in (1, 2):
        K.w[k][:] = spread ** rng.random(K.sizes[k])
    options = {"k": 1, "operator": "up", "which": "smallest", "count": 12, "vectors": True}
    answer = hecsd.call("POST", hecsd.upload(K) + "/spectrum", options).ok()
    check_spectrum(K, options, answer, *cases.eigenpairs(K, "up", 1))


@pytest.mark.threads
@pytest.mark.parametrize("count", [5, 12, 17])
def test_values_that_the_up_and_down_parts_share(hecsd, count):
    # A square grid on a torus is its own dual, so both searches find every value, several times.
    ring, same = cases.wheel_of_polygons(9).B[1].toarray(), np.eye(9)
    B1 = np.hstack([np.kron(ring, same), np.kron(same, ring)])
    K = cx.Complex.of(B1, np.vstack([-np.kron(same, ring), np.kron(ring, same)]))
    options = {"k": 1, "operator": "hodge", "which": "smallest", "count": count, "vectors": True}
    answer = hecsd.call("POST", hecsd.upload(K) + "/spectrum", options).ok()
    check_spectrum(K, options, answer, *cases.eigenpairs(K, "hodge", 1))


def test_a_crowded_top_of_the_spectrum(hecsd):
    n = 1500  # a path's eigenvalues are 4 sin^2(pi j / 2n)
    path = hecsd.upload({"edges": [[i, i + 1] for i in range(n - 1)]}) + "/spectrum"
    answer = hecsd.call("POST", path, {"k": 0, "which": "largest"}).ok()
    expected = 4 * np.sin(np.pi * np.arange(n - 6, n) / (2 * n)) ** 2
    np.testing.assert_allclose(answer["values"], expected, rtol=1e-10)


@pytest.mark.parametrize("which", ["smallest", "largest"])
def test_a_count_above_the_rank_gives_every_value(hecsd, which):
    # The up-Laplacian of the full 2-skeleton on n vertices is n on its range.
    path = hecsd.upload(cx.closure([range(12)])) + "/spectrum"
    answer = hecsd.call("POST", path, {"operator": "up", "which": which, "count": 5000}).ok()
    np.testing.assert_allclose(answer["values"], [12] * 55)


def test_a_light_triangle_is_not_taken_for_a_hole(hecsd):
    K = cases.union(cx.torus(), cx.closure([range(3)]))
    K.w[2][-1] = 1e-10
    path = hecsd.upload(K)
    values = hecsd.call("POST", path + "/spectrum", {"operator": "up", "count": 3}).ok()["values"]
    np.testing.assert_allclose(values, cases.eigenpairs(K, "up", 1)[0][:3], rtol=1e-6)
    assert values[0] == pytest.approx(3e-10, rel=1e-6)
    vectors = np.array(hecsd.call("GET", path + "/harmonic").ok()["vectors"])
    assert len(vectors) == 2 and abs(vectors[:, -3:]).max() < 1e-7


def test_a_zero_operator(hecsd):
    path, up = hecsd.upload(cx.HOLLOW), {"operator": "up"}
    assert hecsd.call("POST", path + "/spectrum", up).ok()["values"] == []
    assert hecsd.call("POST", path + "/spectrum", {"k": 2}).ok()["values"] == []
    assert hecsd.call("GET", path + "/harmonic", k=2).ok()["vectors"] == []
    answer = hecsd.call("POST", path + "/diffuse", up | {"signal": [1, 2, 3], "times": [1e9]}).ok()
    np.testing.assert_allclose(answer["x"], [[1, 2, 3]], rtol=1e-15)
    assert "is zero" in hecsd.call("GET", path + "/condition").refused()
    assert "no simplices" in hecsd.call("POST", path + "/sparsify", {"samples": 5}).refused()


@pytest.mark.parametrize("shape, round", CASES)
def test_harmonic_basis(hecsd, shape, round):
    weights = cases.WEIGHTS | {"wild_top": cases.WILD_WEIGHTS["wild_top"]}
    _, K, path, options = drawn(hecsd, 2, shape, round, weights)
    k = options["k"]
    basis = cases.range_basis(K, "hodge", k)
    holes = np.count_nonzero(K.w[k]) - basis.shape[1]
    H = symmetric(K, options, hecsd.call("GET", path + "/harmonic", **options).ok()["vectors"])
    np.testing.assert_allclose(H @ H.T, np.eye(holes), atol=1e-10)
    assert (norms(H @ basis) <= 3e-8).all()
    first = hecsd.call("GET", path + "/harmonic", count=2, **options).ok()["vectors"]
    overlaps = symmetric(K, options, first) @ H[:2].T
    np.testing.assert_allclose(abs(overlaps), np.eye(min(holes, 2)), atol=1e-5)


def test_the_harmonic_vectors_of_the_vertices_are_the_components(hecsd):
    path = hecsd.upload({"simplices": [[0, 1], [1, 2], [2, 3], [4]]})
    vectors = hecsd.call("GET", path + "/harmonic", k=0).ok()["vectors"]
    assert sorted(vectors) == [[0, 0, 0, 0, 1], [0.5, 0.5, 0.5, 0.5, 0]]


def test_a_basis_that_cannot_fit_is_refused_with_its_size():
    K = cx.closure([range(45)])  # 13244 two-dimensional holes among 14190 triangles
    with Daemon("--max-memory", "128M") as hecsd:
        path = hecsd.upload(K) + "/harmonic"
        assert str(13244 * 14190 * 8) in hecsd.call("GET", path, k=2).refused(507)
        assert len(hecsd.call("GET", path, k=2, count=2).ok()["vectors"]) == 2


def check_diffusion(K, options, answer, signals, values, basis):
    k = options["k"]
    f = signals * cases.root(K, k, options["scaling"])
    kept = f * (K.w[k] > 0)
    for time, x in zip(options["times"], answer["x"], strict=True):
        expected = kept + (kept @ basis * np.expm1(-time * values)) @ basis.T
        assert (norms(symmetric(K, options, x) - expected) <= options["tol"] * norms(f)).all(), time


@pytest.mark.parametrize("shape, round", CASES)
def test_diffusion_at_every_stiffness(hecsd, shape, round):
    rng, K, path, options = drawn(hecsd, 3, shape, round)
    options |= {"operator": pick(rng, cases.OPERATORS), "tol": pick(rng, [1e-4, 1e-8, 1e-10])}
    values, basis = cases.eigenpairs(K, options["operator"], options["k"])
    stiffness = rng.permutation([0, 1e-3, 1, 1, 50, 3e3, 2e5, 1e7, 1e12, 1e100])
    options["times"] = stiffness / (values[-1] if len(values) else 1)
    signals = rng.normal(size=(pick(rng, [2, 3, 18]), K.sizes[options["k"]]))
    signals *= rng.choice([0, 1, 1, 1e-40, 1e40], (len(signals), 1))
    print(options)
    answer = hecsd.call("POST", path + "/diffuse", options | {"signal": signals}).ok()
    check_diffusion(K, options, answer, signals, values, basis)


@pytest.mark.parametrize("shape, round", CASES)
def test_stiff_diffusion_with_wild_weights_is_right_or_says_so(hecsd, shape, round):
    rng, K, path, options = drawn(hecsd, 4, shape, round, cases.WILD_WEIGHTS)
    options |= {"operator": pick(rng, cases.OPERATORS), "tol": 1e-7}
    options["times"] = [10 ** rng.uniform(0, 8)]
    values, basis = cases.eigenpairs(K, options["operator"], options["k"])
    signals = rng.normal(size=(2, K.sizes[options["k"]]))
    print(options)
    reply = hecsd.call("POST", path + "/diffuse", options | {"signal": signals})
    if reply.status == 200:
        check_diffusion(K, options, reply.json(), signals, values, basis)
    else:
        reply.refused(422, code="not_converged")
        assert values[-1] * options["times"][0] > 1e10, reply.json()["stats"]


def test_the_work_of_diffusion_does_not_grow_with_time(hecsd):
    # The slowest mode of this path takes a time of 4e5, so every one of these times has work to do.
    n, rng = 2000, cx.random(61)
    path = hecsd.upload({"edges": [[i, i + 1] for i in range(n - 1)]}) + "/diffuse"
    mode = rng.integers(1, 4)
    signal = np.cos(np.pi * mode * (np.arange(n) + 0.5) / n)
    for time in (5e4, 5e5, 5e6, 5e20):
        answer = hecsd.call("POST", path, {"k": 0, "signal": 1 + signal, "times": [time]}).ok()
        decay = np.exp(-time * 4 * np.sin(np.pi * mode / (2 * n)) ** 2)
        assert norms(answer["x"][0] - (1 + decay * signal)) <= 1e-8 * norms(1 + signal)
        assert answer["stats"]["iterations"] < 100


def test_time_zero_returns_the_signal_and_a_negative_time_is_refused(hecsd):
    path, signal = hecsd.upload(cx.FILLED) + "/diffuse", [0.1, 0.7, -1e-3]
    assert hecsd.call("POST", path, {"signal": signal, "times": [0]}).ok()["x"] == [signal]
    assert "times" in hecsd.call("POST", path, {"signal": signal, "times": [1, -1]}).refused()


def ratio(matrix, rank):
    singular = np.linalg.svd(matrix, compute_uv=False)
    return (singular[0] / singular[rank - 1]) ** 2


@pytest.mark.parametrize("shape, round", CASES)
def test_condition_numbers(hecsd, shape, round):
    weights = cases.WEIGHTS | {"wild_top": cases.WILD_WEIGHTS["wild_top"]}
    rng, K, path, _ = drawn(hecsd, 5, shape, round, weights)
    k = pick(rng, [k for k in (0, 1, 1, 1, 2) if cases.factor(K, "up", k).any()])
    D, rank = cases.factor(K, "up", k), cases.range_basis(K, "up", k).shape[1]
    rows = D[D.any(axis=1)]
    expected = {"none": ratio(D, rank), "jacobi": ratio(rows / norms(rows)[:, None], rank)}
    subcomplex = hecsd.call("GET", path + "/factor", k=k).ok()
    if len(subcomplex["cofaces"]) == rank:
        top = D[subcomplex["pivots"]]
        expected["hecs"] = ratio(np.linalg.solve(top[:, subcomplex["cofaces"]], top), rank)
    for name in ["none", "jacobi", "hecs", "hecs-compensated", "ichol", "approx-cholesky"][
        : 5 + (k == 0)
    ]:
        reply = hecsd.call("GET", path + "/condition", k=k, preconditioner=name)
        print(k, name, expected.get(name), reply.body[:300])
        if reply.status != 200 and expected.get(name, expected["none"]) > 1e11:
            reply.refused(422, code="not_converged")
        elif name in expected:
            assert reply.ok()["condition"] == pytest.approx(expected[name], rel=0.01), name
        else:
            assert reply.ok()["condition"] >= 1


@pytest.mark.parametrize("weight", [1e-6, 1e-10, 1e-13, 1e-16, 1e-19, 1e-30])
def test_one_tiny_eigenvalue_counts_in_the_condition(hecsd, weight):
    K = cx.closure(cx.grid_triangles(np.arange(49).reshape(7, 7)).tolist())
    K.w[2][31] = weight  # an inner triangle: without it there would be a hole
    reply = hecsd.call("GET", hecsd.upload(K) + "/condition", preconditioner="jacobi")
    B = K.B[2].toarray()
    singular = reference.svd(B, (abs(B) @ K.w[2]) ** -0.5, np.sqrt(K.w[2]))[1]
    assert reply.ok()["condition"] == pytest.approx((max(singular) / min(singular)) ** 2, rel=0.01)


def test_the_condition_of_a_continuous_spectrum(hecsd):
    # On a ring of n vertices, n even, Jacobi leaves the eigenvalues 1 - cos(2 pi j / n).
    n = 3000
    path = hecsd.upload({"edges": [[i, (i + 1) % n] for i in range(n)]}) + "/condition"
    for name in ("none", "jacobi"):
        condition = hecsd.call("GET", path, k=0, preconditioner=name).ok()["condition"]
        assert condition == pytest.approx(2 / (1 - np.cos(2 * np.pi / n)), rel=0.01)


def sampled(hecsd, path, k, **options):
    thin = hecsd.call("POST", path + "/sparsify", options | {"k": k}).path()
    return thin, np.array(hecsd.call("GET", thin + "/simplices", k=k + 1).ok()["weights"])


@pytest.mark.parametrize("k, vertices", [(0, 70), (1, 20), (2, 11)])
def test_a_sparsifier_keeps_the_quadratic_form(hecsd, k, vertices):
    rng = cx.random(62)
    K = cx.closure([range(vertices)], max_dim=k + 1).mild(rng)
    K.w[k + 1] = np.exp(4 * rng.normal(size=K.sizes[k + 1])) * (rng.random(K.sizes[k + 1]) > 0.1)
    values, vectors = cases.eigenpairs(K, "up", k)
    _, weights = sampled(hecsd, hecsd.upload(K), k, samples=60 * len(values), seed=3)
    assert not weights[K.w[k + 1] == 0].any()
    assert np.count_nonzero(weights) < 0.9 * np.count_nonzero(K.w[k + 1])
    K.w[k + 1] = weights
    whitened = vectors / np.sqrt(values)
    ratios = np.linalg.eigvalsh(whitened.T @ K.laplacian("up", k) @ whitened)
    assert ratios[0] > 0.3 and ratios[-1] < 2


def test_many_samples_give_back_the_weights(hecsd):
    K = cx.closure([range(8)]).mild(cx.random(63))
    _, weights = sampled(hecsd, hecsd.upload(K), 1, samples=2_000_000, seed=1)
    np.testing.assert_allclose(weights, K.w[2], rtol=0.06)


def test_a_seed_repeats_its_sparsifier_whatever_is_cached(hecsd):
    rng = cx.random(64)
    path = hecsd.upload(cx.enriched(40, 300, rng).min_rule(rng))
    first, _ = sampled(hecsd, path, 1, samples=900, seed=7)
    hecsd.call("POST", path + "/prepare", {"operator": "up", "method": "direct"}).ok()
    assert sampled(hecsd, path, 1, samples=900, seed=7)[0] == first
    assert sampled(hecsd, path, 1, samples=900, seed=8)[0] != first


def test_the_cofaces_of_a_dropped_simplex_go_with_it(hecsd):
    K = cx.closure([range(9)])
    thin, kept = sampled(hecsd, hecsd.upload(K), 0, samples=40, seed=1)
    triangles = np.array(hecsd.call("GET", thin + "/simplices", k=2).ok()["weights"])
    np.testing.assert_array_equal(triangles > 0, (kept[K.faces()] > 0).all(axis=1))


@pytest.mark.parametrize(
    "verb, route, body",
    [
        ("GET", "harmonic", None),
        ("GET", "condition", None),
        ("POST", "spectrum", {}),
        ("POST", "sparsify", {"samples": 100}),
        ("POST", "diffuse", {"signal": [1] * 300, "times": [10]}),
    ],
)
def test_a_timeout_is_never_a_plain_success(hecsd, verb, route, body):
    path = f"{hecsd.upload(cx.torus(10))}/{route}"
    hecsd.call(verb, path, body, timeout=1e-9).refused(422, code="timed_out")


def test_a_tolerance_below_rounding_is_reported_with_the_best_pairs(hecsd):
    K = cx.planar(60, 2, cx.random(65))
    reply = hecsd.call("POST", hecsd.upload(K) + "/spectrum", {"tol": 1e-18})
    reply.refused(422, code="not_converged")
    np.testing.assert_allclose(reply.json()["values"], cases.eigenpairs(K, "hodge", 1)[0][:6])
