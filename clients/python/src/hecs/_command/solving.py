"""The subcommands that take vectors. The file of those is in `options`, under its name."""

import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._complex import PARTS, Complex, _one_of
from .._errors import InvalidInput
from .._results import Decomposition, Solution
from .._stream import Stream
from .inputs import take_file
from .output import as_json
from .result import Columns, Options, Result, Vectors, named, verdict

# How far above the flow's level each lies.
_POTENTIALS = {"potential": -1, "copotential": 1}


def solve(complex: Complex, options: Options) -> Result:
    if options.pop("stream", False):
        if "x0" in options:
            raise InvalidInput("--stream takes no --x0")
        return _answer_lines(complex.solve_stream(**options), _solution_document)
    rhs, x0 = options.pop("rhs"), take_file(options, "x0")
    return _solution(complex, complex.solve(rhs, x0, **options), options)


def interpolate(complex: Complex, options: Options) -> Result:
    values, rhs, x0 = options.pop("values"), take_file(options, "rhs"), take_file(options, "x0")
    return _solution(complex, complex.interpolate(values, rhs=rhs, x0=x0, **options), options)


def _solution_document(solved: Solution) -> dict[str, Any]:
    return {"x": solved.x, "stats": solved.all_stats if solved.x.ndim == 2 else solved.stats}


def _solution(complex: Complex, solved: Solution, options: Options) -> Result:
    vectors = Vectors(complex, options.get("k", 1), {"x": solved.x})
    return vectors.result(_solution_document(solved), solved.x, **verdict(solved.stats))


def decompose(complex: Complex, options: Options) -> Result:
    k, part = options.get("k", 1), options.pop("part", None)
    if part is not None:
        options["output"] = part
    if part in _POTENTIALS:
        options["potentials"] = True
    if options.pop("stream", False):
        return _answer_lines(complex.decompose_stream(**options), _parts_document)
    split = complex.decompose(options.pop("flow"), **options)
    document = _parts_document(split)
    shares = np.column_stack([split.shares[name] for name in PARTS])
    notes = [", ".join(f"{n} {s:.1%}" for n, s in zip(PARTS, row, strict=True)) for row in shares]
    outcome = verdict(split.stats, *notes)
    if part is not None:
        if not 0 <= (level := k + _POTENTIALS.get(part, 0)) < len(complex.sizes):
            raise InvalidInput(f"a flow on level {k} of this complex has no {part}")
        alone = Vectors(complex, level, {part: document[part]})
        return alone.result(document, document[part], **outcome)

    parts = {name: document[name] for name in PARTS}
    stacked = np.stack(list(parts.values()))
    others = {n: (k + step, document[n]) for n, step in _POTENTIALS.items() if n in document}
    if k == 1:
        outcome["figures"] = [partial(_draw_parts, complex, split, i) for i in range(len(shares))]
    vectors = Vectors(complex, k, parts, {"flow": (k, stacked.sum(axis=0))} | others)
    return vectors.result(document, stacked, **outcome)


def _parts_document(split: Decomposition) -> dict[str, Any]:
    found = {name: getattr(split, name) for name in (*PARTS, *_POTENTIALS)}
    arrays = {name: array for name, array in found.items() if array is not None}
    stats = split.all_stats if np.ndim(split.shares["curl"]) else split.stats
    return arrays | {"shares": split.shares, "stats": stats}


def _draw_parts(complex: Complex, split: Decomposition, index: int) -> Any:
    from .. import plot

    return plot.decomposition(complex, _one_of(split, index) if split.curl.ndim == 2 else split)


def diffuse(complex: Complex, options: Options) -> Result:
    times = options.pop("times")
    x = complex.diffuse(options.pop("signal"), times, **options)
    names = [f"t={time:.15g}" for time in times]
    if x.ndim == 3:
        names = [f"{name} x" for name in names]
    vectors = Vectors(complex, options.get("k", 1), dict(zip(names, x, strict=True)))
    document = {"times": times, "x": x}
    return vectors.result(document, x, archive=lambda: vectors.labels() | document)


def apply_filter(complex: Complex, options: Options) -> Result:
    x = complex.filter(options.pop("signal"), **options)
    return Vectors(complex, options.get("k", 1), {"x": x}).result({"x": x}, x)


def vjp(complex: Complex, options: Options) -> Result:
    rhs, cotangent = options.pop("rhs"), take_file(options, "cotangent")
    assert cotangent is not None
    gradients = complex.vjp(rhs, cotangent, **options)

    def columns() -> Columns:
        each = (item for name, array in gradients.items() for item in named(name, array).items())
        rows = [(n, row, x) for n, vector in each for row, x in enumerate(vector.tolist())]
        return {name: [row[i] for row in rows] for i, name in enumerate(("by", "row", "gradient"))}

    return Result(gradients, columns, archive=lambda: gradients)


def _answer_lines(stream: Stream[Any], document: Callable[[Any], dict[str, Any]]) -> Result:
    """Each line of standard input is a vector, and is answered before the next is read."""
    missed = False
    with stream:
        for number, line in enumerate(sys.stdin, 1):
            if not (cells := re.findall(r"[^\s,\[\]]+", line)):
                continue
            try:
                stream.send(np.array(cells, dtype=np.float64))
                answer = stream.receive()
            except ValueError as error:
                raise InvalidInput(f"line {number}: {error}") from None
            missed |= not answer.stats.converged
            print(as_json(document(answer)), flush=True)
    return Result(None, missed=missed)
