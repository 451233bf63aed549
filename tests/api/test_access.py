"""Keys, TLS, and what keeps other sites' pages out."""

import ssl

import numpy as np
import pytest

from support.complexes import FILLED, HOLLOW
from support.daemon import NDJSON, NPY, Daemon, npy
from support.service import KEYS, bearer, certify, hang_up, run, write_keys

OPEN = {"/healthz", "/readyz", "/openapi.json", "/", "/assets/{name}"}
STORING = (
    "/reweight",
    "/sparsify",
    "POST /v1/complexes",
    "PUT /v1/complexes/{id}",
    "DELETE /v1/complexes/{id}",
)


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    keys = write_keys(tmp_path_factory.mktemp("access") / "keys")
    with Daemon("--api-keys", keys, "--log-level", "debug") as daemon:
        yield daemon
    assert not any(key[:16] in daemon.log() for key in KEYS.values())


def test_every_route_asks_for_the_right_key(locked):
    for line in run("--routes").stdout.splitlines():
        verb, pattern = line.split()
        path = pattern.format(id="absent", job="absent", name="index.html")
        reply = locked.call(verb, path)
        if pattern in OPEN:
            assert reply.status == 200
            continue
        reply.refused(401, code="unauthorized")
        assert reply.headers["WWW-Authenticate"] == "Bearer"
        assert (locked.call(verb, path, None, bearer("guest")).status == 403) == line.endswith(
            STORING
        )


def test_only_the_whole_key_will_do(locked):
    key = KEYS["ada"]
    for wrong in (
        "Bearer",
        f"Bearer {key[:-1]}",
        f"Bearer {key}a",
        f"Basic {key}",
        key,
        "Bearer ada",
    ):
        locked.call("GET", "/v1/status", None, {"Authorization": wrong}).refused(401)
    status = locked.call("GET", "/v1/status", None, {"Authorization": f"bearer  {key}"}).ok()
    assert status["key"] == {"name": "ada", "read_only": False}
    locked.call("GET", "/absent").refused(401)


def test_all_may_solve_and_only_the_owner_changes(locked):
    path = "/v1/complexes/shared"
    locked.call("PUT", path, FILLED, bearer("ada")).ok()
    for name in ("bob", "guest"):
        x = locked.call("POST", path + "/solve", [3, 6, 9], bearer(name)).ok()["x"]
        np.testing.assert_allclose(x, [1, 2, 3], atol=1e-7)
        locked.call("PUT", path, HOLLOW, bearer(name)).refused(403)
        locked.call("DELETE", path, None, bearer(name)).refused(403)
    assert locked.call("DELETE", path, None, bearer("ada")).status == 204


def test_keys_are_read_again_on_sighup(tmp_path):
    def admitted():
        return {n for n in KEYS if hecsd.call("GET", "/v1/jobs", None, bearer(n)).status == 200}

    keys = write_keys(tmp_path / "keys", ["ada"])
    with Daemon("--api-keys", keys) as hecsd:
        assert admitted() == {"ada"}
        keys.write_bytes(f"\ufeff# the lab\r\n\r\n bob\t{KEYS['bob']} # new\r\n".encode())
        hang_up(hecsd, "read 1 keys")
        assert admitted() == {"bob"}
        for fault in ("ada short", f"ada {KEYS['ada']} readonly", f"a {'x' * 20}\nb {'x' * 20}"):
            keys.write_text(fault)
            hang_up(hecsd, "the old keys stay")
            assert admitted() == {"bob"}
        keys.write_text("")
        hang_up(hecsd, "read 0 keys")
        assert admitted() == set()
    assert KEYS["ada"] not in hecsd.log()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000"}, 200),
        ({"Host": "LOCALHOST"}, 200),
        ({"Host": "127.8.0.1:1"}, 200),
        ({"Host": "[::1]:9000", "Origin": "http://[::1]:9000"}, 200),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "site.example"}, 403),
        ({"Host": "localhost.site.example"}, 403),
        ({"Host": "127.0.0.1.site.example:80"}, 403),
        ({"Host": "localhost:80@site.example"}, 403),
        ({"Host": "[::1"}, 403),
        ({"Origin": "http://site.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_without_keys_other_sites_are_refused(hecsd, locked, headers, status):
    assert hecsd.call("GET", "/v1/complexes", None, headers).status == status
    locked.call("GET", "/v1/complexes", None, headers | bearer("guest")).ok()


def test_a_link_may_open_the_dashboard(hecsd):
    assert hecsd.call("GET", "/", None, {"Sec-Fetch-Site": "cross-site"}).status == 200


def test_https_and_a_renewed_certificate(tmp_path):
    flags = ["--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem"]
    trust = certify(tmp_path)
    rhs = np.arange(60_000.0).reshape(-1, 3)
    with Daemon(*flags, "--max-body", "1M", tls=trust) as hecsd:
        assert hecsd.scheme == "https"
        solve = hecsd.upload(FILLED) + "/solve"
        np.testing.assert_allclose(
            hecsd.call("POST", solve, npy(rhs), NPY).array(), rhs / 3, atol=1e-2
        )
        assert len(hecsd.call("POST", solve, b"[1,2,3]\n" * 3000, NDJSON).lines()) == 3000
        hecsd.call("POST", solve, bytes(20_000_000)).refused(413)
        assert run("--health-check", "--port", hecsd.port, *flags).returncode == 0
        assert run("--health-check", "--port", hecsd.port).returncode == 1

        old_key = (tmp_path / "key.pem").read_text()
        certify(tmp_path)
        new_key = (tmp_path / "key.pem").read_text()
        (tmp_path / "key.pem").write_text(old_key)
        hang_up(hecsd, "the old certificate stays")
        connection = hecsd.connect()
        hecsd.call("GET", "/healthz", over=connection).ok()

        (tmp_path / "key.pem").write_text(new_key)
        hang_up(hecsd, "read the certificate")
        hecsd.call("GET", "/healthz", over=connection).ok()
        connection.close()
        with pytest.raises(ssl.SSLCertVerificationError):
            hecsd.call("GET", "/healthz")
        trust.load_verify_locations(tmp_path / "cert.pem")
        hecsd.call("GET", "/healthz").ok()
