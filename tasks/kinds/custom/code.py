"""A user's code and data files as values, which can be hashed, shipped to a worker and imported there."""

import hashlib
import importlib
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.kinds.custom.libraries import Libraries
from heatsweep.tasks.kinds.custom.loading import Loads, take_modules

_PREFIX = "heatsweep-code-"

_imported: dict[str, str] = {}
"""By installed package, the digest that its source had when this process imported it."""


def package_digest(package: str) -> str | None:
    """A hash of all Python source of an installed top-level package or module, or None if there is no such thing."""
    importlib.invalidate_caches()
    if (spec := find_spec(package)) is None:
        return None
    folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
    files = {str(file.relative_to(folder)): file for folder in folders for file in folder.rglob("*.py")}
    if not folders and spec.has_location:
        files[package] = Path(str(spec.origin))
    return fingerprint({name: hashlib.sha256(file.read_bytes()).hexdigest() for name, file in files.items()})


@dataclass(frozen=True)
class Loaded:
    target: Any
    """The object that the study names."""
    paths: dict[str, Path]
    """Its file arguments."""
    loads: Loads
    """Complete once the code is unloaded."""


@dataclass(frozen=True)
class Code:
    module: str
    name: str
    folder: str
    """Where among `files` imports start from."""
    files: dict[str, bytes]
    """Source and data, by their path from the folder that the code runs in."""
    arguments: dict[str, str]
    """The files whose paths it is given, by argument."""
    installed: str | None = None
    """If the module is part of an installed package, that package's digest."""
    libraries: Libraries = field(default_factory=Libraries)

    @property
    def beside(self) -> set[str]:
        """The top-level modules and packages among `files`."""
        sources = [PurePosixPath(path) for path in self.files if path.endswith(".py")]
        inside = [path.relative_to(self.folder) for path in sources if path.is_relative_to(self.folder)]
        return {path.parts[0].removesuffix(".py") for path in inside}

    @cached_property
    def key(self) -> str:
        digests = {path: hashlib.sha256(content).hexdigest() for path, content in self.files.items()}
        others = self.installed, self.libraries.digests
        return fingerprint(self.module, self.name, self.folder, digests, self.arguments, others)

    @contextmanager
    def loaded(self) -> Iterator[Loaded]:
        """The named object, freshly imported in a folder that holds nothing but `files`, and its file arguments."""
        with tempfile.TemporaryDirectory(prefix=_PREFIX) as root:
            for path, content in self.files.items():
                Path(root, path).parent.mkdir(parents=True, exist_ok=True)
                Path(root, path).write_bytes(content)
            if self.installed:
                self._refresh_package()
            loads = Loads(self.libraries, root)
            paths = {name: Path(root, path) for name, path in self.arguments.items()}
            with (
                chdir(root),
                self.libraries.path.applied(),
                self._importing_from(Path(root, self.folder)),
                redirect_stdout(sys.stderr),
            ):
                try:
                    with loads.watching():
                        yield Loaded(self._import(), paths, loads)
                finally:
                    if self.installed and loads.modules:  # or it would keep the libraries, and use them unseen
                        take_modules({self.module.partition(".")[0]})

    def _import(self) -> Any:
        try:
            module = importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            raise HeatsweepError(f"{self.module} cannot be imported: {describe(error)}") from None
        if not hasattr(module, self.name):
            names = [name for name, item in vars(module).items() if callable(item) and not name.startswith("_")]
            raise HeatsweepError(f'{self.module} has no "{self.name}"; {suggest(self.name, names)}')
        return getattr(module, self.name)

    def _refresh_package(self) -> None:
        """A worker outlives edits, and what it imported before one must not answer under the new key."""
        package = self.module.partition(".")[0]
        if package_digest(package) != self.installed:
            raise HeatsweepError(f'the package "{package}" is missing on this node, or is not the one planned with')
        if _imported.setdefault(package, str(self.installed)) != self.installed:
            take_modules({package})
            _imported[package] = str(self.installed)

    @contextmanager
    def _importing_from(self, folder: Path) -> Iterator[None]:
        """Leaves no module behind, as the next study may have others of the same names."""
        hidden = take_modules(self.beside)
        search_path = sys.path[:]
        sys.path.insert(0, str(folder))
        try:
            yield
        finally:
            sys.path[:] = search_path
            sys.path_importer_cache.pop(str(folder), None)
            take_modules(self.beside)
            sys.modules.update(hidden)


def describe(error: BaseException) -> str:
    """An exception in a user's code, with the last line of that code that it passed."""
    frames = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    user_frames = [frame for frame in frames if _PREFIX in frame[0]]
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    if user_frames:
        before, _, after = user_frames[-1][0].partition(_PREFIX)
        text = text.replace(f"{before}{_PREFIX}{Path(after).parts[0]}/", "")
        text += f" ({Path(after).name}:{user_frames[-1][1]})"
    if isinstance(error, FileNotFoundError):
        text += '; the code sees only the files that the study lists under "files"'
    return text
