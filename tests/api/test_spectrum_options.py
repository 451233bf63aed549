"""A spectrum with its kernel, and one that starts from given vectors."""

import numpy as np
import pytest

from support import complexes as cx
from support import dense
from support.daemon import multipart, npy


def spectrum(hecsd, path, **fields):
    return hecsd.call("POST", path + "/spectrum", fields).ok()


@pytest.mark.parametrize("k", range(3))
@pytest.mark.parametrize("operator", ["hodge", "up", "down"])
def test_the_zeros_count_among_the_smallest(hecsd, k, operator):
    rng = cx.random(1)
    K = cx.planar(14, 2, rng).mild(rng)
    K.w[2][0] = 0
    path, present = hecsd.upload(K), K.w[k] > 0
    L = K.laplacian(operator, k).toarray()
    every = np.linalg.eigvalsh(L[present][:, present])
    nullity = len(every) - len(dense.eigen(L)[0])
    for which, count in (
        ("smallest", 1),
        ("smallest", nullity + 2),
        ("smallest", 999),
        ("largest", 2),
        ("largest", len(every) - 1),
    ):
        options = {"k": k, "operator": operator, "which": which, "count": count, "kernel": True}
        expected = every[:count] if which == "smallest" else every[-count:]
        values = spectrum(hecsd, path, **options)["values"]
        np.testing.assert_allclose(values, expected, rtol=1e-7, atol=1e-12)
        assert values.count(0) == np.count_nonzero(expected < 1e-12)
        found = spectrum(hecsd, path, output="vectors", scaling="cochain", **options)["vectors"]
        V = np.array(found) * np.sqrt(K.w[k])
        np.testing.assert_allclose(V @ V.T, np.eye(len(V)), atol=1e-6)
        np.testing.assert_allclose(V @ L, expected[:, None] * V, atol=1e-6)


@pytest.mark.parametrize("which", ["smallest", "largest"])
@pytest.mark.parametrize("name, operator", [("planar", "hodge"), ("rips", "up"), ("torus", "down")])
def test_no_start_changes_the_answer(hecsd, name, operator, which):
    rng = cx.random(2)
    K = cx.SMALL[name](rng)
    path, L = hecsd.upload(K), K.laplacian(operator)
    values, vectors = dense.eigen(L)
    ends = slice(5) if which == "smallest" else slice(-5, None)
    inwards = vectors.T if which == "smallest" else vectors.T[::-1]
    null = np.linalg.eigh(L.toarray())[1].T[:2]
    starts = {
        "exact": vectors.T[ends],
        "skipping the first": inwards[1:6],
        "skipping one": inwards[[0, 1, 3, 4, 5]],
        "the other end": inwards[-5:],
        "too few": inwards[:2],
        "too many": inwards[:20],
        "repeated": inwards[[0] * 5],
        "the null space": np.vstack([null, null, null]),
        "zeros": np.zeros((5, K.sizes[1])),
        "noise": 1e200 * rng.normal(size=(5, K.sizes[1])),
    }
    for start, x0 in starts.items():
        found = spectrum(hecsd, path, operator=operator, which=which, count=5, x0=x0)["values"]
        np.testing.assert_allclose(found, values[ends], rtol=1e-7, err_msg=start)


@pytest.mark.parametrize("count, scaling", [(5, "symmetric"), (12, "cochain")])
def test_the_last_vectors_save_work(hecsd, count, scaling):
    rng = cx.random(3)
    K = cx.planar(200, 2, rng).mild(rng)
    path, options = hecsd.upload(K), {"count": count, "scaling": scaling, "kernel": True}
    x0 = spectrum(hecsd, path, vectors=True, **options)["vectors"]
    K.w[2] *= 1 + 0.001 * rng.uniform(-1, 1, K.sizes[2])
    cold, warm = (
        spectrum(hecsd, path, w2=K.w[2], **options, **start) for start in ({}, {"x0": x0})
    )
    expected = np.linalg.eigvalsh(K.laplacian().toarray())[:count]
    np.testing.assert_allclose(warm["values"], expected, rtol=1e-7, atol=1e-12)
    assert warm["stats"]["iterations"] < cold["stats"]["iterations"]


def test_a_bad_start_is_refused(hecsd):
    path = hecsd.upload(cx.FILLED) + "/spectrum"
    assert "x0" in hecsd.call("POST", path, {"x0": [1, 2]}).refused(422)
    assert "NaN" in hecsd.call("POST", path, *multipart({"x0": npy([1, np.nan, 0])})).refused(422)
