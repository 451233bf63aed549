"""What the Python client adds to the time of the same request sent by curl."""

import statistics
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urlencode

import numpy as np

import hecs
from bench.figures import seconds, timed
from bench.systems import ANY_SOLUTION, COUNT, TOL, UpSystems
from support.daemon import Daemon

RUNS = 9
# The first is the daemon's quickest solve, beside which a client's own work weighs the most.
REQUESTS = {"up, any solution": ANY_SOLUTION, "up, least norm": {"operator": "up", "tol": TOL}}

NOTE = f"""\
{COUNT} vectors on the planar complex, as .npy both ways; medians of {RUNS} runs, taken in turn. \
Python's time is the whole call, from an array to an array. curl's is its own `time_total`, which \
leaves out starting and reading its input; it writes the answer to a file in memory."""


def curl(url, folder):
    (folder / "x.npy").unlink(missing_ok=True)
    words = ["curl", "-sSf", "--noproxy", "*", "-H", "Accept: application/x-npy", "-H", "Expect:"]
    words += ["--data-binary", "@rhs.npy", "-o", "x.npy", "-w", "%{time_total}", url]
    return float(subprocess.run(words, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)


def compare(stored, url, systems, options, folder):
    query = urlencode({name: str(value).lower() for name, value in options.items()})
    theirs, ours = [], []
    for _ in range(RUNS + 1):
        theirs.append(curl(f"{url}/v1/complexes/{stored.id}/solve?{query}", folder))
        took, solved = timed(lambda: stored.solve(systems.rhs, **options))
        ours.append(took.value)
    assert systems.solved(systems.rhs, solved.x)
    assert systems.solved(systems.rhs, np.load(folder / "x.npy"))
    return (seconds(statistics.median(times[1:])) for times in (theirs, ours))


def run(bench):
    add = bench.table("The Python client", ["Request", "Entries", "curl", "Python", "Ratio"], NOTE)
    K = bench.workload("planar")
    systems, ratios = UpSystems(K, bench.random()), []
    with (
        Daemon() as hecsd,
        hecs.Client(hecsd.url, api_key="", progress=False) as client,
        tempfile.TemporaryDirectory(dir="/dev/shm") as name,
    ):
        folder = Path(name)
        np.save(folder / "rhs.npy", systems.rhs)
        stored = client.upload(K.B[1], K.B[2], w2=K.w[2])
        for request, options in REQUESTS.items():
            stored.prepare(**options)
            theirs, ours = compare(stored, hecsd.url, systems, options, folder)
            ratios.append(ours / theirs)
            add(request, K.sizes[1], theirs, ours, ratios[-1])
    bench.target("Python client's time over curl's, worst request", max(ratios), at_most=1.2)
