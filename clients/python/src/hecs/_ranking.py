"""HodgeRank (Jiang, Lim, Yao and Ye): scores are the potential of the flow of comparisons."""

import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._client import Client
from ._comparisons import Layout, read_comparisons
from ._errors import HecsError
from ._labels import sorted_labels
from ._results import Label, Stats
from ._tables import Column


@dataclass(frozen=True)
class Ranking:
    """`scores` runs from the best item down; a difference of scores predicts a margin.

    Items that no chain of comparisons links are in different `groups`, numbered from 0 by size.
    Scores sum to 0 in each group and mean nothing across groups. `counts` is each item's number of
    comparisons. `shares` splits the pairs' mean margins into what the scores explain (gradient),
    cycles of three (curl) and longer ones (harmonic). `disagreement` is the share of all margins
    that is lost in taking those means. `reading` says how the columns were understood.
    """

    scores: dict[Label, float]
    groups: dict[Label, int]
    counts: dict[Label, int]
    shares: dict[str, float]
    disagreement: float
    reading: str
    stats: Stats

    @property
    def inconsistency(self) -> float:
        """From 0, where the scores explain every pair's mean margin, to 1, where they tie."""
        return self.shares["curl"] + self.shares["harmonic"]


def rank(
    client: Client,
    comparisons: Any,
    *,
    items: Sequence[Column] | None = None,
    scores: Sequence[Column] | Column | None = None,
    margin: Column | None = None,
    flow: Column | None = None,
    weight: Column | None = None,
    skip_missing: bool = False,
    encoding: str | None = None,
    triangles: bool = True,
    tol: float | None = None,
) -> Ranking:
    """Least-squares scores from a file, a pandas table or a list of rows, one comparison a row.

    Columns are given by name, or by number counted from 1. `items` are the two compared. The
    outcome is their `scores` (two columns, or one like 2-1), the first one's `margin` over the
    second, or the `flow` from the first to the second (the second one's margin); with none, the
    first won, unless a column marks a tie. Common headers need none of this, and rows without a
    header are two items, then a flow or two scores.

    `triangles=False` spares listing them where most pairs of very many items were compared. The
    scores are the same, but every cycle then counts as harmonic.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    layout = Layout(items, scores, margin, flow, weight)
    given = read_comparisons(comparisons, layout, skip_missing, encoding)
    names = sorted_labels([given.first, given.second])
    index = {name: position for position, name in enumerate(names)}
    size = len(names)
    first, second = (np.array([index[n] for n in side]) for side in (given.first, given.second))

    # One edge a pair, from the lower index to the higher, with the weighted mean of its flows.
    flows = np.where(first < second, -given.lead, given.lead)
    codes = np.minimum(first, second) * size + np.maximum(first, second)
    pairs, pair_of = np.unique(codes, return_inverse=True)
    totals = np.bincount(pair_of, given.weight)
    means = np.bincount(pair_of, given.weight * flows) / totals
    tails, heads = np.divmod(pairs, size)

    # Under an id of its own, so that deleting it takes nothing from anyone.
    graph = client.upload(
        id=f"rank-{secrets.token_hex(12)}",
        edges=np.column_stack([tails, heads]),
        w1=totals,
        fill="cliques" if triangles else None,
    )
    try:
        options: dict[str, Any] = {"scaling": "cochain", "potentials": True, "tol": tol}
        parts = graph.decompose(means, **options)
    finally:
        with suppress(HecsError):
            graph.delete()
    assert parts.potential is not None

    _, component = connected_components(coo_array((totals, (tails, heads)), (size, size)), False)
    group = np.argsort(np.argsort(-np.bincount(component), kind="stable"))[component]
    counts = np.bincount(np.concatenate([first, second]))
    order = np.lexsort((-parts.potential, group)).tolist()
    scale = np.abs(flows).max() or 1
    whole = given.weight @ (flows / scale) ** 2
    return Ranking(
        scores={names[i]: float(parts.potential[i]) for i in order},
        groups={names[i]: int(group[i]) for i in order},
        counts={names[i]: int(counts[i]) for i in order},
        shares=parts.shares,
        disagreement=float(given.weight @ ((flows - means[pair_of]) / scale) ** 2 / (whole or 1)),
        reading=given.reading,
        stats=parts.stats,
    )
