"""The command line's grammar. A flag that is not given is absent, so the daemon's default holds."""

import argparse
from collections.abc import Callable
from typing import Any, get_args

from .. import __version__
from .._options import Method, Operator, Preconditioner, Repeats, Scaling
from .._transport import DEFAULT_URL
from . import actions
from .output import FORMATS

_EPILOG = """\
examples:
  hecs upload mesh.obj --id mesh
  hecs solve mesh rhs.csv -o x.csv
  hecs rank --local results.csv

environment:
  HECS_URL      the daemon's address
  HECS_API_KEY  its key, if it wants one

exit status:
  0 done, 1 refused, 2 wrong usage, 3 tolerance missed, 4 no daemon or a busy one"""


def _columns(text: str) -> list[str]:
    return text.split(",")


def _switch(help: str, **more: Any) -> dict[str, Any]:
    return {"action": "store_true", "help": help} | more


def _file(help: str) -> dict[str, Any]:
    return {"metavar": "FILE", "help": help}


def _column(help: str) -> dict[str, Any]:
    return {"metavar": "COLUMN", "help": help}


_CONNECTION: dict[str, dict[str, Any]] = {
    "--url": {"help": f"the daemon's address (HECS_URL, or else {DEFAULT_URL})"},
    "--local": _switch("start a private daemon for this command alone"),
    "--json": _switch("write JSON", action="store_const", const="json", dest="format"),
    "-q --quiet": _switch("no progress or notes on stderr"),
}
_READING: dict[str, dict[str, Any]] = {
    "--input-format": {"metavar": "NAME", "help": "the file's format, such as metis or pajek"},
    "--repeats": {"choices": get_args(Repeats), "help": "how the rows of one edge merge"},
    "--fill": {"choices": ("cliques",), "help": "make a triangle of every 3-clique of the file"},
    "--max-dim": {"type": int, "metavar": "K", "help": "the highest dimension kept of it (2)"},
}
_COMPLEX = {"complex": {"help": "the id of a stored complex, or a file to upload"}, **_READING}
_TIMEOUT = {"--timeout": {"type": float, "metavar": "SECONDS", "help": "give up after this long"}}
_TOL = {"--tol": {"type": float, "help": "the relative error allowed (1e-8)"}}
_OPERATOR = {"--operator": {"choices": get_args(Operator), "help": "which Laplacian (hodge)"}}
_NUMERICAL: dict[str, dict[str, Any]] = {
    "-k --k": {"type": int, "help": "the dimension of the simplices (1: edges)"},
    **_TOL,
    "--scaling": {"choices": get_args(Scaling), "help": "the vectors' units (symmetric)"},
    **_TIMEOUT,
    "--best-effort": _switch("write the best answer even if it misses the tolerance"),
}
_VECTORS: dict[str, Any] = {"nargs": "?", "default": "-"}
_VECTORS["help"] = "vectors as text, CSV, JSON, Matrix Market or .npy (standard input)"
_AXIS = {
    "--axis": {"choices": ("rows", "columns"), "help": "where a square table has its vectors"},
    "--columns": {"metavar": "NAMES", "help": "what the columns hold, as in source,target,-,value"},
    "--missing": {"choices": ("zero",), "help": "the value of simplices that a table leaves out"},
}

_UPLOAD: dict[str, dict[str, Any]] = {
    "files": {
        "nargs": "*",
        "default": [],
        "metavar": "FILE",
        "help": "one file of simplices, edges or a mesh, or the matrices B1 B2 ...; - is stdin",
    },
    "--id": {"help": "store it under this name, in place of a hash"},
    **{f"--B{k}": _file(f"the boundary matrix B{k}") for k in (1, 2, 3)},
    **{f"--B{k}t": _file(f"the transpose of B{k}") for k in (1, 2, 3)},
    "--nverts": _file("with --simplices, the two files of a ScHoLP data set"),
    "--simplices": _file("see --nverts"),
    "--w0": _file("the vertices' weights"),
    **{f"--w{k}": _file(f"weights on level {k}, or min, product or count") for k in (1, 2, 3)},
    **_READING,
    "--format": {"dest": "input_format", "metavar": "NAME", "help": "the same as --input-format"},
    "--missing": {"choices": ("zero",), "help": "the weight of simplices that a table leaves out"},
    "--columns": {"metavar": "NAMES", "help": "an edge table's columns, as in source,target,-"},
}
_SOLVE: dict[str, dict[str, Any]] = {
    **_OPERATOR,
    "--method": {"choices": get_args(Method), "help": "(auto)"},
    "--preconditioner": {"choices": get_args(Preconditioner), "help": "(auto)"},
    "--shift": {"type": float, "help": "solve with L + shift I"},
    "--max-iterations": {"type": int, "metavar": "N", "help": "the most for each stage"},
    "--no-min-norm": _switch("any least-squares solution", action="store_false", dest="min_norm"),
    "--x0": _file("a first guess"),
    "--history": _switch("put every iteration's residual in the JSON"),
}
_SPECTRUM: dict[str, dict[str, Any]] = {
    "--count": {"type": int, "metavar": "N", "help": "how many (6)"},
    "--which": {"choices": ("smallest", "largest"), "help": "(smallest)"},
    **_OPERATOR,
}
_RANK: dict[str, dict[str, Any]] = {
    "comparisons": _VECTORS | {"help": "a table, one comparison a row (standard input)"},
    "--items": {"type": _columns, "metavar": "A,B", "help": "the columns of the two compared"},
    "--scores": {
        "type": _columns,
        "metavar": "A,B",
        "help": "what each scored; or one column, like 2-1",
    },
    "--margin": _column("how far the first item is ahead; a name, or a number from 1"),
    "--flow": _column("how far the second item is ahead"),
    "--weight": _column("how much each row counts"),
    "--skip-missing": _switch("leave out rows that lack a value"),
    "--encoding": {"help": "the file's, if it is not Unicode"},
    "--no-triangles": _switch("do not tell short cycles from long", action="store_false")
    | {"dest": "triangles"},
    **_TOL,
}

# Name, action, summary, formats of its output, and arguments.
_COMMANDS: list[tuple[str, Callable[..., Any], str, tuple[str, ...], dict[str, Any]]] = [
    ("upload", actions.upload, "store a complex and print its id", (), _UPLOAD),
    ("list", actions.list_complexes, "list the stored complexes", FORMATS[:3], {}),
    (
        "solve",
        actions.solve,
        "solve L x = rhs",
        FORMATS,
        _COMPLEX | {"rhs": _VECTORS} | _SOLVE | _NUMERICAL | _AXIS,
    ),
    (
        "decompose",
        actions.decompose,
        "split a flow into gradient, curl and harmonic parts",
        FORMATS,
        _COMPLEX | {"flow": _VECTORS} | _NUMERICAL | _AXIS,
    ),
    ("betti", actions.betti, "count the holes of each dimension", FORMATS[:3], _COMPLEX | _TIMEOUT),
    (
        "spectrum",
        actions.spectrum,
        "find non-zero eigenvalues",
        FORMATS,
        _COMPLEX | _SPECTRUM | _NUMERICAL,
    ),
    ("rank", actions.rank, "score items from pairwise comparisons (HodgeRank)", FORMATS[:3], _RANK),
    ("delete", actions.delete, "delete complexes", (), {"ids": {"nargs": "+", "metavar": "ID"}}),
]


def parse(words: list[str]) -> dict[str, Any]:
    shared: dict[str, Any] = {"argument_default": argparse.SUPPRESS, "allow_abbrev": False}
    parser = argparse.ArgumentParser(
        prog="hecs",
        description="Solve and analyse Hodge Laplacians with a hecsd daemon.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        **shared,
    )
    parser.add_argument("--version", action="version", version=f"hecs {__version__}")
    _add(parser, _CONNECTION)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for name, action, summary, formats, arguments in _COMMANDS:
        command = commands.add_parser(name, help=summary, description=summary, **shared)
        command.set_defaults(action=action)
        _add(command, arguments)
        if formats:
            help = "by default a table on a terminal, and CSV in a pipe or a file"
            command.add_argument("--format", choices=formats, help=help)
            help = "write here; a name that ends in .json or .npy sets the format"
            command.add_argument("-o", "--output", metavar="FILE", help=help)
        _add(command, _CONNECTION)
        command.set_defaults(formats=formats or FORMATS[:3], usage_error=command.error)

    # The command's own parser reads on, because only it lets flags stand between its files.
    start = next((i for i, word in enumerate(words) if word in commands.choices), None)
    if start is None:
        parser.parse_args(words)
        parser.error("name a command: " + ", ".join(commands.choices))
    rest = words[:start] + words[start + 1 :]
    return vars(commands.choices[words[start]].parse_intermixed_args(rest))


def _add(parser: argparse.ArgumentParser, arguments: dict[str, dict[str, Any]]) -> None:
    for names, settings in arguments.items():
        parser.add_argument(*names.split(), **settings)
