import json
import os
import re
import subprocess
import sys

import pytest

from support import HEATSWEEP, ROOT, cli


def files_in(page):
    return dict(re.findall(r"(?ms)^`(\S+)`:\n\n```\w+\n(.*?)^```", page.read_text()))


TODAY = files_in(ROOT / "docs" / "new-kind.md")
RELEASED = [files_in(page) for page in sorted((ROOT / "tests" / "custom").glob("new-kind-*.md"))]


@pytest.mark.parametrize("files", [*RELEASED, *[TODAY] * (TODAY not in RELEASED)])
def test_the_documented_package_installs_and_runs(files, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for name, text in files.items():
        (source / name).write_text(text)
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True)
    assert 'no study kind "tank"' in cli("check", source).err

    def heatsweep(*arguments):
        ended = subprocess.run(
            [*HEATSWEEP, *arguments], env=os.environ | {"PYTHONPATH": str(site)}, capture_output=True
        )
        assert ended.returncode == 0, ended.stderr.decode()
        return json.loads(ended.stdout)

    assert heatsweep("run", source, "--json", "--workers", "1")["stages"]["cooling"]["done"] == 2
    rows = heatsweep("query", "SELECT loss, left_kwh FROM points JOIN tank USING (point) ORDER BY 1", "-f", "json")
    assert rows == [{"loss": 0, "left_kwh": 2000}, {"loss": 50, "left_kwh": 2000 / 128}]
