"""The analyses against TopoNetX's operators and GUDHI's homology."""

import numpy as np
import pytest
import scipy.linalg

from support import complexes as cx

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="module")
def records():
    rng = cx.random(70)
    return [rng.choice(30, size, replace=False).tolist() for size in rng.integers(2, 6, 60)]


@pytest.mark.parametrize("k", [0, 1, 2])
def test_spectrum_and_diffusion_agree_with_toponetx(hecsd, records, k):
    import toponetx

    path = hecsd.upload({"simplices": records, "max_dim": 4})
    rows, L = toponetx.SimplicialComplex(records).hodge_laplacian_matrix(k, index=True)
    simplices = hecsd.call("GET", path + "/simplices", k=k).ok()["simplices"]
    order = [rows[tuple(simplex)] for simplex in simplices]
    L = L.toarray().astype(float)[np.ix_(order, order)]

    values = np.linalg.eigvalsh(L)
    values = values[values > 1e-9]
    for which, expected in (("smallest", values[:8]), ("largest", values[-8:])):
        answer = hecsd.call("POST", path + "/spectrum", {"k": k, "which": which, "count": 8}).ok()
        np.testing.assert_allclose(answer["values"], expected, rtol=1e-7)

    signal = cx.random(71).normal(size=len(L))
    answer = hecsd.call("POST", path + "/diffuse", {"k": k, "signal": signal, "times": [0.3]}).ok()
    np.testing.assert_allclose(answer["x"][0], scipy.linalg.expm(-0.3 * L) @ signal, atol=1e-6)

    harmonic = np.reshape(hecsd.call("GET", path + "/harmonic", k=k).ok()["vectors"], (-1, len(L)))
    kernel = scipy.linalg.null_space(L, 1e-9)
    np.testing.assert_allclose(harmonic.T @ harmonic, kernel @ kernel.T, atol=1e-7)


def test_the_harmonic_bases_have_gudhis_dimensions(hecsd, records):
    import gudhi

    tree = gudhi.SimplexTree()
    for record in records:
        tree.insert(record)
    tree.compute_persistence(homology_coeff_field=1009, persistence_dim_max=True)
    path = hecsd.upload({"simplices": records, "max_dim": 4})
    betti = tree.betti_numbers()
    assert sum(betti[1:]) > 0
    for k, holes in enumerate(betti):
        assert len(hecsd.call("GET", path + "/harmonic", k=k).ok()["vectors"]) == holes
