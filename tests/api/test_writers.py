"""What pandas really writes is read right or refused, and its defaults are read."""

import csv
import itertools

import numpy as np
import pytest

from support import complexes as cx

pytestmark = pytest.mark.heavy

CHOICES = {
    "style": [{}, {"sep": "\t"}, {"sep": " "}, {"sep": ";", "decimal": ","}, {"decimal": ","}],
    "quoting": [{}, {"quoting": csv.QUOTE_ALL}, {"quoting": csv.QUOTE_NONNUMERIC}],
    "index": [{}, {"index": False}, {"index_label": "id"}, {"index_label": False}],
}


def savings(columns):
    """Each way to save the table, and whether it is one that must be read."""
    import pandas as pd

    for style, quoting, index in itertools.product(*CHOICES.values()):
        text = pd.DataFrame(columns).to_csv(**style, **quoting, **index)
        plain = index.get("index_label") is not False and style.get("sep") != " "
        yield text.encode(), plain or "index" in index


@pytest.fixture(params=[int, lambda vertex: f"Zoë {vertex}"], ids=["integers", "names"])
def triangles(request):
    grid = cx.grid_triangles(100 + cx.random(1).permutation(12).reshape(3, 4))
    return [list(map(request.param, triangle)) for triangle in grid]


def edges_of(hecsd, triangles):
    edges = hecsd.call("GET", hecsd.upload(triangles) + "/simplices").ok()["simplices"]
    return [edge[::-1] if row % 3 else edge for row, edge in enumerate(edges)]


def test_complexes(hecsd, triangles):
    edges = edges_of(hecsd, triangles)
    weights = cx.random(2).uniform(0, 2000, len(edges))
    sources, targets = zip(*edges, strict=True)
    for columns, meaning in [
        (dict(zip(["v1", "v2", "v3"], zip(*triangles, strict=True), strict=True)), triangles),
        (
            {"source": sources, "target": targets, "weight": weights},
            {"edges": edges, "w1": weights},
        ),
    ]:
        path = hecsd.upload(meaning)
        for text, must in savings(columns):
            reply = hecsd.call("POST", "/v1/complexes", text)
            assert reply.path() == path if must or reply.status < 400 else reply.refused(), text


def test_vectors(hecsd, triangles):
    edges = edges_of(hecsd, triangles)
    path = hecsd.upload({"edges": edges})
    flow = 1000 * cx.random(3).normal(size=len(edges))
    sources, targets = zip(*edges[::-1], strict=True)
    for columns, meaning in [
        ({"flow": flow}, flow),
        ({"a": flow, "b": flow.round()}, [flow, flow.round()]),
        ({"to": sources, "from": targets, "flow": -flow[::-1]}, flow),
    ]:
        for text, must in savings(columns):
            reply = hecsd.call("POST", path + "/solve", text, operator="up", shift=1)
            if must or reply.status < 400:
                np.testing.assert_allclose(reply.ok()["x"], meaning, atol=1e-4, err_msg=str(text))
            else:
                reply.refused()
