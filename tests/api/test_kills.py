"""kill -9 at random moments, under changes, solves and a greedy key.
HECS_KILLS=200 runs the long form."""

import http.client
import io
import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np
from websockets.exceptions import ConnectionClosed, InvalidMessage, InvalidStatus

from support import complexes as cx
from support.daemon import NPY, Daemon, multipart, npy
from support.service import Request, bearer, websocket, write_keys

KILLS = int(os.environ.get("HECS_KILLS", "8"))
ALL = "/v1/complexes"
ADA = bearer("ada")


class Writer:
    """Changes ids of its own, and remembers which versions each may have. A version is a number
    that shows in every triangle's weight, and 0 stands for no complex."""

    def __init__(self, number, vertices):
        self.rng = cx.random(100 + number)
        self.K = cx.planar(vertices, 0, self.rng)
        self.parts = self.K.parts()
        self.names = [f"{ALL}/w{number}-{slot}" for slot in range(3)]
        self.allowed = {name: {0} for name in self.names}
        self.history = {name: [0] for name in self.names}  # the last of each may be under way
        self.version = self.acknowledged = 0

    def weights(self, version):
        return version + np.arange(self.K.sizes[2]) / 2**20

    def change(self, hecsd):
        self.version += 1
        body = multipart(self.parts | {"w2": npy(self.weights(self.version))})
        action = self.rng.random()
        if action < 0.1:
            path, version = hecsd.call("POST", ALL, *body).path(), self.version
        else:
            path = self.rng.choice(list(self.allowed) if action < 0.4 else self.names)
            version = 0 if action < 0.4 else self.version
            existed = self.allowed[path] != {0}
            self.allowed[path].add(version)
            self.history.get(path, []).append(version)
            if version:
                assert hecsd.call("PUT", path, *body).status == (200 if existed else 201)
            else:
                assert hecsd.call("DELETE", path).status == (204 if existed else 404)
        self.settle(path, version)
        self.acknowledged += 1

    def settle(self, path, version):
        self.allowed[path] = {version}
        self.history.get(path, []).append(version)

    def check(self, hecsd):
        for path, allowed in list(self.allowed.items()):
            reply = hecsd.call("GET", path + "/simplices", k=2)
            version = 0 if reply.status == 404 else int(reply.ok()["weights"][0])
            assert version in allowed, path
            assert version == 0 or np.array_equal(reply.ok()["weights"], self.weights(version))
            self.settle(path, version)
            if version == 0 and path not in self.names:
                del self.allowed[path]


def by_request(hecsd, path, rhs, **options):
    """The solution, or None if there is no such complex."""
    reply = hecsd.call("POST", path, rhs, NPY, **options)
    return None if reply.status == 404 else reply.array()


def by_websocket(hecsd, path, rhs, **options):
    try:
        with websocket(hecsd, path, ADA, **options) as stream:
            stream.send(rhs)
            assert "error" not in json.loads(stream.recv())
            return np.load(io.BytesIO(stream.recv()))
    except InvalidStatus as refusal:
        assert refusal.response.status_code == 404
        return None


def grab(hecsd):
    """A read-only key stalls in bodies that wait in the spool."""
    with ExitStack() as held:
        for _ in range(4):
            path = f"{ALL}/w0-0/solve"
            held.enter_context(
                Request(hecsd, "POST", path, bytes(1 << 20), bearer("guest"), 200 << 20)
            )
        time.sleep(0.05)


class Ada(Daemon):
    """Every call has her key."""

    def call(self, verb, path, body=None, headers=None, **query):
        return super().call(verb, path, body, ADA | (headers or {}), **query)


class Solver:
    """Solves on a writer's ids while they change. An answer must be that of a version which the id
    had at some moment of the request."""

    def __init__(self, number, writer):
        self.rng, self.writer, self.solved = cx.random(200 + number), writer, 0
        self.B2 = writer.K.B[2]

    def solve(self, hecsd):
        path = self.rng.choice(self.writer.names)
        method = self.rng.choice(["auto", "direct", "cgls"])
        rhs = self.B2 @ self.rng.normal(size=self.B2.shape[1])
        history = self.writer.history[path]
        first = max(len(history) - 2, 0)
        ask = by_websocket if self.rng.random() < 0.5 else by_request
        x = ask(hecsd, path + "/solve", npy(rhs), operator="up", method=method)
        versions = set(history[first:])
        if x is None:
            assert 0 in versions, path
            return
        curl = self.B2.T @ x
        errors = [np.linalg.norm(self.B2 @ (self.writer.weights(v) * curl) - rhs) for v in versions]
        assert min(errors) <= 1.01e-8 * np.linalg.norm(rhs), (path, errors)
        self.solved += 1


def until_killed(step, hecsd):
    with suppress(OSError, http.client.HTTPException, ConnectionClosed, InvalidMessage):
        while True:
            step(hecsd)


def test_every_acknowledged_change_survives_whole(tmp_path):
    rng = cx.random(4)
    writers = [Writer(number, vertices) for number, vertices in enumerate((10, 30, 300, 3000))]
    solvers = [Solver(number, writer) for number, writer in enumerate(writers)]
    steps = [writer.change for writer in writers] + [solver.solve for solver in solvers] + [grab]
    flags = [
        "--data-dir",
        tmp_path,
        "--api-keys",
        write_keys(tmp_path / "keys"),
        "--max-memory",
        "512M",
    ]
    interrupted = 0
    for kill in range(KILLS + 1):
        with ThreadPoolExecutor(len(steps)) as pool, Ada(*flags) as hecsd:
            for writer in writers:
                writer.check(hecsd)
            for summary in hecsd.call("GET", ALL).ok()["complexes"]:
                path = f"{ALL}/{summary['id']}"
                if not any(path in writer.allowed for writer in writers):
                    hecsd.call("GET", path + "/boundary", k=2).ok()  # stored, but not acknowledged
                    assert hecsd.call("DELETE", path).status == 204
            assert "damaged" not in hecsd.log()
            assert {file.name for file in (tmp_path / "incoming").iterdir()} <= {"undo"}
            if kill < KILLS:
                runs = [pool.submit(until_killed, step, hecsd) for step in steps]
                time.sleep(rng.uniform(0.02, 0.3))
                hecsd.kill()
                for run in runs:
                    run.result()
                interrupted += any((tmp_path / "incoming").iterdir())
    changes = sum(writer.acknowledged for writer in writers)
    solves = sum(solver.solved for solver in solvers)
    print(f"{KILLS} kills, {interrupted} in mid-write, {changes} changes, {solves} solves")
    assert changes >= KILLS and solves > 0
