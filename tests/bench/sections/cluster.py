"""Several daemons behind HAProxy: more solves a second, and fewer rebuilt factors."""

import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bench.figures import Figure, size, timed
from support import complexes as cx
from support.cluster import Cluster
from support.daemon import NPY, multipart, npy

COMPLEXES, CLIENTS, ROUNDS = 24, 8, 10

THROUGHPUT = f"""\
{CLIENTS} clients solve the up-Laplacians of {COMPLEXES} Rips complexes, one vector a request, by \
CG with Jacobi and without `min_norm`. Each daemon has one worker. The clients and the proxy run \
on the same cores as the daemons."""

REBUILDS = f"""\
One client makes {ROUNDS * COMPLEXES} direct solves on {COMPLEXES} triangulations, drawn at \
random, after one on each. Each daemon's budget is 60% of what they take with their factors."""


class Spread:
    """Complexes of one topology that differ in their weights, each with a right-hand side."""

    def __init__(self, K, rng, **options):
        self.options, self.systems = options | {"operator": "up"}, []
        for _ in range(COMPLEXES):
            up = K.mild(rng).laplacian("up")
            self.systems.append((multipart(K.parts()), up, up @ rng.normal(size=K.sizes[1])))

    def store(self, cluster):
        for index, (form, _, _) in enumerate(self.systems):
            cluster.call("PUT", f"/v1/complexes/{index}", *form).ok()
            self.solve(cluster, index)

    def solve(self, cluster, index):
        path, rhs = f"/v1/complexes/{index}/solve", self.systems[index][2]
        return cluster.call("POST", path, npy(rhs), NPY, **self.options)

    def run(self, cluster, order, clients):
        """The time of these solves and their replies, which are checked afterwards."""
        with ThreadPoolExecutor(clients) as pool:
            took, replies = timed(lambda: list(pool.map(lambda i: self.solve(cluster, i), order)))
        for index, reply in zip(order, replies, strict=True):
            _, up, rhs = self.systems[index]
            assert np.linalg.norm(up @ reply.array() - rhs) <= 2e-8 * np.linalg.norm(rhs)
        return took, replies


def throughput(bench, order):
    K = cx.rips(max(50, int(4000 * bench.scale)), 14, bench.random(1))
    spread = Spread(K, bench.random(2), preconditioner="jacobi", min_norm=False)
    add = bench.table("Daemons behind the proxy", ["Daemons", "Solves a second"], THROUGHPUT)
    times = []
    for count in (1, 2):
        with (
            tempfile.TemporaryDirectory() as folder,
            Cluster(count, "--workers", 1, "--data-dir", folder, env={"WORKERS": "1"}) as cluster,
        ):
            spread.store(cluster)
            spread.run(cluster, order[: 2 * COMPLEXES], CLIENTS)
            times.append(spread.run(cluster, order, CLIENTS)[0])
        add(count, round(len(order) / times[-1].value, 1))
    bench.target("Solves a second, two daemons over one", times[0] / times[1], at_least=1.6)


def rebuilds(bench, order):
    K = cx.planar(max(1000, int(10000 * bench.scale)), 3, bench.random(3))
    spread = Spread(K, bench.random(4), method="direct")
    with Cluster(1) as cluster:
        spread.store(cluster)
        budget = int(0.6 * cluster.call("GET", "/v1/status").ok()["memory"]["used"])
    add = bench.table("Factors that overflow", ["Daemons", "Budget", "Rebuilds", "Time"], REBUILDS)
    counts = []
    for count in (1, 3):
        with (
            tempfile.TemporaryDirectory() as folder,
            Cluster(count, "--max-memory", budget, "--data-dir", folder) as cluster,
        ):
            spread.store(cluster)
            took, replies = spread.run(cluster, order, 1)
        counts.append(sum(reply.stats()["setup_seconds"] > 0 for reply in replies))
        add(count, size(budget), counts[-1], took)
    bench.target("Rebuilds, three daemons over one", Figure(counts[1] / counts[0]), at_most=0.1)


def run(bench):
    order = bench.random().integers(COMPLEXES, size=ROUNDS * COMPLEXES)
    throughput(bench, order)
    rebuilds(bench, order)
