"""What the daemon answers, as typed values."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Label = int | str
Record = TypeVar("Record")


@dataclass(frozen=True)
class Stage:
    """One of the systems that a solve was split into."""

    name: str
    method: str
    preconditioner: str
    iterations: int
    residual: float
    seconds: float


@dataclass(frozen=True)
class Stats:
    """What a computation reached. Figures that it does not have are None or empty."""

    converged: bool
    iterations: int
    residual: float
    unsolvable: float | None = None
    projection_iterations: int | None = None
    method: str | None = None
    preconditioner: str | None = None
    setup_seconds: float | None = None
    solve_seconds: float | None = None
    stages: tuple[Stage, ...] = ()
    history: tuple[float, ...] = dataclasses.field(default=(), repr=False)
    seconds: float | None = None
    backend: str | None = None
    ranks: int | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """`x` is shaped like the right-hand side. `stats` is the worst entry of `all_stats`."""

    x: Array
    stats: Stats
    all_stats: tuple[Stats, ...] = dataclasses.field(repr=False)


@dataclass(frozen=True, eq=False)
class Decomposition:
    """flow = gradient + curl + harmonic. `shares` holds each part's share of the squared norm:
    a number for one flow, an array for several."""

    gradient: Array
    curl: Array
    harmonic: Array
    potential: Array | None
    copotential: Array | None
    shares: dict[str, Any]
    stats: Stats
    all_stats: tuple[Stats, ...] = dataclasses.field(repr=False)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Eigenvalues, ascending. If asked for, their vectors and their `gradients` by `w0`, `w1`, ...,
    each with one row an eigenvalue."""

    values: Array
    vectors: Array | None
    stats: Stats
    gradients: dict[str, Array] | None = dataclasses.field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Cycle:
    """Simplices with whole coefficients. `length` counts them, or with points measures them."""

    rows: NDArray[np.int64]
    coefficients: NDArray[np.int64]
    length: float


@dataclass(frozen=True, eq=False)
class Subcomplex:
    """The heavy collapsible subcomplex: its pivots and cofaces, in collapse order."""

    pivots: NDArray[np.int64]
    cofaces: NDArray[np.int64]
    core: int
    weight_fraction: float
    complete: bool


@dataclass(frozen=True)
class Factor:
    """Something that the daemon has built for a complex and keeps."""

    k: int
    kind: str
    bytes: int
    seconds: float


@dataclass(frozen=True)
class Job:
    """A request that is queued or running."""

    id: str
    operation: str
    state: str
    seconds: float
    complex: str | None = None
    owner: str | None = None
    request_id: str | None = None
    stage: str | None = None
    iteration: int = 0
    residual: float | None = None


@functools.cache
def _names_in(kind: type[Any]) -> frozenset[str]:
    return frozenset(field.name for field in dataclasses.fields(kind))


def record(kind: type[Record], document: Mapping[str, Any], **converted: Any) -> Record:
    """A dataclass from its JSON object. A newer daemon's further fields are passed over."""
    names = _names_in(kind).intersection(document)  # type: ignore[arg-type]
    return kind(**{name: document[name] for name in names} | converted)


def read_stats(documents: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> tuple[Stats, ...]:
    """An answer's `stats`, which is one object or a list of them."""
    return tuple(
        record(
            Stats,
            document,
            stages=tuple(record(Stage, stage) for stage in document.get("stages", ())),
            history=tuple(document.get("history", ())),
        )
        for document in ([documents] if isinstance(documents, Mapping) else documents)
    )


def worst(all_stats: Sequence[Stats]) -> Stats:
    nothing = Stats(converged=True, iterations=0, residual=0)
    return max(all_stats, key=lambda stats: (not stats.converged, stats.residual), default=nothing)
