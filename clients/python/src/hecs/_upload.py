"""Whatever `Client.upload` was given, as a request body and query options."""

import dataclasses
import io
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ._bodies import Body, file_body, is_file, json_body, multipart_body, npy_body, real_array
from ._errors import InvalidInput
from ._grid import from_grid
from ._keyed import (
    Keyed,
    from_columns,
    holds_tuples,
    index_keys,
    is_pandas,
    is_row_numbers,
)
from ._labels import Cell, Labeller, Rows, label, sorted_labels
from ._matching import KEYED_OPTIONS, Level
from ._meshes import joins_points
from ._sources import MATRIX_FIELD, read_source

WEIGHT_RULES = ("min", "product", "count", "gaussian")

# Weights and filtrations: one number for each simplex of a level, whatever its orientation.
_ON_A_LEVEL = re.compile(r"[wf]\d+")
_LISTS = ("simplices", "vertices", "edges", "triangles", "cells", "nverts")
_TABLES = ("points", "distances")


def encode_upload(
    source: Sequence[Any], given: Mapping[str, Any]
) -> tuple[Body, dict[str, Any], Rows]:
    fields, rows = _normalised(given), Rows()
    if "grid" in fields:
        if source or any(map(MATRIX_FIELD.fullmatch, fields)):
            raise InvalidInput("grid is the whole complex; give no other beside it")
        fields = from_grid(fields.pop("grid")) | fields
    if source:
        # A reader removes the fields that it has dealt with. The caller's others win over its own.
        found, rows = read_source(source, fields)
        if twice := [name for name in found if name in fields and not _ON_A_LEVEL.fullmatch(name)]:
            raise InvalidInput(f"{twice[0]} is given twice: by name, and by the first arguments")
        fields = found | fields
    if not fields:
        raise InvalidInput("upload needs a complex: matrices, simplices, a file or a graph")
    rows = dataclasses.replace(rows, numbered=any(map(MATRIX_FIELD.fullmatch, fields)))
    if not rows.numbered or rows.levels is not None:
        fields = arrange_weights(fields, lambda k: _known_level(k, fields, rows))
    fields = {name: _as_keyed_file(name, value, rows) for name, value in fields.items()}
    if "points" in fields:
        fields["points"] = _arrange_points(fields["points"], fields, rows)
    fields = name_fixed(fields, rows)
    if any(name in fields and not is_file(fields[name]) for name in _LISTS):
        return *_encode_lists(fields), rows
    parts, options = encode_fields(fields)
    return parts["file"] if parts.keys() == {"file"} else multipart_body(parts), options, rows


def arrange_weights(
    given: Mapping[str, Any], level_of: Callable[[int], Level | None]
) -> dict[str, Any]:
    """Puts weights that name their simplices into the order of the rows, where those are known."""
    fields, matched, left = _normalised(given), False, False
    flips = _flips_edges(fields)
    for name in filter(_ON_A_LEVEL.fullmatch, fields):
        weights = fields[name]
        is_table = isinstance(weights, Mapping | bytes | os.PathLike) or is_pandas(weights)
        k = int(name[1:])
        if flips and k > 0:  # only the daemon will know the rows
            fields[name], left = _as_keyed(name, weights, k, Rows()), left or is_table
            continue
        level = level_of(k) if is_table else None
        if level and (arranged := level.arrange(name, weights, fields)):
            fields[name], matched = arranged.vectors, True
        elif level and is_pandas(weights):
            fields[name] = real_array(name, weights)
        else:
            left |= is_table
    # In a list of edges, `repeats` also merges those.
    done = set(KEYED_OPTIONS) - ({"repeats"} if "edges" in fields else set())
    return {name: fields[name] for name in fields if left or not matched or name not in done}


def _flips_edges(fields: Mapping[str, Any]) -> bool:
    return isinstance(fields.get("weights"), str) and fields["weights"] == "delaunay"


def name_fixed(fields: Mapping[str, Any], rows: Rows) -> dict[str, Any]:
    """Gives the simplices of `fixed` the labels that the daemon knows. A bare label is a vertex."""
    if rows.levels is not None and _flips_edges(fields):
        raise InvalidInput(
            "weights='delaunay' changes the edges, whose labels only this client knows; upload "
            "the triangles as a list"
        )
    given = fields.get("fixed")
    if given is None or is_file(given) or _is_scalar(given):
        return dict(fields)
    listed = given.to_numpy() if is_pandas(given) else given
    cells = Labeller().cells([each] if _is_scalar(each) else each for each in listed)
    if rows.numbered and rows.levels is not None:
        row_of = {name: row for row, (name,) in enumerate(rows.levels[0])}
        if absent := [name for cell in cells for name in cell if name not in row_of]:
            raise InvalidInput(f"fixed names the vertex {absent[0]!r}, which the complex lacks")
        cells = [tuple(row_of[name] for name in cell) for cell in cells]
    return {**fields, "fixed": cells}


def _arrange_points(given: Any, fields: Mapping[str, Any], rows: Rows) -> Any:
    """Points that name their vertices, in the order of the rows or as a keyed table."""
    if not (isinstance(given, Mapping) or is_pandas(given)):
        return given
    if joins_points(fields):
        if isinstance(given, Mapping):
            raise InvalidInput("a cloud's points are numbered from 0; give them as an array")
        return given
    if level := _known_level(0, fields, rows):
        arranged = level.arrange("points", given, {"axis": "columns"})
        return given if arranged is None else arranged.vectors.T
    return _as_keyed("points", given, 0, rows)


def _known_level(k: int, fields: Mapping[str, Any], rows: Rows) -> Level | None:
    """Level k of a complex that is yet to be uploaded, if the client can tell its rows."""
    lists = {n: fields[n] for n in _LISTS if isinstance(fields.get(n), list | tuple | np.ndarray)}
    cells: list[Cell]
    if rows.levels is not None:
        cells = rows.levels[k] if k < len(rows.levels) else []
    elif k == 0 and "vertices" in lists:
        cells = [(label(vertex),) for vertex in lists["vertices"]]
    elif (
        k == 0
        and (listed := lists.get("edges", lists.get("simplices", lists.get("cells")))) is not None
    ):
        cells = [(vertex,) for vertex in sorted_labels(listed)]
    elif k == 1 and "edges" in lists and "repeats" not in fields:
        cells = Labeller().cells(lists["edges"])
    else:
        return None
    return Level(k, len(cells), rows, lambda: cells if rows.levels is None else [], weights=True)


def _as_keyed_file(name: str, given: Any, rows: Rows) -> Any:
    """Where only the daemon knows the rows, weights that name them go as a keyed table."""
    return _as_keyed(name, given, int(name[1:]), rows) if _ON_A_LEVEL.fullmatch(name) else given


def _as_keyed(name: str, given: Any, k: int, rows: Rows) -> Any:
    keyed = from_columns(name, given, k, None, weights=True)
    if keyed is None and is_pandas(given) and (k == 0 or holds_tuples(given.index)):
        keys, declared = index_keys(given.index, k)
        # Ascending numbers are in the order of sorted vertices, whether or not they name them.
        ascends = is_row_numbers(given.index) and given.index.is_monotonic_increasing
        if declared or not (rows.numbered or ascends):
            keyed = Keyed(keys, real_array(name, given))
    return given if keyed is None else keyed.to_csv()


def encode_fields(fields: Mapping[str, Any]) -> tuple[dict[str, Body], dict[str, Any]]:
    """Splits fields into the parts of a form and query options."""
    parts: dict[str, Body] = {}
    options: dict[str, Any] = {}
    for name, value in _normalised(fields).items():
        holds_data = name in ("file", *_LISTS, *_TABLES) or MATRIX_FIELD.fullmatch(name)
        if not holds_data and (name == "columns" or _is_scalar(value)):
            options[name] = value
        elif is_file(value):
            parts[name] = file_body(value)
        elif MATRIX_FIELD.fullmatch(name):
            parts[name] = _matrix_body(name, value)
        elif name == "fixed":
            parts[name] = json_body(value)
        else:
            parts[name] = npy_body(real_array(name, value))
    return parts, options


def _normalised(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Leaves out None, and tells the name of a file of weights from that of a rule."""
    return {
        name: Path(value) if _ON_A_LEVEL.fullmatch(name) and _names_a_file(value) else value
        for name, value in fields.items()
        if value is not None
    }


def _names_a_file(value: object) -> bool:
    is_name = isinstance(value, str) and value not in WEIGHT_RULES
    return is_name and os.path.isfile(os.path.expanduser(str(value)))


def _is_scalar(value: object) -> bool:
    return isinstance(value, str | int | float | np.generic)


def _encode_lists(fields: Mapping[str, Any]) -> tuple[Body, dict[str, Any]]:
    files, _ = encode_fields(
        {
            name: value
            for name, value in fields.items()
            if name in _TABLES or (is_file(value) and not isinstance(value, str))
        }
    )
    document = json_body({name: value for name, value in fields.items() if name not in files})
    return multipart_body({"file": document, **files}) if files else document, {}


def _matrix_body(name: str, given: Any) -> Body:
    import scipy.sparse

    if not scipy.sparse.issparse(given):
        given = real_array(name, given)
    if given.ndim != 2 or given.dtype.kind not in "biuf":
        raise InvalidInput(f"{name} must be a real matrix, not {given.dtype} of {given.shape}")
    matrix = scipy.sparse.csc_matrix(given, copy=True)
    matrix.sum_duplicates()
    # Signs travel as bytes. Anything else goes as it is, for the daemon to say what is wrong.
    signs = np.isin(matrix.data, (-1, 0, 1)).all()
    file = io.BytesIO()
    scipy.sparse.save_npz(file, matrix.astype(np.int8 if signs else np.float64), compressed=False)
    return Body([file.getbuffer()])
