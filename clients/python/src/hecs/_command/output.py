"""A command's result as a table for people, as CSV, as JSON or as a .npy file."""

import csv
import dataclasses
import json
import re
import sys
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .._results import Array

FORMATS = ("table", "csv", "json", "npy")

Columns = dict[str, Sequence[Any]]

# What a spreadsheet would take for the start of a formula, in ASCII and at full width.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_INTEGER = re.compile(r"-[0-9]+")


@dataclass(frozen=True)
class Result:
    """`columns` is called only for a table or CSV, as it may have to fetch labels. `notes` are for
    people, on stderr. `missed` says that a tolerance was not met."""

    document: Any
    columns: Callable[[], Columns] | None = None
    array: Array | None = None
    notes: Sequence[str] = ()
    missed: bool = False


def printable(text: str) -> str:
    """With control characters spelt out, so that a label cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def choose_format(named: str | None, path: str | None) -> str:
    """A table rounds its numbers, so only a terminal gets one unasked."""
    if named is not None:
        return named
    if path is None:
        return "table" if sys.stdout.isatty() else "csv"
    suffix = Path(path).suffix.lower().removeprefix(".")
    return suffix if suffix in ("json", "npy") else "csv"


def write(result: Result, format: str, path: str | None) -> None:
    if format == "npy":
        assert result.array is not None
        with open(path or sys.stdout.fileno(), "wb", closefd=path is not None) as binary:
            # NumPy seeks in a real file, which a pipe does not allow.
            np.lib.format.write_array(_Writer(binary.write), result.array)
        return
    columns = result.columns() if result.columns and format != "json" else None
    encoding = sys.stdout.encoding if format == "table" and path is None else "utf-8"
    with open(
        path or sys.stdout.fileno(),
        "w",
        encoding=encoding,
        errors="backslashreplace",
        newline="",
        closefd=path is not None,
    ) as file:
        if format == "json":
            print(json.dumps(result.document, default=_plain), file=file)
        elif columns is not None:
            (_write_csv if format == "csv" else _write_table)(columns, file)
        elif "id" in result.document:
            print(result.document["id"], file=file)


@dataclass(frozen=True)
class _Writer:
    write: Callable[[bytes], int]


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
