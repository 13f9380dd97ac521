"""From a study file to everything that a run will do."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

from heatsweep.service.studies.extending import Fetch, extended, read_bases
from heatsweep.service.studies.other_kinds import without_keys_of_other_kinds
from heatsweep.service.studies.run_rows import RunRows
from heatsweep.storage import parquet
from heatsweep.storage.document import Document
from heatsweep.storage.errors import HeatsweepError, InputError, suggest, without_secrets
from heatsweep.storage.keys import fingerprint
from heatsweep.storage.manifest import FOLDER, Manifest
from heatsweep.storage.nulls import without_nulls
from heatsweep.storage.readers.source import fetch
from heatsweep.storage.store import Location, Store, without_credentials
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds import Kind, find_kind, kind_names
from heatsweep.tasks.plan import Task
from heatsweep.tasks.sweep.merging import plan_all

StudySource = str | os.PathLike[str] | Mapping[str, Any] | Document

_RECORDED = ("heatsweep", "highspy", "pyomo", "tsam", "numpy", "pyarrow", "ray")


@dataclass(frozen=True)
class Planned:
    manifest: Manifest
    tasks: list[Task]
    counts: dict[str, int]
    files: dict[str, bytes]
    """The plan's tables, by their path in the store."""

    def store_tables(self, store: Store) -> None:
        for path, content in self.files.items():
            store.write(path, content)


def read_study(
    study: StudySource, changes: Mapping[str, Any] | None = None, store: Store | Location = None
) -> Document:
    """The study over its bases, with the changes. Its queries read the runs of `store`."""
    if isinstance(study, Mapping):
        study = Document("study", os.getcwd(), dict(study))
    document = study if isinstance(study, Document) else Document.read(study)
    document = replace(document, runs=document.runs or RunRows(store))
    return completed(document, changes or {}, lambda file: fetch(document.locate(file), file))


def completed(document: Document, changes: Mapping[str, Any], fetch_base: Fetch) -> Document:
    """The one study that a file, its bases and the changes amount to."""
    first = {key: changes[key] for key in ("extends", "kind") if key in changes}
    document = document.setting(first)
    if bases := read_bases(document, fetch_base):
        stating = next((layer for layer in (document, *bases.values()) if "kind" in layer.data), document)
        document = extended(document, bases, stating.data.get("kind"), kind_of(stating).schema())
    document = document.setting({key: value for key, value in changes.items() if key not in first})
    document.data.pop("extends", None)
    if document.nulled:
        document = without_nulls(document, kind_of(document).schema())
    return without_keys_of_other_kinds(document, kind_of(document).schema()) if bases else document


def kind_of(document: Document) -> Kind:
    name = document.data.get("kind")
    if not isinstance(name, str):
        raise InputError(document.fault(("kind",), f"this key must name the study kind; {suggest('', kind_names())}"))
    try:
        return find_kind(name)
    except HeatsweepError as error:
        raise InputError(document.fault(("kind",), str(error))) from None


def plan_study(document: Document) -> Planned:
    """Raises one `InputError` with every fault in the study and its files."""
    kind = kind_of(document)
    inputs = Inputs(document, notes=[without_secrets(note) for note in document.notes])
    plan = plan_all(kind, inputs)
    name = document.study_name
    study = _redacted(document.data)
    encoded = {table: parquet.encode("", table, rows) for table, rows in plan.tables.items()}
    digests = {table: file.sha256 for table, (file, _) in encoded.items()}
    run_id = fingerprint(name, [task.key for task in plan.tasks], digests, plan.views, inputs.files.hashes)[:12]
    tables = {table: replace(file, path=f"{FOLDER}/{run_id}{file.path}") for table, (file, _) in encoded.items()}
    stages: dict[str, list[str]] = {}
    for task in plan.tasks:
        stages.setdefault(task.stage, []).append(task.key)
    manifest = Manifest(
        run_id=run_id,
        name=name,
        kind=document.data["kind"],
        study=study,
        inputs={without_credentials(file): digest for file, digest in inputs.files.hashes.items()},
        versions=versions(),
        tasks=stages,
        tables=tables,
        views=plan.views,
        shows_point=kind.shows_point or bool(document.data.get("sweep")),
        notes=inputs.notes,
    )
    return Planned(manifest, plan.tasks, plan.counts, {tables[t].path: encoded[t][1] for t in tables})


def versions() -> dict[str, str]:
    found = {"python": python_version()}
    for package in _RECORDED:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "not installed"
    return found


def _redacted(written: Any) -> Any:
    if isinstance(written, dict):
        return {str(key): _redacted(value) for key, value in written.items()}
    if isinstance(written, list | tuple):
        return [_redacted(value) for value in written]
    return without_credentials(written) if isinstance(written, str) and " " not in written else written
