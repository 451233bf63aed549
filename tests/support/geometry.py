"""Generated meshes, and their Hodge stars from the definitions."""

import itertools
import math

import numpy as np
import scipy.sparse as sp
from scipy.spatial import ConvexHull, Delaunay

from support import complexes as cx

# Its intrinsic Delaunay triangulation has a loop round the tip, vertex 3, and parallel edges.
SPIKE = {
    "simplices": list(itertools.combinations(range(4), 3)),
    "points": [[0, 0, 0], [1, 0.2, 0], [0.1, 1, 3], [0.5, 0.3, 9]],
}


def blob(n, rng):
    """The points and the triangles of a bumpy ellipsoid, many of them obtuse."""
    points = rng.normal(size=(n, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    bumps = 1 + 0.2 * np.sin(3 * points[:, :1]) * np.cos(2 * points[:, 1:2])
    return points * bumps * [1, 1.5, 3], ConvexHull(points).simplices


def filled(n, dimension, rng):
    """Random points in a cube, and the simplices of their Delaunay mesh."""
    points = rng.random((n, dimension))
    return points, Delaunay(points).simplices


def off(points, faces):
    lines = ["OFF", f"{len(points)} {len(faces)} 0"]
    lines += [" ".join(map(repr, point)) for point in np.asarray(points).tolist()]
    return "\n".join(lines + [" ".join(map(str, [len(face), *face])) for face in faces]).encode()


def volume(points):
    edges = points[1:] - points[0]
    return abs(np.prod(np.diag(np.linalg.qr(edges.T, "r")))) / math.factorial(len(edges))


def circumcentre(points):
    edges = points[1:] - points[0]
    return points[0] + np.linalg.lstsq(edges, (edges**2).sum(axis=1) / 2, rcond=None)[0]


def stars(points, tops, circumcentric):
    """Each simplex's weight by its sorted vertices: over its own volume, the sum of the volumes
    that the centres of each chain of its cofaces span."""
    weights = {}
    for chain in (chain for top in tops for chain in itertools.permutations(top)):
        faces = [points[list(chain[:width])] for width in range(1, len(chain) + 1)]
        for k, face in enumerate(faces):
            if list(chain[: k + 1]) != sorted(chain[: k + 1]):
                continue
            signed = circumcentric and k > 0
            centres = np.array([circumcentre(f) if signed else f.mean(axis=0) for f in faces[k:]])
            steps = zip(np.diff(centres, axis=0), faces[-1][k + 1 :], centres, strict=False)
            sign = np.prod([np.sign(step @ (apex - start)) for step, apex, start in steps])
            key = tuple(map(int, chain[: k + 1]))
            share = (sign if signed else 1) * volume(centres) / volume(face)
            weights[key] = weights.get(key, 0) + share
    return weights


def stored(hecsd, path):
    """The complex that the daemon's `boundary` and `simplices` describe."""
    levels = range(len(hecsd.call("GET", path).ok()["sizes"]))
    matrices = (hecsd.call("GET", path + "/boundary", k=k).ok() for k in levels[1:])
    K = cx.Complex.of(
        *(sp.coo_matrix((B["data"], (B["row"], B["col"])), B["shape"]) for B in matrices)
    )
    K.w = [np.array(hecsd.call("GET", path + "/simplices", k=k).ok()["weights"]) for k in levels]
    return K
