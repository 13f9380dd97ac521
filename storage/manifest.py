"""What a run is: its frozen study and plan, which never change, and its state, which does."""

import json
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

from heatsweep.storage.errors import suggest
from heatsweep.storage.parquet import StoredFile
from heatsweep.storage.results import Receipt
from heatsweep.storage.store import Store, StoreError

FOLDER = "runs"
HEARTBEAT_SECONDS = 5
SILENCE_SECONDS = 60
"""A running run that has not been heard of for this long counts as interrupted."""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


@dataclass(frozen=True)
class Manifest:
    run_id: str
    name: str
    kind: str
    study: dict[str, Any]
    """The study file's keys, after `--set`."""
    inputs: dict[str, str]
    """SHA-256 of each file read."""
    versions: dict[str, str]
    tasks: dict[str, list[str]]
    """Keys by stage."""
    tables: dict[str, StoredFile]
    """The small tables that say which task is which."""
    views: dict[str, str]
    """SQL by name. It is stored so that the run keeps its tables in any later version."""
    shows_point: bool
    notes: list[str]

    @property
    def keys(self) -> list[str]:
        return [key for keys in self.tasks.values() for key in keys]


@dataclass
class Stage:
    tasks: int = 0
    done: int = 0
    """With those reused."""
    reused: int = 0
    failed: int = 0
    solves: int = 0
    cpu_seconds: float = 0.0


@dataclass
class State:
    run_id: str
    name: str
    kind: str
    state: str = "running"
    """running, complete, failed or interrupted"""
    started: str = field(default_factory=now)
    updated: str = field(default_factory=now)
    stages: dict[str, Stage] = field(default_factory=dict)
    failures: list[dict[str, str]] = field(default_factory=list)
    """The first of the failed tasks: stage, label, key and error."""
    progress: float = 0.0
    """The share of the expected effort that is done."""

    @property
    def is_complete(self) -> bool:
        return self.state == "complete"

    @classmethod
    def from_json(cls, written: Any) -> "State":
        return cls(**written | {"stages": {name: Stage(**stage) for name, stage in written["stages"].items()}})

    def describe(self) -> str:
        done, total = (sum(getattr(stage, name) for stage in self.stages.values()) for name in ("done", "tasks"))
        return f"run {self.run_id} ({self.name}) is incomplete: {self.state}, with {done} of {total} tasks done"


def run_path(run_id: str, name: str) -> str:
    """Of its manifest, state or receipts."""
    return f"{FOLDER}/{run_id}/{name}.json"


def _write(store: Store, run_id: str, name: str, content: Any) -> None:
    store.write(run_path(run_id, name), json.dumps(content, default=str).encode())


def write_manifest(store: Store, manifest: Manifest) -> None:
    _write(store, manifest.run_id, "manifest", asdict(manifest))


def write_state(store: Store, state: State) -> None:
    state.updated = now()
    _write(store, state.run_id, "state", asdict(state))


def write_receipts(store: Store, run_id: str, receipts: dict[str, Receipt]) -> None:
    """A copy of the tasks' receipts, so that opening the run takes one request for them all."""
    _write(store, run_id, "receipts", {key: receipt.to_json() for key, receipt in receipts.items()})


def read_manifest(store: Store, run_id: str) -> Manifest:
    path = run_path(run_id, "manifest")
    try:
        written = json.loads(store.read(path))
        return Manifest(**written | {"tables": {name: StoredFile(**file) for name, file in written["tables"].items()}})
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise StoreError(f"{store}/{path} is missing or damaged; running the study again restores it") from None


def read_receipts(store: Store, run_id: str) -> dict[str, Receipt]:
    try:
        written = json.loads(store.read(run_path(run_id, "receipts")))
        return {key: Receipt.from_json(receipt) for key, receipt in written.items()}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}


def list_runs(store: Store) -> list[State]:
    """The latest first."""
    paths = [path for path in store.listing(FOLDER) if path.endswith("/state.json")]
    states = [_parse_state(path.split("/")[1], content) for path, content in store.read_many(paths).items()]
    return sorted(states, key=lambda state: state.started, reverse=True)


def read_state(store: Store, run_id: str) -> State | None:
    try:
        return _parse_state(run_id, store.read(run_path(run_id, "state")))
    except FileNotFoundError:
        return None


def find_run(store: Store, wanted: str | None = None) -> State:
    """The run with this id or start of an id, the latest of the study with this name, or the latest of all."""
    if wanted and wanted.isalnum() and wanted.isascii() and len(wanted) == 12 and (state := read_state(store, wanted)):
        return state
    states = list_runs(store)
    if not states:
        raise NoSuchRun(f"the store {store} holds no run yet")
    if named := [state for state in states if state.name == wanted]:
        return named[0]
    if wanted in (None, "latest"):
        return states[0]
    started = [state for state in states if wanted and len(wanted) >= 4 and state.run_id.startswith(wanted)]
    if len(started) == 1:
        return started[0]
    known = [*dict.fromkeys(state.name for state in states), *(state.run_id for state in states)]
    raise NoSuchRun(f'the store {store} has no run "{wanted}"; {suggest(str(wanted), known)}')


class NoSuchRun(StoreError):
    pass


def _parse_state(run_id: str, content: bytes) -> State:
    try:
        state = State.from_json(json.loads(content))
        silence = datetime.now(UTC) - datetime.fromisoformat(state.updated)
    except (ValueError, KeyError, TypeError):
        return State(run_id, "", "", "damaged", "", "")
    if state.state == "running" and silence.total_seconds() > SILENCE_SECONDS:
        state.state = "interrupted"
    return state
