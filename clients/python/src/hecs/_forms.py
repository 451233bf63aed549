"""The body and the query of a request that has vectors, weights, or both."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._bodies import Body, is_file, json_body, multipart_body
from ._matching import Level
from ._upload import arrange_weights, encode_fields
from ._vectors import Vectors, options_left

WEIGHTS = re.compile(r"w\d+")

_MAIN = ("rhs", "flow")


def encode_request(
    vectors: Mapping[str, Vectors], options: Mapping[str, Any], level_of: Callable[[int], Level]
) -> tuple[Body, dict[str, Any]]:
    """`options` may hold `w0`, `w1`, ...; `level_of` gives a level for weights."""
    parts = {name: each.body for name, each in vectors.items()}
    query = options_left(options, *vectors.values())
    weights = {name: _unboxed(query.pop(name)) for name in options if WEIGHTS.fullmatch(name)}
    if weights:
        keyed = {name: options[name] for name in ("repeats", "missing") if name in options}
        arranged = arrange_weights(weights | keyed, level_of)
        files, words = encode_fields({name: arranged[name] for name in weights if name in arranged})
        has_table = any(is_file(arranged[name]) for name in files)
        parts, query = parts | files, query | words | (keyed if has_table else {})
    if not parts:
        return json_body({}), query
    first, *others = parts
    return parts[first] if first in _MAIN and not others else multipart_body(parts), query


def gradients_in(answer: Mapping[str, Any]) -> dict[str, Any]:
    """The daemon's `d_rhs`, `d_w0`, ... as `rhs`, `w0`, ..."""
    return {name[2:]: array for name, array in answer.items() if name.startswith("d_")}


def _unboxed(weights: Any) -> Any:
    """An array without axes is one number, for the whole level."""
    return np.asarray(weights).item() if getattr(weights, "ndim", None) == 0 else weights
