"""MATLAB's .mat files, as SciPy, Octave and h5py write them."""

import io
import json
import re
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from support import complexes as cx
from support import daemon, dense
from support.daemon import Daemon, multipart
from support.examples import run

B1 = np.array([[-1.0, -1, 0], [1, 0, -1], [0, 1, 1]])


def mat(compressed=False, **variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, do_compression=compressed)
    return file.getvalue()


def mat73(more=None, /, **variables):
    """As MATLAB lays it out: HDF5 after a header, with each array transposed."""
    import h5py

    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in variables.items():
            kind = "double"
            if sp.issparse(value):
                stored, columns = root.create_group(name), sp.csc_array(value, dtype=float)
                stored.attrs["MATLAB_sparse"] = np.uint64(columns.shape[0])
                stored["data"] = columns.data
                stored["ir"], stored["jc"] = np.uint64(columns.indices), np.uint64(columns.indptr)
            elif isinstance(value, str):
                stored = root.create_dataset(name, data=np.uint16([[ord(each)] for each in value]))
                kind, stored.attrs["MATLAB_int_decode"] = "char", np.int32(2)
            else:
                array = np.atleast_2d(value).T.astype(float)
                stored = root.create_dataset(name, data=array, compression="gzip")
            stored.attrs["MATLAB_class"] = np.bytes_(kind)
        if more is not None and (stored := more(root)) is not None:
            stored.attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM" + file.getvalue()[128:]


def upload(hecsd, body, **query):
    return hecsd.call("POST", "/v1/complexes", body, **query)


@pytest.fixture(scope="module")
def K():
    rng = cx.random()
    return cx.planar(20, 1, rng).mild(rng).scrambled(rng)


@pytest.fixture(params=["5", "7", pytest.param("7.3", marks=pytest.mark.heavy)])
def save(request):
    return mat73 if request.param == "7.3" else lambda **all: mat(request.param == "7", **all)


def test_a_workspace_is_an_upload(hecsd, K, save):
    weights = {"w0": K.w[0], "w1": K.w[1][:, None], "w2": K.w[2]}
    reply = upload(hecsd, save(B1=K.B[1], B2t=K.B[2].T.toarray(), **weights))
    assert reply.path() == hecsd.upload(K) and reply.ok()["format"] == "matlab"
    assert "warnings" not in reply.ok()
    reply = upload(hecsd, save(B1=B1, b2=np.ones(3), note="mine"), format="matlab")
    assert reply.ok()["sizes"] == [3, 3, 0] and "(b2, note)" in reply.ok()["warnings"][0]


def test_lists_words_and_options(hecsd, save):
    fields = {"edges": [[2, 1], [1, 3], [3, 2]], "vertices": [3, 2, 1], "fill": "cliques"}
    fields |= {"w1": [0.1, 2, 3], "w2": "min", "max_dim": 2, "points": np.eye(3, 2).tolist()}
    assert hecsd.upload(save(**fields)) == hecsd.upload(fields)
    padded = save(simplices=[[1, 2, 3], [3, 4, np.nan]])
    assert hecsd.upload(padded) == hecsd.upload({"simplices": [[1, 2, 3], [3, 4]]})


def test_points_polygons_and_filtrations(hecsd, save):
    points = cx.random().random((5, 2))
    for fields in (
        {"points": points, "neighbors": 2, "w1": "gaussian", "bandwidth": 0.1},
        {"cells": [[1, 2, 3, 4], [4, 3, 5, 1]], "fixed": [[1, 2]], "w0": 2},
        {"simplices": [[1, 2, 3]], "points": points[:3], "weights": "barycentric", "f1": [1, 2, 3]},
    ):
        assert hecsd.upload(save(**fields)) == hecsd.upload(fields)
    path = hecsd.upload(fields)
    answer = hecsd.call("POST", path + "/persistent", save(k=0, pairs=[[0, 0], [0, 1.5]]))
    assert answer.ok()["betti"] == [3, 2]


def test_a_workspace_is_a_question(hecsd, K, save):
    path, rhs = hecsd.upload(K), cx.random().normal(size=(K.sizes[2], K.sizes[2]))
    answer = hecsd.call("POST", path + "/solve", save(rhs=rhs, k=2, tol=1e-10, history=1)).ok()
    assert "history" in answer["stats"][0]
    for column, x in zip(rhs.T, answer["x"], strict=True):
        dense.check_solution(K.laplacian("hodge", 2), column, x)
    flow = K.B[1].T @ np.arange(K.sizes[0]) * np.sqrt(K.w[1])
    parts = hecsd.call("POST", path + "/decompose", save(flow=flow[:, None], B1=B1)).ok()
    np.testing.assert_allclose(parts["gradient"], flow, atol=1e-5)
    assert "(B1)" in parts["warnings"][0]
    assert "only b; " in hecsd.call("POST", path + "/solve", save(b=flow)).refused(400)
    assert "given twice" in hecsd.call("POST", path + "/solve", save(rhs=flow, k=1), k=0).refused()


def test_a_part_is_its_own_variable_or_the_only_one(hecsd, save):
    expected = hecsd.upload({"B1": B1, "w1": [1, 2, 3]})
    assert hecsd.form(B1=save(D=sp.csc_array(B1)), w1=save(a=1, w1=[1, 2, 3])).path() == expected
    assert re.search("B1: .*only a, b", hecsd.form(B1=save(a=B1, b=B1)).refused(400))
    solved = hecsd.call("POST", expected + "/solve", *multipart({"rhs": save(b=[1, 2, 3])}))
    assert len(solved.ok()["x"]) == 3
    graph = upload(hecsd, save(A=1 - np.eye(4)), format="adjacency-matrix")
    assert graph.ok()["sizes"] == [4, 6, 0]


def test_classes_and_cells(hecsd):
    for kind in (np.int8, np.int16, np.int32, np.int64, np.float32):
        assert hecsd.upload(mat(B1=B1.astype(kind))) == hecsd.upload({"B1": B1})
    cells = np.array([np.int64([2**53 + 1, 2**53, 1]), np.uint8([1, 2]), np.float64([7])], object)
    meaning = [[2**53 + 1, 2**53, 1], [1, 2], [7]]
    assert hecsd.upload(mat(True, simplices=cells)) == hecsd.upload({"simplices": meaning})
    logical = upload(hecsd, mat(A=sp.csc_array(~np.eye(3, dtype=bool))), format="adjacency-matrix")
    assert logical.ok()["sizes"] == [3, 3, 0]
    assert upload(hecsd, mat(B1=B1, B2=np.zeros((0, 0)), s={"a": 1})).ok()["sizes"] == [3, 3, 0]


@pytest.mark.parametrize(
    ("variables", "says"),
    [
        ({"B1": B1 * 1j}, "B1: it is complex"),
        ({"B1": {"a": B1}}, "B1: it is a structure"),
        ({"B1": np.ones((2, 2, 2))}, "B1: .*two axes"),
        ({"B1": np.array([B1, 1], object)}, "B1: it is a cell array"),
        ({"edges": np.array(["a", "b"], object)}, "edges: .*vectors of numbers"),
        ({"B1": B1, "w1": [1, np.nan, 1]}, "(?i)w1.*nan"),
        ({"B1": B1, "w1": np.nan}, "(?i)w1.*nan"),
        ({}, "no variables"),
    ],
)
def test_what_a_variable_cannot_be(hecsd, variables, says):
    assert re.search(says, upload(hecsd, mat(**variables)).refused())


def test_big_endian(hecsd):
    values = struct.pack(">2I", 9, 72) + B1.T.astype(">f8").tobytes()
    body = struct.pack(">8I", 6, 8, 6, 0, 5, 8, 3, 3) + b"\0\2\0\1B1\0\0" + values
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI"
    file = header + struct.pack(">2I", 14, len(body)) + body
    assert hecsd.upload(file) == hecsd.upload({"B1": B1})


def compress(file):
    packed = zlib.compress(file[128:])
    return file[:128] + struct.pack("<2I", 15, len(packed)) + packed


def test_a_cut_off_file_is_refused(hecsd, save):
    file = save(B1=sp.csc_array(B1), w1=[1, 2, 3])
    for size in (20, 127, 131, 170, len(file) - 30, len(file) - 1):
        assert "cut off" in upload(hecsd, file[:size]).refused(400), size


def test_a_header_that_lies_takes_no_memory():
    lengths = struct.pack("<4I", 5, 8, 3, 3)
    full, sparse = mat(B1=B1), mat(B1=sp.csc_array(B1))
    lies = [
        full.replace(lengths, struct.pack("<4I", 5, 8, 3, 4)),
        full.replace(lengths, struct.pack("<4I", 5, 8, 20000, 20000)),
        full.replace(lengths, struct.pack("<4I", 5, 8, 20000, 20000)).replace(
            struct.pack("<2I", 9, 72), struct.pack("<2I", 9, 8 * 20000**2)
        ),
        sparse.replace(lengths, struct.pack("<4I", 5, 8, 3, 2**30)),
        sparse.replace(lengths, struct.pack("<4I", 5, 8, 2, 3)),
        sparse.replace(struct.pack("<2I", 5, 24), struct.pack("<2I", 5, 2**31)),
    ]
    with Daemon("--max-memory", "16M", "--max-body", "1M") as hecsd:
        for file in [*lies, *map(compress, lies), compress(full)[:-1] + b"?"]:
            assert "damaged" in upload(hecsd, file).refused(400)
        zeros = np.zeros((500, 500))
        assert "--max-body" in upload(hecsd, mat(True, B1=zeros)).refused(413)
        assert upload(hecsd, mat(True, B1=B1, unused=zeros)).ok()["sizes"] == [3, 3, 0]


@pytest.mark.heavy
def test_hdf5_gets_the_memory_that_it_needs_and_no_more():
    def claim(root):
        return root.create_dataset("B1", (10**5, 10**5), float, chunks=(10, 10))

    wide = np.zeros((2 * 10**6, 2))
    wide[:2] = [[-1, 1], [1, -1]]
    with Daemon("--max-memory", "400M") as hecsd:
        assert "cannot hold" in upload(hecsd, mat73(claim)).refused(400)
        assert upload(hecsd, mat73(B1=wide)).ok()["sizes"] == [len(wide), 2, 0]
    with Daemon("--max-memory", "16M") as hecsd:
        upload(hecsd, mat73(B1=wide)).refused(507)
    with Daemon("--max-body", "1M") as hecsd:
        assert "--max-body" in upload(hecsd, mat73(B1=wide)).refused(413)


@pytest.mark.heavy
def test_hdf5_opens_no_other_file(hecsd, tmp_path):
    import h5py

    other, raw = tmp_path / "other.h5", tmp_path / "raw"
    other.write_bytes(mat73(w1=[1, 2, 3]))
    raw.write_bytes(np.float64([1, 2, 3]).tobytes())
    layout = h5py.VirtualLayout((3, 1), float)
    layout[:] = h5py.VirtualSource(other, "w1", (3, 1))
    for more in (
        lambda root: root.update(w1=h5py.ExternalLink(other, "w1")),
        lambda root: root.create_dataset("w1", (3, 1), float, external=[(raw, 0, 24)]),
        lambda root: root.create_virtual_dataset("w1", layout),
    ):
        assert "another file" in upload(hecsd, mat73(more, B1=B1)).refused(400)


@pytest.mark.heavy
def test_damaged_hdf5_harms_nothing():
    whole, rng = mat73(B1=sp.csc_array(B1), w1=[1, 2, 3]), cx.random()
    with Daemon() as hecsd:
        for _ in range(40):
            file = np.frombuffer(whole, np.uint8).copy()
            file[rng.choice(np.flatnonzero(file[512:]), 3) + 512] = rng.integers(0, 256, 3)
            assert upload(hecsd, file.tobytes()).status in (200, 201, 400, 413, 422)
        tasks = Path(f"/proc/{hecsd.process.pid}/task").glob("*/children")
        assert not any(task.read_text() for task in tasks)
    assert "HDF5" not in hecsd.log()


@pytest.mark.heavy
@pytest.mark.parametrize("version", ["-v6", "-v7"])
def test_octave(hecsd, tmp_path, version):
    script = "B1 = sparse([-1 -1 0; 1 0 -1; 0 1 1]); B2 = [1; -1; 1]; w1 = 2:4; w2 = 'product'; "
    run("octave-cli", "--eval", f"{script} notes = {{1, 'a'}}; save {version} K.mat", cwd=tmp_path)
    meaning = {"B1": B1, "B2": [[1], [-1], [1]], "w1": [2, 3, 4], "w2": "product"}
    assert hecsd.upload((tmp_path / "K.mat").read_bytes()) == hecsd.upload(meaning)


def test_a_daemon_without_its_program_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(daemon, "HECSD", shutil.copy(daemon.HECSD, tmp_path))
    with Daemon() as hecsd:
        assert "hecsd-matlab" in upload(hecsd, mat(B1=B1)).refused(400)
        assert "save -v7" in upload(hecsd, json.dumps([[1]]).encode(), format="matlab").refused(400)
