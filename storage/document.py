"""A study file as read: its data, where each key stands, and checking it against a schema."""

import copy
import os
import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import fsspec
from pydantic import BaseModel, ValidationError

from heatsweep.storage import yaml_text
from heatsweep.storage.errors import Fault, Faults, InputError
from heatsweep.storage.settings import describe_fault
from heatsweep.storage.yaml_text import Path

Model = TypeVar("Model", bound=BaseModel)

_SERIES_KEYS = ("scale", "shift")
"""They may be set on a series that is written as its header alone."""


def dotted(path: Path) -> str:
    return ".".join(map(str, path))


def beside(file: str, other: str) -> str:
    """The path `other`, which is written in `file`, as seen from where `file` is named."""
    if "://" in other or other.startswith(("/", "~")):
        return other
    other = other.replace("\\", "/")
    if "://" not in file:
        return posixpath.normpath(posixpath.join(posixpath.dirname(file.replace("\\", "/")), other))
    scheme, _, place = file.partition("?")[0].rpartition("://")
    return f"{scheme}://{posixpath.normpath(posixpath.join(posixpath.dirname(place), other))}"


def is_header(written: Any) -> bool:
    """Whether a value that may be a number or a series is the name of a column."""
    return isinstance(written, str) and not re.fullmatch(r"\s*[-+−]?[\d.,]+(e[-+]?\d+)?\s*[^_]*", written)


class Runs(Protocol):
    """The stored runs that a study may query."""

    notes: list[str]
    """Which of them have been read."""

    def read(self, run: str, sql: str) -> bytes:
        """The query's rows, as Parquet."""


@dataclass(frozen=True)
class Document:
    name: str
    """What messages call the file."""
    folder: str
    """What relative paths in it start from."""
    data: dict[str, Any]
    lines: dict[Path, int] = field(default_factory=dict)
    changed: dict[Path, str] = field(default_factory=dict)
    """Keys whose value does not come from the file, with where it does come from."""
    staged: dict[str, str] = field(default_factory=dict)
    """URLs of copies to read in place of files, by the name that the study gives them."""
    allowed: tuple[str, ...] | None = None
    """For a study from someone else: the only local folders that it may read, besides `staged`."""
    notes: tuple[str, ...] = ()
    """What in the file may be meant otherwise than it is read."""
    bases: tuple[str, ...] = ()
    """The files that it extends, by their paths from this one, the nearest first."""
    sources: dict[Path, int] = field(default_factory=dict)
    """Which file a key, and its line, come from: 0 for this one, 1 for the first of `bases`, and so on."""
    nulled: dict[Path, int] = field(default_factory=dict)
    """The keys that were set to null, each with how many steps of its path were there before."""
    blanks: frozenset[Path] = frozenset()
    """The keys that are written without a value, as in `commodities: {heat: }`, and not as null."""
    runs: Runs | None = None

    @classmethod
    def read(cls, url: str | os.PathLike[str]) -> "Document":
        """Read a study file, or the `study.yaml` in a folder."""
        name = os.fspath(url)
        try:
            filesystem, path = fsspec.url_to_fs(name)
            if filesystem.isdir(path):
                name = posixpath.join(name, "study.yaml")
                path = posixpath.join(path, "study.yaml")
            with filesystem.open(path, "rb") as file:
                raw = file.read(yaml_text.MAX_BYTES + 1)
        except FileNotFoundError:
            raise InputError(Fault("there is no such file", name)) from None
        except (OSError, ValueError, ImportError) as error:
            raise InputError(Fault(f"cannot be read: {error}", name)) from None
        return cls.parse(raw, name, posixpath.dirname(name if "://" in name else path))

    @classmethod
    def parse(cls, raw: bytes, name: str, folder: str = "") -> "Document":
        notes: list[str] = []
        blanks: set[Path] = set()
        data, lines = yaml_text.parse(yaml_text.decode(raw, name), name, notes, blanks)
        if not isinstance(data, dict):
            raise InputError(Fault('a study file holds keys and values, starting with one like "kind: pricing"', name))
        return cls(name, folder, data, lines, notes=tuple(notes), blanks=frozenset(blanks))

    @property
    def study_name(self) -> str:
        return str(self.data.get("name", "study"))

    def locate(self, file: str) -> str:
        """The URL of a file that the study names."""
        for name in (file, posixpath.normpath(file.replace("\\", "/"))):
            if name in self.staged:
                return self.staged[name]
        url = file if "://" in file else posixpath.join(self.folder, os.path.expanduser(file.replace("\\", "/")))
        if "://" in self.folder and file.startswith("../"):  # an object store does not follow ".."
            url = beside(f"{self.folder}/", file)
        if self.allowed is None:
            return url
        if "://" not in url and "::" not in url and "\0" not in url:
            path = os.path.realpath(url)
            if any(path.startswith(os.path.join(os.path.realpath(folder), "")) for folder in self.allowed):
                return path
        cause = "this file was not sent; a submitted study may read only its own upload and the allowed data folders"
        raise InputError(Fault(cause, file))

    def setting(self, values: Mapping[str, Any], origin: str = "--set", depth: int = 0) -> "Document":
        """A copy with other values at these dotted keys. `depth` is that of the base which gives them, if one does."""
        data = copy.deepcopy(self.data)
        changed = dict(self.changed)
        sources = dict(self.sources)
        nulled = dict(self.nulled)
        for key, value in values.items():
            path, present = _put(data, key, copy.deepcopy(value), origin)
            changed[path] = origin
            if self.bases:
                sources = {inner: at for inner, at in sources.items() if inner[: len(path)] != path} | {path: depth}
            if value is None:
                nulled[path] = present
        return replace(self, data=data, changed=changed, sources=sources, nulled=nulled)

    def depth(self, path: Path) -> int:
        """Which file the key comes from, as in `sources`."""
        around = (path[:length] for length in range(len(path), 0, -1))
        return next((self.sources[part] for part in around if part in self.sources), 0)

    def file_of(self, path: Path) -> str:
        """What messages call the file that the key comes from."""
        depth = self.depth(path)
        return beside(self.name, self.bases[depth - 1]) if depth else self.name

    def value(self, key: str) -> Any:
        """What stands at a dotted key, or None."""
        found: Any = self.data
        for part in key.split("."):
            step = int(part) if isinstance(found, list) and part.isdecimal() else part
            found = found[step] if _has(found, step) else None
        return found

    def fault(self, path: Path, cause: str) -> Fault:
        """A fault at a key, on that key's line or else that of the nearest section around it."""
        around = [path[:length] for length in range(len(path), 0, -1)]
        made = [key for key in self.changed if path and key[: len(path)] == path and path not in self.lines]
        if origin := next((self.changed[part] for part in (*around, *made) if part in self.changed), None):
            return Fault(cause, f"{self.name} ({origin})", None, dotted(path))
        written = next((part for part in around if part in self.lines), path)
        return Fault(cause, self.file_of(written), self.lines.get(written), dotted(path))

    def check(self, schema: type[Model], faults: Faults) -> tuple[Model, list[Path]]:
        """The checked settings, and the keys that had to be left out of them.

        A faulty key is noted in `faults` and left out, along with any section that cannot do without it, so that
        the caller can go on to find the faults in the rest. If too little is left, all faults so far are raised.
        """
        data = copy.deepcopy(self.data)
        left_out: list[Path] = []
        while True:
            try:
                return schema.model_validate(data), left_out
            except ValidationError as error:
                found = _worded(error, data)
            if not left_out:
                placed = [self.fault(*fault) for fault in found]
                faults.add(*sorted(placed, key=lambda fault: fault.line or 0))
            # From the back, so that removing an item of a list does not move the next one to be removed.
            for path, _ in reversed(found):
                left_out.append(_remove(data, path))
            if () in left_out:
                faults.raise_any()


def parse_assignments(assignments: list[str], option: str = "--set") -> dict[str, Any]:
    """KEY=VALUE pairs from the command line; each value is read as YAML, unless it is a single sign."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not (key := key.strip()):
            sample = "tariff.buy.hth=15 ct/kWh" if option == "--set" else "lth=0.1"
            raise InputError(Fault(f'"{assignment}" must be KEY=VALUE, such as "{sample}"', option))
        if key in values:
            raise InputError(Fault(f'"{key}" is given twice', option))
        values[key] = text if len(text) == 1 and not text.isalnum() else yaml_text.parse(text, f"{option} {key}")[0]
    return values


def value_at(data: Any, path: Path) -> Any:
    """What stands at a path, or None."""
    for step in path:
        data = data[step] if _has(data, step) else None
    return data


def refusals(schema: type[BaseModel], data: Any) -> list[tuple[Path, str]]:
    """Each key that the schema refuses, with the cause."""
    try:
        schema.model_validate(copy.deepcopy(data))
    except ValidationError as error:
        return _worded(error, data)
    return []


def _worded(error: ValidationError, data: Any) -> list[tuple[Path, str]]:
    return [(_path_in(data, fault["loc"]), describe_fault(fault, [])) for fault in error.errors()]


def _has(section: Any, key: str | int) -> bool:
    if isinstance(section, list):
        return isinstance(key, int) and key < len(section)
    return isinstance(section, dict) and key in section


def _path_in(data: Any, location: Path) -> Path:
    """Pydantic's location of a fault, without the steps that are not keys of the file."""
    path: list[str | int] = []
    tagged = None
    for position, key in enumerate(location):
        is_last = position == len(location) - 1
        if isinstance(data, dict) and data.get("type") == key and tagged is not data:
            tagged = data
        elif _has(data, key):
            path.append(key)
            data = data[key]
        elif is_last and isinstance(data, dict) and key != "[key]":
            path.append(key)
    return tuple(path)


def _remove(data: Any, path: Path) -> Path:
    """Remove the key, or if it is not there the nearest section around it; return what was removed."""
    holder = None
    reached = 0
    while reached < len(path) and _has(data, path[reached]):
        holder = data
        data = data[path[reached]]
        reached += 1
    if reached < len(path) - 1:
        return path  # already gone, with a section around it
    if holder is not None:
        del holder[path[reached - 1]]
    return path[:reached]


def _put(data: Any, key: str, value: Any, origin: str) -> tuple[Path, int]:
    """The key's path, and how many of its steps were there already."""
    path: list[str | int] = []
    parts = key.split(".")
    present = 0
    for position, part in enumerate(parts):
        if isinstance(data, dict) and (rest := ".".join(parts[position:])) in data:  # a sweep's keys hold dots
            data[rest] = value
            return (*path, rest), present + 1
        step = int(part) if isinstance(data, list) and part.isdecimal() else part
        if not isinstance(data, dict) and not _has(data, step):
            cause = f'"{dotted(tuple(path))}" is not a section that could hold "{part}"'
            if part in _SERIES_KEYS:
                cause += f"; only a series has a {part}, so change the value itself"
            raise InputError(Fault(cause, origin, None, key))
        path.append(step)
        if position == len(parts) - 1:
            present += _has(data, step)
            data[step] = value
            break
        if not _has(data, step) or data[step] is None:
            data[step] = {}
        else:
            present += 1
        if is_header(data[step]) and position == len(parts) - 2 and parts[-1] in _SERIES_KEYS:
            data[step] = {"column": data[step]}
        data = data[step]
    return tuple(path), present
