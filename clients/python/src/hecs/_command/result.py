"""What a subcommand found, in each of the forms in which it can be written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from .._complex import Complex
from .._results import Array, Stats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The flags that were given, by the API's names.
Options = dict[str, Any]
Columns = dict[str, Sequence[Any]]

_LEVELS = ("vertices", "edges", "triangles", "tetrahedra")


@dataclass(frozen=True)
class Result:
    """The functions are called only for the form that is wanted, as they may fetch labels.

    `document` is the JSON, `columns` a table or CSV, `array` a .npy, `archive` a .npz (by default
    the columns), `mesh` writes a .vtu and `figures` make a .png. `text` stands for a table where
    there is none. `notes` are for people, on stderr. `missed` says that a tolerance was not met.
    """

    document: Any
    columns: Callable[[], Columns] | None = None
    array: Any = None
    archive: Callable[[], Mapping[str, Any]] | None = None
    mesh: Callable[[str], None] | None = None
    figures: Sequence[Callable[[], Figure]] = ()
    text: str = ""
    notes: Sequence[str] = ()
    missed: bool = False


@dataclass(frozen=True)
class Vectors:
    """Named arrays on level k, each one vector or several as rows. A table has only these; `others`
    are arrays for the files that can hold several levels, each with its level or with None."""

    complex: Complex
    k: int
    arrays: Mapping[str, Array]
    others: Mapping[str, tuple[int | None, Array]] = field(default_factory=dict)

    def result(self, document: Any, array: Any, **more: Any) -> Result:
        figures = [partial(self._figure, name, vector) for name, vector in self._each().items()]
        usual = Result(document, self._columns, array, self._archive, self._write_mesh, figures)
        return replace(usual, **more)

    def _each(self) -> dict[str, Array]:
        return {n: v for name, array in self.arrays.items() for n, v in named(name, array).items()}

    def labels(self) -> Columns:
        return label_columns(self.complex.simplices(self.k), self.k)

    def _columns(self) -> Columns:
        return self.labels() | {name: vector.tolist() for name, vector in self._each().items()}

    def _archive(self) -> dict[str, Any]:
        others = {name: array for name, (_, array) in self.others.items()}
        return {**self.labels(), **self.arrays, **others}

    def _write_mesh(self, path: str) -> None:
        placed = {name: (self.k, vector) for name, vector in self._each().items()}
        for name, (k, array) in self.others.items():
            if k is not None and array.size:
                placed |= {each: (k, vector) for each, vector in named(name, array).items()}
        self.complex.write(path, **placed)

    def _figure(self, name: str, vector: Array) -> Figure:
        from .. import plot

        figure = plot.values(self.complex, vector, self.k)
        figure.suptitle(name)
        return figure


def named(name: str, array: Array) -> dict[str, Array]:
    """One vector as `x`, and several as `x0`, `x1`, ...; `vectors` as `vector0`, `vector1`, ..."""
    if array.ndim == 1:
        return {name: array}
    return {f"{name.removesuffix('s')}{index}": vector for index, vector in enumerate(array)}


def label_columns(simplices: Sequence[Sequence[Any]], k: int) -> Columns:
    """Edges get the header by which the daemon reads the table back."""
    corners = max(map(len, simplices), default=k + 1)
    names = {0: ["vertex"], 1: ["source", "target"]}.get(k, [f"v{i}" for i in range(corners)])
    return {name: [s[i] if i < len(s) else "" for s in simplices] for i, name in enumerate(names)}


def row_columns(rows: Sequence[Mapping[str, Any]], names: Sequence[str]) -> Columns:
    return {name: ["" if row.get(name) is None else row[name] for row in rows] for name in names}


def level_name(k: int) -> str:
    return _LEVELS[k] if k < len(_LEVELS) else f"{k}-simplices"


def verdict(stats: Stats, *notes: str) -> dict[str, Any]:
    """A result's `notes`, these first, and whether it `missed` its tolerance."""
    how = f" ({stats.method}, preconditioner {stats.preconditioner})" if stats.method else ""
    outcome = "converged" if stats.converged else "NOT converged"
    lines = [f"{outcome}: residual {stats.residual:.1e}, iterations {stats.iterations}{how}"]
    if (stats.unsolvable or 0) > max(100 * stats.residual, 1e-6):
        lines.append(
            f"least squares: {stats.unsolvable:.3g} of the right-hand side's norm lies outside the "
            "operator's range"
        )
    return {"notes": [*notes, *lines], "missed": not stats.converged}
