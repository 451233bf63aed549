"""A caller's vectors: how they are sent, and how answers are laid out like them."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._bodies import Body, file_body, is_file, npy_body, real_array
from ._errors import InvalidInput, NotConverged
from ._keyed import counts_up, is_pandas
from ._matching import KEYED_OPTIONS, Level
from ._results import Array

VectorsLike = ArrayLike | os.PathLike[str] | Mapping[Any, Any]
Result = TypeVar("Result")

_BATCH_VECTORS = 32
_BATCH_BYTES = 64 << 20


class Vectors:
    """An array, a file in any format that the daemon reads, or values that name their simplices."""

    def __init__(self, name: str, given: Any, level: Level, options: Mapping[str, Any]) -> None:
        by_columns = options.get("axis") == "columns"
        arranged = level.arrange(name, given, options)
        self.matched = arranged is not None
        self.is_file = is_file(given) and not self.matched
        self._count: int | None = None
        self._columns = False
        if self.is_file:
            self.body: Body = file_body(given)
            return
        if arranged is None:
            array = real_array(name, given)
            self._columns = array.ndim == 2 and (by_columns or array.shape[1] != level.size)
            rows = array.T if self._columns else array
        else:
            rows, self._columns = arranged.vectors, arranged.columns
            array = rows.T if by_columns else rows
        self._count = len(rows) if rows.ndim == 2 else None
        self.body = npy_body(array)

    def like_input(self, answer: Array) -> Array:
        """The daemon answers in rows."""
        if self._count is None:
            return answer
        rows = answer.reshape(self._count, answer.shape[-1])
        return rows.T if self._columns else rows


def options_left(options: Mapping[str, Any], *sent: Vectors) -> dict[str, Any]:
    """Less those for keyed tables, if the client has read all that there are."""
    done = any(each.matched for each in sent) and not any(each.is_file for each in sent)
    return {name: value for name, value in options.items() if not (done and name in KEYED_OPTIONS)}


def _copy(vector: Any) -> Any:
    """Values that may name their simplices keep the names."""
    if isinstance(vector, Mapping):
        return dict(vector)
    if is_pandas(vector) and (vector.ndim == 2 or not counts_up(vector.index)):
        return vector.copy()
    return real_array("each vector", vector).copy()


def in_batches(
    vectors: Iterable[VectorsLike],
    batch: int | None,
    one: Callable[[Array], Result],
    many: Callable[[Array], Iterable[Result]],
) -> Iterator[Result]:
    """A result for each vector, with only one batch of them in memory."""
    if batch is not None and batch < 1:
        raise InvalidInput(f"batch must be at least 1, not {batch}")
    # Copied at once, because a generator may refill one buffer.
    copies = map(_copy, vectors)
    for first in copies:
        if not isinstance(first, np.ndarray):
            yield one(first)
            continue
        size = batch or min(_BATCH_VECTORS, _BATCH_BYTES // max(first.nbytes, 1))
        block, failure = [first], None
        try:
            block.extend(itertools.islice(copies, max(size - 1, 0)))
        except Exception as error:
            failure = error  # raised in its turn, after the vectors before it are answered
        results: Iterable[Result] = map(one, block)
        if len(block) > 1 and all(
            isinstance(vector, np.ndarray) and vector.shape == (first.size,) for vector in block
        ):
            # On a failure go one by one, so that all before the vector at fault are answered.
            with suppress(InvalidInput, NotConverged):
                results = many(np.stack(block))
        yield from results
        if failure is not None:
            raise failure
