"""What every program in clients/examples must print."""

import os
import subprocess

import numpy as np

from support import ROOT, dense
from support import complexes as cx

EXAMPLES = ROOT / "clients/examples"


def run(*command, env=None, **options):
    """The output of a command that must succeed. `env` is added to the environment."""
    done = subprocess.run(
        list(map(str, command)),
        env=os.environ | {name: str(value) for name, value in (env or {}).items()},
        capture_output=True,
        text=True,
        timeout=240,
        **options,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def check_example(output):
    edges = np.array([[0, 1], [0, 2], [1, 2], [1, 3], [2, 3]])
    kite = cx.from_levels(4, edges, np.array([[0, 1, 2]]))
    x = np.array(output.split(), dtype=float)
    dense.check_solution(kite.laplacian(), np.arange(1.0, 6), x, 1e-10)
