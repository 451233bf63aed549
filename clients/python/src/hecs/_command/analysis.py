"""The subcommands that ask about a complex alone: its holes, its spectrum, its resistances."""

import csv
import math
from typing import Any

import numpy as np

from .._complex import Complex
from .._errors import InvalidInput, optional_import
from .._results import Array, Label
from .._tables import read_table
from .inputs import take_file
from .result import Columns, Options, Result, Vectors, label_columns, verdict


def betti(complex: Complex, options: Options) -> Result:
    numbers = complex.betti(**options)
    columns: Columns = {"k": range(len(numbers)), "simplices": complex.sizes, "betti": numbers}
    return Result({"betti": numbers}, lambda: columns, np.array(numbers))


def cycles(complex: Complex, options: Options) -> Result:
    k, found = options.get("k", 1), complex.cycles(**options)
    simplices = complex.simplices(k)
    cells = [[simplices[row] for row in cycle.rows] for cycle in found]
    columns: Columns = {
        "cycle": [number for number, own in enumerate(cells, 1) for _ in own],
        **label_columns([cell for own in cells for cell in own], k),
        "coefficient": [value for cycle in found for value in cycle.coefficients.tolist()],
    }

    def write_mesh(path: str) -> None:
        number_at = {v: n for n, own in enumerate(cells, 1) for cell in own for v in cell}
        numbers = [number_at.get(vertex, 0) for (vertex,) in complex.simplices(0)]
        complex.write(path, cycle=(0, np.array(numbers)))

    def draw() -> Any:
        from .. import plot

        return plot.cycles(complex, found, k)

    return Result(
        {"cycles": [vars(c) | {"simplices": own} for c, own in zip(found, cells, strict=True)]},
        lambda: columns,
        mesh=write_mesh,
        figures=[draw],
        notes=[f"cycles: {len(found)}"],
    )


def harmonic(complex: Complex, options: Options) -> Result:
    basis = complex.harmonic(**options)
    vectors = Vectors(complex, options.get("k", 1), {"vectors": basis})
    return vectors.result({"vectors": basis}, basis, notes=[f"harmonic vectors: {len(basis)}"])


def persistent(complex: Complex, options: Options) -> Result:
    if "pair" not in options:
        return _intervals(complex, options)
    pairs = options.pop("pair")
    found = complex.persistent(pairs, **options)
    values = [each.tolist() for each in found.values]
    columns: Columns = {"from": [a for a, _ in pairs], "to": [b for _, b in pairs]}
    columns["betti"] = found.betti
    for index in range(max(map(len, values))):
        columns[f"eigenvalue{index}"] = [(each[index:] or [math.nan])[0] for each in values]
    return Result(
        {"pairs": pairs, "betti": found.betti, "values": values, "stats": found.stats},
        lambda: columns,
        np.array(found.betti),
        figures=[lambda: _chart(columns["from"], found.betti, "scale", "holes that last")],
        **verdict(found.stats),
    )


def _intervals(complex: Complex, options: Options) -> Result:
    intervals = complex.persistent(intervals=True, **options).intervals
    assert intervals is not None
    births, deaths = intervals.T
    lasting = np.isinf(deaths)

    def barcode() -> Any:
        figure, axes = _axes("scale", "hole, the longest first")
        end = 1.1 * intervals[np.isfinite(intervals)].max(initial=0) or 1
        numbers = np.arange(1, len(intervals) + 1)
        axes.hlines(numbers, births, np.where(lasting, end, deaths))
        axes.plot(np.full(lasting.sum(), end), numbers[lasting], ">")
        axes.invert_yaxis()
        return figure

    return Result(
        {"intervals": list(map(_finite_or_null, intervals))},
        lambda: {"birth": births.tolist(), "death": deaths.tolist()},
        intervals,
        figures=[barcode],
        notes=[f"holes: {len(intervals)}, of which never filled: {lasting.sum()}"],
    )


def _finite_or_null(values: Array) -> list[float | None]:
    """JSON has no infinity."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def spectrum(complex: Complex, options: Options) -> Result:
    found = complex.spectrum(x0=take_file(options, "x0"), **options)
    values, gradients = found.values, found.gradients or {}
    document: dict[str, Any] = {"values": values, "stats": found.stats}
    if gradients:
        document["gradients"] = gradients
    arrays = {"values": values} | {f"gradients_{name}": each for name, each in gradients.items()}
    if found.vectors is None:
        return Result(
            document,
            lambda: {"eigenvalue": values.tolist()},
            values,
            lambda: arrays,
            figures=[lambda: _chart(range(1, len(values) + 1), values, "number", "eigenvalue")],
            **verdict(found.stats),
        )
    others = {name: (None, array) for name, array in arrays.items()}
    vectors = Vectors(complex, options.get("k", 1), {"vectors": found.vectors}, others)
    listed = "eigenvalues: " + ", ".join(f"{value:.6g}" for value in values)
    document["vectors"] = found.vectors
    return vectors.result(document, found.vectors, **verdict(found.stats, listed))


def _axes(across: str, up: str) -> tuple[Any, Any]:
    figure, axes = optional_import("matplotlib.pyplot").subplots(layout="constrained")
    axes.set(xlabel=across, ylabel=up)
    axes.grid(alpha=0.3)
    return figure, axes


def _chart(x: Any, y: Any, across: str, up: str) -> Any:
    figure, axes = _axes(across, up)
    axes.plot(x, y, "o")
    return figure


def resistance(complex: Complex, options: Options) -> Result:
    pairs = _pairs_of_vertices(complex, options)
    values = complex.resistance(pairs, **options)
    k = options.get("k", 0) + 1

    def columns() -> Columns:
        named = complex.simplices(k) if pairs is None else pairs
        return label_columns(named, k) | {"resistance": values.tolist()}

    return Result({"resistance": _finite_or_null(values)}, columns, values)


def _pairs_of_vertices(complex: Complex, options: Options) -> list[list[Label]] | None:
    if "pair" not in options and "pairs" not in options:
        return None
    rows = list(csv.reader(options.pop("pair", [])))
    if file := take_file(options, "pairs"):
        rows += read_table(file, {"source", "target", "from", "to"}, None).rows
    if wrong := [row for row in rows if len(row) != 2]:
        raise InvalidInput(f"a pair is two vertices, as in a,b, and {wrong[0]} is not")
    # A command line cannot tell 7 from "7", so either will do.
    labels = {str(vertex): vertex for (vertex,) in reversed(complex.simplices(0))}
    return [[labels.get(cell, cell) for cell in row] for row in rows]


def condition(complex: Complex, options: Options) -> Result:
    number = complex.condition(**options)
    return Result({"condition": number}, lambda: {"condition": [number]}, np.array(number))
