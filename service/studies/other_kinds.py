"""The keys of a base that only other kinds take."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from pydantic import BaseModel

from heatsweep.storage.document import Document, dotted, refusals, value_at
from heatsweep.storage.errors import Faults, HeatsweepError
from heatsweep.storage.nulls import without_nulls
from heatsweep.storage.queries import queries_as_files
from heatsweep.storage.settings import UNKNOWN_KEY, UNKNOWN_TYPE
from heatsweep.storage.shapes import types_at, walk
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.kinds import find_kind, kind_names

Refusals = list[tuple[Path, str]]

_UNKNOWN = (UNKNOWN_KEY, UNKNOWN_TYPE)


def without_keys_of_other_kinds(document: Document, schema: type[BaseModel]) -> Document:
    """A key that this kind takes is never left out, whatever its value. One that no kind takes stays, to be refused."""
    kind = document.data["kind"]
    unknown = [path for path, cause in _refused(document, kind, schema) if cause.startswith(_UNKNOWN)]

    @cache
    def tried(other: str) -> tuple[type[BaseModel], Refusals] | None:
        try:
            keys = find_kind(other).schema()
            return keys, _refused(document, other, keys)
        except (ImportError, HeatsweepError):  # a kind that cannot be loaded here takes nothing
            return None

    def verdicts(path: Path) -> Iterator[Refusals]:
        """From each other kind that knows the key, what is wrong in its value."""
        for keys, refused in filter(None, (tried(other) for other in kind_names() if other != kind)):
            if _knows(keys, path, refused):
                yield [fault for fault in refused if _within(fault[0], path) and _is_wrong(document.data, *fault)]

    faults = Faults()
    left_out = []
    for path in unknown:
        if not all(document.depth(inner) for inner, _ in walk(value_at(document.data, path), path)):
            continue
        if (wrong := _agreed(verdicts(path))) is not None:
            faults.add(*(document.fault(*fault) for fault in wrong))
            left_out.append(path)
    faults.raise_any()
    return _without(document, left_out)


def _refused(document: Document, kind: str, schema: type[BaseModel]) -> Refusals:
    as_kind = without_nulls(replace(document, data=document.data | {"kind": kind}), schema)
    return refusals(schema, queries_as_files(as_kind, schema)[0].data)


def _within(path: Path, section: Path) -> bool:
    return path[: len(section)] == section


def _knows(schema: type[BaseModel], path: Path, refused: Refusals) -> bool:
    """A section that is refused as a whole may not have been looked into, so there the schema must show the key."""
    around = [(place, cause) for place, cause in refused if _within(path, place)]
    if any(cause.startswith(_UNKNOWN) for _, cause in around):
        return False
    return all(place == path for place, _ in around) or bool(types_at(schema, path))


def _is_wrong(data: Any, path: Path, cause: str) -> bool:
    """A base may leave a section unfinished."""
    return cause.startswith(_UNKNOWN) or not isinstance(value_at(data, path), dict | None)


def _agreed(verdicts: Iterator[Refusals]) -> Refusals | None:
    """What all of the kinds refuse; None if there are no kinds."""
    heard: list[Refusals] = []
    for verdict in verdicts:
        if not verdict:
            return []
        heard.append(verdict)
    if not heard:
        return None
    agreed: dict[Path, str] = {}
    for path, cause in (fault for verdict in heard for fault in verdict):
        if all(any(_within(path, place) for place, _ in verdict) for verdict in heard):
            agreed.setdefault(path, cause)
    return list(agreed.items())


def _without(document: Document, paths: list[Path]) -> Document:
    data = copy.deepcopy(document.data)
    listed: dict[str, list[str]] = {}
    for path in paths:
        listed.setdefault(document.bases[document.depth(path) - 1], []).append(dotted(path))
    for path in reversed(paths):
        del value_at(data, path[:-1])[path[-1]]
        # A section that held nothing else is another kind's as a whole; a named entry, such as a commodity, is not.
        section = str(path[0])
        if len(path) == 2 and not data[section] and document.depth((section,)):
            del data[section]
    cause = f"left out, as a {data['kind']} study does not take them"
    notes = [f"{base}: {cause}: {', '.join(keys)}" for base, keys in listed.items()]
    return replace(document, data=data, notes=(*document.notes, *notes))
