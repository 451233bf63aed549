"""Many clients at once on a small budget: waiting for memory, replacement, deletion, eviction."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from support import complexes as cx
from support.daemon import NPY, Daemon, multipart, npy, wait_until
from support.service import metrics

pytestmark = pytest.mark.threads


def test_a_body_that_can_never_fit_is_refused_at_once():
    with Daemon("--max-memory", "8M") as hecsd:
        detail = hecsd.call("POST", "/v1/complexes", bytes(9 << 20)).refused(
            507, code="out_of_memory"
        )
        assert str(9 << 20) in detail and str(8 << 20) in detail
        hecsd.call("POST", "/v1/complexes", iter([bytes(9 << 20)])).refused(507)
        solve = hecsd.upload(cx.FILLED) + "/solve"
        hecsd.call("POST", solve, npy(np.ones((200_000, 3)))).refused(507, code="out_of_memory")
        hecsd.call("POST", solve, [1, 2, 3]).ok()


def test_work_that_fits_alone_is_never_refused():
    K = cx.planar(400, 0, cx.random(1))
    L, rhs = K.laplacian(), cx.random(2).integers(-9, 9, (48, K.sizes[1]), np.int8)
    options = {"method": "cg", "preconditioner": "jacobi", "shift": 20}

    def solve(hecsd):
        x = hecsd.call("POST", path + "/solve", npy(rhs), NPY, **options).array()
        assert np.linalg.norm(x @ L + 20 * x - rhs) <= 1.01e-8 * np.linalg.norm(rhs)

    with Daemon("--workers", 1) as roomy:
        path = roomy.form(**K.parts()).path()
        solve(roomy)
        alone = int(metrics(roomy)["memory_peak_bytes"])
    with Daemon("--workers", 4, "--max-memory", alone * 3 // 2) as tight:
        tight.form(**K.parts()).ok()
        with ThreadPoolExecutor(12) as pool:
            wait_until(
                lambda: list(pool.map(solve, [tight] * 24)) and metrics(tight)["memory_waits_total"]
            )


def test_solves_race_with_replacement_deletion_and_eviction(tmp_path):
    rng = cx.random(3)
    K = cx.planar(400, 0, rng)
    versions = [(multipart(K.mild(rng).parts()), K.laplacian()) for _ in range(3)]
    rhs = rng.normal(size=K.sizes[1])

    def step(number):
        action, name, version = cx.random(100 + number).integers([8, 48, len(versions)])
        path = f"/v1/complexes/n{name}"
        if action < 2:
            return hecsd.call("PUT", path, *versions[version][0]).ok()
        if action == 2:
            assert hecsd.call("DELETE", path).status in (204, 404)
            return hecsd.call("GET", "/v1/complexes").ok()
        method = ("auto", "direct", "cgls")[version]
        reply = hecsd.call("POST", path + "/solve", npy(rhs), NPY, method=method)
        if reply.status != 404:
            errors = [np.linalg.norm(L @ reply.array() - rhs) for _, L in versions]
            assert min(errors) <= 1.01e-8 * np.linalg.norm(rhs)

    with Daemon("--workers", 4, "--max-memory", "3M", "--data-dir", tmp_path) as hecsd:
        for name in range(48):
            hecsd.call("PUT", f"/v1/complexes/n{name}", *versions[0][0]).ok()
        with ThreadPoolExecutor(12) as pool:
            list(pool.map(step, range(200)))
        seen = metrics(hecsd)
    assert seen["factor_evictions_total"] > 0 and seen["complex_evictions_total"] > 0
