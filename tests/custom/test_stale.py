"""No stored result answers for code, values or a machine that have changed since."""

import importlib
import os
import shutil
import sys
from importlib.machinery import PathFinder
from pathlib import Path

import pytest

import heatsweep
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.storage.errors import HeatsweepError
from support import cli

F = "function: model.py:f\n"


@pytest.fixture
def library(tmp_path, monkeypatch):
    """Writes files into a folder on sys.path. Each gets the same time, as after edits within one second."""
    folder = tmp_path / "project"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)

    def library(files):
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
            os.utime(folder / name, (1e9, 1e9))
        return folder

    yield library
    sys.modules.pop("physics", None)


def task(study, changes=None):
    (only,) = plan_study(read_study(study, changes)).tasks
    return only


def value(planned):
    result = planned.work(None)
    assert not result.untracked
    return result.tables["results"]["value"][0].as_py()


@pytest.mark.parametrize(
    "model",
    [
        "from physics import COP\ndef f(): return COP",
        "def f():\n    import physics\n    return physics.COP",
        "import plants.pump\ndef f(): return plants.pump.cop()",
        "import importlib\ndef f(): return importlib.import_module('physics').COP",
        "import importlib\ndef f(n='pump'): return importlib.import_module(f'plants.{n}').cop()",
        "physics = __import__('PHYSICS'.lower())\ndef f(): return physics.COP",
    ],
)
def test_the_key_follows_a_module_outside_the_study_that_this_process_has_cached(write, library, model):
    pump = "def cop():\n    from physics import COP\n    return COP"
    library({"physics.py": "COP = 3", "plants/pump.py": pump, "plants/draft.py": "def (", "unused.py": ""})
    cached = importlib.import_module("physics")
    study = write(F, model)
    before = task(study)
    assert value(before) == 3
    library({"unused.py": "K = 1"})
    assert task(study).key == before.key
    library({"physics.py": "COP = 5"})
    assert task(study).key != before.key
    assert value(task(study)) == 5
    assert sys.modules["physics"] is cached
    with pytest.raises(HeatsweepError, match='"physics" is not the one planned with'):
        before.work(None)


@pytest.mark.parametrize("way", ["editable", "appended", "working folder"])
def test_a_library_is_found_as_python_finds_it_and_keeps_its_own_files(write, library, monkeypatch, way):
    source = "from pathlib import Path\nK = {} * int(Path(__file__).with_name('k.txt').read_text())"
    folder = library({"src/plants/__init__.py": source.format(1), "src/plants/k.txt": "2"}) / "src"

    class Editable:
        @staticmethod
        def find_spec(name, path=None, target=None):
            return PathFinder.find_spec(name, [str(folder)]) if name == "plants" else None

    model = "def f():\n    import plants\n    return plants.K"
    if way == "editable":
        monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, Editable])
    elif way == "appended":
        model = f"import sys\nsys.path.append({str(folder)!r})\n{model}"
    else:
        monkeypatch.chdir(folder)
        monkeypatch.setattr(sys, "path", ["", *sys.path])
    before = task(write(F, model))
    library({"src/plants/__init__.py": source.format(4)})
    after = task(write(F, model))
    assert after.key != before.key
    assert value(after) == 8


def test_a_library_with_compiled_parts_is_refused_after_an_edit(write, library):
    extension = Path(getattr(pytest.importorskip("_statistics"), "__file__", ""))
    if not extension.is_file():
        pytest.skip("this Python has its extensions built in")
    folder = library({"native/__init__.py": "from . import _statistics\nK = 3"})
    shutil.copy(extension, folder / "native")
    study = write(F, "import native\ndef f(): return native.K")
    assert value(task(study)) == 3
    (folder / "native" / "__init__.py").write_text("from . import _statistics\nK = 5")
    with pytest.raises(heatsweep.InputError, match='"native" has changed, and its package has compiled parts'):
        task(study)


def test_workers_that_outlive_an_edit_use_the_new_module(write, library):
    study = write(F + "parameters: {price: 30}", "from physics import COP\ndef f(price): return price / COP")
    for cop, cost, reused in ((3, 10, 0), (5, 6, 0), (3, 10, 1)):
        library({"physics.py": f"COP = {cop}"})
        run = heatsweep.run(study, workers=1)
        assert (run.table("results").value[0], run.stages["function"]["reused"]) == (cost, reused)


def test_a_pyomo_model_is_built_with_the_new_module(write, library):
    model = """\
        import pyomo.environ as pyo, physics
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(physics.COP, 9))
        m.cost = pyo.Objective(expr=m.x)
        """
    library({"physics.py": "COP = 3"})
    importlib.import_module("physics")
    library({"physics.py": "COP = 5"})
    assert heatsweep.run(write("model: model.py:m", model)).table("results").objective[0] == 5


@pytest.mark.parametrize(
    "loading",
    [
        "importlib.import_module(name).COP",
        "runpy.run_path(f'{folder}/{name}.py')['COP']",
        "by_path(f'{folder}/{name}.py').COP",
    ],
)
def test_a_result_of_code_that_no_key_covers_is_never_reused(write, library, loading):
    model = f"""\
        import importlib.util, runpy
        def by_path(path):
            module = importlib.util.module_from_spec(spec := importlib.util.spec_from_file_location("physics", path))
            spec.loader.exec_module(module)
            return module
        def f(name, folder): return {loading}
        """
    study = write(f"{F}parameters: {{name: physics, folder: {library({})}}}", model)
    for cop in (3, 5):
        library({"physics.py": f"COP = {cop}"})
        run = heatsweep.run(study)
        assert run.table("results").value.tolist() == [cop]
        assert "may depend on physics" in run.warnings()[0]


def test_the_order_of_a_mapping_is_part_of_the_key_where_the_function_sees_it(write):
    def key(model, keys):
        return task(write(F + keys, model)).key

    named, any_names = "def f(a, b): return 1", "def f(**given): return 1"
    for model, keys in (
        (named, "parameters: {a: [{%s}], b: 0}"),
        (named, "parameters: {b: 0}\nsweep: {parameters.a: [{%s}]}"),
        (any_names, "parameters: {%s}"),
    ):
        assert key(model, keys % "a: 1, b: 2") != key(model, keys % "b: 2, a: 1")
    assert key(named, "parameters: {a: 1, b: 2}") == key(named, "parameters: {b: 2, a: 1}")


def test_a_missing_module_is_not_stored(write, library):
    study = write(F + "sweep: {parameters.x: [1, 2]}", "def f(x): return __import__('FANCY'.lower()).solve(x)")
    printed = cli("run", study)
    assert printed.code == 3
    assert "No module named 'fancy' (model.py:1)" in printed.err
    library({"fancy.py": "def solve(x): return 2 * x"})
    assert heatsweep.run(study).query("SELECT value FROM results ORDER BY point").value.tolist() == [2, 4]


@pytest.mark.parametrize("vectorised", [False, True])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("open('study.yaml')", 'lists under "files"'),
        ("raise MemoryError", "MemoryError"),
        ("raise ValueError('no licence') from TimeoutError()", "no licence"),
        ("try: import not_there\n    except ImportError: raise RuntimeError('install it')", "install it"),
        ("import subprocess; subprocess.run('exit 127', shell=True, check=True)", "127"),
    ],
)
def test_an_error_of_the_environment_fails_the_task(write, body, message, vectorised):
    with pytest.raises(HeatsweepError, match=message):
        task(write(f"{F}vectorised: {vectorised}", f"def f():\n    {body}")).work(None)


def test_an_error_in_a_fallback_is_the_points_own(write):
    model = "def slow(): return 1 / 0\ndef f():\n    try: import not_there\n    except ImportError: return slow()"
    assert task(write(F, model)).work(None).failed_points == 1


def test_failed_points_are_redone_on_request(write, tmp_path):
    model = "import os\ndef f(x, flag):\n    assert x == 1 or os.path.exists(flag)\n    return x"
    study = write(f"{F}parameters: {{flag: {tmp_path / 'flag'}}}\nsweep: {{parameters.x: [1, 2]}}", model)
    statuses = "SELECT status FROM results ORDER BY point"
    assert "--retry-failed" in heatsweep.run(study).warnings()[0]
    (tmp_path / "flag").touch()
    assert heatsweep.run(study).query(statuses).status.tolist() == ["ok", "failed"]
    assert cli("run", study, "--retry-failed", "--json").json()["stages"]["function"]["reused"] == 1
    assert heatsweep.open_run().query(statuses).status.tolist() == ["ok", "ok"]
    assert heatsweep.run(study, retry_failed=True).stages["function"]["reused"] == 2
