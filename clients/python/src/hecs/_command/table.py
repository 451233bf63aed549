"""The subcommands: what each takes, does and can write."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from .._complex import PARTS
from . import analysis, daemon, ranking, solving, stored
from . import flags as f
from .flags import Flags
from .result import Result

_TEXT = ("table", "csv", "json")
_TABLE = (*_TEXT, "npz")
_NUMBERS = (*_TABLE, "npy")
_ALL = (*_NUMBERS, "vtu", "png")


@dataclass(frozen=True)
class Command:
    """`action` takes its subject and the options. That is a complex, named by a file or an id; or
    one that is stored; or a client, of the user's daemon or, for a table, of any.

    `formats` are those of its output, if it has `-o`. `vectors` names its file of vectors. With
    `points` a mesh always keeps its coordinates, and with `weights` a request can bring its own.
    """

    name: str
    summary: str
    action: Callable[..., Result]
    subject: Literal["complex", "stored", "daemon", "table"]
    formats: tuple[str, ...] = ()
    flags: Flags = field(default_factory=dict)
    vectors: str | None = None
    points: bool = False
    weights: bool = False


_ID: Flags = {"--id": {"help": "store it under this name, in place of a hash"}}
_UPLOAD: Flags = {
    "files": f.text(
        "FILE",
        "one file of simplices, edges, points or a mesh, or the matrices B1 B2 ...; - is stdin",
        nargs="*",
        default=[],
    ),
    **_ID,
    **f.READING,
    "--simplices": f.text("FILE", "with --nverts, the two files of a ScHoLP data set"),
    "--format": f.text("NAME", "the same as --input-format", dest="input_format"),
}
_SOLVE = f.SOLVER | {"--x0": f.text("FILE", "a first guess")} | f.HISTORY | f.BEST_EFFORT
_DECOMPOSE: Flags = {
    "--potentials": f.switch("add the potential and the copotential to JSON, .npz or .vtu"),
    "--part": f.one_of((*PARTS, "potential", "copotential"), "write only this one"),
    **f.BEST_EFFORT,
}
_INTERPOLATE: Flags = {
    "--rows": f.text(
        "I,J,...", "the rows of the values, from 0, unless a table names their simplices"
    )
    | {"type": f.numbers},
    "--rhs": f.text("FILE", "the right-hand side on the other rows (0)"),
}
_VJP: Flags = {"--cotangent": f.text("FILE", "a vector like x", required=True)}
_SPECTRUM: Flags = {
    "--count": f.whole("how many (6)"),
    "--which": f.one_of(("smallest", "largest"), "(smallest)"),
    "--vectors": f.switch("write the eigenvectors"),
    "--kernel": f.switch("count the zero eigenvalues too"),
    "--gradients": f.switch("add their derivatives by the weights to JSON or .npz"),
    "--x0": f.text("FILE", "vectors to start from"),
    **f.OPERATOR,
}
_TIMES: Flags = {"--times": f.text("T,...", "for how long", type=f.numbers, required=True)}
_FILTER: Flags = {
    "--numerator": f.text("C0,C1,...", "its coefficients, the constant first", type=f.numbers),
    "--denominator": f.text("C0,C1,...", "the same (1)", type=f.numbers),
    "--power": f.real("apply (L + shift I) to this power instead"),
    "--shift": f.real("see --power (0)"),
}
_COUNT: Flags = {"--count": f.whole("how many (all)")}
_BASIS: Flags = {"--basis": f.one_of(("orthonormal", "cycles"), "cycles gives one vector a hole")}
_RESISTANCE: Flags = {
    "--pair": f.text(
        "A,B", "two vertices; may be repeated (the ends of each edge)", action="append"
    ),
    "--pairs": f.text("FILE", "a table of such pairs"),
    "--epsilon": f.real("estimate them to this relative error, which is faster"),
}
_PERSISTENT: Flags = {
    "--pair": f.text("A,B", "count those that last from A to B; may be repeated", action="append")
    | {"type": f.numbers},
    "--count": f.whole("how many eigenvalues for each (6)"),
}
_RANK: Flags = {
    "comparisons": f.text("TABLE", "one comparison a row (standard input)", nargs="?", default="-"),
    "--items": f.text("A,B", "the columns of the two compared", type=f.words),
    "--scores": f.text("A,B", "what each scored; or one column, like 2-1", type=f.words),
    "--margin": f.text("COLUMN", "how far the first item is ahead; a name, or a number from 1"),
    "--flow": f.text("COLUMN", "how far the second item is ahead"),
    "--weight": f.text("COLUMN", "how much each row counts"),
    "--skip-missing": f.switch("leave out rows that lack a value"),
    "--encoding": {"help": "the file's, if it is not Unicode"},
    "--no-triangles": f.switch("do not tell short cycles from long", action="store_false")
    | {"dest": "triangles"},
    "--shift": f.real("draw the scores towards 0, most for items with few comparisons"),
    "--min-count": f.whole("leave out items with fewer comparisons"),
    **f.TOL,
}
_SAMPLES: Flags = {"--samples": f.whole("how many simplices to draw", required=True)}

# fmt: off
COMMANDS = [
    Command("decompose", "split a flow into gradient, curl and harmonic parts", solving.decompose,
            "complex", _ALL, _DECOMPOSE | f.BACKEND | f.STREAM, "flow", weights=True),
    Command("solve", "solve L x = rhs", solving.solve,
            "complex", _ALL, _SOLVE | f.BACKEND | f.STREAM, "rhs", weights=True),
    Command("interpolate", "fill in a vector from some of its values", solving.interpolate,
            "complex", _ALL, _INTERPOLATE | _SOLVE, "values"),
    Command("diffuse", "apply exp(-t L) to a signal", solving.diffuse,
            "complex", _ALL, _TIMES | f.OPERATOR | f.NUMERICAL, "signal"),
    Command("filter", "apply a rational function or a power of L to a signal", solving.apply_filter,
            "complex", _ALL, _FILTER | f.OPERATOR | f.NUMERICAL, "signal"),
    Command("vjp", "differentiate a solve by its right-hand side and its weights", solving.vjp,
            "complex", _TABLE, _VJP | f.SOLVER | f.NUMERICAL, "rhs", weights=True),
    Command("rank", "score items from pairwise comparisons (HodgeRank)", ranking.rank,
            "table", _TABLE, _RANK),

    Command("betti", "count the holes of each dimension", analysis.betti,
            "complex", _NUMBERS, f.TIMEOUT),
    Command("cycles", "find a short cycle round each hole", analysis.cycles,
            "complex", (*_TABLE, "vtu", "png"), _COUNT | f.level() | f.TIMEOUT, points=True),
    Command("harmonic", "find a basis of the harmonic vectors", analysis.harmonic,
            "complex", _ALL, _COUNT | _BASIS | f.NUMERICAL, points=True),
    Command("persistent", "find where each hole opens and closes", analysis.persistent,
            "complex", (*_NUMBERS, "png"), _PERSISTENT | f.level() | f.TOL | f.TIMEOUT),
    Command("spectrum", "find eigenvalues and eigenvectors", analysis.spectrum,
            "complex", _ALL, _SPECTRUM | f.BEST_EFFORT, weights=True),
    Command("resistance", "find effective resistances", analysis.resistance, "complex", _NUMBERS,
            _RESISTANCE | f.SEED | f.level("0: of edges") | f.TOL | f.TIMEOUT),
    Command("condition", "find the condition number of the up-Laplacian", analysis.condition,
            "complex", _NUMBERS, f.PRECONDITIONER | f.level() | f.TIMEOUT),

    Command("describe", "show a complex's sizes and factors", stored.describe, "complex", _TEXT),
    Command("simplices", "list the rows of a level, with their weights", stored.simplices,
            "complex", (*_TABLE, "vtu"), f.level()),
    Command("points", "list the vertices' coordinates", stored.points,
            "complex", _NUMBERS, points=True),
    Command("boundary", "write a boundary matrix", stored.boundary,
            "complex", _TABLE, f.level("2")),
    Command("factor", "list the heavy collapsible subcomplex", stored.factor,
            "complex", _TABLE, f.level()),

    Command("upload", "store a complex and print its id", stored.upload, "daemon", (), _UPLOAD),
    Command("reweight", "store a complex again with other weights", stored.reweight,
            "stored", (), _ID | f.WEIGHTS),
    Command("sparsify", "store a thinner complex with nearly the same spectrum", stored.sparsify,
            "stored", (), _SAMPLES | f.SEED | f.level() | f.TOL | f.TIMEOUT),
    Command("prepare", "build the factors for many solves now", stored.prepare,
            "stored", (), f.SOLVER | f.NUMERICAL | f.BACKEND),
    Command("list", "list the stored complexes", stored.list_complexes, "daemon", _TABLE),
    Command("delete", "delete complexes", stored.delete,
            "daemon", (), {"ids": {"nargs": "+", "metavar": "ID"}}),

    Command("jobs", "list the jobs that are queued or running", daemon.jobs,
            "daemon", _TEXT, {"job": f.text("JOB", "only this one", nargs="?")}),
    Command("cancel", "cancel jobs", daemon.cancel,
            "daemon", (), {"jobs": {"nargs": "+", "metavar": "JOB"}}),
    Command("status", "show the daemon's version and memory", daemon.status, "daemon", _TEXT),
    Command("ready", "exit with 0 if the daemon takes work", daemon.ready, "daemon"),
    Command("metrics", "print the daemon's metrics for Prometheus", daemon.metrics, "daemon"),
    Command("openapi", "print the daemon's description of its API", daemon.openapi, "daemon"),
]
# fmt: on
