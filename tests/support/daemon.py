"""Start the real hecsd on a free loopback port and talk to it."""

import http.client
import io
import json
import os
import re
import select
import ssl
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import numpy as np

from support import ROOT

HECSD = str(Path(os.environ.get("HECSD", ROOT / "build/hecsd")).resolve())
NPY = {"Accept": "application/x-npy"}
NDJSON = {"Content-Type": "application/x-ndjson"}
SANITISER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)

    def ok(self):
        """The JSON of an answer that must be a 200 or a 201."""
        assert self.status in (200, 201), (self.status, self.body[:600])
        return self.json()

    def path(self):
        """The path of the complex that this answer summarises."""
        return "/v1/complexes/" + self.ok()["id"]

    def array(self):
        assert self.status == 200, (self.status, self.body[:600])
        return from_npy(self.body)

    def lines(self):
        assert self.status == 200, (self.status, self.body[:600])
        return [json.loads(line) for line in self.body.splitlines()]

    def stats(self):
        return json.loads(self.headers["Hecs-Stats"])

    def refused(self, *statuses, code=None):
        """Check that this is a problem document (400 or 422 unless told); return its detail."""
        assert self.status in (statuses or (400, 422)), (self.status, self.body[:600])
        assert self.headers.get_content_type() == "application/problem+json"
        problem = self.json()
        assert problem["status"] == self.status
        assert problem["title"] and problem["detail"] and problem["code"]
        assert code in (None, problem["code"]), problem
        return problem["detail"]


# NumPy parses a header with `ast`, which Python 3.11 can fail to do in two threads at once.
_PARSING = threading.Lock()


def from_npy(body):
    with _PARSING:
        return np.load(io.BytesIO(body))


def to_json(value):
    """JSON bytes of a value that may hold NumPy arrays and scalars."""
    return json.dumps(value, default=lambda array: array.tolist()).encode()


def npy(array):
    out = io.BytesIO()
    np.save(out, array)
    return out.getvalue()


def multipart(parts):
    """The body and the headers of a form with these named parts, as `curl -F` sends files."""
    mark = b"------------------------c41d07be92f5a638"
    pieces = []
    for name, data in parts.items():
        head = f'\r\nContent-Disposition: form-data; name="{name}"; filename="{name}"\r\n\r\n'
        pieces += [b"--", mark, head.encode(), data, b"\r\n"]
    body = b"".join([*pieces, b"--", mark, b"--\r\n"])
    return body, {"Content-Type": "multipart/form-data; boundary=" + mark.decode()}


def wait_until(condition, seconds=20):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.01)
    return value


class Daemon:
    """`with Daemon("--workers", 2) as hecsd:`. Leaving the block sends SIGTERM, and fails on a
    sanitiser's report or on any exit but a clean one, unless the test itself called `kill`.

    `env` is added to the environment, `prefix` is a command that execs the daemon (`prlimit`),
    `tls` is the client's SSLContext, and other keywords go to Popen.
    """

    def __init__(self, *flags, env=None, prefix=(), tls=None, **popen):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("HECSD_")}
        flags = [str(flag) for flag in flags]
        port = [] if "--port" in flags else ["--port", "0"]
        self._log = tempfile.NamedTemporaryFile("ab", prefix="hecsd-", suffix=".log")  # noqa: SIM115
        self._final_log = None
        self._killed = False
        self._tls = tls
        self.process = subprocess.Popen(
            [*prefix, HECSD, *port, *flags],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            env={"UBSAN_OPTIONS": "print_stacktrace=1"} | inherited | (env or {}),
            **popen,
        )
        ready = select.select([self.process.stdout], [], [], 60)[0]
        line = self.process.stdout.readline() if ready else ""
        if not line.startswith("listening on "):
            self.kill()
            self.stop()
            raise RuntimeError(f"hecsd did not start: {line}{self.log()}")
        address = urlsplit(line.split()[2])
        self.scheme, self.port = address.scheme, address.port
        self.host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address.hostname, address.hostname)
        bracketed = f"[{self.host}]" if ":" in self.host else self.host
        self.url = f"{self.scheme}://{bracketed}:{self.port}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def log(self):
        """All that the daemon has written to stderr."""
        if self._final_log is not None:
            return self._final_log
        return Path(self._log.name).read_text(errors="replace")

    def kill(self):
        """End the daemon as a crash would."""
        self._killed = True
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            status = self.process.wait(60)
        except subprocess.TimeoutExpired:
            self.process.kill()
            status = self.process.wait()
        self._final_log = log = self.log()
        self._log.close()
        self.process.stdout.close()
        report = SANITISER_REPORT.search(log)
        assert not report, log[max(report.start() - 300, 0) :][:8000]
        assert self._killed or status == 0, f"hecsd ended with status {status}\n{log[-3000:]}"

    def connect(self, timeout=300):
        """A connection for `call(..., over=connection)` to keep alive."""
        if self.scheme == "https":
            context = self._tls or ssl.create_default_context()
            return http.client.HTTPSConnection(
                self.host, self.port, timeout=timeout, context=context
            )
        return http.client.HTTPConnection(self.host, self.port, timeout=timeout)

    def call(self, verb, path, body=None, headers=None, *, over=None, **query):
        """One request. A dict or a list goes as JSON, bytes as they are; keywords are the query."""
        headers = dict(headers or {})
        if isinstance(body, dict | list | np.ndarray):
            body = to_json(body)
            headers.setdefault("Content-Type", "application/json")
        elif body is not None:
            headers.setdefault("Content-Type", "application/x-www-form-urlencoded")  # as curl does
        if query:
            words = {k: json.dumps(v) if isinstance(v, bool) else v for k, v in query.items()}
            path += "?" + urlencode(words)
        connection = over or self.connect()
        try:
            connection.request(verb, path, body, headers)
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            if over is None:
                connection.close()

    def form(self, **parts):
        """Upload a complex as files."""
        return self.call("POST", "/v1/complexes", *multipart(parts))

    def upload(self, body):
        """Upload a body or a `complexes.Complex`; return its path."""
        return self.call("POST", "/v1/complexes", getattr(body, "json", lambda: body)()).path()

    def peak_bytes(self):
        """The most memory that the daemon has had resident."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024
