"""The code on the clients' pages runs."""

import re
import sys

import pytest

from support import ROOT
from support.examples import run

SOURCE = {"PYTHONPATH": ROOT / "clients/python/src", "MPLBACKEND": "agg"}


def code(page, language):
    text = (ROOT / "docs" / page).read_text()
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


@pytest.mark.heavy
def test_the_python_page(tmp_path):
    run(sys.executable, "-c", code("python.md", "python"), env=SOURCE, cwd=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {
        "parts.png",
        "convergence.png",
        "room.vtu",
    }


@pytest.mark.heavy
def test_the_command_page(hecsd, tmp_path):
    script = 'hecs() { "$PYTHON" -m hecs "$@"; }\n' + code("command.md", "sh")
    settings = SOURCE | {"PYTHON": sys.executable, "HECS_URL": hecsd.url, "HOME": tmp_path}
    assert '"betti": [1, ' in run("sh", "-ec", script, env=settings, cwd=ROOT)
    assert (tmp_path / "x.csv").read_text().startswith("source,target,x\n")
