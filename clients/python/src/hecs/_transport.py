"""HTTP to one daemon: addresses, keys, retries, and failures turned into advice."""

import email.utils
import functools
import ipaddress
import json
import os
import random
import secrets
import ssl
from collections.abc import Mapping
from contextlib import nullcontext
from time import sleep, time
from typing import TYPE_CHECKING, Any, Self

import httpx
import numpy as np

from ._bodies import NPZ, Body, read_npz
from ._errors import HecsError, InvalidInput, Unauthorized, Unreachable, refusal, warn
from ._progress import progress_bar
from ._results import Job, record

if TYPE_CHECKING:
    from ._websocket import WebSocket

DEFAULT_URL = "http://127.0.0.1:8437"

_CONNECT_SECONDS = 10
_POLL_SECONDS = 2
_READ_BYTES = 1 << 20
_LONGEST_WAIT_SECONDS = 300
_CHECK_URL = "Check the URL, which HECS_URL sets."


class Created(dict[str, Any]):
    """The answer of a request that stored something new."""


class Transport:
    def __init__(
        self,
        url: str,
        api_key: str | None,
        ca_file: str | os.PathLike[str] | None,
        retries: int,
        progress: bool,
    ) -> None:
        address = _parse_url(url)
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self.api_key = api_key
        self._retries = retries
        self._progress = progress
        self._ca_file = None if ca_file is None else os.path.abspath(ca_file)
        self._connect = functools.partial(
            httpx.Client,
            base_url=address,
            headers={"Accept-Encoding": "identity", **_authorization(api_key)},
            # Loading the system's certificates is slow, so plain HTTP gets a context without any.
            verify=ssl.create_default_context(cafile=ca_file)
            if address.scheme == "https"
            else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            # A solve takes as long as it takes; its `timeout` option is the way to bound it.
            timeout=httpx.Timeout(None, connect=_CONNECT_SECONDS),
            # A proxy from the environment cannot reach this machine's loopback.
            trust_env=not _is_loopback(address.host),
        )
        self._pools = {os.getpid(): self._connect()}

    @property
    def _http(self) -> httpx.Client:
        """A forked process must not read and write its parent's connections."""
        process = os.getpid()
        return self._pools.get(process) or self._pools.setdefault(process, self._connect())

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self.url, self._ca_file, self._retries)

    def __deepcopy__(self, _: object) -> Self:
        return self

    def close(self) -> None:
        self._http.close()

    def call(
        self,
        verb: str,
        path: str,
        body: Body | None = None,
        options: Mapping[str, Any] | None = None,
        accept: str = "application/json",
    ) -> Any:
        """The decoded answer: a dictionary, or text if text is what `accept` names."""
        options = options or {}
        request_id = secrets.token_hex(12)
        headers = {"Accept": accept, "X-Request-Id": request_id}
        if body is not None:
            body = Body(list(body.pieces), body.content_type)
            headers |= {"Content-Type": body.content_type, "Content-Length": str(len(body))}
        query = _query(options)
        request = self._http.build_request(verb, path, params=query, headers=headers, content=body)
        with (
            progress_bar(lambda: self._find_job(request_id), options.get("tol"))
            if self._progress
            else nullcontext()
        ):
            try:
                return self._send(request)
            except httpx.HTTPError as error:
                raise Unreachable(self._advice(error)) from None
            finally:
                # httpx's objects form cycles, which would keep the arrays until a collection.
                if body is not None:
                    body.pieces.clear()

    def upgrade(self, path: str, options: Mapping[str, Any]) -> "WebSocket":
        from websockets.utils import generate_key

        from ._websocket import WebSocket

        headers = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
        headers["Sec-WebSocket-Key"] = generate_key()
        request = self._http.build_request("GET", path, params=_query(options), headers=headers)
        try:
            response = self._send(request)
        except httpx.HTTPError as error:
            raise Unreachable(self._advice(error)) from None
        connection = response.extensions["network_stream"].get_extra_info("socket")
        return WebSocket(connection, response.close)

    def probe(self, path: str) -> bool:
        try:
            return self._http.get(path, timeout=_POLL_SECONDS).is_success
        except httpx.HTTPError:
            return False

    def _send(self, request: httpx.Request) -> Any:
        retries = self._retries
        while True:
            response = self._http.send(request, stream=True)
            if response.status_code == 101 and "Upgrade" in request.headers:
                return response
            try:
                wait = _retry_after(response) if retries > 0 else None
                if wait is None:
                    return self._decode(response)
                response.read()
            finally:
                response.close()
            # Never sooner than asked, and spread so that refused clients do not return together.
            sleep(wait * random.uniform(1, 1.25))
            retries -= 1

    def _decode(self, response: httpx.Response) -> Any:
        kind = response.headers.get("Content-Type", "").partition(";")[0].strip()
        if response.status_code == 204:
            response.read()
            return None
        try:
            if kind == "application/problem+json":
                problem = json.loads(response.read())
                if problem["detail"].startswith("there is no route"):
                    raise Unreachable(f"{problem['detail'].partition(';')[0]}. {_CHECK_URL}")
                raise refusal(_warned(response, problem))
            if response.is_success and kind == response.request.headers["Accept"]:
                if kind == NPZ:
                    _read_in_large_pieces(response)
                    return _warned(response, read_npz(response.iter_bytes()))
                content = response.read()
                if kind != "application/json":
                    return _warned(response, content.decode())
                answer = json.loads(content)
                return _warned(response, Created(answer) if response.status_code == 201 else answer)
        except HecsError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            message = f"the answer from {self.url} is not hecsd's ({error}). {_CHECK_URL}"
            raise Unreachable(message) from None
        status = response.status_code
        found = f"{self.url} answered {status} {response.reason_phrase}"
        if status in (401, 403, 413, 429, 503):
            raise refusal({"status": status, "code": "proxy", "detail": f"a proxy at {found}"})
        if status in (502, 504):
            raise Unreachable(f"{found}: a proxy there got no answer from its daemon.")
        raise Unreachable(f"{found}, but not as hecsd would. {_CHECK_URL}")

    def _find_job(self, request_id: str) -> Job | None:
        try:
            jobs = self._http.get("/v1/jobs", timeout=_POLL_SECONDS).json()["jobs"]
            return next((record(Job, job) for job in jobs if job["request_id"] == request_id), None)
        except (httpx.HTTPError, KeyError, TypeError, ValueError):
            return None  # the request itself will report what is wrong

    def _advice(self, error: httpx.HTTPError) -> str:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return (
                f"the certificate of {self.url} is not trusted ({error}). "
                "Set SSL_CERT_FILE to the certificate that signed it."
            )
        if "SSL" in str(error):
            return f"{self.url} does not speak TLS ({error}). Try http:// in its place."
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
            return (
                f"no daemon answers at {self.url} ({error}). Start one by running `hecsd` "
                "(./run.sh in a checkout), or set HECS_URL to the address of one that is running."
            )
        return f"the connection to {self.url} was lost ({error}). The daemon may have stopped" + (
            ", or may expect https://." if self.url.startswith("http:") else "."
        )


def _unpickle(url: str, ca_file: str | None, retries: int) -> Transport:
    """A pickle holds no key, so the one of the process that loads it is used."""
    return _shared_transport(url, os.environ.get("HECS_API_KEY"), ca_file, retries, False)


# A worker that gets a complex with each task keeps one connection.
_shared_transport = functools.lru_cache(maxsize=16)(Transport)


def _warned(response: httpx.Response, answer: Any) -> Any:
    """Passes on the daemon's warnings, which are in the answer or else in a header."""
    listed = answer.get("warnings") if isinstance(answer, dict) else None
    for message in listed or json.loads(response.headers.get("Hecs-Warnings", "[]")):
        warn(message)
    return answer


def _read_in_large_pieces(response: httpx.Response) -> None:
    """httpx asks its socket for 64 KB at a time, which takes a third of a large, quick solve."""
    stream = response.extensions.get("network_stream")
    if stream is not None and "read" not in getattr(stream, "__dict__", ["read"]):
        read = stream.read
        stream.read = lambda max_bytes, timeout=None: read(max(max_bytes, _READ_BYTES), timeout)


def _parse_url(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 1 << 16:
            return address.copy_with(path=address.path.rstrip("/").removesuffix("/v1") or "/")
    except httpx.InvalidURL:
        pass
    raise InvalidInput(f"{url!r} is not the URL of a daemon, which looks like {DEFAULT_URL}")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _authorization(api_key: str | None) -> dict[str, str]:
    key = (api_key or "").strip()
    if not (key.isascii() and key.isprintable()) or " " in key:
        raise Unauthorized(
            "a key is one word of ASCII: set HECS_API_KEY to it alone, without its name"
        )
    return {"Authorization": f"Bearer {key}"} if key else {}


def _query(options: Mapping[str, Any]) -> dict[str, str]:
    return {name: _query_text(value) for name, value in options.items() if value is not None}


def _query_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, list | tuple):
        return ",".join(map(_query_text, value))
    return str(value)


def _retry_after(response: httpx.Response) -> float | None:
    """The seconds to wait, if the request was turned away unstarted and is worth sending again."""
    text = response.headers.get("Retry-After")
    if response.status_code not in (429, 503) or text is None:
        return None
    try:
        seconds = (
            int(text)
            if text.isdecimal()
            else email.utils.parsedate_to_datetime(text).timestamp() - time()
        )
    except ValueError:
        return None
    return max(seconds, 0) if seconds <= _LONGEST_WAIT_SECONDS else None
