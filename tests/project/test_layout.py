"""The source has the shape that docs/architecture.md gives it."""

import re
import subprocess
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from support import ROOT
from support.daemon import HECSD

SOURCES = [
    path.relative_to(ROOT)
    for layer in ("core", "proto", "server")
    for path in sorted((ROOT / layer).rglob("*"))
    if path.suffix in (".c", ".cpp", ".h")
]
PAGE = (ROOT / "docs/architecture.md").read_text()


def includes(source):
    """The project's headers that it names, as paths from the root."""
    for name in re.findall(r'^#include "(.+)"', (ROOT / source).read_text(), re.MULTILINE):
        places = [ROOT / folder / name for folder in ("", "core", "core/include")]
        yield from (place.relative_to(ROOT) for place in places if place.exists())


def test_includes_point_from_server_to_proto_to_core():
    order = ["core", "proto", "server"]
    for source in SOURCES:
        for header in includes(source):
            assert order.index(header.parts[0]) <= order.index(source.parts[0]), (source, header)


def test_proto_and_server_reach_core_through_two_headers():
    reached = {
        str(header)
        for source in SOURCES
        if source.parts[0] != "core"
        for header in includes(source)
        if header.parts[0] == "core"
    }
    assert reached == {"core/include/hecs.h", "core/include/hecs_support.h"}


@pytest.mark.parametrize("layer", ["core", "proto", "server"])
def test_a_folder_includes_only_those_listed_before_it(layer):
    order = re.findall(rf"^\| `({layer}/\w+)/`", PAGE, re.MULTILINE)
    inside = [source for source in SOURCES if source.parts[0] == layer and len(source.parts) > 2]
    assert sorted(order) == sorted({str(source.parent) for source in inside})
    for source in inside:
        later = order[order.index(str(source.parent)) + 1 :]
        assert not [header for header in includes(source) if str(header.parent) in later], source


def test_jobs_and_routes_know_no_http():
    for source in SOURCES:
        if source.parts[0] == "server" and source.parts[1] != "http":
            assert not re.search(r"MHD_|microhttpd\.h|wslay", (ROOT / source).read_text()), source


@pytest.mark.parametrize("layer", ["core", "server"])
def test_no_files_include_each_other_in_a_circle(layer):
    """A header and the source of its name count as one file."""
    graph = {}
    for source in (source for source in SOURCES if source.parts[0] == layer):
        used = {header.with_suffix("") for header in includes(source)} - {source.with_suffix("")}
        graph.setdefault(source.with_suffix(""), set()).update(used)
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    "layer, caller, callee",
    [("core", "krylov/cg.c", "krylov/method.c"), ("server", "http/request.c", "jobs/job.c")],
)
def test_no_files_call_each_other_in_a_circle(layer, caller, callee):
    """By the symbols of their objects, since one header may declare the functions of many."""
    defined, needed = {}, {}
    has_ranks = Path(HECSD).with_name("hecsd-petsc").exists()
    for source in (s for s in SOURCES if s.parts[0] == layer and s.suffix == ".c"):
        name = source.relative_to(layer)
        if name.parts[0] == "ranks" and not has_ranks:
            continue
        built = min(Path(HECSD).parent.glob(f"{layer}/CMakeFiles/*.dir/{name}.o"))
        listing = subprocess.check_output(["nm", "--extern-only", "-P", built], text=True)
        symbols = [line.split()[:2] for line in listing.splitlines()]
        defined |= {symbol: source for symbol, kind in symbols if kind != "U"}
        needed[source] = {symbol for symbol, kind in symbols if kind == "U"}
    graph = {s: {defined[name] for name in names & defined.keys()} for s, names in needed.items()}
    assert Path(layer, callee) in graph[Path(layer, caller)]
    TopologicalSorter(graph).prepare()


def test_the_headers_of_proto_go_together():
    """So no name stands for two things, and a new file may include any of them."""
    headers = [source for source in SOURCES if source.parts[0] == "proto" and source.suffix == ".h"]
    flags = subprocess.check_output(["pkg-config", "--cflags", "libcjson"], text=True).split()
    subprocess.run(
        ["cc", "-fsyntax-only", "-I.", "-Icore", "-Icore/include", *flags, "-xc", "-"],
        input="".join(f'#include "{header}"\n' for header in headers),
        text=True,
        cwd=ROOT,
        check=True,
    )


def test_the_page_names_files_that_exist():
    for path in re.findall(r"`((?:core|proto|server|tests|clients)/[\w./]*)`", PAGE):
        assert (ROOT / path).exists(), path
