"""backend=petsc on real ranks: its answers against dense algebra, and the choice of `auto`."""

import json
from contextlib import closing

import numpy as np
import pytest
import scipy.sparse as sp

import hecs
from support import complexes as cx
from support import dense, geometry
from support.daemon import NDJSON, NPY, Daemon, multipart, npy, to_json
from support.ranks import Cluster
from support.service import path_graph, websocket
from truth.ranks import RanksTrial
from truth.trial import NEEDLESS, RIGHT

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("data"), 3) as daemon:
        yield daemon


def ask(daemon, path, route="solve", **body):
    return daemon.call("POST", f"{path}/{route}", body, backend="petsc")


def shifted(L, shift):
    return L + shift * sp.identity(L.shape[0])


@pytest.fixture(scope="module")
def solid(cluster):
    """Large enough to be partitioned, with its rows in no order."""
    rng = cx.random(1)
    K = cx.tetrahedral(50, rng, solid=True).mild(rng).scrambled(rng)
    return K, cluster.upload(K)


@pytest.mark.parametrize("shift", [0, 0.3])
@pytest.mark.parametrize("operator", ["hodge", "up", "down"])
@pytest.mark.parametrize("k", [0, 1, 2, 3])
def test_every_level_operator_and_shift(cluster, solid, k, operator, shift):
    K, path = solid
    rhs = cx.random(2).normal(size=K.sizes[k])
    answer = ask(cluster, path, rhs=rhs, k=k, operator=operator, shift=shift).ok()
    A = shifted(K.laplacian(operator, k), shift)
    dense.check_solution(A, rhs, answer["x"])
    stats = answer["stats"]
    assert (stats["backend"], stats["ranks"], stats["converged"]) == ("petsc", 3, True)
    unsolvable = np.linalg.norm(rhs - A @ answer["x"]) / np.linalg.norm(rhs)
    assert stats["unsolvable"] == pytest.approx(unsolvable, abs=2e-8)


@pytest.mark.parametrize("k", [0, 1, 2])
def test_a_decomposition_and_its_potentials(cluster, k):
    rng = cx.random(3)
    K = cx.planar(60, 4, rng).mild(rng).scrambled(rng)
    flows = rng.normal(size=(2, K.sizes[k]))
    answer = ask(cluster, cluster.upload(K), "decompose", flow=flows, k=k, potentials=True).ok()
    for index, flow in enumerate(flows):
        for name, expected in dense.decomposition(K, flow, k).items():
            assert np.allclose(answer[name][index], expected, atol=1e-7), name
        share = np.sum(np.square(answer["curl"][index])) / (flow @ flow)
        assert answer["shares"][index]["curl"] == pytest.approx(share)


def test_multigrid_is_built_once_where_jacobi_is_slow(cluster):
    """On two chains and a lone vertex, whose components lie on several ranks."""
    chains = sp.block_diag([path_graph(500).B[1], path_graph(300).B[1], sp.csc_matrix((1, 0))])
    rng = cx.random(4)
    K = cx.Complex.of(chains).mild(rng).scrambled(rng)
    path, rhs = cluster.upload(K), rng.normal(size=K.sizes[0])
    assert ask(cluster, path, "prepare", k=0).ok()["sizes"] == K.sizes
    answer = ask(cluster, path, rhs=rhs, k=0).ok()
    dense.check_solution(K.laplacian(k=0), rhs, answer["x"])
    stats = answer["stats"]
    assert (stats["preconditioner"], stats["setup_seconds"]) == ("multilevel", 0)
    assert stats["iterations"] < 150
    flow = rng.normal(size=K.sizes[1])
    assert np.allclose(ask(cluster, path, "decompose", flow=flow).ok()["gradient"], flow, atol=1e-7)


UPLOADS = {
    "removed rows and a rule": {"w1": [0, 2, 1, 3, 1, 0.5, 2, 1], "w2": "min"},
    "the other rule": {"w0": [1, 2, 3, 4, 5, 6], "w1": "product", "w2": "product"},
    "fixed rows": {"fixed": [[0, 1], [5]], "w1": [1, 2, 1, 3, 1, 0.5, 2, 1], "w2": "min"},
    "points": {"points": np.arange(18.0).reshape(6, 3) ** 2},
}


@pytest.mark.parametrize("name", UPLOADS)
def test_what_is_stored_has_the_native_meaning(cluster, name):
    path = cluster.upload(
        {"simplices": [[0, 1, 2], [1, 2, 3], [3, 4], [2, 4], [4, 5]]} | UPLOADS[name]
    )
    requests = [
        ("solve", "rhs", {"k": 0}),
        ("solve", "rhs", {"shift": 0.5}),
        ("solve", "rhs", {"shift": 0.5, "scaling": "cochain"}),
        ("solve", "rhs", {"scaling": "cochain"}),
        ("decompose", "flow", {"potentials": True}),
    ]
    for route, field, options in requests:
        body = {field: cx.random(5).normal(size=[6, 8][options.get("k", 1)])} | options
        native = cluster.call("POST", f"{path}/{route}", body).ok()
        ranks = ask(cluster, path, route, **body).ok()
        here, there = native.pop("stats"), ranks.pop("stats")
        assert (here["backend"], here["ranks"]) == ("native", 0)
        assert there["unsolvable"] == pytest.approx(here["unsolvable"], abs=1e-7)
        for key, expected in native.items():
            assert ranks[key] == pytest.approx(expected, abs=1e-6), (key, options)


SQUARES = [[v, v + 1, v + 11, v + 10] for v in range(80) if v % 10 < 9 and v != 44]
RELATIVE = {
    "polygons": {"cells": SQUARES, "fixed": "boundary"},
    "one part is tied": {"simplices": [[0, 1, 2, 3], [4, 5, 6], [7, 8], [9]], "fixed": [[4, 5]]},
    "all is fixed": {"simplices": [[0, 1, 2]], "fixed": [[0, 1, 2]]},
    "loops": geometry.SPIKE | {"weights": "delaunay"},
}


@pytest.mark.parametrize("name", RELATIVE)
def test_fixed_rows_polygons_and_loops(cluster, name):
    path = cluster.upload(RELATIVE[name])
    K = geometry.stored(cluster, path)
    for k in (0, 1):
        rhs = cx.random(9).normal(size=K.sizes[k])
        dense.check_solution(K.laplacian(k=k), rhs, ask(cluster, path, rhs=rhs, k=k).ok()["x"])


def test_random_requests_get_no_wrong_200(tmp_path):
    with Cluster(tmp_path, 1) as daemon, closing(RanksTrial(daemon)) as trial:
        failures = [failure for failure in trial.run_cases(400) if failure.verdict != NEEDLESS]
    assert list(map(str, failures)) == []
    assert trial.counts["solve", RIGHT] + trial.counts["decompose", RIGHT] > 300


def test_a_first_guess_and_extreme_units(cluster, solid):
    K, path = solid
    rng, L = cx.random(6), K.laplacian("up")
    rhs = rng.normal(size=K.sizes[1])
    x = np.array(ask(cluster, path, rhs=rhs, operator="up", tol=1e-11).ok()["x"])
    guess = x + K.weighted(1).T @ rng.normal(size=K.sizes[0])  # as good, but longer
    loose = ask(cluster, path, rhs=rhs, x0=guess, operator="up", min_norm=False).ok()
    assert loose["stats"]["iterations"] == 0 and np.allclose(loose["x"], guess)
    units = np.array([[1e-250], [1e250], [0]])
    answer = ask(cluster, path, rhs=rhs * units, x0=guess * units, operator="up").ok()
    dense.check_solution(L, [rhs, rhs], answer["x"][:2] / units[:2])
    assert not np.any(answer["x"][2])
    assert "too large" in ask(cluster, path, rhs=rhs * 1e305, operator="up", shift=1e-6).refused()


def test_a_miss_is_a_422_with_the_best_answer(cluster, solid):
    K, path = solid
    rhs = cx.random(7).normal(size=K.sizes[1])
    reply = ask(cluster, path, rhs=rhs, shift=1, max_iterations=4)
    assert "max_iterations ran out" in reply.refused(422, code="not_converged")
    x, stats = reply.json()["x"], reply.json()["stats"]
    residual = np.linalg.norm(rhs - shifted(K.laplacian(), 1) @ x) / np.linalg.norm(rhs)
    assert (
        stats["iterations"] == 4 and stats["residual"] == pytest.approx(residual) and residual < 1
    )
    ask(cluster, path, rhs=rhs, tol=1e-17).refused(422, code="not_converged")


def test_refusals_name_their_cause(cluster):
    path = cluster.upload({"simplices": [[0, 1, 2]]})
    for option in ({"method": "direct"}, {"preconditioner": "hecs"}, {"history": True}, {"w1": 2}):
        detail = ask(cluster, path, rhs=[1, 2, 3], **option).refused(400, code="invalid_option")
        assert detail.startswith(*option) and "backend=native" in detail
    assert "levels 0 to 2" in ask(cluster, path, rhs=[1], k=3).refused(400)
    assert "shift is" in ask(cluster, path, rhs=[1, 2, 3], shift=1e300).refused(400)
    assert "expected 3" in ask(cluster, path, rhs=[1, 2]).refused(422)
    not_finite = cluster.call("POST", path + "/solve", npy([1, np.nan, 3]), backend="petsc")
    assert "entry 1 is NaN" in not_finite.refused(422)
    ask(cluster, "/v1/complexes/none", rhs=[1]).refused(404)


def test_a_damaged_file_gives_no_answer(cluster):
    path = cluster.upload({"simplices": [[0, 1, 2]], "w1": [1, 2, 4]})
    file = cluster.folder / "complexes" / (path.rpartition("/")[2] + ".hecs")
    file.write_bytes(file.read_bytes().replace(np.float64(4).tobytes(), np.float64(5).tobytes()))
    ask(cluster, path, rhs=[1, 2, 3]).refused(500, code="damaged_file")


def test_tables_streams_and_python(cluster):
    """The filled triangle's Hodge Laplacian is 3 I."""
    path = cluster.upload({"simplices": [["a", "b", "c"]]})
    target = path + "/solve?backend=petsc"
    table = cluster.call("POST", target, b"source,target,flow\nc,b,9\na,b,3\na,c,6\n").ok()
    assert table["x"] == pytest.approx([1, 2, -3]) and table["stats"]["ranks"] == 3
    good, bad = cluster.call("POST", target, b"[3, 6, 9]\n[1]\n", NDJSON).lines()
    assert good["x"] == pytest.approx([1, 2, 3]) and bad["error"]["code"] == "invalid_vector"
    with websocket(cluster, path + "/solve", backend="petsc") as socket:
        socket.send(to_json([3, 3, 3]).decode())
        assert json.loads(socket.recv())["stats"]["backend"] == "petsc"
    with hecs.Client(cluster.url) as client:
        K = client.upload(simplices=[[0, 1, 2]])
        solution = K.solve([3, 6, 9], backend="petsc")
        assert (solution.stats.backend, solution.stats.ranks) == ("petsc", 3)
        assert K.decompose([1, -1, 1], backend="petsc").shares["curl"] == pytest.approx(1)


@pytest.mark.parametrize("budget", [1.5, 2.4], ids=["cannot be loaded", "cannot be solved"])
def test_auto_takes_the_ranks_for_what_does_not_fit(tmp_path, budget):
    """The budget is a multiple of the complex's bytes."""
    rng = cx.random(8)
    K = cx.tetrahedral(1500, rng, solid=True).mild(rng)
    with Daemon("--data-dir", tmp_path) as roomy:
        summary = roomy.call("POST", "/v1/complexes", *multipart(K.parts())).ok()
    path, rhs = "/v1/complexes/" + summary["id"], rng.normal(size=K.sizes[1])
    with Cluster(tmp_path, 1, "--max-memory", int(budget * summary["bytes"])) as daemon:
        assert daemon.call("GET", path).ok()["sizes"] == K.sizes
        solve = ("POST", path + "/solve", npy(rhs), NPY)
        daemon.call(*solve, shift=1, backend="native").refused(507)
        daemon.call(*solve, shift=1, method="direct").refused(507)
        reply = daemon.call(*solve, shift=1)
        assert reply.stats()["backend"] == "petsc"
        misfit = rhs - shifted(K.laplacian(), 1) @ reply.array()
        assert np.linalg.norm(misfit) <= 1e-8 * np.linalg.norm(rhs)
        small = daemon.upload({"simplices": [[0, 1, 2]]})
        assert daemon.call("POST", small + "/solve", [1, 2, 3]).ok()["stats"]["backend"] == "native"
