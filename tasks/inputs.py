"""What a kind is given to plan a study: the study file, a way to its other files, and a place for faults."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import BaseModel

from heatsweep.storage.document import Document
from heatsweep.storage.errors import Faults, InputError, without_secrets
from heatsweep.storage.readers import ReadOptions, Table, read_table
from heatsweep.storage.readers.source import fetch
from heatsweep.storage.yaml_text import Path

Model = TypeVar("Model", bound=BaseModel)
Value = TypeVar("Value")


@dataclass
class Files:
    """The files read for a run. Each is read once, however many points of a sweep use it."""

    hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 by the file's name in the study."""
    _remembered: dict[Any, Any] = field(default_factory=dict)

    def remember(self, key: Any, compute: Callable[[], Value]) -> Value:
        if key not in self._remembered:
            self._remembered[key] = compute()
        return self._remembered[key]


@dataclass
class Inputs:
    document: Document
    files: Files = field(default_factory=Files)
    faults: Faults = field(default_factory=Faults)
    notes: list[str] = field(default_factory=list)
    """What a user should know about how the inputs were taken."""
    made: dict[str, Table] = field(default_factory=dict)
    """Tables that the study generates, which `table` gives like files."""
    _left_out: list[Path] = field(default_factory=list)

    def at(self, values: Mapping[str, Any]) -> "Inputs":
        """The study at one point of its sweep, sharing the files read and the notes."""
        line = self.document.lines.get(("sweep",))
        document = self.document.setting(values, f"sweep on line {line}" if line else "sweep")
        document.data.pop("sweep", None)
        return Inputs(document, self.files, notes=self.notes)

    def settings(self, schema: type[Model]) -> Model:
        """The study's keys. Faulty ones are noted and left out, so call `faults.raise_any()` before using numbers."""
        settings, self._left_out = self.document.check(schema, self.faults)
        return settings

    def is_faulty(self, path: Path) -> bool:
        """Whether the key, or a section around it, was refused already."""
        return any(path[: len(gone)] == gone for gone in self._left_out)

    def fault(self, path: Path, cause: str) -> None:
        if not self.is_faulty(path):
            self.faults.add(self.document.fault(path, cause))

    def note(self, text: str) -> None:
        if (text := without_secrets(text)) not in self.notes:
            self.notes.append(text)

    def table(self, path: Path, file: str, options: ReadOptions) -> Table:
        """The table that the key at `path` names."""
        if file in self.made:
            return self.made[file]
        plain = read_options(options)
        try:
            url = self.document.locate(file)
            table = self.files.remember((url, plain.model_dump_json()), lambda: read_table(url, plain, name=file))
        except InputError as error:
            whole_file = [fault for fault in error.faults if not fault.line and not fault.place]
            placed = [self.document.fault(path, str(fault)) if fault in whole_file else fault for fault in error.faults]
            raise InputError(*placed) from None
        self.files.hashes[file] = table.sha256
        for note in table.notes:
            self.note(f"{table.name}: {note}")
        return table

    def content(self, path: Path, file: str) -> bytes:
        """Any other file that the key at `path` names. Files are read only through this and `table`."""
        try:
            url = self.document.locate(file)
            content = self.files.remember(url, lambda: fetch(url, file))
        except InputError as error:
            raise InputError(*(self.document.fault(path, str(fault)) for fault in error.faults)) from None
        self.files.hashes[file] = self.files.remember((url, "sha256"), lambda: hashlib.sha256(content).hexdigest())
        return content


def read_options(*layers: ReadOptions) -> ReadOptions:
    """Only the keys on how to read, with those of later layers winning."""
    keys = set(ReadOptions.model_fields)
    given = {key: getattr(layer, key) for layer in layers for key in keys & layer.model_fields_set}
    return ReadOptions.model_construct(**given)
