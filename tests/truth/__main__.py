"""PYTHONPATH=tests python -m truth: prints each failure, then the verdicts of each route."""

import argparse
import os
from contextlib import closing

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from support.daemon import Daemon, to_json
from truth.trial import REQUESTS, VERDICTS, Trial

parser = argparse.ArgumentParser(prog="python -m truth", description=__doc__)
parser.add_argument("routes", nargs="*", help=f"of {', '.join(REQUESTS)}; by default all")
parser.add_argument("--cases", type=int, default=int(os.environ.get("HECS_TRUTH_CASES", "1000")))
parser.add_argument(
    "--complex", type=int, help="only this one, with the JSON of each failure's upload and request"
)
arguments = parser.parse_args()
if unknown := set(arguments.routes) - set(REQUESTS):
    parser.error(f"there is no route {unknown.pop()}")

failed, replay = False, arguments.complex is not None
with Daemon() as hecsd, closing(Trial(hecsd, tuple(arguments.routes or REQUESTS))) as trial:
    for failure in trial.run(arguments.complex) if replay else trial.run_cases(arguments.cases):
        failed = True
        print(failure, flush=True)
        if replay:
            print(to_json(failure.upload).decode(), to_json(failure.request).decode(), sep="\n")

print(" " * 10, *(f"{verdict:>13}" for verdict in VERDICTS))
for route in trial.routes:
    print(f"{route:10}", *(f"{trial.counts[route, verdict]:13}" for verdict in VERDICTS))
raise SystemExit(failed)
