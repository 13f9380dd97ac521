"""`{run: NAME, query: SQL}` in a study. Each is given a name, under which a kind reads it like any file."""

import copy
import hashlib
import re
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel

from heatsweep.storage.document import Document, value_at
from heatsweep.storage.errors import Faults
from heatsweep.storage.shapes import fields_at, types_at, walk
from heatsweep.storage.yaml_text import Path

KEYS = frozenset({"run", "query"})


@dataclass(frozen=True)
class RunQuery:
    run: str
    """A study's name, or a run's id."""
    sql: str

    @property
    def name(self) -> str:
        """What messages and the manifest call its rows."""
        digest = hashlib.sha256(f"{self.run}\0{self.sql}".encode(errors="replace")).hexdigest()
        run = re.sub(r"[^\w .-]", "_", self.run)
        return f"run {run} (query {digest[:8]})"


def queries_as_files(document: Document, schema: type[BaseModel]) -> tuple[Document, dict[str, RunQuery]]:
    """The study with each query's name in the place of a file's, and the queries by those names."""
    paths = [path for path, value in walk(document.data) if _is_query(schema, path, value)]
    if not paths:
        return document, {}
    data = copy.deepcopy(document.data)
    faults = Faults()
    queries = {}
    for path in paths:
        written = value_at(data, path)
        if problems := _problems(written):
            faults.add(*(document.fault((*path, key), cause) for key, cause in problems.items()))
            continue
        query = RunQuery(str(written.pop("run")), written.pop("query"))
        queries[query.name] = query
        is_bare = not written and str in types_at(schema, path)
        value_at(data, path[:-1])[path[-1]] = query.name if is_bare else written | {"file": query.name}
    faults.raise_any()
    return replace(document, data=data), queries


def _is_query(schema: type[BaseModel], path: Path, value: Any) -> bool:
    """A schema may use the same two words for something else."""
    if not (path and isinstance(value, dict) and KEYS & value.keys()):
        return False
    if any(fields_at(schema, (*path, key)) for key in KEYS):
        return False
    if fields_at(schema, (*path, "file")):
        return True
    return value.keys() == KEYS and str in types_at(schema, path)


def _problems(written: dict[str, Any]) -> dict[str, str]:
    problems = {}
    run = written.get("run")
    if written.get("file") is not None:
        problems["file"] = 'give either "file", or "run" with "query"'
    elif run is None or run == "":
        problems["run"] = "this key is missing; it names the study, or the id of the run, that the query reads"
    elif type(run) not in (str, int):
        problems["run"] = "this must be a study's name or a run's id; put an id that looks like a number in quotes"
    if written.get("file") is None and not isinstance(written.get("query"), str):
        problems["query"] = 'this must be one SELECT over the run\'s tables, such as "FROM buildings"'
    return problems
