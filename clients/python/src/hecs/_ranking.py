"""HodgeRank (Jiang, Lim, Yao and Ye): scores are the potential of the flow of comparisons."""

import secrets
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._client import Client
from ._comparisons import Comparisons, Layout, read_comparisons
from ._errors import HecsError, InvalidInput
from ._labels import sorted_labels
from ._results import Label, Stats
from ._tables import Column


@dataclass(frozen=True)
class Ranking:
    """`scores` runs from the best item down; a difference of scores predicts a margin.

    Items that no chain of comparisons links are in different `groups`, numbered from 0 by size.
    Scores sum to 0 in each group and mean nothing across groups. `counts` is each item's number of
    rows in the table. `shares` splits the pairs' mean margins into what the scores explain
    (gradient), cycles of three (curl) and longer ones (harmonic). `disagreement` is the share of
    all margins that is lost in taking those means. `reading` says how the columns were understood.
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
    shift: float = 0,
    min_count: int = 1,
    tol: float | None = None,
) -> Ranking:
    """Least-squares scores from a file, a pandas table or a list of rows, one comparison a row.

    Columns are given by name, or by number counted from 1. `items` are the two compared. The
    outcome is their `scores` (two columns, or one like 2-1), the first one's `margin` over the
    second, or the `flow` from the first to the second (the second one's margin); with none, the
    first won, unless a column marks a tie. Common headers need none of this, and rows without a
    header are two items, then a flow or two scores.

    The common headers are winner,loser; home_team,away_team; home,away; team1,team2;
    player1,player2; source,target and from,to. Their outcomes are score, ft or result; home_score,
    home_goals, score1 or winner_score with its partner; margin beside winner; and flow or value
    beside source. `weight` is how much a row counts. A column tie or draw marks ties, and so does
    such a word in another column.

    A file may be gzipped, and is Unicode unless `encoding` names a code page. It is split at tabs,
    semicolons, commas, bars or blanks. A row that lacks a value is refused unless `skip_missing`.
    Names that differ only in case or punctuation stay different items, with a warning.

    An item with few comparisons can get an extreme score. `shift` draws every score towards 0, as
    so many ties with an average item would. `min_count` leaves out the items with fewer rows in the
    table, and their rows.

    `triangles=False` spares listing them where most pairs of very many items were compared. The
    scores are the same, but every cycle then counts as harmonic.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    layout = Layout(items, scores, margin, flow, weight)
    if not 0 <= shift < np.inf:
        raise InvalidInput(f"shift is {shift}; expected a finite number of 0 or more")
    table = read_comparisons(comparisons, layout, skip_missing, encoding)
    counts = Counter(table.first + table.second)
    given = _among_frequent(table, counts, min_count)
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
        options: dict[str, Any] = {"scaling": "cochain", "tol": tol}
        parts = graph.decompose(means, potentials=shift == 0, **options)
        fitted, stats = parts.potential, parts.stats
        if fitted is None:
            lead = np.bincount(heads, totals * means, size) - np.bincount(
                tails, totals * means, size
            )
            solved = graph.solve(lead, k=0, shift=shift, **options)
            fitted, stats = solved.x, solved.stats
    finally:
        with suppress(HecsError):
            graph.delete()

    _, component = connected_components(coo_array((totals, (tails, heads)), (size, size)), False)
    group = np.argsort(np.argsort(-np.bincount(component), kind="stable"))[component]
    order = np.lexsort((-fitted, group)).tolist()
    scale = np.abs(flows).max() or 1
    whole = given.weight @ (flows / scale) ** 2
    return Ranking(
        scores={names[i]: float(fitted[i]) for i in order},
        groups={names[i]: int(group[i]) for i in order},
        counts={names[i]: counts[names[i]] for i in order},
        shares=parts.shares,
        disagreement=float(given.weight @ ((flows - means[pair_of]) / scale) ** 2 / (whole or 1)),
        reading=given.reading,
        stats=stats,
    )


def _among_frequent(table: Comparisons, counts: Counter[Label], min_count: int) -> Comparisons:
    pairs = enumerate(zip(table.first, table.second, strict=True))
    kept = [row for row, (one, other) in pairs if min(counts[one], counts[other]) >= min_count]
    if not kept:
        raise InvalidInput(
            f"min_count is {min_count}, which leaves no comparison; no item has more than "
            f"{max(counts.values())} rows"
        )
    first, second = ([side[row] for row in kept] for side in (table.first, table.second))
    return Comparisons(first, second, table.lead[kept], table.weight[kept], table.reading)
