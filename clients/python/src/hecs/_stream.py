"""An open stream of questions to one complex, each answered as soon as it is solved."""

import functools
import io
import json
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np
from numpy.lib import format as npy_format

from ._bodies import json_body, npy_body
from ._errors import InvalidInput, refusal, warn
from ._results import Array, Decomposition, Solution, read_stats
from ._vectors import VectorsLike

if TYPE_CHECKING:
    from ._websocket import WebSocket

Result = TypeVar("Result")


class Stream(Generic[Result]):
    """Made by `Complex.solve_stream` or `Complex.decompose_stream`, for a `with` block in one
    thread. Answers come in the order of their vectors; those that wait are solved as a block."""

    def __init__(
        self,
        socket: "WebSocket",
        field: str,
        as_array: Callable[[str, VectorsLike], Array],
        read: Callable[[dict[str, Any]], Result],
        as_json: bool = False,
    ) -> None:
        self._socket, self._field, self._read, self._as_json = socket, field, read, as_json
        self._as_array = as_array
        self._awaited: deque[bool] = deque()  # for each, whether its array comes by itself
        self._line: dict[str, Any] | None = None  # kept, in case Ctrl-C comes before its array

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Cancels what has not been answered."""
        self._socket.close()

    @property
    def pending(self) -> int:
        """How many answers are still to be received."""
        return len(self._awaited)

    def send(self, vector: VectorsLike, x0: VectorsLike | None = None) -> None:
        """Sends one vector, for a solve perhaps with a first guess, and does not wait."""
        array = self._as_array(self._field, vector)
        if array.ndim != 1:
            raise InvalidInput(f"send one vector at a time, not an array of shape {array.shape}")
        guess = {} if x0 is None else {"x0": self._as_array("x0", x0)}
        text = self._as_json or bool(guess)
        body = json_body({self._field: array, **guess}) if text else npy_body(array)
        self._awaited.append(not text)
        self._socket.send(b"".join(body.pieces), text)

    def receive(self) -> Result:
        """The next answer. A vector that was refused raises in its turn, and spoils no other.
        NotConverged has an `x` only if an `x0` was sent; best_effort=True always gives one."""
        if not self._awaited:
            raise InvalidInput("every vector has been answered; send another first")
        line = self._line = self._line or json.loads(self._socket.receive())
        if self._awaited[0] and "error" not in line:
            line["array"] = _read_npy(self._socket.receive())
        self._line = None
        self._awaited.popleft()
        for message in line.get("warnings", ()):
            warn(message)
        if "error" in line:
            raise refusal(line["error"])
        return self._read(line)


@functools.lru_cache(maxsize=16)
def _shape_in(header: bytes) -> tuple[int, ...]:
    """NumPy takes longer over a header than the daemon over a small solve."""
    file = io.BytesIO(header)
    npy_format.read_magic(file)
    return npy_format.read_array_header_1_0(file)[0]


def _read_npy(message: bytearray) -> Array:
    """The answer to one vector is doubles in C's order."""
    start = 10 + int.from_bytes(message[8:10], "little")
    return np.frombuffer(message, np.float64, offset=start).reshape(
        _shape_in(bytes(message[:start]))
    )


def solution_of(line: dict[str, Any]) -> Solution:
    all_stats = read_stats(line["stats"])
    x = np.asarray(line["x"] if "x" in line else line["array"], np.float64)
    return Solution(x, all_stats[0], all_stats)


def decomposition_of(line: dict[str, Any]) -> Decomposition:
    def array(name: str) -> Any:
        return np.asarray(line[name], np.float64) if name in line else None

    parts = line["array"] if "array" in line else map(array, ("gradient", "curl", "harmonic"))
    gradient, curl, harmonic = parts
    all_stats = read_stats(line["stats"])
    potentials = array("potential"), array("copotential")
    return Decomposition(
        gradient, curl, harmonic, *potentials, line["shares"], all_stats[0], all_stats
    )
