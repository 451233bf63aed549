"""Graphs, from NetworkX or a pandas table, as the fields of an upload."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import InvalidInput, warn
from ._keyed import edge_headings, float_columns, holds_tuples, index_keys, is_pandas
from ._labels import Cell, Labeller, Rows, boundaries, sorted_labels

Fields = dict[str, Any]
Attributes = Sequence[Mapping[str, Any]]


def take_attribute(k: int, attributes: Attributes, fields: Fields) -> bool:
    """Where the weights of level k are the name of an attribute, puts its values in their place."""
    name = fields.get(f"w{k}")
    if not isinstance(name, str) or not any(name in each for each in attributes):
        return False
    fields[f"w{k}"] = [each.get(name, 1) for each in attributes]
    return True


def from_pandas(table: Any, fields: Fields) -> tuple[Fields, Rows]:
    if is_pandas(table) and holds_tuples(table.index) and index_keys(table.index, 1)[1]:
        headings = list(getattr(table, "columns", ()))
        table = table if edge_headings(headings) else table.reset_index()
    found = list(getattr(table, "columns", ()))
    columns = fields.pop("columns", None)
    if columns is None:
        ends = edge_headings(found, float_columns(table) if found else ())
        columns = ends and ends + [column for column in found if str(column).lower() == "weight"]
    elif isinstance(columns, str):
        columns = columns.split(",")
    if len(columns) not in (2, 3) or not set(columns) <= set(found):
        raise InvalidInput(
            f"a table of edges needs the columns source and target, or columns=(source, target) or "
            f"(source, target, weight) to pick from its own, which are {found}"
        )
    missing = table[list(columns)].isna().any(axis=1)
    if missing.any():
        raise InvalidInput(f"the table's row {missing.idxmax()!r} has a missing value")
    source, target, *weights = (table[column].tolist() for column in columns)
    made = {"edges": Labeller().cells(zip(source, target, strict=True))}
    made |= {"w1": weights[0]} if weights else {}
    return _without_loops(made, fields), Rows(table_index=table.index)


def from_networkx(given: Any, fields: Fields) -> tuple[Fields, Rows]:
    names = Labeller()
    made: Fields = {}
    if hasattr(given, "is_directed"):
        made["vertices"] = [names[node] for node in given.nodes]
        take_attribute(0, [data for _, data in given.nodes(data=True)], fields)
        given = given.edges
    edges, attributes = _edges_of(given)
    take_attribute(1, attributes, fields)
    made["w1"] = [each.get("weight", 1) for each in attributes]
    made = _without_loops(made | {"edges": names.cells(edges)}, fields)
    merges = any(name in fields for name in ("repeats", "fill", "triangles", "max_dim"))
    if merges or not _has_repeats(made["edges"]):
        return made, Rows()
    # Only a matrix can hold parallel edges, or both directions of one.
    vertices = made.get("vertices") or sorted_labels(made["edges"])
    levels: list[list[Cell]] = [[(name,) for name in vertices], made["edges"]]
    return boundaries(levels) | {"w1": made["w1"]}, Rows(levels=levels, shown=True)


def _has_repeats(edges: list[Cell]) -> bool:
    distinct = set(edges)
    return len(distinct) < len(edges) or not distinct.isdisjoint(edge[::-1] for edge in edges)


def _edges_of(view: Any) -> tuple[list[tuple[Any, ...]], Attributes]:
    """`G.edges`, or what a call of it gives: with attributes, with one of them, or with none."""
    if "Edge" not in "".join(kind.__name__ for kind in type(view).__mro__):
        raise InvalidInput(f"give a graph or its edges, not its {type(view).__name__}")
    rows = list(iter(view(data=True) if callable(view) else view))  # its len() is a second walk
    width = 3 if getattr(view, "keys", False) is True else 2
    values = (row[-1] if len(row) > width else None for row in rows)
    attributes = [{} if v is None else v if isinstance(v, dict) else {"weight": v} for v in values]
    return [row[:2] for row in rows], attributes


def _without_loops(made: Fields, fields: Fields) -> Fields:
    """A loop's boundary is 0, so it changes no Laplacian. Its vertex stays."""
    edges = made["edges"]
    kept = [row for row, (source, target) in enumerate(edges) if source != target]
    if len(kept) == len(edges):
        return made
    first = next(source for source, target in edges if source == target)
    warn(f"loops are left out and get no row: {len(edges) - len(kept)}, the first at {first!r}")
    for given in (made, fields):
        weights: Any = given.get("w1")
        if is_pandas(weights) and weights.ndim == 1 and not holds_tuples(weights.index):
            weights = weights.to_numpy()
        if isinstance(weights, list | tuple | np.ndarray) and len(weights) == len(edges):
            given["w1"] = [weights[row] for row in kept]
    vertices = {} if "vertices" in fields else {"vertices": sorted_labels(edges)}
    return vertices | made | {"edges": [edges[row] for row in kept]}
