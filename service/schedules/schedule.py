"""What a schedule is, when it is due, and where it is kept."""

import json
import os
import re
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

from cronsim import CronSim, CronSimError

from heatsweep.service.schedules.credentials import require_plain
from heatsweep.storage.errors import Fault, Faults, HeatsweepError, suggest
from heatsweep.storage.readers.options import parse_zone
from heatsweep.storage.store import Store, StoreError

FOLDER = "schedules"

_NAME = re.compile(r"\w[\w.-]{0,99}")
_SHORTHANDS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
}


@dataclass(frozen=True)
class Schedule:
    name: str
    study: str
    """A path or URL, which each pass reads anew."""
    cron: str
    timezone: str = "UTC"
    inputs: dict[str, str] = field(default_factory=dict)
    """A path, glob or URL to read in place of a file, by the name that the study gives it."""
    changes: dict[str, Any] = field(default_factory=dict)
    webhook: str | None = None
    timeout_seconds: float = 60.0
    retries: int = 3
    allow_shorter: bool = False
    extents: dict[str, dict[str, Any]] = field(default_factory=dict)
    """How long the files were when it was added, for the first pass to compare with."""

    @property
    def sources(self) -> list[str]:
        return [self.study, *self.inputs.values()]

    def next_after(self, moment: datetime) -> datetime | None:
        """In UTC. A fixed time of day that a clock change skips or repeats comes once."""
        times = CronSim(_SHORTHANDS.get(self.cron, self.cron), moment.astimezone(parse_zone(self.timezone)))
        # From within a repeated hour, cronsim offers that hour's first occurrence, which is past.
        return next((utc for time in times if (utc := time.astimezone(UTC)) > moment), None)

    def check(self) -> None:
        """Raises one `InputError` with every fault."""
        faults = Faults()
        if not _NAME.fullmatch(self.name):
            faults.add(
                Fault(f'"{self.name}" must be up to 100 letters, digits, dots, hyphens or underscores', "--name")
            )
        try:
            parse_zone(self.timezone)
        except ValueError as error:
            faults.add(Fault(str(error), "--timezone"))
        if cause := _cron_fault(_SHORTHANDS.get(self.cron, self.cron)):
            sample = 'write minute, hour, day of month, month and day of week, such as "30 14 * * MON-FRI"'
            faults.add(Fault(f'"{self.cron}": {cause}; {sample}', "--cron"))
        if self.webhook is not None and not self.webhook.startswith(("http://", "https://", "${")):
            faults.add(Fault("this must start with http:// or https://", "--webhook"))
        inputs = [("--input", source) for source in self.inputs.values()]
        for option, url in (("STUDY", self.study), ("--webhook", self.webhook or ""), *inputs):
            try:
                require_plain(url)
            except HeatsweepError as error:
                faults.add(Fault(str(error), option))
        faults.raise_any()


def _cron_fault(expression: str) -> str:
    if len(expression.split()) != 5:
        return "this does not have five fields"
    try:
        return "" if next(CronSim(expression, datetime.now(UTC)), None) else "this time never comes"
    except CronSimError as error:
        return str(error).lower()


def anchored(source: str) -> str:
    """The source as a scheduler in any other working folder finds it."""
    return source if "://" in source or source.startswith("${") else os.path.abspath(os.path.expanduser(source))


def _path(name: str) -> str:
    return f"{FOLDER}/{name}/schedule.json"


def names(store: Store) -> list[str]:
    return sorted(path.split("/")[1] for path in store.listing(FOLDER) if path.endswith("/schedule.json"))


def require_known(store: Store, name: str) -> None:
    if name not in (known := names(store)):
        raise StoreError(f'the store {store} has no schedule "{name}"; {suggest(name, known)}')


def save(store: Store, schedule: Schedule, *, replace: bool = False) -> None:
    content = json.dumps(asdict(schedule), default=str).encode()
    if replace:
        store.prepare().write(_path(schedule.name), content)
    elif not store.prepare().create(_path(schedule.name), content):
        raise HeatsweepError(f'there is a schedule "{schedule.name}" already; give --replace, or another --name')


def load(store: Store, name: str) -> Schedule:
    try:
        schedule = Schedule(**json.loads(store.read(_path(name))))
        schedule.check()
    except (FileNotFoundError, ValueError, TypeError, AttributeError, HeatsweepError):
        raise StoreError(f"{store}/{_path(name)} is missing or damaged; add the schedule with --replace") from None
    return schedule


def remove(store: Store, name: str) -> None:
    """The schedule goes first, so that no scheduler takes it for a new one. Its runs stay."""
    require_known(store, name)
    store.remove([_path(name)])
    store.remove(store.listing(f"{FOLDER}/{name}"))
