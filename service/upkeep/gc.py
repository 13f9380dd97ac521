"""Dropping what no kept run uses, without a lock.

A run writes its manifest before it looks for results. So `collect` first hides results by removing their receipts,
and then looks at the runs again: one that has started since either shows up and gets its receipts back, or has not
looked yet and will not find them.
"""

import json
import re
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from heatsweep.service.schedules import schedule as schedules
from heatsweep.service.schedules.journal import Journal
from heatsweep.service.studies import staging
from heatsweep.storage import manifest, results
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.manifest import State, run_path
from heatsweep.storage.results import FAMILY, receipt_path
from heatsweep.storage.store import Store, StoreError

GRACE_SECONDS = 3600
"""Unfinished files and silent runs younger than this may still have a writer."""
STAGED_SECONDS = 24 * 3600
SETTLE_SECONDS = 1.0
"""Time for a run that is starting to show itself."""

_BATCH = 200
_PART = re.compile(r"\.[0-9a-f]{12}\.part$")
_OURS = re.compile(
    rf"{results.FOLDER}/[0-9a-f]{{32}}/|{manifest.FOLDER}/[0-9a-f]{{12}}/|{staging.FOLDER}/(files|studies)/[0-9a-f]{{64}}"
)
"""A store may share its folder with a user's own `results` or `runs`."""

Listing = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Retention:
    """Which runs go; by default, none. Given both limits, a run must pass both."""

    keep_latest: int | None = None
    older_than: timedelta | None = None
    drop: Collection[str] = ()
    """Ids, or names of studies."""


@dataclass
class Garbage:
    runs: list[State] = field(default_factory=list)
    files: dict[str, Listing] = field(default_factory=dict)
    """By sort: runs, results, staged and unfinished."""


def survey(store: Store, policy: Retention) -> Garbage:
    """What would go. It changes nothing."""
    others = (schedules.FOLDER, *staging.REFERRING)
    listings = {folder: store.listing(folder) for folder in (results.FOLDER, manifest.FOLDER, staging.FOLDER, *others)}
    runs = _by_folder(listings[manifest.FOLDER])
    active = {run_id for run_id, files in runs.items() if _is_active(store, run_id, files)}
    dropped = _dropped(store, policy, active)
    never_begun = {run_id for run_id in runs.keys() - active if run_path(run_id, "state") not in runs[run_id]}
    going = never_begun | {state.run_id for state in dropped}
    is_used = _usage(store, going, active)
    unused = [
        files
        for key, files in _by_folder(listings[results.FOLDER]).items()
        if not is_used(key) and (receipt_path(key) in files or min(map(_age, files.values())) > GRACE_SECONDS)
    ]
    parts = {path: entry for files in listings.values() for path, entry in files.items() if _PART.search(path)}
    sorts = {
        "runs": _joined(runs.get(run_id, {}) for run_id in going),
        "results": _joined(unused),
        "staged": _unused_staged(store),
        "unfinished": {path: entry for path, entry in parts.items() if _age(entry) > GRACE_SECONDS},
    }
    return Garbage(dropped, sorts)


def collect(store: Store, garbage: Garbage) -> Garbage:
    """Delete what a survey found, except what has come into use since. Returns what went."""
    runs = _remove_runs(store, _by_folder(garbage.files["runs"]))
    unused = list(_by_folder(garbage.files["results"]).items())
    gone = Listing()
    for start in range(0, len(unused), _BATCH):
        gone |= _remove_results(store, dict(unused[start : start + _BATCH]))
    staged = {path: entry for path, entry in _unused_staged(store).items() if path in garbage.files["staged"]}
    store.remove([*staged, *garbage.files["unfinished"]])
    files = garbage.files | {"runs": _joined(runs.values()), "results": gone, "staged": staged}
    return Garbage([state for state in garbage.runs if state.run_id in runs], files)


def _dropped(store: Store, policy: Retention, active: set[str]) -> list[State]:
    states = manifest.list_runs(store)
    named = set()
    for wanted in policy.drop:
        named |= {s.run_id for s in states if s.name == wanted} or {manifest.find_run(store, wanted).run_id}
    if busy := sorted(named & active):
        raise HeatsweepError(f"run {busy[0]} is running, or was within the last hour, and cannot be dropped")
    kept = active | {last.run_id for name in schedules.names(store) if (last := Journal(store, name).last)}
    for name in {state.name for state in states}:
        of_study = [state for state in states if state.name == name]
        kept |= {state.run_id for state in of_study[: policy.keep_latest or 0]}
        if policy.keep_latest:
            kept.add(next((state.run_id for state in of_study if state.is_complete), None))
    if policy.older_than is not None:
        oldest = datetime.now(UTC) - policy.older_than
        kept |= {s.run_id for s in states if not s.updated or datetime.fromisoformat(s.updated) > oldest}
    is_limited = policy.keep_latest is not None or policy.older_than is not None
    return [state for state in states if state.run_id in named or (is_limited and state.run_id not in kept)]


def _is_active(store: Store, run_id: str, files: Listing) -> bool:
    """A complete run that starts again keeps its state for a while, but writes its other files anew."""
    if min(map(_age, files.values())) > GRACE_SECONDS:
        return False
    path = run_path(run_id, "state")
    if path not in files or max(map(_modified, files.values())) > _modified(files[path]):
        return True
    try:
        return bool(json.loads(store.read(path))["state"] == "running")
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return False


def _usage(store: Store, going: Collection[str] = (), active: Collection[str] = ()) -> Callable[[str], bool]:
    """Whether a run, as they are now, uses a key. One that is active may be seeded from any relative of its keys."""
    keys = set[str]()
    families = set[str]()
    for run_id, files in _by_folder(store.listing(manifest.FOLDER)).items():
        if run_id in going or not files.keys() & {run_path(run_id, "manifest"), run_path(run_id, "state")}:
            continue
        try:
            run_keys = manifest.read_manifest(store, run_id).keys
        except StoreError as error:
            raise StoreError(f"{error}. Its results are unknown till then; or give --drop {run_id}") from None
        keys.update(run_keys)
        if run_id in active or _is_active(store, run_id, files):
            families.update(key[:FAMILY] for key in run_keys)
    return lambda key: key in keys or key[:FAMILY] in families


def _remove_runs(store: Store, runs: dict[str, Listing]) -> dict[str, Listing]:
    """The state goes first: from then on, the same run starting again writes a new one, and so shows itself."""

    def as_surveyed(expected: Callable[[str], Listing]) -> None:
        now = _by_folder(store.listing(manifest.FOLDER))
        for run_id in [run_id for run_id in runs if _times(now.get(run_id, {})) != _times(expected(run_id))]:
            _restore(store, {path: saved[path] for path in runs.pop(run_id) if path in saved})

    saved: dict[str, bytes] = {}
    as_surveyed(lambda run_id: runs[run_id])
    if not runs:
        return runs
    saved |= store.read_many(_joined(runs.values()))
    states = {run_path(run_id, "state") for run_id in runs}
    store.remove(states)
    time.sleep(SETTLE_SECONDS)
    as_surveyed(lambda run_id: {path: entry for path, entry in runs[run_id].items() if path not in states})
    store.remove(_joined(runs.values()).keys() - states)
    time.sleep(SETTLE_SECONDS)
    as_surveyed(lambda run_id: {})
    return runs


def _remove_results(store: Store, unused: dict[str, Listing]) -> Listing:
    is_used = _usage(store)
    unused = {key: files for key, files in unused.items() if not is_used(key)}
    receipts = store.read_many(map(receipt_path, unused))
    try:
        store.remove(receipts)
        is_used = _usage(store)
    except BaseException:
        _restore(store, receipts)
        raise
    _restore(store, {path: content for path, content in receipts.items() if is_used(path.split("/")[1])})
    gone = Listing()
    looked = time.monotonic()
    for key, files in unused.items():
        if time.monotonic() - looked > SETTLE_SECONDS:  # a run that began since may be about to write these names
            is_used = _usage(store)
            looked = time.monotonic()
        if not is_used(key):
            store.remove(files)
            gone |= files
    return gone


def _unused_staged(store: Store) -> Listing:
    files = {path: entry for path, entry in store.listing(staging.FOLDER).items() if _is_stored(path)}
    recent = {path for path, entry in files.items() if _age(entry) < STAGED_SECONDS}
    needed = staging.needed(store, recent)
    return {path: entry for path, entry in files.items() if path not in needed}


def _restore(store: Store, contents: dict[str, bytes]) -> None:
    for path, content in contents.items():
        store.create(path, content)


def _is_stored(path: str) -> bool:
    return bool(_OURS.match(path)) and not _PART.search(path)


def _by_folder(listing: Listing) -> dict[str, Listing]:
    folders = defaultdict[str, Listing](dict)
    for path, entry in listing.items():
        if _is_stored(path):
            folders[path.split("/")[1]][path] = entry
    return dict(folders)


def _joined(listings: Iterable[Listing]) -> Listing:
    return {path: entry for listing in listings for path, entry in listing.items()}


def _times(listing: Listing) -> dict[str, float]:
    return {path: _modified(entry) for path, entry in listing.items()}


def _modified(entry: dict[str, Any]) -> float:
    """File systems differ in what they call it. A file whose age is unknown counts as new."""
    names = ("mtime", "LastModified", "last_modified", "updated", "created")
    found = next((entry[name] for name in names if entry.get(name)), float("inf"))
    moment = datetime.fromisoformat(found) if isinstance(found, str) else found
    return moment.timestamp() if isinstance(moment, datetime) else moment


def _age(entry: dict[str, Any]) -> float:
    return time.time() - _modified(entry)
