"""What the unnamed arguments of `Client.upload` are: matrices, a file, an object or simplices."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ._bodies import file_bytes, is_file, library_of, real_array, refuse_open_file
from ._errors import InvalidInput, warn
from ._graph_files import GRAPH_FORMATS, graph_format, read_graph
from ._graphs import Fields
from ._labels import Rows
from ._libraries import READERS
from ._mesh_files import needs_meshio, read_mesh, whole_stl
from ._meshes import joins_points

MATRIX_FIELD = re.compile(r"B\d+t?")

_HEAD_BYTES, _MOST_BYTES = 1 << 16, 1 << 30


def read_source(source: Sequence[Any], fields: Fields) -> tuple[Fields, Rows]:
    first = source[0]
    if len(source) > 1 or any(map(MATRIX_FIELD.fullmatch, fields)):
        return {f"B{k}": m for k, m in enumerate(source, 1) if m is not None}, Rows()
    if is_file(first):
        return _read_file(first, fields)
    if joins_points(fields) and library_of(first) != "meshio":
        return {"points": first}, Rows()
    if library_of(first) == "scipy" or fields.get("format") == "adjacency-matrix":
        return _read_matrix(first, fields), Rows()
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
    if getattr(first, "ndim", 0) == 2 and "format" not in fields:
        _check_array(np.asarray(first), fields.get("max_dim", 2))
    # An edge list that is to be filled or merged keeps its order.
    format = fields.pop("format", "edges" if {"fill", "repeats"} & set(fields) else "simplices")
    if format not in ("edges", "simplices"):
        raise InvalidInput(f"format is {format!r}; a list is read as 'simplices' or as 'edges'")
    return {format: first}, Rows()


def _read_file(file: Any, fields: Fields) -> tuple[Fields, Rows]:
    format = fields.get("format")
    if format in (None, "points") and needs_meshio(file, fields):
        return READERS["meshio"](read_mesh(file), fields)
    data = file_bytes(file)
    format = format or graph_format(_unpacked(data, _HEAD_BYTES))
    if format in GRAPH_FORMATS:
        fields.pop("format", None)
        return READERS["networkx"](read_graph(data, format, "w1" in fields), fields)
    name = "" if isinstance(file, bytes) else Path(os.fsdecode(file)).name.lower()
    if format is None and name.endswith(".stl"):
        return {"file": whole_stl(data), "format": "stl"}, Rows()
    if name.endswith(".npz") and (matrix := _sparse_archive(data)) is not None:
        return _read_matrix(matrix, fields), Rows()
    if format is None and name.endswith((".mtx", ".mtx.gz", ".npz")):
        format = None if _is_adjacency_market(data) else "matrices"
    return {"B1" if format == "matrices" else "file": data}, Rows()


def _unpacked(data: bytes, most: int) -> bytes:
    """The start of a file's text."""
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most)
        except (OSError, EOFError, zlib.error):
            return b""  # the daemon says what is wrong
    return data[:most].removeprefix(b"\xef\xbb\xbf")


def _is_adjacency_market(data: bytes) -> bool:
    """Whether it is square and lacks the -1 that an edge's boundary has."""
    shape = re.match(rb"(?:%.*\n|\s)+(\d+)\s+(\d+)\s", _unpacked(data, _HEAD_BYTES))
    if shape is None or shape[1] != shape[2]:
        return False
    return not re.compile(rb"\s-").search(_unpacked(data, _MOST_BYTES), shape.end() - 1)


def _sparse_archive(data: bytes) -> Any:
    import scipy.sparse

    try:
        matrix: Any = scipy.sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        return matrix
    except Exception:
        return None  # it holds one dense array, or else the daemon says what is wrong


def _is_adjacency(matrix: Any) -> bool:
    """Square, without the -1 that an edge's boundary has, and no B1 that merely lacks its signs."""
    if matrix.shape != matrix.shape[:1] * 2 or matrix.dtype.kind not in "biuf" or not matrix.nnz:
        return False
    columns = matrix.tocsc()
    is_unsigned = (np.diff(columns.indptr) == 2).all() and (columns != columns.T).nnz > 0
    return columns.min() >= 0 and not is_unsigned


def _read_matrix(matrix: Any, fields: Fields) -> Fields:
    """A graph's adjacency matrix, or else B1."""
    import scipy.sparse

    is_sparse = bool(scipy.sparse.issparse(matrix))
    if is_sparse and "format" not in fields and _is_adjacency(matrix):
        fields["format"] = "adjacency-matrix"
    if fields.get("format") != "adjacency-matrix":
        return {"B1": matrix}
    if not is_sparse:
        matrix = real_array("the adjacency matrix", matrix)
    file = io.BytesIO()
    scipy.sparse.save_npz(file, scipy.sparse.csr_array(matrix, dtype=np.float64), compressed=False)
    return {"file": file.getvalue()}


def _check_array(array: Any, max_dim: Any) -> None:
    """Its rows are read as simplices, which a matrix's are not, nor those of a transposed list."""
    if array.dtype.kind in "if" and np.isin(array, (-1, 0, 1)).all() and (array < 0).any():
        raise InvalidInput("one array is read as simplices; for a boundary matrix write B1=")
    rows, columns = array.shape
    if array.dtype.kind == "O" or array.size == 0:
        return
    ordered = np.sort(array, axis=1)
    repeats = bool((ordered[:, 1:] == ordered[:, :-1]).any())
    if repeats and rows == columns > 2:
        raise InvalidInput(
            "one array is read as simplices, and a row of this one names a vertex twice; for a "
            "graph's adjacency add format='adjacency-matrix'"
        )
    if not 2 <= rows < columns or rows > 4:
        return
    advice = "if its columns are the simplices, as in an `edge_index`, give its transpose"
    if repeats:
        raise InvalidInput(f"a row of the {rows} by {columns} array names a vertex twice; {advice}")
    if columns > max(4, int(max_dim) + 1) or (ordered == ordered[0]).all():
        warn(
            f"the array is read as {rows} simplices of {columns} vertices each; {advice}, and "
            "otherwise add format='simplices'"
        )
