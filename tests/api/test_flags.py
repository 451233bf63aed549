"""Starting the daemon: flags, their twins in the environment, and what stops a start."""

import os
import re
from pathlib import Path

import pytest

from support import ROOT
from support import complexes as cx
from support.daemon import Daemon
from support.service import run, write_keys


def refusal(done, status):
    assert (done.returncode, done.stdout) == (status, "")
    (line,) = done.stderr.splitlines()
    return line


def test_the_manual_has_every_flag():
    done = run("--help")
    assert done.returncode == 0
    flags = set(re.findall(r"^  (--[a-z-]+)", done.stdout, re.MULTILINE))
    manual = (ROOT / "docs/operations.md").read_text()
    assert len(flags) > 15
    assert flags == set(re.findall(r"`(--[a-z-]+)", manual))


def test_the_version_is_the_one_served(hecsd):
    assert run("--version").stdout.split() == [
        "hecsd",
        hecsd.call("GET", "/v1/status").ok()["version"],
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--prot", "1"], '"--prot" is not a flag'),
        (["stray"], '"stray" is not a flag'),
        (["--port"], "--port needs a value"),
        (["--port", "65536"], "from 0 to 65535"),
        (["--workers=0"], "from 1 to"),
        (["--workers", "1.5"], "whole number"),
        (["--max-memory", "8X"], "512M or 8G"),
        (["--max-body", "nan"], "512M or 8G"),
        (["--grace", "-1"], "seconds"),
        (["--log-level", "loud"], "error, warn, info or debug"),
        (["--no-auth=perhaps"], "1 or 0"),
        (["--data-dir="], "expected a value"),
        (["--tls-cert", "cert.pem"], "go together"),
        (["--no-auth", "--api-keys", "keys"], "contradicts"),
    ],
)
def test_a_wrong_flag_is_one_line(flags, words):
    assert words in refusal(run(*flags), 2)


def test_a_wrong_twin_is_named():
    assert "HECSD_MAX_MEMORY" in refusal(run(env={"HECSD_MAX_MEMORY": "plenty"}), 2)


def test_the_flag_wins_over_its_twin():
    env = {"HECSD_WORKERS": "3", "HECSD_MAX_MEMORY": "1G", "HECSD_MAX_BODY": "1.5KiB"}
    with Daemon("--max-memory=64m", env=env) as hecsd:
        status = hecsd.call("GET", "/v1/status").ok()
    assert (status["workers"], status["max_body"]) == (3, 1536)
    assert status["memory"]["limit"] == 64 << 20


def test_workers_default_to_the_usable_cores():
    with Daemon(prefix=["taskset", "-c", str(min(os.sched_getaffinity(0)))]) as hecsd:
        assert hecsd.call("GET", "/v1/status").ok()["workers"] == 1


def test_what_stops_a_start_is_one_line(hecsd, tmp_path):
    plain = tmp_path / "plain"
    plain.write_text("not what it should be\n")
    assert "in use" in refusal(run("--port", hecsd.port), 1)
    for flags, words in [
        (["--host", "0.0.0.0"], "--no-auth"),
        (["--data-dir", plain / "below"], str(plain)),
        (["--api-keys", tmp_path / "absent"], "No such file"),
        (["--api-keys", plain], "line 1"),
        (["--tls-cert", plain, "--tls-key", plain], "PEM"),
    ]:
        assert words in refusal(run("--port", 0, *flags), 1)


def test_a_likely_slip_is_a_warning(tmp_path):
    with Daemon("--max-memory", "1000T", "--api-keys", write_keys(tmp_path / "keys", ())) as hecsd:
        hecsd.call("GET", "/healthz").ok()
    memory, keys = (line for line in hecsd.log().splitlines() if "level=warn" in line)
    assert "killed for memory" in memory and "no key" in keys


def test_the_health_check_needs_no_key(tmp_path):
    with Daemon("--api-keys", write_keys(tmp_path / "keys")) as hecsd:
        env = {"HECSD_PORT": str(hecsd.port), "HECSD_API_KEYS": str(tmp_path / "unreadable")}
        assert run("--health-check", env=env).returncode == 0


@pytest.mark.no_sanitizer
def test_libraries_start_no_threads():
    def threads():
        return len(list(Path(f"/proc/{hecsd.process.pid}/task").iterdir()))

    K = cx.tetrahedral(600, cx.random(1))
    eager = {"OPENBLAS_NUM_THREADS": "8", "OMP_NUM_THREADS": "8", "OMP_THREAD_LIMIT": "8"}
    with Daemon("--workers", 1, env=eager) as hecsd:
        path = hecsd.form(**K.parts()).path()
        hecsd.call("POST", path + "/prepare", method="direct", shift=1).ok()
        assert threads() == 2  # the loop and the worker
