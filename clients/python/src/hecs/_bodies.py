"""Request bodies that borrow the caller's arrays, and answers read straight into new ones."""

import functools
import io
import json
import os
import secrets
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from ._errors import InvalidInput
from ._results import Array

NPZ = "application/x-npz"

_LIBRARIES = ("gudhi", "meshio", "networkx", "pandas", "toponetx", "xgi")
# The HTTP library copies what it is given to send. At this size the copy stays in the cache.
_CHUNK_BYTES = 1 << 18
# A zip member's local header: signature, stored size, and the lengths of its name and extras.
_ZIP_MEMBER = struct.Struct("<4s14xI4xHH")


@dataclass(frozen=True)
class Body:
    """Bytes that can be sent any number of times."""

    pieces: list[bytes | memoryview]
    content_type: str = "application/octet-stream"

    def __len__(self) -> int:
        return sum(map(len, self.pieces))

    def __iter__(self) -> Iterator[Any]:
        for piece in self.pieces:
            for start in range(0, len(piece), _CHUNK_BYTES):
                yield memoryview(piece)[start : start + _CHUNK_BYTES]


def is_file(value: object) -> bool:
    """A path, or the contents of a file."""
    return isinstance(value, str | bytes | os.PathLike)


def library_of(value: object) -> str:
    """The package that defines the value's class, or a known one that defines a base of it."""
    packages = [kind.__module__.partition(".")[0] for kind in type(value).__mro__]
    return next((package for package in packages if package in _LIBRARIES), packages[0])


def refuse_open_file(value: object) -> None:
    """Iterating over one gives lines, whose characters would pass for labels."""
    if isinstance(value, io.IOBase):
        raise InvalidInput("give the file's path or its bytes, not the open file")


def real_array(name: str, values: Any) -> Array:
    """`values` as doubles, without a copy if they already are, and without dropping anything."""
    try:
        if np.ma.is_masked(values):
            raise ValueError("some entries are masked")
        array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
        if array.dtype.kind not in "biufO":
            raise ValueError(f"its type is {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InvalidInput(f"{name} must be an array of real numbers, but {error}") from None


def file_bytes(file: Any) -> bytes:
    return file if isinstance(file, bytes) else Path(file).expanduser().read_bytes()


def file_body(file: Any) -> Body:
    return Body([file_bytes(file)])


@functools.lru_cache(maxsize=16)
def _npy_header(dtype: np.dtype[Any], fortran_order: bool, shape: tuple[int, ...]) -> bytes:
    header, descr = io.BytesIO(), npy_format.dtype_to_descr(dtype)
    npy_format.write_array_header_1_0(
        header, {"descr": descr, "fortran_order": fortran_order, "shape": shape}
    )
    return header.getvalue()


def npy_body(array: Array) -> Body:
    if not (array.flags.c_contiguous or array.flags.f_contiguous):
        array = np.ascontiguousarray(array)
    header = _npy_header(array.dtype, not array.flags.c_contiguous, array.shape)
    values = array.ravel(order="K").view(np.uint8).data
    return Body([header, values], "application/x-npy")


def json_body(document: Mapping[str, Any] | list[Any]) -> Body:
    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        if hasattr(value, "to_numpy"):
            return value.to_numpy().tolist()
        return list(value)

    try:
        text = json.dumps(document, default=plain, separators=(",", ":"), allow_nan=False)
    except (TypeError, ValueError) as error:
        advice = "labels must be integers or strings, and numbers finite"
        raise InvalidInput(f"{advice}: {error}") from None
    return Body([text.encode()], "application/json")


def multipart_body(parts: Mapping[str, Body]) -> Body:
    boundary = secrets.token_hex(24)
    pieces: list[bytes | memoryview] = []
    for name, part in parts.items():
        if not name.isidentifier():
            raise InvalidInput(f"{name!r} is not the name of a field")
        head = f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"\r\n\r\n'
        pieces += [head.encode(), *part.pieces, b"\r\n"]
    pieces.append(f"--{boundary}--\r\n".encode())
    return Body(pieces, f"multipart/form-data; boundary={boundary}")


class _Reader:
    """Exact reads from a response that arrives in chunks."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._pending = memoryview(b"")

    def fill(self, target: memoryview) -> None:
        while target:
            while not self._pending:
                chunk = next(self._chunks, None)
                if chunk is None:
                    raise ValueError("the answer was cut short")
                self._pending = memoryview(chunk)
            size = min(len(target), len(self._pending))
            target[:size] = self._pending[:size]
            target, self._pending = target[size:], self._pending[size:]

    def read(self, size: int = 0, /) -> bytes:
        data = bytearray(size)
        self.fill(memoryview(data))
        return bytes(data)


def read_npz(chunks: Iterator[bytes]) -> dict[str, Any]:
    """The daemon's .npz answer as one document. Its members are stored, not compressed, so they
    are read in order as they arrive, and the answer is never in memory twice."""
    reader = _Reader(chunks)
    document: dict[str, Any] = {}
    while True:
        signature, size, name_length, extra_length = _ZIP_MEMBER.unpack(
            reader.read(_ZIP_MEMBER.size)
        )
        if signature != b"PK\x03\x04":
            break
        name = reader.read(name_length + extra_length)[:name_length].decode()
        if name.endswith(".npy"):
            npy_format.read_magic(reader)
            shape, fortran, dtype = npy_format.read_array_header_1_0(reader)
            if dtype.kind not in "if":
                raise ValueError(f"{name} holds {dtype}, not numbers")
            array = np.empty(shape, dtype, order="F" if fortran else "C")
            reader.fill(array.ravel(order="K").view(np.uint8).data)
            document[name.removesuffix(".npy")] = array
        else:
            document |= json.loads(reader.read(size))
    for _ in chunks:  # the directory; the connection is kept only if all was read
        pass
    return document
