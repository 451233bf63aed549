"""filter against dense algebra, and against the known spectrum of a long path."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.polynomial.polynomial import polyfromroots, polyval
from scipy.fft import dct, idct

from support import complexes as cx
from support import dense
from support.daemon import NPY, npy

FILTERS = {
    "identity": {},
    "polynomial": {"numerator": [1, -0.3, 0.02, 0]},
    "pole": {"denominator": [1e-5, 1]},
    "high pass": {"numerator": [0, 1], "denominator": [1, 1]},
    "improper": {"numerator": [1, 0, 0, 1], "denominator": [1e-6, 1]},
    "repeated": {"denominator": polyfromroots([-1e-4] * 5)},
    "complex": {"denominator": [1, 0, 0, 0, 0, 0, 1e20]},
    "repeated complex": {"denominator": polyfromroots([1e-4j, -1e-4j] * 3).real},
    "resonance": {"denominator": [1.01, -2, 1]},
    "spread": {
        "numerator": polyfromroots(-(10.0 ** np.arange(-7.5, 1))),
        "denominator": polyfromroots(-(10.0 ** np.arange(-8, 1))),
    },
    "beyond": {"denominator": [1, -1e-3]},
    "near zero": {"numerator": [0, 1], "denominator": [1e-14, 1]},
    "root": {"power": 0.5},
    "inverse root": {"power": -0.5},
    "inverse": {"power": -1},
    "square": {"power": 2},
    "zeroth": {"power": 0},
    "shifted": {"power": -0.5, "shift": 1e-6},
    "barely shifted": {"power": -0.3, "shift": 1e-13},
    "steep": {"power": -3.7, "shift": 1e-4},
    "flat": {"power": 0.01, "shift": 1e-7},
    "rising": {"power": 2.5, "shift": 1e-3},
    "whole": {"power": -2, "shift": 1e-4},
}


def gain(ask, values):
    if "power" not in ask:
        return polyval(values, ask.get("numerator", [1])) / polyval(
            values, ask.get("denominator", [1])
        )
    shifted = values + ask.get("shift", 0)
    return np.where(shifted > 0, (shifted + (shifted == 0)) ** ask["power"], ask["power"] == 0)


def check(values, V, ask, signal, x, tol=1e-8):
    """The columns of V are the eigenvectors of the non-zero values, and the rest is the kernel."""
    gains, shares = gain(ask, values), signal @ V
    at_zero = gain(ask, np.zeros(1))[0] if len(values) < len(V) else 0
    right = (shares * gains) @ V.T + at_zero * (signal - shares @ V.T)
    allowed = tol * np.abs(gains).max(initial=abs(at_zero)) * np.linalg.norm(signal, axis=-1)
    assert (np.linalg.norm(x - right, axis=-1) <= allowed).all()


@pytest.mark.parametrize("name", FILTERS)
def test_against_dense_algebra(hecsd, name):
    rng = cx.random(list(FILTERS).index(name))
    for holes, k, operator in [
        (3, 1, "hodge"),
        (0, 1, "hodge"),
        (2, 1, "up"),
        (2, 2, "down"),
        (0, 0, "up"),
    ]:
        K = cx.planar(40, holes, rng).mild(rng)
        signal = rng.normal(size=(2, K.sizes[k])) * [[1], [1e-9]]
        body = FILTERS[name] | {"signal": signal, "k": k, "operator": operator}
        answer = hecsd.call("POST", hecsd.upload(K) + "/filter", body).ok()
        check(*dense.eigen(K.laplacian(operator, k)), body, signal, answer["x"])


@pytest.fixture(scope="module")
def path_graph(hecsd):
    """Its condition number is 4e6, it is too large for the SVD, and the DCT diagonalises it."""
    n = 3000
    K = cx.Complex.of(sp.eye(n, n - 1, -1) - sp.eye(n, n - 1))
    return hecsd.upload(K) + "/filter", (2 * np.sin(np.arange(n) * np.pi / 2 / n)) ** 2


@pytest.mark.parametrize("name", FILTERS)
def test_on_a_long_path(hecsd, path_graph, name):
    (path, values), ask = path_graph, FILTERS[name]
    noise = cx.random(1).normal(size=len(values))
    signal, gains = np.array([noise, noise.cumsum()]), gain(ask, values)
    answer = hecsd.call("POST", path, ask | {"signal": signal, "k": 0}).ok()
    errors = np.linalg.norm(answer["x"] - idct(gains * dct(signal)), axis=1)
    bound = np.abs(gains).max() * np.linalg.norm(signal, axis=1)
    assert (errors <= (answer["stats"]["residual"] + 1e-13) * bound).all()
    assert answer["stats"]["residual"] <= 1e-8


def test_the_work_hardly_grows_with_the_condition_number(hecsd, path_graph):
    path, values = path_graph
    body = npy(cx.random(2).normal(size=len(values)))
    for shift in (1e-4, 1e-6, 1e-8):
        reply = hecsd.call("POST", path, body, NPY, k=0, power=-0.5, shift=shift)
        assert reply.stats()["iterations"] < 700  # a polynomial takes 1,800 to 180,000


@pytest.mark.parametrize("name", ["pole", "high pass", "root", "inverse root", "shifted"])
def test_wide_weights(hecsd, name):
    """Separate edges, whose eigenvalues are known however far apart they lie."""
    rng, edges = cx.random(3), 30
    K = cx.Complex.of(sp.kron(sp.identity(edges), [[-1], [1]]))
    K.w[1] = 10 ** rng.uniform(-10, 3, edges)
    body = FILTERS[name] | {"signal": rng.normal(size=2 * edges), "k": 0}
    x = hecsd.call("POST", hecsd.upload(K) + "/filter", body).ok()["x"]
    check(2 * K.w[1], K.B[1].toarray() / np.sqrt(2), body, body["signal"], x)


def test_cochains_and_removed_rows(hecsd):
    rng = cx.random(4)
    K = cx.rips(50, 6, rng).mild(rng)
    K.w[1][::9] = 0
    K.w[2] *= abs(K.B[2]).T @ (K.w[1] == 0) == 0
    signal, root = rng.normal(size=(19, K.sizes[1])), np.sqrt(K.w[1])
    for ask in (FILTERS["inverse root"], FILTERS["pole"]):
        body = ask | {"signal": signal, "scaling": "cochain"}
        x = np.array(hecsd.call("POST", hecsd.upload(K) + "/filter", body).ok()["x"])
        assert not x[:, ::9].any()
        check(*dense.eigen(K.laplacian()), ask, root * signal, root * x)


def test_a_pole_is_refused_exactly_if_it_is_within_the_norm(hecsd):
    K = cx.planar(30, 2, cx.random(5))
    path, signal = hecsd.upload(K) + "/filter", cx.random(6).normal(size=K.sizes[1])
    values, V = dense.eigen(K.laplacian())
    for roots in ([0], [1e-9], [1, 1], [2] * 4, [-1, values[-1]], [0.999 * values[-1]]):
        body = {"signal": signal, "denominator": polyfromroots(roots)}
        assert "denominator has a root" in hecsd.call("POST", path, body).refused(422)
    body = {"signal": signal, "denominator": [1.001 * values[-1], -1]}
    check(values, V, body, signal, hecsd.call("POST", path, body).ok()["x"])


@pytest.mark.parametrize(
    "ask, status, named",
    [
        ({"power": 1, "numerator": [1]}, 400, "`power`"),
        ({"shift": 1}, 400, "`shift`"),
        ({"numerator": []}, 400, "numerator"),
        ({"denominator": [0, 0]}, 422, "denominator"),
        ({"numerator": [1] * 66}, 413, "degree"),
        ({"denominator": [1 + 1e-11, -2, 1]}, 413, "denominator"),
        ({"numerator": [0, 0, 1e308]}, 422, "overflows"),
        ({"power": 0.5, "timeout": 1e-9}, 422, "time"),
    ],
)
def test_refusals_name_their_cause(hecsd, ask, status, named):
    path = hecsd.upload(cx.FILLED) + "/filter"
    assert named in hecsd.call("POST", path, ask | {"signal": [1, 2, 3]}).refused(status)
