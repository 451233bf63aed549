"""A program that was built against release 1.0.0 of libhecs keeps working, as it was compiled.

`1.0.0/hecs.h` is the released header. The layouts and signatures that a header fixes are read from
a library of its functions with empty bodies, which needs neither the release's sources nor a second
build with debugging information, and holds on every architecture.
"""

import re
import subprocess
from pathlib import Path

import pytest

from support import ROOT
from support.daemon import HECSD
from support.examples import run

pytestmark = pytest.mark.no_sanitizer

HERE = Path(__file__).parent
RELEASED = (HERE / "1.0.0/hecs.h").read_text()
CURRENT = (ROOT / "core/include/hecs.h").read_text()
LIBRARY = Path(HECSD).parent / "libhecs.so.1"


def prototypes(header):
    """Each function's name, and its declaration."""
    found = re.finditer(r"^(?!typedef)\w[\w *]*\b(hecs_\w+)\([^;]*\)(?=;)", header, re.MULTILINE)
    return {match[1]: match[0] for match in found}


def empty_library(header, folder):
    """Without symbol versions, as 1.0.0 was."""
    folder.mkdir(exist_ok=True)
    (folder / "hecs.h").write_text(header)
    bodies = "".join(f"{declaration} {{}}\n" for declaration in prototypes(header).values())
    (folder / "empty.c").write_text(f'#include "hecs.h"\n{bodies}')
    flags = ["-g", "-w", "-shared", "-fPIC", f"-Wl,-soname,{LIBRARY.name}"]
    run("cc", *flags, "empty.c", "-o", LIBRARY.name, cwd=folder)
    return folder / LIBRARY.name


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return empty_library(RELEASED, tmp_path_factory.mktemp("released"))


def breaks(released, library):
    """abidiff's report of all but additions; empty if there is nothing else."""
    command = ["abidiff", "--no-default-suppression", "--no-added-syms", released, library]
    result = subprocess.run(command, capture_output=True, text=True)
    failed, changed = result.returncode & 3, result.returncode & 12
    assert not failed, result.stderr
    return result.stdout if changed else ""


def test_the_header_keeps_every_released_layout_and_signature(released, tmp_path):
    report = breaks(released, empty_library(CURRENT, tmp_path))
    assert not report, report


def test_the_library_exports_its_header_under_the_right_versions():
    listed = run("nm", "-D", "--defined-only", "--format=just-symbols", LIBRARY).split()
    versions = dict(symbol.split("@@") for symbol in listed if symbol.startswith("hecs_"))
    assert all(symbol.lower().startswith("hecs_") for symbol in listed)
    assert set(versions) == set(prototypes(CURRENT)), "hecs.h and libhecs.map differ"
    assert {name for name in versions if versions[name] == "HECS_1.0"} == set(prototypes(RELEASED))


def test_a_program_of_the_release_runs_on_this_library(released, tmp_path):
    program = tmp_path / "caller"
    run("cc", HERE / "caller.c", "-I", released.parent, released, "-o", program)
    assert "HECS_1" not in run("nm", "-D", program)
    # The filled triangle's Hodge Laplacian is 3 I, and the shift is 1.
    assert run(program, env={"LD_LIBRARY_PATH": LIBRARY.parent}).splitlines() == [
        "converged cg none 1.00000 2.00000 3.00000",
        "converged cg none -1.00000 4.00000 5.00000",
        "eigenvalue 3.00000",
        "refused",
    ]


BREAKING = [
    *(
        (f"}} {name};", f"char more[8]; }} {name};")
        for name in re.findall(r"typedef struct (\w+) {", RELEASED)
    ),
    ("    bool history;", "    bool history, in_the_padding;"),
    ("double gradient, curl, harmonic;", "double curl, gradient, harmonic;"),
    ("    HECS_PRECONDITIONER_NONE", "    HECS_PRECONDITIONER_NEW, HECS_PRECONDITIONER_NONE"),
    ("int64_t samples", "int32_t samples"),
    ("double hecs_now(void);", ""),
]


@pytest.mark.parametrize(("old", "new"), BREAKING)
def test_a_break_is_noticed(released, tmp_path, old, new):
    assert breaks(released, empty_library(RELEASED.replace(old, new), tmp_path))


def test_a_new_function_and_an_appended_value_are_no_break(released, tmp_path):
    grown = RELEASED.replace("} hecs_method;", ", HECS_METHOD_NEW } hecs_method;")
    grown += "double hecs_later(void);\n"
    assert not breaks(released, empty_library(grown, tmp_path))
