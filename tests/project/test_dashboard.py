"""The dashboard, in headless Chromium. Screenshots are left in build/screenshots."""

import io
import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import mmread

from support import ROOT, dense
from support import complexes as cx
from support.daemon import Daemon, npy
from support.example import FOLDER

pytestmark = pytest.mark.heavy

KEY = "a-key-of-twenty-chars"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def playwright():
    from playwright import sync_api

    sync_api.expect.set_options(timeout=30_000)
    return sync_api


@pytest.fixture
def expect(playwright):
    return playwright.expect


@pytest.fixture(scope="module")
def browser(playwright):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "Chromium is missing; ./run.sh test all installs it"
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a daemon's page. Afterwards: no script failed, and only that daemon was asked."""
    context = browser.new_context(viewport={"width": 1200, "height": 700})
    faults = []

    def open_page(daemon):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda m: "Content Security Policy" in m.text and faults.append(m.text))
        page.on("request", lambda r: daemon.url in r.url or faults.append(r.url))
        page.goto(daemon.url)
        return page

    yield open_page
    context.close()
    assert not faults


@pytest.fixture
def hecsd():
    with Daemon("--max-memory", "2G", "--workers", 2) as daemon:
        yield daemon


def drop(page, files, on="#drop"):
    """Drop files, given as {name: text}, on the page."""
    transfer = page.evaluate_handle(
        """files => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [list(item) for item in files.items()],
    )
    page.dispatch_event(on, "drop", {"dataTransfer": transfer})


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def saved(page, name):
    with page.expect_download() as download:
        click(page, name)
    return download.value.path().read_text()


def columns(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2).T


def pixels(page, colour=None):
    """The picture, or the rows and columns at which it has this colour of the page's."""
    from matplotlib import colors, image

    picture = image.imread(io.BytesIO(page.locator("#canvas").screenshot()))[..., :3]
    if colour is None:
        return picture
    value = page.evaluate(f"getComputedStyle(document.body).getPropertyValue('--{colour}')")
    return np.argwhere(np.abs(picture - colors.to_rgb(value)).max(axis=2) < 0.06)


def square_with_holes(side=24):
    """An OFF file of a square without two of its cells, its points, and its complex."""
    vertex = np.arange(side * side).reshape(side, side)
    points = np.column_stack([vertex.ravel() % side, vertex.ravel() // side])
    holes = [vertex[5:7, 5:7], vertex[15:17, 16:18]]
    faces = [
        [a, a + step, a + side + 1]
        for a in vertex[:-1, :-1].ravel()
        for step in (1, side)
        if a not in (hole[0, 0] for hole in holes)
    ]
    lines = [f"{x} {y} 0" for x, y in points] + [f"3 {a} {b} {c}" for a, b, c in faces]
    return f"OFF\n{len(points)} {len(faces)} 0\n" + "\n".join(lines), points, cx.closure(faces)


def test_an_example_is_split_and_fits_both_widths(hecsd, visit, expect):
    page = visit(hecsd)
    expect(page.get_by_text("Nothing is stored yet.")).to_be_visible()
    click(page, "A plate with holes")
    expect(page.locator("#holes button")).to_have_count(3)
    click(page, "Sample flow")
    expect(page.locator("#panels strong")).to_have_count(4)
    click(page, "Solve")
    expect(page.locator("#legend li")).to_have_count(1)
    for name, size in (("wide", (1360, 800)), ("narrow", (360, 700))):
        page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
        assert all(len(pixels(page, part)) > 30 for part in ("gradient", "curl", "harmonic"))
        page.screenshot(path=ROOT / f"build/screenshots/{name}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
    expect(page.locator("#memory-text")).to_contain_text("of the 2 GiB budget")


def test_the_other_examples_are_drawn_and_a_torus_turns(hecsd, visit, expect):
    page = visit(hecsd)
    for name, holes in (("A point cloud", 2), ("A torus", 2)):
        click(page, name)
        expect(page.locator("#name")).to_have_text("example-" + name.split()[-1])
        expect(page.locator("#holes button")).to_have_count(holes)
        assert len(pixels(page, "cycle")) > 100
    page.locator("#canvas").hover()
    before, box = pixels(page), page.locator("#canvas").bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 + 130, steps=3)
    page.mouse.up()
    assert (np.abs(pixels(page) - before).max(axis=2) > 0.1).mean() > 0.1


def test_solve_is_the_default_and_the_comparison_has_it_beside_the_papers(hecsd, visit, expect):
    page = visit(hecsd)
    click(page, "The paper's network")
    with page.expect_request(re.compile("/solve")) as request:
        click(page, "Solve")
    assert parse_qs(urlsplit(request.value.url).query) == {"k": ["1"], "history": ["true"]}
    expect(page.locator("#legend li")).to_have_text(re.compile("^Default.*Save x"))

    with page.expect_request(re.compile("method=cgls")) as request:
        click(page, "Compare with the paper's method")
    assert float(parse_qs(urlsplit(request.value.url).query)["timeout"][0]) <= 5
    expect(page.locator("#legend li")).to_have_count(3)
    found = re.findall(r"CGLS.*?([\d,]+) iteration", page.inner_text("#legend"))
    with_hecs, without = (int(number.replace(",", "")) for number in found)
    assert 0 < 5 * with_hecs < without
    for name, iterations in (("hecs", with_hecs), ("none", without)):
        assert len(page.get_attribute(f"polyline.{name}", "points").split()) == iterations
    expect(page.locator("#plot circle.auto")).to_be_visible()
    expect(page.locator("#factors")).to_contain_text("hecs")


def test_chosen_matrices_show_their_numbers_and_solve(hecsd, visit, expect):
    K = cx.Complex.of(*(mmread(FOLDER / name).tocsc() for name in ("B1.mtx", "B2.mtx")))
    K.w[2] = np.loadtxt(FOLDER / "w2.txt")
    page = visit(hecsd)
    page.set_input_files("#files", [FOLDER / name for name in ("B1.mtx", "B2.mtx", "w2.txt")])
    expect(page.locator("#betti strong")).to_have_text(list(map(str, dense.betti(K))))
    expect(page.locator("#picture-note")).to_contain_text("Laid out")
    for k in (1, 0):
        page.select_option("#level", str(k))
        expect(page.locator("#spectrum-plot circle")).to_have_count(10)
        shown = list(map(float, page.inner_text("#eigenvalues").split(",")))
        assert shown == pytest.approx(dense.eigen(K.laplacian(k=k))[0][:10], rel=1e-3)

    page.set_input_files("#rhs", FOLDER / "flow.txt")
    click(page, "Solve")
    x = list(map(float, saved(page, "Save x").split()))
    dense.check_solution(K.laplacian(), np.loadtxt(FOLDER / "flow.txt"), x)
    click(page, "Clear")
    expect(page.locator("#rhs")).to_have_value("")

    page.reload()
    expect(page.locator("#sizes")).to_have_text("60 vertices, 331 edges, 277 triangles")


def test_a_mesh_its_flow_and_its_holes(hecsd, visit, expect):
    off, points, K = square_with_holes()
    page = visit(hecsd)
    drop(page, {"square.off": off})
    expect(page.locator("#holes button")).to_have_count(2)

    row, column = pixels(page, "cycle")[0]
    page.locator("#canvas").click(position={"x": int(column), "y": int(row)})
    source, _, cycle, harmonic = columns(saved(page, "Download the cycle and its flow"))
    assert {tuple(points[int(v)] // 2 * 2) for v in source[cycle != 0]} <= {(16, 14), (16, 16)}
    assert np.count_nonzero(cycle) == 4 and not (K.B[1] @ cycle).any()
    assert cycle @ harmonic == pytest.approx(1, abs=1e-4)
    assert np.abs(K.laplacian() @ harmonic).max() < 1e-4
    assert len(pixels(page, "harmonic")) > 100

    flow = cx.random().normal(size=K.sizes[1])
    drop(page, {"flow.txt": "\n".join(map(repr, flow.tolist()))}, on="#canvas")
    right = [dense.decomposition(K, flow)[name] for name in ("gradient", "curl", "harmonic")]
    assert_allclose(columns(saved(page, "Download the parts"))[2:], right, atol=1e-6)
    shares = [f"{part @ part / (flow @ flow):.1%}" for part in right]
    expect(page.locator("#parts output")).to_have_text(shares)

    # A gradient leaves the other parts' panels empty.
    slope = K.B[1].T @ points[:, 0]
    drop(page, {"slope.txt": "\n".join(map(str, slope))}, on="#canvas")
    expect(page.locator("#parts output").first).to_have_text("100.0%")
    page.locator("#panels").evaluate("captions => captions.hidden = true")
    assert len(pixels(page, "gradient")) > 100 and not len(pixels(page, "curl"))


def test_arrows_point_along_a_flow(hecsd, visit):
    """The strokes of a wind, on a mesh and on a graph."""
    script = """async ([positions, edges, flow, triangles]) => {
        const { flowStrokes } = await import("./assets/strokes.js");
        const labels = Array(positions.length / 3);
        const shape = { positions: Float32Array.from(positions), edges, triangles, labels };
        return [...flowStrokes(shape, [flow])[0].arrows];
    }"""
    _, points, K = square_with_holes()
    positions, wind = np.pad(points / 40, [(0, 0), (0, 1)]), np.array([-0.6, 0.8, 0])
    ends = np.sort(K.faces(1), axis=1)
    flow = (positions[ends[:, 1]] - positions[ends[:, 0]]) @ wind
    page, lists = visit(hecsd), [each.ravel().tolist() for each in (positions, ends, flow)]
    for triangles, least in (([0, 1, 2], 0.99), ([], 0.1)):
        corners = np.reshape(page.evaluate(script, [*lists, triangles]), (-1, 3, 3))
        directions = corners[:, 1] - corners[:, 0]
        assert (directions @ wind / np.linalg.norm(directions, axis=1)).min() > least


def test_a_table_of_traffic_is_filled_and_split(hecsd, visit, expect):
    page = visit(hecsd)
    big = 2**62 + 1
    rows = [f"=a,{big},3", f"{big},{big + 1},2", f"{big + 1},=a,2", f"{big},=a,1"]
    drop(page, {"roads.csv": "\n".join(["source,target,cars", *rows])})
    expect(page.locator("#upload-note")).to_contain_text("3 vertices, 3 edges, 0 triangles")
    click(page, "Fill its triangles")
    expect(page.locator("#upload-note")).to_contain_text("3 edges, 1 triangle.")
    click(page, "Split its values as a flow")
    click(page, "Try repeats=sum")
    expect(page.locator("#parts output")).to_have_text(["0.0%", "100.0%", "0.0%"])
    table = saved(page, "Download the parts")
    assert table.splitlines()[1].startswith(f'"\'=a",{big},')
    again = hecsd.call("POST", "/v1/complexes/roads.csv/decompose", table.encode()).ok()
    assert again["curl"][1] == pytest.approx([2, 2, 2])


def test_a_file_keeps_its_name_and_replaces_nothing_unasked(hecsd, visit, expect):
    def stored():
        found = hecsd.call("GET", "/v1/complexes").ok()["complexes"]
        return {summary["id"]: summary["sizes"][0] for summary in found}

    page = visit(hecsd)
    drop(page, {"Zürich net.txt": "1 2\n"})
    expect(page.locator("#complexes strong")).to_have_text(["Zurich-net.txt"])
    drop(page, {"Zürich net.txt": "1 2 3\n"})
    expect(page.locator("#upload-note")).to_contain_text("Another complex")
    assert stored() == {"Zurich-net.txt": 2}
    click(page, "Keep both")
    expect(page.locator("#name")).to_have_text("Zurich-net-2.txt")
    drop(page, {"Zürich net.txt": "1 2 3 4\n"})
    click(page, "Replace it")
    expect(page.locator("#sizes")).to_contain_text("4 vertices")
    assert stored() == {"Zurich-net.txt": 4, "Zurich-net-2.txt": 3}

    hecsd.call("PUT", "/v1/complexes/Zurich-net.txt", b"7 8\n").ok()
    expect(page.locator(".label")).to_have_text(["7", "8"])
    drop(page, {"B1.mtx": "", "B2.mtx": "", "notes.txt": "", "more.txt": ""})
    expect(page.locator("#upload-note")).to_contain_text("notes.txt and more.txt")


def test_labels_stay_text_in_refusals_warnings_and_pictures(hecsd, visit, expect):
    page = visit(hecsd)
    drop(page, {"bad.json": json.dumps({"simplices": [[MARKUP, MARKUP]]})})
    expect(page.locator("#upload-note")).to_contain_text(MARKUP)
    assert "default-src 'none'" in hecsd.call("GET", "/").headers["Content-Security-Policy"]

    table = f"source,target,flow\n{MARKUP},b,1\nb,c,2\nc,{MARKUP},4\n{MARKUP},{MARKUP},8\n"
    (warning,) = hecsd.call("POST", "/v1/complexes", table.encode()).ok()["warnings"]
    assert MARKUP in warning
    drop(page, {"loop.csv": table})
    expect(page.locator("#upload-warnings li")).to_have_text(f"Warning: {warning}.")
    expect(page.locator(".label").first).to_have_text(MARKUP)
    click(page, "Hole 1")
    expect(page.locator("#hole-text")).to_contain_text(MARKUP)
    drop(page, {"loop.csv": table}, on="#drop-flow")
    expect(page.locator("#flow-warnings li")).to_contain_text("loop")
    flow = {"name": "flow.csv", "mimeType": "text/csv", "buffer": table.encode()}
    page.set_input_files("#rhs", flow)
    click(page, "Solve")
    expect(page.locator("#solve-warnings li")).to_contain_text("loop")
    expect(page.locator("img")).to_have_count(0)

    drop(page, {"filled.txt": "1 2 3\n"})
    expect(page.locator("#sizes")).to_contain_text("1 triangle")
    expect(page.locator(".warnings:visible")).to_have_count(0)


def test_a_large_complex_without_points_has_all_but_the_picture(hecsd, visit, expect):
    ring = [[vertex, (vertex + 1) % 1500] for vertex in range(1500)]
    hecsd.call("PUT", "/v1/complexes/ring", {"edges": ring}).ok()
    page = visit(hecsd)
    page.locator("#complexes strong").click()
    expect(page.locator("#picture-note")).to_contain_text("No picture")
    click(page, "Hole 1")
    expect(page.locator("#hole-text")).to_contain_text("1,500 edges")
    drop(page, {"two.csv": "a,b\n" + "1,0\n1,0\n1,2\n" * 500}, on="#drop-flow")
    expect(page.locator("#parts output").last).to_have_text("100.0%")
    page.select_option("#which-flow", index=1)
    expect(page.locator("#parts output").last).to_have_text("33.3%")

    page.once("dialog", lambda dialog: dialog.dismiss())
    click(page, "Delete ring")
    hecsd.call("GET", "/v1/complexes/ring").ok()
    page.once("dialog", lambda dialog: dialog.accept())
    click(page, "Delete ring")
    expect(page.locator("#welcome")).to_be_visible()
    hecsd.call("GET", "/v1/complexes/ring").refused(404)


def test_a_running_job_shows_its_residual_and_can_be_cancelled(hecsd, visit, expect):
    rng = cx.random(1)
    K = cx.planar(20000, 0, rng).log_normal(rng)
    path, rhs = hecsd.form(**K.parts()).path(), K.laplacian("up") @ rng.normal(size=K.sizes[1])
    slow = {"operator": "up", "method": "cgls", "preconditioner": "none", "timeout": 60}
    page = visit(hecsd)
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(hecsd.call, "POST", path + "/solve", npy(rhs), **slow)
        expect(page.locator("#jobs td[data-label=Residual]")).to_have_text(re.compile(r"\de-\d"))
        page.screenshot(path=ROOT / "build/screenshots/job.png", full_page=True)
        page.get_by_role("button", name="Cancel").click()
        reply.result().refused(409, code="cancelled")
    expect(page.get_by_text("Nothing is running.")).to_be_visible()


def test_it_asks_for_a_key(tmp_path, visit, expect):
    (tmp_path / "keys").write_text(f"ada {KEY}\n")
    with Daemon("--api-keys", tmp_path / "keys") as hecsd:
        page = visit(hecsd)
        page.get_by_label("API key").fill("not-the-key")
        page.keyboard.press("Enter")
        expect(page.get_by_text("does not know that key")).to_be_visible()
        page.screenshot(path=ROOT / "build/screenshots/key.png")
        page.get_by_label("API key").fill(KEY)
        page.keyboard.press("Enter")
        page.get_by_role("button", name="A torus").click()
        expect(page.locator("#complexes li")).to_have_count(1)
        expect(page.locator("#about")).to_contain_text("key of ada")
        page.get_by_role("button", name="Forget key").click()
        expect(page.get_by_label("API key")).to_be_visible()


def test_anothers_name_is_not_taken_and_points_are_joined(tmp_path, visit, expect):
    (tmp_path / "keys").write_text(f"ada {KEY}\nbob {KEY}-2\n")
    turn = np.arange(60) * np.pi / 30
    circle = "x,y\n" + "".join(f"{np.cos(angle)},{np.sin(angle)}\n" for angle in turn)
    with Daemon("--api-keys", tmp_path / "keys") as hecsd:
        bob = {"Authorization": f"Bearer {KEY}-2"}
        for id in ("net.txt", "net-2.txt", "example-torus"):
            hecsd.call("PUT", f"/v1/complexes/{id}", cx.FILLED, bob).ok()
        page = visit(hecsd)
        page.get_by_label("API key").fill(KEY)
        page.keyboard.press("Enter")
        click(page, "A torus")
        expect(page.locator("#name")).to_have_text("example-torus")
        drop(page, {"net.txt": "1 2\n"})
        click(page, "Keep both")
        expect(page.locator("#name")).to_have_text("net-3.txt")
        drop(page, {"circle.csv": circle})
        click(page, "Try neighbors=10")
        expect(page.locator("#holes button")).to_have_count(1)
        expect(page.locator("#options")).to_have_value("")


def test_it_says_when_the_daemon_is_gone(visit, expect):
    with Daemon() as hecsd:
        page = visit(hecsd)
        expect(page.locator("#about")).to_contain_text("in memory only")
    expect(page.locator("#connection")).to_have_text("The daemon does not answer.")


def test_a_page_streams_over_a_websocket_with_its_key(browser, tmp_path):
    key = "a-key-with-?>~-in-its-base64"
    (tmp_path / "keys").write_text(f"ada {key}\n")
    script = """([url, key, npy]) => new Promise((resolve) => {
        const encoded = btoa(key).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
        const socket = new WebSocket(url, ["hecs", "bearer." + encoded]);
        const answers = [];
        socket.binaryType = "arraybuffer";
        socket.onopen = () => socket.send("[9, 18, 27]");
        socket.onclose = (event) => resolve([socket.protocol, event.code, answers]);
        socket.onmessage = ({ data }) => {
            const text = typeof data === "string";
            answers.push(text ? JSON.parse(data).x : [...new Float64Array(data, 128)]);
            if (answers.length === 1) socket.send(JSON.stringify(answers[0]));
            if (answers.length === 2) socket.send(new Uint8Array(npy));
            if (!text) socket.close(1000);
        };
    })"""
    with Daemon("--api-keys", tmp_path / "keys") as hecsd, browser.new_page() as page:
        path = hecsd.call("POST", "/v1/complexes", cx.FILLED, {"Authorization": "Bearer " + key})
        url = hecsd.url.replace("http", "ws") + path.path() + "/solve"
        page.goto(hecsd.url)
        protocol, status, answers = page.evaluate(script, [url, key, list(npy([3.0, 0.0, 3.0]))])
        assert (protocol, status, answers.pop(2)) == ("hecs", 1000, None)
        assert answers == [pytest.approx(x, abs=1e-6) for x in ([3, 6, 9], [1, 2, 3], [1, 0, 1])]
        assert page.evaluate(script, [url, key + "!", []]) == ["", 1006, []]
