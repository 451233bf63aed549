"""Each kind of package, made from the existing build and used from outside the checkout."""

import importlib.metadata
import re
import shutil
import sys
from pathlib import Path

import pytest
import tomllib
from packaging.requirements import Requirement

import hecs
from support import ROOT
from support import complexes as cx
from support.daemon import HECSD
from support.examples import EXAMPLES, check_example, run

pytestmark = [pytest.mark.heavy, pytest.mark.no_sanitizer]

BUILD = Path(HECSD).parent
PACKAGE = ROOT / "clients/python"


def check_daemon(program):
    with hecs.local(executable=program) as client:
        assert client.upload([[0, 1, 2]]).solve(3 * cx.LOOP).x == pytest.approx(cx.LOOP)
        workspace = ROOT / "tests/fuzz/corpus/matlab/hdf5.mat"
        assert client.upload(workspace).sizes == [4, 6, 4]
        assert client.status()["version"] == hecs.__version__


def check_pkg_config(prefix, folder):
    (found,) = prefix.rglob("hecs.pc")
    flags = run("pkg-config", "--cflags", "--libs", "hecs", env={"PKG_CONFIG_PATH": found.parent})
    run("cc", EXAMPLES / "c/solve.c", "-o", folder / "solve", *flags.split())
    check_example(run(folder / "solve", env={"LD_LIBRARY_PATH": found.parents[1]}))


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Moved after the installation, so that no path in it may be absolute."""
    folder = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_the_installed_daemon_and_library_solve(prefix, tmp_path):
    check_daemon(prefix / "bin/hecsd")
    check_pkg_config(prefix, tmp_path)
    source = shutil.copytree(EXAMPLES / "c", tmp_path / "source")
    run("cmake", "-S", source, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path / "build")
    check_example(run(tmp_path / "build/solve"))


def test_the_header_is_valid_in_cpp(prefix):
    run("c++", "-fsyntax-only", "-Wall", "-Werror", "-xc++", prefix / "include/hecs.h")


def test_the_man_page_has_every_flag(prefix):
    source = run("zcat", prefix / "share/man/man1/hecsd.1.gz")
    page = run("groff", "-man", "-Tascii", "-P-cbou", "-rHY=0", input=source)
    for flag in re.findall(r"^  (--[a-z-]+)", run(HECSD, "--help"), re.MULTILINE):
        assert re.search(rf"^ +{flag}\b", page, re.MULTILINE), flag


def test_the_deb(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    (deb,) = tmp_path.glob("*.deb")
    # An empty root, but for this system's list of packages, by which dpkg checks the dependencies.
    root = tmp_path / "root"
    for folder in ("updates", "info"):
        (root / "var/lib/dpkg" / folder).mkdir(parents=True)
    shutil.copy("/var/lib/dpkg/status", root / "var/lib/dpkg")
    shutil.copy("/var/lib/dpkg/info/format", root / "var/lib/dpkg/info")
    dpkg = ["dpkg", f"--root={root}", f"--log={tmp_path}/log", "--no-triggers"]
    dpkg += ["--force-not-root,script-chrootless,bad-path"]
    run(*dpkg, "--install", deb)
    check_daemon(root / "usr/bin/hecsd")
    check_pkg_config(root / "usr", tmp_path)
    assert (root / "usr/share/man/man1/hecsd.1.gz").exists()

    depends = set(re.findall(r"[a-z][\w.+-]+", run("dpkg-deb", "--field", deb, "Depends")))
    assert not any(name.endswith("-dev") for name in depends)
    programs = (root / "usr/bin" / name for name in ("hecsd", "hecsd-matlab"))
    for needed in re.findall(r"NEEDED +(\S+)", run("objdump", "-p", *programs)):
        owners = re.findall(r"^[^:]+", run("dpkg-query", "--search", f"*/{needed}"), re.MULTILINE)
        # libopenblas0 stands for libopenblas0-pthread and its siblings.
        assert depends & {*owners, *(owner.rpartition("-")[0] for owner in owners)}, needed

    unit = root / "usr/lib/systemd/system/hecsd.service"
    checked = unit.read_text().replace("ExecStart=", f"ExecStart={root}/usr/bin/")
    (tmp_path / unit.name).write_text(checked)
    run("systemd-analyze", "verify", "--man=no", "--recursive-errors=no", tmp_path / unit.name)

    run(*dpkg, "--purge", "hecsd")
    assert not (root / "usr/bin/hecsd").exists()


def lend(requirements, site):
    """Links these distributions, and only what they require, into another environment. That spares
    a download, and still fails a package that imports what it does not declare."""
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            found = importlib.metadata.distribution(requirement.name)
            for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(found.locate_file(top))
            lend(found.requires or [], site)


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_the_python_package(kind, hecsd, tmp_path):
    settings = tomllib.loads((PACKAGE / "pyproject.toml").read_text())
    source = tmp_path / "source"
    shutil.copytree(PACKAGE, source / "clients/python", ignore=shutil.ignore_patterns("__*cache__"))
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    programs, (site,) = tmp_path / "venv/bin", tmp_path.glob("venv/lib/*/site-packages")
    lend(settings["project"]["dependencies"], site)
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    offline = ["--no-index", "--no-build-isolation"]
    if kind == "wheel":
        run(*pip, "wheel", *offline, "--no-deps", "-w", tmp_path, source / "clients/python")
        (target,) = tmp_path.glob("hecs-*.whl")
    else:
        lend(settings["build-system"]["requires"], site)
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
        for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Package"]):
            run(*git, *words)
        target = f"git+{source.as_uri()}#subdirectory=clients/python"
    run(*pip, "--python", programs / "python", "install", *offline, target)
    shutil.rmtree(source)

    outside = {"cwd": tmp_path, "env": {"HECS_URL": hecsd.url, "PYTHONPATH": ""}}
    assert (site / "hecs/py.typed").exists()
    check_example(run(programs / "python", EXAMPLES / "python/solve.py", **outside))
    id = run(programs / "hecs", "upload", "-", input="0 1 2\n", **outside).strip()
    table = run(programs / "hecs", "solve", id, input="3\n-3\n3\n", **outside).splitlines()
    assert [float(row.split(",")[2]) for row in table[1:]] == pytest.approx(cx.LOOP)
