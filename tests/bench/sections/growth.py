"""Ten times the size, and ten million triangles."""

from bench.figures import seconds, size
from bench.systems import UpSystems
from support.daemon import Daemon

PRECONDITIONERS = {"planar": "hecs", "tetrahedral": "hecs-compensated"}
FIGURES = ["Set-up", "One iteration", "Peak memory"]


def measure(K, rng, runs, **options):
    """The upload's seconds, the first solve's, its iterations, and the least of each of FIGURES."""
    systems, found = UpSystems(K, rng, 1), []
    for _ in range(runs):
        with Daemon() as hecsd:
            upload, path = systems.upload(hecsd)
            solve, reply = systems.solve(hecsd, path, systems.rhs, **options)
            assert reply.status == 200, reply.body[:600]
            stats = reply.stats()
            iteration = seconds(stats["solve_seconds"] / max(stats["iterations"], 1))
            figures = seconds(stats["setup_seconds"]), iteration, size(hecsd.peak_bytes())
            found.append((upload, solve, stats["iterations"], *figures))
    return [min(column) for column in zip(*found, strict=True)]


def run(bench):
    add = bench.table(
        "Growth with size",
        [
            "Workload",
            "Preconditioner",
            "Triangles",
            "Upload",
            "First solve",
            "Iterations",
            *FIGURES,
        ],
        "One consistent up-Laplacian system on a fresh daemon. One iteration is the solve's time, "
        "without set-up, over its iterations. Peak memory is the whole process's.",
    )

    def row(name, times, runs, preconditioner):
        K = bench.workload(name, times)
        cells = measure(K, bench.random(), runs, preconditioner=preconditioner)
        add(name, f"`{preconditioner}`", K.sizes[2], *cells)
        return cells[-len(FIGURES) :]

    for name, preconditioner in PRECONDITIONERS.items():
        if name in bench.names:
            small, large = row(name, 1, 3, preconditioner), row(name, 10, 3, preconditioner)
            for what, before, after in zip(FIGURES, small, large, strict=True):
                bench.target(f"{what} at ten times the size, {name}", after / before, at_most=15)
    if "planar" in bench.names:
        *_, peak = row("planar", 50, 1, "auto")
        bench.target("Peak memory for the largest planar complex", peak, at_most=8e9)
