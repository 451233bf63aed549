"""Kinds of complex that users bring, at any size. At scale 1 each has 100,000 to 300,000 edges."""

import itertools

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, cKDTree

from support import complexes as cx


def _closure(cells):
    """Of cells of one size, without the vertices that none of them uses."""
    used = np.unique(cells)
    levels = [cx.distinct(np.searchsorted(used, cells))]
    while levels[0].shape[1] > 2:
        levels.insert(0, cx.facets_of(levels[0]))
    return cx.from_levels(len(used), *levels)


def box(rng, scale):
    """A structured tetrahedral mesh with a tunnel, its vertices in no particular order."""
    n = round(30 * scale ** (1 / 3))
    name = rng.permutation((n + 1) ** 3).reshape((n + 1,) * 3)
    cubes = np.indices((n, n, n)).reshape(3, -1).T
    cubes = cubes[(np.abs(cubes[:, :2] - (n - 1) / 2) > n / 6).any(axis=1)]
    # Each order of the axes is a path across a cube, and its corners are a tetrahedron.
    paths = [np.tri(4, 3, -1, int)[:, order] for order in itertools.permutations(range(3))]
    corners = cubes[:, None, None] + np.array(paths)
    return _closure(name[tuple(corners.reshape(-1, 3).T)].reshape(-1, 4))


def solid(rng, scale):
    """An unstructured tetrahedral mesh whose weights vary mildly on every level."""
    return cx.tetrahedral(round(20000 * scale), rng, solid=True).mild(rng)


def globe(rng, scale):
    """A closed surface."""
    points = rng.normal(size=(round(100000 * scale), 3))
    hull = ConvexHull(points / np.linalg.norm(points, axis=1)[:, None])
    return _closure(hull.simplices).mild(rng)


def neighbours(rng, scale):
    """The cliques of a nearest-neighbour graph on a noisy torus, with Gaussian weights."""
    n = round(25000 * scale)
    angles = rng.uniform(0, 2 * np.pi, (n, 2))
    points = np.hstack([np.cos(angles), np.sin(angles)]) + rng.normal(size=(n, 4)) * 3 / np.sqrt(n)
    nearest = cKDTree(points).query(points, 11)[1][:, 1:]
    K = cx.cliques(n, np.column_stack([np.repeat(np.arange(n), 10), nearest.ravel()]))
    length = np.linalg.norm(K.B[1].T @ points, axis=1)
    K.w[1] = np.exp(-((length / np.median(length)) ** 2))
    K.w[2] = K.w[1][K.faces()].prod(axis=1)
    return K


def roads(rng, scale):
    """A planar network with few triangles, and a hole for almost every block."""
    n = round(100000 * scale)
    edges = cx.facets_of(Delaunay(rng.random((n, 2))).simplices)
    K = cx.cliques(n, edges[rng.random(len(edges)) < 0.55])
    K.w[1] = np.exp(rng.normal(size=K.sizes[1]))
    return K


def hypergraph(rng, scale):
    """The edges and triangles of random groups of four, in which some members are popular."""
    groups = rng.random((round(33333 * scale), 4)) ** 2 * 10000 * scale
    return cx.closure(groups.astype(int).tolist())


FAMILIES = {make.__name__: make for make in (box, solid, globe, neighbours, roads, hypergraph)}
