"""Values that name their simplices find their rows, whatever holds them."""

import importlib
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hecs
from support import complexes as cx

# Imported inside the tests, because the quick run does not install them.
library = importlib.import_module
heavy = pytest.mark.heavy

EDGES = [("z", "#m"), ("#m", "007"), ("007", "z"), ("z", 7)]
FLOW = [1, 2, 4, 8]


def as_read(complex, values, **options):
    """The vector that the daemon was given, as the sum of its three parts."""
    parts = complex.decompose(values, tol=1e-12, **options)
    return (parts.gradient + parts.curl + parts.harmonic).round(8)


@pytest.fixture(scope="module")
def roads(client):
    return client.upload(edges=EDGES)


@pytest.fixture
def pd():
    return library("pandas")


@pytest.fixture
def trips(pd):
    sources, targets = zip(*EDGES, strict=True)
    return pd.DataFrame({"source": sources, "target": targets, "flow": FLOW})


def test_a_dictionary_in_any_order_and_orientation(client):
    solid, rng = client.upload([["a", 2, 1, "b"], [1, 2, 9]], max_dim=3), cx.random()
    for k in range(4):
        simplices = solid.simplices(k)
        values, keyed = rng.integers(1, 99, len(simplices)), {}
        for row in rng.permutation(len(simplices)):
            order = rng.permutation(k + 1)
            sign = np.linalg.det(np.eye(k + 1)[order])
            keyed[tuple(simplices[row][i] for i in order)] = sign * values[row]
        assert_array_equal(as_read(solid, keyed, k=k), values)
        sizes = {key: abs(value) for key, value in keyed.items()}
        assert_array_equal(solid.reweight(**{f"w{k}": sizes}).weights(k), values)


def test_repeats_missing_and_loops(roads):
    both_ways = {("z", "#m"): 5, ("#m", "z"): 2, ("z", "7"): -1}
    with pytest.raises(hecs.InvalidInput, match="'z', '#m'.* 2 times.*repeats=sum") as refusal:
        roads.solve(both_ways, missing="zero")
    assert refusal.value.code == "invalid_vector"
    with pytest.raises(hecs.InvalidInput, match="'#m', '007'.* no value.*missing=zero"):
        roads.solve(both_ways, repeats="sum")
    for repeats, merged in {"sum": 3, "mean": 1.5, "max": 5}.items():
        read = as_read(roads, both_ways, repeats=repeats, missing="zero")
        assert_array_equal(read, [merged, 0, 0, -1])
    with pytest.warns(hecs.HecsWarning, match="loops") as caught:
        assert_array_equal(as_read(roads, {("z", "z"): 1, (7, "z"): 3}, missing="zero")[3], -3)
    assert caught[0].filename == __file__
    with pytest.raises(hecs.InvalidInput, match="'z', 'y'.* no simplex of level 1"):
        roads.solve({("z", "y"): 1}, missing="zero")
    with pytest.raises(hecs.InvalidInput, match="'add'"):
        roads.solve(both_ways, repeats="add")


def test_a_stream_takes_keys(roads):
    with roads.solve_stream(missing="zero", tol=1e-11) as stream:
        stream.send({(7, "z"): 3}, x0={("z", 7): 1})
        assert_allclose(stream.receive().x, roads.solve([0, 0, 0, -3]).x, atol=1e-6)


def test_weights_of_an_upload_name_their_simplices(client):
    weights = {("z", "'x"): 2, ("'x", '# "y"'): 3, ('# "y"', "z"): 4}
    stored = client.upload([["z", "'x", '# "y"']], w1=weights)
    assert stored.weights(1).tolist() == [3, 4, 2]


@heavy
def test_an_index_is_a_key(pd, client, roads, trips):
    grouped = trips.groupby(["source", "target"], sort=False)["flow"].sum().iloc[::-1]
    unnamed = pd.Series({(b, a): -flow for (a, b), flow in grouped.items()})
    for keyed in (grouped, grouped.swaplevel(), unnamed, grouped.reset_index().assign(note="a")):
        assert_array_equal(as_read(roads, keyed), FLOW)
    assert_allclose(next(roads.solve_each([grouped, FLOW])).x, roads.solve(FLOW).x, atol=1e-7)
    assert_array_equal(roads.reweight(w1=unnamed.abs()).weights(1), FLOW)
    assert_array_equal(client.upload(edges=EDGES[::-1], w1=grouped[:]).weights(1), FLOW[::-1])

    daily = pd.concat({"Mon": grouped, "Tue": 2 * grouped}, names=["day"])
    assert_array_equal(as_read(roads, daily, repeats="sum"), np.multiply(FLOW, 3))
    wide = pd.concat({"Mon": grouped, "Tue": 2 * grouped}, axis=1)
    assert_array_equal(as_read(roads, wide), np.outer(FLOW, [1, 2]))
    with pytest.raises(hecs.InvalidInput, match="missing or not finite"):
        roads.solve(wide.assign(Wed=np.nan))
    assert_array_equal(as_read(roads, wide.T), np.outer([1, 2], FLOW))
    assert_array_equal(as_read(roads, wide.reset_index()), np.outer([1, 2], FLOW))


@heavy
def test_columns_are_keys(pd, roads, trips):
    shuffled = trips.iloc[[2, 0, 3, 1]]
    for table in (
        shuffled.assign(weight=9.0, seen=pd.Timestamp(0), empty=np.nan, open=True).reset_index(),
        shuffled.rename(columns={"source": "Origin", "target": "Destination"}),
    ):
        assert_array_equal(as_read(roads, table), FLOW)
    renamed = shuffled.set_axis(["a", "b", "c"], axis=1)
    assert_array_equal(as_read(roads, renamed, columns="target,source,value"), np.negative(FLOW))
    with pytest.raises(hecs.InvalidInput, match="real numbers"):
        roads.solve(trips.assign(flow=[1, 2, "-", 4], other=1.0))
    with pytest.raises(hecs.InvalidInput, match="'007', 'z'.* missing"):
        roads.solve(trips.assign(flow=[1, 2, None, 4]))
    velocities = pd.DataFrame({"u": [0.5, 1, 2, 3], "v": [4.0, 5, 6, 7]})
    assert_array_equal(as_read(roads, velocities), velocities)


@heavy
def test_the_index_of_values_on_vertices(pd, client):
    path = client.upload(vertices=[2, 0, 1], edges=[(2, 0), (0, 1)])
    heat = pd.Series({1: 10.0, 2: 20, 0: 30})
    for keyed in (
        heat,
        heat.sort_index().rename_axis("node"),
        heat.rename_axis("node").reset_index(),
    ):
        assert_array_equal(as_read(path, keyed, k=0), [20, 30, 10])
    assert_array_equal(as_read(path, heat[[1]], k=0, missing="zero"), [0, 0, 10])
    assert_array_equal(client.upload([[0, 1, 2]], w0=heat).weights(0), [30, 10, 20])
    assert_array_equal(as_read(path, pd.Series([1, 2, 3], [4, 9, 12]), k=0), [1, 2, 3])
    with pytest.warns(hecs.HecsWarning, match="in order, but the index names"):
        assert_array_equal(as_read(path, heat.sort_index(), k=0), [30, 10, 20])
    with pytest.warns(hecs.HecsWarning, match="names no simplex"):
        assert_array_equal(as_read(path, pd.Series({"a": 1, "b": 2, "c": 3}), k=0), [1, 2, 3])

    with pytest.warns(hecs.HecsWarning, match="names no simplex"):
        unrelated = client.upload([[0, 1]], w0=pd.Series({"b": 1, "a": 2}))
    assert unrelated.weights(0).tolist() == [1, 2]
    assert client.upload(b"0 1 2\n", w0=heat).weights(0).tolist() == [30, 10, 20]

    grid = client.upload(library("networkx").grid_2d_graph(2, 2))
    pixels = {(1, 1): 4, (0, 0): 1, (1, 0): 3, (0, 1): 2}
    assert_array_equal(as_read(grid, pd.Series(pixels), k=0), [1, 2, 3, 4])
    with pytest.raises(hecs.InvalidInput, match=r"\(1, 2\)' is no simplex"):
        grid.solve(pd.Series(pixels).rename(index={1: 2}, level=1), k=0)


@heavy
def test_a_column_that_was_sorted_since_the_upload(client, trips):
    shuffled = trips.iloc[[2, 0, 3, 1]]
    assert_array_equal(as_read(client.upload(shuffled), shuffled["flow"]), shuffled["flow"])
    with pytest.warns(hecs.HecsWarning, match="sort_index"):
        client.upload(trips).solve(shuffled["flow"])


@heavy
def test_an_index_of_names_or_sets(pd, client):
    rates = client.upload(edges=[("USD", "EUR"), ("EUR", "GBP")])
    assert_array_equal(as_read(rates, pd.Series({"USD/EUR": 1, "EUR/GBP": 2})), [1, 2])
    with pytest.warns(hecs.HecsWarning, match="'EUR/GBP' suggest another"):
        rates.solve(pd.Series({"EUR/GBP": 2, "USD/EUR": 1}))
    sets = pd.Series({frozenset(("EUR", "GBP")): 2, frozenset(("EUR", "USD")): 1})
    assert rates.reweight(w1=sets).weights().tolist() == [1, 2]


@heavy
@pytest.mark.parametrize("names", [[2, 0, 3, 1], list("cadb")])
def test_labels_survive_in_matrices(client, names):
    xgi = library("xgi")
    theirs = xgi.SimplicialComplex()
    theirs.add_nodes_from(names)
    theirs.add_simplex(names)
    height = dict(zip(sorted(names), [0, 1, 4, 9], strict=True))
    flow = {(a, b): height[b] - height[a] for a, b in itertools.combinations(names, 2)}
    solid = client.upload(theirs, w0={name: 1 + height[name] for name in sorted(names)})
    assert solid.weights(0).tolist() == [1 + height[name] for name in names]
    assert solid.simplices(0) == [(0,), (1,), (2,), (3,)]

    right = solid.boundary(1).T @ [height[name] for name in names]
    text = "source,target,flow\n" + "".join(f"{a},{b},{f}\n" for (a, b), f in flow.items())
    for keyed in (flow, text.encode()):
        assert_array_equal(as_read(solid.reweight(w0=np.ones(4)), keyed), right)
    by_position = dict(zip(solid.simplices(1), right, strict=True))
    if isinstance(names[0], str):
        assert_array_equal(as_read(solid, by_position), right)
    else:
        with pytest.warns(hecs.HecsWarning, match="also the positions"):
            solid.solve(by_position)


@heavy
def test_labels_survive_in_a_cell_complex(client):
    cells = client.upload(library("toponetx").CellComplex(["dacb", "bce"]))
    assert_array_equal(as_read(cells, {tuple("ceb"): 2, tuple("cadb"): 3}, k=2), [-3, 2])
    assert_array_equal(as_read(cells, {("d", "a"): 1}, missing="zero"), [0, -1, 0, 0, 0, 0])
    with pytest.raises(hecs.InvalidInput, match="no simplex"):
        cells.solve({tuple("ceb"): 2, tuple("dcab"): 3}, k=2)
