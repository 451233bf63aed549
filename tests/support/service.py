"""Ways to keep a daemon busy and to watch it: raw requests, endless jobs, keys and metrics."""

import http.client
import os
import signal
import socket
import ssl
import subprocess
import uuid
from urllib.parse import urlencode

import numpy as np
import scipy.sparse as sp
from websockets.sync import client as websockets

from support import complexes as cx
from support.daemon import HECSD, Reply, multipart, npy, wait_until

# Plain CGLS needs at least n / 4 iterations to cross a path of n vertices, however it is tuned.
PLAIN = {"k": 0, "method": "cgls", "preconditioner": "none", "max_iterations": 10**8}
ENDLESS = 50_000
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}
KEYS = {name: name[0] * 32 for name in ("ada", "bob", "guest")}


def bearer(name):
    return {"Authorization": "Bearer " + KEYS[name]}


def write_keys(path, names=tuple(KEYS)):
    path.write_text("".join(f"{n} {KEYS[n]}{' read-only' * (n == 'guest')}\n" for n in names))
    return path


def certify(folder):
    """Writes a new certificate and key. Returns a client's context that trusts only it."""
    request = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    names = "-subj /CN=hecsd -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    subprocess.run(f"{request} {names}".split(), cwd=folder, check=True, capture_output=True)
    return ssl.create_default_context(cafile=folder / "cert.pem")


def hang_up(hecsd, words):
    before = hecsd.log().count(words)
    hecsd.process.send_signal(signal.SIGHUP)
    wait_until(lambda: hecsd.log().count(words) > before)


def run(*flags, env=None):
    """For flags with which hecsd exits at once."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("HECSD_")}
    command = [HECSD, *map(str, flags)]
    return subprocess.run(
        command, env=inherited | (env or {}), capture_output=True, text=True, timeout=30
    )


class Request:
    """A request on a socket of its own, whose answer is read later, or never.

    `length` is the Content-Length to declare instead of the true one; "chunked" is for `chunk`.
    """

    def __init__(self, hecsd, verb, path, body=b"", headers=None, length=None, **query):
        self.hecsd, self.id = hecsd, uuid.uuid4().hex
        self.key = {k: v for k, v in (headers or {}).items() if k == "Authorization"}
        framing = (
            {"Transfer-Encoding": "chunked"}
            if length == "chunked"
            else {"Content-Length": len(body) if length is None else length}
        )
        fields = {"Host": "localhost", "X-Request-Id": self.id} | framing | (headers or {})
        head = f"{verb} {path}{'?' * bool(query)}{urlencode(query)} HTTP/1.1\r\n"
        head += "".join(f"{name}: {value}\r\n" for name, value in fields.items())
        self.socket = connect(hecsd)
        self.socket.sendall(head.encode() + b"\r\n" + body)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def chunk(self, data):
        """An empty one ends the body."""
        self.socket.sendall(b"%x\r\n%s\r\n" % (len(data), data))

    def reply(self):
        return read_reply(self.socket)

    def job(self):
        """Its entry in /v1/jobs, or None."""
        listed = jobs(self.hecsd, self.key)
        return next((job for job in listed if job["request_id"] == self.id), None)

    def until(self, condition):
        """Wait for its job to meet the condition, or to be in the state of that name."""
        meets = condition if callable(condition) else lambda job: job["state"] == condition
        return wait_until(lambda: (job := self.job()) and meets(job) and job)

    def iterating(self):
        return self.until(lambda job: job["iteration"] > 0 and job["residual"])


def connect(hecsd):
    return socket.create_connection((hecsd.host, hecsd.port), timeout=60)


def websocket(hecsd, path, headers=None, *, ssl=None, subprotocols=None, **query):
    """By the `websockets` package. It keeps whatever arrives, and sends no pings of its own."""
    url = hecsd.url.replace("http", "ws", 1) + path + "?" + urlencode(query)
    limits = {"max_size": None, "max_queue": None, "ping_interval": None, "proxy": None}
    return websockets.connect(
        url, additional_headers=headers, ssl=ssl, subprotocols=subprotocols, **limits
    )


def read_reply(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    return Reply(response.status, response.headers, response.read())


def is_closed(connection):
    """Waits for the daemon to send something or to close the connection."""
    try:
        return connection.recv(1) == b""
    except ConnectionError:
        return True


def jobs(hecsd, headers=None):
    return hecsd.call("GET", "/v1/jobs", None, headers).ok()["jobs"]


def metrics(hecsd, headers=None):
    """Each series by its name and labels, without the prefix."""
    lines = hecsd.call("GET", "/metrics", None, headers).body.decode().splitlines()
    pairs = (line.removeprefix("hecsd_").rsplit(" ", 1) for line in lines if line[0] != "#")
    return {name: float(value) for name, value in pairs}


def path_graph(n):
    return cx.Complex.of(sp.diags([-1.0, 1.0], [0, -1], shape=(n, n - 1)))


def frame(opcode, payload=b"", final=True, masked=True):
    """A client's frame of a WebSocket. Its mask is zero, so the payload shows as it is."""
    size = len(payload)
    short, extra = (size, 0) if size < 126 else (126, 2) if size < 1 << 16 else (127, 8)
    length = size.to_bytes(extra, "big") if extra else b""
    return (
        bytes([128 * final + opcode, 128 * masked + short]) + length + bytes(4 * masked) + payload
    )


class RawWebSocket(Request):
    """For what no library would send. `early` follows the headers without waiting."""

    def __init__(self, hecsd, path, headers=None, early=b"", **query):
        super().__init__(hecsd, "GET", path, early, UPGRADE | (headers or {}), 0, **query)
        self.file = self.socket.makefile("rb")
        self.status = int(self.file.readline().split()[1])
        self.headers = http.client.parse_headers(self.file)

    def __exit__(self, *_):
        self.file.close()
        self.socket.close()

    def read(self):
        """The opcode and the payload of the next frame."""
        first, size = self.file.read(2)
        if size >= 126:
            size = int.from_bytes(self.file.read(2 if size == 126 else 8), "big")
        return first & 15, self.file.read(size)


class Slow:
    """A path graph in the daemon, on which `start` begins a solve of n^2 operations or more."""

    def __init__(self, hecsd, n=ENDLESS, headers=None):
        self.hecsd, self.rhs = hecsd, np.zeros(n)
        self.rhs[[0, -1]] = 1, -1
        self.solution = (n - 1) / 2 - np.arange(n)
        body, form = multipart(path_graph(n).parts())
        self.path = hecsd.call("POST", "/v1/complexes", body, form | (headers or {})).path()

    def start(self, headers=None, **query):
        target = self.path + "/solve"
        return Request(self.hecsd, "POST", target, npy(self.rhs), headers, **PLAIN, **query)
