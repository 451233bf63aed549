"""Runs one command and turns what went wrong into a message and an exit status."""

import json
import os
import re
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from .._client import Client
from .._errors import Busy, HecsError, NotConverged, Unreachable, warn
from .._local import local
from .._transport import DEFAULT_URL
from .arguments import parse
from .inputs import get_stored, names_a_file, open_complex
from .output import BINARY_FORMATS, choose_format, load_library, say, write
from .result import Options, Result
from .stored import reading_notes
from .table import Command

REFUSED, MISSED_TOLERANCE, UNAVAILABLE = 1, 3, 4

# Keywords that the package's messages name, which here are flags.
_KEYWORD = re.compile(
    r"`(items|scores|margin|flow|skip_missing|encoding|min_count|radius|neighbors|points|distances)`"
)
# The daemon's advice, as it reads on a command line.
_IN_FLAGS = {
    "best_effort=true": "--best-effort",
    "GET /v1/complexes lists": "`hecs list` shows",
    "see B1t and B2t": "see --B1t and --B2t",
    "under a name like B": "under a flag like --B",
    "columns=": "--columns ",
    "axis=": "--axis ",
    "w1='": "--w1 '",
    "format=": "--input-format ",
    "repeats=": "--repeats ",
    "missing=": "--missing ",
    "geometry=true": "--geometry",
    "geometry=True": "--geometry",
    "fill=": "--fill ",
    "weights=": "--weights ",
    "polygons=": "--polygons ",
    "radius=": "--radius ",
    "neighbors=": "--neighbors ",
    "max_dim=": "--max-dim ",
}


def main(words: list[str] | None = None) -> int:
    options = parse(sys.argv[1:] if words is None else words)
    wants_json = options.get("format") == "json"
    warned: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        warned.append(_explain(message))
        say(f"hecs: warning: {warned[-1]}")

    warnings.showwarning = show
    try:
        return _run(options, warned)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except (HecsError, OSError, ModuleNotFoundError) as error:
        message = _explain(error)
        say(f"hecs: {message}")
        if wants_json:
            print(json.dumps({"error": getattr(error, "problem", {}) | {"detail": message}}))
        if isinstance(error, NotConverged):
            return MISSED_TOLERANCE
        return UNAVAILABLE if isinstance(error, Unreachable | Busy) else REFUSED


def _run(options: Options, warned: list[str]) -> int:
    command: Command = options.pop("command")
    usage_error = options.pop("usage_error")
    url, private, quiet = (options.pop(name, None) for name in ("url", "local", "quiet"))
    path = options.pop("output", "-")
    path = None if path == "-" else path
    if options.get("stream") and (path or options.get("format", "json") != "json"):
        usage_error("--stream writes lines of JSON to standard output")
    format = "json" if options.get("stream") else choose_format(options.get("format"), path)
    options.pop("format", None)
    _check_output(command, options, format, path, usage_error)
    if private and url:
        usage_error("give --url or --local, not both")
    if private and command.subject not in ("complex", "table"):
        usage_error("--local keeps nothing: start `hecsd`, or give the file in place of an id")
    if "columns" in options and "input_columns" in options and not command.vectors:
        usage_error("give --columns or --input-columns, not both")
    if options.get("stream") and command.vectors in options:
        usage_error("--stream reads standard input, and no file of vectors")
    load_library(format)

    is_on_files = command.subject == "table" or (
        command.subject == "complex" and names_a_file(options["complex"])
    )
    with _connect(url, private, is_on_files, progress=False if quiet else None) as client:
        result, notes = _perform(command, client, options, format)
        if warned and result.document is not None:
            result.document["warnings"] = warned
        # Whoever reads only the head of a table needs the notes and the verdict too.
        with suppress(BrokenPipeError):
            write(result, format, path)
    for note in () if quiet else (*notes, *result.notes):
        say(note)
    return MISSED_TOLERANCE if result.missed else 0


def _check_output(
    command: Command,
    options: Options,
    format: str,
    path: str | None,
    usage_error: Callable[[str], NoReturn],
) -> None:
    if command.formats and format not in command.formats:
        forms = ", ".join(name for name in command.formats if name != "table")
        usage_error(f"this command's result cannot be written as {format}, only as {forms}")
    if format in BINARY_FORMATS and path is None and sys.stdout.isatty():
        usage_error(f"a .{format} file cannot go to a terminal: add -o FILE")
    if path is not None and not os.path.isdir(os.path.dirname(path) or "."):
        usage_error(f"cannot write {path}: there is no such folder")
    if "potentials" in options and "part" not in options and format not in ("json", "npz", "vtu"):
        usage_error(
            "the potentials lie on other levels than the parts: write .json, .npz or .vtu, or "
            "choose one with --part potential"
        )
    if "gradients" in options and format not in ("json", "npz"):
        usage_error("--gradients can only be written as .json or .npz")
    if command.name == "spectrum" and format == "vtu" and "vectors" not in options:
        usage_error("eigenvalues cannot be written as vtu: add --vectors")


@contextmanager
def _connect(
    url: str | None, private: bool, is_on_files: bool, progress: bool | None
) -> Iterator[Client]:
    """A daemon that was named is never replaced by a private one: its absence is a fault."""
    if not private:
        named = url or os.environ.get("HECS_URL")
        with Client(named or DEFAULT_URL, progress=progress) as client:
            if named or not is_on_files or client.alive():
                yield client
                return
    with local(progress=progress) as client:
        yield client


def _perform(
    command: Command, client: Client, options: Options, format: str
) -> tuple[Result, list[str]]:
    """The result, and notes on how its input was read."""
    if command.subject == "stored":
        return command.action(get_stored(client, options.pop("complex")), options), []
    if command.subject != "complex":
        return command.action(client, options), []
    is_drawn = format in ("vtu", "png")
    has_areas = options.get("weights", "normalized") != "normalized"
    if is_drawn and has_areas and "--scaling" in command.flags and "scaling" not in options:
        warn("the values are times the roots of the weights; --scaling cochain gives natural units")
    complex = open_complex(
        client,
        options,
        vectors=None if options.get("stream") else command.vectors,
        keep_points=command.points or is_drawn,
        takes_weights=command.weights,
    )
    if format == "vtu":
        complex.points()  # refused now if there are none, and not after the work
    return command.action(complex, options), reading_notes(complex)


def _explain(error: Exception | str) -> str:
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    message = _KEYWORD.sub(lambda found: "--" + found[1].replace("_", "-"), str(error))
    if message.startswith("no daemon answers"):
        message += " For a command on files, --local starts one of its own."
    for theirs, ours in _IN_FLAGS.items():
        message = message.replace(theirs, ours)
    return message
