"""A key that is set to null is removed, unless null is a value of its own there."""

import copy
from dataclasses import replace

from pydantic import BaseModel

from heatsweep.storage.document import Document, refusals, value_at
from heatsweep.storage.settings import UNKNOWN_KEY
from heatsweep.storage.shapes import fields_at, walk
from heatsweep.storage.yaml_text import Path


def without_nulls(document: Document, schema: type[BaseModel]) -> Document:
    """Null stays where the schema takes it, as for a custom study's parameter, and at a misspelt key, to be refused."""
    if not document.nulled:
        return document
    nulls = [path for path, value in walk(document.data) if value is None and path in document.nulled]
    refused = refusals(schema, document.data)
    data = copy.deepcopy(document.data)
    for path in reversed(nulls):  # so that removing an item of a list does not move the next one to be removed
        present = document.nulled[path]
        causes = [cause for place, cause in refused if path[: len(place)] == place]
        if present == len(path):
            is_removed = bool(causes) or any(field.default is None for field in fields_at(schema, path))
        else:
            is_removed = _is_known(path, refused) and (bool(causes) or _lacks_keys(path[: present + 1], refused))
        if not is_removed:
            continue
        del value_at(data, path[:-1])[path[-1]]
        for length in range(len(path) - 1, present, -1):  # the sections that were made only to hold it
            if not value_at(data, path[:length]):
                del value_at(data, path[: length - 1])[path[length - 1]]
    nulled = {path: present for path, present in document.nulled.items() if path[0] == "sweep"}
    return replace(document, data=data, nulled=nulled)


def _is_known(path: Path, refused: list[tuple[Path, str]]) -> bool:
    return not any(path[: len(place)] == place and cause.startswith(UNKNOWN_KEY) for place, cause in refused)


def _lacks_keys(section: Path, refused: list[tuple[Path, str]]) -> bool:
    return any(place[: len(section)] == section for place, _ in refused)
