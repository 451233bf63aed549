"""Run each recipe that has a picture by itself, and compare with the smooth problem's answer."""

import importlib
import re

import numpy as np
import pytest

from support import pages

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("error::hecs.HecsWarning")]

RECIPES = pages.recipes(drawn=True)
START = RECIPES.pop("Recipes")


def check_the_parts_are_the_fields_that_were_added(page):
    assert page["torus"].betti() == [1, 2, 1]
    for part, field in [("gradient", "slope"), ("curl", "swirl"), ("harmonic", "current")]:
        found = page["torus"].field(getattr(page["parts"], part))
        np.testing.assert_allclose(found, page[field], atol=0.02)


def check_the_distance_is_the_angle(page):
    angle = np.arccos(np.clip(page["points"] @ page["points"][page["source"]], -1, 1))
    np.testing.assert_allclose(page["distance"], angle, atol=1.1 * np.sqrt(page["time"]))
    assert page["heat"].min() < 1e-18 * page["heat"].max()


def check_the_parts_are_the_drift_and_the_cycle(page):
    # Uneven sampling gives the cycle a little divergence, but none on average.
    np.testing.assert_allclose(page["fields"]["gradient"].mean(axis=0), page["drift"], atol=0.05)
    harmonic, cycle = page["fields"]["harmonic"], page["cycle"]
    assert np.vdot(harmonic, cycle) > 0.9 * np.linalg.norm(harmonic) * np.linalg.norm(cycle)


def check_the_smaller_circle_fills(page):
    # The Rips complex of a circle of radius r fills at sqrt(3) r; noise makes that earlier.
    assert page["filled"][0] == np.inf and 0.75 < page["filled"][1] / (0.4 * 3**0.5) < 1


CHECKS = {
    "Split a tangent field": check_the_parts_are_the_fields_that_were_added,
    "Geodesic distances by the heat method": check_the_distance_is_the_angle,
    "A velocity field on a neighbour graph": check_the_parts_are_the_drift_and_the_cycle,
    "The holes of a point cloud": check_the_smaller_circle_fills,
}


@pytest.mark.parametrize("heading", sorted(RECIPES.keys() | CHECKS.keys()))
def test_the_recipe(hecsd, tmp_path, monkeypatch, heading):
    importlib.import_module("matplotlib").use("agg")
    monkeypatch.setenv("HECS_URL", hecsd.url)
    monkeypatch.delenv("HECS_API_KEY", raising=False)
    monkeypatch.chdir(tmp_path)
    page = pages.run_examples(pages.examples_in(START + RECIPES[heading]))
    importlib.import_module("matplotlib.pyplot").close("all")
    with page["client"]:
        CHECKS[heading](page)
    shown = set(re.findall(r"\]\((\S+[.]png)\)", RECIPES[heading]))
    assert {f"recipes/{file.name}" for file in tmp_path.iterdir()} == shown
