"""Time hecsd, over HTTP, beside its peers in the same run."""

import argparse
import ast
import importlib
import os
import sys
import time
import traceback
from pathlib import Path

from bench import report, workloads
from bench.families import FAMILIES
from bench.frame import Bench
from support import ROOT

# Read, not imported: a section's peers are needed only when it runs.
SECTIONS = {
    path.stem: (ast.get_docstring(ast.parse(path.read_text())) or "").partition("\n")[0]
    for path in sorted(Path(__file__).with_name("sections").glob("[a-z]*.py"))
}


def parse_arguments():
    parser = argparse.ArgumentParser(
        prog="./run.sh bench",
        description=__doc__,
        epilog="sections:\n" + "\n".join(f"  {name:11} {what}" for name, what in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    known = [*workloads.GENERATED, *workloads.PUBLIC, *FAMILIES]
    option = parser.add_argument
    option("sections", nargs="*", metavar="SECTION", help="default: all")
    option("--workloads", default="", metavar="A,B", help=f"some of {', '.join(known)}")
    option("--data", type=Path, metavar="FOLDER", help="holds the public data sets, at any depth")
    option("--seed", type=int, default=0, help="of the generated complexes and vectors")
    option("--scale", type=float, default=1.0, help="shrinks generated complexes, for a trial")
    option(
        "--patience",
        type=float,
        default=20.0,
        metavar="SECONDS",
        help="for one step of a peer in race and scaling (default 20)",
    )
    option("--resume", action="store_true", help="race and scaling keep what they have measured")
    option(
        "--results",
        type=Path,
        default=ROOT / "build/bench/results.json",
        metavar="FILE",
        help="each section replaces its own part; tables and charts are written beside it",
    )
    option(
        "--cache",
        type=Path,
        default=os.environ.get("HECS_BENCH_CACHE", ROOT / "build/bench/workloads"),
        metavar="FOLDER",
        help="keeps the complexes between runs (HECS_BENCH_CACHE)",
    )
    option("--report", action="store_true", help="only write the tables and charts again")
    arguments = parser.parse_intermixed_args()
    arguments.workloads = [name for name in arguments.workloads.split(",") if name]
    for given, valid in ((arguments.sections, SECTIONS), (arguments.workloads, known)):
        for name in set(given) - set(valid):
            parser.error(f"'{name}' is none of {', '.join(valid)}")
    if arguments.data and not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    if arguments.report and not arguments.results.exists():
        parser.error(f"{arguments.results} does not exist; run a section first")
    return arguments


def main():
    given = parse_arguments()
    settings = given.data, given.seed, given.scale, given.patience
    bench = Bench(given.results, given.cache, given.workloads, *settings)
    failed = []
    for name in [] if given.report else given.sections or SECTIONS:
        print(f"\n== {name}: {SECTIONS[name]}", flush=True)
        try:
            start = time.monotonic()
            bench.run(name, importlib.import_module(f"bench.sections.{name}"), given.resume)
            print(f"({name} took {time.monotonic() - start:.0f} s)")
        except Exception:
            traceback.print_exc()
            failed.append(name)
    if given.results.exists():
        print("\nWrote", *report.write(given.results))
    return f"These sections failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
