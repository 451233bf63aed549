"""The recipes for `systemctl edit`: systemd accepts them, and their commands ask for a key."""

import re
import shutil
import ssl
import textwrap
from pathlib import Path

import pytest

from support import ROOT
from support.daemon import HECSD, Daemon
from support.examples import run

pytestmark = pytest.mark.heavy


@pytest.mark.parametrize("page", ["install.md", "deployment.md"])
def test_the_recipe(page, tmp_path):
    text = (ROOT / "docs" / page).read_text()
    recipe = textwrap.dedent(re.search(r"^ *\[Service\]\n(?:[^`\n]+\n)+", text, re.MULTILINE)[0])
    assert "%" not in recipe, "an older systemd drops a line with a specifier that it does not know"
    unit = Path(shutil.copy(ROOT / "packages/system/hecsd.service", tmp_path))
    unit.write_text((unit.read_text() + recipe).replace("ExecStart=hecsd", f"ExecStart={HECSD}"))
    run("systemd-analyze", "verify", "--man=no", "--recursive-errors=no", unit)

    originals, credentials = tmp_path / "etc", tmp_path / "credentials"
    originals.mkdir()
    credentials.mkdir()
    (originals / "keys").write_text(f"ada {'a' * 32}\n")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -out chain.pem"
    names = "-addext", "subjectAltName=IP:127.0.0.1"
    run(*request.split(), *names, "-keyout", "key.pem", cwd=originals)
    for name, file in re.findall(r"LoadCredential=(\w+):/etc/hecsd/(\S+)", recipe):
        shutil.copy(originals / file, credentials / name)
    command = re.search(r"ExecStart=hecsd (.*)", recipe.replace("\\\n", ""))[1]
    command = command.replace("0.0.0.0", "127.0.0.1")
    flags = command.replace("${CREDENTIALS_DIRECTORY}", str(credentials)).split()
    with Daemon(*flags, tls=ssl.create_default_context(cafile=originals / "chain.pem")) as hecsd:
        assert (hecsd.scheme == "https") == ("chain.pem" in recipe)
        hecsd.call("GET", "/v1/complexes").refused(401)
        hecsd.call("GET", "/v1/complexes", None, {"Authorization": "Bearer " + "a" * 32}).ok()
