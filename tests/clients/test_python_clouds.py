"""`Complex.persistent`, on the corners of a rectangle of 3 by 4."""

import numpy as np
import pytest

import hecs

CORNERS = np.array([[0, 0], [3, 0], [0, 4], [3, 4]])


def test_pairs_and_intervals(client):
    cloud = client.upload(points=CORNERS, radius=6)
    found = cloud.persistent(np.array([[3, 4], [4, 4], [4, 5]]), count=3)
    assert found.betti == [0, 1, 0] and found.intervals is None and found.stats.converged
    assert found.values == [pytest.approx(v) for v in ([2, 2], [2, 2, 4], [2, 2, 4])]
    assert cloud.persistent((4, 4)).betti == [1]
    components = cloud.persistent(k=0, intervals=True).intervals
    assert components.tolist() == [[0, np.inf], [0, 4], [0, 3], [0, 3]]
    assert client.upload(points=CORNERS, radius=3).persistent(intervals=True).intervals.size == 0


def test_refusals(client):
    with pytest.raises(hecs.InvalidInput, match="no filtration"):
        client.upload([[0, 1]]).persistent([(0, 1)])
    with pytest.raises(hecs.InvalidInput, match="a <= b"):
        client.upload(points=CORNERS, radius=6).persistent([(2, 1)])
