"""The dashboard, in headless Chromium. Screenshots are left in build/screenshots."""

import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import ROOT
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


def drop(page, files):
    """Drop files, given as {name: text}, on the page."""
    transfer = page.evaluate_handle(
        """files => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [list(item) for item in files.items()],
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": transfer})


def solve(page, expect):
    """Press Solve; return the iterations with HeCS and without."""
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#legend li")).to_have_count(2)
    found = re.findall(r"([\d,]+) iteration", page.inner_text("#legend"))
    return [int(number.replace(",", "")) for number in found]


def test_an_example_converges_faster_with_hecs_on_one_plot(hecsd, visit, expect):
    page = visit(hecsd)
    expect(page.get_by_text("Nothing is stored yet.")).to_be_visible()
    page.get_by_role("button", name="Add example").click()
    with_hecs, without = solve(page, expect)
    assert 0 < 5 * with_hecs < without
    for name, iterations in (("hecs", with_hecs), ("none", without)):
        assert len(page.get_attribute(f"polyline.{name}", "points").split()) == iterations

    (summary,) = hecsd.call("GET", "/v1/complexes").ok()["complexes"]
    row = page.locator("#complexes tbody tr")
    expect(row).to_contain_text(" / ".join(f"{size:,}" for size in summary["sizes"]))
    for factor in summary["factors"]:
        expect(row).to_contain_text(factor["kind"])
    expect(page.locator("#memory-text")).to_contain_text("of the 2 GiB budget")

    for name, width in (("wide", 1200), ("narrow", 360)):
        page.set_viewport_size({"width": width, "height": 700})
        page.screenshot(path=ROOT / f"build/screenshots/{name}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_every_example_is_a_valid_complex(hecsd, visit, expect):
    page = visit(hecsd)
    expect(page.locator("#example option")).to_have_count(3)
    for index in range(3):
        page.select_option("#example", index=index)
        page.get_by_role("button", name="Add example").click()
        expect(page.locator("#complexes tbody tr")).to_have_count(index + 1)


def test_chosen_matrices_and_a_flow_give_the_daemons_solution(hecsd, visit, expect):
    page = visit(hecsd)
    page.set_input_files("#files", [FOLDER / name for name in ("B1.mtx", "B2.mtx", "w2.txt")])
    page.set_input_files("#rhs", FOLDER / "flow.txt")
    solve(page, expect)
    with page.expect_download() as download:
        page.get_by_role("link", name="Save x").first.click()
    saved = [float(line) for line in download.value.path().read_text().split()]
    path = f"/v1/complexes/{page.input_value('#complex')}/solve"
    x = hecsd.call("POST", path, (FOLDER / "flow.txt").read_bytes(), operator="up").ok()["x"]
    assert saved == pytest.approx(x, abs=1e-4)
    page.get_by_role("button", name="Clear").click()
    expect(page.locator("#rhs")).to_have_value("")
    expect(page.locator("#clear-rhs")).to_be_hidden()


def test_dropped_files_are_read_with_the_options(hecsd, visit, expect):
    page = visit(hecsd)
    edges = {"roads.csv": "source,target\na,b\nb,c\na,c\nc,d\n"}
    drop(page, edges)
    expect(page.locator("#upload-note")).to_have_text("Added 4 vertices, 4 edges and 0 triangles.")
    solve(page, expect)
    expect(page.locator("#system")).to_contain_text("graph Laplacian")
    page.fill("#options", "fill=cliques")
    drop(page, edges)
    expect(page.locator("#upload-note")).to_contain_text("4 edges and 1 triangle.")
    drop(page, {"B1.mtx": "", "notes.txt": ""})
    expect(page.locator("#upload-note")).to_contain_text("notes.txt")


def test_a_refusal_is_shown_and_its_label_stays_text(hecsd, visit, expect):
    page = visit(hecsd)
    drop(page, {"bad.json": json.dumps({"simplices": [[MARKUP, MARKUP]]})})
    expect(page.locator("#upload-note")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)
    assert "default-src 'none'" in hecsd.call("GET", "/").headers["Content-Security-Policy"]


def test_warnings_are_shown_as_text_until_the_next_answer(hecsd, visit, expect):
    page = visit(hecsd)
    table = f"source,target\n{MARKUP},b\nb,c\n{MARKUP},{MARKUP}\n"
    (warning,) = hecsd.call("POST", "/v1/complexes", table.encode()).ok()["warnings"]
    assert MARKUP in warning
    drop(page, {"loop.csv": table})
    expect(page.locator("#upload-warnings li")).to_have_text(f"Warning: {warning}.")
    expect(page.locator("img")).to_have_count(0)

    drop(page, {"filled.txt": "1 2 3\n"})
    expect(page.locator("#upload-note")).to_contain_text("1 triangle")
    expect(page.locator("#upload-warnings")).to_be_hidden()
    flow = b"source,target,flow\n1,2,1\n1,3,2\n2,3,4\n3,3,8\n"
    page.set_input_files("#rhs", {"name": "flow.csv", "mimeType": "text/csv", "buffer": flow})
    solve(page, expect)
    expect(page.locator("#solve-warnings li")).to_contain_text("loop")


def test_deleting_asks_first(hecsd, visit, expect):
    path = hecsd.upload(cx.FILLED)
    page = visit(hecsd)
    page.once("dialog", lambda dialog: dialog.dismiss())
    page.get_by_role("button", name="Delete").click()
    solve(page, expect)
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("button", name="Solve")).to_be_disabled()
    hecsd.call("GET", path).refused(404)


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
        page.get_by_role("button", name="Add example").click()
        expect(page.locator("#complexes tbody tr")).to_have_count(1)
        expect(page.locator("#about")).to_contain_text("key of ada")
        page.get_by_role("button", name="Forget key").click()
        expect(page.get_by_label("API key")).to_be_visible()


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
