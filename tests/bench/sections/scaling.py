"""Time and peak memory of a first default solve against size, for hecsd and the peers."""

from bench import peer
from bench.contest import Problem, about_the_peers, installed

SIZES = [0.1, 0.3, 1, 3, 10]


def beside_the_peers(bench, family):
    names = [name for name in installed() if name != peer.LSMR or family == "hypergraph"]
    add_times = bench.table(
        f"A first solve on `{family}`",
        ["Edges", "hecsd", *names],
        "Upload, set up and solve one vector of the default request. "
        f"{about_the_peers(bench.patience)} One that was stopped is tried at no larger size.",
    )
    peaks, running = [], set(names)
    for times in SIZES:
        problem = Problem(bench, family, times=times)
        results = [problem.ours(), *(problem.peer(n) if n in running else None for n in names)]
        running -= {n for n, each in zip(names, results[1:], strict=True) if each and each.failure}
        add_times(problem.rows(), *(each and (each.first or each.failure) for each in results))
        peaks.append([problem.rows(), *(each and each.peak for each in results)])
    note = "Of the whole process. A peer's includes Python, SciPy and the two boundary matrices."
    add = bench.table("Its peak memory", ["Edges", "hecsd", *names], note)
    for row in peaks:
        add(*row)


def run(bench):
    if not bench.families:
        return
    beside_the_peers(bench, bench.families[0])
    measures = ["Edges", "First solve", "Peak memory"]
    add = bench.table(
        "Ten times the size",
        ["Complex", *(f"{what}{size}" for what in measures for size in ("", ", ten times"))],
    )
    growth = {"time": [], "peak memory": []}
    for family in bench.families:
        problems = [Problem(bench, family, times=times) for times in (1, 10)]
        small, large = (problem.ours() for problem in problems)
        add(family, *(p.rows() for p in problems), small.first, large.first, small.peak, large.peak)
        growth["time"].append(large.first / small.first)
        growth["peak memory"].append(large.peak / small.peak)
    for what, ratios in growth.items():
        bench.target(f"Growth of {what} at ten times the size, worst", max(ratios), at_most=13)
