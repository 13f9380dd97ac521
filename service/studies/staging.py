"""A study with copies of its files in the store, so that it can run where the originals are out of reach."""

import hashlib
import json
import re
from collections.abc import Mapping

from heatsweep.service.studies.planning import kind_of
from heatsweep.storage.document import Document
from heatsweep.storage.errors import Fault, InputError, without_secrets
from heatsweep.storage.store import Store, StoreError
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.sweep.merging import plan_all

FOLDER = "staged"
REFERRING = ("queue", "jobs")
"""The folders whose JSON files name staged studies: the server's queue, and submissions to clusters."""


def gather(document: Document) -> dict[str, bytes]:
    """The content of every file and query that the study reads, by the name that it gives it. Raises its faults."""
    inputs = Inputs(document)
    plan_all(kind_of(document), inputs)
    files = {name: inputs.fetch(name) for name in inputs.files.hashes}
    for name, content in files.items():
        if _digest(content) != inputs.files.hashes[name]:
            raise InputError(Fault("this file changed while it was read; try again", name))
    return files


def stage(store: Store, document: Document, files: Mapping[str, bytes]) -> str:
    """Store the study and its files under their content's hash, and return the study's."""
    copies = {name: f"{FOLDER}/files/{_digest(content)}" for name, content in files.items()}
    for name, path in copies.items():
        store.write(path, files[name])
    lines = [[list(path), line] for path, line in document.lines.items()]
    name = document.name.replace("\\", "/").rpartition("/")[2]
    notes = [*document.notes, *(document.runs.notes if document.runs else ())]
    written = {
        "name": name,
        "data": document.data,
        "lines": lines,
        "files": copies,
        "notes": [without_secrets(note) for note in notes],
        "bases": document.bases,
        "sources": [[list(path), depth] for path, depth in document.sources.items()],
        "nulled": [[list(path), present] for path, present in document.nulled.items()],
    }
    content = json.dumps(written).encode()
    store.write(f"{FOLDER}/studies/{_digest(content)}.json", content)
    return _digest(content)


def unstage(store: Store, study_id: str) -> Document:
    """A staged study. It can read nothing but its copies; set `folder`, `allowed` and `runs` to give it more."""
    try:
        written = json.loads(store.read(f"{FOLDER}/studies/{study_id}.json"))
    except FileNotFoundError:
        raise StoreError(f"the store {store} holds no staged study {study_id}") from None
    copies = {name: f"{store.url.rstrip('/')}/{path}" for name, path in written["files"].items()}
    by_path = {
        part: {tuple(path): number for path, number in written.get(part, ())} for part in ("lines", "sources", "nulled")
    }
    return Document(
        written["name"],
        "",
        written["data"],
        by_path["lines"],
        staged=copies,
        allowed=(),
        notes=tuple(written.get("notes", ())),
        bases=tuple(written.get("bases", ())),
        sources=by_path["sources"],
        nulled=by_path["nulled"],
    )


def needed(store: Store, kept: set[str]) -> set[str]:
    """The staged paths `kept`, the studies that are queued or submitted, and the files of all those studies."""
    records = [path for folder in REFERRING for path in store.listing(folder) if path.endswith(".json")]
    paths = kept | {f"{FOLDER}/studies/{digest}.json" for digest in _digests_in(store, records)}
    studies = [path for path in paths if path.endswith(".json")]
    return paths | {f"{FOLDER}/files/{digest}" for digest in _digests_in(store, studies)}


def _digests_in(store: Store, paths: list[str]) -> set[str]:
    text = b" ".join(store.read_many(paths).values()).decode(errors="replace")
    return set(re.findall(r"[0-9a-f]{64}", text))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
