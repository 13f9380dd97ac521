"""`extends`: a study's keys, laid over those of its base."""

import os
import posixpath
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from heatsweep.storage import queries
from heatsweep.storage.document import Document, beside, is_header
from heatsweep.storage.errors import InputError
from heatsweep.storage.shapes import takes, walk
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.inputs import names_file
from heatsweep.tasks.schema import Column, File
from heatsweep.tasks.sweep.settings import Swept

Fetch = Callable[[str], bytes]
"""The content of a file, by its path from the study."""

MAX_BASES = 20
_NOT_INHERITED = ("extends", "name", "description")


def read_bases(document: Document, fetch: Fetch) -> dict[str, Document]:
    """By their paths from the study, the nearest first."""
    bases: dict[str, Document] = {}
    seen = {_identity(document, posixpath.basename(document.name))} if document.lines else set()
    current = document
    file = ""
    while (written := current.data.get("extends")) is not None:
        if not isinstance(written, str) or not written.strip():
            raise _refusal(current, "this must be the path of one file, such as town.yaml")
        file = beside(file, written)
        if _identity(document, file) in seen:
            chain = " → ".join([posixpath.basename(document.name), *bases, file])
            raise _refusal(current, f"these files extend each other in a circle: {chain}")
        if len(bases) == MAX_BASES:
            raise _refusal(current, f"a chain may have {MAX_BASES} bases at most")
        seen.add(_identity(document, file))
        try:
            content = fetch(file)
        except InputError as error:
            raise _refusal(current, str(error)) from None
        current = bases[file] = Document.parse(content, beside(document.name, file))
    return bases


def extended(document: Document, bases: dict[str, Document], kind: Any, schema: type[BaseModel]) -> Document:
    """One study, whose paths all start from `document`."""
    layers = [document, *bases.values()]
    files = ["", *bases]
    notes = [note for layer in layers for note in layer.notes]
    merger = _Merger(schema, layers)
    data: dict[str, Any] = {}
    for depth, layer in reversed(list(enumerate(layers))):
        keys = {
            key: value for key, value in layer.data.items() if key not in (_NOT_INHERITED if depth else ["extends"])
        }
        if depth and keys.get("kind", kind) not in (kind, None):
            data.pop("sweep", None)
            if keys.pop("sweep", None):
                notes.append(f"the sweep of {files[depth]} is left out, as it is that of a {keys['kind']} study")
        placed = _placed(keys, (), files[depth], schema) if depth else keys
        data = merger.lay(data, placed, (), depth)
    paths = [path for path, _ in walk(data) if path in merger.sources]
    sources = {path: merger.sources[path] for path in paths}
    lines = {path: line for path, depth in sources.items() if (line := layers[depth].lines.get(path))}
    nulls = [path for path, value in walk(data) if value is None and sources.get(path, 0) < len(bases)]
    nulled = {path: len(path) - 1 for path in nulls}
    return replace(
        document, data=data, lines=lines, notes=tuple(notes), bases=(*bases,), sources=sources, nulled=nulled
    )


class _Merger:
    def __init__(self, schema: type[BaseModel], layers: list[Document]) -> None:
        self.schema = schema
        self.layers = layers
        self.sources: dict[Path, int] = {}

    def lay(self, below: Any, above: Any, path: Path, depth: int) -> Any:
        if isinstance(above, dict) and isinstance(below, str):
            below = self._spelled_out(below, path)
        if not (isinstance(above, dict) and isinstance(below, dict)) or self._replaces(below, above, path):
            self.sources |= {inner: depth for inner, _ in walk(above, path)}
            return above
        self.sources[path] = depth
        merged = dict(below)
        for key, value in above.items():
            if value is not None or key not in merged:
                merged[key] = self.lay(merged.get(key), value, (*path, key), depth)
            elif (*path, key) not in self.layers[depth].blanks or not isinstance(merged[key], dict | None):
                del merged[key]  # but a blank over a section, as in `commodities: {heat: }`, only names it again
        return merged

    def _spelled_out(self, written: str, path: Path) -> Any:
        """A bare path or header as a section, so that keys can be added to it."""
        if takes(self.schema, path, File):
            return {"file": written}
        return {"column": written} if takes(self.schema, path, Column) and is_header(written) else written

    def _replaces(self, below: dict[str, Any], above: dict[str, Any], path: Path) -> bool:
        """Whether the upper section is about another thing, to which the keys of the lower one do not apply."""
        if path == ("sweep",):
            return True
        if not (takes(self.schema, path, File) or takes(self.schema, path, Column)):
            is_free = path[:1] == ("parameters",)
            return not is_free and "type" in below and above.get("type") not in (None, below["type"])
        old = _source(below)
        new = _source(above)
        if not new:
            return "column" in above and not old and "column" not in below and bool({"from", "values"} & set(below))
        if not old:
            return bool({"column", "from", "values"} & set(below)) or isinstance(below.get("x"), int | float)
        changes_part_of_query = new.keys() < old.keys() == queries.KEYS
        return new != old and not changes_part_of_query


def _source(section: dict[str, Any]) -> dict[str, Any]:
    source = {key: section[key] for key in ("file", *queries.KEYS) if section.get(key) is not None}
    return source | ({"file": beside("", source["file"])} if isinstance(source.get("file"), str) else {})


def _placed(written: Any, path: Path, base: str, schema: type[BaseModel]) -> Any:
    """A base's value, with the paths in it starting from the study."""
    if path == ("sweep",) and schema is not Swept:
        return _placed_sweep(written, base, schema)
    if isinstance(written, dict):
        return {key: _placed(value, (*path, key), base, schema) for key, value in written.items()}
    if isinstance(written, list):
        return [_placed(value, (*path, index), base, schema) for index, value in enumerate(written)]
    return beside(base, written) if isinstance(written, str) and names_file(schema, path) else written


def _placed_sweep(sweep: Any, base: str, schema: type[BaseModel]) -> Any:
    def swept(written: Any, path: Path) -> Any:
        if isinstance(written, dict):
            return {key: swept(value, (*path, *key.split("."))) for key, value in written.items()}
        return [_placed(value, path, base, schema) for value in written] if isinstance(written, list) else written

    def method(name: str, written: Any) -> Any:
        if name == "table":
            return _placed(written, ("sweep", name), base, Swept)
        return swept(written, () if name in ("grid", "paired") else tuple(name.split(".")))

    return {name: method(name, written) for name, written in sweep.items()} if isinstance(sweep, dict) else sweep


def _identity(document: Document, file: str) -> str:
    url = beside(posixpath.join(document.folder, "study"), file)
    return url if "://" in url or "\0" in url else os.path.realpath(os.path.expanduser(url))


def _refusal(document: Document, cause: str) -> InputError:
    return InputError(document.fault(("extends",), cause))
