"""/metrics and /v1/status."""

import re
import subprocess

import pytest

from support import ROOT
from support.complexes import FILLED
from support.daemon import NDJSON, Daemon
from support.service import metrics


@pytest.fixture(scope="module")
def used():
    with Daemon("--max-memory", "64M") as hecsd:
        path = hecsd.upload(FILLED)
        hecsd.call("POST", path + "/solve", [[1, 2, 3], [4, 5, 6]], method="cgls").ok()
        hecsd.call("POST", path + "/solve", b"[1,2,3]\n" * 3, NDJSON).lines()
        hecsd.call("POST", path + "/solve", [1, 2]).refused(422)
        hecsd.call("GET", '/"odd"').refused(404)
        yield hecsd


def test_requests_and_vectors_are_counted(used):
    seen = metrics(used)
    assert seen['requests_total{route="solve",status="200"}'] == 2
    assert seen['requests_total{route="solve",status="422"}'] == 1
    assert seen['requests_total{route="none",status="404"}'] == 1
    assert (seen["vectors_total"], seen["vectors_missed_total"]) == (5, 0)
    buckets = [
        v for k, v in seen.items() if k.startswith('request_duration_seconds_bucket{route="solve"')
    ]
    assert buckets == sorted(buckets) and buckets[-1] == 3
    assert seen['request_duration_seconds_count{route="solve"}'] == 3


def test_the_budget_adds_up(used):
    memory, seen = used.call("GET", "/v1/status").ok()["memory"], metrics(used)
    (summary,) = used.call("GET", "/v1/complexes").ok()["complexes"]
    assert memory["factors"] == sum(factor["bytes"] for factor in summary["factors"]) > 0
    assert summary["bytes"] <= memory["complexes"] <= memory["used"] - memory["factors"]
    assert (
        memory["used"] == seen["memory_used_bytes"] < memory["peak"] < memory["limit"] == 64 << 20
    )


def test_every_metric_is_described_and_the_manual_names_no_other(used):
    text = used.call("GET", "/metrics").body.decode()
    names = re.findall(r"^# TYPE (hecsd_\w+)", text, re.MULTILINE)
    assert names and re.findall(r"^# HELP (hecsd_\w+) \S.*\.$", text, re.MULTILINE) == names
    cited = set(re.findall(r"`(hecsd_\w+)", (ROOT / "docs/operations.md").read_text()))
    assert cited and cited <= set(names)


@pytest.mark.heavy
def test_promtool_accepts_the_metrics(used):
    text = used.call("GET", "/metrics").body
    done = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
