"""Generated complexes, and their operators built with SciPy."""

import io
import itertools
import os
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.spatial import Delaunay, cKDTree

from support.daemon import npy

# One triangle. LOOP goes round it, so its up-Laplacian maps LOOP to 3 LOOP.
HOLLOW = {"B1": [[-1, -1, 0], [1, 0, -1], [0, 1, 1]]}
FILLED = HOLLOW | {"B2": [[1], [-1], [1]]}
LOOP = np.array([1.0, -1.0, 1.0])


def random(stream=0):
    """A seeded generator. HECS_TEST_SEED changes every stream."""
    return np.random.default_rng([int(os.environ.get("HECS_TEST_SEED", "0")), stream])


@dataclass
class Complex:
    B: list  # B[k] maps level k to level k - 1; the first and the last are empty
    w: list

    @classmethod
    def of(cls, *boundaries):
        """The complex of B1, B2, ..., with unit weights. A graph gets an empty level 2."""
        B = [sp.csc_matrix(boundary, dtype=float) for boundary in boundaries]
        B.insert(0, sp.csc_matrix((0, B[0].shape[0])))
        for _ in range(max(1, 4 - len(B))):
            B.append(sp.csc_matrix((B[-1].shape[1], 0)))
        return cls(B, [np.ones(boundary.shape[1]) for boundary in B[:-1]])

    @property
    def sizes(self):
        return [len(weights) for weights in self.w]

    def faces(self, k=2):
        """The rows of level k - 1 that bound each k-simplex."""
        return self.B[k].indices.reshape(-1, k + 1)

    def weighted(self, k):
        """W_{k-1}^-1 B_k W_k, with zero rows for removed simplices."""
        if k in (0, len(self.w)):
            return self.B[k]
        below = np.sqrt(self.w[k - 1])
        inverse = np.divide(1, below, out=np.zeros_like(below), where=below > 0)
        return (sp.diags(inverse) @ self.B[k] @ sp.diags(np.sqrt(self.w[k]))).tocsr()

    def laplacian(self, operator="hodge", k=1):
        if operator == "hodge":
            return self.laplacian("down", k) + self.laplacian("up", k)
        factor = {"up": lambda: self.weighted(k + 1), "down": lambda: self.weighted(k).T}[
            operator
        ]()
        return (factor @ factor.T).tocsr()

    def _named_weights(self):
        return {f"w{k}": weights for k, weights in enumerate(self.w) if (weights != 1).any()}

    def json(self):
        """The body of an upload."""
        return {f"B{k}": coo(self.B[k]) for k in range(1, len(self.w))} | self._named_weights()

    def parts(self):
        """The binary files of an upload, for `Daemon.form`."""
        parts = {name: npy(weights) for name, weights in self._named_weights().items()}
        for k in range(1, len(self.w)):
            out = io.BytesIO()
            sp.save_npz(out, self.B[k].astype(np.int8), compressed=False)
            parts[f"B{k}"] = out.getvalue()
        return parts

    def mild(self, rng):
        """Weights between 1/2 and 2 on every level."""
        self.w = [rng.uniform(0.5, 2, size) for size in self.sizes]
        return self

    def min_rule(self, rng):
        """The paper's triangle weights: the least of three half-normal numbers on the edges."""
        self.w[2] = np.abs(rng.normal(size=self.sizes[1]))[self.faces()].min(axis=1)
        return self

    def log_normal(self, rng):
        """Triangle weights spread over a dozen orders of magnitude."""
        self.w[2] = np.exp(4 * rng.normal(size=self.sizes[2]))
        return self

    def scrambled(self, rng):
        """The same complex with every level in a random order and orientation."""
        orders = [rng.permutation(size) for size in self.sizes]
        signs = [rng.choice([-1.0, 1.0], size) for size in self.sizes]
        signs[0][:] = 1
        turns = [sp.diags(s).tocsr()[order] for s, order in zip(signs, orders, strict=True)]
        other = Complex.of(*(turns[k - 1] @ self.B[k] @ turns[k].T for k in range(1, len(turns))))
        other.w = [weights[order] for weights, order in zip(self.w, orders, strict=True)]
        return other


def coo(matrix):
    matrix = sp.coo_matrix(matrix)
    data = matrix.data.astype(int)
    return {"shape": matrix.shape, "row": matrix.row, "col": matrix.col, "data": data}


def _keys(cells, n):
    """One integer for each row of vertices below n, in the rows' lexicographic order."""
    return np.ravel_multi_index(tuple(cells.T), (n,) * cells.shape[1])


def distinct(cells):
    """The distinct rows, each ascending, in lexicographic order."""
    cells = np.sort(np.asarray(cells, dtype=np.int64), axis=1)
    n = int(cells.max(initial=0)) + 1
    if n ** cells.shape[1] >= 2**63:
        return np.unique(cells, axis=0)
    keys = np.sort(_keys(cells, n))
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.column_stack(np.unravel_index(keys, (n,) * cells.shape[1]))


def facets_of(cells):
    return distinct(np.vstack([np.delete(cells, i, axis=1) for i in range(cells.shape[1])]))


def from_levels(n, *levels):
    """n vertices, then the edges, the triangles, ... each as `distinct` leaves them."""
    boundaries, below = [], np.arange(n)[:, None]
    for cells in levels:
        count, width = cells.shape
        keys, dropped = _keys(below, n), range(width - 1, -1, -1)
        rows = [np.searchsorted(keys, _keys(np.delete(cells, i, axis=1), n)) for i in dropped]
        signs = np.tile([(-1.0) ** i for i in dropped], count)
        columns = (signs, np.column_stack(rows).ravel(), np.arange(count + 1) * width)
        boundaries.append(sp.csc_matrix(columns, shape=(len(below), count)))
        below = cells
    return Complex.of(*boundaries)


def closure(records, max_dim=2, counts=False):
    """All faces of the records, sorted. With `counts`, w2 is how many records hold a triangle."""
    index = {label: i for i, label in enumerate(sorted({v for record in records for v in record}))}
    records = [sorted({index[v] for v in record}) for record in records]
    faces = [
        np.array([f for r in records for f in itertools.combinations(r, w)], int).reshape(-1, w)
        for w in range(2, max_dim + 2)
    ]
    K = from_levels(len(index), *map(distinct, faces))
    if counts:
        K.w[2] = np.unique(_keys(faces[1], len(index)), return_counts=True)[1].astype(float)
    return K


def cliques(n, edges):
    """The graph with every 3-clique filled."""
    edges = distinct(edges)
    later = sp.csr_matrix((np.ones(len(edges), np.int8), tuple(edges.T)), shape=(n, n))
    edge, third = later[edges[:, 0]].multiply(later[edges[:, 1]]).nonzero()
    return from_levels(n, edges, distinct(np.column_stack([edges[edge], third])))


def enriched(n, added, rng):
    """The paper's family: a Delaunay graph less two inner edges, plus random edges, filled."""
    points = np.vstack([[[0, 0], [0, 1], [1, 0], [1, 1]], rng.random((n - 4, 2))])
    edges = facets_of(Delaunay(points).simplices)
    edges = np.delete(edges, rng.choice(np.flatnonzero(edges[:, 1] >= 4), 2, replace=False), axis=0)
    pairs = np.column_stack(np.triu_indices(n, 1))
    absent = np.flatnonzero(~np.isin(_keys(pairs, n), _keys(edges, n)))
    return cliques(n, np.vstack([edges, pairs[rng.choice(absent, added, replace=False)]]))


def _punctured(n, triangles, holes, rng):
    kept = np.delete(triangles, rng.choice(len(triangles), holes, replace=False), axis=0)
    return from_levels(n, facets_of(triangles), kept)


def planar(n, holes, rng):
    """The Delaunay triangulation of n random points, less `holes` triangles."""
    return _punctured(n, distinct(Delaunay(rng.random((n, 2))).simplices), holes, rng)


def tetrahedral(n, rng, solid=False):
    """The triangles of a Delaunay mesh in 3-D; if `solid`, its tetrahedra too."""
    tetrahedra = distinct(Delaunay(rng.random((n, 3))).simplices)
    triangles = facets_of(tetrahedra)
    return from_levels(n, facets_of(triangles), triangles, *[tetrahedra] * solid)


def rips(n, degree, rng):
    """The Vietoris-Rips complex of n points in a cube, with about `degree` neighbours each."""
    radius = (degree / n / (4 * np.pi / 3)) ** (1 / 3)
    return cliques(n, cKDTree(rng.random((n, 3))).query_pairs(radius, output_type="ndarray"))


def grid_triangles(vertex):
    """Two triangles for each square of a 2-D array of vertex numbers."""
    a, b, c, d = vertex[:-1, :-1], vertex[:-1, 1:], vertex[1:, :-1], vertex[1:, 1:]
    return np.vstack([np.stack([a, corner, d], axis=-1).reshape(-1, 3) for corner in (b, c)])


def torus(n=5):
    """Betti numbers 1, 2, 1."""
    return closure(grid_triangles(np.pad(np.arange(n * n).reshape(n, n), (0, 1), "wrap")).tolist())


def klein_bottle(n=5):
    """Betti numbers 1, 1, 0. No edge is free, so HeCS loses rank."""
    vertex = np.pad(np.arange(n * n).reshape(n, n), (0, 1), "wrap")
    vertex[-1] = vertex[0, ::-1]
    return closure(grid_triangles(vertex).tolist())


def _disc_glued_along(rim):
    """A disc whose boundary runs through these vertices. An inner ring keeps it simplicial."""
    ring = [max(rim) + 1 + i for i in range(len(rim))]
    triangles = []
    for i in range(len(rim)):
        triangles += [(rim[i - 1], rim[i], ring[i]), (rim[i - 1], ring[i - 1], ring[i])]
        triangles.append((ring[i - 1], ring[i], ring[-1] + 1))
    return closure(triangles)


def dunce_hat():
    """Contractible (1, 0, 0) but not collapsible: a disc glued along a a a^-1."""
    return _disc_glued_along([0, 1, 2, 0, 1, 2, 0, 2, 1])


def projective_plane():
    """Betti numbers 1, 0, 0 over the reals, but 1, 1, 1 modulo 2."""
    return _disc_glued_along([0, 1, 2, 0, 1, 2])


# Small enough for dense algebra, and between them of every kind that the solvers treat differently.
SMALL = {
    "sparse": lambda rng: enriched(40, 60, rng),
    "dense": lambda rng: enriched(25, 150, rng),
    "planar": lambda rng: planar(80, 6, rng),
    "rips": lambda rng: rips(100, 6, rng),
    "tetrahedral": lambda rng: tetrahedral(30, rng),
    "torus": lambda rng: torus(),
    "klein_bottle": lambda rng: klein_bottle(),
    "dunce_hat": lambda rng: dunce_hat(),
    "projective_plane": lambda rng: projective_plane(),
}
