"""The example of each language, against a daemon with keys. C's is in test_install.py."""

import sys

import pytest

from support import ROOT
from support.daemon import Daemon
from support.examples import EXAMPLES, check_example, run

KEY = "a-key-that-is-long-enough"


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    keys = tmp_path_factory.mktemp("examples") / "keys"
    keys.write_text(f"lab {KEY}\n")
    with Daemon("--api-keys", keys) as daemon:
        source = ROOT / "clients/python/src"
        yield {"HECS_URL": daemon.url, "HECS_API_KEY": KEY, "PYTHONPATH": source}


@pytest.mark.parametrize(
    ("program", "script"),
    [
        (["sh"], "curl/solve.sh"),
        ([sys.executable], "python/solve.py"),
        pytest.param(["node"], "node/solve.mjs", marks=pytest.mark.heavy),
        pytest.param(
            ["octave-cli", "--norc", "-H"], "octave/solve_example.m", marks=pytest.mark.heavy
        ),
        pytest.param(["Rscript", "--vanilla"], "r/solve.R", marks=pytest.mark.heavy),
    ],
)
def test_example(program, script, settings, tmp_path):
    check_example(run(*program, EXAMPLES / script, env=settings, cwd=tmp_path))
    with pytest.raises(AssertionError, match="[Tt]he (API )?key"):
        run(*program, EXAMPLES / script, env=settings | {"HECS_API_KEY": "wrong"}, cwd=tmp_path)
