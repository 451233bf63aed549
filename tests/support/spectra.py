"""Complexes with a cluster at an end of hodge_1's spectrum, and all its non-zero eigenvalues."""

import numpy as np

from support import complexes as cx


def _chord(fractions):
    """2 - 2 cos(2 pi fraction)"""
    return 4 * np.sin(np.pi * fractions) ** 2


def _cone(rim, n):
    triangles = cx.distinct(np.column_stack([rim, np.full(len(rim), n)]))
    return cx.from_levels(n + 1, cx.facets_of(triangles), triangles)


def _rim(n):
    return np.column_stack([np.arange(n), np.arange(1, n + 1) % n])


def path(n):
    return cx.from_levels(n, _rim(n)[:-1]), _chord(np.arange(1, n) / (2 * n))


def fan(n):
    values = 1 + _chord(np.arange(1, n) / (2 * n))
    return _cone(_rim(n)[:-1], n), np.sort([*values, *values, n + 1])


def wheel(n):
    values = 1 + _chord(np.arange(1, n) / n)
    return _cone(_rim(n), n), np.sort([1, *values, *values, n + 1])


CLUSTERED = {"wheel": wheel, "fan": fan, "path": path}
