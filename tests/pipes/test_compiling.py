import importlib.util
import sys

import numba
import pytest

from heatsweep.tasks.pipes import compiling

SOURCE = "from heatsweep.tasks.pipes.compiling import compiled\n\n@compiled\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a function afresh from a package that cannot be written to, not even by root."""
    (package := tmp_path / "package").mkdir()
    (package / "__pycache__").touch()
    (package / "doubling.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def fresh():
        compiling._cache_folder.cache_clear()
        spec = importlib.util.spec_from_file_location("doubling", package / "doubling.py")
        monkeypatch.setitem(sys.modules, "doubling", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return bool(module.double.stats.cache_hits)

    return fresh


def test_a_read_only_install_caches_in_the_users_folder_until_any_compiled_file_changes(load, tmp_path):
    assert [load(), load()] == [False, True]
    (tmp_path / "package" / "other.py").write_text(SOURCE)
    assert [load(), load()] == [False, True]


def test_without_any_writable_folder_it_compiles_each_time(load, tmp_path):
    (tmp_path / "cache").touch()
    assert [load(), load()] == [False, False]
