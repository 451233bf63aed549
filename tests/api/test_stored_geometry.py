"""Stored format 2, and that format 1 is still written where it is enough."""

import shutil
import struct
from pathlib import Path

from support import complexes as cx
from support import geometry
from support.daemon import Daemon

ALL = "/v1/complexes"
FORMAT_2 = Path(__file__).parent / "stored/format-2"
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]

# What format-2/ holds. Neither its files nor these ids may ever change.
STORED = {
    "c-04bb683ede3785130f03081332e55bc9": cx.FILLED
    | {"w1": [1, 2, 0.5], "w2": "min", "fixed": [[0, 1]]},
    "c-c051379a7a867c56363b9c7a2080c2a6": {
        "cells": [["é", 7, "b", "a"], ["b", 7, -1]],
        "points": [*SQUARE, [0.1, 2]],
    },
    "c-4d8d5533e7640d3e4f8cbab4e2678581": {
        "simplices": [[0, 1, 2], [2, 3]],
        "f0": [0, 0, 1, 0.5],
        "f2": [3],
    },
}


def described(hecsd, path):
    asked = [(route, k) for route in ("/simplices", "/boundary") for k in range(3)]
    replies = [hecsd.call("GET", path + route, k=k) for route, k in asked]
    return [
        r.body
        for r in (*replies, hecsd.call("GET", path + "/points"), hecsd.call("GET", path + "/betti"))
    ]


def version(folder, path):
    return struct.unpack_from(
        "<I", (folder / "complexes" / f"{Path(path).name}.hecs").read_bytes(), 8
    )[0]


def test_a_directory_of_format_2_opens_and_its_content_ids_hold(hecsd, tmp_path):
    shutil.copytree(FORMAT_2, tmp_path / "data")
    with Daemon("--data-dir", tmp_path / "data") as old:
        for name, body in STORED.items():
            assert hecsd.upload(body) == f"{ALL}/{name}"
            assert described(old, f"{ALL}/{name}") == described(hecsd, f"{ALL}/{name}")
        # Computed lengths may differ in their last bit between machines.
        fresh = geometry.stored(hecsd, hecsd.upload(geometry.SPIKE | {"weights": "delaunay"}))
        again = geometry.stored(
            old, old.call("POST", f"{ALL}/spike/reweight", weights="dec").path()
        )
        assert again.B[1].nnz < 12 and abs(again.laplacian() - fresh.laplacian()).max() < 1e-9


def test_every_part_survives_a_restart(tmp_path):
    bodies = [*STORED.values(), geometry.SPIKE | {"weights": "delaunay", "fixed": [3]}]
    with Daemon("--data-dir", tmp_path) as hecsd:
        paths = [hecsd.upload(body) for body in bodies]
        # A fixed vertex may weigh 0 under edges that do not.
        paths.append(hecsd.call("POST", paths[0] + "/reweight", {"w0": [0, 1, 1]}).path())
        before = [described(hecsd, path) for path in paths]
    with Daemon("--data-dir", tmp_path) as hecsd:
        assert [described(hecsd, path) for path in paths] == before
    assert {version(tmp_path, path) for path in paths} == {2}


def test_what_needs_nothing_new_is_written_as_format_1(tmp_path):
    name = "c-25d1f02c804828a58b6c0f41a3de2da6.hecs"
    released = (FORMAT_2.with_name("format-1") / "complexes" / name).read_bytes()
    with Daemon("--data-dir", tmp_path) as hecsd:
        held = hecsd.upload(cx.FILLED | {"w1": [1, 2, 0.1], "w2": "min", "fixed": "boundary"})
        freed = hecsd.call("POST", held + "/reweight", {"fixed": []}).path()
        plain = [{"cells": [[2, 1, 0]], "weights": "normalized"}, geometry.off(SQUARE, [range(4)])]
        assert {version(tmp_path, hecsd.upload(body)) for body in plain} == {1}
    written = (tmp_path / "complexes" / f"{Path(freed).name}.hecs").read_bytes()
    # Between these lie the owner and the bytes in memory.
    for part in (slice(24), slice(32, 160), slice(288, 320), slice(336, None)):
        assert written[part] == released[part]
