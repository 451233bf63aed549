"""The benchmark's arithmetic, and a trial run on tiny complexes. Nothing here judges a time."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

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


def test_a_workload_is_the_same_from_the_cache(tmp_path):
    bench = Bench(tmp_path / "results.json", tmp_path, [], scale=0.01)
    made = GENERATED["rips"](bench.random(50), 0.01)
    for _ in range(2):
        assert (bench.workload("rips").laplacian() != made.laplacian()).nnz == 0


@pytest.mark.heavy
def test_a_trial_run_gives_tables_and_a_chart(tmp_path):
    sections = ["peers", "decompose", "default", "methods", "hecs", "growth"]
    subprocess.run(
        [sys.executable, "-m", "bench", *sections, "--workloads=planar,sparse", "--scale=0.003"]
        + ["--results", tmp_path / "trial.json", "--cache", tmp_path],
        env=os.environ | {"PYTHONPATH": str(ROOT / "tests")},
        check=True,
    )
    results = json.loads((tmp_path / "trial.json").read_text())
    assert all(results[name]["finished"] and results[name]["targets"] for name in sections)
    assert "| planar |" in (tmp_path / "trial.md").read_text()
    assert (tmp_path / "trial.png").read_bytes().startswith(b"\x89PNG")
