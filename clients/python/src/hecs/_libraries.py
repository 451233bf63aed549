"""Other libraries' objects as the fields of an upload, in their own row order and orientation.

No library is imported here: whoever has one of its objects has imported it already. A reader
removes from the caller's `fields` those that it has dealt with.
"""

import itertools
from collections.abc import Callable
from typing import Any

from ._errors import InvalidInput, warn
from ._graphs import Attributes, Fields, from_networkx, from_pandas, take_attribute
from ._labels import Labeller, Rows, boundaries
from ._meshes import from_meshio

Levels = list[list[tuple[Any, ...]]]


def _dimensions(own: int, fields: Fields) -> range:
    """The levels to send. Cliques are filled in from the edges, up to `max_dim`."""
    if "fill" in fields:
        fields.setdefault("max_dim", max(own, 2))
        return range(2)
    return range(max(min(own, fields.pop("max_dim", own)), 0) + 1)


def _weigh(attributes: list[Attributes], fields: Fields) -> None:
    """These libraries' own Laplacians pass over `weight`, so it is used only when asked for."""
    unused = [
        f"w{k}='weight'"
        for k, level in enumerate(attributes)
        if not take_attribute(k, level, fields)
        and f"w{k}" not in fields
        and any(each.get("weight", 1) != 1 for each in level)
    ]
    if unused:
        warn(
            f"the complex has weights, and 1 is taken for each; add {', '.join(unused)} to use them"
        )


def _from_levels(levels: Levels) -> tuple[Fields, Rows]:
    """levels[k] lists the k-simplices. Above dimension 2 only matrices can fix an order, and each
    simplex must be sorted alike."""
    labelled = list(map(Labeller().cells, levels))
    if len(levels) > 3:
        return boundaries(labelled), Rows(levels=labelled)
    made = {"vertices": [name for (name,) in labelled[0]], "edges": []}
    return made | dict(zip(("edges", "triangles"), labelled[1:], strict=False)), Rows()


def _from_toponetx(complex: Any, fields: Fields) -> tuple[Fields, Rows]:
    kinds = {kind.__name__ for kind in type(complex).__mro__}
    if "SimplicialComplex" in kinds:
        levels = [
            [tuple(sorted(s)) for s in complex.skeleton(k)] if k <= complex.dim else []
            for k in _dimensions(complex.dim, fields)
        ]
        _weigh([[complex[simplex] for simplex in level] for level in levels], fields)
        return _from_levels(levels)
    if "CellComplex" not in kinds:
        raise InvalidInput(
            f"a {type(complex).__name__} has no orientations: give a SimplicialComplex or a "
            "CellComplex"
        )
    count = len(_dimensions(2, fields))
    nodes, edges = sorted(complex.nodes), sorted(tuple(sorted(edge)) for edge in complex.edges)
    levels = [[(node,) for node in nodes], edges, [cell.elements for cell in complex.cells]]
    attributes: list[Attributes] = [
        [complex.nodes[node] for node in nodes],
        [complex.edges[edge] for edge in edges],
        [cell._attributes for cell in complex.cells],
    ]
    _weigh(attributes[:count], fields)
    if "fill" in fields:
        return _from_levels(levels[:count])
    matrices = {f"B{k}": complex.incidence_matrix(k) for k in range(1, count)}
    return matrices, Rows(levels=list(map(Labeller().cells, levels[:count])))


def _from_xgi(network: Any, fields: Fields) -> tuple[Fields, Rows]:
    kinds = {kind.__name__ for kind in type(network).__mro__}
    if "Hypergraph" not in kinds:
        raise InvalidInput(
            f"give a SimplicialComplex or a Hypergraph, not {type(network).__name__}"
        )
    vertices = [(node,) for node in network.nodes]
    members = {
        id: tuple(sorted(edge, key=lambda node: (isinstance(node, str), node)))
        for id, edge in network.edges.members(dtype=dict).items()
        if edge
    }
    if "SimplicialComplex" not in kinds:
        weighted = any(network.edges[id].get("weight", 1) != 1 for id in members)
        if weighted and not any(name[0] == "w" for name in fields):
            warn(
                "the hyperedges' weights are not used, as their faces have none; give w1, w2, ... "
                "keyed by simplices, or 'count'"
            )
        # A node is a record of its own only if no edge holds it, so that w0="count" is its degree.
        lone = [(node,) for node in network.nodes.isolates()]
        return {"simplices": Labeller().cells(itertools.chain(lone, members.values()))}, Rows()
    orders = _dimensions(max(map(len, members.values()), default=1) - 1, fields)[1:]
    ids = [[id for id, simplex in members.items() if len(simplex) == k + 1] for k in orders]
    attributes: list[Attributes] = [[network.nodes[node] for node in network.nodes]]
    _weigh(attributes + [[network.edges[id] for id in level] for level in ids], fields)
    return _from_levels([vertices, *([members[id] for id in level] for level in ids)])


def _from_gudhi(tree: Any, fields: Fields) -> tuple[Fields, Rows]:
    if not hasattr(tree, "get_skeleton"):
        raise InvalidInput(f"give a SimplexTree, not {type(tree).__name__}")
    # A simplex tree walks each level in sorted order, as the daemon does.
    top = _dimensions(tree.dimension(), fields)[-1]
    fields.setdefault("max_dim", max(top, 1))
    entries = list(tree.get_skeleton(top))
    found: Fields = {"simplices": [simplex for simplex, _ in entries]}
    if fields.pop("geometry", False):
        for k in range(top + 1):
            found[f"f{k}"] = [
                value for _, value in sorted(e for e in entries if len(e[0]) == k + 1)
            ]
    return found, Rows()


READERS: dict[str, Callable[[Any, Fields], tuple[Fields, Rows]]] = {
    "gudhi": _from_gudhi,
    "meshio": from_meshio,
    "networkx": from_networkx,
    "pandas": from_pandas,
    "toponetx": _from_toponetx,
    "xgi": _from_xgi,
}
