"""A study from someone else: it reads only its upload and the allowed folders, and names no code."""

import os
from dataclasses import replace

from heatsweep.service.studies.planning import Planned, kind_of, plan_study
from heatsweep.service.studies.staging import stage, unstage
from heatsweep.storage.document import Document, parse_assignments
from heatsweep.storage.errors import InputError
from heatsweep.storage.store import Store


def receive(store: Store, name: str, study: bytes, changes: list[str], files: dict[str, bytes]) -> tuple[Document, str]:
    """The study as read, and its id in the store. The files' names are only labels: none becomes a path."""
    document = Document.parse(study, name).setting(parse_assignments(changes))
    return document, stage(store, document, files)


def check(store: Store, study_id: str, folders: tuple[str, ...], received: Document) -> None:
    """Raises every fault. `received` still knows which keys were set apart from the file."""
    plan_study(replace(_confined(store, study_id, folders), changed=received.changed))


def plan(store: Store, study_id: str, folders: tuple[str, ...]) -> Planned:
    return plan_study(_confined(store, study_id, folders))


def _confined(store: Store, study_id: str, folders: tuple[str, ...]) -> Document:
    # Starting from the null device, a relative path names an upload and never a file beside the server.
    document = replace(unstage(store, study_id), folder=os.devnull, allowed=folders)
    if kind_of(document).runs_code:
        cause = f"a {document.data['kind']} study names code to run, which a server does not accept"
        raise InputError(document.fault(("kind",), cause))
    return document
