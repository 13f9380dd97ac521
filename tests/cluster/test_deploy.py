"""The files in deploy/, as far as they can be checked without Docker, Kubernetes or systemd running."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import version

import pytest
import yaml

from cluster.manifests import assert_quiet, assert_valid, assert_valid_pods, sections
from heatsweep.service.compute.cluster import QUIET
from support import ROOT, cli

DEPLOY = ROOT / "deploy"
MANIFESTS = [found for path in sorted(DEPLOY.glob("kubernetes/*")) for found in yaml.safe_load_all(path.read_text())]
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda manifest: manifest["kind"])
def test_manifests_are_valid(manifest):
    if manifest["kind"] == "RayCluster":
        assert assert_valid_pods(manifest) == 2
        assert_quiet(manifest["spec"])
    else:
        assert_valid(manifest)


def test_validation_is_strict():
    with pytest.raises(Exception, match="imag"):
        assert_valid_pods({"containers": [{"name": "misspelt", "imag": "heatsweep"}]})


def test_versions_and_extras_are_those_of_the_package():
    images = {section["image"] for section in sections([MANIFESTS, COMPOSE]) if "image" in section}
    assert images == {f"heatsweep:{version('heatsweep')}"}
    assert f"\nray=={MANIFESTS[0]['spec']['rayVersion']}\n" in (ROOT / "requirements.txt").read_text()
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert set(re.search(r"EXTRAS=(.*)", DOCKERFILE)[1].split(",")) <= set(extras)


def test_the_image_keeps_ray_from_calling_out():
    assert all(f"{name}={value}" in DOCKERFILE for name, value in QUIET.items())
    home = re.search(r"ENV HOME=(\S+)", DOCKERFILE)[1]
    assert f"echo '{{}}' > {home}/ray_bootstrap_config.yaml" in DOCKERFILE


def test_every_heatsweep_command_exists_with_its_options():
    commands = [section["command"] for section in sections([MANIFESTS, COMPOSE]) if "command" in section]
    commands += re.findall(r"ExecStart=\S*/(.*)", "".join(path.read_text() for path in DEPLOY.glob("systemd/*")))
    commands = [shlex.split(command) if isinstance(command, str) else command for command in commands]
    own = [command[1:] for command in commands if command[0] == "heatsweep"]
    assert len(own) == 5
    for arguments in own:
        assert cli(*arguments, "--help").code == 0, arguments


def test_systemd_accepts_the_units(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    for path in DEPLOY.glob("systemd/*"):
        (tmp_path / path.name).write_text(path.read_text().replace("/opt/heatsweep/bin/heatsweep", sys.executable))
    checked = subprocess.run(
        ["systemd-analyze", "verify", *tmp_path.glob("heatsweep*")], capture_output=True, text=True
    )
    assert checked.returncode == 0
    assert "heatsweep" not in checked.stderr
