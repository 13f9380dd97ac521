"""A study file as read: its data, where each key stands, and checking it against a schema."""

import copy
import os
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import fsspec
from pydantic import BaseModel, ValidationError

from heatsweep.storage import yaml_text
from heatsweep.storage.errors import Fault, Faults, InputError
from heatsweep.storage.settings import describe_fault
from heatsweep.storage.yaml_text import Path

Model = TypeVar("Model", bound=BaseModel)


def dotted(path: Path) -> str:
    return ".".join(map(str, path))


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

    @classmethod
    def read(cls, url: str | os.PathLike[str]) -> "Document":
        """Read a study file, or the `study.yaml` in a folder."""
        name = os.fspath(url)
        try:
            filesystem, path = fsspec.url_to_fs(name)
            if filesystem.isdir(path):
                name, path = posixpath.join(name, "study.yaml"), posixpath.join(path, "study.yaml")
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
        data, lines = yaml_text.parse(yaml_text.decode(raw, name), name, notes)
        if not isinstance(data, dict):
            raise InputError(Fault('a study file holds keys and values, starting with one like "kind: pricing"', name))
        return cls(name, folder, data, lines, notes=tuple(notes))

    @property
    def study_name(self) -> str:
        return str(self.data.get("name", "study"))

    def locate(self, file: str) -> str:
        """The URL of a file that the study names."""
        for name in (file, posixpath.normpath(file.replace("\\", "/"))):
            if name in self.staged:
                return self.staged[name]
        url = file if "://" in file else posixpath.join(self.folder, os.path.expanduser(file.replace("\\", "/")))
        if self.allowed is None:
            return url
        if "://" not in url and "::" not in url and "\0" not in url:
            path = os.path.realpath(url)
            if any(path.startswith(os.path.join(os.path.realpath(folder), "")) for folder in self.allowed):
                return path
        cause = "this file was not sent; a submitted study may read only its own upload and the allowed data folders"
        raise InputError(Fault(cause, file))

    def setting(self, values: Mapping[str, Any], origin: str = "--set") -> "Document":
        """A copy with other values at these dotted keys."""
        data, changed = copy.deepcopy(self.data), dict(self.changed)
        for key, value in values.items():
            changed[_put(data, key, copy.deepcopy(value), origin)] = origin
        return replace(self, data=data, changed=changed)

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
        return Fault(cause, self.name, next((self.lines[p] for p in around if p in self.lines), None), dotted(path))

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
                found = [(_path_in(data, fault["loc"]), describe_fault(fault, [])) for fault in error.errors()]
            if not left_out:
                faults.add(*sorted((self.fault(*fault) for fault in found), key=lambda fault: fault.line or 0))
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
    holder, reached = None, 0
    while reached < len(path) and _has(data, path[reached]):
        holder, data = data, data[path[reached]]
        reached += 1
    if reached < len(path) - 1:
        return path  # already gone, with a section around it
    if holder is not None:
        del holder[path[reached - 1]]
    return path[:reached]


def _put(data: Any, key: str, value: Any, origin: str) -> Path:
    path: list[str | int] = []
    parts = key.split(".")
    for position, part in enumerate(parts):
        if isinstance(data, dict) and (rest := ".".join(parts[position:])) in data:  # a sweep's keys hold dots
            data[rest] = value
            return (*path, rest)
        step = int(part) if isinstance(data, list) and part.isdecimal() else part
        if not isinstance(data, dict) and not _has(data, step):
            raise InputError(
                Fault(f'"{dotted(tuple(path))}" is not a section that could hold "{part}"', origin, None, key)
            )
        path.append(step)
        if position == len(parts) - 1:
            data[step] = value
        else:
            if not _has(data, step) or data[step] is None:
                data[step] = {}
            data = data[step]
    return tuple(path)
