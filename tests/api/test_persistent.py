"""Filtrations, and persistent Betti numbers and Laplacians against dense algebra and GUDHI."""

import numpy as np
import pytest
import scipy.linalg

from support import complexes as cx
from support.daemon import Daemon, npy

PAIRS = [[-1, 0.1], [0.2, 0.5], [0.5, 0.5], [0.5, 0.8], [0.7, 0.75], [0.6, 9], [9, 9]]
TRIANGLE = {"simplices": [["a", "b", "c"]]}


def ask(hecsd, path, **fields):
    return hecsd.call("POST", path + "/persistent", fields)


def filtration_of(hecsd, path):
    levels = range(len(hecsd.call("GET", path).ok()["sizes"]))
    answers = [hecsd.call("GET", path + "/simplices", k=k).ok() for k in levels]
    return [np.array(answer["filtration"]) for answer in answers]


def random_filtration(K, rng, step=0):
    """With a `step`, many simplices enter together."""
    f = [0.3 * rng.random(K.sizes[0]) - 0.1]
    for k in range(1, len(K.sizes)):
        f.append(f[-1][K.faces(k)].max(axis=1) + 0.4 * rng.random(K.sizes[k]))
    return [np.ceil(level / step) * step for level in f] if step else f


def upload(hecsd, K, f, **fields):
    return hecsd.upload(K.json() | {f"f{k}": level for k, level in enumerate(f)} | fields)


def reference(K, f, k, a, b):
    """The Betti number and the non-zero eigenvalues, from the definition: the up part acts on the
    chains of K_b whose boundary lies in K_a. The ranks are those of the unweighted matrices."""
    present = K.w[k] > 0
    inside, later = present & (f[k] <= a), present & (f[k] > a) & (f[k] <= b)
    above = (f[k + 1] <= b) & (K.w[k + 1] > 0) if k + 1 < len(f) else np.zeros(0, bool)
    faces = K.B[k].toarray()[K.w[k - 1] > 0 if k else []][:, inside]
    cofaces = K.B[k + 1].toarray()[:, above]
    chains = scipy.linalg.null_space(cofaces[later], 1e-9) if above.any() else np.zeros((0, 0))
    roots = np.sqrt(K.w[k + 1][above]) if above.any() else np.zeros(0)
    allowed = np.linalg.qr(chains / roots[:, None])[0]
    values = []
    for plain, weighted in [
        (faces, K.weighted(k).toarray()[:, inside]),
        (cofaces[inside] @ chains, K.weighted(k + 1).toarray()[inside][:, above] @ allowed),
    ]:
        rank = np.linalg.matrix_rank(plain, 1e-9) if plain.size else 0
        values += list(scipy.linalg.svdvals(weighted)[:rank] ** 2) if rank else []
    return inside.sum() - len(values), np.sort(values)


def check(hecsd, path, K, f, k, pairs=PAIRS, count=5, rtol=1e-8, **options):
    answer = ask(hecsd, path, k=k, pairs=pairs, count=count, **options).ok()
    for pair, betti, values in zip(pairs, answer["betti"], answer["values"], strict=True):
        expected = reference(K, f, k, *pair)
        assert betti == expected[0], pair
        np.testing.assert_allclose(values, expected[1][:count], rtol=rtol, err_msg=str(pair))


SHAPES = cx.SMALL | {"solid": lambda rng: cx.tetrahedral(25, rng, solid=True)}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("weighted", [False, True], ids=["ties", "weights"])
def test_every_level_agrees_with_the_definition(hecsd, name, weighted):
    rng = cx.random(190)
    K = SHAPES[name](rng).scrambled(rng)
    K, f = (
        (K.mild(rng), random_filtration(K, rng))
        if weighted
        else (K, random_filtration(K, rng, 0.25))
    )
    path = upload(hecsd, K, f)
    for k in range(len(K.sizes)):
        check(hecsd, path, K, f, k)


@pytest.mark.parametrize("k", [0, 1])
def test_weights_over_six_orders_and_removed_simplices(hecsd, k):
    rng = cx.random(191)
    K = cx.enriched(40, 80, rng)
    K.w = [10 ** rng.uniform(-3, 3, size) for size in K.sizes]
    K.w[1][rng.choice(K.sizes[1], 10)] = 0
    K.w[2] *= (K.w[1] > 0)[K.faces()].all(axis=1)
    f = random_filtration(K, rng)
    check(hecsd, upload(hecsd, K, f), K, f, k, rtol=1e-6, tol=1e-6)


def test_the_weights_of_later_rows_do_not_matter(hecsd):
    rng = cx.random(192)
    K = cx.enriched(40, 80, rng)
    f = random_filtration(K, rng)
    K.w[1] = np.where(f[1] > 0.45, 10 ** rng.uniform(-30, 30, K.sizes[1]), 1)
    check(hecsd, upload(hecsd, K, f), K, f, 1, [[0.45, 0.7], [0.45, 9]])


def test_fixed_rows_give_the_relative_complex(hecsd):
    rng = cx.random(193)
    K = cx.planar(60, 3, rng).mild(rng)
    f = random_filtration(K, rng)
    path = upload(hecsd, K, f, fixed="boundary")
    rim = abs(K.B[2]) @ np.ones(K.sizes[2]) == 1
    K.w[1][rim] = K.w[0][K.faces(1)[rim]] = 0
    for k in range(3):
        check(hecsd, path, K, f, k)


@pytest.mark.parametrize("count", [3, 40, 10**6])
def test_no_copy_of_a_multiple_eigenvalue_is_skipped(hecsd, count):
    """Equal squares, each filled by way of a diagonal that enters later."""
    squares = np.arange(25)[:, None, None] * 4 + [[0, 1, 2], [0, 2, 3]]
    K = cx.closure(squares.reshape(-1, 3).tolist())
    K.w[2][:] = 0.25
    f = [np.zeros(100), (np.diff(K.faces(1))[:, 0] == 2) * 1.0, np.ones(50)]
    check(hecsd, upload(hecsd, K, f), K, f, 1, [[0, 1]], count)


def test_a_long_ring_reduces_to_a_shorter_one(hecsd):
    """Kron reduction: ten edges in series conduct a tenth."""
    n = 3000
    edges = np.column_stack([np.arange(n), np.arange(1, n + 1) % n])
    path = hecsd.upload({"edges": edges, "f0": (np.arange(n) % 10 > 0) * 1})
    answer = ask(hecsd, path, k=0, pairs=[[0, 1], [0, 0]], count=4).ok()
    assert answer["betti"] == [1, 300] and answer["values"][1] == []
    expected = 0.4 * np.sin(np.pi * np.array([1, 1, 2, 2]) / 300) ** 2
    np.testing.assert_allclose(answer["values"][0], expected, rtol=1e-8)


def test_the_intervals_count_the_betti_numbers(hecsd):
    rng = cx.random(194)
    K = cx.enriched(40, 60, rng)
    f = random_filtration(K, rng, 0.05)
    path = upload(hecsd, K, f)
    for k in range(3):
        answer = ask(hecsd, path, k=k, pairs=PAIRS, count=0, intervals=True).ok()
        assert answer["values"] == [[]] * len(PAIRS)
        assert answer["intervals"] == ask(hecsd, path, k=k, intervals=True).ok()["intervals"]
        born, ended = np.nan_to_num(np.array(answer["intervals"], float), nan=np.inf).T
        lengths = (ended - born).tolist()
        assert min(lengths) > 0 and lengths == sorted(lengths, reverse=True)
        for a, b in PAIRS:
            assert ((born <= a) & (ended > b)).sum() == reference(K, f, k, a, b)[0]


def test_a_level_that_is_left_out_enters_with_its_last_face(hecsd):
    def filtration(**fields):
        return [level.tolist() for level in filtration_of(hecsd, hecsd.upload(TRIANGLE | fields))]

    assert filtration(f0=[-3, -1, -2]) == [[-3, -1, -2], [-1, -2, -1], [-1]]
    assert filtration(f1=[1, 3, 2]) == [[0, 0, 0], [1, 3, 2], [3]]
    assert filtration(f2=7) == [[0, 0, 0], [0, 0, 0], [7]]
    assert "filtration" not in hecsd.call("GET", hecsd.upload(TRIANGLE) + "/simplices").ok()
    keyed = hecsd.form(file=b"a b c\n", f1=b"source,target,value\nc,b,2\nb,a,1\na,c,3\n").path()
    assert keyed == hecsd.upload(TRIANGLE | {"f1": [1, 3, 2]})
    cloud = hecsd.upload({"points": [0, 1, 3], "radius": 2, "f0": [1.5, 0, 0]})
    assert filtration_of(hecsd, cloud)[1].tolist() == [1.5, 2]


@pytest.mark.parametrize(
    "fields, cause",
    [
        ({"f1": [1, 2, 3], "f2": [2.5]}, '("a", "b", "c") would enter before its face ("b", "c")'),
        ({"f0": [0, 5, 0], "f1": [5, 0, 4]}, 'f1[2] is 4, so ("b", "c") would enter before'),
        ({"f1": [1, -1, 1]}, "f0[0] = 0 as that level is not given"),
        ({"f1": [1, 2]}, "f1: "),
        ({"f3": [1]}, "f3 is given"),
    ],
)
def test_a_bad_filtration_is_refused_by_name(hecsd, fields, cause):
    assert cause in hecsd.call("POST", "/v1/complexes", TRIANGLE | fields).refused(422)


def test_bad_questions_are_refused_by_name(hecsd):
    assert "entry 1 is nan" in hecsd.form(file=b"a b c\n", f0=npy([0, np.nan, 0])).refused(422)
    assert "no filtration" in ask(hecsd, hecsd.upload(TRIANGLE), pairs=[[0, 1]]).refused(422)
    path = hecsd.upload(TRIANGLE | {"f2": 1})
    assert "`pairs` is missing" in ask(hecsd, path).refused(400)
    assert "pair 1 is [2, 1]" in ask(hecsd, path, pairs=[[0, 1], [2, 1]]).refused(400)
    assert "list of pairs" in ask(hecsd, path, pairs=[[0, 1, 2]]).refused(400)
    assert "k" in ask(hecsd, path, pairs=[[0, 1]], k=3).refused(400)
    assert ask(hecsd, path, pairs=[]).ok()["betti"] == []
    assert hecsd.call("POST", path + "/persistent", pairs="0,0,0,1").ok()["betti"] == [1, 0]


def test_a_missed_tolerance_is_no_plain_200(hecsd):
    rng = cx.random(195)
    K = cx.enriched(40, 60, rng).mild(rng)
    f = random_filtration(K, rng)
    path, question = upload(hecsd, K, f), {"pairs": [[-1, -1], [0.5, 0.8]], "tol": 1e-30}
    assert "pair 1" in ask(hecsd, path, **question).refused(422, code="not_converged")
    answer = ask(hecsd, path, **question, best_effort=True).ok()
    assert not answer["stats"]["converged"]
    assert answer["betti"][1] == reference(K, f, 1, 0.5, 0.8)[0]


@pytest.mark.threads
def test_the_time_can_run_out(hecsd):
    points = cx.random(196).random((1500, 3))
    path = hecsd.call("POST", "/v1/complexes", npy(points), radius=0.14).path()
    pairs = np.column_stack([np.linspace(0.1, 0.13, 400), np.full(400, 0.14)])
    ask(hecsd, path, pairs=pairs, timeout=1e-9).refused(422, code="timed_out")
    took = ask(hecsd, path, pairs=pairs, count=0).ok()["stats"]["seconds"]
    reply = ask(hecsd, path, pairs=pairs, timeout=0.3 + 10 * took)
    reply.refused(422, code="timed_out")
    assert len(reply.json()["betti"]) == 400 and [] in reply.json()["values"]


def test_a_filtration_survives_a_restart_and_a_reweighting(tmp_path):
    cloud = {"points": cx.random(197).random((40, 2)), "radius": 0.3}
    with Daemon("--data-dir", tmp_path) as hecsd:
        first = hecsd.upload(cloud)
        before = filtration_of(hecsd, first)
        path = hecsd.call("POST", first + "/reweight", {"w1": 2, "w2": 4}).path()
        answer = ask(hecsd, first, pairs=[[0.2, 0.3]]).ok()
    with Daemon("--data-dir", tmp_path) as hecsd:
        assert all(map(np.array_equal, filtration_of(hecsd, path), before))
        again = ask(hecsd, path, pairs=[[0.2, 0.3]]).ok()
    assert again["betti"] == answer["betti"]
    np.testing.assert_allclose(again["values"], 2 * np.array(answer["values"]), rtol=1e-8)


@pytest.mark.heavy
@pytest.mark.parametrize("dimension, radius", [(2, 0.09), (3, 0.21), (8, 0.68)])
def test_the_rips_complex_and_its_barcode_are_gudhis(hecsd, dimension, radius):
    import gudhi

    points = cx.random(198).random((500, dimension))
    path = hecsd.upload({"points": points, "radius": radius, "max_dim": 3})
    tree = gudhi.RipsComplex(points=points, max_edge_length=radius).create_simplex_tree(3)
    tree.compute_persistence(homology_coeff_field=1009, persistence_dim_max=True)
    pairs = radius * np.array([[0.5, 0.6], [0.7, 0.7], [0.7, 0.9], [0.9, 1]])
    for k in range(4):
        theirs = sorted((cell, f) for cell, f in tree.get_skeleton(k) if len(cell) == k + 1)
        ours = hecsd.call("GET", path + "/simplices", k=k).ok()
        assert ours["simplices"] == [cell for cell, _ in theirs]
        assert ours["filtration"] == pytest.approx([f for _, f in theirs], rel=1e-14)

        answer = ask(hecsd, path, k=k, pairs=pairs, count=0, intervals=True).ok()
        assert answer["betti"] == [tree.persistent_betti_numbers(a, b)[k] for a, b in pairs]
        intervals = [[born, ended or np.inf] for born, ended in answer["intervals"]]
        expected = tree.persistence_intervals_in_dimension(k).tolist()
        np.testing.assert_allclose(sorted(intervals), sorted(expected), rtol=1e-14)
