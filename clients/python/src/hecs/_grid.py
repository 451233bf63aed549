"""The cubical complex of an array's true cells.

On the grid of half steps each cube, face, edge and corner has a place: that of its middle. Its
dimension is the number of its odd coordinates, and its faces lie one half step along those axes.
"""

from typing import Any

import numpy as np

from ._errors import InvalidInput


def from_grid(given: Any) -> dict[str, Any]:
    """The boundary matrices and the corners' points. Each level is in the array's own order, and
    each cell is oriented by the ascending axes."""
    from scipy.sparse import csc_matrix

    mask = _as_mask(given)
    shape = 2 * np.array(mask.shape) + 1
    steps = np.cumprod([1, *shape[:0:-1]])[::-1]
    places = (2 * np.argwhere(mask) + 1) @ steps
    fields = {}
    for k in range(mask.ndim, 0, -1):
        _, axes = np.nonzero(places[:, None] // steps % shape % 2)
        along = steps[axes].reshape(-1, k, 1) * [-1, 1]
        faces, rows = np.unique((places[:, None, None] + along).ravel(), return_inverse=True)
        signs = np.tile(np.outer((-1) ** np.arange(k), [-1, 1]).ravel(), len(places))
        starts = 2 * k * np.arange(len(places) + 1)
        fields[f"B{k}"] = csc_matrix((signs, rows, starts), (len(faces), len(places)))
        places = faces
    return fields | {"points": places[:, None] // steps % shape // 2}


def _as_mask(given: Any) -> Any:
    mask = np.asarray(given)
    if mask.ndim not in (2, 3):
        raise InvalidInput(f"grid must have two or three axes, and has the shape {mask.shape}")
    is_plain = mask.dtype.kind in "biu" or (mask.dtype.kind == "f" and np.isin(mask, (0, 1)).all())
    if not is_plain or np.ma.is_masked(given):
        raise InvalidInput("grid must say true or false of each cell, as in grid=image > 0.5")
    if not mask.any():
        raise InvalidInput("grid has no true cell")
    return mask
