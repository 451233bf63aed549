"""The default request on one complex, timed for hecsd and for each peer."""

import functools
import json
import os
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench import peer
from bench.figures import Figure, seconds, size, timed
from bench.systems import norms
from support import ROOT
from support.daemon import NPY, Daemon, multipart, npy

CORES = len(os.sched_getaffinity(0))
PYTHON = os.environ.get("HECS_PEERS_PYTHON", sys.executable)


def run_peer(*arguments, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")} | environment
    command = [PYTHON, "-m", "bench.peer", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@functools.cache
def installed():
    done = run_peer()
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def about_the_peers(patience):
    absent = [name for name in peer.ITERATIVE | peer.DIRECT if name not in installed()]
    return (
        f"The peers are {', '.join(installed())}"
        + (f"; not installed: {', '.join(absent)}. " if absent else ". ")
        + "They run in process and return any solution, for right-hand sides without their "
        "harmonic part; hecsd's times include HTTP and the least norm. An iterative peer solves "
        f"one vector on one core, and is credited with perfect scaling to {CORES}. A peer is "
        f"stopped after {patience:g} s in one step, at {peer.MOST_BYTES >> 30} GiB, or once it "
        "cannot be the best. The best peer is the best of those that finished."
    )


@dataclass
class Result:
    """Seconds for the first vector, for all from cold, and for as many again; and the peak memory
    after the first. A peer that did not finish has a `failure`, and bounds or None."""

    first: Figure = None
    cold: Figure = None
    warm: Figure = None
    peak: Figure = None
    failure: str = ""


class Problem:
    """The Hodge Laplacian of level k, shifted by `share` of its mean diagonal, and white noise.
    Nothing is generated until a measurement is missing from `bench`."""

    def __init__(self, bench, family, *, times=1, k=1, share=0, count=1):
        self._bench, self._k, self._share, self._count = bench, k, share, count
        self._workload = family, times
        self._key = f"{family} {times} {k} {share} {count}"
        self._consistent = None

    @functools.cached_property
    def _data(self):
        K = self._bench.workload(*self._workload)
        A = peer.Hodge(K.weighted(self._k).tocsr(), K.weighted(self._k + 1).tocsr(), 0)
        A.shift = float(self._share * A.diagonal().mean())
        F = self._bench.random().normal(size=(self._count, K.sizes[self._k]))
        return multipart(K.parts()), A, F

    def rows(self):
        return self._bench.measured(f"{self._key} rows", lambda: self._data[2].shape[1])

    def _solve(self, hecsd, path, F):
        """The seconds, and the right-hand sides that the checked answers solve exactly."""
        A, body = self._data[1], npy(F)
        query = {"k": self._k, "shift": A.shift}
        took, reply = timed(lambda: hecsd.call("POST", path + "/solve", body, NPY, **query))
        G = np.ascontiguousarray((A @ reply.array().T).T)
        harmonic = norms((A @ (F - G).T).T) <= 100 * peer.TOL * norms((A @ F.T).T)
        assert A.solves(F, reply.array()) if A.shift else harmonic.all(), "a wrong answer"
        return took.value, G

    def _from_cold(self, hecsd, F):
        form = self._data[0]
        upload, path = timed(lambda: hecsd.call("POST", "/v1/complexes", *form).path())
        solve, G = self._solve(hecsd, path, F)
        return upload.value + solve, path, G

    def _measure_ours(self):
        _, A, F = self._data
        with Daemon("--max-body", "8G") as hecsd:
            first, _, self._consistent = self._from_cold(hecsd, F[:1])
            peak = hecsd.peak_bytes()
        if self._count == 1:
            return [first], peak
        with Daemon("--max-body", "8G") as hecsd:
            cold, path, G = self._from_cold(hecsd, F)
            hecsd.call("POST", path + "/prepare", {"k": self._k, "shift": A.shift}).ok()
            warm, reached = self._solve(hecsd, path, G[::-1] + G)
        assert (norms(reached - G[::-1] - G) <= 3 * peer.TOL * norms(reached)).all()
        self._consistent = G
        return [first, cold, warm], peak

    def ours(self):
        times, peak = self._bench.measured(f"{self._key} hecsd", self._measure_ours)
        return Result(*map(seconds, times), peak=size(peak))

    def _measure_peer(self, name, solve_limit):
        if self._consistent is None:
            self._measure_ours()
        serial = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
        with tempfile.TemporaryDirectory() as folder:
            self._data[1].save(Path(folder))
            np.save(Path(folder, "rhs.npy"), self._consistent)
            limits = self._bench.patience, solve_limit
            done = run_peer(name, folder, *limits, **serial if name in peer.ITERATIVE else {})
        steps = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
        if done.returncode == -signal.SIGALRM:
            return {"steps": steps, "stopped_after": limits[bool(steps)]}
        if done.returncode:
            print(f"{name} failed:", done.stderr.strip().rpartition("\n")[2], file=sys.stderr)
        return {"steps": steps, "failed": done.returncode != 0}

    def peer(self, name, solve_limit=np.inf):
        limit = min(solve_limit, self._bench.patience)
        run = self._bench.measured(f"{self._key} {name}", lambda: self._measure_peer(name, limit))
        steps, share = run["steps"], 1 / CORES if name in peer.ITERATIVE else 1
        times = [seconds(step["seconds"] * share) for step in steps]
        if run.get("failed") or not all(step["right"] for step in steps):
            return Result(failure="failed" if run.get("failed") else "missed `tol`")
        if "stopped_after" in run:
            bound = seconds(run["stopped_after"] * share, capped=True)
            return Result(sum(times[:2], bound * (len(times) < 2)), failure="stopped")
        many = times[-1] * (self._count if name in peer.ITERATIVE else 1)
        return Result(times[0] + times[1], times[0] + many, many, size(steps[1]["bytes"]))

    def peers(self, patient_with=()):
        """An iterative peer whose solve outlasts another's set-up and solve can win nothing, and is
        stopped then, unless it is in `patient_with`."""
        results, limit = {}, np.inf
        for name in installed():
            if name == peer.LSMR and self._share:
                continue
            hurried = name in peer.ITERATIVE and name not in patient_with
            results[name] = result = self.peer(name, limit if hurried else np.inf)
            if name in peer.ITERATIVE and not result.failure:
                limit = min(limit, result.first.value * CORES)
        return results
