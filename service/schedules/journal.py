"""The numbered passes of a schedule. Whoever creates the next number's file makes that pass."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

from heatsweep.service.schedules.schedule import FOLDER, Schedule
from heatsweep.service.schedules.transfer import retrying
from heatsweep.storage import manifest
from heatsweep.storage.store import Store

KEPT = 100
MOST_ATTEMPTS = 3
"""A pass that keeps taking its scheduler down waits for the next time."""


@dataclass
class Pass:
    schedule: str
    number: int
    started: str
    state: str = "running"
    """running, ran, unchanged, failed or interrupted"""
    attempt: int = 1
    updated: str = field(default_factory=manifest.now)
    run_id: str | None = None
    """The last good run: this pass's own, or else the one before."""
    extents: dict[str, dict[str, Any]] = field(default_factory=dict)
    """How long the files of that run were."""
    stages: dict[str, dict[str, Any]] = field(default_factory=dict)
    diff: dict[str, Any] | None = None
    error: str | None = None
    webhook_error: str | None = None


class Journal:
    def __init__(self, store: Store, name: str) -> None:
        self.store = store
        self.name = name
        self.folder = f"{FOLDER}/{name}/passes"
        stems = [path.rpartition("/")[2].removesuffix(".json") for path in store.listing(self.folder)]
        self.numbers = sorted((int(stem) for stem in stems if stem.isdecimal()), reverse=True)
        self.last = next(self.passes(), None)

    def passes(self) -> Iterator[Pass]:
        """The latest first."""
        for position, number in enumerate(self.numbers):
            with suppress(FileNotFoundError):
                yield self._read(number, self.numbers[position + 1 :])

    def next_time(self, schedule: Schedule, now: datetime) -> datetime | None:
        """A new schedule is due at once, and so is one whose pass was cut off."""
        if not self.last or (self.last.state == "interrupted" and self.last.attempt < MOST_ATTEMPTS):
            return now
        return schedule.next_after(datetime.fromisoformat(self.last.started))

    def claim(self, now: datetime) -> Pass | None:
        """The next pass, unless one is running or another scheduler was first."""
        this_pass = Pass(self.name, max(self.numbers, default=0) + 1, now.astimezone(UTC).isoformat())
        if last := self.last:
            if last.state == "running":
                return None
            this_pass.run_id = last.run_id
            this_pass.extents = last.extents
            this_pass.attempt += last.attempt % MOST_ATTEMPTS if last.state == "interrupted" else 0
        return this_pass if self.store.create(self._path(this_pass.number), _encode(this_pass)) else None

    @contextmanager
    def holding(self, this_pass: Pass) -> Iterator[None]:
        """Show that the pass is alive while the block runs, then record how it ended."""
        ended = threading.Event()
        claimed = Pass(**asdict(this_pass))

        def beat() -> None:
            while not ended.wait(manifest.HEARTBEAT_SECONDS):
                with suppress(Exception):  # a store that is away for a moment must not end the pass
                    self._write(claimed)

        heart = threading.Thread(target=beat, daemon=True)
        heart.start()
        try:
            yield
        finally:
            ended.set()
            heart.join()
            if this_pass.state == "running":
                this_pass.state = "interrupted"
            retrying(lambda: self._write(this_pass), timeout_seconds=60, retries=3)
            self.store.remove(map(self._path, self.numbers[KEPT - 1 :]))

    def _path(self, number: int) -> str:
        return f"{self.folder}/{number:08}.json"

    def _write(self, written: Pass) -> None:
        written.updated = manifest.now()
        self.store.write(self._path(written.number), _encode(written))

    def _read(self, number: int, earlier: list[int]) -> Pass:
        try:
            found = Pass(**json.loads(self.store.read(self._path(number))))
            heard = datetime.fromisoformat(found.updated)
        except (ValueError, TypeError):  # damaged, or claimed and not yet filled
            heard = self.store.fs.modified(self.store.full(self._path(number))).astimezone(UTC)
            found = Pass(self.name, number, heard.isoformat())
            if earlier:
                before = self._read(earlier[0], earlier[1:])
                found.run_id = before.run_id
                found.extents = before.extents
        if found.state == "running" and (datetime.now(UTC) - heard).total_seconds() > manifest.SILENCE_SECONDS:
            found.state = "interrupted"
            found.error = "its scheduler stopped answering"
        return found


def _encode(written: Pass) -> bytes:
    return json.dumps(asdict(written), default=str).encode()
