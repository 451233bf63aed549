"""Walks through a complex, as flows on its edges."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from ._errors import InvalidInput
from ._matching import Level

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def count_steps(walks: Iterable[Iterable[Hashable]], edges: Level) -> csr_array:
    from scipy.sparse import coo_array

    place_of: dict[tuple[Hashable, Hashable], int] = {}
    places: list[int] = []
    lengths = []
    for number, walk in enumerate(walks):
        if isinstance(walk, str | bytes) or not isinstance(walk, Iterable):
            raise InvalidInput(
                f"walk {number} is {walk!r}; expected a list of walks, each a list of vertices"
            )
        steps = [(tail, head) for tail, head in itertools.pairwise(walk) if tail != head]
        places += (place_of.setdefault(step, len(place_of)) for step in steps)
        lengths.append(len(steps))
    walk_of = np.repeat(np.arange(len(lengths)), lengths)
    rows, signs = edges.locate(list(place_of), lambda place: f"walk {walk_of[places.index(place)]}")
    entries = signs[places].astype(np.float64), (walk_of, rows[places])
    counts: csr_array = coo_array(entries, (len(lengths), edges.size)).tocsr()
    counts.eliminate_zeros()
    return counts
