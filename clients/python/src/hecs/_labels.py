"""Python's objects as the labels of vertices, and the labels that only the client knows."""

import numbers
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._errors import warn
from ._results import Label

Cell = tuple[Label, ...]


def label(vertex: Hashable) -> Label:
    """Integers stay; anything else, such as a grid graph's pairs, is known by its text."""
    if type(vertex) is int or type(vertex) is str:
        return vertex  # most are, and the test below is slow
    if isinstance(vertex, numbers.Integral) or (isinstance(vertex, float) and vertex.is_integer()):
        return int(vertex)
    return str(_plain(vertex) if isinstance(vertex, tuple) else vertex)


def _plain(value: Any) -> Any:
    """Without NumPy's scalars, which print their type inside a tuple."""
    if type(value) is tuple:
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def sorted_labels(cells: Iterable[Iterable[Hashable]]) -> list[Label]:
    """The cells' vertices in the daemon's order: integers, then strings."""
    names = set(map(label, {vertex for cell in cells for vertex in cell}))
    return sorted(names, key=lambda name: (isinstance(name, str), name))


class Labeller(dict[Hashable, Label]):
    """The labels of one upload. Equal objects get one label, even if they print differently."""

    def __init__(self) -> None:
        super().__init__()
        self._named: dict[Label, Hashable] = {}

    def __missing__(self, vertex: Hashable) -> Label:
        self[vertex] = name = label(vertex)
        other = self._named.setdefault(name, vertex)
        if other is not vertex:
            warn(f"{other!r} and {vertex!r} are one vertex, as they print alike; rename one")
        return name

    def cells(self, cells: Iterable[Iterable[Hashable]]) -> list[Cell]:
        return [tuple(map(self.__getitem__, cell)) for cell in cells]


@dataclass(frozen=True)
class Rows:
    """What the client knows of a complex's rows and the daemon does not.

    A complex that went as matrices is `numbered`: the daemon knows its vertices by position.
    `levels[k]` then lists its k-cells by their labels, if it had any, and `simplices()` gives those
    if they are `shown`. `table_index` is the index of the pandas table that held the edges.
    """

    numbered: bool = False
    levels: list[list[Cell]] | None = None
    shown: bool = False
    table_index: Any = None


def boundaries(levels: list[list[Cell]]) -> dict[str, Any]:
    """B1, B2, ... of simplices whose faces are listed with their vertices in the same order."""
    from scipy.sparse import csc_matrix

    matrices = {}
    for k in range(1, len(levels)):
        row_of = {face: row for row, face in enumerate(levels[k - 1])}
        rows = [row_of[cell[:i] + cell[i + 1 :]] for cell in levels[k] for i in range(k + 1)]
        signs = np.tile((-1) ** np.arange(k + 1), len(levels[k]))
        starts = np.arange(len(levels[k]) + 1) * (k + 1)
        matrices[f"B{k}"] = csc_matrix((signs, rows, starts), (len(levels[k - 1]), len(levels[k])))
    return matrices
