"""The README's calls as they are written, and the links of every page."""

import os
import re
import subprocess

import pytest

from support import ROOT, dense
from support import complexes as cx

README = (ROOT / "README.md").read_text()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def test_the_curl_calls_print_what_their_comments_say(hecsd, tmp_path):
    (calls,) = [text for _, text in FENCED.findall(README) if text.count("\ncurl ") > 1]
    # curl's own settings take the README's port to this daemon's.
    redirect = f"connect-to = localhost:8437:{hecsd.host}:{hecsd.port}\nnoproxy = localhost\n"
    (tmp_path / ".curlrc").write_text(redirect)
    printed = subprocess.check_output(
        ["bash", "-e", "-o", "pipefail", "-c", calls],
        cwd=ROOT,
        env=os.environ | {"CURL_HOME": str(tmp_path)},
        text=True,
    )
    promised = re.findall(r"^curl .*# (about )?(\S+)", calls.replace("\\\n", ""), re.MULTILINE)
    for line, (about, value) in zip(printed.splitlines(), promised, strict=True):
        slack = 0.2 if line.isdecimal() else 1e-3  # a count of iterations, or an entry of x
        assert float(line) == pytest.approx(float(value), rel=slack) if about else line == value


def test_the_python_example_runs(hecsd, monkeypatch):
    (code,) = [text for language, text in FENCED.findall(README) if language == "python"]
    monkeypatch.setenv("HECS_URL", hecsd.url)
    printed = []
    exec(code, {"print": printed.append})
    x, _, betti = printed
    kite = cx.closure(["abc", "bd", "cd"])
    dense.check_solution(kite.laplacian(), [1, 2, 3, 4, 5], x)
    assert list(betti) == dense.betti(kite)


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in README] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", page.read_text()))
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
