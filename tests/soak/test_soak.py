"""No wrong answer, no 500, flat memory and descriptors. HECS_SOAK_SECONDS=600 is the long form."""

import os
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from soak.crowd import MAX_BODY, Crowd
from soak.memory import MOST_RISE, WARM_UP_SECONDS, Gauge, uncharged
from soak.probe import latencies, open_prober
from support import complexes as cx
from support.daemon import Daemon, wait_until
from support.service import bearer, metrics, write_keys

SECONDS = float(os.environ.get("HECS_SOAK_SECONDS", "12"))
ROUNDS = max(3, int(SECONDS // 60))
CLIENTS, RUDE, WORKERS = 64, 16, 2
BUDGET, BESIDE_THE_BUDGET = 96 << 20, 64 << 20


def behave(actions, number, stop):
    rng, done = cx.random(1000 + number), Counter()
    while not stop.wait(rng.exponential(1)):
        action = actions[rng.integers(len(actions))]
        action(rng)
        done[action.__name__] += 1
    return done


def descriptors(hecsd):
    return len(list(Path(f"/proc/{hecsd.process.pid}/fd").iterdir()))


def run_round(crowd, prober, gauge, number, taken):
    """In half of it a read-only key takes all it can. Returns how often each action was done."""

    def probe():
        return prober.submit(latencies, crowd.hecsd.port, crowd.tiny, bearer("bob"), half).result()

    half, stop = SECONDS / ROUNDS / 2, threading.Event()
    with ThreadPoolExecutor(CLIENTS + 2) as pool:
        watcher = pool.submit(gauge.watch, stop)
        clients = [
            pool.submit(
                behave, crowd.rude() if i < RUDE else crowd.polite(), number * CLIENTS + i, stop
            )
            for i in range(CLIENTS)
        ]
        try:
            taken["without"] += probe()
            greedy = pool.submit(crowd.grab, bearer("guest"), half)
            taken["with"] += probe()
        finally:
            stop.set()
    watcher.result()
    assert 100 < greedy.result() < 256
    return sum((client.result() for client in clients), Counter())


@pytest.mark.heavy
def test_soak(tmp_path):
    flags = ["--data-dir", tmp_path / "data", "--api-keys", write_keys(tmp_path / "keys")]
    flags += ["--workers", WORKERS, "--max-memory", BUDGET, "--max-body", MAX_BODY]
    key, done, taken = bearer("ada"), Counter(), {"without": [], "with": []}
    with Daemon(*flags, "--log-level", "warn") as hecsd, open_prober() as prober:
        at_rest = descriptors(hecsd)
        crowd, gauge = Crowd(hecsd, key), Gauge(hecsd, key)
        for number in range(ROUNDS):
            done += run_round(crowd, prober, gauge, number, taken)
            wait_until(lambda: descriptors(hecsd) == at_rest)
            seen = metrics(hecsd, key)
            assert seen["transit_bytes"] == seen["spool_bytes"] == seen["jobs_queued"] == 0
            wait_until(lambda: uncharged(metrics(hecsd, key)) < BESIDE_THE_BUDGET / 2)
        peak = hecsd.peak_bytes()
        for summary in crowd.call("GET", "/v1/complexes").ok()["complexes"]:
            assert crowd.call("DELETE", "/v1/complexes/" + summary["id"]).status == 204
        left = metrics(hecsd, key)["memory_used_bytes"]

    print(f"\n{done.total()} actions in {SECONDS:g} s: {dict(done)}")
    print(gauge.report())
    print(f"Peak {peak >> 20} MiB of a budget of {BUDGET >> 20}; {at_rest} descriptors at rest")
    for name, seconds in taken.items():
        p50, p99 = np.percentile(seconds, [50, 99]) * 1e3
        print(
            f"Small solve {name} a greedy key: p50 {p50:.2f} ms, p99 {p99:.2f} ms of {len(seconds)}"
        )
    assert set(done) == {action.__name__ for action in crowd.polite() + crowd.rude()}
    assert not [name for name in seen if 'status="500"' in name or 'status="507"' in name]
    assert left == 0
    assert peak < BUDGET + BESIDE_THE_BUDGET
    if SECONDS >= 2 * WARM_UP_SECONDS:
        assert gauge.rise() < MOST_RISE
