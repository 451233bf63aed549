"""The data directory: its format, sharing it, damage to it, and a full disk."""

import hashlib
import shutil
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from support import complexes as cx
from support import dense
from support.daemon import Daemon
from support.service import bearer, metrics, write_keys

ALL = "/v1/complexes"
HEADER_BYTES = 336
FORMAT_1 = Path(__file__).parent / "stored/format-1"
ADA, BOB = bearer("ada"), bearer("bob")

# What format-1/ holds. Neither its files nor these ids may ever change.
STORED_BY_ADA = {
    "c-25d1f02c804828a58b6c0f41a3de2da6": cx.FILLED | {"w1": [1, 2, 0.1], "w2": "min"},
    "c-0eca707f3c9e737633ceaca043b055bb": {
        "simplices": [["é", 7, "b"], ["é", 7, "b"], [7, -1]],
        "w2": "count",
    },
    "Solid.3": {"simplices": [[0, 1, 2, 3]], "max_dim": 3, "w0": [4, 3, 2, 1], "w3": "product"},
}


def keyed(folder):
    """Flags for a daemon with keys and with its data in `folder`/data."""
    return "--data-dir", folder / "data", "--api-keys", write_keys(folder / "keys")


def listed(hecsd, key=None):
    return [summary["id"] for summary in hecsd.call("GET", ALL, None, key).ok()["complexes"]]


def blake(data, size=32):
    return hashlib.blake2b(data, digest_size=size).digest()


def content_hash(content, piece=256 << 10):
    return blake(b"".join(blake(content[at : at + piece]) for at in range(0, len(content), piece)))


def with_content(stored, content):
    """The stored file with other content, and with its length and checksums made to fit."""
    head = stored[:16] + struct.pack("<Q", len(content)) + stored[24:288] + content_hash(content)
    return head + blake(head, 16) + content


def test_a_directory_of_format_1_opens_and_its_content_ids_hold(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path / "data")
    with Daemon(*keyed(tmp_path)) as hecsd:
        assert listed(hecsd, BOB) == sorted(STORED_BY_ADA)
        for name, body in STORED_BY_ADA.items():
            fresh = hecsd.call("POST", ALL, body, BOB).path()
            for k in range(len(hecsd.call("GET", fresh, None, BOB).ok()["sizes"])):
                for route in ("/simplices", "/boundary")[: k + 1]:
                    old = hecsd.call("GET", f"{ALL}/{name}{route}", None, BOB, k=k).ok()
                    assert old == hecsd.call("GET", fresh + route, None, BOB, k=k).ok()
            hecsd.call("DELETE", f"{ALL}/{name}", None, BOB).refused(403)
            if name.startswith("c-"):
                again = hecsd.call("POST", ALL, body, ADA)
                assert (again.status, again.json()["id"]) == (200, name)


def test_a_stored_file_is_as_the_manual_says(tmp_path):
    rng = cx.random(1)
    K = cx.planar(9000, 1, rng).mild(rng)
    with Daemon(*keyed(tmp_path)) as hecsd:
        name = hecsd.call("POST", ALL, K.json(), ADA).ok()["id"]
    stored = (tmp_path / f"data/complexes/{name}.hecs").read_bytes()
    content = stored[HEADER_BYTES:]
    assert len(content) > 3 * (256 << 10)
    assert struct.unpack_from("<8sII", stored) == (b"HECSDATA", 1, 2)
    assert list(struct.unpack_from("<3I", stored, 32)) == K.sizes
    assert stored[160:288].rstrip(b"\0") == b"ada"
    assert stored == with_content(stored, content)
    assert name == "c-" + blake(content_hash(content) + b"ada", 16).hex()
    assert content.endswith(K.w[2].tobytes())


def test_a_start_and_a_listing_load_nothing(tmp_path):
    names = ["A", "a", "a.hecs", "a..", "Z" * 64]
    with Daemon("--data-dir", tmp_path / "made/on/the/way") as hecsd:
        for weight, name in enumerate(names, 1):
            assert hecsd.call("PUT", f"{ALL}/{name}", cx.FILLED | {"w2": [weight]}).status == 201
    folder = tmp_path / "made/on/the/way"
    for stray in ("notes.txt", ".a.hecs", "A.hecs", "+.hecs", "hecs", "b" * 65 + ".hecs"):
        shutil.copy(folder / "complexes/a.hecs", folder / "complexes" / stray)
    (folder / "incoming/left-by-a-crash").write_bytes(b"half")
    with Daemon("--data-dir", folder) as hecsd:
        assert listed(hecsd) == sorted(names)
        assert metrics(hecsd)["complex_loads_total"] == 0
        assert not list((folder / "incoming").iterdir())
        for weight, name in enumerate(names, 1):
            assert hecsd.call("GET", f"{ALL}/{name}/simplices", k=2).ok()["weights"] == [weight]
        assert metrics(hecsd)["complex_loads_total"] == 5


def test_an_id_never_leaves_the_directory_or_passes_for_a_content_id(tmp_path):
    with Daemon("--data-dir", tmp_path / "data") as hecsd:
        for name in ("c-" + "0" * 32, "c-" + "F" * 32, ".hidden", "+a", "a" * 65, "..%2Fout"):
            hecsd.call("PUT", f"{ALL}/{name}", cx.FILLED).refused(400, 404)
            for verb in ("GET", "DELETE"):
                hecsd.call(verb, f"{ALL}/{name}").refused(400, 404)
        assert not list(tmp_path.rglob("*.hecs"))
        assert hecsd.call("PUT", f"{ALL}/c-{'0' * 31}", cx.FILLED).status == 201


@pytest.mark.threads
def test_clients_that_want_one_complex_at_once_load_it_once(tmp_path):
    with Daemon("--data-dir", tmp_path) as hecsd:
        path = hecsd.form(**cx.planar(20000, 0, cx.random(11)).parts()).path()
    with Daemon("--data-dir", tmp_path, "--workers", 4) as hecsd, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: hecsd.call("GET", path).ok(), range(4)))
        assert metrics(hecsd)["complex_loads_total"] == 1


def test_damage_is_named_and_left_in_place_and_stops_nothing_else(tmp_path):
    with Daemon("--data-dir", tmp_path) as hecsd:
        hecsd.call("PUT", f"{ALL}/sound", cx.FILLED).ok()
        sound = (tmp_path / "complexes/sound.hecs").read_bytes()
        damaged = [sound[:length] for length in (0, 7, HEADER_BYTES - 1, HEADER_BYTES, -1)]
        damaged += [sound + b"\0", with_content(sound, sound[HEADER_BYTES:-4] + b"\xff" * 4)]
        damaged += [sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :] for at in range(9)]
        damaged += [
            sound[:at] + bytes([sound[at] ^ 16]) + sound[at + 1 :] for at in range(12, len(sound))
        ]
        file = tmp_path / "complexes/hurt.hecs"
        for data in damaged:
            file.write_bytes(data)
            reply = hecsd.call("POST", f"{ALL}/hurt/solve", [1, 2, 3])
            assert "hurt.hecs" in reply.refused(500, code="damaged_file")
            assert file.read_bytes() == data
        assert "hurt.hecs" in hecsd.log()

        file.write_bytes(b"")
        (tmp_path / "complexes/folder.hecs").mkdir()
        for verb, body in (("GET", None), ("PUT", cx.FILLED), ("DELETE", None)):
            hecsd.call(verb, f"{ALL}/folder", body).refused(500, code="damaged_file")
        assert listed(hecsd) == ["sound"]
        hecsd.call("POST", f"{ALL}/sound/solve", [1, 2, 3]).ok()
        assert hecsd.call("DELETE", f"{ALL}/hurt").status == 204


def test_uploading_again_mends_a_file_but_a_stranger_cannot_take_it_over(tmp_path):
    with Daemon(*keyed(tmp_path)) as hecsd:
        name, other = (hecsd.call("POST", ALL, K, ADA).ok()["id"] for K in (cx.FILLED, cx.HOLLOW))
        folder = tmp_path / "data/complexes"
        shutil.copy(folder / f"{other}.hecs", folder / f"{name}.hecs")
        hecsd.call("GET", f"{ALL}/{name}", None, ADA).refused(500, code="damaged_file")
        hecsd.call("POST", ALL, cx.FILLED, ADA).ok()
        assert hecsd.call("GET", f"{ALL}/{name}", None, ADA).ok()["sizes"] == [3, 3, 1]

        (folder / "whose.hecs").write_bytes(b"unreadable")
        hecsd.call("PUT", f"{ALL}/whose", cx.FILLED, BOB).refused(500, code="damaged_file")
        hecsd.call("DELETE", f"{ALL}/whose", None, BOB).refused(500, code="damaged_file")
        assert (folder / "whose.hecs").read_bytes() == b"unreadable"


def test_a_newer_file_is_never_touched(tmp_path):
    newer = b"HECSDATA" + struct.pack("<I", 3) + b"anything at all"
    (tmp_path / "complexes").mkdir()
    (tmp_path / "complexes/next.hecs").write_bytes(newer)
    with Daemon("--data-dir", tmp_path) as hecsd:
        for verb, body in (("GET", None), ("PUT", cx.FILLED), ("DELETE", None)):
            detail = hecsd.call(verb, f"{ALL}/next", body).refused(500, code="newer_format")
            assert "next.hecs" in detail and "format 3" in detail
        assert [hecsd.upload(cx.FILLED)] == [f"{ALL}/{name}" for name in listed(hecsd)]
    assert (tmp_path / "complexes/next.hecs").read_bytes() == newer


def small_disk(folder):
    """A command that runs another with a file system of 512 KiB of its own at `folder`."""
    script = 'mount -t tmpfs -o size=512k tmpfs "$0" && exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, str(folder)]
    if subprocess.run([*prefix, "true"], capture_output=True).returncode != 0:
        pytest.skip("this user may not mount a file system")
    return prefix


@pytest.mark.parametrize("limit", [small_disk, lambda _: ["prlimit", "--fsize=524288"]])
def test_a_full_disk_is_a_507_that_leaves_the_old_state(tmp_path, limit):
    rng = cx.random(2)
    large = cx.planar(6000, 0, rng).mild(rng).json()
    with Daemon("--data-dir", tmp_path, prefix=limit(tmp_path)) as hecsd:
        hecsd.call("PUT", f"{ALL}/kept", cx.FILLED).ok()
        for name in ("kept", "new"):
            hecsd.call("PUT", f"{ALL}/{name}", large).refused(507, code="storage_full")
        assert listed(hecsd) == ["kept"]
        assert hecsd.call("GET", f"{ALL}/kept").ok()["sizes"] == [3, 3, 1]
        assert hecsd.call("PUT", f"{ALL}/new", cx.HOLLOW).status == 201


def test_daemons_see_each_others_changes_at_once(tmp_path):
    rng = cx.random(3)
    K, path = cx.enriched(20, 20, rng), f"{ALL}/shared"
    rhs = rng.normal(size=K.sizes[1])
    with Daemon("--data-dir", tmp_path) as one, Daemon("--data-dir", tmp_path) as two:
        for turn, (writer, reader) in enumerate([(one, two), (one, two), (two, one)] * 2):
            assert writer.call("PUT", path, K.mild(rng).json()).status == (200 if turn else 201)
            x = reader.call("POST", path + "/solve", rhs).ok()["x"]
            dense.check_solution(K.laplacian(), rhs, x)
        assert two.call("DELETE", path).status == 204
        assert listed(one) == []
        one.call("POST", path + "/solve", rhs).refused(404)
        one.call("DELETE", path).refused(404)


@pytest.mark.threads
def test_of_keys_that_race_for_an_id_on_two_daemons_one_gets_it(tmp_path):
    flags = keyed(tmp_path)
    with Daemon(*flags) as one, Daemon(*flags) as two, ThreadPoolExecutor(2) as pool:
        for turn in range(30):
            path = f"{ALL}/race-{turn}"
            claims = [
                pool.submit(hecsd.call, "PUT", path, cx.FILLED | {"w2": [weight]}, key)
                for hecsd, weight, key in ((one, 1, ADA), (two, 2, BOB))
            ]
            statuses = [claim.result().status for claim in claims]
            assert sorted(statuses) == [201, 403]
            for hecsd in (one, two):
                reply = hecsd.call("POST", path + "/solve", cx.LOOP, ADA, operator="up")
                assert np.allclose(reply.ok()["x"], cx.LOOP / 3 / (statuses.index(201) + 1))
