"""A small form of the paper's experiments, which asserts their trends."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from paper import experiments
from paper.experiments import EXPERIMENTS, Point
from paper.results import Records, summarise
from support import ROOT
from support import complexes as cx


def medians(hecsd, name, vertices, edges, samples=5):
    """{quantity: {solver: median}} at one point, where no run may hit a cap."""
    point = Point(vertices, edges)
    named = {"experiment": name, "vertices": vertices, "edges": edges}
    records = [named | EXPERIMENTS[name].run(hecsd, point, i, effort=50) for i in range(samples)]
    found = {}
    for row in summarise(records):
        assert (row.samples, row.capped) == (samples, 0), row
        found.setdefault(row.quantity, {})[row.solver] = row.median
    return found


@pytest.mark.parametrize("vertices, edges", [(25, 95), (100, 690)])
def test_hecs_wins_on_sparse_complexes_with_the_min_rule(hecsd, vertices, edges):
    found = medians(hecsd, "min-rule", vertices, edges)
    assert found["holes"][""] > 0
    assert 30 * found["condition"]["hecs"] < found["condition"]["none"]
    assert 5 * found["iterations"]["hecs"] < found["iterations"]["none"]


@pytest.mark.parametrize("name", ["bimodal", "min-rule"])
def test_on_dense_complexes_hecs_loses_and_compensation_wins(hecsd, name):
    found = medians(hecsd, name, 25, 300)
    for quantity in ("condition", "iterations"):
        plain, hecs, compensated = (found[quantity][s] for s in experiments.BESIDE_HECS)
        assert compensated < plain < hecs
    assert found["kept weight"]["hecs"] < 0.5


def test_with_bimodal_weights_hecs_wins_near_the_triangulation(hecsd):
    found = medians(hecsd, "bimodal", 50, 200)
    for quantity in ("condition", "iterations"):
        assert 2 * found[quantity]["hecs"] < found[quantity]["none"]


def test_hecs_beats_ichol_only_on_sparse_complexes(hecsd):
    sparse, dense = (medians(hecsd, "ichol", 25, edges) for edges in (85, 250))
    for quantity in ("condition", "iterations"):
        assert sparse[quantity]["hecs"] < sparse[quantity]["ichol"] < sparse[quantity]["none"]
        assert dense[quantity]["ichol"] < dense[quantity]["hecs"]


@pytest.mark.parametrize("shape", [cx.dunce_hat, cx.klein_bottle, cx.projective_plane])
def test_the_subcomplex_can_gain_a_hole(hecsd, shape):
    K = shape()
    kept = hecsd.call("GET", hecsd.upload(K) + "/factor").ok()["cofaces"]
    assert len(kept) == np.linalg.matrix_rank(K.B[2].toarray()) - 1


def test_the_sweeps_end_at_the_papers_densest_complexes():
    assert [experiments.densest(n) for n in (16, 25, 50, 1600)] == [120, 300, 1225, 100_000]
    made = experiments.enriched_triangulation(100, edges=experiments.densest(100), seed=0)
    assert made.sparsity == pytest.approx(1, rel=0.02)


def test_a_capped_run_is_kept_and_run_again_with_more_effort(hecsd, tmp_path):
    records, key = Records(tmp_path / "samples.jsonl"), ("min-rule", 25, 300, 0)
    for effort, capped in (0.001, 1), (50, 0):
        assert not records.has(key, effort)
        records.add(key, effort, EXPERIMENTS["min-rule"].run(hecsd, Point(25, 300), 0, effort))
        assert records.has(key, effort)
        rows = summarise(Records(tmp_path / "samples.jsonl"))
        (row,) = (row for row in rows if (row.quantity, row.solver) == ("iterations", "hecs"))
        assert (row.samples, row.capped, row.median <= 10) == (1, capped, capped)
    assert records.has(key, 100)


@pytest.mark.heavy
def test_the_command_resumes_and_draws_every_figure(tmp_path):
    from matplotlib.image import imread

    def run(samples):
        options = ["--samples", str(samples), "--most-edges", "160", "--output", tmp_path]
        paths = f"{ROOT / 'tests'}:{ROOT / 'clients/python/src'}"
        command = [sys.executable, "-m", "paper", *options]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, check=True)
        return saved.read_text().splitlines()

    saved = tmp_path / "samples.jsonl"
    first = run(1)
    saved.write_text("\n".join(first)[:-20])  # as if it had been killed while writing
    second = run(2)
    assert second[: len(first) - 1] == first[:-1] and len(second) == 2 * len(first)
    assert {json.loads(line)["experiment"] for line in second} == set(EXPERIMENTS)
    with (tmp_path / "medians.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["experiment"] != "iteration"]
    assert {row["samples"] for row in rows} == {"2"}
    for name in EXPERIMENTS:
        assert np.ptp(imread(tmp_path / f"{name}.png")[..., :3], axis=2).max() > 0.5  # has colour
