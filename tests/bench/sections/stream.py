"""A WebSocket beside plain requests: one round trip, and many vectors under way at once."""

import json
import statistics

import numpy as np

import hecs
from bench.figures import seconds, timed
from support.complexes import FILLED
from support.daemon import Daemon
from support.service import RawWebSocket, connect, frame

RUNS, TRIPS, VECTORS = 5, 1000, 128
BODY = b"[3,6,9]"

TRIP_NOTE = f"""\
A filled triangle, one solve after another on one connection, with the daemon's log on. Medians of \
{RUNS} runs of {TRIPS}, taken in turn. The bare socket writes prepared bytes."""

PIPELINE_NOTE = f"""\
{VECTORS} vectors with the default options, by the Python package: as one array in one request, \
and sent one by one on a stream before any answer is read. Medians of {RUNS} runs, taken in turn, \
after one that builds the factors."""


def in_turn(*actions):
    """The median time of each."""
    times = [[timed(action)[0].value for action in actions] for _ in range(RUNS + 1)]
    return [seconds(statistics.median(column)) for column in zip(*times[1:], strict=True)]


def trips(by_request, by_stream):
    """Each returns the solution."""
    np.testing.assert_allclose([by_request(), by_stream()], [[1, 2, 3]] * 2, atol=1e-7)
    runs = (lambda one=one: [one() for _ in range(TRIPS)] for one in (by_request, by_stream))
    return [took * (1 / TRIPS) for took in in_turn(*runs)]


def bare_trips(hecsd, _):
    path = hecsd.upload(FILLED) + "/solve"
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(BODY)}\r\n\r\n"
    request, message = head.encode() + BODY, frame(1, BODY)

    def by_request():
        plain.sendall(request)
        answer = b""
        while not answer.endswith(b"}\n"):
            answer += plain.recv(4096)
        return json.loads(answer.partition(b"\r\n\r\n")[2])["x"]

    def by_stream():
        raw.socket.sendall(message)
        while (answer := raw.read())[0] != 1:  # a ping
            pass
        return json.loads(answer[1])["x"]

    with connect(hecsd) as plain, RawWebSocket(hecsd, path) as raw:
        return trips(by_request, by_stream)


def package_trips(_, client):
    triangle = client.upload([[0, 1, 2]])

    def by_stream():
        stream.send([3, 6, 9])
        return stream.receive().x

    with triangle.solve_stream() as stream:
        return trips(lambda: triangle.solve([3, 6, 9]).x, by_stream)


def pipeline(client, K, rng):
    stored = client.upload(K.B[1], K.B[2], w0=K.w[0], w1=K.w[1], w2=K.w[2])
    L = K.laplacian()
    rhs = np.ascontiguousarray(rng.normal(size=(VECTORS, K.sizes[1])) @ L)

    def streamed():
        for vector in rhs:
            stream.send(vector)
        return [stream.receive().x for _ in rhs]

    with stored.solve_stream() as stream:
        errors = np.linalg.norm(np.array(streamed()) @ L - rhs, axis=1)
        assert (errors <= 1.01e-8 * np.linalg.norm(rhs, axis=1)).all()
        return in_turn(lambda: stored.solve(rhs), streamed)


def run(bench):
    with Daemon() as hecsd, hecs.Client(hecsd.url, api_key="", progress=False) as client:
        add = bench.table("A round trip", ["Client", "POST", "WebSocket", "Ratio"], TRIP_NOTE)
        ratios = []
        for name, measure in (("A bare socket", bare_trips), ("The Python package", package_trips)):
            request, message = measure(hecsd, client)
            ratios.append(message / request)
            add(name, request, message, ratios[-1])
        bench.target("A WebSocket's round trip over a POST's, worst", max(ratios), at_most=1)

        columns = ["Entries", "One batch", "Pipelined", "Rate of the batch's"]
        add, rates = bench.table("Pipelined vectors", columns, PIPELINE_NOTE), []
        for times in (0.03, 0.3):
            K = bench.workload("planar", max(times, 0.001 / bench.scale))
            batch, pipelined = pipeline(client, K, bench.random())
            rates.append(batch / pipelined)
            add(K.sizes[1], batch, pipelined, rates[-1])
        bench.target("Pipelined vectors' rate over one batch's, worst", min(rates), at_least=0.8)
