"""The modules that a user's code imports from neither the study's folder nor an installed package.

They lie on `sys.path` or are editable installs. They are read where they lie, as they may need the files around them.
"""

import ast
import hashlib
import importlib
import os
import site
import sys
import sysconfig
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path

from heatsweep.tasks.kinds.custom.statements import imported_names

SHARED = ("__main__", "heatsweep", "pyomo")
"""The running process is made of these, so they count as installed wherever they lie."""


@dataclass(frozen=True)
class SearchPath:
    """The entries of `sys.path` that are a user's own."""

    before: tuple[str, ...] = ()
    """Those that come before the installed packages."""
    after: tuple[str, ...] = ()

    @classmethod
    def current(cls) -> "SearchPath":
        entries = list(dict.fromkeys(os.path.abspath(entry) for entry in sys.path))
        first = next((at for at, entry in enumerate(entries) if is_installed(entry)), len(entries))
        return cls(tuple(entries[:first]), tuple(entry for entry in entries[first:] if not is_installed(entry)))

    def without(self, folder: str) -> "SearchPath":
        def kept(entries: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(entry for entry in entries if not Path(entry).resolve().is_relative_to(folder))

        return SearchPath(kept(self.before), kept(self.after))

    @contextmanager
    def applied(self) -> Iterator[None]:
        original = sys.path[:]
        sys.path[:] = [*self.before, *original, *self.after]
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.path[:] = original


@dataclass(frozen=True)
class Libraries:
    digests: dict[str, str] = field(default_factory=dict)
    """SHA-256 by the module's dotted name."""
    path: SearchPath = field(default_factory=SearchPath)
    """Where they were found. It is no part of any key."""

    @property
    def packages(self) -> set[str]:
        return {top_level(module) for module in self.digests}


def find_libraries(modules: Iterable[str], path: SearchPath, beside: Collection[str]) -> Libraries:
    """The whole package of each module, and of all that those import. Packages `beside` the study are left out."""
    digests = {}
    seen = {*beside, *SHARED}
    waiting = list(modules)
    with path.applied():
        while waiting:
            if (package := top_level(waiting.pop())) in seen:
                continue
            seen.add(package)
            for module, file in _module_files(package):
                with suppress(OSError):  # what cannot be read cannot be imported
                    content = file.read_bytes()
                    digests[module] = digest(content)
                    waiting += _imports(content) if file.suffix == ".py" else ()
    return Libraries(digests, path)


def top_level(module: str) -> str:
    return module.partition(".")[0]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def locate(package: str) -> ModuleSpec | None:
    """Where an import would find it now, whatever this process has imported before."""
    specs = (finder.find_spec(package, None) for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return next(filter(None, specs), None) if package.isidentifier() else None


@lru_cache(1 << 16)
def is_installed(path: str) -> bool:
    """Whether this absolute path belongs to Python itself or to an installed package."""
    real = Path(os.path.realpath(path))
    return bool({"site-packages", "dist-packages"} & set(real.parts)) or any(map(real.is_relative_to, _homes()))


@cache
def _homes() -> list[str]:
    standard = Path(sysconfig.get_path("stdlib"))
    zipped = standard.with_name(f"python{sys.version_info.major}{sys.version_info.minor}.zip")
    folders = standard, zipped, sysconfig.get_path("platstdlib"), sysconfig.get_path("purelib")
    return [os.path.realpath(folder) for folder in (*folders, site.getusersitepackages())]


def _module_files(package: str) -> Iterator[tuple[str, Path]]:
    """Where two files give one module, the one that Python takes comes last."""
    if (spec := locate(package)) is None:
        return
    if spec.submodule_search_locations is None and spec.has_location and not is_installed(str(spec.origin)):
        yield package, Path(str(spec.origin))
    for folder in reversed(list(spec.submodule_search_locations or ())):
        if not is_installed(folder):
            yield from _below(Path(folder), package, ())


def _below(folder: Path, package: str, above: tuple[Path, ...]) -> Iterator[tuple[str, Path]]:
    if not folder.is_dir() or not os.access(folder, os.R_OK) or folder.resolve() in above:
        return
    entries = sorted(folder.iterdir())
    for suffix in (".py", *reversed(EXTENSION_SUFFIXES)):
        for file in entries:
            name = file.name.removesuffix(suffix)
            if name != file.name and "." not in name:
                yield package if name == "__init__" else f"{package}.{name}", file
    for inner in entries:
        if inner.name.isidentifier() and not is_installed(str(inner)):
            yield from _below(inner, f"{package}.{inner.name}", (*above, folder.resolve()))


@lru_cache(4096)
def _imports(source: bytes) -> list[str]:
    """Without the relative ones, which stay in a package that is taken whole. What is not valid Python has none."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(imported_names(ast.parse(source), None))
    except (SyntaxError, ValueError):
        return []
