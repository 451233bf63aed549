"""Runs with_torch.py on the real PyTorch.

PyTorch's wheels bring gigabytes of CUDA, so packages/debian.txt has Debian's CPU build, which is
for the system's Python, NumPy and SciPy. That Python borrows the rest from this environment.
"""

import importlib.util
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import hecs
from support import ROOT
from support.examples import run

PYTEST = "import sys; sys.path.append(sys.argv.pop(1)); import pytest; sys.exit(pytest.main())"


@pytest.mark.heavy
def test_with_pytorch():
    python = sys.executable if importlib.util.find_spec("torch") else "/usr/bin/python3"
    tests, borrowed = Path(__file__).with_name("with_torch.py"), sysconfig.get_path("purelib")
    flags = "-q", "-p", "xdist", "-p", "no:cacheprovider"
    settings = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": 1, "OMP_NUM_THREADS": 1}
    summary = run(python, "-c", PYTEST, borrowed, *flags, tests, env=settings, cwd=ROOT)
    assert " passed" in summary and "skipped" not in summary


def test_the_package_needs_no_pytorch_until_it_is_used():
    script = "import sys; sys.modules['torch'] = None; import hecs; print('ready'); hecs.torch"
    source = Path(hecs.__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=source, capture_output=True, text=True
    )
    assert done.stdout == "ready\n" and "pip install torch" in done.stderr
