"""Puts values that name their simplices into the order of a level's rows."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ._bodies import is_file, real_array
from ._errors import InvalidInput, warn
from ._keyed import (
    Keyed,
    counts_up,
    from_columns,
    from_file,
    holds_tuples,
    index_keys,
    is_pandas,
    is_row_numbers,
    numeric_columns,
)
from ._labels import Cell, Rows, label
from ._results import Array, Label

# The options that say how a keyed table is read.
KEYED_OPTIONS = ("columns", "repeats", "missing")

_UNKNOWN, _LOOP, _PARALLEL = -1, -2, -3
_BY_POSITION = "add .to_numpy() to mean the order of `simplices()`"


@dataclass(frozen=True)
class Arranged:
    """One vector, or several as rows. They were given as `columns` of something like an array."""

    vectors: Array
    columns: bool = False


class _Lookup:
    """Finds a key's row, and its sign against the row's orientation."""

    def __init__(self, cells: Sequence[Cell], k: int) -> None:
        self.cells, self._k = cells, k
        self._exact = dict(zip(cells, range(len(cells)), strict=True))
        if len(self._exact) < len(cells):
            self._exact |= {cell: _PARALLEL for cell, n in Counter(cells).items() if n > 1}

    def find_all(self, keys: Sequence[tuple[Any, ...]]) -> tuple[Any, Any]:
        # In the rows' own order even parallel edges are clear, with a multigraph's keys or without.
        if len(keys) == len(self.cells) and all(
            tuple(map(label, key[: 2 if self._k == 1 else None])) == cell
            for key, cell in zip(keys, self.cells, strict=True)
        ):
            return np.arange(len(keys)), np.ones(len(keys))
        found = np.array([self._find(key) for key in keys], dtype=np.int64).reshape(-1, 2)
        return found[:, 0], found[:, 1]

    def _find(self, key: tuple[Any, ...]) -> tuple[int, int]:
        if (row := self._exact.get(key)) is not None:
            return row, 1
        if self._k != 1 or key[::-1] not in self._exact:
            key = tuple(map(self._vertex, key))
        if key in self._exact:
            return self._exact[key], 1
        if self._k == 1 and len(key) == 2:
            return _LOOP if key[0] == key[1] else self._exact.get(key[::-1], _UNKNOWN), -1
        if len(key) <= self._k or self._k < 2:
            return _UNKNOWN, 1
        standard, sign = self._standard(key)
        row, own_sign = self._standards.get(standard, (_UNKNOWN, 1))
        return row, sign * own_sign

    def _vertex(self, given: Any) -> Label:
        """A file cannot tell 7 from "7", so either will do."""
        name = label(given)
        if name in self._vertices:
            return name
        text = str(name).strip()
        other = int(text) if isinstance(name, str) and text.removeprefix("-").isdecimal() else text
        return other if other in self._vertices else name

    @cached_property
    def _vertices(self) -> set[Label]:
        return {vertex for cell in self.cells for vertex in cell}

    @cached_property
    def _standards(self) -> dict[Cell, tuple[int, int]]:
        found: dict[Cell, tuple[int, int]] = {}
        for row, (standard, sign) in enumerate(map(self._standard, self.cells)):
            found[standard] = (_PARALLEL if standard in found else row, sign)
        return found

    def _standard(self, cell: Cell) -> tuple[Cell, int]:
        """One spelling for all of a cell's: a simplex sorted, a polygon from its least corner."""
        ranks = [(isinstance(vertex, str), vertex) for vertex in cell]
        if self._k == 2:
            start = ranks.index(min(ranks))
            ranks = ranks[start:] + ranks[:start]
            sign = 1 if ranks[1] < ranks[-1] else -1
            return tuple(vertex for _, vertex in ranks[:1] + ranks[1:][::sign]), sign
        inversions = sum(a > b for a, b in itertools.combinations(ranks, 2))
        return tuple(vertex for _, vertex in sorted(ranks)), (-1) ** inversions


@dataclass
class Level:
    """Level k of a complex. `fetch` gives the simplices as the daemon knows them."""

    k: int
    size: int
    rows: Rows
    fetch: Callable[[], list[Cell]]
    weights: bool = False

    def arrange(self, name: str, given: Any, options: Mapping[str, Any]) -> Arranged | None:
        """None unless `given` names its simplices. A file is left to the daemon, if that has the
        labels."""
        roles = options.get("columns")
        if self.rows.levels is not None and is_file(given):
            keyed = from_file(given, self.k, roles, self.weights)
        else:
            keyed = from_columns(name, given, self.k, roles, self.weights)
        if keyed is not None:
            return Arranged(self._place(name, keyed, self._find(name, keyed.keys), options))
        if not is_pandas(given):
            return None
        # As in an array, a table's rows are its vectors if they fit.
        axis = options.get("axis")
        if given.ndim == 2 and axis != "columns" and given.shape[1] == self.size:
            if (vectors := self._by_index(name, given.T, options, surely=False)) is not None:
                return Arranged(vectors)
            if axis == "rows" or (len(given) != self.size and not holds_tuples(given.index)):
                return None
        vectors = self._by_index(name, given, options, surely=True)
        return None if vectors is None else Arranged(vectors, columns=True)

    def locate(self, keys: list[tuple[Any, ...]], source: Callable[[int], str]) -> tuple[Any, Any]:
        """Each key's row and sign. `source` says where the key at a place came from."""
        rows, signs = self._find("the keys", keys)
        if (rows < 0).any():
            place = int((rows < 0).argmax())
            fault = "several rows" if rows[place] == _PARALLEL else f"no simplex of level {self.k}"
            raise _refusal(f"{source(place)}: {_show(keys[place])} names {fault} of the complex")
        return rows, signs

    @cached_property
    def _stored(self) -> _Lookup:
        return _Lookup(self.fetch(), self.k)

    @cached_property
    def _labelled(self) -> _Lookup:
        levels = self.rows.levels
        if levels is None:
            return self._stored
        return _Lookup(levels[self.k] if self.k < len(levels) else [], self.k)

    def _find(self, name: str, keys: list[tuple[Any, ...]]) -> tuple[Any, Any]:
        """By label. Where `simplices()` gives positions, keys that fit only those are positions."""
        rows, signs = self._labelled.find_all(keys)
        if self.rows.levels is None or self.rows.shown:
            return rows, signs
        if (rows == _UNKNOWN).any():
            by_position = self._stored.find_all(keys)
            return (rows, signs) if (by_position[0] == _UNKNOWN).any() else by_position
        if keys != self._labelled.cells and keys == self._stored.cells:
            warn(
                f"{name}: the keys are read as labels, but they are also the positions that "
                f"`simplices()` gives; give the values alone, as an array, to mean that order"
            )
        return rows, signs

    def _by_index(self, name: str, given: Any, options: Mapping[str, Any], surely: bool) -> Any:
        """None if the index is no key. Unless it is `surely` the axis, it may name the vectors."""
        index = given.index
        if self.k > 0 and not holds_tuples(index):
            self._check_order(name, index)
            return None
        keys, declared = index_keys(index, self.k)
        rows, signs = self._find(name, keys)
        partial = len(keys) != self.size or any(map(options.get, ("repeats", "missing")))
        is_names = surely and not is_row_numbers(index)
        if not declared and (rows == _UNKNOWN).all() and not (is_names and partial):
            if is_names and not self.rows.numbered:
                warn(
                    f"{name}: the values are taken in order, as the index names no simplex of "
                    f"level {self.k}, such as {_show(keys[0])}; {_BY_POSITION}"
                )
            return None
        unlabelled = self.rows.numbered and self.rows.levels is None
        if not declared and not partial and (unlabelled or is_row_numbers(index)):
            if not np.array_equal(np.sort(rows), np.arange(self.size)):
                return None
            if unlabelled or counts_up(index):
                if not _in_order(rows, signs):
                    warn(
                        f"{name}: the values are taken in order, but the index names the simplices "
                        f"in another; give .to_dict() to match it, or {_BY_POSITION}"
                    )
                return None
        elif not declared and counts_up(index) and not options.get("missing"):
            return None
        if given.ndim == 2:
            floats = {place for place, dtype in enumerate(given.dtypes) if dtype.kind == "f"}
            others = numeric_columns(given, set(range(given.shape[1])) - floats)
            given = given.iloc[:, sorted(floats.union(others))]
        return self._place(name, Keyed(keys, real_array(name, given)), (rows, signs), options)

    def _check_order(self, name: str, index: Any) -> None:
        """An index that is no key may still show another order: as names such as "a-b", or as row
        numbers that were shuffled since the upload."""
        if len(index) != self.size or len(index) == 0:
            return
        if len(_words(index[0])) == self.k + 1 and isinstance(index[0], str):
            rows, signs = self._labelled.find_all(list(map(_words, index)))
            if (rows >= 0).all() and not _in_order(rows, signs):
                warn(
                    f"{name}: the values are taken in order, but names such as {index[0]!r} "
                    f"suggest another; index them by tuples of labels, or {_BY_POSITION}"
                )
        elif (
            is_row_numbers(index)
            and not index.is_monotonic_increasing
            and counts_up(index.sort_values())
            and not index.equals(self.rows.table_index)
        ):
            warn(
                f"{name}: the values are taken in order, but their index shows that they were "
                f"sorted or shuffled; add .sort_index() to undo that, or {_BY_POSITION}"
            )

    def _place(
        self, name: str, keyed: Keyed, found: tuple[Any, Any], options: Mapping[str, Any]
    ) -> Array:
        repeats, missing = options.get("repeats"), options.get("missing")
        if repeats not in (None, "sum", "mean", "max") or missing not in (None, "zero"):
            raise InvalidInput(
                f"repeats is {repeats!r} and missing is {missing!r}; expected sum, mean or max for "
                "the first, and zero for the second"
            )
        rows, signs = found
        self._check_keys(name, keyed, rows)
        kept = rows >= 0
        rows, values = rows[kept], keyed.values[kept]
        if not self.weights:
            values = (values.T * signs[kept]).T
        counts = np.bincount(rows, minlength=self.size)
        if repeats is None and (counts > 1).any():
            cell = _show(self._labelled.cells[int(counts.argmax())])
            raise _refusal(
                f"{name}: {cell} is given {counts.max()} times; expected once, or repeats=sum "
                "(or mean, or max) to merge them"
            )
        if missing is None and not counts.all():
            cell = _show(self._labelled.cells[int(counts.argmin())])
            raise _refusal(
                f"{name}: {cell} has no value, as only {np.count_nonzero(counts)} of the "
                f"{self.size} are named; missing=zero gives the others 0"
            )
        vectors = np.zeros((self.size, *values.shape[1:]))
        if repeats == "max":
            vectors[rows] = values
        (np.maximum if repeats == "max" else np.add).at(vectors, rows, values)
        return vectors.T / np.maximum(counts, 1) if repeats == "mean" else vectors.T

    def _check_keys(self, name: str, keyed: Keyed, rows: Any) -> None:
        finite = np.isfinite(keyed.values).all(axis=tuple(range(1, keyed.values.ndim)))
        for faulty, fault in (
            (rows == _UNKNOWN, f"is no simplex of level {self.k} of the complex"),
            (rows == _PARALLEL, "names several rows; give the values in the order of the rows"),
            (~finite & (rows >= 0), "has a value that is missing or not finite"),
        ):
            if faulty.any():
                raise _refusal(f"{name}: {_show(keyed.keys[faulty.argmax()])} {fault}")
        if (loops := rows == _LOOP).any():
            first = _show(keyed.keys[loops.argmax()])
            warn(f"{name}: loops are left out: {loops.sum()}, the first being {first}")


def _in_order(rows: Any, signs: Any) -> bool:
    return np.array_equal(rows, np.arange(len(rows))) and bool((signs > 0).all())


def _words(name: Any) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+(?: [^\W_]+)*", str(name)))


def _show(key: tuple[Any, ...]) -> str:
    names = tuple(map(label, key))
    return repr(names[0] if len(names) == 1 else names)


def _refusal(detail: str) -> InvalidInput:
    """With the status and code that the daemon gives a file with the same fault."""
    return InvalidInput(detail, {"status": 422, "code": "invalid_vector", "detail": detail})
