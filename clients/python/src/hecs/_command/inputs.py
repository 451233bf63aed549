"""The files that a command names, and the complex that it is about."""

import os
import re
import stat
import sys
from pathlib import Path
from typing import Any

from .._client import Client
from .._complex import Complex
from .._errors import InvalidInput, NotFound
from .._mesh_files import needs_meshio
from .._upload import WEIGHT_RULES
from .flags import READING, destinations
from .output import say
from .result import Options

_WEIGHTS = re.compile(r"w\d+")
_ALWAYS_A_FILE = re.compile(r"B\d+t?|f\d+|nverts|simplices|points|distances")
_MESH_NAME = re.compile(r".*[.](off|obj|ply|stl)([.]gz)?", re.IGNORECASE)
# Where a command reads vectors, these are for the vectors.
_TABLE_OPTIONS = ("columns", "repeats", "missing")
_EDGE_TABLES = ("edge-table", "tntp", "snap", "konect")


def input_file(name: str) -> Path | bytes:
    if name != "-":
        return Path(name)
    if sys.stdin.isatty():
        say("reading standard input; end it with Ctrl-D")
    if data := sys.stdin.buffer.read():
        return data
    raise InvalidInput("standard input is empty: name a file, or pipe one in")


def take_file(options: Options, name: str) -> Path | bytes | None:
    return input_file(options.pop(name)) if name in options else None


def names_a_file(name: str) -> bool:
    return name == "-" or "/" in name or Path(name).is_file()


def as_fields(options: Options) -> Options:
    """The flags for reading a complex or its weights, as the package's keywords."""
    return {name.removeprefix("input_"): _field(name, value) for name, value in options.items()}


def _field(name: str, value: Any) -> Any:
    if _ALWAYS_A_FILE.fullmatch(name) or (name == "fixed" and value != "boundary"):
        return input_file(value)
    if not _WEIGHTS.fullmatch(name) or value in WEIGHT_RULES:
        return value
    if Path(value).exists():
        return Path(value)
    try:
        return float(value)
    except ValueError:
        # A word that is no file is a rule or an attribute, which is checked further on.
        return value if value.isidentifier() else input_file(value)


def upload_files(client: Client, files: list[Path | bytes], fields: Options) -> Complex:
    if "nverts" in fields and "simplices" not in fields and len(files) == 1:
        return client.upload(simplices=files[0], **fields)
    return client.upload(*files, **fields)


def open_complex(
    client: Client, options: Options, vectors: str | None, keep_points: bool, takes_weights: bool
) -> Complex:
    """A file of that name is uploaded, and any other name is an id. Takes the flags for reading it
    out of `options`, and puts there the file of the `vectors`, if the command has any."""
    name = options.pop("complex")
    flags = [flag for flag in destinations(READING) if flag in options]
    flags = [flag for flag in flags if not (vectors and flag in _TABLE_OPTIONS)]
    given = {flag: options.pop(flag) for flag in flags}
    if names_a_file(name):
        fields = as_fields(given)
        if keep_points and "points" not in fields and _is_mesh(name, fields.get("format")):
            fields["geometry"] = True
        return _upload(client, name, fields, options, vectors)

    weights = {flag: given.pop(flag) for flag in flags if _WEIGHTS.fullmatch(flag)}
    if weights and takes_weights:
        options |= as_fields(weights) | {n: given.pop(n) for n in _TABLE_OPTIONS if n in given}
    elif weights:
        raise InvalidInput(f"to give {name!r} other weights, use `hecs reweight`")
    if given:
        flag = next(iter(given)).replace("_", "-")
        raise InvalidInput(f"--{flag} says how to read a file, and {name!r} is none")
    stored = get_stored(client, name)
    if vectors:
        options[vectors] = input_file(options.get(vectors, "-"))
    return stored


def get_stored(client: Client, name: str) -> Complex:
    try:
        return client.get(name)
    except (NotFound, InvalidInput):
        advice = "`hecs list` shows what is stored, and `hecs upload` adds to it"
        raise NotFound(f"{name!r} is neither a file nor a stored complex: {advice}") from None


def _is_mesh(name: str, format: str | None) -> bool:
    return bool(_MESH_NAME.fullmatch(f".{format}" if format else name)) or needs_meshio(name, {})


def _nothing_is_piped() -> bool:
    """Standard input is a terminal or /dev/null."""
    return stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)


def _upload(
    client: Client, name: str, fields: Options, options: Options, vectors: str | None
) -> Complex:
    file = input_file(name)
    if vectors is None:
        return upload_files(client, [file], fields)

    # A table of edges with their values can be both the complex and the vectors.
    may_be_both = vectors not in options and name != "-" and _nothing_is_piped()
    shared: Options = {flag: options[flag] for flag in ("repeats", "missing") if flag in options}
    if "columns" in options and "source" in options["columns"].split(","):
        keys = re.sub(r"\bvalue\b", "-", options["columns"])
        if may_be_both:
            fields.setdefault("columns", keys)
        elif options.get(vectors) == name:
            shared["columns"] = keys
    complex = _upload_with_fewest(client, file, fields, shared)
    is_both = may_be_both and complex.format in _EDGE_TABLES
    options[vectors] = file if is_both else input_file(options.get(vectors, "-"))
    return complex


def _upload_with_fewest(
    client: Client, file: Path | bytes, fields: Options, shared: Options
) -> Complex:
    """The vectors' `shared` options are for the complex too, if it is refused for want of them."""
    while True:
        try:
            return upload_files(client, [file], fields)
        except InvalidInput as error:
            wanted = [name for name in shared.keys() - fields.keys() if f"{name}=" in str(error)]
            if not wanted:
                raise
            fields = fields | {name: shared[name] for name in wanted}
