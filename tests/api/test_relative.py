"""Every route against dense algebra, on complexes with fixed rows, polygons or loops."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import test_cycles
import test_filter
import test_interpolate
import test_resistance

from support import complexes as cx
from support import dense, geometry
from support.daemon import NDJSON, to_json

OPERATORS = ["hodge", "up", "down"]
PRECONDITIONERS = ["hecs", "hecs-compensated", "jacobi", "ichol", "multilevel", "none"]
WAYS = [
    {},
    {"method": "direct"},
    {"method": "cgls"},
    *({"preconditioner": p} for p in PRECONDITIONERS),
]


def relative(K, chosen):
    """K without the rows in `chosen`, by level, and their faces, which `K.fixed` then flags."""
    K.fixed = [np.isin(np.arange(size), chosen.get(k, [])) for k, size in enumerate(K.sizes)]
    for k in range(len(K.w) - 1, 0, -1):
        K.fixed[k - 1] |= abs(K.B[k]) @ K.fixed[k] > 0
    for k, fixed in enumerate(K.fixed):
        K.w[k] = K.w[k] * ~fixed
        K.B[k + 1] = (sp.diags(1.0 * ~fixed) @ K.B[k + 1]).tocsc()
    return K


def rim(K):
    top = max(k for k, size in enumerate(K.sizes) if size)
    return {top - 1: np.flatnonzero(abs(K.B[top]) @ (K.w[top] > 0) == 1)}


def with_boundary(hecsd, K):
    return hecsd.upload(K.json() | {"fixed": "boundary"}), relative(K, rim(K))


def with_rows(hecsd, K, chosen):
    path = hecsd.upload(K)
    listed = {k: hecsd.call("GET", path + "/simplices", k=k).ok()["simplices"] for k in chosen}
    fixed = [listed[k][row] for k, rows in chosen.items() for row in rows]
    return hecsd.call("POST", path + "/reweight", {"fixed": fixed}).path(), relative(K, chosen)


def quilt(hecsd, rng, **fields):
    """Squares, one of them missing and two merged into a hexagon, and two triangles."""
    corner = [4 * i + j for i in range(4) for j in range(3)]
    cells = [[v, v + 1, v + 5, v + 4][:: rng.choice([-1, 1])] for v in corner[2:] if v != 9]
    cells += [[0, 1, 2, 6, 5, 4], [16, 17, 20], [17, 20, 21]]
    K = geometry.stored(hecsd, hecsd.upload({"cells": cells})).mild(rng)
    path = hecsd.upload({"cells": cells} | {f"w{k}": w for k, w in enumerate(K.w)} | fields)
    return path, relative(K, rim(K) if fields else {})


def spike(hecsd, **fields):
    path = hecsd.upload(geometry.SPIKE | {"weights": "delaunay"})
    K = relative(geometry.stored(hecsd, path), {0: fields.get("fixed", [])})
    return hecsd.call("POST", path + "/reweight", fields).path(), K


def punctured(K):
    K.w[2][[3, 17]] = 0
    return K


CASES = {
    "disc": lambda d, rng: with_boundary(d, cx.planar(50, 0, rng).mild(rng).scrambled(rng)),
    "holes": lambda d, rng: with_boundary(d, punctured(cx.torus(6))),
    "solid": lambda d, rng: with_boundary(d, cx.tetrahedral(25, rng, solid=True).mild(rng)),
    "tree": lambda d, rng: with_boundary(
        d, cx.closure([[v // 3, v] for v in range(1, 14)] + [[20, 21]])
    ),
    "klein": lambda d, rng: with_rows(d, cx.klein_bottle().mild(rng), {0: [3]}),
    "dense": lambda d, rng: with_rows(
        d, cx.enriched(20, 50, rng).mild(rng), {0: [9, 11], 1: range(0, 90, 25), 2: [5]}
    ),
    "apart": lambda d, rng: with_rows(
        d, cx.closure([[0, 1, 2, 3], [4, 5, 6], [7, 8], [9]]), {1: [6, 7, 8]}
    ),
    "all": lambda d, rng: with_rows(d, cx.closure([[0, 1, 2]]), {2: [0]}),
    "polygons": quilt,
    "fixed polygons": lambda d, rng: quilt(d, rng, fixed="boundary"),
    "loops": lambda d, rng: spike(d),
    "fixed loops": lambda d, rng: spike(d, fixed=[3]),
}


@pytest.fixture(scope="module", params=CASES)
def case(hecsd, request):
    """`ask(route, **fields)`, and the complex that it should answer for."""
    path, K = CASES[request.param](hecsd, cx.random(20))

    def ask(route, verb="POST", **fields):
        body, query = (fields, {}) if verb == "POST" else (None, fields)
        return hecsd.call(verb, f"{path}/{route}", body, **query).ok()

    ask.path = path
    return ask, K


def levels(K):
    return [k for k, size in enumerate(K.sizes) if size]


def test_inspection(hecsd, case):
    ask, K = case
    assert ask("betti", "GET")["betti"] == dense.betti(K)
    shown = geometry.stored(hecsd, ask.path)
    for k in levels(K):
        assert (shown.B[k] != K.B[k]).nnz == 0 and (shown.w[k] * ~K.fixed[k] == K.w[k]).all()
        assert ask("simplices", "GET", k=k).get("fixed", []) == np.flatnonzero(K.fixed[k]).tolist()
        factor = ask("factor", "GET", k=k)
        square = K.B[k + 1].toarray()[np.ix_(factor["pivots"], factor["cofaces"])]
        assert np.diag(square).all() and not np.triu(square, 1).any()


@pytest.mark.parametrize("shift", [0, 0.3])
def test_solve(case, shift):
    ask, K = case
    rng = cx.random(21)
    for k, operator in ((k, operator) for k in levels(K) for operator in OPERATORS):
        A = K.laplacian(operator, k) + shift * sp.diags(1.0 * ~K.fixed[k])
        inverse, rhs = dense.pseudoinverse(A), rng.normal(size=(2, K.sizes[k]))
        on_graph = (k, operator) in ((0, "up"), (0, "hodge"), (1, "down"))
        for way in WAYS + [{"preconditioner": "approx-cholesky"}] * on_graph:
            x = np.array(
                ask("solve", rhs=rhs, k=k, operator=operator, shift=shift, tol=1e-10, **way)["x"]
            )
            assert np.allclose(x, rhs @ inverse, rtol=0, atol=1e-6), (k, operator, way)
            assert not x[:, K.fixed[k]].any()


def test_cochains_tables_and_streams(hecsd, case):
    ask, K = case
    rhs, root = cx.random(22).normal(size=K.sizes[0]), np.sqrt(K.w[0])
    ask("prepare", k=0)
    expected = dense.pseudoinverse(K.laplacian(k=0)) @ (root * rhs) / np.where(root > 0, root, 1)
    query = {"k": 0, "scaling": "cochain", "tol": 1e-10}
    (line,) = hecsd.call("POST", ask.path + "/solve", to_json(rhs), NDJSON, **query).lines()
    names = ask("simplices", "GET", k=0)["simplices"]
    rows = [f"{v},{float(value)!r}\n" for (v,), value in zip(names, rhs, strict=True)]
    table = "".join(["vertex,value\n", *rows[::-1]]).encode()
    keyed = hecsd.call("POST", ask.path + "/solve", table, **query).ok()
    assert [line["x"], keyed["x"]] == [pytest.approx(expected, abs=1e-7)] * 2


def test_decompose(case):
    ask, K = case
    for k in levels(K):
        flow = cx.random(23).normal(size=K.sizes[k])
        found = ask("decompose", flow=flow, k=k, potentials=True, tol=1e-10)
        for name, part in dense.decomposition(K, flow * (K.w[k] > 0), k).items():
            assert found[name] == pytest.approx(part, abs=1e-7), (k, name)


def test_harmonic_spectrum_and_diffuse(case):
    ask, K = case
    for k in levels(K):
        present = K.w[k] > 0
        basis = np.reshape(ask("harmonic", "GET", k=k)["vectors"], (-1, K.sizes[k]))
        range_basis = dense.eigen(K.laplacian(k=k))[1]
        assert np.allclose(
            basis.T @ basis + range_basis @ range_basis.T, np.diag(present), atol=1e-6
        )
        for operator in OPERATORS:
            L = K.laplacian(operator, k).toarray()
            values = dense.eigen(L)[0]
            for which, expected in (("smallest", values[:3]), ("largest", values[-3:])):
                found = ask("spectrum", k=k, operator=operator, count=3, which=which, vectors=True)
                assert found["values"] == pytest.approx(expected, rel=1e-6), (k, operator)
                assert not np.reshape(found["vectors"], (-1, K.sizes[k]))[:, ~present].any()
            signal, times = cx.random(24).normal(size=K.sizes[k]), [0, 0.3, 40]
            expected = [scipy.linalg.expm(-t * L) @ (signal * present) for t in times]
            found = ask("diffuse", signal=signal, times=times, k=k, operator=operator)["x"]
            assert np.allclose(found, expected, atol=1e-6)


def test_the_kernel_in_the_spectrum(case):
    ask, K = case
    for k, operator in ((k, operator) for k in levels(K) for operator in OPERATORS):
        L, present = K.laplacian(operator, k).toarray(), K.w[k] > 0
        found = ask("spectrum", k=k, operator=operator, count=4, kernel=True, vectors=True)
        expected = np.linalg.eigvalsh(L[np.ix_(present, present)])[:4]
        assert found["values"] == pytest.approx(expected, abs=1e-6), (k, operator)
        assert not np.reshape(found["vectors"], (-1, K.sizes[k]))[:, ~present].any()


@pytest.mark.parametrize("shift", [0, 0.3])
def test_weights_for_one_request_and_their_gradients(case, shift):
    ask, K = case
    rng = cx.random(25)
    rhs, cotangent = rng.normal(size=(2, K.sizes[1]))
    given = [
        rng.uniform(0.5, 2, len(w)) * ((w > 0) | fixed)
        for w, fixed in zip(K.w, K.fixed, strict=True)
    ]
    fields = {f"w{k}": given[k] for k in levels(K)} | {"rhs": rhs, "shift": shift, "tol": 1e-10}

    def solution(weights):
        other = cx.Complex(K.B, [w * ~fixed for w, fixed in zip(weights, K.fixed, strict=True)])
        return dense.pseudoinverse(other.laplacian() + shift * sp.diags(1.0 * ~K.fixed[1])) @ rhs

    assert ask("solve", **fields)["x"] == pytest.approx(solution(given), abs=1e-7)
    found = ask("vjp", cotangent=cotangent, **fields)
    assert not np.array(found["d_rhs"])[K.fixed[1]].any()
    for k in levels(K):
        step = 1e-5 * given[k] * rng.normal(size=K.sizes[k])
        up, down = (solution([*given[:k], given[k] + s, *given[k + 1 :]]) for s in (step, -step))
        assert found[f"d_w{k}"] @ step == pytest.approx(
            cotangent @ (up - down) / 2, abs=1e-9, rel=1e-4
        )


def test_condition_and_sparsify(hecsd, case):
    ask, K = case
    for k in levels(K):
        L = K.laplacian("up", k).toarray()
        if not L.any():
            assert "zero" in hecsd.call("GET", ask.path + "/condition", k=k).refused()
            continue
        scale = np.diag(L) ** 0.5 + (np.diag(L) == 0)
        for name, matrix in (("none", L), ("jacobi", L / np.outer(scale, scale))):
            values = dense.eigen(matrix)[0]
            found = ask("condition", "GET", k=k, preconditioner=name)["condition"]
            assert found == pytest.approx(values[-1] / values[0], rel=0.02)
        assert ask("condition", "GET", k=k, preconditioner="hecs")["condition"] >= 1

        sparse = "/v1/complexes/" + ask("sparsify", k=k, samples=10**6, seed=1)["id"]
        values, vectors = dense.eigen(L)
        whitened = vectors / np.sqrt(values)
        sampled = geometry.stored(hecsd, sparse)
        ratios = np.linalg.eigvalsh(whitened.T @ sampled.laplacian("up", k) @ whitened)
        assert ratios == pytest.approx(1, abs=0.15)
        assert all(w[fixed].all() for w, fixed in zip(sampled.w, K.fixed, strict=True))


@pytest.mark.parametrize(
    "way", WAYS[:2] + WAYS[-2:-1] + [{"preconditioner": "approx-cholesky"}], ids=str
)
def test_a_large_square_has_the_dirichlet_solution(hecsd, way):
    """Large enough for the hierarchy and for blocks of work. Sines are its eigenvectors."""
    n = 120
    vertex = np.arange((n + 1) ** 2).reshape(n + 1, n + 1)
    corners = vertex[:-1, :-1], vertex[:-1, 1:], vertex[1:, 1:], vertex[1:, :-1]
    path = hecsd.upload({"cells": np.stack(corners, axis=-1).reshape(-1, 4), "fixed": "boundary"})
    angles = np.pi * np.array([1, 2, 17]) / n
    waves, values = np.sin(np.outer(angles, range(n + 1))), 2 - 2 * np.cos(angles)
    rhs = np.outer(waves.sum(axis=0), waves.sum(axis=0))
    x = hecsd.call("POST", path + "/solve", rhs.ravel(), k=0, tol=1e-10, **way).ok()["x"]
    assert np.allclose(x, (waves.T @ (1 / np.add.outer(values, values)) @ waves).ravel(), atol=1e-5)


def test_questions(hecsd, case):
    (ask, K), rng = case, cx.random(31)
    for k in levels(K):
        size, present = K.sizes[k], K.w[k] > 0
        C = test_cycles.cycles(hecsd, ask.path, size, k=k)[0]
        test_cycles.check_basis(K, k, C)
        test_cycles.check_duals(hecsd, ask.path, K, k, C)
        if k + 1 in levels(K):
            right = test_resistance.resistances(K, k)
            np.testing.assert_allclose(ask("resistance", k=k)["resistance"], right, 1e-8, 1e-14)
        for operator in OPERATORS:
            rows, signal = rng.permutation(size)[: size // 5], rng.normal(size=size) * present
            body = {"k": k, "operator": operator, "rows": rows, "rhs": signal}
            body["values"] = rng.normal(size=len(rows))
            test_interpolate.check(K, body, ask("interpolate", **body)["x"])
            x = ask("filter", k=k, operator=operator, signal=signal, power=-0.5)["x"]
            test_filter.check(*dense.eigen(K.laplacian(operator, k)), {"power": -0.5}, signal, x)


@pytest.mark.parametrize(
    "body",
    [
        {"cells": [[0, 1, 2, 3], [2, 1, 4], [4, 1, 0, 5, 6]], "f0": [0, 0, 0, 0, 1, 1, 1]},
        geometry.SPIKE | {"weights": "delaunay", "f0": [0, 0, 0, 1]},
    ],
    ids=["polygons", "loops"],
)
def test_the_end_of_a_filtration_is_the_complex(hecsd, body):
    path = hecsd.upload(body)
    K = geometry.stored(hecsd, path)
    for k in range(3):
        found = hecsd.call("POST", path + "/persistent", {"k": k, "pairs": [[1, 1]]}).ok()
        assert found["betti"] == [dense.betti(K)[k]]
        assert found["values"] == [pytest.approx(dense.eigen(K.laplacian(k=k))[0][:6], rel=1e-6)]
