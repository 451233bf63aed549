"""Solve and analyse Hodge Laplacians with a hecsd daemon.

with hecs.local() as client:
    triangle = client.upload([[0, 1, 2]])
    print(triangle.solve([1, -1, 1]).x)
"""

import importlib
from types import ModuleType

from ._client import Client
from ._complex import Complex
from ._errors import (
    Busy,
    Cancelled,
    HecsError,
    HecsWarning,
    InvalidInput,
    NotConverged,
    NotFound,
    OutOfMemory,
    TimedOut,
    Unauthorized,
    Unreachable,
)
from ._local import local
from ._persistence import Persistence
from ._ranking import Ranking, rank
from ._results import (
    Cycle,
    Decomposition,
    Factor,
    Job,
    Solution,
    Spectrum,
    Stage,
    Stats,
    Subcomplex,
)
from ._stream import Stream

__version__ = "1.1.0"

__all__ = [
    "Busy",
    "Cancelled",
    "Client",
    "Complex",
    "Cycle",
    "Decomposition",
    "Factor",
    "HecsError",
    "HecsWarning",
    "InvalidInput",
    "Job",
    "NotConverged",
    "NotFound",
    "OutOfMemory",
    "Persistence",
    "Ranking",
    "Solution",
    "Spectrum",
    "Stage",
    "Stats",
    "Stream",
    "Subcomplex",
    "TimedOut",
    "Unauthorized",
    "Unreachable",
    "local",
    "rank",
]


def __getattr__(name: str) -> ModuleType:
    """`hecs.torch` is imported when it is first used, as PyTorch is optional and slow to load."""
    if name != "torch":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(".torch", __name__)
