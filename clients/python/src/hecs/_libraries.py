"""Other libraries' objects as the fields of an upload, in their own row order and orientation.

No library is imported here: whoever has one of its objects has imported it already.
"""

import itertools
import numbers
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ._errors import InvalidInput
from ._meshes import mesh_fields
from ._results import Label

Fields = dict[str, Any]
Levels = list[list[tuple[Any, ...]]]

_EDGE_COLUMNS = (("source", "target"), ("from", "to"))


def library_of(value: object) -> str:
    """The package that defines the value's class, or a known one that defines a base of it."""
    packages = [kind.__module__.partition(".")[0] for kind in type(value).__mro__]
    return next((package for package in packages if package in READERS), packages[0])


def edge_columns(columns: Iterable[Any]) -> list[Any]:
    """The columns that name an edge's two ends, if there are such."""
    named = {str(column).lower(): column for column in columns}
    return next(([named[a], named[b]] for a, b in _EDGE_COLUMNS if {a, b} <= named.keys()), [])


def label(vertex: Hashable) -> Label:
    """Integers stay; anything else, such as a grid graph's pairs, is known by its text."""
    if isinstance(vertex, numbers.Integral) or (isinstance(vertex, float) and vertex.is_integer()):
        return int(vertex)
    return str(vertex)


def _labelled(simplices: Iterable[Iterable[Hashable]]) -> list[list[Label]]:
    return [list(map(label, simplex)) for simplex in simplices]


def _from_levels(levels: Levels) -> Fields:
    """levels[k] lists the k-simplices. Above dimension 2 only matrices can fix an order, so there
    the daemon knows a vertex by its position, and each simplex must be sorted alike."""
    levels = levels + [[]] * (3 - len(levels))
    if len(levels) == 3:
        vertices = [label(vertex) for (vertex,) in levels[0]]
        return {
            "vertices": vertices,
            "edges": _labelled(levels[1]),
            "triangles": _labelled(levels[2]),
        }
    return {f"B{k}": _boundary(levels[k - 1], levels[k], k) for k in range(1, len(levels))}


def _boundary(faces: Sequence[tuple[Any, ...]], cofaces: Sequence[tuple[Any, ...]], k: int) -> Any:
    from scipy.sparse import csc_matrix

    row_of = {face: row for row, face in enumerate(faces)}
    rows = [row_of[coface[:i] + coface[i + 1 :]] for coface in cofaces for i in range(k + 1)]
    signs = np.tile((-1) ** np.arange(k + 1), len(cofaces))
    starts = np.arange(len(cofaces) + 1) * (k + 1)
    return csc_matrix((signs, rows, starts), (len(faces), len(cofaces)))


def _dimensions(own: int, fields: Fields) -> range:
    return range(max(min(own, fields.pop("max_dim", own)), 0) + 1)


def _from_pandas(table: Any, fields: Fields) -> Fields:
    found = list(getattr(table, "columns", ()))
    columns = fields.pop("columns", None)
    if columns is None:
        weight = [column for column in found if str(column).lower() == "weight"]
        columns = edge_columns(found) and edge_columns(found) + weight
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
    edges = {"edges": _labelled(zip(source, target, strict=True))}
    return edges | ({"w1": weights[0]} if weights else {})


def _from_networkx(graph: Any, fields: Fields) -> Fields:
    edges = list(graph.edges(data="weight", default=1))
    return {
        "vertices": list(map(label, graph.nodes)),
        "edges": _labelled(edge[:2] for edge in edges),
        "w1": [edge[2] for edge in edges],
    }


def _from_toponetx(complex: Any, fields: Fields) -> Fields:
    kinds = {kind.__name__ for kind in type(complex).__mro__}
    if "SimplicialComplex" in kinds:
        ranks = _dimensions(complex.dim, fields)
        return _from_levels([[tuple(sorted(s)) for s in complex.skeleton(k)] for k in ranks])
    if "CellComplex" in kinds:
        return {f"B{k}": complex.incidence_matrix(k) for k in _dimensions(2, fields)[1:]}
    raise InvalidInput(
        f"a {type(complex).__name__} has no orientations: give a SimplicialComplex or a CellComplex"
    )


def _from_xgi(network: Any, fields: Fields) -> Fields:
    kinds = {kind.__name__ for kind in type(network).__mro__}
    if "Hypergraph" not in kinds:
        raise InvalidInput(
            f"give a SimplicialComplex or a Hypergraph, not {type(network).__name__}"
        )
    vertices = [(node,) for node in network.nodes]
    members = [
        tuple(sorted(edge, key=lambda node: (isinstance(node, str), node)))
        for edge in network.edges.members()
        if edge
    ]
    if "SimplicialComplex" not in kinds:
        return {"simplices": _labelled(itertools.chain(vertices, members))}
    orders = _dimensions(max(map(len, members), default=1) - 1, fields)[1:]
    return _from_levels([vertices, *([s for s in members if len(s) == k + 1] for k in orders)])


def _from_gudhi(tree: Any, fields: Fields) -> Fields:
    if not hasattr(tree, "get_skeleton"):
        raise InvalidInput(f"give a SimplexTree, not {type(tree).__name__}")
    # A simplex tree walks each level in sorted order, as the daemon does.
    top = _dimensions(tree.dimension(), fields)[-1]
    return {"simplices": [simplex for simplex, _ in tree.get_skeleton(top)], "max_dim": max(top, 1)}


READERS: dict[str, Callable[[Any, Fields], Fields]] = {
    "gudhi": _from_gudhi,
    "meshio": mesh_fields,
    "networkx": _from_networkx,
    "pandas": _from_pandas,
    "toponetx": _from_toponetx,
    "xgi": _from_xgi,
}
