"""cycles, interpolate, resistance and filter under cancellation and a small budget."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from support import complexes as cx
from support.daemon import NPY, Daemon, wait_until

# Each takes long enough to be seen on the complex below.
QUESTIONS = {
    "cycles": ("GET", None, {"k": 2}),
    "harmonic": ("GET", None, {"k": 2, "basis": "cycles", "count": 1}),
    "interpolate": ("POST", "values", {"k": 2, "rows": 0, "method": "cg", "tol": 1e-15}),
    "resistance": ("POST", None, {"k": 1}),
    "filter": ("POST", "signal", {"denominator": "1.00000001,-2,1"}),
}


@pytest.fixture(scope="module")
def solid():
    rng = cx.random(1)
    K = cx.tetrahedral(4000, rng, solid=True).log_normal(rng)
    K.w[3] = np.sign(rng.random(K.sizes[3]) // 0.3)
    return K


def ask(hecsd, path, K, route):
    verb, field, options = QUESTIONS[route]
    body = field and {field: np.ones(K.sizes[1] if field == "signal" else 1)}
    return hecsd.call(verb, f"{path}/{route}", body, NPY, **options)


@pytest.mark.parametrize("route", QUESTIONS)
def test_a_question_can_be_cancelled(hecsd, solid, route):
    def running():
        jobs = hecsd.call("GET", "/v1/jobs").ok()["jobs"]
        return [job for job in jobs if job.get("stage")]

    path = hecsd.form(**solid.parts()).path()
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(ask, hecsd, path, solid, route)
        hecsd.call("DELETE", "/v1/jobs/" + wait_until(running)[0]["id"])
        reply.result().refused(409, code="cancelled")


def test_many_holes_in_a_small_budget():
    K = cx.planar(6000, 2000, cx.random(2))
    with Daemon("--max-memory", "32M") as hecsd:
        path = hecsd.form(**K.parts()).path()
        assert len(hecsd.call("GET", path + "/cycles").ok()["cycles"]) == 2000
        assert "count" in hecsd.call("GET", path + "/harmonic", basis="cycles").refused(507)
        hecsd.call("GET", path + "/harmonic", basis="cycles", count=2).ok()
        hecsd.call("POST", path + "/resistance", {"epsilon": 0.5}).ok()
        many = {"rows": [0], "values": np.ones((1000, 1))}
        hecsd.call("POST", path + "/interpolate", many).refused(507, code="out_of_memory")
