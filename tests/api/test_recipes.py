"""Run the recipes without pictures as they are written, and recompute what each finds."""

import numpy as np
import pytest

from support import pages

SECTIONS = [pages.examples_in(text) for text in pages.recipes(drawn=False).values()]


@pytest.fixture(scope="module")
def page(hecsd):
    """The recipes' variables. Each recipe has printed what the page shows."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HECS_URL", hecsd.url)
        names = pages.run_examples(block for blocks in SECTIONS for block in blocks)
    with names["client"]:
        yield names


def test_each_recipe_is_one_block():
    assert {len(blocks) for blocks in SECTIONS} == {1}


def test_the_scores_are_the_weighted_least_squares_fit(page):
    teams, root = list(page["scores"]), np.sqrt(page["games"])
    design = np.array([[(t == b) - (t == a) for t in teams] for a, b in page["pairs"]])
    fit = np.linalg.lstsq(root[:, None] * design, root * page["margins"], rcond=1e-10)[0]
    np.testing.assert_allclose(list(page["scores"].values()), fit, atol=1e-7)


def test_the_harmonic_traffic_goes_round_the_park(page):
    loop = np.array([3, 2, 3, 3, 1, 1])  # no source, and no circulation round the block
    expected = loop * (loop @ page["cars"]) / (loop @ loop)
    np.testing.assert_allclose(page["traffic"].harmonic, expected, atol=1e-5)


def test_the_rims_are_the_corners_of_the_missing_cells(page):
    corners = [[f"{x + i},{y + j}" for i, j in np.ndindex(2, 2)] for x, y in page["missing"]]
    assert sorted(page["rims"]) == sorted(corners)


def test_the_filled_flow_has_the_least_divergence(page):
    B, known, truth = page["city"].boundary(1).toarray(), page["counted"], page["truth"]
    others = np.delete(B, known, axis=1)
    right = np.linalg.lstsq(others, -B[:, known] @ truth[known], rcond=1e-10)[0]
    np.testing.assert_allclose(np.delete(page["filled"], known), right, atol=1e-4)


def test_pagerank_is_the_walks_fixed_point(page):
    adjacency = np.zeros((6, 6))
    adjacency[tuple(page["links"].T)] = 1
    adjacency += adjacency.T
    rank, alpha = page["pagerank"], page["alpha"]
    walked = alpha * adjacency @ (rank / adjacency.sum(axis=0)) + (1 - alpha) * page["home"]
    np.testing.assert_allclose(walked, rank, atol=1e-8)


def test_walks_are_of_one_kind_if_they_pass_each_hole_on_one_side(page):
    sides = [
        tuple(route[route[:, 0] > x][0, 1] > y for x, y in page["missing"])
        for route in page["routes"]
    ]
    kinds = page["kinds"].ravel().tolist()
    assert len(set(sides)) == len(set(kinds)) == len(set(zip(sides, kinds, strict=True))) == 4
    np.testing.assert_allclose(page["embedding"] - page["embedding"][0], page["turns"], atol=1e-5)
