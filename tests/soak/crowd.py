"""What the clients do. Each action checks its own answer, and lets no status of 500 pass."""

import json
import socket
import struct
import time
from contextlib import ExitStack, suppress

import numpy as np
from websockets.exceptions import InvalidStatus

from support import complexes as cx
from support.daemon import NDJSON, NPY, from_npy, multipart, npy, to_json
from support.service import RawWebSocket, Request, Slow, connect, frame, websocket

NAMES = 40
MAX_BODY = 8 << 20


class Crowd:
    def __init__(self, hecsd, key):
        rng = cx.random(60)
        self.hecsd, self.key = hecsd, key
        self.K = cx.planar(1500, 0, rng)
        self.versions = [
            (multipart(self.K.mild(rng).parts()), self.K.laplacian()) for _ in range(3)
        ]
        self.tiny = self.call("POST", "/v1/complexes", cx.FILLED).path()
        self.slow = Slow(hecsd, headers=key)
        for name in range(NAMES):
            self.call("PUT", f"/v1/complexes/n{name}", *self.versions[name % 3][0]).ok()

    def call(self, verb, path, body=None, headers=None, **query):
        """Tries again when told to, as a well-mannered client does."""
        while True:
            reply = self.hecsd.call(verb, path, body, self.key | (headers or {}), **query)
            if reply.status != 503:
                return reply
            time.sleep(int(reply.headers["Retry-After"]))

    def raw(self, path, body=b"", headers=None, length=None):
        return Request(self.hecsd, "POST", path, body, self.key | (headers or {}), length)

    def some_path(self, rng):
        return f"/v1/complexes/n{rng.integers(NAMES)}"

    def check(self, rhs, x):
        """The complex may have been replaced, so x solves any one version."""
        sizes = np.linalg.norm(rhs, axis=-1)
        errors = [(np.linalg.norm(x @ L - rhs, axis=-1) / sizes).max() for _, L in self.versions]
        assert min(errors) <= 1.01e-8, errors

    def solve_tiny(self, rng):
        rhs = rng.normal(size=3)
        x = self.call("POST", self.tiny + "/solve", rhs).ok()["x"]
        assert np.linalg.norm(3 * np.array(x) - rhs) <= 1.01e-8 * np.linalg.norm(rhs)

    def solve_block(self, rng):
        rhs = rng.normal(size=(rng.integers(2, 9), self.K.sizes[1]))
        method = rng.choice(["auto", "direct", "cgls"])
        reply = self.call("POST", self.some_path(rng) + "/solve", npy(rhs), NPY, method=method)
        if reply.status != 404:
            self.check(rhs, reply.array())

    def stream(self, rng):
        rhs = rng.integers(1, 9, size=(5, self.K.sizes[1]))
        body = b"\n".join([*map(to_json, rhs), b"[1,"])
        reply = self.call("POST", self.some_path(rng) + "/solve", body, NDJSON)
        if reply.status != 404:
            *lines, bad = reply.lines()
            assert bad["error"]["status"] == 400
            self.check(rhs, np.array([line["x"] for line in lines]))

    def converse(self, rng):
        """Over a WebSocket: a block of arrays, and then a line that is made of an answer."""
        rhs = rng.normal(size=(3, self.K.sizes[1]))
        try:
            with websocket(self.hecsd, self.some_path(rng) + "/solve", self.key) as stream:
                for vector in rhs:
                    stream.send(npy(vector))
                x = []
                for index in range(len(rhs)):
                    assert json.loads(stream.recv()).keys() == {"index", "stats"}, index
                    x.append(from_npy(stream.recv()))
                self.check(rhs, np.array(x))
                stream.send(to_json(x[0]), text=True)
                self.check(x[0], np.array(json.loads(stream.recv())["x"]))
        except InvalidStatus as refusal:
            assert refusal.response.status_code in (404, 503)

    def replace(self, rng):
        path = self.some_path(rng)
        if rng.random() < 0.3:
            assert self.call("DELETE", path).status in (204, 404)
        self.call("PUT", path, *self.versions[rng.integers(3)][0]).ok()

    def watch(self, rng):
        path = rng.choice(["/metrics", "/v1/jobs", "/v1/complexes", "/v1/status", "/"])
        assert self.call("GET", path).status == 200

    def send_nonsense(self, rng):
        self.call("POST", self.tiny + "/solve", rng.bytes(rng.integers(1, 5000))).refused()
        with connect(self.hecsd) as connection, suppress(ConnectionError):
            connection.sendall(rng.bytes(200) + b"\r\n\r\n")

    def send_too_much(self, rng):
        self.call("POST", "/v1/complexes", bytes(MAX_BODY + int(rng.integers(1, 99)))).refused(413)

    def leave_inside_the_body(self, rng):
        headers = NDJSON if rng.random() < 0.5 else None
        with self.raw(self.tiny + "/solve", b"[1,2,3]\n" * 2000, headers, 200_000) as request:
            time.sleep(rng.uniform(0, 0.1))
            if rng.random() < 0.5:  # with a reset
                request.socket.setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                )

    def leave_before_the_answer(self, rng):
        with self.raw(self.some_path(rng) + "/solve", npy(np.ones((8, self.K.sizes[1])))):
            time.sleep(rng.uniform(0, 0.05))

    def leave_a_websocket(self, rng):
        message = frame(2, npy(np.ones(self.K.sizes[1])))
        with RawWebSocket(self.hecsd, self.some_path(rng) + "/solve", self.key) as raw:
            if raw.status == 101:
                raw.socket.sendall((message * 3)[: rng.integers(3 * len(message))] + rng.bytes(9))
                time.sleep(rng.uniform(0, 0.05))

    def stall(self, rng):
        with self.raw("/v1/complexes", b"{", length=1000), connect(self.hecsd):
            time.sleep(rng.uniform(0, 3))

    def grab(self, key, seconds):
        """A greedy key: more long solves than workers, uploads that declare the whole budget
        and stall, and every connection that it can get. Returns how many WebSockets that was."""
        end, path, sockets = time.monotonic() + seconds, self.tiny + "/solve", 0
        with ExitStack() as held:
            for _ in range(8):
                held.enter_context(self.slow.start(key))
            for _ in range(12):
                upload = Request(self.hecsd, "POST", path, bytes(MAX_BODY // 2), key, MAX_BODY)
                held.enter_context(upload)
            while held.enter_context(RawWebSocket(self.hecsd, path, key)).status == 101:
                sockets += 1
            time.sleep(max(end - time.monotonic(), 0))
        return sockets

    def polite(self):
        others = [self.solve_block, self.stream, self.converse, self.replace]
        return [self.solve_tiny] * 4 + [self.watch] * 2 + others

    def rude(self):
        return [
            self.send_nonsense,
            self.send_too_much,
            self.leave_inside_the_body,
            self.leave_before_the_answer,
            self.leave_a_websocket,
            self.stall,
        ]
