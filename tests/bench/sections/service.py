"""What HTTP and the queue cost: a tiny solve, and a small solve beside long ones."""

import re
import subprocess
import tempfile
from contextlib import ExitStack

import numpy as np

from bench.figures import fastest, seconds, timed
from soak.probe import latencies
from support.complexes import FILLED
from support.daemon import Daemon
from support.service import Slow

BODY = b"[3,6,9]"
NOTE = """\
One request after another on one keep-alive connection, with the daemon's log on. The complex is a \
filled triangle."""


def by_wrk(hecsd, path, body, duration):
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(f'wrk.method = "POST"\nwrk.body = "{body.decode()}"\n' if body else "")
        script.flush()
        command = ["wrk", "-t1", "-c1", f"-d{duration}s", "-s", script.name, hecsd.url + path]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in report and "errors" not in report, report
    return seconds(1 / float(re.search(r"Requests/sec:\s*([\d.]+)", report)[1]))


def by_python(hecsd, path, body, duration):
    connection, count = hecsd.connect(), 1000 * duration

    def batch():
        for _ in range(count):
            assert hecsd.call("POST" if body else "GET", path, body, over=connection).status == 200

    took = fastest(lambda: timed(batch)[0], runs=3, within=duration)
    connection.close()
    return took * (1 / count)


def run(bench):
    duration = max(1, round(3 * bench.scale))
    with Daemon() as hecsd:
        path = hecsd.upload(FILLED)
        x = hecsd.call("POST", path + "/solve", BODY).ok()["x"]
        np.testing.assert_allclose(x, [1, 2, 3], atol=1e-7)

        add = bench.table("A tiny solve", ["Client", "/healthz", "Solve", "Ratio"], NOTE)
        ratios = []
        for name, measure in (("wrk", by_wrk), ("Python's http.client", by_python)):
            health = measure(hecsd, "/healthz", None, duration)
            solve = measure(hecsd, path + "/solve", BODY, duration)
            ratios.append(solve / health)
            add(name, health, solve, ratios[-1])
        bench.target("A tiny solve over /healthz, worst client", max(ratios), at_most=3)

        add = bench.table("A small solve beside long ones", ["Long solves", "Median", "p99"])
        slow, workers = Slow(hecsd), hecsd.call("GET", "/v1/status").ok()["workers"]
        for count in (0, 2 * workers):
            with ExitStack() as stack:
                started = [stack.enter_context(slow.start()) for _ in range(count)]
                for request in started:
                    request.until(lambda job: job["state"] != "receiving")
                taken = latencies(hecsd.port, path, {}, 8 * bench.scale)
            median, worst = map(seconds, np.percentile(taken, [50, 99]))
            add(f"{count}, on {workers} workers", median, worst)
        bench.target("A small solve beside long ones, p99", worst, at_most=0.05)
