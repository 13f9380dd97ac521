"""Makes a user's code load its libraries afresh, and holds what it loads against what its key covers."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.machinery import EXTENSION_SUFFIXES, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any
from unittest import mock

from heatsweep.storage.errors import HeatsweepError
from heatsweep.tasks.kinds.custom.libraries import (
    SHARED,
    Libraries,
    SearchPath,
    digest,
    is_installed,
    locate,
    top_level,
)

_installed: dict[str, Any] = {}
"""Modules known to be no library. There are thousands, and every task goes through them."""

_resident: dict[str, tuple[str, int]] = {}
"""File and time of change for each module of a library with compiled parts, which a process can load only once."""

_resident_untracked: set[str] = set()
"""Those of them that no key covered. Any later code in this process can use them unseen."""


class Loads:
    """What the code has loaded from libraries. `root` is the folder of the files that came with the task."""

    def __init__(self, libraries: Libraries, root: str) -> None:
        self.libraries = libraries
        self.root = os.path.realpath(root)
        self.modules: set[str] = set()
        self.untracked: set[str] = set()
        """Modules that the key does not cover."""
        self.path = libraries.path
        """The search path as the code left it."""
        self._changed: set[str] = set()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Modules that this process has imported before are set aside, as their files may have changed since."""
        hidden = self._take_libraries()
        self._check_resident()
        self.untracked |= {package for package in self.libraries.packages if not locate(package)}
        try:
            with self._reading_sources():
                yield
        finally:
            self.path = SearchPath.current().without(self.root)
            for module, file in self._library_files().items():
                if module not in self.modules and module not in _resident:
                    self._note(module, Path(file).read_bytes() if os.path.isfile(file) else None)
            self._take_libraries()
            _resident_untracked.update(self.untracked & _resident.keys())
            sys.modules.update(hidden)
        if self._changed:
            raise HeatsweepError(
                f'the module "{min(self._changed)}" is not the one planned with: it was edited during the run, '
                "or differs on this node"
            )

    @contextmanager
    def _reading_sources(self) -> Iterator[None]:
        """Cached bytecode is passed over: it misses an edit that keeps a file's size within one second."""
        get_code = SourceFileLoader.get_code
        open_code = io.open_code

        def from_source(loader: SourceFileLoader, module: str) -> CodeType | None:
            if not self._is_library(module, loader.path):
                return get_code(loader, module)
            source = loader.get_data(loader.path)
            self._note(module, source)
            return _compiled(source, loader.path)

        def open_script(path: str) -> Any:  # as runpy does
            if self._is_library("", path):
                self.untracked.add(os.path.basename(path))
            return open_code(path)

        with (
            mock.patch.object(SourceFileLoader, "get_code", from_source),
            mock.patch.object(io, "open_code", open_script),
        ):
            yield

    def _note(self, module: str, content: bytes | None) -> None:
        self.modules.add(module)
        if content is None or module not in self.libraries.digests:
            self.untracked.add(module)
        elif digest(content) != self.libraries.digests[module]:
            self._changed.add(module)

    def _is_library(self, module: str, file: str) -> bool:
        path = os.path.abspath(file)
        if top_level(module) in SHARED or is_installed(path):
            return False
        return not Path(path).resolve().is_relative_to(self.root)

    def _library_files(self) -> dict[str, str]:
        return {name: file for name, file in _uninstalled_files().items() if self._is_library(name, file)}

    def _take_libraries(self) -> dict[str, Any]:
        files = self._library_files()
        compiled = {top_level(module) for module, file in files.items() if file.endswith(tuple(EXTENSION_SUFFIXES))}
        for module, file in files.items():
            if top_level(module) in compiled:
                _resident.setdefault(module, (file, _changed_at(file)))
        return take_modules({*map(top_level, files), *self._namespaces()} - compiled)

    def _namespaces(self) -> set[str]:
        """Those of the libraries that this process knows as a folder without a file of its own."""
        return {package for package in self.libraries.packages if not _file_of(sys.modules.get(package))}

    def _check_resident(self) -> None:
        self.untracked |= _resident_untracked - self.libraries.digests.keys()
        for module, (file, changed_at) in _resident.items():
            is_used = module in self.libraries.digests or module in _resident_untracked
            if is_used and _changed_at(file) != changed_at:
                raise HeatsweepError(
                    f'the module "{module}" has changed, and its package has compiled parts, which cannot be loaded '
                    "twice; start this Python process, or the cluster, again"
                )


def take_modules(packages: set[str]) -> dict[str, Any]:
    starts = tuple(f"{package}." for package in packages)
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name in packages or name.startswith(starts)}


def _uninstalled_files() -> dict[str, str]:
    """By the name of each loaded module."""
    files = {}
    for name, module in sys.modules.copy().items():
        if _installed.get(name) is not module and (file := _file_of(module)):
            if top_level(name) in SHARED or is_installed(file):
                _installed[name] = module
            else:
                files[name] = file
    return files


def _file_of(module: Any) -> str | None:
    """Without waking a module that loads lazily."""
    if not issubclass(type(module), ModuleType):
        return None
    names = object.__getattribute__(module, "__dict__")
    file = names.get("__file__")
    return file if isinstance(file, str) and os.path.isabs(file) and not _is_alias(names) else None


def _is_alias(names: dict[str, Any]) -> bool:
    """Such as `__mp_main__`, which is the running script under a second name."""
    return top_level(str(names.get("__name__"))) in SHARED


def _changed_at(file: str) -> int:
    with suppress(OSError):
        return os.stat(file).st_mtime_ns
    return 0


@lru_cache(4096)
def _compiled(source: bytes, path: str) -> CodeType:
    return compile(source, path, "exec", dont_inherit=True)
