"""sparsify with widely spread weights, and with very many samples."""

from fractions import Fraction

import numpy as np
import pytest

from support import complexes as cx


def new_weights(hecsd, path, k, **options):
    thin = hecsd.call("POST", path + "/sparsify", options | {"k": k}).path()
    return np.array(hecsd.call("GET", thin + "/simplices", k=k + 1).ok()["weights"])


def exact_leverage(B, weights):
    """w_t b_t^T (B W B^T)^+ b_t for each column b_t, by elimination over the rationals."""
    exact = np.vectorize(Fraction, otypes=[object])
    B, weights = exact(B.toarray()), exact(weights)
    L, resistance = (B * weights) @ B.T, 0
    for row in range(len(L)):
        if L[row, row]:
            resistance = resistance + B[row] ** 2 / L[row, row]
            factors = L[:, [row]] / L[row, row]
            L, B = L - factors * L[row], B - factors * B[row]
    return (weights * resistance).astype(float)


@pytest.mark.parametrize("tol", [1e-8, 0.01])
@pytest.mark.parametrize("light", [1e-7, 1e-16, 1e-50])
def test_a_light_bridge_is_kept(hecsd, light, tol):
    K = cx.closure([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)])
    K.w[1] = np.array([1.1, 1.7, 1.3, light, 1.2, 1.9, 1.5])
    weights = new_weights(hecsd, hecsd.upload(K), 0, samples=100000, tol=tol)
    np.testing.assert_allclose(weights, K.w[1], rtol=0.05)


@pytest.mark.parametrize("orders", [6, 20, 80])
@pytest.mark.parametrize("k", [0, 1, 2])
def test_whatever_the_weights_a_coface_is_drawn_by_its_exact_leverage(hecsd, k, orders):
    """Of n draws a coface gets n p, so its new weight is off by about 1 / sqrt(n p) of itself."""
    rng, samples = cx.random(orders + k), 10**9
    K = cx.tetrahedral(9, rng, solid=True)
    K.w = [2.0 ** np.round(rng.uniform(-1.66, 1.66, size) * orders) for size in K.sizes]
    leverage = exact_leverage(K.B[k + 1], K.w[k + 1])
    path = hecsd.upload(K)
    errors = [
        new_weights(hecsd, path, k, samples=samples, seed=s) / K.w[k + 1] - 1 for s in range(8)
    ]
    expected = samples * leverage / leverage.sum()
    often = expected > 1000
    spread = np.sqrt(np.mean(np.square(errors), axis=0) * expected)[often]
    assert often.sum() >= round(leverage.sum()) and spread.max() < 3


@pytest.mark.parametrize("samples", [20000, 10**9])
def test_many_samples_are_multinomial(hecsd, samples):
    """Every edge of a tree has leverage 1, so the new weights give the counts."""
    edges = 250
    path = hecsd.upload([[vertex // 2, vertex + 1] for vertex in range(edges)])
    runs = [new_weights(hecsd, path, 0, samples=samples, seed=seed) for seed in range(16)]
    counts = np.array(runs) * samples / edges
    np.testing.assert_allclose(counts, np.round(counts), rtol=1e-12)
    assert (np.round(counts).sum(axis=1) == samples).all()
    z = (counts - samples / edges) / np.sqrt(samples / edges * (1 - 1 / edges))
    assert abs(z.var() - 1) < 0.1 and abs((z**4).mean() - 3) < 0.6
    assert abs(z[:, : edges // 2].mean()) < 0.07
