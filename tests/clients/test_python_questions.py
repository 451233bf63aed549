"""cycles, interpolate, resistance and filter through the Python client."""

import numpy as np
import pytest

import hecs

RING = [("a", "b"), ("b", "c"), ("c", "d"), ("a", "d")]


@pytest.fixture(scope="module")
def ring(hecsd):
    with hecs.Client(hecsd.url) as client:
        yield client.upload(edges=RING)


def test_a_cycle_and_its_harmonic_vector(ring):
    (cycle,), (vector,) = ring.cycles(), ring.harmonic(basis="cycles")
    assert cycle.length == 4 and sorted(cycle.rows) == [0, 1, 2, 3]
    np.testing.assert_allclose(vector[cycle.rows], cycle.coefficients / 4)


def test_known_values_by_key_row_mask_and_file(ring, tmp_path):
    (tmp_path / "counts.csv").write_text("source,target,cars\nd,a,5\n")
    mask = np.array([False, False, False, True])
    for given in ([{("d", "a"): 5}], [[-5], [3]], [[-5], mask], [tmp_path / "counts.csv"]):
        np.testing.assert_allclose(ring.interpolate(*given).x, [5, 5, 5, -5])
    columns = ring.interpolate([[0, 1, 2], [4, 1, 0]], rows=[0, 2], rhs=[0, 2, 0, 0], k=0)
    np.testing.assert_allclose(columns.x, [[0, 1, 2], [3, 2, 2], [4, 1, 0], [2, 1, 1]])
    with pytest.raises(hecs.InvalidInput, match="'z'"):
        ring.interpolate({("a", "z"): 1})


def test_resistances(ring):
    np.testing.assert_allclose(ring.resistance(), 0.75)
    np.testing.assert_allclose(ring.resistance([("a", "c"), ("b", "b")]), [1, 0])
    with pytest.raises(hecs.InvalidInput, match='"z"'):
        ring.resistance([("a", "z")])


def test_a_filter_is_shaped_like_its_signal(ring):
    signal = np.arange(8.0).reshape(4, 2)
    solved = ring.solve(signal, shift=2).x
    np.testing.assert_allclose(ring.filter(signal, denominator=[2, 1]), solved, atol=1e-7)
    np.testing.assert_allclose(ring.filter(signal, power=-1, shift=2), solved, atol=1e-7)
