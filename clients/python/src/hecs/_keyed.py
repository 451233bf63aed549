"""Values that name their simplices: pandas objects and dictionaries. `_matching` finds the rows."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._bodies import library_of, real_array
from ._errors import InvalidInput, optional_import
from ._labels import label, sorted_labels
from ._results import Array, Label
from ._tables import read_table

_ENDS = (("source", "target"), ("from", "to"))
# These may as well head values, such as a velocity's components.
_LIKELY_ENDS = (
    ("src", "dst"),
    ("origin", "destination"),
    ("tail", "head"),
    ("node1", "node2"),
    ("u", "v"),
)
_VERTEX = re.compile(r"(vertex|node)[ _]?\d*|v\d+")
_ROW_NAMES = ("", "unnamed: 0", "...1", "index", "id", "row", "edge", "edge_id", "simplex")


@dataclass(frozen=True)
class Keyed:
    """`values[i]` belongs to the simplex `keys[i]`; it is a number, or one for each vector."""

    keys: list[tuple[Any, ...]]
    values: Array

    def to_csv(self) -> bytes:
        """As the daemon reads a keyed table."""
        width = len(self.keys[0]) if self.keys else 1
        values = self.values.reshape(len(self.keys), -1)
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(["vertex"] * width + ["value"] * values.shape[1])
        for key, row in zip(self.keys, values.tolist(), strict=True):
            writer.writerow([*map(_as_cell, key), *row])
        return text.getvalue().encode()


def _as_cell(vertex: Any) -> Label:
    """An apostrophe keeps "007" from being 7. The daemon tries "7" both as a number and as text."""
    name = label(vertex)
    is_plain = re.match(r"[A-Za-z\x80-\U0010ffff]|(0|-?[1-9][0-9]*)$", str(name))
    return name if is_plain else f"'{name}"


def is_pandas(value: object) -> bool:
    return library_of(value) == "pandas" and hasattr(value, "axes")


def edge_headings(headings: Iterable[Any], floats: Iterable[Any] = ()) -> list[Any]:
    """Those that name an edge's two ends, if there are such. `floats` head columns of floats."""
    named = {str(heading).strip().lower(): heading for heading in headings}
    for pair in _ENDS + _LIKELY_ENDS:
        ends = [named[name] for name in pair if name in named]
        if len(ends) == 2 and (pair in _ENDS or set(ends).isdisjoint(floats)):
            return ends
    return []


def key_headings(headings: Sequence[Any], k: int, floats: Iterable[Any] = ()) -> list[Any]:
    """Those that name the vertices of a k-simplex, if there are such."""
    if ends := edge_headings(headings, floats):
        return ends
    corners = [heading for heading in headings if _VERTEX.fullmatch(str(heading).strip().lower())]
    return corners if len(corners) == k + 1 and set(corners).isdisjoint(floats) else []


def float_columns(table: Any) -> list[Any]:
    return [name for name, dtype in table.dtypes.items() if dtype.kind == "f"]


def split_columns(
    headings: Sequence[Any], k: int, roles: str | Sequence[str] | None, floats: Iterable[Any] = ()
) -> tuple[list[int], list[int]]:
    """The places of a table's keys, and of what may be its values: by the option `columns` if it
    gives their `roles`, and otherwise by the headings."""
    if roles is None:
        keys = key_headings(headings, k, floats)
        places = [i for key in dict.fromkeys(keys) for i, h in enumerate(headings) if h == key]
        first = bool(headings) and str(headings[0]).lower() in _ROW_NAMES
        return places, [i for i in range(first, len(headings)) if i not in places]
    roles = roles.split(",") if isinstance(roles, str) else roles
    names = [str(role).strip().lower() for role in roles]
    places = [i for i, name in enumerate(names) if name in ("source", "from", "vertex", "node")]
    places += [i for i, name in enumerate(names) if name in ("target", "to")]
    values = [i for i, name in enumerate(names) if name in ("value", "flow", "weight")]
    if len(names) > len(headings) or len(places + values) + names.count("-") != len(names):
        raise InvalidInput(
            f"columns is {','.join(names)}; expected source, target, vertex, value or - for each "
            f"of the table's {len(headings)} columns in turn"
        )
    return places, values


def choose_values(headings: Sequence[Any], places: list[int], weights: bool) -> list[int]:
    """One table can hold both the weights, in its column `weight`, and the vectors."""
    chosen = [i for i in places if (str(headings[i]).lower() == "weight") == weights]
    return chosen or places


def numeric_columns(table: Any, places: Iterable[int]) -> list[int]:
    """Less those of remarks or dates, and empty ones. One stray word is left to be refused."""
    pandas = optional_import("pandas")

    def has_numbers(column: Any) -> bool:
        kind = column.dtype.kind
        return kind not in "bmM" and bool(pandas.to_numeric(column, errors="coerce").notna().any())

    return [place for place in places if has_numbers(table.iloc[:, place])]


def from_columns(name: str, given: Any, k: int, roles: Any, weights: bool) -> Keyed | None:
    """A dictionary, or a pandas table with its keys in columns. None for anything else."""
    if isinstance(given, Mapping):
        return Keyed(as_keys(given, k), real_array(name, list(given.values())))
    if not is_pandas(given) or given.ndim != 2:
        return None
    headings = list(given.columns)
    keys, others = split_columns(headings, k, roles, float_columns(given))
    if not keys:
        return None
    if roles is None:
        others = choose_values(headings, numeric_columns(given, others), weights)
    if not others:
        raise InvalidInput(f"{name}: the table names simplices, but has no column of numbers")
    values = real_array(name, given.iloc[:, others if len(others) > 1 else others[0]])
    return Keyed(list(zip(*(given.iloc[:, i].tolist() for i in keys), strict=True)), values)


def from_file(file: Any, k: int, roles: Any, weights: bool) -> Keyed | None:
    """None unless it is a table whose header, or the option `columns`, names its keys."""
    known = {name for pair in _ENDS + _LIKELY_ENDS for name in pair}
    try:
        table = read_table(file, known, None)
    except InvalidInput:
        return None  # the daemon reads it, or says why not
    headings = table.names or [""] * table.width
    keys, others = split_columns(headings, k, roles)
    if roles is None:
        others = choose_values(headings, list(filter(table.has_numbers, others)), weights)
    if not keys or not others:
        return None
    # The command and the daemon write an apostrophe before a label that might pass for a formula.
    names = ([re.sub("^'(?![A-Za-z])", "", cell) for cell in table.cells(i)] for i in keys)
    values = np.transpose([table.numbers(column) for column in others])
    return Keyed(list(zip(*names, strict=True)), values if len(others) > 1 else values[:, 0])


def as_keys(entries: Iterable[Any], k: int) -> list[tuple[Any, ...]]:
    """A set is oriented by its ascending vertices. On level 0 a longer tuple is one label."""

    def as_key(entry: Any) -> tuple[Any, ...]:
        if isinstance(entry, tuple) and (k > 0 or len(entry) == 1):
            return entry
        return tuple(sorted_labels([entry])) if k > 0 and isinstance(entry, frozenset) else (entry,)

    return list(map(as_key, entries))


def index_keys(index: Any, k: int) -> tuple[list[tuple[Any, ...]], bool]:
    """A pandas index as keys, and whether its names say that it is one."""
    if names := key_headings([name for name in index.names if name is not None], k):
        levels = (index.get_level_values(name).tolist() for name in names)
        return list(zip(*levels, strict=True)), True
    return as_keys(index.tolist(), k), False


def is_row_numbers(index: Any) -> bool:
    """Whether it may be what is left of pandas' own numbering."""
    return index.nlevels == 1 and index.dtype.kind in "iu" and not key_headings(index.names, 0)


def counts_up(index: Any) -> bool:
    return is_row_numbers(index) and np.array_equal(index, np.arange(len(index)))


def holds_tuples(index: Any) -> bool:
    return len(index) > 0 and isinstance(index[0], tuple | frozenset)
