"""kill -9 at random moments under load. HECS_KILLS=200 runs the long form."""

import http.client
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from support import complexes as cx
from support.daemon import Daemon, multipart, npy

KILLS = int(os.environ.get("HECS_KILLS", "8"))
ALL = "/v1/complexes"


class Writer:
    """Changes ids of its own, and remembers which versions each may have. A version is a number
    that shows in every triangle's weight, and 0 stands for no complex."""

    def __init__(self, number, vertices):
        self.rng = cx.random(100 + number)
        self.K = cx.planar(vertices, 0, self.rng)
        self.parts = self.K.parts()
        self.names = [f"{ALL}/w{number}-{slot}" for slot in range(3)]
        self.allowed = {name: {0} for name in self.names}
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
            if version:
                assert hecsd.call("PUT", path, *body).status == (200 if existed else 201)
            else:
                assert hecsd.call("DELETE", path).status == (204 if existed else 404)
        self.allowed[path] = {version}
        self.acknowledged += 1

    def run(self, hecsd):
        try:
            while True:
                self.change(hecsd)
        except (OSError, http.client.HTTPException):
            return

    def check(self, hecsd):
        for path, allowed in list(self.allowed.items()):
            reply = hecsd.call("GET", path + "/simplices", k=2)
            version = 0 if reply.status == 404 else int(reply.ok()["weights"][0])
            assert version in allowed, path
            assert version == 0 or np.array_equal(reply.ok()["weights"], self.weights(version))
            self.allowed[path] = {version}
            if version == 0 and path not in self.names:
                del self.allowed[path]


def test_every_acknowledged_change_survives_whole(tmp_path):
    rng = cx.random(4)
    writers = [Writer(number, vertices) for number, vertices in enumerate((10, 30, 300, 3000))]
    interrupted = 0
    for kill in range(KILLS + 1):
        with ThreadPoolExecutor(len(writers)) as pool, Daemon("--data-dir", tmp_path) as hecsd:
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
                runs = [pool.submit(writer.run, hecsd) for writer in writers]
                time.sleep(rng.uniform(0.02, 0.3))
                hecsd.kill()
                for run in runs:
                    run.result()
                interrupted += any((tmp_path / "incoming").iterdir())
    changes = sum(writer.acknowledged for writer in writers)
    print(f"{KILLS} kills, {interrupted} in mid-write, {changes} acknowledged changes")
    assert changes >= KILLS
