"""The latency of a small solve, timed in a process of its own so that no other client's Python
stands in its way."""

import http.client
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor


def open_prober():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def latencies(port, path, headers, seconds):
    """Submit this to the prober. It asks up to a hundred times a second."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    end, taken = time.monotonic() + seconds, []
    while time.monotonic() < end:
        start = time.perf_counter()
        connection.request("POST", path + "/solve", b"[3,6,9]", headers)
        response = connection.getresponse()
        body = response.read()
        taken.append(time.perf_counter() - start)
        assert response.status == 200, body
        time.sleep(0.01)
    connection.close()
    return taken
