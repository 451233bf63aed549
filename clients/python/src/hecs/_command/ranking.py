"""The subcommand `rank`."""

import numpy as np

from .._client import Client
from .._ranking import Ranking
from .._ranking import rank as hodge_rank
from .inputs import input_file
from .result import Columns, Options, Result


def rank(client: Client, options: Options) -> Result:
    ranking = hodge_rank(client, input_file(options.pop("comparisons")), **options)
    groups = list(ranking.groups.values())
    columns: Columns = {
        "rank": _places(ranking),
        "item": list(ranking.scores),
        "score": list(ranking.scores.values()),
        "comparisons": list(ranking.counts.values()),
        "group": groups,
    }
    notes = [
        f"read {sum(ranking.counts.values()) // 2} comparisons as: {ranking.reading}",
        f"inconsistency {ranking.inconsistency:.1%}: {ranking.shares['curl']:.1%} round triangles, "
        f"{ranking.shares['harmonic']:.1%} round longer cycles",
    ]
    if ranking.disagreement > 1e-12:
        notes.append(f"disagreement between repeats of a pair {ranking.disagreement:.1%}")
    if max(groups) > 0:
        notes.append(f"{max(groups) + 1} groups never met: compare scores only within a group")
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    fields = ("inconsistency", "shares", "disagreement", "reading", "stats")
    document = {"ranking": rows} | {name: getattr(ranking, name) for name in fields}
    return Result(document, lambda: columns, notes=notes)


def _places(ranking: Ranking) -> list[int]:
    """Counted from 1 in each group. Scores that differ only by the solver's error share one."""
    scores, groups = np.array(list(ranking.scores.values())), list(ranking.groups.values())
    error = 1e-7 * np.abs(scores).max() if ranking.shares["gradient"] > 1e-14 else np.inf
    places, start, leader = [], 0, 0
    for index, group in enumerate(groups):
        if group != groups[start]:
            start = leader = index
        elif scores[leader] - scores[index] > error:
            leader = index
        places.append(leader - start + 1)
    return places
