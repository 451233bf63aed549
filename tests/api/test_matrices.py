"""Boundary matrices and weights in every form, and what a wrong one is told."""

import gzip
import io
import struct
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from support import complexes as cx
from support.daemon import Daemon, multipart, npy, to_json

B1 = [[-1, -1, 0], [1, 0, -1], [0, 1, 1]]
B2 = [[1], [-1], [1]]
FILLED = {"B1": B1, "B2": B2}
EDGE = {"shape": [2, 1], "row": [0, 1], "col": [0, 0], "data": [-1, 1]}
EDGE_CSC = {"shape": [2, 1], "format": "csc", "indptr": [0, 2], "indices": [0, 1], "data": [-1, 1]}
K = cx.enriched(12, 10, cx.random(1)).scrambled(cx.random(2))


def written(write, *arguments, **options):
    out = io.BytesIO()
    write(out, *arguments, **options)
    return out.getvalue()


def compressed(matrix, base=0):
    indices = {"indptr": matrix.indptr + base, "indices": matrix.indices + base}
    return {
        "shape": matrix.shape,
        "format": matrix.format,
        "data": matrix.data,
        "base": base,
    } | indices


def shuffled_with_a_zero(matrix):
    coo = cx.coo(matrix)
    order = cx.random(3).permutation(matrix.nnz)
    return coo | {key: [*coo[key][order], 0] for key in ("row", "col", "data")}


def one_based(matrix):
    coo = cx.coo(matrix)
    return coo | {"row": coo["row"] + 1.0, "col": coo["col"] + 1.0, "base": 1}


def repeated(matrix, *shares):
    """Compressed columns that give each entry once for each share of it."""
    matrix, n = matrix.tocsc(), len(shares)
    arrays = np.outer(matrix.data, shares).ravel(), matrix.indices.repeat(n), matrix.indptr * n
    return sp.csc_array(arrays, matrix.shape)


def with_coords(matrix):
    coo = matrix.tocoo()
    members = {"format": b"coo", "shape": coo.shape, "data": coo.data, "coords": (coo.row, coo.col)}
    return written(np.savez, **members)


JSON_FORMS = {
    "csc, in halves": lambda m: compressed(repeated(m, 0.5, 0.5)),
    "dense": lambda m: m.toarray(),
    "csr": lambda m: compressed(m.tocsr()),
    "csc from 1": lambda m: compressed(m.tocsc(), 1),
    "coo in any order": shuffled_with_a_zero,
    "coo from 1, as floats": one_based,
}
FILE_FORMS = {
    "json": lambda m: to_json(cx.coo(m)),
    "market": lambda m: written(scipy.io.mmwrite, m),
    "market array": lambda m: written(scipy.io.mmwrite, m.toarray()),
    "csv": lambda m: written(np.savetxt, m.toarray(), delimiter=","),
    "npy": lambda m: npy(m.toarray()),
    "npy, fortran": lambda m: npy(np.asfortranarray(m.toarray(), ">i2")),
    "npy, gzipped": lambda m: gzip.compress(npy(m.toarray())),
    "npz, csr": lambda m: written(sp.save_npz, m.tocsr().astype(np.float32)),
    "npz, csc": lambda m: written(sp.save_npz, m.tocsc().astype(np.int8), compressed=False),
    "npz, coo": lambda m: written(sp.save_npz, sp.coo_array(m)),
    "npz, coords": with_coords,
    "npz, coo with repeats": lambda m: written(sp.save_npz, repeated(m, 1, 1, -1).tocoo()),
    "npz, csc with repeats": lambda m: written(sp.save_npz, repeated(m, 1, -1, 1)),
    "npz, one array": lambda m: written(np.savez_compressed, m.toarray()),
}


@pytest.mark.parametrize("form", JSON_FORMS)
def test_every_json_form_is_the_same_complex(hecsd, form):
    make, path = JSON_FORMS[form], hecsd.upload(K)
    assert hecsd.upload({"B1": make(K.B[1]), "B2t": make(K.B[2].T)}) == path
    assert hecsd.upload({"B1t": make(K.B[1].T), "B2": make(K.B[2])}) == path


@pytest.mark.parametrize("form", FILE_FORMS)
def test_every_file_form_is_the_same_complex(hecsd, form):
    make = FILE_FORMS[form]
    assert hecsd.form(B1=make(K.B[1]), B2t=make(K.B[2].T)).path() == hecsd.upload(K)


def test_a_json_upload_may_be_a_file(hecsd):
    body, path = to_json(FILLED), hecsd.upload(FILLED)
    for file in (body, gzip.compress(body), body.decode().encode("utf-16"), b"\xef\xbb\xbf" + body):
        assert hecsd.upload(file) == hecsd.form(file=file).path() == path


def test_arrays_of_one_as_matlab_writes_them(hecsd):
    flat = hecsd.upload({"B1": B1, "B2": [1, -1, 1], "w2": 4})
    assert flat == hecsd.upload(FILLED | {"w2": [4]})


@pytest.mark.parametrize("empty", [[], [[], [], []]])
def test_an_empty_matrix_is_an_empty_level(hecsd, empty):
    assert hecsd.upload({"B1": B1, "B2": empty, "w2": []}) == hecsd.upload({"B1": B1})


@pytest.mark.threads
def test_large_matrices_read_back_and_the_lowest_fault_is_named(hecsd):
    large = cx.planar(3000, 2, cx.random(4)).scrambled(cx.random(5))
    path = hecsd.form(**large.parts()).path()
    for k in (1, 2):
        coo = hecsd.call("GET", path + "/boundary", k=k).ok()
        text = hecsd.call("GET", path + "/boundary", None, {"Accept": "text/x-matrix-market"}, k=k)
        assert (
            sp.coo_matrix((coo["data"], (coo["row"], coo["col"])), coo["shape"]) != large.B[k]
        ).nnz == 0
        assert (scipy.io.mmread(io.BytesIO(text.body)) != large.B[k]).nnz == 0
    doubled = {f"B{k}": cx.coo(2 * large.B[k]) for k in (1, 2)}
    assert hecsd.call("POST", "/v1/complexes", doubled).refused().startswith("B1: row")


def test_weights_survive_bit_for_bit_in_every_form(hecsd):
    weights = np.exp(30 * cx.random(6).normal(size=K.sizes[2]))
    path = hecsd.upload(K.json() | {"w2": weights})
    assert hecsd.call("GET", path + "/simplices", k=2).ok()["weights"] == weights.tolist()
    column = written(scipy.io.mmwrite, sp.coo_matrix(weights).T, precision=17)
    for file in (npy(weights), npy(weights[:, None]), written(np.savetxt, weights), column):
        assert hecsd.form(**K.parts(), w2=file).path() == path


@pytest.mark.parametrize(("rule", "weight"), [("min", 2), ("product", 30)])
def test_a_rule_in_the_body_the_query_or_a_part(hecsd, rule, weight):
    path = hecsd.upload(FILLED | {"w1": [2, 3, 5], "w2": rule})
    assert hecsd.call("GET", path + "/simplices", k=2).ok()["weights"] == [weight]
    assert hecsd.call("POST", "/v1/complexes", FILLED, w1="2,3,5", w2=rule).path() == path
    assert (
        hecsd.form(file=to_json(FILLED), w1=b"2\n3\n5\n", w2=rule.encode() + b"\n").path() == path
    )


def test_a_table_of_weights_may_name_its_edges(hecsd):
    table = b"source,target,weight\nc,b,5\na,b,2\nc,a,3\n"
    path = hecsd.upload({"simplices": [["a", "b", "c"]], "w1": [2, 3, 5]})
    assert hecsd.form(file=b"a b c\n", w1=table).path() == path
    reweight = hecsd.upload(b"a b c\n") + "/reweight"
    assert hecsd.call("POST", reweight, *multipart({"w1": table})).path() == path
    assert "w1 is given twice" in hecsd.form(file=table, w1=b"1 2 3").refused(400)


def test_reweighting_keeps_omitted_weights_and_applies_rules_again(hecsd):
    path = hecsd.upload(FILLED | {"w0": [1, 2, 3], "w2": "min"})
    other = hecsd.call("POST", path + "/reweight", *multipart({"w1": npy([7.0, 8, 9])})).path()
    assert other == hecsd.upload(FILLED | {"w0": [1, 2, 3], "w1": [7, 8, 9], "w2": "min"})
    assert "expected 3" in hecsd.call("POST", path + "/reweight", {"w1": [1]}).refused(422)
    assert "names its" in hecsd.call("POST", path + "/reweight", [1, 2, 3]).refused(400)


def test_sparsifying_removes_the_cells_above_those_left_out(hecsd):
    solid = cx.closure([range(7)], max_dim=3)
    thin = hecsd.call("POST", hecsd.upload(solid) + "/sparsify", {"samples": 60}).path()
    w2, w3 = (np.array(hecsd.call("GET", thin + "/simplices", k=k).ok()["weights"]) for k in (2, 3))
    assert 0 in w2
    assert w3.tolist() == (w2[solid.faces(3)] > 0).all(axis=1).tolist()


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        ({"B1": B1, "B2": [[1, -1, 1]]}, "invalid_complex", "transposed"),
        ({"B1": B1, "B2": [[1, -1, 1]], "w2": [4]}, "invalid_complex", "transposed"),
        ({"B1": B1, "B2t": B2}, "invalid_complex", "the B2t that was sent"),
        ({"B1": np.abs(B1)}, "invalid_complex", "unsigned"),
        (
            {"B1": B1, "B2": [[1], [-2.5], [1]]},
            "invalid_complex",
            "row 1, column 0 (counted from 0) is -2.5",
        ),
        (
            {"B1": B1, "B2": [[2], [-2], [2]]},
            "invalid_complex",
            "weights are probably multiplied in",
        ),
        ({"B1": [[0, 1], [1, 2], [0, 2]]}, "invalid_complex", "a list of simplices"),
        ({"B1": B1, "B2": [[1], [1], [-1]]}, "invalid_complex", "column 0 does not close"),
        ({"B1": [[-1, 0], [1]]}, "invalid_complex", "row 1 has 1 entries; expected 2"),
        ({"B1": [[-1], ["1"]]}, "invalid_complex", 'B1: row 1: entry 0 is `"1"`'),
        ({"B1": "B1.mtx"}, "invalid_complex", "expected an array"),
        ({"B1": EDGE | {"row": [1, 2], "col": [1, 1]}}, "invalid_complex", '"base": 1'),
        ({"B1": EDGE | {"base": 1}}, "invalid_complex", "counts from 0"),
        ({"B1": EDGE | {"shape": [1, 2]}}, "invalid_complex", "B1: row[1] is 1"),
        ({"B1": EDGE | {"row": [0, 0.5]}}, "invalid_complex", "row[1] is 0.5"),
        ({"B1": EDGE | {"row": [0, 0]}}, "invalid_complex", "column 0 has 0 entries"),
        ({"B1": EDGE | {"row": [0, 0], "data": [1, 1]}}, "invalid_complex", "0) is 2"),
        ({"B1": EDGE | {"col": [0]}}, "invalid_complex", "col has 1 entries and data has 2"),
        ({"B1": EDGE | {"shape": [2]}}, "invalid_complex", "[rows, columns]"),
        ({"B1": EDGE | {"shape": [2, -1]}}, "invalid_complex", "shape[1] is -1"),
        ({"B1": EDGE | {"shape": [2, 10**9]}}, "invalid_complex", "only 2 entries"),
        ({"B1": EDGE | {"shape": [2**31, 1]}}, "too_large", "at most"),
        ({"B1": EDGE | {"cols": [0, 0]}}, "unknown_field", "nearest is `col`"),
        ({"B1": EDGE | {"base": 2}}, "invalid_option", "expected 0 or 1"),
        ({"B1": EDGE | {"format": "csr"}}, "unknown_field", "row is given"),
        ({"B1": EDGE | {"format": "lil"}}, "unsupported_format", "coo, csr or csc"),
        ({"B1": {"shape": [2, 1], "row": [], "col": []}}, "missing_field", "data is missing"),
        ({"B1": {"indptr": [0]}}, "missing_field", "needs a format"),
        (
            {"B1": EDGE_CSC | {"format": "csr"}},
            "invalid_complex",
            "csr and csc are probably mixed up",
        ),
        ({"B1": EDGE_CSC | {"indptr": [1, 3]}}, "invalid_complex", '"base": 1'),
        (
            {"B1": EDGE_CSC | {"shape": [2, 2], "indptr": [0, 3, 2]}},
            "invalid_complex",
            "indptr[1] is 3",
        ),
        ({"B2": B2}, "missing_field", "B1 is missing"),
        ({"w1": [1]}, "missing_field", "there is no complex"),
        (FILLED | {"B2t": [[1, -1, 1]]}, "invalid_option", "B2 and B2t"),
        (FILLED | {"edges": [[0, 1]]}, "invalid_option", "`edges` does not go with"),
        (FILLED | {"max_dim": 1}, "invalid_option", "`max_dim` does not go with"),
        (FILLED | {"W2": [4]}, "unknown_field", "nearest is `w2`"),
        (FILLED | {"b3t": []}, "unknown_field", "nearest is `B3t`"),
        (FILLED | {"B02": []}, "unknown_field", "nearest is `B2`"),
        (FILLED | {"w3": [1]}, "invalid_complex", "levels 0 to 2"),
        (FILLED | {"w1": [1, 1]}, "invalid_complex", "w1: it has 2 entries; expected 3"),
        (FILLED | {"w1": B1}, "invalid_complex", "one row or one column"),
        (FILLED | {"w2": [-1]}, "invalid_complex", "w2[0] is -1"),
        (FILLED | {"w2": "minimum"}, "invalid_option", "nearest is `min`"),
        (FILLED | {"w2": [float("nan")]}, "invalid_json", "in w2[0]"),
        ({"file": "/etc/hostname"}, "invalid_option", "opens no paths"),
        (to_json(FILLED)[:-1] + b', "w2": [1e999]}', "invalid_complex", "w2: entry 0 is `1e999`"),
        (to_json(FILLED)[:-1] + b', "B1": []}', "invalid_option", "B1 is given twice"),
        (to_json(FILLED)[:-3], "invalid_json", "cut off"),
        (npy(B1), "unsupported_format", "-F B1="),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_says_what_was_probably_meant(hecsd, body, code, words):
    assert words in hecsd.call("POST", "/v1/complexes", body).refused(400, 413, 422, code=code)


def zipped(members, method=zipfile.ZIP_STORED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def columns(**changes):
    lists = {key: np.array(EDGE_CSC[key], np.int32) for key in EDGE_CSC if key != "format"}
    changes = {key: np.array(value, np.int32) for key, value in changes.items()}
    return written(np.savez, format="csc", **(lists | changes))


def test_an_archive_may_hold_explicit_zeros(hecsd):
    padded = columns(shape=[3, 1], indptr=[0, 3], indices=[2, 1, 0], data=[0, 1, -1])
    assert hecsd.form(B1=padded).path() == hecsd.upload({"B1": [[-1], [1], [0]]})


def stating_size(archive, size):
    at = archive.rindex(b"PK\x01\x02") + 24
    return archive[:at] + struct.pack("<I", size) + archive[at + 4 :]


NPZ = written(sp.save_npz, sp.csc_matrix(np.array(B1, float)), compressed=False)
ONE_ARRAY = zipped({"a.npy": npy(B1)})


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (NPZ[:-30], "cut off"),
        (NPZ.replace(struct.pack("<2d", -1, 1), struct.pack("<2d", 1, -1), 1), "CRC"),
        (written(sp.save_npz, sp.bsr_matrix(B1)), "`bsr`"),
        (written(sp.save_npz, sp.csr_matrix(B1, dtype=complex)), "complex numbers"),
        (written(sp.save_npz, 2 * sp.csc_matrix(B1)), "multiplied in"),
        (columns(indices=[1, 2]), "counts from 1"),
        (columns(indices=[0, -1]), "indices[1] is -1"),
        (columns(indptr=[0, 1]), "indptr runs from 0 to 1"),
        (columns(indptr=[]), "indptr has 0 entries"),
        (columns(shape=[2, 2], indptr=[0, 9, 2]), "indptr[1] is 9"),
        (written(np.savez, B1=B1, B2=B2), "save_npz"),
        (zipped({"B1.csv": "1,2"}), "not a .npy"),
        (zipped({"a.npy": npy(B1)}, zipfile.ZIP_BZIP2), "zip method 12"),
        (zipped({f"{i}.npy": b"" for i in range(70)}), "more than 64 members"),
        (zipped({"[Content_Types].xml": "<Types/>"}), "Excel"),
        (stating_size(ONE_ARRAY, 2**31), "a size that it cannot hold"),
        (stating_size(ONE_ARRAY, 150), "damaged"),
        (npy([[np.nan], [1]]), "row 0, column 0 (counted from 0) is nan"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_archive_is_refused_by_name(hecsd, file, words):
    detail = hecsd.form(B1=file).refused()
    assert detail.startswith("B1: ")
    assert words in detail


def test_the_body_limit_counts_what_is_decompressed():
    zeros = npy(np.zeros(100_000))
    with Daemon("--max-body", "1M") as hecsd:
        assert "--max-body" in hecsd.form(
            B1=written(np.savez_compressed, np.zeros(200_000))
        ).refused(413)
        assert "together" in hecsd.form(w0=gzip.compress(zeros), w1=gzip.compress(zeros)).refused(
            413
        )
