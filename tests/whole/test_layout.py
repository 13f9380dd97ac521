"""Tools and people can find their way through the code."""

import ast
import shutil
import subprocess
import sys
from collections import Counter

import jedi
import pytest

from heatsweep.tasks.kinds import kind_names
from support import ROOT

FOLDERS = "api", "service", "storage", "tasks"


@pytest.mark.parametrize("kind", kind_names())
def test_each_kind_has_the_same_files_for_the_same_jobs(kind):
    names = {path.stem for path in (ROOT / "tasks" / "kinds" / kind).iterdir()}
    assert names >= {"kind", "study", "reading", "stages", "views", "summary", "figures", "examples"}


def test_no_two_public_classes_share_a_name():
    trees = [ast.parse(path.read_bytes()) for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_go_to_definition_follows_an_import_into_another_package():
    path = ROOT / "service" / "compute" / "engine.py"
    lines = path.read_text().splitlines()
    row, line = next(item for item in enumerate(lines, 1) if item[1].startswith("from heatsweep.tasks.plan import"))
    script = jedi.Script(path=path, project=jedi.Project(ROOT), environment=jedi.InterpreterEnvironment())
    (found,) = script.goto(row, len(line) - 1, follow_imports=True)
    assert found.module_path.resolve() == (ROOT / "tasks" / "plan.py").resolve()


@pytest.mark.slow
def test_bare_mypy_finds_a_wrong_type_across_packages(tmp_path):
    for folder in (*FOLDERS, "src"):
        shutil.copytree(ROOT / folder, tmp_path / folder, symlinks=True)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "service" / "planted.py").write_text(
        "from heatsweep.storage.keys import fingerprint\n\nnumber: int = fingerprint()\n"
    )
    printed = subprocess.run([sys.executable, "-m", "mypy"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "planted.py:3: error: Incompatible types in assignment" in printed
    assert "Found 1 error" in printed
