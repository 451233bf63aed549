"""New triangle weights and a first solve, against a fresh upload and a first solve."""

from bench.figures import fastest, geometric_mean, timed
from bench.systems import UpSystems
from support.daemon import Daemon, multipart, npy

REQUESTS = {"up": {}, "default": {"operator": "hodge", "min_norm": True}}

NOTE = """\
Each triangle's weight is multiplied by a random number between 1/2 and 2. The complex that is \
reweighted has answered the same request once. The solve is for one vector: `up` takes any \
solution of a consistent up-Laplacian system, and `default` is the request without options."""


def compare(K, rng, options):
    before, old_weights = UpSystems(K, rng, 1), K.w[2]
    K.w[2] = old_weights * 2 ** rng.uniform(-1, 1, K.sizes[2])
    after, form = UpSystems(K, rng, 1), multipart({"w2": npy(K.w[2])})
    K.w[2] = old_weights

    def fresh():
        with Daemon() as hecsd:
            took, path = after.upload(hecsd)
            return took + after.time(hecsd, path, after.rhs, **options)

    def reweighted():
        with Daemon() as hecsd:
            _, original = before.upload(hecsd)
            before.time(hecsd, original, before.rhs, **options)
            took, path = timed(lambda: hecsd.call("POST", original + "/reweight", *form).path())
            return took + after.time(hecsd, path, after.rhs, **options)

    return fastest(fresh, 3, 0.6), fastest(reweighted, 3, 0.6)


def run(bench):
    columns = ["Workload", "Request", "Upload and solve", "Reweight and solve", "Speed-up"]
    add = bench.table("Reweighting", columns, NOTE)
    ratios = {request: [] for request in REQUESTS}
    for name, K in bench.each():
        for request, options in REQUESTS.items():
            fresh, reweighted = compare(K, bench.random(), options)
            ratios[request].append(fresh / reweighted)
            add(name, request, fresh, reweighted, fresh / reweighted)
    for request, found in ratios.items():
        what = f"Reweighting speed-up, `{request}` request"
        bench.target(f"{what}, geometric mean", geometric_mean(found), at_least=1.5)
        bench.target(f"{what}, worst workload", min(found), at_least=1.5)
