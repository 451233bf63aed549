"""One budget for everything: what is evicted, what waits, and what the process really takes."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from support import complexes as cx
from support.daemon import NPY, Daemon, multipart, npy
from support.service import metrics

MIB = 1 << 20
BESIDE_THE_BUDGET = 48 * MIB  # code, stacks, BLAS's buffers and the allocator's slack
ALL = "/v1/complexes"


class Family:
    """One complex with its edges' weights all 1 and its triangles' weights all `scale`."""

    def __init__(self, K):
        self.K, self.parts, self.up = K, K.parts(), K.laplacian("up")
        self.rhs = self.up @ cx.random(5).normal(size=K.sizes[1])

    def put(self, hecsd, scale):
        weights = npy(np.full(self.K.sizes[2], float(scale)))
        return hecsd.call("PUT", f"{ALL}/{scale}", *multipart(self.parts | {"w2": weights}))

    def solve(self, hecsd, scale, **options):
        path = f"{ALL}/{scale}/solve"
        x = hecsd.call("POST", path, npy(self.rhs), NPY, operator="up", **options).array()
        assert np.linalg.norm(scale * (self.up @ x) - self.rhs) <= 2e-8 * np.linalg.norm(self.rhs)


def test_a_full_budget_refuses_uploads_and_still_solves_all_that_it_holds():
    family = Family(cx.planar(2000, 2, cx.random(6)))
    with Daemon("--max-memory", "16M") as hecsd:
        scale = 1
        while (reply := family.put(hecsd, scale)).status == 201:
            scale += 1
        assert "--data-dir" in reply.refused(507, code="out_of_memory")
        assert scale > 10
        for stored in range(1, scale):
            family.solve(hecsd, stored, method="direct")
        assert metrics(hecsd)["factor_evictions_total"] > 0
        assert len(hecsd.call("GET", ALL).ok()["complexes"]) == scale - 1


@pytest.mark.threads
def test_solves_race_with_eviction_replacement_and_deletion(tmp_path):
    family = Family(cx.planar(1500, 2, cx.random(7)))
    scales = range(1, 41)

    def step(index):
        scale = int(cx.random(index).choice(scales))
        if index % 8 == 0:
            family.put(hecsd, scale).ok()
            family.put(hecsd, 100 + index).ok()
            assert hecsd.call("DELETE", f"{ALL}/{100 + index}").status == 204
        family.solve(hecsd, scale, method=("auto", "direct")[index % 2])

    with Daemon("--max-memory", "8M", "--workers", 4, "--data-dir", tmp_path) as hecsd:
        for scale in scales:
            family.put(hecsd, scale).ok()
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(step, range(90)))
        assert metrics(hecsd)["complex_evictions_total"] > 0
        assert metrics(hecsd)["complex_loads_total"] > 0


def test_work_that_can_never_fit_says_what_it_needs_and_spoils_nothing():
    family = Family(cx.enriched(150, 3000, cx.random(8)))
    with Daemon("--max-memory", "16M") as hecsd:
        family.put(hecsd, 1).ok()
        reply = hecsd.call("POST", f"{ALL}/1/solve", npy(family.rhs), method="direct", shift=1)
        assert re.search(r"\d{6,}|\d+(\.\d+)? ?[MG]i?B", reply.refused(507, code="out_of_memory"))
        family.solve(hecsd, 1)


@pytest.mark.heavy
@pytest.mark.no_sanitizer
def test_the_process_stays_within_its_budget(tmp_path):
    """Eight clients want many times the budget, in complexes, factors and workspaces."""
    families = [Family(cx.planar(vertices, 3, cx.random(9))) for vertices in (40000, 3000)]

    def work(scale):
        family = families[scale % 3 > 0]
        family.put(hecsd, scale).ok()
        for method in ("direct", "auto"):
            family.solve(hecsd, scale, method=method)

    with Daemon("--max-memory", "96M", "--workers", 4, "--data-dir", tmp_path) as hecsd:
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(work, range(1, 49)))
        assert metrics(hecsd)["complex_evictions_total"] > 0
        assert hecsd.peak_bytes() < 96 * MIB + BESIDE_THE_BUDGET
        for scale in range(1, 49):
            assert hecsd.call("DELETE", f"{ALL}/{scale}").status == 204
        assert metrics(hecsd)["memory_used_bytes"] < MIB
