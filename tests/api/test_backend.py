"""The option `backend` and the flag --mpi, as far as they need no PETSc; see tests/deploy."""

import shutil
import subprocess

import pytest

from support.daemon import HECSD
from support.service import run


@pytest.mark.parametrize("route", ["solve", "prepare", "decompose"])
def test_without_mpi_there_is_only_the_native_one(hecsd, route):
    target = f"{hecsd.upload({'simplices': [[0, 1, 2]]})}/{route}"
    for backend in ("auto", "native"):
        answer = hecsd.call("POST", target, [1, 2, 3], backend=backend).ok()
        assert "backend" not in answer.get("stats", {})
    assert "--mpi" in hecsd.call("POST", target, [1, 2, 3], backend="petsc").refused(400)


@pytest.mark.parametrize("command, words", [(" ", "is blank"), ("mpirun 'a", "is not closed")])
def test_a_launcher_that_makes_no_command(tmp_path, command, words):
    done = run("--port", 0, "--data-dir", tmp_path, "--mpi", command)
    assert done.returncode == 1 and words in done.stderr


def test_mpi_needs_a_data_directory_and_the_ranks_program(tmp_path):
    done = run("--mpi", "mpirun")
    assert done.returncode == 2 and "--data-dir" in done.stderr
    alone = [shutil.copy(HECSD, tmp_path), "--port", "0", "--data-dir", tmp_path, "--mpi", "mpirun"]
    done = subprocess.run(alone, capture_output=True, text=True, timeout=30)
    assert done.returncode == 1 and "./run.sh petsc" in done.stderr
