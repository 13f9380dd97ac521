"""A study from someone else: it reads only its upload and the allowed folders, and names no code."""

import os
import posixpath
from dataclasses import replace
from functools import partial

from heatsweep.service.studies import run_rows
from heatsweep.service.studies.planning import Planned, completed, kind_of, plan_study
from heatsweep.service.studies.staging import stage, unstage
from heatsweep.storage.document import Document, parse_assignments
from heatsweep.storage.errors import InputError
from heatsweep.storage.readers.source import fetch
from heatsweep.storage.sql import Limits
from heatsweep.storage.store import Store

_NO_FOLDER = os.devnull
"""Starting from the null device, a relative path names an upload and never a file beside the server."""


def receive(
    store: Store, folders: tuple[str, ...], name: str, study: bytes, changes: list[str], files: dict[str, bytes]
) -> tuple[Document, str]:
    """The study over its bases, and its id in the store. The files' names are only labels: none becomes a path."""
    written = replace(Document.parse(study, name, _NO_FOLDER), allowed=folders)
    uploads = {posixpath.normpath(file): content for file, content in files.items()} | files

    def fetch_base(file: str) -> bytes:
        return uploads[file] if file in uploads else fetch(written.locate(file), file)

    document = completed(written, parse_assignments(changes), fetch_base)
    return document, stage(store, document, files)


def check(store: Store, study_id: str, folders: tuple[str, ...], limits: Limits, received: Document) -> None:
    """Raises every fault. `received` still knows which keys were set apart from the file."""
    document = _confined(store, study_id, folders, partial(run_rows.select, limits=limits))
    plan_study(replace(document, changed=received.changed))


def plan(store: Store, study_id: str, folders: tuple[str, ...], select: run_rows.Select) -> Planned:
    return plan_study(_confined(store, study_id, folders, select))


def _confined(store: Store, study_id: str, folders: tuple[str, ...], select: run_rows.Select) -> Document:
    runs = run_rows.RunRows(store, select)
    document = replace(unstage(store, study_id), folder=_NO_FOLDER, allowed=folders, runs=runs)
    if kind_of(document).runs_code:
        cause = f"a {document.data['kind']} study names code to run, which a server does not accept"
        raise InputError(document.fault(("kind",), cause))
    return document
