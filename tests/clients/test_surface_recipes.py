"""Run docs/surfaces.md as it is written, and compare with the smooth surfaces' own answers."""

import importlib
import re

import numpy as np
import pytest

from support import ROOT
from support.pages import examples, run_examples

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("error::hecs.HecsWarning")]

PAGE = (ROOT / "docs/surfaces.md").read_text()


@pytest.fixture(scope="module")
def page(hecsd, tmp_path_factory):
    """The page's variables, and the folder that it drew in."""
    importlib.import_module("matplotlib").use("agg")
    folder = tmp_path_factory.mktemp("surfaces")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HECS_URL", hecsd.url)
        patch.delenv("HECS_API_KEY", raising=False)
        patch.chdir(folder)
        names = run_examples(examples("surfaces.md"))
    importlib.import_module("matplotlib.pyplot").close("all")
    with names["client"]:
        yield names | {"folder": folder}


def test_the_page_shows_what_it_draws(page):
    drawn = {f"surfaces/{file.name}" for file in page["folder"].iterdir()}
    assert drawn == set(re.findall(r"\]\((\S+[.]png)\)", PAGE))


def test_the_parts_are_the_fields_that_were_added(page):
    assert page["torus"].betti() == [1, 2, 1]
    for part, field in [("gradient", "slope"), ("curl", "swirl"), ("harmonic", "current")]:
        found = page["torus"].field(getattr(page["parts"], part))
        np.testing.assert_allclose(found, page[field], atol=0.02)


def test_the_distance_is_the_angle(page):
    angle = np.arccos(np.clip(page["points"] @ page["points"][page["source"]], -1, 1))
    np.testing.assert_allclose(page["distance"], angle, atol=1.1 * np.sqrt(page["time"]))
    assert page["heat"].min() < 1e-18 * page["heat"].max()
