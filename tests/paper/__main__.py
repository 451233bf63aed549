"""Run the experiments of arXiv 2401.15492 on a private hecsd, and draw their figures.

Each sample is saved when it ends, so the same command goes on where it was stopped.
"""

import argparse
import signal
import sys
from pathlib import Path

from tqdm import tqdm

from paper import figures
from paper.experiments import EXPERIMENTS, MOST_EDGES, SAMPLES
from paper.results import Records, summarise, write_table
from support import ROOT
from support.daemon import Daemon


def parse_arguments():
    parser = argparse.ArgumentParser(prog="./run.sh paper", description=__doc__)
    option = parser.add_argument
    option("experiments", nargs="*", metavar="EXPERIMENT", help=f"of {', '.join(EXPERIMENTS)}")
    option("--samples", type=int, default=SAMPLES, help="for each point (%(default)s)")
    option("--most-edges", type=int, default=MOST_EDGES, help="leaves out larger complexes")
    option(
        "--effort",
        type=float,
        default=1.0,
        help="multiplies the caps; raising it runs the capped samples again",
    )
    option(
        "--output",
        type=Path,
        default=ROOT / "build/paper",
        metavar="FOLDER",
        help="for samples.jsonl, medians.csv and the figures (build/paper)",
    )
    arguments = parser.parse_args()
    for name in set(arguments.experiments) - set(EXPERIMENTS):
        parser.error(f"there is no experiment {name}; choose from {', '.join(EXPERIMENTS)}")
    if not 0 < arguments.effort <= 1e4:
        parser.error("--effort must be above 0 and at most 10000")
    return arguments


def measure(arguments, records):
    """Sample by sample, so that a run that is stopped early still has every point."""
    tasks = [
        (EXPERIMENTS[name], point, sample, (name, point.vertices, point.edges, sample))
        for name in arguments.experiments or EXPERIMENTS
        for sample in range(arguments.samples)
        for point in EXPERIMENTS[name].points
        if max(point.edges, 3 * point.vertices) <= arguments.most_edges
    ]
    left = [task for task in tasks if not records.has(task[-1], arguments.effort)]
    done = len(tasks) - len(left)
    with (
        Daemon("--workers", 1, process_group=0) as hecsd,
        tqdm(left, total=len(tasks), initial=done, unit="complex", smoothing=0) as progress,
    ):
        for experiment, point, sample, key in progress:
            progress.set_description(experiment.name, refresh=False)
            records.add(
                key, arguments.effort, experiment.run(hecsd, point, sample, arguments.effort)
            )


def main():
    arguments = parse_arguments()
    records = Records(arguments.output / "samples.jsonl")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the daemon is stopped too
    try:
        measure(arguments, records)
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from here; add --samples 0 to draw now.")
    summaries = summarise(records)
    write_table(summaries, arguments.output / "medians.csv")
    for experiment in EXPERIMENTS.values():
        figures.draw(experiment, summaries, arguments.output)
    print(f"The figures and medians.csv are in {arguments.output}")


if __name__ == "__main__":
    main()
