"""An installed heatsweep works outside the checkout. The dependencies are those of this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from support import ROOT

FOLDERS = {
    "api": "heatsweep",
    "service": "heatsweep/service",
    "tasks": "heatsweep/tasks",
    "storage": "heatsweep/storage",
}
QUICK = ["regulations={}", "time.typical_days=2", "tariff.buy.lth.step=20", "tariff.buy.electricity.step=20"]


def call(*command, **more):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **more)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository with what a commit of the work tree would hold."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    for command in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "all"]):
        call("git", *command, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_source_file(wheel, source):
    files = [name.partition("/") for name in call("git", "ls-files", *FOLDERS, cwd=source).splitlines()]
    assert {f"{FOLDERS[folder]}/{rest}" for folder, _, rest in files} - set(zipfile.ZipFile(wheel).namelist()) == set()


@pytest.mark.parametrize("way", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_an_install_runs_the_small_example(way, source, wheel, tmp_path):
    venv = tmp_path / "venv"
    call(sys.executable, "-m", "venv", "--without-pip", venv)
    python = venv / "bin" / "python"
    # A path in a .pth file is not searched for more of them, so the editable install stays out of sight.
    (next(venv.glob("lib/*/site-packages")) / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    options = "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--disable-pip-version-check"
    call(python, "-m", "pip", "install", *options, wheel if way == "wheel" else f"git+{source.as_uri()}")
    outside = {"cwd": tmp_path, "env": {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}}
    assert call(python, "-c", "import heatsweep; print(heatsweep.__file__)", **outside).startswith(str(venv))
    call(venv / "bin" / "heatsweep", "example", "hassel-small", "demo", **outside)
    printed = call(venv / "bin" / "heatsweep", "run", "demo", "--json", *(f"--set={own}" for own in QUICK), **outside)
    assert json.loads(printed)["stages"]["consumers"]["done"] == 6
