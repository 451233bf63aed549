"""The command line's grammar. A flag that is not given is absent, so the daemon's default holds."""

import argparse
from typing import Any

from .. import __version__
from .flags import AXIS, CONNECTION, READING, Flags
from .table import COMMANDS, Command

_EPILOG = """\
examples:
  hecs decompose mesh.off flow.csv -o parts.vtu
  hecs cycles points.csv --radius 0.3 -o holes.png
  hecs rank results.csv
  hecs upload mesh.obj --id mesh && hecs solve mesh rhs.csv -o x.csv

environment:
  HECS_URL      the daemon's address; with none running, a command on files starts its own
  HECS_API_KEY  the daemon's key, if it wants one

exit status:
  0 done, 1 refused, 2 wrong usage, 3 tolerance missed, 4 no daemon or a busy one"""

_SHARED: dict[str, Any] = {"argument_default": argparse.SUPPRESS, "allow_abbrev": False}
_VECTORS = "vectors as text, CSV, JSON, Matrix Market or .npy (standard input)"


def parse(words: list[str]) -> dict[str, Any]:
    """The flags by the API's names, with the `command` and its function for a `usage_error`."""
    parser = argparse.ArgumentParser(
        prog="hecs",
        description="Solve and analyse Hodge Laplacians with a hecsd daemon.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        **_SHARED,
    )
    parser.add_argument("--version", action="version", version=f"hecs {__version__}")
    _add(parser, CONNECTION)
    by_name = {command.name: command for command in COMMANDS}
    start = next((i for i, word in enumerate(words) if word in by_name), None)
    if start is None:
        listed = parser.add_subparsers(title="commands", metavar="COMMAND")
        for command in COMMANDS:
            listed.add_parser(command.name, help=command.summary)
        parser.parse_args(words)
        parser.error("name a command: " + ", ".join(by_name))

    # The command's own parser reads on, because only it lets flags stand between its files.
    command = by_name[words[start]]
    own = argparse.ArgumentParser(f"hecs {command.name}", description=command.summary, **_SHARED)
    groups = _groups(command)
    for title, flags in groups.items():
        _add(own.add_argument_group(title) if title else own, flags)
    everything = {names: each for flags in groups.values() for names, each in flags.items()}
    own.usage = _usage(everything)
    rest = _with_values_joined(words[:start] + words[start + 1 :], everything)
    return vars(own.parse_intermixed_args(rest)) | {"command": command, "usage_error": own.error}


def _groups(command: Command) -> dict[str, Flags]:
    first: Flags = {}
    reading: Flags = {}
    if command.subject == "stored":
        first["complex"] = {"metavar": "ID", "help": "the id of a stored complex"}
    elif command.subject == "complex":
        first["complex"] = {"metavar": "COMPLEX", "help": "a file, or the id of a stored complex"}
        reading = READING | (AXIS if command.vectors else {})
    if command.vectors:
        first[command.vectors] = {
            "metavar": command.vectors.upper(),
            "nargs": "?",
            "help": _VECTORS,
        }
    output: Flags = {}
    if command.formats:
        suffixes = ", ".join(f".{name}" for name in command.formats if name != "table")
        output["-o --output"] = {
            "metavar": "FILE",
            "help": f"write here, in the form of its suffix: {suffixes}",
        }
        help = "by default a table on a terminal, and CSV in a pipe or any other file"
        output["--format"] = {"choices": command.formats, "help": help}
    return {"": first | command.flags | output | CONNECTION, "reading files": reading}


def _usage(flags: Flags) -> str:
    """Without the optional flags, which would bury an error's message."""
    shown = ["%(prog)s"]
    for name, settings in flags.items():
        value = settings.get("metavar", "")
        if not name.startswith("-"):
            forms = {"?": f"[{value}]", "*": f"[{value} ...]", "+": f"{value} [{value} ...]"}
            shown.append(forms[settings["nargs"]] if "nargs" in settings else value)
        elif settings.get("required"):
            shown.append(f"{name} {value}")
    return " ".join([*shown, "[FLAG ...]"])


def _with_values_joined(words: list[str], flags: Flags) -> list[str]:
    """argparse takes a value such as -,source,target or -1e-3 for a flag, unless it follows a =."""
    takes_value = {
        name: settings.get("action", "append") == "append"
        for names, settings in flags.items()
        for name in names.split()
        if name.startswith("-")
    }
    joined: list[str] = []
    for word in words:
        is_value = word.startswith("-") and not word.startswith("--") and not word[1:2].isalpha()
        if is_value and joined and takes_value.get(joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _add(parser: Any, flags: Flags) -> None:
    for names, settings in flags.items():
        parser.add_argument(*names.split(), **settings)
