"""Messages over a connection that has been upgraded to a WebSocket.

The `websockets` package does the protocol, but not the input and output: its threaded client
cannot read while a write is blocked, and the daemon stops reading from a client that does not read.
"""

import select
import socket
import ssl
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

from websockets.frames import CloseCode, Frame, Opcode
from websockets.protocol import Protocol, Side, State

from ._errors import HecsError, Unreachable, refusal

_READ_BYTES = 1 << 20
_PONG_SECONDS = 0.2
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_STATUS_OF_REASON = {"unauthorized": 401, "cancelled": 409, "timed_out": 422, "busy": 503}


class WebSocket:
    """Whoever waits moves the bytes, both ways. Between calls a thread does, to answer pings."""

    def __init__(self, connection: socket.socket, release: Callable[[], None]) -> None:
        connection.setblocking(False)
        self._socket, self._release = connection, release
        self._protocol = Protocol(Side.CLIENT, max_size=None)
        self._buffer = memoryview(bytearray(_READ_BYTES))
        self._outgoing: deque[memoryview] = deque()
        self._fragments: list[Any] = []
        self._messages: deque[bytearray] = deque()
        self._lost = False
        self._lock = threading.Lock()
        self._closed = threading.Event()
        threading.Thread(target=self._keep_alive, daemon=True).start()

    def send(self, message: bytes, text: bool) -> None:
        with self._lock:
            if self._ended():
                raise self._why_ended()
            (self._protocol.send_text if text else self._protocol.send_binary)(message)
            self._write()
            self._wait(lambda: not self._outgoing)
            self._read()  # or the daemon would wait to be rid of its earlier answers

    def receive(self) -> bytearray:
        with self._lock:
            self._wait(lambda: bool(self._messages))
            return self._messages.popleft()

    def close(self) -> None:
        with self._lock:
            if not self._ended():
                self._protocol.send_close(CloseCode.NORMAL_CLOSURE)
                self._write()
            self._closed.set()
            self._release()

    def _ended(self) -> bool:
        return self._lost or self._closed.is_set() or self._protocol.state is not State.OPEN

    def _why_ended(self) -> HecsError:
        if self._closed.is_set():
            return HecsError("the stream has been closed")
        frame = self._protocol.close_rcvd
        code, _, detail = (frame.reason if frame else "").partition(": ")
        if code in _STATUS_OF_REASON:
            return refusal({"status": _STATUS_OF_REASON[code], "code": code, "detail": detail})
        cause = frame.reason if frame else "the daemon may have stopped"
        return Unreachable(f"the stream's connection was lost ({cause})")

    def _wait(self, done: Callable[[], bool]) -> None:
        while not done():
            if self._ended():
                raise self._why_ended()
            watched = select.poll()
            watched.register(self._socket, select.POLLIN | select.POLLOUT * bool(self._outgoing))
            watched.poll()
            self._read()
            self._write()

    def _keep_alive(self) -> None:
        while not self._closed.wait(_PONG_SECONDS):
            with self._lock:
                while not self._ended() and self._read():
                    pass
                if not self._closed.is_set():
                    self._write()

    def _read(self) -> bool:
        """Whether anything came. TLS keeps nothing back, as a record is smaller than the buffer."""
        try:
            size = self._socket.recv_into(self._buffer)
        except _WOULD_BLOCK:
            return False
        except OSError:
            size = 0
        self._lost = self._lost or size == 0
        self._protocol.receive_data(cast(bytes, self._buffer[:size]))  # which it copies
        for frame in self._protocol.events_received():
            if isinstance(frame, Frame) and frame.opcode <= Opcode.BINARY:
                self._fragments.append(frame.data)
                if frame.fin:
                    self._messages.append(_joined(self._fragments))
                    self._fragments.clear()
        return size > 0

    def _write(self) -> None:
        self._outgoing.extend(memoryview(data) for data in self._protocol.data_to_send() if data)
        with suppress(OSError):  # if it has failed, the next read says so
            while self._outgoing:
                rest = self._outgoing[0][self._socket.send(self._outgoing[0]) :]
                if rest:
                    self._outgoing[0] = rest
                else:
                    self._outgoing.popleft()


def _joined(pieces: list[Any]) -> bytearray:
    """Writable, and without a copy where the library's own piece will do."""
    whole = len(pieces) == 1 and isinstance(pieces[0], bytearray)
    return pieces[0] if whole else bytearray().join(pieces)
