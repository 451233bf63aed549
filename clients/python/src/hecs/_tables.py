"""A table with named or numbered columns, from a text file, pandas or Python's containers.

A ranking needs every row of its file, which the daemon does not keep. So this reader splits text by
the daemon's rules, and a test gives the same files to both.
"""

import codecs
import csv
import gzip
import io
import math
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ._bodies import file_bytes, is_file, library_of, refuse_open_file
from ._errors import InvalidInput, warn

Column = str | int

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = "\t;,| "
_SAMPLE_ROWS = 64
_MOST_UNZIPPED_BYTES = 1 << 30
_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "<na>"))
_NUMBER = re.compile(r"[+-]?((\d+|[1-9]\d{0,2}([, ']\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
# Typeset minus signs, full-width marks, and the spaces and apostrophe that set off thousands.
_PLAIN_NUMBER = str.maketrans("\u2212\uff0d\uff0e\uff0c\xa0\u202f\u2019", "--.,  '")
_SWAP_MARKS = str.maketrans(".,", ",.")


@dataclass
class Table:
    """`names` is empty where there is no header. `places[i]` says where `rows[i]` stood."""

    names: list[str]
    rows: list[list[Any]]
    places: list[Any]
    separator: str | None = None

    @property
    def width(self) -> int:
        return len(self.names) or max(map(len, self.rows), default=0)

    def where(self, row: int) -> str:
        return f"{'line' if self.separator else 'row'} {self.places[row]}"

    def title(self, column: int) -> str:
        return self.names[column] if self.names else f"column {column + 1}"

    def find(self, column: Column) -> int:
        """The index of a column given by its name, or by its number counted from 1."""
        found = [i for i, name in enumerate(self.names) if key(name) == key(str(column))]
        if len(found) > 1:
            raise InvalidInput(f"the table has {len(found)} columns named {column!r}")
        if found:
            return found[0]
        if str(column).isdecimal() and 1 <= int(column) <= self.width:
            return int(column) - 1
        choices = f"one of {self.names} or " if self.names else ""
        raise InvalidInput(
            f"the table has no column {column!r}: give {choices}a number from 1 to {self.width}"
        )

    def cells(self, column: int) -> list[Any]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def has_numbers(self, column: int) -> bool:
        return any(map(_is_number, self.cells(column)))

    def numbers(self, column: int) -> list[float]:
        """NaN where a cell is empty or says that it is missing. The decimal mark is the one with
        which the whole column can be read; if both fit and disagree, neither is guessed."""
        cells = self.cells(column)
        marks = set("".join(cell for cell in cells if isinstance(cell, str)))
        doubtful = "," in marks or (self.separator == ";" and "." in marks)
        readings = [[_number(cell, mark) for cell in cells] for mark in (".," if doubtful else ".")]
        whole = [values for values in readings if None not in values]
        if not whole:
            row = max(values.index(None) for values in readings)
            raise InvalidInput(
                f"{self.where(row)}: {self.title(column)} is {cells[row]!r}, not a finite number"
                + (" written like those above it" if _is_number(cells[row]) else "")
            )
        for row, (one, other) in enumerate(zip(whole[0], whole[-1], strict=True)):
            if one is not other and one != other:
                raise InvalidInput(
                    f"{self.where(row)}: the mark in {cells[row]!r} may set off decimals or "
                    f"thousands. Write {self.title(column)} without marks for thousands, and "
                    "with other than three decimals"
                )
        return [value for value in whole[0] if value is not None]


def key(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).casefold() or name


def is_missing(cell: Any) -> bool:
    return cell is None or str(cell).casefold() in _MISSING


def _is_number(cell: Any) -> bool:
    return any(value == value for mark in ".," if (value := _number(cell, mark)) is not None)


def _number(cell: Any, decimal_mark: str) -> float | None:
    if isinstance(cell, str):
        if is_missing(cell):
            return math.nan
        cell = cell.translate(_PLAIN_NUMBER)
        if decimal_mark == ",":
            cell = cell.translate(_SWAP_MARKS)
        if not _NUMBER.fullmatch(cell):
            return None
        cell = re.sub("[, ']", "", cell)
    try:
        value = math.nan if cell is None else float(cell)
    except (TypeError, ValueError, OverflowError):
        return None
    return None if math.isinf(value) else value


def read_table(source: Any, known_names: set[str], encoding: str | None) -> Table:
    """`known_names` are keys by which a header is told from data, where numbers do not tell."""
    if is_file(source):
        return _read_text(_decode(file_bytes(source), encoding), known_names)
    if library_of(source) == "pandas" and hasattr(source, "columns"):
        for name in source.index.names:  # as groupby leaves them
            if key(str(name)) in known_names and name not in source.columns:
                source = source.assign(**{str(name): source.index.get_level_values(name)})
        rows = source.astype(object).where(source.notna(), None).to_numpy().tolist()
        named = any(isinstance(name, str) for name in source.columns)
        return Table(list(map(str, source.columns)) if named else [], rows, list(source.index))
    refuse_open_file(source)
    try:
        return _read_rows(source, known_names)
    except (AttributeError, TypeError):
        raise InvalidInput("give a file, a pandas table or a list of rows") from None


def _read_rows(source: Any, known_names: set[str]) -> Table:
    """Rows are sequences, perhaps under a header, or dictionaries as csv.DictReader gives them."""
    if isinstance(source, Mapping):
        raise InvalidInput("give a list of rows, or pandas.DataFrame(columns), not a dictionary")
    given = list(source.tolist() if hasattr(source, "tolist") else source)
    places = list(range(len(given)))
    if any(isinstance(row, Mapping) for row in given):
        names = list(dict.fromkeys(name for row in given for name in row))
        return Table(list(map(str, names)), [list(map(row.get, names)) for row in given], places)
    rows = [list(row) for row in given]
    if rows and _is_header(rows[0], known_names):
        return Table(list(map(str, rows[0])), rows[1:], places[1:])
    return Table([], rows, places)


def _is_header(cells: list[Any], known_names: set[str]) -> bool:
    return len({key(str(cell)) for cell in cells} & known_names) >= 2


def _decode(data: bytes, encoding: str | None) -> str:
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_MOST_UNZIPPED_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InvalidInput(f"the gzip file is damaged: {error}") from None
        if len(data) > _MOST_UNZIPPED_BYTES:
            raise InvalidInput("the gzip file holds more than 1 GiB: unpack it first")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InvalidInput("this is a spreadsheet or an archive, not text: save the table as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InvalidInput(f"{encoding!r} is not an encoding, as cp1252 or utf-16 is") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InvalidInput(
            f"line {line} is not {encoding or 'UTF-8'} text: save the file as UTF-8, or name its "
            "`encoding` (cp1252 for a Western Windows)"
        ) from None
    text = re.sub("[\ufeff\u200b]", "", text.rstrip("\x1a\0"))
    if "\0" in text:
        raise InvalidInput("the file holds NUL bytes, so it is not a table of text")
    return unicodedata.normalize("NFC", text)


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank or a comment, with its line."""
    if separator == " ":
        text = re.sub("[\t\xa0]", " ", text)
    # In a spreadsheet's file, a row may begin with a name such as "#1 seed".
    comment = re.compile(r"\s*(```|[#%])" + ("" if separator == " " else rf"(\s|[^{separator}]*$)"))
    lines = ("\n" if comment.match(line) else line for line in io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InvalidInput(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _filled_width(cells: list[str]) -> int:
    return max(index + 1 for index, cell in enumerate(cells) if cell)


def _common_width(rows: list[list[str]]) -> int:
    return Counter(map(_filled_width, rows)).most_common(1)[0][0]


def _find_separator(text: str, known_names: set[str]) -> str:
    """A known header settles it. Otherwise it is the first that splits most of the first rows, as a
    title above them need not be split."""
    sample = "\n".join(text.splitlines()[: 4 * _SAMPLE_ROWS])[: csv.field_size_limit()]
    splits = {each: [cells for _, cells in _split(sample, each)] for each in _SEPARATORS}
    fitting = [each for each, rows in splits.items() if _splits_most(rows, each)] or [" "]
    for separator in fitting:
        rows = splits[separator]
        headers = (cells for cells in rows[:_SAMPLE_ROWS] if _is_header(cells, known_names))
        if any(separator != " " or len(cells) == _common_width(rows) for cells in headers):
            return separator
    chosen = fitting[0]
    if any(sum(map(bool, cells)) == 1 for cells in splits[chosen]):
        for rival in fitting[1:]:
            if len(set(map(len, splits[rival]))) == 1:
                warn(
                    f"the table is split at {chosen!r}, but the separator {rival!r} fits every "
                    "row; give it a header such as winner and loser to choose"
                )
    return chosen


def _splits_most(rows: list[list[str]], separator: str) -> bool:
    split = [cells for cells in rows if sum(map(bool, cells)) > 1]
    # Between blanks, as in `a b 1,5`, a comma is a decimal mark.
    decimal = separator == "," and all(
        len(cells) == 2 and re.search(r"\S\s+\S+\s+[+-]?\d+$", cells[0]) and cells[1].isdecimal()
        for cells in split
    )
    return 2 * len(split) > len(rows) and not decimal


def _warn_of_hidden_rows(text: str, table: Table) -> None:
    """Between blanks, a name that starts with a comment's mark takes its row with it."""
    if table.separator != " " or not ("#" in text or "%" in text):
        return
    cells = {cell for row in table.rows for cell in row[:2]}
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        words = line.split()
        if len(words) == table.width and re.match(r"[#%]\w", line) and cells & set(words[:2]):
            warn(
                f"line {number} is taken for a comment; if {words[0]!r} is a name, put it in quotes"
            )
            return


def _read_text(text: str, known_names: set[str]) -> Table:
    if declared := re.match(r'"?sep=([^\w\s"]|\t)"?(?=[\r\n])', text):
        text = text[declared.end() :]
    separator = declared[1] if declared else _find_separator(text, known_names)
    found = list(_split(text, separator))
    if not found:
        raise InvalidInput("the file has no rows")
    indent = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in found)
    rows = [cells[indent : _filled_width(cells)] for _, cells in found]
    lines = [line for line, _ in found]

    def has_number(cells: list[str]) -> bool:
        return any(map(_is_number, cells))

    # Titles and a header hold no number of their own, so they end where the numbers begin.
    width = Counter(map(len, rows)).most_common(1)[0][0]
    top = rows[:_SAMPLE_ROWS]
    start = next((i + 1 for i, cells in enumerate(top) if _is_header(cells, known_names)), None)
    if start is None:
        start = next((i for i, cells in enumerate(top) if len(cells) == width), 0)
        if any(map(has_number, top)) and not has_number(rows[start]):
            start += 1
    names = rows[start - 1] if start else []
    if not _is_header(names, known_names) and len(names) != width:
        # A row above the table is a title, unless it begins as the table's own rows do.
        familiar = any(set(names[:2]) & set(cells[:2]) for cells in rows[start:])
        if len(names) > 1 and (has_number(names) or familiar):
            raise InvalidInput(f"line {lines[start - 1]} has {len(names)} fields, not {width}")
        names = []
    if names and len(names) + 1 == width:
        names = ["", *names]  # R gives its column of row names no heading
    kept = [i for i in range(start, len(rows)) if rows[i] != names]
    table = Table(names, [rows[i] for i in kept], [lines[i] for i in kept], separator)
    width = len(names) or width
    _warn_of_hidden_rows(text, table)
    for row, cells in enumerate(table.rows):
        if len(cells) > width:
            raise InvalidInput(
                f"{table.where(row)} has {len(cells)} fields, not {width}: "
                "put quotes round a name that holds the separator"
            )
    return table
