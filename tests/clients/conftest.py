import os
import shlex
import socket
import subprocess
import sys
import warnings

import pytest

import hecs
from hecs._command.main import main
from support import ROOT
from support import complexes as cx
from support.daemon import HECSD


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    """No test reaches a daemon of the developer's, or sends their key."""
    monkeypatch.delenv("HECS_URL", raising=False)
    monkeypatch.delenv("HECS_API_KEY", raising=False)
    monkeypatch.setenv("HECSD", HECSD)


@pytest.fixture(autouse=True)
def no_warning_unless_expected():
    """A warning about a clean input is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", hecs.HecsWarning)
        yield


@pytest.fixture(scope="module")
def client(hecsd):
    with hecs.Client(hecsd.url, api_key="") as connected:
        yield connected


@pytest.fixture(scope="module")
def K():
    """A weighted complex with two holes, in a random order and orientation."""
    rng = cx.random()
    return cx.planar(30, 2, rng).mild(rng).scrambled(rng)


@pytest.fixture(scope="module")
def stored(client, K):
    return client.upload(K.B[1], K.B[2], w0=K.w[0], w1=K.w[1], w2=K.w[2])


@pytest.fixture
def closed_url():
    """An address of this test's own, at which nothing listens."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{bound.getsockname()[1]}"


@pytest.fixture
def command(hecsd, tmp_path):
    """Runs `hecs` in an empty folder, and checks its exit status."""

    def run(*words, input=b"", status=0, env=None, **popen):
        settings = {"PYTHONPATH": str(ROOT / "clients/python/src"), "HECS_URL": hecsd.url}
        done = subprocess.run(
            [sys.executable, "-m", "hecs", *map(str, words)],
            input=input,
            cwd=tmp_path,
            env=os.environ | settings | (env or {}),
            timeout=120,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | popen,
        )
        done.stderr = done.stderr.decode()
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture
def run(hecsd, tmp_path, monkeypatch, capfd):
    """The same in this process, which is quicker. Gives the output, or a failure's message."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HECS_URL", hecsd.url)

    def run_line(line, status=0, input=None):
        if input is not None:
            (tmp_path / "stdin").write_text(input)
        with open(os.devnull if input is None else "stdin") as stdin:
            monkeypatch.setattr(sys, "stdin", stdin)
            try:
                found = main(shlex.split(line))
            except SystemExit as usage:
                found = usage.code
        out, err = capfd.readouterr()
        assert found == status, err
        return err if status else out

    return run_line
