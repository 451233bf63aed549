"""A private daemon that lives as long as a `with` block."""

import json
import os
import secrets
import select
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ._client import Client
from ._errors import Unreachable

_START_SECONDS = 30
_STOP_SECONDS = 5
_GREETING = "listening on "


@contextmanager
def local(
    *flags: str, executable: str | os.PathLike[str] | None = None, progress: bool | None = None
) -> Iterator[Client]:
    """Starts hecsd with these `flags` on a free port and gives a client for it.

    `executable` defaults to the variable HECSD, then to `hecsd` on the PATH, and then to the build
    in the checkout that this package came from. The daemon has a key of its own, so the machine's
    other users cannot reach it, and it takes no HECSD_* settings.
    """
    named = os.fspath(executable or os.environ.get("HECSD", ""))
    program = shutil.which(named) if named else shutil.which("hecsd") or _built_in_checkout()
    if program is None:
        raise Unreachable(
            f"cannot find the daemon `{named or 'hecsd'}`. Install hecsd, or set HECSD to its path "
            "(build/hecsd in a checkout, once ./run.sh has built it)."
        )
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hecsd-")))
        key = secrets.token_hex(24)
        (folder / "keys").write_text(f"local {key}\n")
        log = stack.enter_context((folder / "log").open("wb"))
        # In a session of its own, so that Ctrl-C stops a solve and not the daemon.
        daemon = subprocess.Popen(
            [program, "--port", "0", "--api-keys", folder / "keys", "--log-level", "error", *flags],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            env={name: text for name, text in os.environ.items() if not name.startswith("HECSD_")},
            start_new_session=True,
        )
        stack.enter_context(daemon)
        stack.callback(_stop, daemon)
        stack.enter_context(_tied_to_this_process(daemon, folder))

        assert daemon.stdout is not None
        started = select.poll()
        started.register(daemon.stdout, select.POLLIN)
        line = daemon.stdout.readline().decode() if started.poll(1000 * _START_SECONDS) else ""
        if not line.startswith(_GREETING):
            reason = (folder / "log").read_text(errors="replace").strip() or "it said nothing"
            raise Unreachable(f"{program} did not start: {reason}")
        url = line.removeprefix(_GREETING).strip()
        yield stack.enter_context(Client(url, key, progress=progress))


def _built_in_checkout() -> str | None:
    """The package runs from clients/python, or pip has recorded that folder as its source."""
    from importlib import metadata
    from urllib.parse import unquote

    folders = [Path(__file__).resolve().parents[2]]
    with suppress(metadata.PackageNotFoundError, KeyError, ValueError):
        source = json.loads(metadata.distribution("hecs").read_text("direct_url.json") or "")["url"]
        folders.append(Path(unquote(source.removeprefix("file://"))))
    for folder in folders:
        if folder.is_absolute() and folder.parts[-2:] == ("clients", "python"):
            program = shutil.which(folder.parents[1] / "build/hecsd")
            # Someone else may have made a folder of that name since.
            if program and os.stat(program).st_uid in (os.getuid(), os.stat(__file__).st_uid):
                return str(program)
    return None


@contextmanager
def _tied_to_this_process(daemon: subprocess.Popen[bytes], folder: Path) -> Iterator[None]:
    """A killed interpreter runs no clean-up, but its pipes close, and a shell waits for that."""
    script = 'read -r _; kill "$1"; rm -f "$2/keys" "$2/log"; rmdir "$2"'
    with subprocess.Popen(
        ["/bin/sh", "-c", script, "hecsd-watch", str(daemon.pid), folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as watcher:
        try:
            yield
        finally:
            watcher.kill()


def _stop(daemon: subprocess.Popen[bytes]) -> None:
    daemon.terminate()
    try:
        daemon.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        daemon.kill()
