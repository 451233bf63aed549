"""What `Complex.persistent` answers."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._options import AnalysisOptions
from ._results import Array, Stats, read_stats


class PersistentOptions(AnalysisOptions, total=False):
    intervals: bool
    best_effort: bool


@dataclass(frozen=True, eq=False)
class Persistence:
    """For each pair, its persistent Betti number and its smallest non-zero eigenvalues. If asked
    for, `intervals` has a row for each hole, the longest first: its birth, and its death or inf."""

    betti: list[int]
    values: list[Array]
    intervals: Array | None = dataclasses.field(repr=False)
    stats: Stats


def persistence_of(answer: Mapping[str, Any]) -> Persistence:
    intervals = None
    if "intervals" in answer:
        intervals = np.array(answer["intervals"], dtype=np.float64).reshape(-1, 2)
        intervals[np.isnan(intervals)] = np.inf
    values = [np.array(some, dtype=np.float64) for some in answer["values"]]
    return Persistence(answer["betti"], values, intervals, read_stats(answer["stats"])[0])
