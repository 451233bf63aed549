"""What each subcommand does. `options` holds the flags that were given, by the API's names."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from .._client import Client
from .._complex import PARTS, Complex
from .._errors import InvalidInput, NotFound
from .._ranking import Ranking
from .._ranking import rank as hodge_rank
from .._results import Array, Stats
from .._upload import WEIGHT_RULES
from .output import Columns, Result, say

Options = dict[str, Any]

_LEVELS = ("vertices", "edges", "triangles", "tetrahedra")


def upload(client: Client, options: Options) -> Result:
    files = [_input(name) for name in options.pop("files")]
    for name, value in options.items():
        # Weights that are no file are a rule or an attribute, which is checked further on.
        is_weights = name[0] == "w" and value not in WEIGHT_RULES
        is_file = is_weights and (value == "-" or not value.isidentifier() or Path(value).exists())
        if is_file or name[0] == "B" or name in ("nverts", "simplices"):
            options[name] = _input(value)
    if not files and not any(name[0] == "B" or name == "simplices" for name in options):
        raise InvalidInput("name a file to upload, or - for standard input")
    stored = client.upload(*files, format=options.pop("input_format", None), **options)
    return Result(_summary(stored), notes=_reading(stored))


def list_complexes(client: Client, _: Options) -> Result:
    stored = client.complexes()
    columns: Columns = {"id": [each.id for each in stored]}
    for k in range(max((len(each.sizes) for each in stored), default=3)):
        columns[_level(k)] = [(each.sizes[k:] or [0])[0] for each in stored]
    columns["bytes"] = [each.bytes + sum(f.bytes for f in each.factors) for each in stored]
    columns["factors"] = [" ".join(sorted({f.kind for f in each.factors})) for each in stored]
    return Result({"complexes": list(map(_summary, stored))}, lambda: columns)


def delete(client: Client, options: Options) -> Result:
    for id in options["ids"]:
        client.delete(id)
    return Result({"deleted": options["ids"]})


def solve(client: Client, options: Options) -> Result:
    rhs = _input(options.pop("rhs"))
    x0 = _input(options.pop("x0")) if "x0" in options else None
    complex = _complex(client, options, has_vectors=True)
    solved = complex.solve(rhs, x0, **options)
    return Result(
        {"x": solved.x, "stats": solved.all_stats if solved.x.ndim == 2 else solved.stats},
        lambda: _labels(complex, options) | _vectors("x", solved.x),
        solved.x,
        _reading(complex) + _report(solved.stats),
        not solved.stats.converged,
    )


def decompose(client: Client, options: Options) -> Result:
    flow = _input(options.pop("flow"))
    complex = _complex(client, options, has_vectors=True)
    split = complex.decompose(flow, **options)
    parts = {name: getattr(split, name) for name in PARTS}
    stats = split.all_stats if split.gradient.ndim == 2 else split.stats

    def columns() -> Columns:
        named = (_vectors(name, part).items() for name, part in parts.items())
        return _labels(complex, options) | {name: cells for each in named for name, cells in each}

    shares = np.column_stack([split.shares[name] for name in PARTS])
    notes = [", ".join(f"{n} {s:.1%}" for n, s in zip(PARTS, row, strict=True)) for row in shares]
    return Result(
        parts | {"shares": split.shares, "stats": stats},
        columns,
        np.stack(list(parts.values())),
        _reading(complex) + notes + _report(split.stats),
        not split.stats.converged,
    )


def betti(client: Client, options: Options) -> Result:
    complex = _complex(client, options)
    numbers = complex.betti(**options)
    columns: Columns = {"k": range(len(numbers)), "simplices": complex.sizes, "betti": numbers}
    return Result({"betti": numbers}, lambda: columns, notes=_reading(complex))


def spectrum(client: Client, options: Options) -> Result:
    complex = _complex(client, options)
    found = complex.spectrum(**options)
    return Result(
        {"values": found.values, "stats": found.stats},
        lambda: {"eigenvalue": found.values.tolist()},
        found.values,
        _reading(complex) + _report(found.stats),
        not found.stats.converged,
    )


def rank(client: Client, options: Options) -> Result:
    ranking = hodge_rank(client, _input(options.pop("comparisons")), **options)
    groups = list(ranking.groups.values())
    columns: Columns = {
        "rank": _places(ranking),
        "item": list(ranking.scores),
        "score": list(ranking.scores.values()),
        "comparisons": list(ranking.counts.values()),
        "group": groups,
    }
    notes = [
        f"read {sum(ranking.counts.values()) // 2} comparisons as: {ranking.reading}",
        f"inconsistency {ranking.inconsistency:.1%}: {ranking.shares['curl']:.1%} round triangles, "
        f"{ranking.shares['harmonic']:.1%} round longer cycles",
    ]
    if ranking.disagreement > 1e-12:
        notes.append(f"disagreement between repeats of a pair {ranking.disagreement:.1%}")
    if max(groups) > 0:
        notes.append(f"{max(groups) + 1} groups never met: compare scores only within a group")
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    fields = ("inconsistency", "shares", "disagreement", "reading", "stats")
    document = {"ranking": rows} | {name: getattr(ranking, name) for name in fields}
    return Result(document, lambda: columns, notes=notes)


def _places(ranking: Ranking) -> list[int]:
    """Counted from 1 in each group. Scores that differ only by the solver's error share one."""
    scores, groups = np.array(list(ranking.scores.values())), list(ranking.groups.values())
    error = 1e-7 * np.abs(scores).max() if ranking.shares["gradient"] > 1e-14 else np.inf
    places, start, leader = [], 0, 0
    for index, group in enumerate(groups):
        if group != groups[start]:
            start = leader = index
        elif scores[leader] - scores[index] > error:
            leader = index
        places.append(leader - start + 1)
    return places


def _input(name: str) -> Path | bytes:
    if name != "-":
        return Path(name)
    if sys.stdin.isatty():
        say("reading standard input; end it with Ctrl-D")
    if data := sys.stdin.buffer.read():
        return data
    raise InvalidInput("standard input is empty: name a file, or pipe one in")


def _complex(client: Client, options: Options, has_vectors: bool = False) -> Complex:
    """A file of that name is uploaded. Any other name is an id."""
    name = options.pop("complex")
    reading = ("input_format", "fill", "max_dim") + (() if has_vectors else ("repeats",))
    flags = [flag for flag in reading if flag in options]
    fields = {flag.removeprefix("input_"): options.pop(flag) for flag in flags}
    if name == "-" or "/" in name or Path(name).is_file():
        file = _input(name)
        try:
            return client.upload(file, **fields)
        except InvalidInput as error:
            # `repeats` is for the vectors, and for the file too if that cannot be read without it.
            if "repeats" not in options or "repeats=" not in str(error):
                raise
        return client.upload(file, repeats=options["repeats"], **fields)
    if flags:
        flag = flags[0].replace("_", "-")
        raise InvalidInput(f"--{flag} says how to read a file, and {name!r} is none")
    try:
        return client.get(name)
    except (NotFound, InvalidInput):
        advice = "`hecs list` shows what is stored, and `hecs upload` adds to it"
        raise NotFound(f"{name!r} is neither a file nor a stored complex: {advice}") from None


def _level(k: int) -> str:
    return _LEVELS[k] if k < len(_LEVELS) else f"{k}-simplices"


def _reading(complex: Complex) -> list[str]:
    """A note on what a file held, if this command uploaded one."""
    sizes = ", ".join(f"{_level(k)} {size}" for k, size in enumerate(complex.sizes))
    return [f"{sizes}, read as {complex.format}"] if complex.format else []


def _summary(complex: Complex) -> dict[str, Any]:
    fields = {name: getattr(complex, name) for name in ("id", "sizes", "bytes", "factors")}
    return fields | ({"format": complex.format} if complex.format else {})


def _labels(complex: Complex, options: Options) -> Columns:
    """Edges get the header by which the daemon reads the table back."""
    k = options.get("k", 1)
    simplices = complex.simplices(k)
    corners = max(map(len, simplices), default=k + 1)
    names = {0: ["vertex"], 1: ["source", "target"]}.get(k, [f"v{i}" for i in range(corners)])
    return {name: [s[i] if i < len(s) else "" for s in simplices] for i, name in enumerate(names)}


def _vectors(name: str, array: Array) -> Columns:
    if array.ndim == 1:
        return {name: array.tolist()}
    return {f"{name}{index}": vector for index, vector in enumerate(array.tolist())}


def _report(stats: Stats) -> list[str]:
    how = f" ({stats.method}, preconditioner {stats.preconditioner})" if stats.method else ""
    verdict = "converged" if stats.converged else "NOT converged"
    notes = [f"{verdict}: residual {stats.residual:.1e}, iterations {stats.iterations}{how}"]
    if (stats.unsolvable or 0) > max(100 * stats.residual, 1e-6):
        notes.append(
            f"least squares: {stats.unsolvable:.3g} of the right-hand side's norm lies outside the "
            "operator's range"
        )
    return notes
