"""The exceptions, and which of the daemon's refusals raises which."""

import importlib
import inspect
import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from ._results import Array, Stats, read_stats, worst


class HecsWarning(UserWarning):
    """An input was read in one way, and may have been meant in another."""


class HecsError(Exception):
    """Base of all that this package raises. `problem` is the daemon's whole problem document, and
    is empty where the fault was found without it."""

    def __init__(self, message: str, problem: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.problem = dict(problem or {})
        self.status: int | None = self.problem.get("status")
        self.code: str | None = self.problem.get("code")


class Unreachable(HecsError):
    """No daemon answered, even behind a proxy, or none could be started."""


class InvalidInput(HecsError, ValueError):
    """The input is unreadable, wrong or too large."""


class Unauthorized(HecsError):
    """The key is missing or wrong, or may not do this."""


class NotFound(HecsError, LookupError):
    """There is no such complex or job."""


class Busy(HecsError):
    """The daemon still had no room in its queue after the last retry."""


class OutOfMemory(HecsError):
    """The work does not fit in the daemon's memory budget or on its disk."""


class Cancelled(HecsError):
    """Someone cancelled the job."""


class NotConverged(HecsError):
    """The tolerance was missed. `x` is the best solution found, and `stats` the worst vector's;
    either is None where the call has no such thing."""

    def __init__(self, message: str, problem: Mapping[str, Any] | None = None) -> None:
        super().__init__(message, problem)
        x, stats = self.problem.pop("x", None), self.problem.get("stats")
        self.x: Array | None = None if x is None else np.asarray(x, dtype=np.float64)
        self.stats: Stats | None = worst(read_stats(stats)) if stats else None


class TimedOut(NotConverged):
    """`timeout` passed before the tolerance was met."""


_BY_CODE: dict[str, type[HecsError]] = {
    "not_converged": NotConverged,
    "timed_out": TimedOut,
    "cancelled": Cancelled,
}
_BY_STATUS: dict[int, type[HecsError]] = {
    **dict.fromkeys((400, 405, 406, 413, 415, 422), InvalidInput),
    401: Unauthorized,
    403: Unauthorized,
    404: NotFound,
    429: Busy,
    502: Unreachable,
    503: Busy,
    507: OutOfMemory,
}


def refusal(problem: Mapping[str, Any]) -> HecsError:
    """The exception for a problem document."""
    kind = _BY_CODE.get(problem["code"]) or _BY_STATUS.get(problem["status"], HecsError)
    message = problem["detail"]
    if problem["status"] == 401:
        reason = message.partition(': send "Authorization')[0].rstrip(".")
        message = f"{reason}. Set HECS_API_KEY to a key that the daemon accepts."
    return kind(message, problem)


def warn(message: str) -> None:
    """Points at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HecsWarning, stacklevel=level)


def optional_import(module: str) -> ModuleType:
    """Imports a library that only an extra installs, or says how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        library = module.partition(".")[0]
        advice = f"this needs {library}: run `pip install {library}`"
        raise ModuleNotFoundError(advice, name=error.name) from error
