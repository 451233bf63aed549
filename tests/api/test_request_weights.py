"""Weights that hold for one request, and a name for what `reweight` stores."""

import numpy as np
import pytest
import scipy.sparse as sp

from support import complexes as cx
from support import dense
from support.daemon import NDJSON, Daemon, multipart, npy


def named(K):
    return {f"w{k}": weights for k, weights in enumerate(K.w)}


def kinds(hecsd, path):
    return sorted((each["kind"], each["k"]) for each in hecsd.call("GET", path).ok()["factors"])


@pytest.mark.parametrize("name", ["planar", "sparse", "torus"])
def test_each_route_uses_them_and_the_next_request_does_not(hecsd, name):
    rng = cx.random(1)
    K = cx.SMALL[name](rng).mild(rng)
    path, stored, rhs = hecsd.upload(K), K.laplacian(), rng.normal(size=K.sizes[1])
    listed = [each["id"] for each in hecsd.call("GET", "/v1/complexes").ok()["complexes"]]
    K.w[1], K.w[2] = rng.uniform(0.1, 3, K.sizes[1]), rng.integers(0, 3, K.sizes[2]) / 2
    given = {"w1": K.w[1], "w2": K.w[2]}

    def ask(route, **fields):
        return hecsd.call("POST", path + route, fields).ok()

    dense.check_solution(K.laplacian(), rhs, ask("/solve", rhs=rhs, **given)["x"])
    parts = ask("/decompose", flow=rhs, potentials=True, **given)
    for part, expected in dense.decomposition(K, rhs).items():
        np.testing.assert_allclose(parts[part], expected, atol=1e-5)
    values = ask("/spectrum", count=4, **given)["values"]
    np.testing.assert_allclose(values, dense.eigen(K.laplacian())[0][:4], rtol=1e-7)
    dense.check_solution(stored, rhs, ask("/solve", rhs=rhs)["x"])
    assert [each["id"] for each in hecsd.call("GET", "/v1/complexes").ok()["complexes"]] == listed


def test_a_number_a_rule_and_a_file(hecsd):
    rng = cx.random(2)
    K = cx.planar(30, 2, rng)
    path, rhs = hecsd.upload(K.json() | {"w2": "min"}), rng.normal(size=K.sizes[1])
    K.w[0], K.w[1] = np.full(K.sizes[0], 2.5), rng.uniform(0.5, 2, K.sizes[1])
    K.w[2] = K.w[1][K.faces()].min(axis=1)
    form = multipart({"rhs": npy(rhs), "w1": npy(K.w[1])})
    answer = hecsd.call("POST", path + "/solve", *form, w0=2.5).ok()
    dense.check_solution(K.laplacian(), rhs, answer["x"])


def test_bad_weights_are_refused_by_name(hecsd):
    path = hecsd.upload(cx.FILLED) + "/solve"
    for bad, word in ({"w1": [1, -1, 1]}, "w1[1]"), ({"w1": [2]}, "w1"), ({"w3": 1}, "w3"):
        assert word in hecsd.call("POST", path, {"rhs": cx.LOOP, **bad}).refused(422)
    assert "coface" in hecsd.call("POST", path, {"rhs": cx.LOOP, "w1": [0, 1, 1]}).refused(422)
    assert "w1" in hecsd.call("POST", path, b"[1,2,3]\n", NDJSON, w1=2).refused(400)


def test_a_read_only_key_may_send_them(tmp_path):
    (tmp_path / "keys").write_text(f"ada {'a' * 24}\nbob {'b' * 24} read-only\n")
    ada, bob = ({"Authorization": f"Bearer {letter * 24}"} for letter in "ab")
    with Daemon("--api-keys", tmp_path / "keys") as hecsd:
        path = hecsd.call("POST", "/v1/complexes", cx.FILLED, ada).path()
        ask = {"rhs": cx.LOOP, "w2": 2}
        assert hecsd.call("POST", path + "/solve", ask, bob).ok()["x"] == pytest.approx(cx.LOOP / 6)
        answer = hecsd.call("POST", path + "/vjp", ask | {"cotangent": cx.LOOP}, bob).ok()
        assert answer["d_w2"] == pytest.approx([-1 / 4])
        hecsd.call("PUT", "/v1/complexes/hers", cx.HOLLOW, ada).ok()
        hecsd.call("POST", path + "/reweight", {"w2": 2, "id": "hers"}, bob).refused(403)


@pytest.mark.parametrize("k, shift", [(0, 0), (1, 0.01), (1, 0)])
def test_the_groups_serve_other_weights_until_they_drift(hecsd, k, shift):
    rng = cx.random(3)
    K = cx.planar(1500, 0, rng)
    path = hecsd.call("PUT", f"/v1/complexes/groups-{k}-{shift}", K.json()).path()
    options = {"k": k, "shift": shift, "operator": "up", "preconditioner": "multilevel"}

    def solve(where, **weights):
        A = K.laplacian("up", k) + shift * sp.identity(K.sizes[k])
        rhs = A @ np.cos(np.arange(K.sizes[k]))
        answer = hecsd.call("POST", where + "/solve", {"rhs": rhs, **options, **weights}).ok()
        assert np.linalg.norm(A @ answer["x"] - rhs) <= 1.01e-8 * np.linalg.norm(rhs)
        return answer["stats"]["iterations"]

    def build_times():
        factors = hecsd.call("GET", path).ok()["factors"]
        return [each["seconds"] for each in factors if (each["kind"], each["k"]) == ("groups", k)]

    solve(path, **named(K.mild(rng)))
    first, cached = build_times(), kinds(hecsd, path)
    steps = solve(path, **named(K.mild(rng)))
    assert len(first) == 1 and build_times() == first and kinds(hecsd, path) == cached
    assert not {"hierarchy", "multilevel", "operator", "weights"} & {kind for kind, _ in cached}
    assert steps <= 1.5 * solve(hecsd.upload(K))
    K.w[k + 1] = np.exp(1.5 * rng.normal(size=K.sizes[k + 1]))
    solve(path, **named(K))
    assert len(build_times()) == 1 and build_times() != first


def test_the_renumbering_serves_any_zeros(hecsd):
    K = cx.planar(20, 0, cx.random(4))
    path = hecsd.upload(K)
    hecsd.call("POST", path + "/solve", {"rhs": np.ones(K.sizes[1]), "w2": 0}).ok()
    assert kinds(hecsd, path) == [("renumbering", k) for k in range(3)]


def test_reweight_takes_a_name(hecsd):
    path = hecsd.upload(cx.FILLED) + "/reweight"
    first = hecsd.call("POST", path, {"w2": 2, "id": "step"})
    second = hecsd.call("POST", path, {"w2": 3}, id="step")
    assert (first.status, second.status, second.ok()["id"]) == (201, 200, "step")
    assert first.headers["Location"] == "/v1/complexes/step"
    assert hecsd.call("GET", "/v1/complexes/step/simplices", k=2).ok()["weights"] == [3]
    for name in ("../up", "a\0b", "x" * 65, "c-" + "0" * 32):
        hecsd.call("POST", path, {"id": name}).refused(400)
    assert "twice" in hecsd.call("POST", path, {"id": "one"}, id="two").refused(400)
