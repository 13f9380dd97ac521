"""Finds damaged files in a store, and clears the way for the next run to make them again."""

import hashlib
from collections.abc import Container
from dataclasses import dataclass, field

from heatsweep.service.studies import staging
from heatsweep.storage import manifest, parquet
from heatsweep.storage.manifest import Manifest, State
from heatsweep.storage.results import Index, Receipt, receipt_path
from heatsweep.storage.store import Store, StoreError


@dataclass
class Findings:
    files: int = 0
    size_bytes: int = 0
    damaged: dict[str, str] = field(default_factory=dict)
    """What is wrong, by path."""
    runs: dict[str, str] = field(default_factory=dict)
    """The studies to run again, by the id of their run."""


def verify(store: Store, *, repair: bool = False) -> Findings:
    """Compare every file with its hash. `repair` removes the damaged ones and marks their runs as incomplete."""
    findings = Findings()
    # States first: a run that is complete by then has all its receipts in the listing.
    states = manifest.list_runs(store.require())
    stored = Index(store).keys
    spoilt = _check_results(store, sorted(stored), findings)
    _check_staged(store, findings)
    if repair:
        store.remove([*map(receipt_path, spoilt), *findings.damaged])
    sound = stored - spoilt
    for state in states:
        count = len(findings.damaged)
        plan = _check_run(store, state, stored, findings)
        _check_replaced(store, state, findings)
        if len(findings.damaged) > count or (plan and spoilt.intersection(plan.keys)):
            findings.runs[state.run_id] = plan.name if plan else state.name
            if repair:
                _reopen(store, state, plan, sound)
    return findings


def _check_results(store: Store, keys: list[str], findings: Findings) -> set[str]:
    """The keys of the results that are damaged."""
    spoilt = set[str]()
    owners = dict[parquet.StoredFile, str]()
    for path, content in store.read_many(map(receipt_path, keys)).items():
        key = path.split("/")[1]
        if receipt := Receipt.parse(content):
            owners |= dict.fromkeys(receipt.files.values(), key)
        else:
            findings.damaged[path] = "is damaged"
            spoilt.add(key)
    return spoilt | {owners[file] for file in _check_files(store, list(owners), findings)}


def _check_files(store: Store, files: list[parquet.StoredFile], findings: Findings) -> list[parquet.StoredFile]:
    for file, content in parquet.read_each(store, files):
        findings.files += 1
        findings.size_bytes += file.size
        if damage := file.damage(content):
            findings.damaged[file.path] = damage
    return [file for file in files if file.path in findings.damaged]


def _check_staged(store: Store, findings: Findings) -> None:
    """A staged file is named by its hash."""
    named = {path: path.rpartition("/")[2].removesuffix(".json") for path in store.listing(staging.FOLDER)}
    for path, digest in named.items():
        if len(digest) == 64 and (content := store.read_many([path]).get(path)) is not None:
            findings.files += 1
            findings.size_bytes += len(content)
            if hashlib.sha256(content).hexdigest() != digest:
                findings.damaged[path] = "is damaged"


def _check_run(store: Store, state: State, stored: Container[str], findings: Findings) -> Manifest | None:
    if state.state == "damaged":
        findings.damaged[manifest.run_path(state.run_id, "state")] = "is damaged"
    try:
        plan = manifest.read_manifest(store, state.run_id)
    except StoreError:
        findings.damaged[manifest.run_path(state.run_id, "manifest")] = "is missing or damaged"
        return None
    _check_files(store, list(plan.tables.values()), findings)
    if state.is_complete:
        findings.damaged |= {receipt_path(key): "is missing" for key in plan.keys if key not in stored}
    return plan


def _check_replaced(store: Store, state: State, findings: Findings) -> None:
    """A run goes on showing the provisional results that another run has replaced."""
    shown = manifest.read_receipts(store, state.run_id)
    provisional = {receipt_path(key): receipt for key, receipt in shown.items() if receipt.origin.is_provisional}
    for path, content in store.read_many(provisional).items():
        if current := Receipt.parse(content):
            replaced = set(provisional[path].files.values()) - set(current.files.values())
            _check_files(store, list(replaced), findings)


def _reopen(store: Store, state: State, plan: Manifest | None, sound: Container[str]) -> None:
    """The run's own files need no more than this: running the study writes them anew."""
    if plan:
        state.name = plan.name
        state.kind = plan.kind
        state.stages = {
            stage: manifest.Stage(len(keys), sum(key in sound for key in keys)) for stage, keys in plan.tasks.items()
        }
        state.progress = sum(key in sound for key in plan.keys) / max(1, len(plan.keys))
    state.state = "failed"
    state.failures = [{"stage": "", "label": "verify", "key": "", "error": "files were damaged; run the study again"}]
    store.remove([manifest.run_path(state.run_id, "receipts")])
    manifest.write_state(store, state)
