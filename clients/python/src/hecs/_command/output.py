"""Writes a command's result: as a table for people, as text or arrays, as a mesh or a picture."""

import csv
import dataclasses
import io
import json
import math
import re
import sys
import tempfile
import unicodedata
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import numpy as np

from .._errors import InvalidInput, optional_import, warn
from .result import Columns, Result

_MOST_FIGURES, _FIGURES_A_ROW = 6, 3

# What a spreadsheet would take for the start of a formula, in ASCII and at full width.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_INTEGER = re.compile(r"-[0-9]+")


def printable(text: str) -> str:
    """With control characters spelt out, so that a label cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def as_json(document: Any) -> str:
    return json.dumps(document, default=_plain)


def choose_format(named: str | None, path: str | None) -> str:
    """A table rounds its numbers, so only a terminal gets one unasked."""
    if named is not None:
        return named
    if path is None:
        return "table" if sys.stdout.isatty() else "csv"
    suffix = Path(path).suffix.lower().removeprefix(".")
    return suffix if suffix == "json" or suffix in BINARY_FORMATS else "csv"


def load_library(format: str) -> None:
    """So that one that is missing is found before the work is done."""
    if format == "vtu":
        optional_import("meshio")
    elif format == "png":
        optional_import("matplotlib").use("agg")


def write(result: Result, format: str, path: str | None) -> None:
    """A file is opened only when all that goes into it is at hand, so a refusal leaves it alone."""
    target, is_own = path or sys.stdout.fileno(), path is not None
    if format in BINARY_FORMATS:
        content = io.BytesIO()
        BINARY_FORMATS[format](result, content)
        with open(target, "wb", closefd=is_own) as binary:
            binary.write(content.getbuffer())
        return
    columns = result.columns() if result.columns and format != "json" else None
    encoding = sys.stdout.encoding if format == "table" and path is None else "utf-8"
    with open(
        target, "w", encoding=encoding, errors="backslashreplace", newline="", closefd=is_own
    ) as file:
        if columns is not None:
            (_write_csv if format == "csv" else _write_table)(columns, file)
        elif format == "json" and result.document is not None:
            print(as_json(result.document), file=file)
        else:
            file.write(result.text)


def _write_array(result: Result, file: BinaryIO) -> None:
    np.save(file, result.array)


def _write_archive(result: Result, file: BinaryIO) -> None:
    contents = result.archive or result.columns
    assert contents is not None
    arrays: dict[str, Any] = {name: np.asarray(each) for name, each in contents().items()}
    np.savez(file, **arrays)


def _write_mesh(result: Result, file: BinaryIO) -> None:
    assert result.mesh is not None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mesh.vtu")
        result.mesh(str(path))
        file.write(path.read_bytes())


def _write_picture(result: Result, file: BinaryIO) -> None:
    """Several figures, which are of one size, stand in rows."""
    if not result.figures:
        raise InvalidInput("the result has no vector, so there is nothing to draw")
    if len(result.figures) > _MOST_FIGURES:
        warn(f"only the first {_MOST_FIGURES} of {len(result.figures)} pictures are drawn")
    pyplot, images = optional_import("matplotlib.pyplot"), []
    for draw in result.figures[:_MOST_FIGURES]:
        figure: Any = draw()
        figure.canvas.draw()
        images.append(np.array(figure.canvas.buffer_rgba()))
        pyplot.close(figure)
    across = math.ceil(len(images) / math.ceil(len(images) / _FIGURES_A_ROW))
    images += [np.full_like(images[0], 255)] * (-len(images) % across)
    rows = [np.hstack(images[start : start + across]) for start in range(0, len(images), across)]
    pyplot.imsave(file, np.vstack(rows), format="png")


BINARY_FORMATS = {
    "npy": _write_array,
    "npz": _write_archive,
    "vtu": _write_mesh,
    "png": _write_picture,
}


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {name: field for name, field in vars(value).items() if field not in (None, ())}
    return value.tolist()


def _write_csv(columns: Columns, file: TextIO) -> None:
    def as_text(cell: Any) -> Any:
        risky = isinstance(cell, str) and _FORMULA.match(cell) and not _INTEGER.fullmatch(cell)
        return f"'{cell}" if risky else cell

    print(",".join(columns), file=file)
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(map(as_text, row) for row in zip(*columns.values(), strict=True))


def _write_table(columns: Columns, file: TextIO) -> None:
    padded = []
    for name, cells in columns.items():
        texts = [name, *(f"{c:.6g}" if isinstance(c, float) else printable(str(c)) for c in cells)]
        widths = list(map(_width, texts))
        widest, left = max(widths), any(isinstance(cell, str) for cell in cells)
        gaps = (" " * (widest - width) for width in widths)
        padded.append([t + gap if left else gap + t for t, gap in zip(texts, gaps, strict=True)])
    file.writelines("  ".join(row).rstrip() + "\n" for row in zip(*padded, strict=True))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )
