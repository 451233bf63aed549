"""Runs one command and turns what went wrong into a message and an exit status."""

import json
import os
import re
import signal
import sys
import warnings
from contextlib import suppress
from typing import Any

from .._client import Client
from .._errors import Busy, HecsError, NotConverged, Unreachable
from .._local import local
from .arguments import parse
from .output import choose_format, say, write

REFUSED, MISSED_TOLERANCE, UNAVAILABLE = 1, 3, 4

# Keywords that the package's messages name, which here are flags.
_KEYWORD = re.compile(r"`(items|scores|margin|flow|skip_missing|encoding)`")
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
}


def main() -> int:
    options = parse(sys.argv[1:])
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


def _run(options: dict[str, Any], warned: list[str]) -> int:
    action, usage_error = options.pop("action"), options.pop("usage_error")
    url, private, quiet = (options.pop(name, None) for name in ("url", "local", "quiet"))
    path = options.pop("output", "-")
    path = None if path == "-" else path
    format = choose_format(options.pop("format", None), path)
    if format not in options.pop("formats"):
        usage_error(f"this command's result cannot be written as {format}")
    if format == "npy" and path is None and sys.stdout.isatty():
        usage_error("a .npy file cannot go to a terminal: add -o FILE")
    if private and url:
        usage_error("give --url or --local, not both")
    if private and action.__name__ in ("upload", "list_complexes", "delete"):
        usage_error("--local keeps nothing: start `hecsd`, or give the file in place of an id")
    if path is not None and not os.path.isdir(os.path.dirname(path) or "."):
        usage_error(f"cannot write {path}: there is no such folder")

    progress = False if quiet else None
    with local(progress=progress) if private else Client(url, progress=progress) as client:
        result = action(client, options)
        if warned:
            result.document["warnings"] = warned
        # Whoever reads only the head of a table needs the notes and the verdict too.
        with suppress(BrokenPipeError):
            write(result, format, path)
    for note in () if quiet else result.notes:
        say(note)
    return MISSED_TOLERANCE if result.missed else 0


def _explain(error: Exception | str) -> str:
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    message = _KEYWORD.sub(lambda found: "--" + found[1].replace("_", "-"), str(error))
    if message.startswith("no daemon answers"):
        message += " Or add --local, which starts one for this command alone."
    for theirs, ours in _IN_FLAGS.items():
        message = message.replace(theirs, ours)
    return message
