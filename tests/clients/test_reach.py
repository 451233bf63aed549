"""Every route is reached by the Python package and by the command, as the daemon's log shows. A new
route needs a line in each list here."""

import contextlib
import json
import re

import pytest

import hecs
from support import ROOT
from support.daemon import Daemon, wait_until

PATHS = json.loads((ROOT / "proto/openapi.json").read_text())["paths"]
FOR_BROWSERS = ("/", "/assets/{name}")
ROUTES = {
    (verb.upper(), path)
    for path, item in PATHS.items()
    for verb in item.keys() & {"get", "put", "post", "delete", "patch"}
    if path not in FOR_BROWSERS
}
POINTS = "x,y\n0,0\n1,0\n0,1\n"
NO_JOB = "j-0000000000000000"


@pytest.fixture
def hecsd():
    with Daemon("--log-level", "debug") as daemon:
        yield daemon


def unreached(hecsd):
    """A job that has ended is not found, which is still its route's answer."""
    hecsd.call("GET", "/")
    wait_until(lambda: " path=/ " in hecsd.log())
    requests = re.findall(r"method=(\w+) path=(\S+) status=(\d+)", hecsd.log())
    answered = {
        f"{verb} {path}" for verb, path, status in requests if status < "4" or NO_JOB in path
    }
    patterns = {route: re.sub(r"\{\w+\}", "[^/]+", " ".join(route)) for route in ROUTES}
    return [
        r for r, pattern in patterns.items() if not any(re.fullmatch(pattern, a) for a in answered)
    ]


def test_every_route_has_a_python_method(hecsd):
    flow = [1, 2, 3]
    with hecs.Client(hecsd.url) as client:
        assert len(unreached(hecsd)) == len(ROUTES)
        client.upload([[0, 1]]).delete()
        K = client.upload(POINTS.encode(), radius=2, id="k")
        asked = (K.refresh, K.simplices, K.points, K.factor, K.prepare, K.betti, K.cycles)
        for method in (*asked, K.harmonic, K.spectrum, K.resistance, K.condition):
            method()
        K.boundary(1), K.reweight(w1=flow), K.sparsify(5), K.persistent([[1, 2]])
        K.solve(flow), K.decompose(flow), K.diffuse(flow, 1), K.filter(flow, power=2)
        K.interpolate([1], rows=[0]), K.vjp(flow, flow)
        K.solve_stream().close(), K.decompose_stream().close()
        client.complexes(), client.jobs(), client.status(), client.metrics(), client.openapi()
        client.alive(), client.ready()
        for method in (client.job, client.cancel):
            with contextlib.suppress(hecs.NotFound):
                method(NO_JOB)
    wait_until(lambda: hecsd.log().count("status=101") == 2)
    assert unreached(hecsd) == []


def test_every_route_has_a_command(hecsd, run, tmp_path):
    (tmp_path / "points").write_text(POINTS)
    (tmp_path / "flow").write_text("1 2 3\n")
    lines = """
        upload points --radius 2; upload points --radius 2 --id k; list; describe k; prepare k
        simplices k; points k; boundary k; factor k; reweight k --w1 flow; sparsify k --samples 5
        betti k; cycles k; harmonic k; spectrum k; resistance k; condition k; persistent k
        solve k flow; decompose k flow; solve k --stream; decompose k --stream
        diffuse k flow --times 1; filter k flow --power 2; interpolate k flow --rows 0,1,2
        vjp k flow --cotangent flow; delete k; jobs; status; ready; metrics; openapi"""
    for line in re.split("[;\n]", lines.strip()):
        run(line)
    for name in ("jobs", "cancel"):
        assert NO_JOB in run(f"{name} {NO_JOB}", status=1)
    wait_until(lambda: hecsd.log().count("status=101") == 2)
    assert unreached(hecsd) == []
