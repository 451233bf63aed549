"""The real HAProxy, with the project's configuration, in front of daemons on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack

from support import ROOT
from support.daemon import Daemon, wait_until

HAPROXY = shutil.which("haproxy", path=os.environ["PATH"] + ":/usr/sbin") or "haproxy"
CONFIGURATION = ROOT / "docker/proxy/haproxy.cfg"


class Cluster:
    """`with Cluster(3, "--data-dir", folder) as cluster:` starts daemons 1 to 3 with those flags.
    The proxy knows of one more, which `start` adds. `env` is added to the proxy's environment, and
    `tls` is the client's SSLContext. The proxy knows the daemons by the host `name`, and `prefix`
    is a command that execs it."""

    call, connect, form, upload = Daemon.call, Daemon.connect, Daemon.form, Daemon.upload

    def __init__(self, count, *flags, env=None, tls=None, name="127.0.0.1", prefix=()):
        self.daemons, self._flags, self._tls = {}, flags, tls
        with ExitStack() as self._stack:
            self._ports = {number: self._bind().getsockname()[1] for number in range(1, count + 2)}
            self._stack.callback(lambda: [self.stop(number) for number in list(self.daemons)])
            for number in range(1, count + 1):
                self.start(number)
            self._start_proxy(env or {}, name, prefix)
            self.await_state(count + 1, "DOWN")
            self._stack = self._stack.pop_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    def _bind(self):
        """A socket that keeps its port from strangers, while a daemon may listen there."""
        holder = self._stack.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return holder

    def _start_proxy(self, env, name, prefix):
        door = self._bind()
        door.listen(512)
        self.scheme = "https" if self._tls else "http"
        self.host, self.port = door.getsockname()
        self.url = f"{self.scheme}://{self.host}:{self.port}"
        self._log = self._stack.enter_context(tempfile.NamedTemporaryFile("ab"))  # noqa: SIM115
        self._reader = self._stack.enter_context(open(self._log.name))  # noqa: SIM115
        self._states = {}
        addresses = {f"DAEMON_{n}": f"{name}:{port}" for n, port in self._ports.items()}
        self.proxy = subprocess.Popen(
            [*prefix, HAPROXY, "-db", "-f", CONFIGURATION],
            env={"LISTEN": f"fd@{door.fileno()}"} | addresses | env,
            pass_fds=[door.fileno()],
            stdout=self._log,
            stderr=self._log,
        )
        self._stack.callback(self.proxy.wait)
        self._stack.callback(self.proxy.kill)

    def await_state(self, number, state):
        """Wait until the proxy's log says that the daemon is UP or DOWN."""

        def reached():
            for line in self._reader.readlines():
                assert "[ALERT]" not in line or "no server available" in line, line
                if line.startswith("Server daemons/"):
                    _, name, _, news = line.split()[:4]
                    self._states[name] = news.rstrip(",")
            return self._states.get(f"daemons/daemon{number}", "UP") == state

        wait_until(reached)

    def start(self, number):
        self.daemons[number] = Daemon("--port", self._ports[number], *self._flags)

    def stop(self, number):
        self.daemons.pop(number).stop()

    def kill(self, number):
        self.daemons[number].kill()
        self.stop(number)


def served_by(reply):
    """The number of the daemon that gave this answer."""
    return int(reply.headers["Hecs-Daemon"].removeprefix("daemon"))
