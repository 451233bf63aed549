"""What `interpolate` and `resistance` send: values on some rows, and pairs of vertices."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ._bodies import Body, file_body, is_file, npy_body, real_array
from ._errors import InvalidInput
from ._keyed import Keyed
from ._labels import label
from ._matching import Arranged, Level
from ._results import Array, Label


class KnownRows(Level):
    """Some of a level's rows: those that are `listed`, or else those that keyed values name."""

    def __init__(self, level: Level, listed: Any) -> None:
        super().__init__(level.k, level.size, level.rows, level.fetch)
        self.body: Body | None = None
        self._named = np.arange(0)
        if is_file(listed):
            self.body = file_body(listed)
        elif listed is not None:
            is_mask = np.asarray(listed).dtype == bool and np.shape(listed) == (level.size,)
            numbers = real_array("rows", np.flatnonzero(listed) if is_mask else listed)
            self.body, self.size = npy_body(np.atleast_1d(numbers)), numbers.size

    def arrange(self, name: str, given: Any, options: Mapping[str, Any]) -> Arranged | None:
        if self.body is not None:
            return None
        whole = super().arrange(name, given, {**options, "missing": "zero"})
        if whole is None:
            return None
        self.body = npy_body(self._named.astype(np.float64))
        return Arranged(whole.vectors[..., self._named], whole.columns)

    def _place(
        self, name: str, keyed: Keyed, found: tuple[Any, Any], options: Mapping[str, Any]
    ) -> Array:
        self._named = np.unique(found[0][found[0] >= 0])
        return super()._place(name, keyed, found, options)


def name_pairs(pairs: Iterable[Iterable[Hashable]], vertices: Level) -> list[list[Label]]:
    """As the daemon knows the vertices: by position, if only the client has their labels."""
    listed = pairs.to_numpy(object) if hasattr(pairs, "to_numpy") else list(pairs)
    for pair in listed:
        if isinstance(pair, str) or not isinstance(pair, Iterable):
            raise InvalidInput(f"pairs: found {pair!r}; expected pairs, as in [('a', 'b')]")
    named = [list(map(label, pair)) for pair in listed]
    if vertices.rows.levels is None:
        return named
    keys = [(name,) for pair in named for name in pair]
    rows = vertices._find("pairs", keys)[0]
    if (rows < 0).any():
        raise InvalidInput(f"pairs: the complex has no vertex {keys[rows.argmin()][0]!r}")
    positions = iter(rows.tolist())
    return [[next(positions) for _ in pair] for pair in named]
