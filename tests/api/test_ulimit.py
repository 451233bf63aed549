"""Under `ulimit -d` or `-v`, every request is answered."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from support import complexes as cx
from support.daemon import NPY, Daemon, multipart, npy

pytestmark = pytest.mark.no_sanitizer
LIMITS = {"ulimit -d": "--data", "ulimit -v": "--as"}


@pytest.fixture(scope="module", params=LIMITS)
def limit(request):
    """Its name, and about the least MiB with which the daemon starts. Less is refused by name."""
    for megabytes in range(120, 1000, 40):
        try:
            Daemon(prefix=("prlimit", f"{LIMITS[request.param]}={megabytes << 20}")).stop()
            return request.param, megabytes
        except RuntimeError as refusal:
            assert f"{request.param} " in str(refusal)
    pytest.fail("it starts under no limit")


@pytest.mark.parametrize("more", [40, 600])
def test_factors_are_built_after_complexes_have_filled_the_budget(limit, more):
    limit, megabytes = limit[0], limit[1] + more
    rng = cx.random()
    K = cx.tetrahedral(400, rng)
    A, rhs = K.laplacian(), rng.normal(size=K.sizes[1])
    filler = cx.from_levels(100001, np.arange(100000)[:, None] + [0, 1])
    prefix = "prlimit", f"{LIMITS[limit]}={megabytes << 20}"
    with Daemon("--workers", 8, "--max-memory", "8G", prefix=prefix) as hecsd:
        assert f"{limit} allows {megabytes} MiB" in hecsd.log()
        path, stored = hecsd.upload(K), hecsd.form(**filler.parts()).path()
        for _ in range(1000):
            weights = {"w1": npy(rng.uniform(1, 2, 100000))}
            reply = hecsd.call("POST", stored + "/reweight", *multipart(weights))
            if reply.status != 201:
                break
        reply.refused(507)

        def solve(shift):
            with closing(hecsd.connect(timeout=20)) as over:
                options = {"method": "direct", "shift": shift, "over": over}
                return hecsd.call("POST", path + "/solve", npy(rhs), NPY, **options).array()

        with ThreadPoolExecutor(4) as pool:
            for shift, x in enumerate(pool.map(solve, range(1, 5)), 1):
                assert np.linalg.norm(A @ x + shift * x - rhs) <= 1e-8 * np.linalg.norm(rhs)
