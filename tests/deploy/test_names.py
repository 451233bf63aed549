"""The proxy finds daemons by name. It alone sees the test's /etc/hosts and name server."""

import socket
import socketserver
import struct
import subprocess
import threading
import time
from contextlib import ExitStack

import pytest

from support import complexes as cx
from support.cluster import Cluster
from support.daemon import wait_until

pytestmark = pytest.mark.heavy
NAME_SERVER = "127.84.37.53"
HOSTS = "127.0.0.1 four\n::1 six\n::1 both\n127.0.0.1 both\n"
KEY = {"Authorization": "Bearer " + "a" * 32}


class Answerer(socketserver.BaseRequestHandler):
    """DNS for the addresses in `server.records`; any other name does not exist."""

    def handle(self):
        query, sender = self.request
        labels, end = [], 12
        while query[end]:
            labels.append(query[end + 1 : end + 1 + query[end]].decode())
            end += 1 + query[end]
        (kind,) = struct.unpack_from("!H", query, end + 1)
        known = self.server.records.get(".".join(labels), [])
        family = {1: socket.AF_INET, 28: socket.AF_INET6}.get(kind)
        found = [
            socket.inet_pton(family, address)
            for address in known
            if family == (socket.AF_INET6 if ":" in address else socket.AF_INET)
        ]
        head = query[:2] + struct.pack("!5H", 0x8180 if known else 0x8183, 1, len(found), 0, 0)
        answers = b"".join(struct.pack("!3HIH", 0xC00C, kind, 1, 1, len(a)) + a for a in found)
        sender.sendto(head + query[12 : end + 5] + answers, self.client_address)


@pytest.fixture(scope="module")
def records():
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("a mount namespace and port 53 need root")
    with socketserver.UDPServer((NAME_SERVER, 53), Answerer) as server:
        server.records = {"short.lab.test": ["::1", "127.0.0.1"]}
        threading.Thread(target=server.serve_forever).start()
        yield server.records
        server.shutdown()


@pytest.fixture
def cluster_at(records, tmp_path):
    (tmp_path / "hosts").write_text(HOSTS)
    (tmp_path / "resolv.conf").write_text(f"nameserver {NAME_SERVER}\nsearch lab.test\n")
    (tmp_path / "keys").write_text(f"ada {'a' * 32}\n")
    script = 'for f in hosts resolv.conf; do mount --bind "$0/$f" /etc/$f || exit; done; exec "$@"'
    prefix = "unshare", "--mount", "sh", "-c", script, tmp_path
    with ExitStack() as stack:

        def start(name, host, *settings):
            flags = "--host", host, "--api-keys", tmp_path / "keys"
            env = dict.fromkeys(settings, "1")
            return stack.enter_context(Cluster(1, *flags, name=name, env=env, prefix=prefix))

        yield start


def check(cluster):
    path = cluster.call("POST", "/v1/complexes", cx.FILLED, KEY).path()
    x = cluster.call("POST", path + "/solve", 3 * cx.LOOP, KEY).ok()["x"]
    assert x == pytest.approx(cx.LOOP)
    assert cluster.call("GET", "/v1/jobs", None, KEY).ok() == {"jobs": []}


def test_names_from_hosts_and_a_search_domain_last(cluster_at):
    clusters = [
        cluster_at("four", "127.0.0.1"),
        cluster_at("both", "127.0.0.1"),
        cluster_at("short", "127.0.0.1"),
        cluster_at("six", "::1", "IPV6"),
        cluster_at("[::1]", "::1"),
    ]
    time.sleep(6)  # in which DNS alone would have said that it knows none of them
    for cluster in clusters:
        check(cluster)


@pytest.mark.parametrize(("host", "settings"), [("127.0.0.1", ()), ("::1", ("IPV6",))])
def test_a_daemon_that_moves_is_followed(cluster_at, records, host, settings):
    records["moving.test"] = ["127.0.0.2"]
    cluster = cluster_at("moving.test", host, "FOLLOW_DNS", *settings)
    cluster.await_state(1, "DOWN")
    records["moving.test"] = ["::1", "127.0.0.1"]
    wait_until(lambda: cluster.call("GET", "/readyz").status == 200)
    check(cluster)
