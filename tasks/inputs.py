"""What a kind is given to plan a study: the study file, a way to its other files, and a place for faults."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import BaseModel

from heatsweep.storage.document import Document, beside
from heatsweep.storage.errors import Fault, Faults, HeatsweepError, InputError, without_secrets
from heatsweep.storage.nulls import without_nulls
from heatsweep.storage.queries import RunQuery, queries_as_files
from heatsweep.storage.readers import ReadOptions, Table
from heatsweep.storage.readers.folders import fetch_input
from heatsweep.storage.readers.formats import parse_table
from heatsweep.storage.shapes import fields_at, takes, types_at
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.schema import File

Model = TypeVar("Model", bound=BaseModel)
Value = TypeVar("Value")


@dataclass
class Files:
    """The files read for a run. Each is read once, however many points of a sweep use it."""

    hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 by the file's name in the study."""
    queries: dict[str, RunQuery] = field(default_factory=dict)
    """Those of the names that stand for rows of a stored run."""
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
    _written: Document | None = None
    """The study as it was before `settings` took out its nulls and named its queries."""
    _schema: type[BaseModel] = BaseModel

    def at(self, values: Mapping[str, Any]) -> "Inputs":
        """The study at one point of its sweep, sharing the files read and the notes."""
        written = self._written or self.document
        depth = written.depth(("sweep",))
        line = written.lines.get(("sweep",))
        origin = f"sweep on line {line}" if line else "sweep"
        document = written.setting(values, f"{origin} of {written.bases[depth - 1]}" if depth else origin, depth)
        document.data.pop("sweep", None)
        return Inputs(document, self.files, notes=self.notes)

    def settings(self, schema: type[Model]) -> Model:
        """The study's keys. Faulty ones are noted and left out, so call `faults.raise_any()` before using numbers."""
        self._written = self._written or self.document
        self._schema = schema
        self.document = self.resolved(self._written, schema)
        settings, self._left_out = self.document.check(schema, self.faults)
        return settings

    def resolved(self, document: Document, schema: type[BaseModel]) -> Document:
        """The keys as a schema takes them: without those set to null, and with a file's name for each query."""
        document, queries = queries_as_files(without_nulls(document, schema), schema)
        self.files.queries |= queries
        return document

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
        file = self._from_study(path, file)
        try:
            key = file, plain.model_dump_json()
            table = self.files.remember(key, lambda: parse_table(self.fetch(file), plain, file))
        except InputError as error:
            whole_file = [fault for fault in error.faults if not fault.line and not fault.place]
            placed = [self.document.fault(path, str(fault)) if fault in whole_file else fault for fault in error.faults]
            raise InputError(*placed) from None
        self.files.hashes[file] = table.sha256
        for note in table.notes:
            self.note(f"{table.name}: {note}")
        return table

    def content(self, path: Path, file: str) -> bytes:
        """Any other file that the key at `path` names, or a folder of tiles as one zip archive.

        Files are read only through this and `table`.
        """
        file = self._from_study(path, file)
        try:
            content = self.files.remember(("content", file), lambda: self.fetch(file))
        except InputError as error:
            raise InputError(*(self.document.fault(path, str(fault)) for fault in error.faults)) from None
        self.files.hashes[file] = self.files.remember(("sha256", file), lambda: hashlib.sha256(content).hexdigest())
        return content

    def fetch(self, file: str) -> bytes:
        """What a name in `files.hashes` stands for, read anew. A kind uses `content`."""
        query = self.files.queries.get(file)
        if query is None or file in self.document.staged:
            return fetch_input(self.document.locate(file), file, self.document.allowed)
        runs = self.document.runs
        if runs is None:
            raise InputError(Fault(f'there is no store here to read the run "{query.run}" from'))
        try:
            content = runs.read(query.run, query.sql)
        except HeatsweepError as error:
            raise InputError(Fault(str(error))) from None
        for note in runs.notes:
            self.note(note)
        return content

    def _from_study(self, path: Path, file: str) -> str:
        """Only its kind knows that a plain text, such as `function`, is a path, so that of a base is placed here."""
        depth = self.document.depth(path)
        is_plain = str in types_at(self._schema, path) and not names_file(self._schema, path)
        if depth and is_plain and file not in self.files.queries:
            return beside(self.document.bases[depth - 1], file)
        return file


def names_file(schema: type[BaseModel], path: Path) -> bool:
    """Whether the schema shows that a text at this key is a file's path."""
    return takes(schema, path, File) or (path[-1:] == ("file",) and bool(fields_at(schema, path)))


def read_options(*layers: ReadOptions) -> ReadOptions:
    """Only the keys on how to read, with those of later layers winning."""
    keys = set(ReadOptions.model_fields)
    given = {key: getattr(layer, key) for layer in layers for key in keys & layer.model_fields_set}
    return ReadOptions.model_construct(**given)
