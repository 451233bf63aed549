"""The manual's pages on the API against the daemon and the tables that it is built from."""

import os
import re
import subprocess

import pytest

from support import ROOT

PAGE = (ROOT / "docs/api.md").read_text()
NAMES = ["api", "geometry", "analysis"]


@pytest.mark.parametrize("name", NAMES)
def test_the_examples_print_what_the_page_shows(hecsd, name):
    page = (ROOT / f"docs/{name}.md").read_text()
    script = "".join(re.findall(r"^```sh\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    printed = subprocess.check_output(
        ["bash", "-e", "-o", "pipefail", "-c", script.replace("http://localhost:8437", hecsd.url)],
        cwd=ROOT,
        env=os.environ | {"no_proxy": "*"},
        text=True,
    )
    assert printed.split() == re.findall(r"^# (.*)", script, re.MULTILINE)


def test_every_error_is_listed_with_its_status():
    codes = re.findall(r'X\(\w+, "(\w+)", (\d+)', (ROOT / "proto/problem.h").read_text())
    assert re.findall(r"^\| (\d{3}) \| `(\w+)`", PAGE, re.MULTILINE) == [c[::-1] for c in codes]


def test_every_field_is_described():
    names = re.findall(
        r'^    [A-Z]+\("([\w#]+)"', (ROOT / "proto/message/table.c").read_text(), re.MULTILINE
    )
    pages = "".join((ROOT / f"docs/{name}.md").read_text() for name in (*NAMES, "formats"))
    assert "tol" in names
    assert [
        name for name in names if not re.search(f'[`"]{name.replace("#", "1")}\\b', pages)
    ] == []
