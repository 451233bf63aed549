"""Every route through the Python package, against dense linear algebra."""

import gc
import io
import itertools
import tracemalloc
import weakref

import numpy as np
import pytest
import scipy.io
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import eigsh

import hecs
from support import complexes as cx
from support import dense


def vectors(K, *shape, k=1):
    return cx.random(1).normal(size=(*shape, K.sizes[k]))


def test_a_complex_comes_back_as_it_went_in(client, stored, K):
    assert stored.sizes == K.sizes
    assert stored.id in [each.id for each in client.complexes()]
    for k in (1, 2):
        assert_array_equal(client.get(stored.id).boundary(k).toarray(), K.B[k].toarray())
        assert_array_equal(stored.weights(k), K.w[k])
    B1 = K.B[1].toarray()
    assert stored.simplices() == list(zip(B1.argmin(axis=0), B1.argmax(axis=0), strict=True))


def test_every_kind_of_matrix_is_the_same_complex(client, K, tmp_path):
    B1, B2 = K.B[1], K.B[2]
    scipy.io.mmwrite(tmp_path / "B1.mtx", B1)
    ids = {
        client.upload(B1, B2).id,
        client.upload(B1.toarray(), B2.toarray().astype(np.int8).tolist()).id,
        client.upload(B1.tolil(), B2=B2.tocoo().astype(np.float32)).id,
        client.upload(tmp_path / "B1.mtx", B2t=B2.T).id,
        client.upload(B1t=B1.T, B2t=B2.T.todok()).id,
    }
    assert len(ids) == 1
    assert client.upload(B1).sizes == client.upload(tmp_path / "B1.mtx").sizes == [*K.sizes[:2], 0]


def test_simplices_from_lists_arrays_and_files(client, tmp_path):
    (tmp_path / "cells.txt").write_text("0 1 2\n1 2 3\n")
    (tmp_path / "w2.txt").write_text("2\n3\n")
    cells = [(0, 1, 2), (1, 2, 3)]
    for source in (
        cells,
        np.array(cells),
        map(set, cells),
        tmp_path / "cells.txt",
        b"0 1 2\n1 2 3",
    ):
        made = client.upload(source, w2=[2, 3])
        assert made.simplices(2) == cells
        assert made.weights(2).tolist() == [2, 3]
    assert client.upload(cells, w2=tmp_path / "w2.txt").weights(2).tolist() == [2, 3]
    assert client.upload(str(tmp_path / "cells.txt"), w2="count").weights(2).tolist() == [1, 1]
    edges = [("b", "a"), ("b", 7), (7, "a")]
    filled = client.upload(edges, fill="cliques", w1=[3, 2, 4], w2="min")
    assert filled.simplices() == edges
    assert filled.weights(2).tolist() == [2]


def test_names_replace_and_delete(client):
    client.upload([[0, 1]], id="named")
    assert client.upload([[0, 1, 2]], id="named").sizes == client.get("named").sizes == [3, 3, 1]
    client.get("named").delete()
    with pytest.raises(hecs.NotFound):
        client.get("named")
    for id in ("", "..", "a/b", "a?k=1", "a b"):
        with pytest.raises((hecs.InvalidInput, hecs.NotFound)):
            client.delete(id)


@pytest.mark.parametrize("k", [0, 1, 2])
def test_solve(stored, K, k):
    rhs = vectors(K, 3, k=k)
    solved = stored.solve(rhs, k=k, tol=1e-10)
    dense.check_solution(K.laplacian(k=k), rhs, solved.x, 1e-10)
    assert len(solved.all_stats) == 3
    assert solved.stats.residual == max(each.residual for each in solved.all_stats)


def test_x_is_laid_out_like_the_right_hand_side(stored, K):
    inverse, m = dense.pseudoinverse(K.laplacian()), K.sizes[1]
    rows = vectors(K, 4)
    for rhs in (rows[0], rows[:1], rows[::2], np.asfortranarray(rows), vectors(K, m)):
        assert_allclose(stored.solve(rhs).x, rhs @ inverse, atol=1e-5, strict=True)
    for rhs in (rows.T, rows.T.copy(), rows[:1].T):
        assert_allclose(stored.solve(rhs).x, inverse @ rhs, atol=1e-5, strict=True)
    square = vectors(K, m)
    assert_allclose(stored.solve(square, axis="columns").x, inverse @ square, atol=1e-5)
    assert_allclose(stored.solve(range(m)).x, inverse @ np.arange(m), atol=1e-3)


def test_options_history_and_a_first_guess(stored, K):
    rhs = vectors(K)
    options = {"operator": "up", "shift": 0.5, "method": "cg", "preconditioner": "jacobi"}
    first = stored.solve(rhs, history=True, **options)
    dense.check_solution(K.laplacian("up").toarray() + 0.5 * np.eye(len(rhs)), rhs, first.x)
    assert (first.stats.method, first.stats.preconditioner) == ("cg", "jacobi")
    assert len(first.stats.history) >= first.stats.iterations > 5
    assert sum(stage.iterations for stage in first.stats.stages) == first.stats.iterations
    assert stored.solve(rhs, first.x, **options).stats.iterations <= 1


def test_a_missed_tolerance_raises_with_the_best_x(stored, K):
    rhs = K.laplacian("up") @ vectors(K, 2).T
    options = {"operator": "up", "preconditioner": "none", "max_iterations": 3}
    with pytest.raises(hecs.NotConverged) as raised:
        stored.solve(rhs, **options)
    error = raised.value
    reached = np.linalg.norm(rhs - K.laplacian("up") @ error.x, axis=0) / np.linalg.norm(
        rhs, axis=0
    )
    assert (error.status, error.code) == (422, "not_converged")
    assert error.stats.residual == pytest.approx(reached.max(), rel=1e-4)
    assert not stored.solve(rhs, best_effort=True, **options).stats.converged


def test_a_stream_reads_only_a_batch_ahead_and_keeps_none(client):
    points, taken = client.upload(np.arange(20_000)[:, None]), itertools.count()
    buffer = np.empty(20_000)

    def endless():
        for index in taken:
            buffer[:] = 2 * index
            yield buffer

    tracemalloc.start()
    answers = points.solve_each(endless(), batch=4, k=0, shift=2)
    for index, solved in enumerate(itertools.islice(answers, 200)):
        assert_allclose(solved.x[::1000], index)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert next(taken) == 200
    assert peak < 40 * buffer.nbytes


def test_a_request_lets_go_of_its_array_without_the_garbage_collector(stored, K):
    rhs = vectors(K)
    alive = weakref.ref(rhs)
    gc.disable()
    try:
        stored.solve(rhs)
        del rhs
        assert alive() is None
    finally:
        gc.enable()


def test_a_stream_answers_all_before_a_bad_vector(stored, K):
    good = vectors(K)
    for bad in (good[1:], good * np.nan, ["text"]):
        answers = stored.solve_each([good, 2 * good, bad, good])
        assert_allclose(2 * next(answers).x, next(answers).x, atol=1e-5)
        with pytest.raises(hecs.InvalidInput):
            next(answers)


def test_the_pseudoinverse_works_inside_eigsh(stored, K):
    operator = stored.pseudoinverse(tol=1e-11)
    largest = eigsh(operator, k=3, v0=vectors(K), tol=1e-8, return_eigenvectors=False)
    assert_allclose(np.sort(1 / largest), dense.eigen(K.laplacian())[0][:3], rtol=1e-6)
    square = vectors(K, K.sizes[1])
    assert_allclose(operator @ square, dense.pseudoinverse(K.laplacian()) @ square, atol=1e-7)
    assert_allclose(operator.T @ square[0], operator @ square[0], atol=1e-7)


def test_decompose(stored, K):
    flows = vectors(K, 3)
    together = stored.decompose(flows.T, potentials=True, tol=1e-10)
    each = stored.decompose_each(flows, potentials=True, tol=1e-10)
    for index, (flow, alone) in enumerate(zip(flows, each, strict=True)):
        for name, expected in dense.decomposition(K, flow).items():
            assert_allclose(getattr(alone, name), expected, atol=1e-7)
            assert_allclose(getattr(together, name)[:, index], expected, atol=1e-7)
            if name in alone.shares:
                share = pytest.approx(expected @ expected / (flow @ flow))
                assert alone.shares[name] == share and together.shares[name][index] == share
    assert stored.decompose(flows[0]).potential is None
    assert stored.decompose(flows[:1]).shares["curl"].shape == (1,)


def test_topology_and_spectrum(client, stored, K):
    assert stored.betti() == dense.betti(K)
    basis = stored.harmonic()
    assert_allclose(basis @ basis.T, np.eye(stored.betti()[1]), atol=1e-8)
    assert_allclose(K.laplacian() @ basis.T, 0, atol=1e-6)
    assert client.upload([[0, 1, 2]]).harmonic().shape == (0, 3)
    values = dense.eigen(K.laplacian("up"))[0]
    found = stored.spectrum(2, operator="up", which="largest", vectors=True)
    assert_allclose(found.values, values[-2:], rtol=1e-7)
    assert_allclose(K.laplacian("up") @ found.vectors.T, found.vectors.T * found.values, atol=1e-5)
    assert stored.condition("none") == pytest.approx(values[-1] / values[0], rel=0.01)


def test_diffuse(stored, K):
    signals, times = vectors(K, 2), [0.1, 2]
    expected = np.array([signals @ scipy.linalg.expm(-t * K.laplacian().toarray()) for t in times])
    for signal, moments, wanted in (
        (signals, times, expected),
        (signals.T, times, expected.transpose(0, 2, 1)),
        (signals[0], times, expected[:, 0]),
        (signals[:1], times[:1], expected[:1, :1]),
        (signals, 2, expected[1]),
        (signals[0], 2, expected[1, 0]),
    ):
        assert_allclose(stored.diffuse(signal, moments), wanted, atol=1e-6, strict=True)


def test_factors_and_derived_complexes(stored, K):
    stored.prepare(operator="up", preconditioner="hecs")
    assert any(factor.k == 1 and factor.bytes > 0 for factor in stored.factors)
    heavy = stored.factor()
    assert sorted(heavy.cofaces) == list(range(K.sizes[2])) and heavy.core == 0
    assert np.abs(K.B[2][heavy.pivots, heavy.cofaces]).min() == 1
    assert_array_equal(stored.reweight(w2=2 * K.w[2]).weights(2), 2 * K.w[2])
    assert_array_equal(stored.reweight(w2="min").weights(2), K.w[1][K.faces()].min(axis=1))
    assert 0 < np.count_nonzero(stored.sparsify(10, seed=3).weights(2)) <= 10


def test_weights_may_be_named_by_a_string(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"w.txt": "2\n3\n4\n", "min": "9\n"}.items():
        (tmp_path / name).write_text(text)
    made = client.upload([[0, 1, 2]], w1="w.txt", w2="min")
    assert [*made.weights(1), *made.weights(2)] == [2, 3, 4, 2]
    assert_array_equal(made.reweight(w0="w.txt").weights(0), [2, 3, 4])


def test_an_empty_batch_has_an_empty_answer(stored, K):
    nothing = np.empty((0, K.sizes[1]))
    assert stored.solve(nothing).x.shape == stored.decompose(nothing).curl.shape == nothing.shape


def test_an_analysis_says_how_long_it_took(stored):
    assert stored.spectrum(1).stats.seconds > 0


def test_the_daemon_itself(client):
    assert client.ready() and client.jobs() == []
    assert client.status()["workers"] >= 1
    assert "hecsd_requests_total" in client.metrics()
    assert "/v1/complexes" in client.openapi()["paths"]


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda client, stored, K: stored.solve(np.ones(7)), "7"),
        (lambda client, stored, K: stored.solve(vectors(K) * 1j), "real numbers"),
        (lambda client, stored, K: stored.solve(np.ma.masked_less(vectors(K), 0)), "masked"),
        (lambda client, stored, K: stored.solve(vectors(K), tolerance=1e-3), "tol"),
        (lambda client, stored, K: client.upload(K.B[1].T, K.B[2].T), "transpose"),
        (lambda client, stored, K: client.upload(K.B[1], K.B[2].T), "transpose"),
        (lambda client, stored, K: client.upload(K.B[1] * 257), "257"),
        (lambda client, stored, K: client.upload(K.B[1].toarray()), "B1="),
        (lambda client, stored, K: client.upload(K.B[1], B1=K.B[1]), "twice"),
        (lambda client, stored, K: client.upload(K.B[1], W1=K.w[1]), "w1"),
        (lambda client, stored, K: client.upload([K.B[1], K.B[2]]), r"\*matrices"),
        (lambda client, stored, K: client.upload(io.BytesIO(b"1 2\n")), "open file"),
        (lambda client, stored, K: client.delete(stored), "not an id"),
        (lambda client, stored, K: client.upload(42), "cannot be uploaded"),
        (lambda client, stored, K: client.upload(), "needs a complex"),
    ],
)
def test_a_mistake_is_named(client, stored, K, mistake, advice):
    with pytest.raises(hecs.InvalidInput, match=advice):
        mistake(client, stored, K)


def test_one_array_of_a_decomposition(stored, K):
    flows = vectors(K, 2)
    whole = stored.decompose(flows, potentials=True)
    for name in ("curl", "potential"):
        for one, part in zip(
            [*stored.decompose_each(flows, potentials=True, output=name)],
            getattr(whole, name),
            strict=True,
        ):
            assert_allclose(getattr(one, name), part, atol=1e-6)
            assert one.gradient is None and sum(one.shares.values()) == pytest.approx(1)
