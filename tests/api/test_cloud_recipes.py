"""Run docs/clouds.md as it is written, and check what its recipes find."""

import os
import re
import subprocess

import numpy as np
import pytest

from support import ROOT
from support.pages import examples, run_examples

PAGE = (ROOT / "docs/clouds.md").read_text()


def test_the_example_prints_what_the_page_shows(hecsd):
    script = re.search(r"```sh\n(.*?)```", PAGE, re.DOTALL)[1]
    script = script.replace("http://localhost:8437", hecsd.url)
    printed = subprocess.check_output(
        ["bash", "-eo", "pipefail", "-c", script], env=os.environ | {"no_proxy": "*"}, text=True
    )
    assert printed.split() == re.findall(r"^# (.*)", script, re.MULTILINE)


@pytest.mark.heavy
def test_the_recipes(hecsd, tmp_path, monkeypatch):
    monkeypatch.setenv("HECS_URL", hecsd.url)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.chdir(tmp_path)
    page = run_examples(examples("clouds.md"))
    page["client"].close()
    page["plt"].close("all")
    assert {path.name for path in tmp_path.iterdir()} == set(re.findall(r"\((\w+\.png)\)", PAGE))

    # Uneven sampling gives the cycle a little divergence, but none on average.
    np.testing.assert_allclose(page["fields"]["gradient"].mean(axis=0), page["drift"], atol=0.05)
    harmonic, cycle = page["fields"]["harmonic"], page["cycle"]
    assert np.vdot(harmonic, cycle) > 0.9 * np.linalg.norm(harmonic) * np.linalg.norm(cycle)
    # The Rips complex of a circle of radius r fills at sqrt(3) r; noise makes that earlier.
    assert page["filled"][0] == np.inf and 0.75 < page["filled"][1] / (0.4 * 3**0.5) < 1
