"""Groups of arguments, as argparse takes them. The names are those of the API's options."""

from typing import Any, get_args

from .._options import Method, Operator, Preconditioner, Repeats, Scaling
from .._transport import DEFAULT_URL

Flags = dict[str, dict[str, Any]]


def destinations(flags: Flags) -> list[str]:
    """The names under which these flags' values are found."""
    return [names.split()[-1].removeprefix("--").replace("-", "_") for names in flags]


def words(text: str) -> list[str]:
    return text.split(",")


def numbers(text: str) -> list[float]:
    return list(map(float, words(text)))


def switch(help: str, **more: Any) -> dict[str, Any]:
    return {"action": "store_true", "help": help} | more


def text(metavar: str, help: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": help} | more


def whole(help: str, **more: Any) -> dict[str, Any]:
    return text("N", help, type=int, **more)


def real(help: str) -> dict[str, Any]:
    return text("X", help, type=float)


def one_of(choices: tuple[str, ...], help: str) -> dict[str, Any]:
    return {"choices": choices, "help": help}


def level(default: str = "1: edges") -> Flags:
    return {"-k --k": {"type": int, "help": f"the dimension of the simplices ({default})"}}


CONNECTION: Flags = {
    "--url": {"help": f"the daemon's address (HECS_URL, or else {DEFAULT_URL})"},
    "--local": switch("start a private daemon for this command alone"),
    "--json": switch("write JSON", action="store_const", const="json", dest="format"),
    "-q --quiet": switch("no progress or notes on stderr"),
}

# ---- Reading

_KEYED: Flags = {
    "--repeats": one_of(get_args(Repeats), "how the rows of one edge merge"),
    "--missing": one_of(("zero",), "the value of simplices that a table leaves out"),
}
_COLUMNS: Flags = {"--columns": text("NAMES", "a table's columns, as in -,source,target,value")}
WEIGHTS: Flags = {
    "--w0": text("FILE", "the vertices' weights, or one number for all"),
    "--w1": text("FILE", "the edges' weights: also min, product, count, gaussian, or an attribute"),
    "--w2": text("FILE", "the triangles' weights: also min, product or count"),
    "--w3": text("FILE", "the same for tetrahedra"),
    "--weights": one_of(
        ("dec", "delaunay", "barycentric", "normalized"), "one rule for all levels"
    ),
    "--bandwidth": real("of --w1 gaussian (the median length)"),
    "--fixed": text("FILE", "simplices that are held at 0, or the word boundary"),
    **_KEYED,
}
READING: Flags = {
    "--input-format": text("NAME", "the file's format, such as metis or pajek"),
    **_COLUMNS,
    "--input-columns": text("NAMES", "the same, where --columns is for the vectors"),
    "--fill": one_of(("cliques",), "make a triangle of every 3-clique of the file"),
    "--max-dim": text("K", "the highest dimension kept of it (2)", type=int),
    "--geometry": switch("keep a mesh's coordinates"),
    "--polygons": one_of(("cut", "keep"), "whether a mesh's polygons become triangles (cut)"),
    "--points": text("FILE", "coordinates, a row a vertex"),
    "--distances": text("FILE", "a square matrix, in place of points"),
    "--radius": real("join points that are at most this far apart"),
    "--neighbors": whole("join each point to this many of its nearest"),
    **{f"--f{k}": text("FILE", f"when each simplex of level {k} enters") for k in range(4)},
    **{f"--B{k}": text("FILE", f"the boundary matrix B{k}") for k in (1, 2, 3)},
    **{f"--B{k}t": text("FILE", f"the transpose of B{k}") for k in (1, 2, 3)},
    "--nverts": text("FILE", "the sizes of a ScHoLP data set's simplices"),
    **WEIGHTS,
}
AXIS: Flags = {"--axis": one_of(("rows", "columns"), "where a square table has its vectors")}

# ---- Computing

TIMEOUT: Flags = {"--timeout": text("SECONDS", "give up after this long", type=float)}
TOL: Flags = {"--tol": {"type": float, "help": "the relative error allowed (1e-8)"}}
OPERATOR: Flags = {"--operator": one_of(get_args(Operator), "which Laplacian (hodge)")}
PRECONDITIONER: Flags = {"--preconditioner": one_of(get_args(Preconditioner), "(auto)")}
BACKEND: Flags = {"--backend": one_of(("auto", "native", "petsc"), "where it runs (auto)")}
SEED: Flags = {"--seed": whole("of the random numbers (0)")}
NUMERICAL: Flags = {
    **level(),
    **TOL,
    "--scaling": one_of(get_args(Scaling), "the vectors' units (symmetric)"),
    **TIMEOUT,
}
BEST_EFFORT: Flags = {
    **NUMERICAL,
    "--best-effort": switch("write the best answer even if it misses the tolerance"),
}
SOLVER: Flags = {
    **OPERATOR,
    "--method": one_of(get_args(Method), "(auto)"),
    **PRECONDITIONER,
    "--shift": {"type": float, "help": "solve with L + shift I"},
    "--max-iterations": whole("the most for each stage"),
    "--no-min-norm": switch("any least-squares solution", action="store_false", dest="min_norm"),
}
HISTORY: Flags = {"--history": switch("put every iteration's residual in the JSON")}
STREAM: Flags = {
    "--stream": switch("answer each line of standard input at once, by a line of JSON")
}
