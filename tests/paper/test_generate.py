"""The generator of enriched triangulations, against its definition."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial import Delaunay

from hecs import InvalidInput
from hecs.generate import enriched_triangulation
from support import complexes as cx


def rows(array):
    return [tuple(row) for row in array.tolist()]


def delaunay_edges(points):
    return set(rows(cx.facets_of(Delaunay(points).simplices)))


@pytest.mark.parametrize("edges", [None, 10, 90, 190])
def test_it_is_the_clique_complex_of_an_enriched_delaunay_graph(edges):
    made = enriched_triangulation(20, removed=3, edges=edges, seed=cx.random(edges or 0))
    graph, planar = set(rows(made.edges)), delaunay_edges(made.points)
    assert len(graph) == len(made.edges) == max(edges or 0, len(planar) - 3)
    assert len(planar - graph) == 3 if (edges or 0) <= 10 else len(planar - graph) <= 3
    assert {(0, 1), (0, 2), (1, 3), (2, 3)} <= graph
    cliques = [
        triple
        for triple in itertools.combinations(range(20), 3)
        if set(itertools.combinations(triple, 2)) <= graph
    ]
    assert rows(made.triangles) == cliques
    expected = cx.from_levels(20, made.edges, made.triangles)
    assert (expected.B[1] != made.B1).nnz == (expected.B[2] != made.B2).nnz == 0


def test_a_large_one_is_built_in_batches():
    made = enriched_triangulation(2000, edges=40000, seed=cx.random())
    assert (cx.cliques(2000, made.edges).B[2] != made.B2).nnz == 0


def test_the_last_edge_added_reaches_the_sparsity():
    for seed, target in enumerate([0.07, 0.2, 0.6]):
        made = enriched_triangulation(40, sparsity=target, seed=seed)
        edges, triangles = made.B2.shape
        assert made.sparsity == pytest.approx(triangles / (2.25 * edges * math.log(4 * edges)))
        most_on_an_edge = abs(made.B2).sum(axis=1).max()
        assert made.sparsity >= target > made.sparsity * (1 - most_on_an_edge / triangles)
    assert enriched_triangulation(40, sparsity=0.01, seed=1).original.all()


def test_every_absent_edge_is_as_likely():
    counts = np.zeros((8, 8))
    chances = np.zeros((8, 8))
    for seed in range(150):
        made = enriched_triangulation(8, removed=0, edges=22, seed=seed)
        planar = delaunay_edges(made.points)
        for pair in set(itertools.combinations(range(8), 2)) - planar:
            chances[pair] += (22 - len(planar)) / (28 - len(planar))
            counts[pair] += pair in rows(made.edges)
    assert (abs(counts - chances) <= 4 * np.sqrt(chances)).all()


def test_weight_profiles():
    def made(weights):
        return enriched_triangulation(300, edges=6000, weights=weights, seed=1)

    for weights, rule, mean in (
        ("min", np.min, math.sqrt(2 / math.pi)),
        ("product", np.prod, math.sqrt(2 / math.pi)),
        ("min-uniform", np.min, 0.5),
    ):
        K = made(weights)
        assert (K.w2 == rule(K.edge_weights[K.B2.indices.reshape(-1, 3)], axis=1)).all()
        assert K.edge_weights.mean() == pytest.approx(mean, rel=0.05)
    K = made("bimodal")
    assert rows(K.triangles[K.original]) == rows(enriched_triangulation(300, seed=1).triangles)
    for group, mean in (K.w2[K.original], 1), (K.w2[~K.original], 0.5):
        assert (group.mean(), group.std()) == pytest.approx((mean, mean / 3), rel=0.1)
    quartiles = np.quantile(made("cauchy").w2, [0.25, 0.5, 0.75])
    assert quartiles == pytest.approx(np.tan(np.pi / 8 * np.arange(1, 4)), rel=0.1)
    assert (made("unit").w2 == 1).all()


def test_a_seed_repeats_it():
    first, again, other = (enriched_triangulation(30, sparsity=0.1, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first.w2, again.w2) and np.array_equal(first.edges, again.edges)
    assert not np.array_equal(first.edges, other.edges)


def test_every_inner_edge_can_be_removed():
    assert enriched_triangulation(4, removed=1).B2.shape == (4, 0)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"vertices": 3}, "4 corners"),
        ({"removed": 100}, "inner edges"),
        ({"sparsity": 1}, "complete graph"),
        ({"sparsity": math.nan}, "sparsity is nan"),
        ({"edges": 301}, "0 to 300"),
        ({"edges": 90, "sparsity": 0.1}, "not both"),
        ({"weights": "normal"}, "bimodal"),
    ],
)
def test_refusals_name_their_cause(arguments, cause):
    with pytest.raises(InvalidInput, match=cause):
        enriched_triangulation(**{"vertices": 25} | arguments)
