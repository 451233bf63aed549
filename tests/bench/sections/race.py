"""The default request, first, cold and warm, against PETSc, PARDISO, CHOLMOD and SciPy."""

from bench import peer
from bench.contest import Problem, about_the_peers, installed
from bench.figures import geometric_mean
from bench.systems import COUNT

# Each job, and the speed-up that is aimed for: on geometric mean, and in the worst case.
JOBS = {"first": (2, 1), "cold": (4, 1.5), "warm": (2, 1.1)}
SHIFTS = {"none": 0, "10⁻³": 1e-3}

NOTE = f"""\
The whole Hodge Laplacian, for white noise, with no options but `k` and `shift`. The shift is that \
share of the mean diagonal. First: upload, set up and solve one vector to {peer.TOL:g}. Cold: the \
same with {COUNT}. Warm: {COUNT} more, after `prepare`. """


def against_the_best(job, ours, peers):
    """Our time, the best peer's, and the speed-up, which is None if no peer finished."""
    finished = [(getattr(each, job), name) for name, each in peers.items() if not each.failure]
    if not finished:
        return getattr(ours, job), None, None
    best, name = min(finished)
    return getattr(ours, job), f"{best} ({name})", best / getattr(ours, job)


def describe(result):
    if result is None or result.failure:
        return result and (result.first or result.failure)
    return f"{result.first}, {result.cold}, {result.warm}"


def run(bench):
    columns = [f"{job.title()}{part}" for job in JOBS for part in ("", ", best peer", " speed-up")]
    add = bench.table(
        "The default request against the best peer",
        ["Complex", "Rows", "Shift", *columns],
        NOTE + about_the_peers(bench.patience),
    )
    cases = [(name, k) for name in bench.families for k in ((1, 2) if name == "box" else (1,))]
    speed_ups, details, over_lsmr = {job: [] for job in JOBS}, [], None
    for family, k in cases:
        for shift, share in SHIFTS.items():
            # It stands apart: the factors fill in, and its yardstick is LSMR.
            apart = family == "hypergraph"
            problem = Problem(bench, family, k=k, share=share, count=COUNT)
            ours, peers = problem.ours(), problem.peers([peer.LSMR] if apart else [])
            cells = {job: against_the_best(job, ours, peers) for job in JOBS}
            label = f"{family}, k = {k}" if k != 1 else family
            add(label, problem.rows(), shift, *(cell for job in JOBS for cell in cells[job]))
            details.append([label, shift, *(describe(peers.get(name)) for name in installed())])
            if apart and peer.LSMR in peers and peers[peer.LSMR].first:
                over_lsmr = peers[peer.LSMR].first / ours.first
            for job, (_, _, speed_up) in cells.items():
                if speed_up and not apart:
                    speed_ups[job].append(speed_up)

    note = "First, cold and warm. A bound is that of the first vector, for a peer that was stopped."
    add = bench.table("Each peer", ["Complex", "Shift", *installed()], note)
    for row in details:
        add(*row)
    for job, (mean, worst) in JOBS.items():
        if ratios := speed_ups[job]:
            what = f"{job.title()} speed-up without the hypergraph"
            bench.target(f"{what}, geometric mean", geometric_mean(ratios), at_least=mean)
            bench.target(f"{what}, worst case", min(ratios), at_least=worst)
    if over_lsmr:
        bench.target("First speed-up over LSMR on the hypergraph", over_lsmr, at_least=2)
