"""The length of a certificate chain."""

import ssl
import subprocess

from support.daemon import HECSD, Daemon
from support.examples import run


def test_a_chain_past_the_limit_is_refused_and_not_cut_short(tmp_path):
    def issue(number, *signer):
        request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        names = "-subj", f"/CN={number}", "-addext", "subjectAltName=IP:127.0.0.1"
        files = "-out", f"{number}.pem", "-keyout", f"{number}.key"
        run("openssl", *request.split(), *names, *files, *signer, cwd=tmp_path)

    def flags(length):
        chain = [(tmp_path / f"{number}.pem").read_text() for number in range(length, 0, -1)]
        (tmp_path / "chain.pem").write_text("".join(chain))
        return "--tls-cert", tmp_path / "chain.pem", "--tls-key", tmp_path / f"{length}.key"

    issue(0)
    for number in range(1, 18):
        issue(number, "-CA", f"{number - 1}.pem", "-CAkey", f"{number - 1}.key")
    trust = ssl.create_default_context(cafile=tmp_path / "0.pem")
    trust.verify_flags &= ~ssl.VERIFY_X509_STRICT
    with Daemon(*flags(16), tls=trust) as daemon:
        daemon.call("GET", "/healthz").ok()
    command = [HECSD, "--port", "0", *flags(17)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=10)
    assert done.returncode == 1 and "more than 16 certificates" in done.stderr
