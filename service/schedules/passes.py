"""A pass over the schedules: fetch, compare, recompute what changed, record and tell."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from heatsweep.service.compute import reuse
from heatsweep.service.compute.engine import Engine, Options
from heatsweep.service.runs import diff
from heatsweep.service.runs.run import Run
from heatsweep.service.schedules import schedule as schedules
from heatsweep.service.schedules import snapshot
from heatsweep.service.schedules.credentials import expand, host_only, scrub
from heatsweep.service.schedules.journal import Journal, Pass
from heatsweep.service.schedules.schedule import Schedule
from heatsweep.service.schedules.transfer import request, retrying
from heatsweep.service.studies import run_rows
from heatsweep.storage import manifest
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.readers.options import parse_zone
from heatsweep.storage.store import Store, StoreError


def run_due(
    store: Store,
    options: Options,
    names: Sequence[str] = (),
    *,
    force: bool = False,
    allow_shorter: bool = False,
    now: datetime | None = None,
    select: run_rows.Select = run_rows.select,
) -> list[Pass]:
    """Make one pass of each schedule that is due, or of those named; with `force`, also of those not due.

    A pass that fails is returned with its error, and does not stop the others. A damaged schedule is left out;
    `overview` shows it.
    """
    for name in names:
        schedules.require_known(store, name)
    made = []
    for name in names or schedules.names(store):
        try:
            schedule = schedules.load(store, name)
        except StoreError:
            continue
        journal = Journal(store, name)
        moment = now or datetime.now(UTC)
        due = journal.next_time(schedule, moment)
        if (force or (due and due <= moment)) and (this_pass := journal.claim(moment)):
            with journal.holding(this_pass):
                try:
                    _make(store, options, schedule, this_pass, allow_shorter or schedule.allow_shorter, select)
                except Exception as error:
                    cause = str(error) if isinstance(error, HeatsweepError) else f"{type(error).__name__}: {error}"
                    this_pass.state = "failed"
                    this_pass.error = scrub(cause, schedule.sources)
                _tell(schedule, this_pass, journal.last)
            made.append(this_pass)
    return made


def _make(
    store: Store, options: Options, schedule: Schedule, this_pass: Pass, allow_shorter: bool, select: run_rows.Select
) -> None:
    known = {} if allow_shorter else this_pass.extents or schedule.extents
    planned, extents = snapshot.plan(schedule, known, run_rows.RunRows(store, select))
    before = _last_good(store, this_pass.run_id, planned.manifest.name)
    if before and before.run_id == planned.manifest.run_id and not _can_better(store, before.run_id, options):
        this_pass.state = "unchanged"
        this_pass.run_id = before.run_id
        this_pass.extents = extents
        return
    earlier = Run(store, before) if before else None
    if earlier:
        earlier.stored.pin()  # this pass may replace results of that very run
    run = Run(store, Engine(planned, store, options).run())
    this_pass.stages = run.stages
    if not run.complete:
        failures = [f"{failure['label']}: {failure['error']}" for failure in run.state.failures[:3]]
        raise HeatsweepError("\n".join([run.state.describe(), *failures]))
    this_pass.state = "ran"
    this_pass.run_id = run.run_id
    this_pass.extents = extents
    if earlier:
        this_pass.diff = diff.compare(earlier, run)


def _can_better(store: Store, run_id: str, options: Options) -> bool:
    receipts = manifest.read_receipts(store, run_id).values()
    return any(reuse.can_better(receipt.origin, options.task_seconds, options.retry_failed) for receipt in receipts)


def _last_good(store: Store, run_id: str | None, name: str) -> manifest.State | None:
    """The schedule's own, or else the study's."""
    if run_id and (last := manifest.read_state(store, run_id)) and last.is_complete:
        return last
    return next((state for state in manifest.list_runs(store) if state.name == name and state.is_complete), None)


def describe(made: Pass) -> str:
    outcome = {"ran": f"new run {made.run_id}", "unchanged": f"inputs unchanged; run {made.run_id} stands"}
    return f"{made.schedule}: {outcome.get(made.state, made.state)}" + (f": {made.error}" if made.error else "")


def _tell(schedule: Schedule, this_pass: Pass, last: Pass | None) -> None:
    """Post what is news: a run, an error or the end of one. A post that failed is news until one succeeds."""
    if not schedule.webhook:
        return
    if this_pass.state != "ran" and this_pass.error == (last and last.error) and not (last and last.webhook_error):
        return
    url = schedule.webhook
    seconds = schedule.timeout_seconds
    body = json.dumps({"text": describe(this_pass), **shown(this_pass)}, default=str).encode()
    try:
        retrying(lambda: request(expand(url), seconds, body), seconds, schedule.retries)
    except HeatsweepError as error:
        this_pass.webhook_error = f"{host_only(url)}: {scrub(str(error), [url])}"


def shown(made: Pass) -> dict[str, Any]:
    return {key: value for key, value in asdict(made).items() if key != "extents"}


def overview(store: Store) -> list[dict[str, Any]]:
    """Each schedule as JSON, without credentials. `next` is in the past while a pass is overdue."""
    rows = []
    for name in schedules.names(store):
        journal = Journal(store, name)
        last = journal.last
        row: dict[str, Any] = {"name": name, "study": None, "cron": None, "timezone": None, "inputs": {}}
        row |= {"webhook": None, "next": None, "last_pass": last and last.started, "state": last and last.state}
        row |= {"last_run": last and last.run_id, "last_error": last and (last.error or last.webhook_error)}
        try:
            schedule = schedules.load(store, name)
        except StoreError as error:
            rows.append(row | {"state": "damaged", "last_error": str(error)})
            continue
        row |= {"study": scrub(schedule.study), "cron": schedule.cron, "timezone": schedule.timezone}
        row["inputs"] = {scrub(file): scrub(source) for file, source in schedule.inputs.items()}
        row["webhook"] = schedule.webhook and host_only(schedule.webhook)
        if due := journal.next_time(schedule, datetime.now(UTC)):
            row["next"] = due.astimezone(parse_zone(schedule.timezone)).isoformat(timespec="seconds")
        rows.append(row)
    return rows
