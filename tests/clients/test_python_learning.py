"""Weights for one call, gradients, walks, and a complex that is pickled or is a `with` block."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import hecs
from support import complexes as cx
from support import dense, pages
from support.daemon import Daemon

EDGES = [("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")]


def test_weights_in_every_form(client, tmp_path):
    graph, rhs = client.upload(edges=EDGES), [1, 2, 3, 4]
    (tmp_path / "w.csv").write_text("source,target,weight\nb,a,2\nb,c,3\nc,a,4\n")
    expected = graph.reweight(w0=2, w1=[2, 3, 4, 0]).solve(rhs).x
    for w0, w1 in (
        (2, np.array([2, 3, 4, 0])),
        (np.array(2.0), {("b", "a"): 2, ("b", "c"): 3, ("c", "a"): 4}),
        (np.float32(2), tmp_path / "w.csv"),
    ):
        for given in rhs, dict(zip(EDGES, rhs, strict=True)):
            found = graph.solve(given, w0=w0, w1=w1, w2=None, missing="zero")
            assert found.x == pytest.approx(expected)


def test_gradients_are_shaped_like_their_inputs(stored, K):
    rhs, cotangent = cx.random(1).normal(size=(2, K.sizes[1], 3))
    found = stored.vjp(rhs, cotangent, stored.solve(rhs).x)
    assert {name: array.shape for name, array in found.items()} == {
        "rhs": rhs.shape,
        **{f"w{k}": (size,) for k, size in enumerate(K.sizes)},
    }
    np.testing.assert_allclose(
        found["rhs"], dense.pseudoinverse(K.laplacian()) @ cotangent, atol=1e-5
    )
    # Scaling w2 scales the up-Laplacian's eigenvalues alike.
    up = stored.spectrum(3, operator="up", gradients=True)
    assert up.gradients["w2"] @ K.w[2] == pytest.approx(up.values) and up.vectors is None
    assert stored.spectrum(3).gradients is None


def test_walks_are_counted_with_their_signs(client):
    graph = client.upload(edges=EDGES)
    walks = [list("abcab"), iter("ddc"), [], ["a"], np.array(list("aba"))]
    counts = graph.paths(walks)
    assert counts.toarray().tolist() == [[2, 1, -1, 0], [0, 0, 0, -1], *[[0] * 4] * 3]
    assert counts.nnz == 4 and graph.paths([]).shape == (0, 4)
    assert graph.decompose(counts).harmonic[0] == pytest.approx(np.array([4, 4, -4, 0]) / 3)
    with pytest.raises(hecs.InvalidInput, match=r"walk 1: \('a', 'd'\) names no simplex"):
        graph.paths([list("ab"), list("bad")])
    with pytest.raises(hecs.InvalidInput, match="list of walks"):
        graph.paths(["a", "b"])


def test_a_walk_takes_the_row_of_its_own_direction(client):
    two_way = client.upload(
        np.array([[-1, 1, 0, 0], [1, -1, -1, -1], [0, 0, 1, 1]]), np.zeros((4, 0))
    )
    assert two_way.paths([[0, 1, 0]]).toarray().tolist() == [[1, 1, 0, 0]]
    with pytest.raises(hecs.InvalidInput, match="several rows"):
        two_way.paths([[1, 2]])


def test_a_block_deletes_only_what_its_call_created(client):
    def stored():
        return {each.id for each in client.complexes()}

    before = stored()
    with client.upload([["with", "a", "block"]]) as base:
        with base.reweight(w2=1) as same, client.get(base.id), copy.copy(base):
            assert same.id == base.id
        with pytest.raises(ZeroDivisionError), base.reweight(w2=2, id="step") as step:
            with base.reweight(w2=3, id="step"):
                pass
            assert step.weights(2) == [3]
            raise ZeroDivisionError
        with base.reweight(w2=4) as gone:
            client.delete(gone.id)
        assert stored() == before | {base.id}
    assert stored() == before


def test_a_pickle_holds_no_key(tmp_path, monkeypatch):
    key = "the-key-that-stays-at-home"
    (tmp_path / "keys").write_text(f"ada {key}\n")
    with Daemon("--api-keys", tmp_path / "keys") as hecsd, hecs.Client(hecsd.url, key) as client:
        graph = client.upload(edges=EDGES)
        pickled = pickle.dumps(graph)
        assert key.encode() not in pickled and copy.deepcopy(graph).betti() == [1, 1, 0]
        with pytest.raises(hecs.Unauthorized, match="HECS_API_KEY"):
            pickle.loads(pickled).betti()
        monkeypatch.setenv("HECS_API_KEY", client.api_key)
        with pickle.loads(pickled) as loaded:
            assert loaded.simplices() == EDGES
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            assert pool.submit(graph.solve, [1, 2, 3, 4]).result().x == pytest.approx(
                graph.solve([1, 2, 3, 4]).x
            )


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_forked_workers_do_not_share_a_connection(client):
    triangle = client.upload(**cx.FILLED)

    def work(factor):
        for _ in range(30):
            assert triangle.solve(3 * factor * cx.LOOP, timeout=5).x == pytest.approx(
                factor * cx.LOOP
            )

    fork = multiprocessing.get_context("fork")
    workers = [fork.Process(target=work, args=[factor], daemon=True) for factor in (1, 2, 3)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join(30)
    assert [worker.exitcode for worker in workers] == [0, 0, 0]


@pytest.fixture(scope="module")
def page(hecsd):
    """The variables of docs/learning.md, but for its last example, which needs PyTorch."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HECS_URL", hecsd.url)
        names = pages.run_examples(pages.examples("learning.md")[:-1])
    with names["client"]:
        yield names


def test_the_closed_roads_are_as_if_they_had_never_been(page):
    sheet, is_open = cx.closure(page["faces"]), np.array(page["is_open"])
    left = cx.Complex.of(
        sheet.B[1][:, is_open], sheet.B[2][is_open][:, is_open[sheet.faces()].all(axis=1)]
    )
    expected = dense.decomposition(left, page["traffic"][is_open])["harmonic"]
    np.testing.assert_allclose(page["parts"].harmonic[is_open], expected, atol=1e-6)


def test_the_descent_opens_a_hole_and_the_ascent_closes_it(page):
    sheet = cx.closure(page["faces"])
    for name, low, high in ("opened", 0, 1e-4), ("mended", 0.1, 1):
        sheet.w[2] = page[name]
        assert low < dense.eigen(sheet.laplacian("up"))[0][0] <= high
