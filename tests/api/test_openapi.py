"""proto/openapi.json against the daemon: its routes, options, errors and examples."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from support import ROOT
from support import complexes as cx
from support.daemon import HECSD, Daemon
from support.service import UPGRADE

DOCUMENT = json.loads((ROOT / "proto/openapi.json").read_text())
OPERATIONS = {
    operation["operationId"]: (verb.upper(), path, operation)
    for path, item in DOCUMENT["paths"].items()
    for verb, operation in item.items()
    if verb != "parameters"
}
WEBSOCKETS = [name for name in OPERATIONS if name.endswith("_websocket")]
ON_A_COMPLEX = [
    name for name, (_, path, _) in OPERATIONS.items() if "{id}/" in path and name not in WEBSOCKETS
]


def resolve(node):
    while "$ref" in node:
        _, _, kind, name = node["$ref"].split("/")
        node = DOCUMENT["components"][kind][name]
    return node


def json_content(node):
    return resolve(node).get("content", {}).get("application/json", {})


def query_options(operation):
    parameters = map(resolve, operation.get("parameters", []))
    return {p["name"]: resolve(p["schema"]) for p in parameters if p["in"] == "query"}


def body_fields(operation):
    schema = json_content(operation.get("requestBody", {})).get("schema", {})
    names = {n for s in schema.get("anyOf", [schema]) for n in resolve(s).get("properties", {})}
    form = resolve(operation.get("requestBody", {})).get("content", {}).get("multipart/form-data")
    return names | set(form["schema"]["properties"] if form else [])


def listed_in(detail):
    """The valid words that a refusal offers."""
    if "has no options" in detail:
        return set()
    return set(re.search(r"\(of: (.*)\)", detail)[1].split(", "))


def any_level(names):
    return {re.sub(r"^([Bfw])\d+", r"\1#", name) for name in names}


@pytest.fixture
def call(hecsd):
    """Calls an operation by its id, on the complex of the examples."""
    demo = cx.FILLED | {"points": [[0, 0], [1, 0], [0, 1]], "f2": 1}
    hecsd.call("PUT", "/v1/complexes/demo", demo).ok()

    def by_id(name, body=None, **query):
        verb, path, _ = OPERATIONS[name]
        headers = UPGRADE if name in WEBSOCKETS else None
        return hecsd.call(verb, path.replace("{id}", "demo"), body, headers, **query)

    return by_id


def test_the_daemon_serves_it(hecsd):
    assert hecsd.call("GET", "/openapi.json").ok() == DOCUMENT
    assert hecsd.call("GET", "/v1/status").ok()["version"] == DOCUMENT["info"]["version"]


def test_it_has_the_route_table():
    table = subprocess.check_output([HECSD, "--routes"], text=True).splitlines()
    assert sorted(table) == sorted(f"{verb} {path}" for verb, path, _ in OPERATIONS.values())


def test_it_says_which_routes_need_a_key(tmp_path):
    (tmp_path / "keys").write_text("ada a-key-of-twenty-chars\n")
    with Daemon("--api-keys", tmp_path / "keys") as hecsd:
        for verb, path, operation in OPERATIONS.values():
            refused = hecsd.call(verb, re.sub(r"\{\w+\}", "x", path)).status == 401
            assert refused == (operation.get("security") != []) == ("401" in operation["responses"])


def test_it_has_every_error_under_its_status():
    rows = re.findall(r'X\(\w+, "(\w+)", (\d+),', (ROOT / "proto/problem.h").read_text())
    components = DOCUMENT["components"]
    assert [code for code, _ in rows] == components["schemas"]["Problem"]["properties"]["code"][
        "enum"
    ]
    for code, status in rows:
        assert f"`{code}`" in components["responses"][status]["description"]


@pytest.mark.parametrize("name", [*ON_A_COMPLEX, *WEBSOCKETS, "upload", "put"])
def test_it_has_every_option_and_choice(call, name):
    operation = OPERATIONS[name][2]
    options = query_options(operation)
    taken = listed_in(call(name, no_such_option=1).refused(400, code="unknown_field"))
    assert any_level(taken) == any_level({*options, *body_fields(operation)})
    for option, schema in options.items():
        if "enum" in schema:
            detail = call(name, **{option: "no-such-choice"}).refused(400, code="invalid_option")
            assert listed_in(detail) == set(schema["enum"]), option


@pytest.mark.parametrize("name", ON_A_COMPLEX)
def test_its_example_request_gets_its_example_answer(call, name):
    operation = OPERATIONS[name][2]
    answer = call(name, json_content(operation.get("requestBody", {})).get("example")).ok()
    example = json_content(operation["responses"]["200"]).get("example")
    if example is None:
        assert answer["sizes"] == [3, 3, 1]
        return
    assert answer.keys() == example.keys()
    assert answer.get("stats", {}).keys() == example.get("stats", {}).keys()
    for key in example.keys() - {"stats", "shares", "pivots"}:
        np.testing.assert_allclose(answer[key], example[key], atol=1e-4, err_msg=key)


def test_its_example_uploads_are_one_filled_triangle(call):
    for example in json_content(OPERATIONS["upload"][2]["requestBody"])["examples"].values():
        assert call("upload", example["value"]).ok()["sizes"] == [3, 3, 1]


@pytest.mark.heavy
def test_it_is_valid_openapi():
    from openapi_spec_validator import OpenAPIV31SpecValidator

    OpenAPIV31SpecValidator(DOCUMENT).validate()


@pytest.mark.heavy
@pytest.mark.parametrize("stored", [True, False], ids=["on a stored complex", "the other routes"])
def test_schemathesis_finds_no_fault(tmp_path, stored):
    # Its own list of refusals lacks the 412, which a request with two faults may get first.
    refusals = [400, 401, 403, 404, 405, 406, 409, 412, 415, 422, 428, 429, "5xx"]
    (tmp_path / "schemathesis.toml").write_text(
        f"[checks.negative_data_rejection]\nexpected-statuses = {json.dumps(refusals)}\n"
        + '[parameters]\n"path.id" = "demo"\n' * stored
    )
    with Daemon("--max-memory", "1G") as hecsd:
        hecsd.call("PUT", "/v1/complexes/demo", cx.FILLED).ok()
        command = [
            *(sys.executable, "-m", "schemathesis.cli", "run", hecsd.url + "/openapi.json"),
            *("--url", hecsd.url, "--seed=1", "--max-examples=15", "--request-timeout=30"),
            "--phases=examples,coverage,fuzzing",
            "--include-path-regex" if stored else "--exclude-path-regex",
            r"\{id\}/",
            *("--exclude-operation-id-regex", "_websocket$"),
            # No schema can say that a vector must fit its complex, so valid data may be refused.
            *("--checks=all", "--exclude-checks=positive_data_acceptance"),
            *("--suppress-health-check=all", "--generation-database=none", "--no-color"),
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr[-2000:]
