"""Random test complexes: the enriched triangulations of arXiv 2401.15492.

made = generate.enriched_triangulation(100, sparsity=0.1, weights="min", seed=1)
complex_ = client.upload(made.B1, made.B2, w2=made.w2)
"""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.spatial import Delaunay

from ._errors import InvalidInput
from ._results import Array

__all__ = ["EnrichedTriangulation", "Profile", "enriched_triangulation"]

Profile = Literal["min", "min-uniform", "product", "bimodal", "cauchy", "unit"]
Indices = NDArray[np.int64]

_CORNERS = [[0, 0], [0, 1], [1, 0], [1, 1]]
_EDGES_AT_ONCE = 1 << 15


@dataclass(frozen=True, eq=False, repr=False)
class EnrichedTriangulation:
    """Edges and triangles are rows of ascending vertices, in lexicographic order."""

    points: Array
    edges: Indices
    triangles: Indices
    B1: sp.csc_matrix
    B2: sp.csc_matrix
    w2: Array
    edge_weights: Array
    """What the rules `min` and `product` were applied to; all 1 for the other profiles."""
    original: NDArray[np.bool_]
    """For each triangle, whether it was there before edges were added."""

    @property
    def sparsity(self) -> float:
        """The paper's nu = m2 / q(m1), where q(m1) = 9/4 m1 ln(4 m1)."""
        return float(_sparsity(len(self.edges), len(self.triangles)))

    def __repr__(self) -> str:
        sizes = [len(self.points), len(self.edges), len(self.triangles)]
        return f"<EnrichedTriangulation of sizes {sizes} and sparsity {self.sparsity:.3g}>"


def enriched_triangulation(
    vertices: int,
    *,
    removed: int = 2,
    sparsity: float | None = None,
    edges: int | None = None,
    weights: Profile = "min",
    seed: int | np.random.Generator | None = None,
) -> EnrichedTriangulation:
    """The Delaunay graph of the unit square's corners and random points in it, less `removed` inner
    edges, plus random edges, with every 3-clique as a triangle.

    Edges are added until the complex has this `sparsity`, or this many `edges` in all; none are
    added if it has that already, or if neither is given. The triangles' `weights` are:

        min, product    that rule on edge weights |N(0, 1)|
        min-uniform     the min rule on edge weights uniform in (0, 1]
        bimodal         |N(1, 1/3)| for the original triangles and |N(1/2, 1/6)| for the others
        cauchy          |Cauchy(0, 1)|
        unit            1
    """
    _check(vertices, sparsity, edges, weights)
    rng = np.random.default_rng(seed)
    points = np.vstack([_CORNERS, rng.random((vertices - len(_CORNERS), 2))])
    codes = _triangulation(points, removed, rng)
    first_added = len(codes)
    if sparsity is not None:
        codes = _enrich_to_sparsity(vertices, codes, sparsity, rng)
    elif edges is not None and edges > len(codes):
        codes = _with_random_edges(vertices, codes, edges - len(codes), rng)

    pairs, order = _sorted_pairs(codes)
    triangles, faces = _cliques(vertices, pairs)
    original = order[faces].max(axis=1) < first_added
    edge_weights, w2 = _weights(weights, len(pairs), faces, original, rng)
    B1, B2 = _boundary(vertices, pairs, [-1, 1]), _boundary(len(pairs), faces, [1, -1, 1])
    return EnrichedTriangulation(points, pairs, triangles, B1, B2, w2, edge_weights, original)


def _check(vertices: int, sparsity: float | None, edges: int | None, weights: str) -> None:
    if vertices < len(_CORNERS):
        raise InvalidInput(f"vertices is {vertices}; expected at least the square's 4 corners")
    if weights not in get_args(Profile):
        raise InvalidInput(f"weights is {weights!r}; expected one of {get_args(Profile)}")
    if sparsity is not None and edges is not None:
        raise InvalidInput("give sparsity or edges, not both")
    most_edges = _pair_count(vertices)
    densest = _sparsity(most_edges, most_edges * (vertices - 2) // 3)
    for name, value, most in ("sparsity", sparsity, densest), ("edges", edges, most_edges):
        if value is not None and not 0 <= value <= most:
            raise InvalidInput(
                f"{name} is {value}; expected 0 to {most}, "
                f"which is that of the complete graph on {vertices} vertices"
            )


def _sparsity(edges: Any, triangles: Any) -> Any:
    return triangles / (9 / 4 * edges * np.log(4 * edges))


def _pair_count(vertices: Any) -> Any:
    return vertices * (vertices - 1) // 2


def _codes(ends: NDArray[np.integer[Any]]) -> Indices:
    """The edge i < j has the code j (j - 1) / 2 + i, so the codes have no gaps."""
    pairs = np.sort(ends, axis=1).astype(np.int64)
    return np.unique(_pair_count(pairs[:, 1]) + pairs[:, 0])


def _sorted_pairs(codes: Indices) -> tuple[Indices, Indices]:
    """The edges in lexicographic order, and where each stands in `codes`."""
    high = ((1 + np.sqrt(1 + 8 * codes)) // 2).astype(np.int64)
    high -= _pair_count(high) > codes
    low = codes - _pair_count(high)
    order = np.lexsort((high, low))
    return np.column_stack([low, high])[order], order


def _triangulation(points: Array, removed: int, rng: np.random.Generator) -> Indices:
    mesh = Delaunay(points)
    codes = _codes(mesh.simplices[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2))
    inner = np.flatnonzero(~np.isin(codes, _codes(mesh.convex_hull)))
    if not 0 <= removed <= len(inner):
        raise InvalidInput(f"removed is {removed}; expected 0 to the {len(inner)} inner edges")
    return np.delete(codes, rng.choice(inner, removed, replace=False))


def _with_random_edges(
    vertices: int, codes: Indices, count: int, rng: np.random.Generator
) -> Indices:
    """Draws ranks among the absent edges, which are never listed."""
    ranks = rng.choice(_pair_count(vertices) - len(codes), count, replace=False)
    absent_before = np.sort(codes) - np.arange(len(codes))
    return np.concatenate([codes, ranks + np.searchsorted(absent_before, ranks, side="right")])


def _enrich_to_sparsity(
    vertices: int, codes: Indices, sparsity: float, rng: np.random.Generator
) -> Indices:
    """Adds edges in batches, and takes back those after the one that reached the target."""
    least = len(codes)
    while True:
        pairs, order = _sorted_pairs(codes)
        last_edges = order[_cliques(vertices, pairs)[1]].max(axis=1)
        triangles = np.cumsum(np.bincount(last_edges, minlength=len(codes)))[least - 1 :]
        reached = np.flatnonzero(_sparsity(np.arange(least, len(codes) + 1), triangles) >= sparsity)
        absent = _pair_count(vertices) - len(codes)
        if len(reached) or not absent:
            return codes[: least + reached[0]] if len(reached) else codes
        codes = _with_random_edges(vertices, codes, min(len(codes) // 2, absent), rng)


def _cliques(vertices: int, pairs: Indices) -> tuple[Indices, Indices]:
    """The triangles ijk of sorted edges, and the indices of their edges ij, ik and jk."""
    numbers = np.arange(1, len(pairs) + 1)
    later = sp.csr_matrix((numbers, tuple(pairs.T)), shape=(vertices, vertices))
    shift = len(pairs) + 1
    batches = []
    for first in range(0, len(pairs), _EDGES_AT_ONCE):
        low, high = (later[ends] for ends in pairs[first : first + _EDGES_AT_ONCE].T)
        shared = (low.multiply(high > 0) * shift + high.multiply(low > 0)).tocoo()
        batches.append([shared.row + first, shared.data // shift - 1, shared.data % shift - 1])
    faces = np.hstack(batches).T.astype(np.int64)
    return np.column_stack([pairs[faces[:, 0]], pairs[faces[:, 1], 1]]), faces


def _boundary(rows: int, faces: Indices, signs: list[int]) -> sp.csc_matrix:
    entries = np.tile(np.array(signs, dtype=np.float64), len(faces))
    starts = np.arange(len(faces) + 1) * len(signs)
    return sp.csc_matrix((entries, faces.ravel(), starts), shape=(rows, len(faces)))


def _weights(
    profile: Profile,
    edges: int,
    faces: Indices,
    original: NDArray[np.bool_],
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    if profile == "bimodal":
        mean = np.where(original, 1, 1 / 2)
        return np.ones(edges), np.abs(rng.normal(mean, mean / 3))
    if profile == "cauchy":
        return np.ones(edges), np.abs(rng.standard_cauchy(len(faces)))
    if profile == "unit":
        return np.ones(edges), np.ones(len(faces))
    below = 1 - rng.random(edges) if profile == "min-uniform" else np.abs(rng.normal(size=edges))
    return below, below[faces].prod(axis=1) if profile == "product" else below[faces].min(axis=1)
