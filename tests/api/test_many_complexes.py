"""The registry's running totals, while its table grows and shrinks."""

from contextlib import closing

import numpy as np

from support import complexes as cx
from support.daemon import Daemon
from support.service import metrics, path_graph


def test_a_budget_holds_as_many_after_others_have_come_and_gone():
    rng = cx.random()
    with Daemon("--max-memory", "3M") as hecsd, closing(hecsd.connect()) as over:

        def store(path, body):
            return hecsd.call("POST", path, body, over=over)

        def delete(paths):
            for path in rng.permutation(paths):
                assert hecsd.call("DELETE", path, over=over).status == 204
            assert metrics(hecsd)["complex_bytes"] == 0

        def fill():
            paths = []
            while True:
                reply = store("/v1/complexes", cx.FILLED | {"w2": [len(paths) + 1]})
                if reply.status == 507:
                    return paths
                paths.append(reply.path())

        first = fill()
        assert len(first) > 256
        delete(first)
        # Larger ones, whose reweighted copies share their topologies.
        originals = {n: hecsd.upload(path_graph(n)) for n in (500, 1000)}
        others = list(originals.values())
        for weight in range(2, 12):
            for n, path in originals.items():
                others.append(store(path + "/reweight", {"w1": np.full(n - 1, weight)}).path())
        delete(others)
        assert fill() == first
