"""Which columns of a table hold the comparisons, and what they say."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._errors import InvalidInput, warn
from ._labels import label
from ._results import Array, Label
from ._tables import Column, Table, is_missing, key, read_table

# Headers that need no explanation: the two items' columns, then those of the outcome.
_WON = ("winner", "loser")
_EDGES = (("source", "target"), ("from", "to"))
_SIDES = (("hometeam", "awayteam"), ("home", "away"), ("team1", "team2"), ("player1", "player2"))
_SCORES = (
    ("homescore", "awayscore"),
    ("homegoals", "awaygoals"),
    ("score1", "score2"),
    ("winnerscore", "loserscore"),
)
_FLOWS = (("flow",), ("value",))
_RESULTS = (("score",), ("ft",), ("result",))
_TIES = ("tie", "tied", "istie", "draw", "drawn", "isdraw")
_YES, _NO = (
    ("true", "t", "yes", "y", "x", "1", "1.0", *_TIES),
    ("false", "f", "no", "n", "0", "0.0", ""),
)
_BOTH_SCORES = re.compile(r"\s*(\d+(?:\.\d+)?)\s*[-:\u2013\u2014]\s*(\d+(?:\.\d+)?)\s*")
_KNOWN = {name for pair in (_WON, *_EDGES, *_SIDES, *_SCORES) for name in pair}


@dataclass(frozen=True)
class Layout:
    """The columns that the caller named."""

    items: Sequence[Column] | None
    scores: Sequence[Column] | Column | None
    margin: Column | None
    flow: Column | None
    weight: Column | None


@dataclass(frozen=True)
class Comparisons:
    """`first[i]` came out `lead[i]` ahead of `second[i]`."""

    first: list[Label]
    second: list[Label]
    lead: Array
    weight: Array
    reading: str


def read_comparisons(
    source: Any, layout: Layout, skip_missing: bool, encoding: str | None
) -> Comparisons:
    scores = [layout.scores] if isinstance(layout.scores, str | int) else layout.scores
    named = [*(layout.items or ()), *(scores or ()), layout.margin, layout.flow]
    keys = {key(name) for name in named if isinstance(name, str) and not name.isdecimal()}
    table = read_table(source, _KNOWN | keys, encoding)
    if not table.rows:
        raise InvalidInput("the table has no comparisons")
    items = _item_columns(table, layout)
    weight = _weight_column(table, layout)
    if scores is None and layout.margin is None and layout.flow is None:
        scores = _result_column(table, items)
    if scores is not None and len(scores) == 1:
        table = _with_scores_apart(table, table.find(scores[0]))
        scores = table.names[-2:] or [table.width - 1, table.width]
    ties = _tie_column(table, [*items, *weight])
    terms = _outcome_columns(table, replace(layout, scores=scores), items, ties)
    numeric = [*terms, *weight]
    if len({*items, *numeric}) != len(items) + len(numeric):
        raise InvalidInput("a column is named twice; each can have only one meaning")

    values = {column: np.array(table.numbers(column)) for column in numeric}
    cells = {column: table.cells(column) for column in items}
    absent = {c: np.array([x is None or x == "" or x != x for x in cells[c]]) for c in items}
    absent |= {column: np.isnan(values[column]) for column in numeric}
    for column, rows in absent.items():
        if rows.any() and not skip_missing:
            raise InvalidInput(
                f"{table.where(int(rows.argmax()))} has no value for {table.title(column)}; "
                "`skip_missing` leaves out such rows"
            )
    ones = np.ones(len(table.rows))
    weights = values[weight[0]] if weight else ones
    if (weights < 0).any():
        raise InvalidInput(f"{table.where(int((weights < 0).argmax()))}: a weight is negative")
    kept = np.flatnonzero(~np.any(list(absent.values()), axis=0) & (weights > 0)).tolist()
    if not kept:
        raise InvalidInput("every row lacks a value or has weight 0")
    first, second = ([label(cells[column][row]) for row in kept] for column in items)
    for row, one, other in zip(kept, first, second, strict=True):
        if one == other:
            raise InvalidInput(f"{table.where(row)} compares {one!r} with itself")
    _warn_of_lookalikes([*first, *second])
    if tie := next((name for name in {*first, *second} if _word(name) in _TIES), None):
        warn(f"{tie!r} is ranked as an item; for a tie, name both items and give them equal scores")
    if table.separator and not table.names and not numeric and len(kept) > 2:
        _warn_of_a_header(first, second)
    lead = np.sum([sign * values[c] for c, sign in terms.items()], axis=0) if terms else ones
    if ties and not terms:
        lead = ones - _tied(table, ties[0])
    reading = _describe(table, items, terms, ties, weight)
    return Comparisons(first, second, lead[kept], weights[kept], reading)


def _warn_of_lookalikes(names: list[Label]) -> None:
    spelling: dict[str, Label] = {}
    for name in dict.fromkeys(names):
        plain = unicodedata.normalize("NFKC", str(name))
        other = spelling.setdefault(key(plain) if plain.lower() != plain.upper() else plain, name)
        if other != name:
            warn(f"{other!r} and {name!r} are ranked as two items")


def _warn_of_a_header(first: list[Label], second: list[Label]) -> None:
    """With no numbers in the table, nothing else tells an unknown header from a comparison."""
    if {first[0], second[0]}.isdisjoint([*first[1:], *second[1:]]):
        advice = "if that row is a header, name its columns with `items`, the winner first"
        warn(f"{first[0]!r} is taken to have beaten {second[0]!r}; {advice}")


def _recognise(table: Table, *choices: Sequence[str]) -> list[int]:
    keys = set(map(key, table.names))
    return next(([table.find(name) for name in c] for c in choices if keys.issuperset(c)), [])


def _pair(table: Table, option: str, columns: Sequence[Column] | Column) -> list[int]:
    if isinstance(columns, str | int) or len(columns) != 2:
        raise InvalidInput(f"`{option}` takes two columns, not {columns!r}")
    return [table.find(column) for column in columns]


def _item_columns(table: Table, layout: Layout) -> list[int]:
    if layout.items is not None:
        return _pair(table, "items", layout.items)
    if found := _recognise(table, *_SIDES, _WON, *_EDGES):
        return found
    if table.names:
        raise InvalidInput(f"say with `items` which two of the columns {table.names} are compared")
    if table.width < 2:
        raise InvalidInput("a comparison needs two columns at least, and the table has one")
    return [0, 1]


def _outcome_columns(
    table: Table, layout: Layout, items: list[int], ties: list[int]
) -> dict[int, int]:
    """The first item's lead, as a sign for each column. With none, the first item won."""
    if sum(given is not None for given in (layout.scores, layout.margin, layout.flow)) > 1:
        raise InvalidInput("give only one of `scores`, `margin` and `flow`")
    if layout.scores is not None:
        mine, theirs = _pair(table, "scores", layout.scores)
        if mine == theirs:
            raise InvalidInput("`scores` names one column twice")
        return {mine: 1, theirs: -1}
    if layout.margin is not None:
        return {table.find(layout.margin): 1}
    if layout.flow is not None:
        return {table.find(layout.flow): -1}

    won = items == _recognise(table, _WON)
    if won or items == _recognise(table, *_SIDES):
        if scores := _recognise(table, *(_SCORES[-1:] if won else _SCORES[:-1])):
            return {scores[0]: 1, scores[1]: -1}
        if won:
            return dict.fromkeys(_recognise(table, ("margin",)), 1)
    if items == _recognise(table, *_EDGES) and (flow := _recognise(table, *_FLOWS)):
        return {flow[0]: -1}
    used = (*items, *ties, *_weight_column(table, layout))
    others = [column for column in range(table.width) if column not in used]
    if not table.names and len(others) <= 2:
        return dict(zip(others, (1, -1) if len(others) == 2 else (-1,), strict=False))
    if not others and layout.items is not None:
        return {}
    first, second = map(table.title, items)
    raise InvalidInput(
        f"say what holds the outcome: `scores` (two columns, or one like 2-1), `margin` (how far "
        f"{first} is ahead) or `flow` (how far {second} is). Columns left: "
        f"{list(map(table.title, others))}"
    )


def _result_column(table: Table, items: list[int]) -> list[Column] | None:
    """The one that holds both sides' scores, if they have no columns of their own."""
    if items != _recognise(table, *_SIDES) or _recognise(table, *_SCORES[:-1]):
        return None
    found = _recognise(table, *_RESULTS)
    both = found and any(_BOTH_SCORES.fullmatch(str(cell)) for cell in table.cells(found[0]))
    return [table.title(found[0])] if both else None


def _with_scores_apart(table: Table, column: int) -> Table:
    """With two more columns, for the two numbers of a score such as 2-1 or 2:1."""
    rows, title, width = [], table.title(column), table.width
    for row, cell in enumerate(table.cells(column)):
        found = _BOTH_SCORES.fullmatch(str(cell))
        if not found and not is_missing(cell):
            raise InvalidInput(f"{table.where(row)}: {title} is {cell!r}, not two scores like 2-1")
        padded = [*table.rows[row], *[""] * width][:width]
        rows.append(padded + (list(map(float, found.groups())) if found else ["", ""]))
    names = table.names and [*table.names, f"{title}'s first", f"{title}'s second"]
    return replace(table, names=names, rows=rows)


def _word(cell: Any) -> str:
    return "" if is_missing(cell) else str(cell).strip().casefold()


def _tie_column(table: Table, used: list[int]) -> list[int]:
    """One that is headed as marking ties, or else one that holds the word."""
    others = [column for column in range(len(table.names)) if column not in used]
    headed = [column for column in others if key(table.title(column)) in _TIES]
    worded = (c for c in others if any(_word(cell) in _TIES for cell in table.cells(c)))
    return headed[:1] or list(itertools.islice(worded, 1))


def _tied(table: Table, column: int) -> Any:
    words = list(map(_word, table.cells(column)))
    if key(table.title(column)) not in _TIES:
        return np.isin(words, _TIES)
    for row, word in enumerate(words):
        if word not in _YES + _NO:
            raise InvalidInput(
                f"{table.where(row)}: {table.title(column)} is {word!r}; expected true for a tie, "
                "or false"
            )
    return np.isin(words, _YES)


def _weight_column(table: Table, layout: Layout) -> list[int]:
    return _recognise(table, ("weight",)) if layout.weight is None else [table.find(layout.weight)]


def _describe(
    table: Table, items: list[int], terms: dict[int, int], ties: list[int], weight: list[int]
) -> str:
    ahead, behind = map(table.title, items[::-1] if list(terms.values()) == [-1] else items)
    by = " - ".join(map(table.title, terms)) or "1"
    by += f", or by 0 where {table.title(ties[0])} marks a tie" if ties and not terms else ""
    weighted = f", with weight {table.title(weight[0])}" if weight else ""
    return f"{ahead} is ahead of {behind} by {by}{weighted}"
