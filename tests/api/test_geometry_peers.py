"""The geometric weights against libigl's operators."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from support import complexes as cx
from support import geometry

pytestmark = pytest.mark.heavy


def operators(hecsd, points, simplices, rule):
    """The stiffness matrix, the mass, and the path."""
    body = {"simplices": simplices, "points": points, "weights": rule, "max_dim": 3}
    path = hecsd.upload(body)
    K = geometry.stored(hecsd, path)
    return (K.B[1] @ sp.diags(K.w[1]) @ K.B[1].T).toarray(), K.w[0], path


def test_dec_is_the_cotangent_operator_with_the_barycentric_mass(hecsd):
    import igl

    rng = cx.random(10)
    rows, columns = np.mgrid[:8, :8].reshape(2, -1)
    points = np.column_stack([columns - rows / 2, rows * 0.87, np.sin(rows / 3)])
    points += rng.uniform(-0.05, 0.05, points.shape)
    triangles = cx.grid_triangles(np.arange(64).reshape(8, 8))
    L, M = (
        -igl.cotmatrix(points, triangles),
        igl.massmatrix(points, triangles, igl.MASSMATRIX_TYPE_BARYCENTRIC),
    )
    stiffness, mass, path = operators(hecsd, points, triangles, "dec")
    assert stiffness == pytest.approx(L.toarray(), abs=1e-12) and mass == pytest.approx(
        M.diagonal()
    )

    rhs, inner = rng.normal(size=64), np.arange(64).reshape(8, 8)[1:-1, 1:-1].ravel()
    held = hecsd.call("POST", path + "/reweight", fixed="boundary").path()
    x = hecsd.call("POST", held + "/solve", rhs, k=0, scaling="cochain", tol=1e-12).ok()["x"]
    expected = np.zeros(64)
    expected[inner] = np.linalg.solve(L.toarray()[np.ix_(inner, inner)], (M @ rhs)[inner])
    assert x == pytest.approx(expected, abs=1e-9)


def test_the_mass_of_a_solid(hecsd):
    import igl

    points, tetrahedra = geometry.filled(40, 3, cx.random(11))
    M = igl.massmatrix(points, tetrahedra.astype(np.int64), igl.MASSMATRIX_TYPE_BARYCENTRIC)
    assert operators(hecsd, points, tetrahedra, "dec")[1] == pytest.approx(M.diagonal())


@pytest.mark.parametrize("n", [4, 6, 30, 300])
def test_delaunay_is_the_intrinsic_delaunay_operator(hecsd, n):
    import igl

    points, triangles = geometry.blob(n, cx.random(n))
    points = np.array(geometry.SPIKE["points"], float) if n == 4 else points * [1, 0.2, 2]
    triangles = triangles.astype(np.int64)
    L, lengths, flipped = igl.intrinsic_delaunay_cotmatrix(points, igl.bfs_orient(triangles)[0])
    M = igl.massmatrix_intrinsic(lengths, flipped, igl.MASSMATRIX_TYPE_BARYCENTRIC)
    stiffness, mass, path = operators(hecsd, points, triangles, "delaunay")
    # A weight near 0 is raised to a thousandth of its barycentric one.
    assert stiffness == pytest.approx(-L.toarray(), abs=2e-3) and mass == pytest.approx(
        M.diagonal()
    )
    values = hecsd.call("POST", path + "/spectrum", {"k": 0, "count": 3}).ok()["values"]
    expected = scipy.linalg.eigvalsh(-L.toarray(), M.toarray())[1:4]
    assert values == pytest.approx(expected, rel=1e-3)
