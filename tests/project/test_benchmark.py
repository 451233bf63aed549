"""The benchmark's arithmetic, and a trial run on tiny complexes. Nothing here judges a time."""

import itertools
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from bench.contest import Problem
from bench.families import FAMILIES
from bench.figures import Figure, geometric_mean, seconds, size
from bench.frame import Bench
from bench.workloads import GENERATED
from support import ROOT


def test_a_capped_time_stays_a_bound():
    capped, exact = seconds(12, capped=True), seconds(0.003)
    assert [str(f) for f in (capped * 2, exact, size(1.234e9))] == ["> 24 s", "3 ms", "1.23 GB"]
    assert [str(capped / exact), str(exact / capped)] == ["> 4,000×", "< 0.00025×"]
    assert str(geometric_mean([capped / exact, Figure(10, "×")])) == "> 200×"
    with pytest.raises(ValueError):
        capped / capped


def test_a_cut_run_keeps_its_verdicts_and_a_bound_proves_only_its_own_side(tmp_path):
    def run(bench):
        for bound in ("", ">", "<"):
            for aim in ({"at_least": 1}, {"at_least": 3}, {"at_most": 1}, {"at_most": 3}):
                bench.target("two", Figure(2, "×", bound), **aim)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Bench(tmp_path / "results.json", tmp_path, []).run("cut", SimpleNamespace(run=run))
    saved = json.loads((tmp_path / "results.json").read_text())["cut"]
    assert not saved["finished"]
    assert [row[-1] for row in saved["targets"]] == [
        *("met", "missed", "missed", "met"),
        *("met", "not shown", "missed", "not shown"),
        *("not shown", "missed", "not shown", "met"),
    ]


@pytest.mark.parametrize("name", ["rips", *FAMILIES])
def test_a_workload_is_the_same_from_the_cache(tmp_path, name):
    bench = Bench(tmp_path / "results.json", tmp_path, [], scale=0.01)
    made = (GENERATED | FAMILIES)[name](bench.random(50), 0.01)
    assert (made.B[1] @ made.B[2]).count_nonzero() == 0
    for _ in range(2):
        assert (bench.workload(name).laplacian(k=2) != made.laplacian(k=2)).nnz == 0


def test_a_resumed_run_measures_only_what_is_missing(tmp_path):
    numbers = itertools.count()

    def run(keys, seed=0, resume=True):
        bench, found = Bench(tmp_path / "results.json", tmp_path, [], seed=seed), []
        measures = (bench.measured(key, numbers.__next__) for key in keys)
        bench.run("some", SimpleNamespace(run=lambda _: found.extend(measures)), resume)
        return found

    assert [run("a"), run("ab"), run("a", resume=False), run("a", seed=1)] == [
        [0],
        [0, 1],
        [2],
        [3],
    ]


def test_a_peer_that_is_stopped_leaves_a_bound(tmp_path):
    def run(bench):
        problem = Problem(bench, "globe")
        stopped = problem.peer("SciPy CG", solve_limit=1e-4)
        assert (stopped.failure, stopped.first.bound, stopped.warm) == ("stopped", ">", None)

    Bench(tmp_path / "results.json", tmp_path, [], scale=0.02).run("one", SimpleNamespace(run=run))


@pytest.mark.heavy
def test_a_trial_run_gives_tables_and_a_chart(tmp_path):
    sections = ["peers", "decompose", "default", "methods", "hecs", "growth", "race", "scaling"]
    sections += ["resistance", "filter", "learning", "surface"]
    subprocess.run(
        [
            sys.executable,
            "-m",
            "bench",
            *sections,
            "--workloads=planar,sparse,roads",
            "--scale=0.003",
        ]
        + ["--results", tmp_path / "trial.json", "--cache", tmp_path],
        env=os.environ | {"PYTHONPATH": f"{ROOT}/tests:{ROOT}/clients/python/src"},
        check=True,
    )
    results = json.loads((tmp_path / "trial.json").read_text())
    assert all(results[name]["finished"] and results[name]["targets"] for name in sections)
    assert "| planar |" in (tmp_path / "trial.md").read_text()
    for chart in ("trial.png", "trial.scaling.png"):
        assert (tmp_path / chart).read_bytes().startswith(b"\x89PNG")
