"""Spectra that tempt Lanczos to skip a value, on complexes too large for the dense SVD."""

import numpy as np
import pytest

from support import cases
from support import complexes as cx
from support.spectra import CLUSTERED
from truth import reference


def values(hecsd, K, **options):
    return hecsd.call("POST", hecsd.upload(K) + "/spectrum", options).ok()["values"]


def graph(edges):
    edges = cx.distinct(edges)
    return cx.from_levels(edges.max() + 1, edges)


def matching(edges):
    """Each edge gives twice its weight."""
    return graph(np.arange(2 * edges).reshape(-1, 2))


def beside_an_expander(K, weight):
    """Its factor fills in, so the evidence is a fresh block. Its values are 1 to 60 weights."""
    n = 1200
    ends = np.repeat(np.arange(n), 10)
    other = graph(np.column_stack([ends, (ends + cx.random(1).integers(1, n, 10 * n)) % n]))
    both = cases.union(K, other)
    both.w[1] = np.concatenate([K.w[1], weight * other.w[1]])
    return both


@pytest.mark.parametrize("factor_fills_in", [False, True])
@pytest.mark.parametrize("which", ["smallest", "largest"])
@pytest.mark.parametrize("distance", [1e-2, 1e-4, 1e-7])
def test_an_outlier_beside_a_thousand_copies(hecsd, distance, which, factor_fills_in):
    K, side = matching(1000), 1 if which == "largest" else -1
    K.w[1][500], K.w[1][-1] = 1 + side * distance, 1e-5**side
    K = beside_an_expander(K, 1e-2**side) if factor_fills_in else K
    expected = sorted([2 + 2 * side * distance] + [2] * 5)
    np.testing.assert_allclose(values(hecsd, K, k=0, which=which), expected, rtol=1e-8)


@pytest.mark.parametrize("factor_fills_in", [False, True])
@pytest.mark.parametrize("tol", [1e-3, 1e-4, 1e-8])
@pytest.mark.parametrize("count", [6, 25])
def test_the_largest_of_a_spider_keep_their_multiplicity(hecsd, count, tol, factor_fills_in):
    legs, length = 40, 25
    ends = np.arange(1, legs * length + 1)
    K = graph(np.column_stack([np.where(ends % length == 1, 0, ends - 1), ends]))
    K = beside_an_expander(K, 1e-2) if factor_fills_in else K
    expected = [2 + 2 * np.cos(2 * np.pi / (2 * length + 1))] * (count - 1) + [legs**2 / (legs - 1)]
    found = values(hecsd, K, k=0, which="largest", count=count, tol=tol)
    np.testing.assert_allclose(found, expected, rtol=tol)


@pytest.mark.parametrize("which", ["smallest", "largest"])
@pytest.mark.parametrize("shape", ["path", "fan", "wheel"])
def test_a_cluster_at_an_end(hecsd, shape, which):
    K, spectrum = CLUSTERED[shape](10000)
    expected = spectrum[:6] if which == "smallest" else spectrum[-6:]
    answer = hecsd.call("POST", hecsd.upload(K) + "/spectrum", {"which": which}).ok()
    np.testing.assert_allclose(answer["values"], expected, rtol=1e-8)
    assert answer["stats"]["iterations"] < 1000  # without a shift it would be over 10,000


@pytest.mark.parametrize("k", [0, 1])
@pytest.mark.parametrize("bridge", [1e-6, 1e-10, 1e-14])
def test_a_value_far_below_the_rest_is_right_relative_to_itself(hecsd, bridge, k):
    n = 1000  # two stars with their centres joined
    K = graph([(0, n), *((centre, centre + leaf) for centre in (0, n) for leaf in range(1, n))])
    K.w[1][n - 1] = bridge
    # The odd mode solves x^2 - (n + 2 w) x + 2 w = 0.
    half = n / 2 + bridge
    least = 2 * bridge / (half + np.sqrt(half**2 - 2 * bridge))
    np.testing.assert_allclose(values(hecsd, K, k=k, count=3, tol=1e-6), [least, 1, 1], rtol=1e-6)


@pytest.mark.parametrize("k", [0, 1])
def test_many_nearly_separate_parts(hecsd, k):
    parts, size = 9, 100  # rings in a chain, which to first order is a path of heavy vertices
    vertex = np.arange(parts * size).reshape(parts, size)
    rings = np.column_stack([vertex.ravel(), np.roll(vertex, 1, axis=1).ravel()])
    K = graph(np.vstack([rings, np.column_stack([vertex[:-1, 0], vertex[1:, 0]])]))
    K.w[1][np.ptp(K.faces(1), axis=1) == size] = 1e-15
    expected = 1e-15 / size * CLUSTERED["path"](parts)[1][:3]
    np.testing.assert_allclose(values(hecsd, K, k=k, count=3), expected, rtol=1e-8)


@pytest.mark.parametrize("which", ["smallest", "largest"])
@pytest.mark.parametrize("k", [0, 1])
@pytest.mark.parametrize("weight", [1e-20, 1e-27, 1e-35, 1e-50])
def test_a_small_complex_has_every_value_for_any_weights(hecsd, weight, k, which):
    K = graph([(0, 1), (1, 2), (2, 3)])
    K.w[0], K.w[1][1] = np.array([0.3, 0.7, 1.1, 1.9]), weight
    expected = [weight * (1 + 1 / 3), 1 / 1.1 + 1 / 1.9, 1 / 0.3 + 1 / 0.7]
    np.testing.assert_allclose(values(hecsd, K, k=k, which=which), expected, rtol=1e-8)


def test_rough_solves_do_not_blend_close_values(hecsd):
    K = cases.union(*[cx.closure([range(5)])] * 2)
    K.w[1][1], K.w[2][[7, 17]] = 1 + 3.6e-6, 1e9
    singular = reference.svd(K.B[2].toarray(), K.w[1] ** -0.5, np.sqrt(K.w[2]))[1]
    found = values(hecsd, K, k=2, operator="down")
    np.testing.assert_allclose(found, np.sort(singular)[:6] ** 2, rtol=1e-8)


def test_a_refusal_says_what_could_not_be_shown(hecsd):
    K = CLUSTERED["path"](1000)[0]
    K.w[1][500] = 1e-40  # its value is below the square of the rounding error
    K.w[0] = cx.random(2).uniform(1, 2, 1000)
    reply = hecsd.call("POST", hecsd.upload(K) + "/spectrum", {"k": 0, "count": 1})
    assert "skipped" in reply.refused(422, code="not_converged")
