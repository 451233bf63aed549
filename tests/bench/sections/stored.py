"""The time of a tiny upload, against the number of complexes that are stored."""

import itertools
import tempfile
from contextlib import closing

from bench.figures import fastest, timed
from support import complexes as cx
from support.daemon import Daemon

BATCH = 100


def measure(counts, *flags):
    """The seconds of one upload with each of these numbers stored."""
    numbers, times = itertools.count(1), []
    with Daemon("--log-level", "warn", *flags) as hecsd, closing(hecsd.connect()) as over:

        def upload(count):
            for weight in itertools.islice(numbers, count):
                hecsd.call("POST", "/v1/complexes", cx.FILLED | {"w2": [weight]}, over=over).ok()

        for count in counts:
            upload(max(count - next(numbers), 0))
            times.append(fastest(lambda: timed(lambda: upload(BATCH))[0]) * (1 / BATCH))
    return times


def run(bench):
    counts = 0, round(20000 * bench.scale)
    add = bench.table("One upload of a triangle", ["Kept", *(f"{n:,} stored" for n in counts)])
    with tempfile.TemporaryDirectory() as folder:
        for kept, flags in {
            "In memory": [],
            "On disk, with the budget full": ["--data-dir", folder, "--max-memory", "16M"],
        }.items():
            few, many = measure(counts, *flags)
            add(kept, few, many)
            bench.target(f"{kept}: many stored over few", many / few, at_most=1.5)
