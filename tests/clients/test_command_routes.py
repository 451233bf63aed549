"""What each subcommand answers and writes."""

import contextlib
import csv
import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.sparse import load_npz

from hecs._command import main as program
from support import complexes as cx
from support import dense

PARTS = ("gradient", "curl", "harmonic")
TRIPS = "day,a,b,cars\nMon,x,y,3\nMon,y,z,2\nTue,z,x,2\nTue,y,x,1\nTue,z,w,4\n"


@pytest.fixture
def flow(K, tmp_path):
    values = cx.random().normal(size=K.sizes[1])
    np.savetxt(tmp_path / "flow.txt", values)
    return values


@pytest.fixture
def ring(tmp_path):
    """ring.off, an annulus in the plane; and wind.csv, a constant field along its edges."""
    turn = np.arange(12) * np.pi / 6
    points = np.vstack(
        [radius * np.column_stack([np.cos(turn), np.sin(turn)]) for radius in (1, 2)]
    )
    faces = [
        f for i in range(12) for j in [(i + 1) % 12] for f in ([i, j, j + 12], [i, j + 12, i + 12])
    ]
    lines = [f"{x} {y} 0" for x, y in points] + [f"3 {a} {b} {c}" for a, b, c in faces]
    (tmp_path / "ring.off").write_text("OFF\n24 24 0\n" + "\n".join(lines) + "\n")
    edges = {tuple(sorted((face[i - 1], face[i]))) for face in faces for i in range(3)}
    rows = [f"{b},{a},{(points[a] - points[b]) @ [2, -1]}\n" for a, b in edges]
    (tmp_path / "wind.csv").write_text("source,target,wind\n" + "".join(rows))
    return points


def table(text):
    """By column: numbers where they are."""
    columns = {name: cells for name, *cells in zip(*csv.reader(io.StringIO(text)), strict=True)}
    for name, cells in columns.items():
        with contextlib.suppress(ValueError):
            columns[name] = np.array(cells, dtype=float)
    return columns


def test_a_suffix_chooses_the_form(run, stored, K, flow, tmp_path):
    right = dense.decomposition(K, flow)
    for name in ("p.csv", "p.json", "p.npy", "p.NPZ", "p.dat"):
        run(f"decompose {stored.id} flow.txt -o {name}")
    written = [table((tmp_path / name).read_text()) for name in ("p.csv", "p.dat")]
    written += [json.loads((tmp_path / "p.json").read_text()), np.load("p.NPZ")]
    for parts in [*written, dict(zip(PARTS, np.load("p.npy"), strict=True))]:
        assert_allclose([parts[name] for name in PARTS], [right[name] for name in PARTS], atol=1e-6)
    assert list(zip(written[3]["source"], written[3]["target"], strict=True)) == stored.simplices()


def test_a_form_that_the_result_lacks_is_refused_and_nothing_is_written(
    run, stored, flow, tmp_path
):
    for line in (
        "betti {} -o x.vtu",
        "list -o x.png",
        "cycles {} -o x.npy",
        "spectrum {} -o x.vtu",
    ):
        assert "cannot be written as" in run(line.format(stored.id), status=2)
    assert "--part" in run(f"decompose {stored.id} flow.txt --potentials -o x.csv", status=2)
    assert not list(tmp_path.glob("x.*"))


def test_potentials(run, stored, K, flow):
    run(f"decompose {stored.id} flow.txt --potentials -o parts.npz")
    parts = np.load("parts.npz")
    assert_allclose(K.weighted(1).T @ parts["potential"], parts["gradient"], atol=1e-6)
    assert_allclose(K.weighted(2) @ parts["copotential"], parts["curl"], atol=1e-6)
    alone = table(run(f"decompose {stored.id} flow.txt --part potential"))
    assert list(alone) == ["vertex", "potential"]
    assert_allclose(alone["potential"], parts["potential"], atol=1e-6)


def test_eigenvectors_and_harmonic_vectors(run, stored, K):
    L = K.laplacian()
    found = json.loads(run(f"spectrum {stored.id} --count 3 --vectors --kernel --json"))
    assert_allclose(found["values"], [0, 0, dense.eigen(L)[0][0]], atol=1e-7)
    vectors = np.transpose(found["vectors"])
    assert_allclose(L @ vectors, vectors * found["values"], atol=1e-6)

    holes, basis = (table(run(f"{w} {stored.id}")) for w in ("cycles", "harmonic --basis cycles"))
    rows = list(zip(basis["source"], basis["target"], strict=True))
    chains = np.zeros((2, K.sizes[1]))
    for number, source, target, coefficient in zip(*holes.values(), strict=True):
        chains[int(number) - 1, rows.index((source, target))] = coefficient
    cochains = np.array([basis["vector0"], basis["vector1"]]) / np.sqrt(K.w[1])
    assert_allclose(chains @ cochains.T, np.eye(2), atol=1e-6)


def test_functions_of_the_laplacian(run, stored, K, flow):
    L = K.laplacian().toarray()
    heat = table(run(f"diffuse {stored.id} flow.txt --times 0.5,2"))
    assert_allclose(
        [heat["t=0.5"], heat["t=2"]], [expm(-t * L) @ flow for t in (0.5, 2)], atol=1e-6
    )
    filtered = table(run(f"filter {stored.id} flow.txt --numerator -1,2"))["x"]
    assert_allclose(filtered, 2 * L @ flow - flow, atol=1e-5)
    np.savetxt("ones.txt", np.ones(K.sizes[1]))
    slopes = json.loads(run(f"vjp {stored.id} ones.txt --cotangent flow.txt --shift 1 --json"))
    assert_allclose((L + np.eye(len(L))) @ slopes["rhs"], flow, atol=1e-6)


def test_a_path_is_interpolated_and_has_its_resistances(run, tmp_path):
    (tmp_path / "path.csv").write_text("source,target,weight\n1,b,2\nb,c,4\nx,y,1\n")
    (tmp_path / "pairs.csv").write_text("source,target\nb,1\n")
    filled = table(run("interpolate path.csv -k 0", input="vertex,value\n1,0\nc,3\n"))
    assert dict(zip(filled["vertex"], filled["x"], strict=True))["b"] == pytest.approx(2)
    by_row = table(run("interpolate path.csv -k 0 --rows 0,2", input="0\n3\n"))
    assert_allclose(by_row["x"], filled["x"])
    assert_allclose(table(run("resistance path.csv"))["resistance"], [0.5, 0.25, 1])
    named = run("resistance path.csv --pair 1,c --pair c,x --pairs pairs.csv --json")
    assert json.loads(named)["resistance"] == [pytest.approx(0.75), None, pytest.approx(0.5)]


def test_what_is_stored_comes_back(run, stored, K):
    assert_allclose(table(run(f"simplices {stored.id} -k 2"))["weight"], K.w[2])
    run(f"boundary {stored.id} -k 1 -o B1.npz")
    assert (load_npz("B1.npz") != K.B[1]).nnz == 0
    assert run(f"reweight {stored.id} --w1 2 --id doubled") == "doubled\n"
    assert set(table(run("simplices doubled"))["weight"]) == {2}
    once = table(run(f"spectrum {stored.id} --w1 2"))["eigenvalue"]
    assert_allclose(once, table(run("spectrum doubled"))["eigenvalue"], rtol=1e-6)
    assert "hecs reweight" in run(f"betti {stored.id} --w1 2", status=1)


def test_a_stream_is_answered_line_by_line(run, tmp_path):
    (tmp_path / "filled").write_text("0 1 2\n")
    lines = run("solve filled --stream", input="3 -3 3\n\n[6, 0, 0]\n").splitlines()
    assert_allclose([json.loads(line)["x"] for line in lines], [[1, -1, 1], [2, 0, 0]], atol=1e-7)
    assert "line 2" in run("decompose filled --stream", input="1 2 3\n1 2\n", status=1)


@pytest.mark.parametrize(
    "line",
    [
        "trips.csv --columns -,source,target,value",
        "trips.csv trips.csv --input-columns -,source,target --columns -,source,target,value",
    ],
)
def test_a_table_of_traffic_is_its_own_flow(run, tmp_path, line):
    (tmp_path / "trips.csv").write_text(TRIPS)
    parts = table(run(f"decompose {line} --fill cliques --repeats sum"))
    assert_allclose([parts["gradient"], parts["curl"]], [[0, 0, 0, 4], [2, 2, 2, 0]], atol=1e-7)


def test_an_empty_pipe_is_no_reason_to_take_the_table(run, tmp_path):
    (tmp_path / "roads.csv").write_text("source,target,length\na,b,1\n")
    assert "standard input is empty" in run("decompose roads.csv", input="", status=1)


def test_every_command_on_a_file_takes_the_options_for_reading_it(run, tmp_path):
    (tmp_path / "trips.csv").write_text(TRIPS)
    stored = json.loads(run("upload trips.csv --columns -,source,target --json"))
    assert stored["sizes"] == [4, 4, 0]
    counted = table(run("simplices trips.csv --columns -,source,target --w1 count"))
    assert list(counted["weight"]) == [2, 1, 1, 1]
    (tmp_path / "sizes").write_text("3\n2\n")
    (tmp_path / "members").write_text("1\n2\n3\n4\n5\n")
    assert list(table(run("betti members --nverts sizes"))["betti"]) == [2, 0, 0]


def test_a_point_cloud_has_its_hole(run, ring):
    np.savetxt("cloud.csv", ring[:12], delimiter=",", header="x,y", comments="")
    assert len(table(run("cycles cloud.csv --radius 0.6"))["cycle"]) == 12
    bars = table(run("persistent cloud.csv --radius 2.1"))
    assert_allclose([bars["birth"][0], bars["death"][0]], [2 * np.sin(np.pi / 12), 3**0.5])
    assert list(table(run("persistent cloud.csv --radius 2.1 --pair 0.6,1.5"))["betti"]) == [1]
    run("points ring.off -o points.npy")
    assert_allclose(np.load("points.npy")[:, :2], ring)


def test_with_no_daemon_a_command_on_files_starts_its_own(run, ring, closed_url, monkeypatch):
    monkeypatch.setattr(program, "DEFAULT_URL", closed_url)
    monkeypatch.setenv("HECS_URL", closed_url)
    assert "no daemon answers" in run("betti ring.off", status=4)
    monkeypatch.delenv("HECS_URL")
    assert list(table(run("betti ring.off"))["betti"]) == [1, 1, 0]
    for line in ("betti some-id", "upload ring.off"):
        assert "no daemon answers" in run(line, status=4)


def test_a_daemon_at_the_default_address_is_used(run, hecsd, ring, client, monkeypatch):
    monkeypatch.setattr(program, "DEFAULT_URL", hecsd.url)
    monkeypatch.delenv("HECS_URL")
    assert client.get(json.loads(run("describe ring.off --json"))["id"]).sizes == [24, 48, 24]


@pytest.mark.heavy
def test_a_mesh_and_a_flow_become_a_file_for_paraview(run, ring, stored, flow, tmp_path):
    import meshio

    run("decompose ring.off wind.csv --potentials -o parts.vtu")
    mesh = meshio.read("parts.vtu")
    assert_allclose(mesh.point_data["gradient"], np.tile([2, -1, 0], (24, 1)), atol=1e-6)
    assert_allclose(mesh.point_data["potential"], ring @ [2, -1], atol=1e-6)
    assert_allclose(mesh.point_data["curl"], 0, atol=1e-6)
    run("cycles ring.off -o holes.vtu")
    assert list(meshio.read("holes.vtu").point_data["cycle"]) == [1] * 12 + [0] * 12
    assert "--geometry" in run(f"decompose {stored.id} flow.txt -o none.vtu", status=1)
    assert not (tmp_path / "none.vtu").exists()


@pytest.mark.heavy
def test_pictures(run, ring):
    from matplotlib.image import imread

    run("cycles ring.off -o holes.png")
    red, _, blue, _ = np.moveaxis(imread("holes.png")[100:], -1, 0)  # below the legend
    assert np.count_nonzero(blue - red > 0.4) > 1000
    lines, shapes = ["decompose ring.off wind.csv", "harmonic ring.off", "spectrum ring.off"], []
    for line in [*lines, "spectrum ring.off -k 0 --count 4 --vectors"]:
        run(f"{line} -o picture.png")
        picture = imread("picture.png")
        assert 0.01 < (picture[..., :3].min(axis=2) < 0.9).mean() < 0.9
        shapes.append(picture.shape[:2])
    assert shapes[3] == tuple(2 * side for side in shapes[1])
