"""Whatever `Client.upload` was given, as a request body and query options."""

import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ._bodies import (
    Body,
    file_body,
    is_file,
    json_body,
    multipart_body,
    npy_body,
    real_array,
    refuse_open_file,
)
from ._errors import InvalidInput
from ._libraries import READERS, library_of
from ._meshes import needs_meshio, read_mesh

WEIGHT_RULES = ("min", "product", "count")

_MATRIX = re.compile(r"B\d+t?")
_WEIGHTS = re.compile(r"w\d+")
_LISTS = ("simplices", "vertices", "edges", "triangles", "nverts")


def encode_upload(source: Sequence[Any], given: Mapping[str, Any]) -> tuple[Body, dict[str, Any]]:
    fields = _normalised(given)
    if source:
        # A reader removes the fields that it has dealt with. The caller's others win over its own.
        found = _read_source(source, fields)
        if twice := [name for name in found if name in fields and not _WEIGHTS.fullmatch(name)]:
            raise InvalidInput(f"{twice[0]} is given twice: by name, and by the first arguments")
        fields = found | fields
    if not fields:
        raise InvalidInput("upload needs a complex: matrices, simplices, a file or a graph")
    if any(name in fields and not is_file(fields[name]) for name in _LISTS):
        return _encode_lists(fields)
    parts, options = encode_fields(fields)
    return parts["file"] if parts.keys() == {"file"} else multipart_body(parts), options


def encode_fields(fields: Mapping[str, Any]) -> tuple[dict[str, Body], dict[str, Any]]:
    """Splits fields into the parts of a form and query options."""
    parts: dict[str, Body] = {}
    options: dict[str, Any] = {}
    for name, value in _normalised(fields).items():
        holds_data = name in ("file", *_LISTS) or _MATRIX.fullmatch(name)
        if not holds_data and (name == "columns" or _is_scalar(value)):
            options[name] = value
        elif is_file(value):
            parts[name] = file_body(value)
        elif _MATRIX.fullmatch(name):
            parts[name] = _matrix_body(name, value)
        else:
            parts[name] = npy_body(real_array(name, value))
    return parts, options


def _normalised(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Leaves out None, and tells the name of a file of weights from that of a rule."""
    return {
        name: Path(value) if _WEIGHTS.fullmatch(name) and _names_a_file(value) else value
        for name, value in fields.items()
        if value is not None
    }


def _names_a_file(value: object) -> bool:
    is_name = isinstance(value, str) and value not in WEIGHT_RULES
    return is_name and os.path.isfile(os.path.expanduser(str(value)))


def _is_scalar(value: object) -> bool:
    return isinstance(value, str | int | float | np.generic)


def _encode_lists(fields: Mapping[str, Any]) -> tuple[Body, dict[str, Any]]:
    files = {
        name: file_body(value)
        for name, value in fields.items()
        if is_file(value) and not isinstance(value, str)
    }
    document = json_body({name: value for name, value in fields.items() if name not in files})
    return multipart_body({"file": document, **files}) if files else document, {}


def _read_source(source: Sequence[Any], fields: dict[str, Any]) -> dict[str, Any]:
    first = source[0]
    if len(source) > 1 or _is_matrix(first) or any(map(_MATRIX.fullmatch, fields)):
        return {f"B{k}": matrix for k, matrix in enumerate(source, 1) if matrix is not None}
    if is_file(first):
        if not needs_meshio(first):
            return {"file": first}
        first = read_mesh(first)
    if (library := library_of(first)) in READERS:
        return READERS[library](first, fields)
    refuse_open_file(first)
    if isinstance(first, list | tuple) and first and getattr(first[0], "ndim", 0) == 2:
        raise InvalidInput("give each boundary matrix as an argument: upload(*matrices)")
    if isinstance(first, Mapping) or not isinstance(first, Iterable):
        raise InvalidInput(
            f"a {type(first).__name__} cannot be uploaded: "
            "give boundary matrices, a list of simplices, a file or a graph"
        )
    if _looks_like_a_boundary(first):
        raise InvalidInput("one array is read as simplices; for a boundary matrix write B1=")
    # An edge list that is to be filled keeps its order.
    return {"edges" if "fill" in fields else "simplices": first}


def _is_matrix(value: Any) -> bool:
    if is_file(value) and not isinstance(value, bytes):
        return os.fsdecode(value).lower().endswith((".mtx", ".mtx.gz", ".npz"))
    return library_of(value) == "scipy"


def _looks_like_a_boundary(value: object) -> bool:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "if":
        return False
    return bool(np.isin(value, (-1, 0, 1)).all() and (value < 0).any())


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
