"""run.sh and the installer of packages."""

import os
import shutil
import subprocess
import sys
import urllib.request

import pytest

from support import ROOT


@pytest.mark.heavy
def test_it_serves_with_the_given_flags_from_any_folder(tmp_path):
    command = [ROOT / "run.sh", "--port", "0", "--data-dir", "data"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().removeprefix("listening on ").strip()
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert direct.open(url + "/readyz").status == 200
        finally:
            process.terminate()
    assert process.returncode == 0
    assert (tmp_path / "data").is_dir()


def test_help_needs_no_build(tmp_path):
    said = subprocess.check_output([shutil.copy(ROOT / "run.sh", tmp_path), "--help"], text=True)
    assert all(f"./run.sh {command}" in said for command in ("test", "bench", "paper"))


def test_without_apt_it_lists_the_packages(tmp_path):
    for tool in ("bash", "dirname", "awk", "sort"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    command = [ROOT / "packages/install", "serve"]
    done = subprocess.run(command, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")
    assert "libmicrohttpd-dev" in done.stderr and "chromium" not in done.stderr


def test_it_says_so_when_python_is_too_old(tmp_path):
    """The interpreter is this one, told that it is 3.10."""
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.version_info = (3, 10, 12)\n")
    old = {"HECS_VENV": tmp_path / "venv", "HECS_PYTHON": sys.executable, "PYTHONPATH": tmp_path}
    command = [ROOT / "packages/install", "paper"]
    done = subprocess.run(command, env=os.environ | old, capture_output=True, text=True)
    assert done.returncode == 1 and "need Python 3.11 or later" in done.stderr
    assert not (tmp_path / "venv").exists()
