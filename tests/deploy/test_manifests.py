"""The compose files and Kubernetes manifests, against their published schemas and each other."""

import re
import subprocess
import sys

import pytest

from support import ROOT
from support.daemon import HECSD

pytestmark = pytest.mark.heavy
DOCKER = ROOT / "docker"


def manifests():
    import yaml

    resources = yaml.safe_load((DOCKER / "kustomization.yaml").read_text())["resources"]
    return [item for name in resources for item in yaml.safe_load_all((DOCKER / name).read_text())]


def test_the_compose_files_fit_the_compose_specification():
    files = sorted(DOCKER.glob("compose*.yaml"))
    assert len(files) == 2
    checker = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*checker, *files], check=True)


def test_the_manifests_fit_the_kubernetes_schemas():
    import kubernetes_validate

    items = manifests()
    assert len(items) == 6
    for item in items:
        kubernetes_validate.validate(item, kubernetes_validate.utils.latest_version(), strict=True)


def test_the_proxy_names_every_replica():
    specs = {item["kind"]: item["spec"] for item in manifests()}
    proxy = specs["Deployment"]["template"]["spec"]["containers"][0]
    pods = [v["value"].split(".")[0] for v in proxy["env"] if v["name"].startswith("DAEMON_")]
    assert pods == [f"hecsd-{number}" for number in range(specs["StatefulSet"]["replicas"])]


def test_the_proxy_outlasts_the_daemons_and_they_outlast_their_grace():
    import yaml

    usage = subprocess.check_output([HECSD, "--help"], text=True)
    grace = float(re.search(r"--grace .*default: (\d+)", usage)[1])
    services = yaml.safe_load((DOCKER / "compose.cluster.yaml").read_text())["services"]
    proxy = services.pop("proxy")
    for daemon in services.values():
        allowed = [float(each["stop_grace_period"].rstrip("s")) for each in (daemon, proxy)]
        assert float(daemon["environment"]["HECSD_DRAIN_DELAY"]) + grace < allowed[0] < allowed[1]
        assert daemon["depends_on"] == ["proxy"]

    pods = {item["kind"]: item["spec"].get("template", {}).get("spec") for item in manifests()}
    daemon, proxy = pods["StatefulSet"], pods["Deployment"]
    settings = {each["name"]: each["value"] for each in daemon["containers"][0]["env"]}
    allowed = [each["terminationGracePeriodSeconds"] for each in (daemon, proxy)]
    assert float(settings["HECSD_DRAIN_DELAY"]) + grace < allowed[0] < allowed[1]


def test_every_setting_is_one_that_the_daemon_has():
    usage = subprocess.run([HECSD, "--help"], capture_output=True, text=True, check=True).stdout
    files = [DOCKER / "Dockerfile", *DOCKER.rglob("*.yaml")]
    names = {name for file in files for name in re.findall(r"HECSD_(\w+)", file.read_text())}
    assert len(names) >= 4
    for name in names:
        assert f"--{name.lower().replace('_', '-')} " in usage
