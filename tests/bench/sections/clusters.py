"""Ten times the size, where the wanted eigenvalues lie in a tight cluster."""

import numpy as np

from bench.figures import timed
from support.daemon import Daemon, multipart
from support.spectra import CLUSTERED

COUNT, SMALL, ROUNDS, AGREEMENT = 6, 10_000, 3, 1e-8

NOTE = f"""\
A first request for {COUNT} eigenvalues of the Hodge Laplacian, the best of {ROUNDS} fresh \
daemons. The size is that of the rim or the path. All must agree with the closed form to \
{AGREEMENT:g}."""


def measure(shape, size, which):
    K, spectrum = CLUSTERED[shape](size)
    form, options = multipart(K.parts()), {"count": COUNT, "which": which}
    expected = spectrum[:COUNT] if which == "smallest" else spectrum[-COUNT:]

    def once():
        with Daemon() as hecsd:
            path = hecsd.call("POST", "/v1/complexes", *form).path() + "/spectrum"
            took, answer = timed(lambda: hecsd.call("POST", path, options).ok())
        np.testing.assert_allclose(answer["values"], expected, rtol=AGREEMENT)
        return took

    return min(once() for _ in range(ROUNDS))


def run(bench):
    size = max(round(SMALL * bench.scale), 2 * COUNT)
    columns = ["Shape", "End", f"{size:,} vertices", f"{10 * size:,} vertices", "Growth"]
    add = bench.table("Eigenvalues in a cluster", columns, NOTE)
    growths = []
    for shape in CLUSTERED:
        for which in ("smallest", "largest"):
            small, large = measure(shape, size, which), measure(shape, 10 * size, which)
            growths.append(large / small)
            add(shape, which, small, large, growths[-1])
    bench.target("A spectrum's time at ten times the size, worst case", max(growths), at_most=20)
