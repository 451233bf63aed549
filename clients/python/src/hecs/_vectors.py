"""A caller's vectors: how they are sent, and how answers are laid out like them."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._bodies import file_body, is_file, npy_body, real_array
from ._errors import InvalidInput, NotConverged
from ._libraries import edge_columns, library_of
from ._results import Array

VectorsLike = ArrayLike | os.PathLike[str]
Result = TypeVar("Result")

_BATCH_VECTORS = 32
_BATCH_BYTES = 64 << 20


class Vectors:
    """An array, a file in any format that the daemon reads, or a pandas table keyed by edges."""

    def __init__(self, name: str, given: Any, axis: str | None = None) -> None:
        self._axis = axis
        self._shape: tuple[int, ...] = ()
        if library_of(given) == "pandas" and edge_columns(getattr(given, "columns", ())):
            given = given.to_csv(index=False).encode()
        if is_file(given):
            self.body = file_body(given)
        else:
            array = real_array(name, given)
            self.body = npy_body(array)
            self._shape = array.shape

    def like_input(self, answer: Array, length: int) -> Array:
        """The daemon answers in rows. Input vectors of this `length` may have been columns."""
        if len(self._shape) != 2:
            return answer
        if self._shape[1] == length and self._axis != "columns":
            return answer.reshape(self._shape[0], answer.shape[-1])
        return answer.reshape(self._shape[1], answer.shape[-1]).T


def in_batches(
    vectors: Iterable[ArrayLike],
    batch: int | None,
    one: Callable[[Array], Result],
    many: Callable[[Array], Iterable[Result]],
) -> Iterator[Result]:
    """A result for each vector, with only one batch of them in memory."""
    if batch is not None and batch < 1:
        raise InvalidInput(f"batch must be at least 1, not {batch}")
    # Copied at once, because a generator may refill one buffer.
    copies = (real_array("each vector", vector).copy() for vector in vectors)
    for first in copies:
        size = batch or min(_BATCH_VECTORS, _BATCH_BYTES // max(first.nbytes, 1))
        block, failure = [first], None
        try:
            block.extend(itertools.islice(copies, max(size - 1, 0)))
        except Exception as error:
            failure = error  # raised in its turn, after the vectors before it are answered
        results: Iterable[Result] = map(one, block)
        if len(block) > 1 and all(vector.shape == (first.size,) for vector in block):
            # On a failure go one by one, so that all before the vector at fault are answered.
            with suppress(InvalidInput, NotConverged):
                results = many(np.stack(block))
        yield from results
        if failure is not None:
            raise failure
