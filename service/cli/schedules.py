"""Commands that keep and run schedules."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from heatsweep.service.cli import options
from heatsweep.service.cli.printing import note, print_json, print_record
from heatsweep.service.cli.studies import parse
from heatsweep.service.cli.upkeep import print_diff
from heatsweep.storage.errors import HeatsweepError

if TYPE_CHECKING:
    from heatsweep.service.schedules.journal import Pass

group = typer.Typer(name="schedule", help="Run studies again when their inputs change.", no_args_is_help=True)

AllowShorter = Annotated[bool, Option("--allow-shorter", help="Take a file that is shorter than the last good one.")]


@group.command()
def add(
    study: options.Study,
    cron: Annotated[str, Option("--cron", metavar="EXPRESSION", help="Five fields, such as '30 14 * * *'.")],
    timezone: Annotated[str, Option("--timezone", "--tz", metavar="ZONE", help="Such as Europe/Berlin.")] = "UTC",
    name: Annotated[str | None, Option("--name", metavar="NAME", help="Default: the study's.")] = None,
    inputs: Annotated[
        list[str] | None,
        Option("--input", metavar="FILE=SOURCE", help="Read a file of the study from this path, glob or URL."),
    ] = None,
    changes: options.Changes = None,
    webhook: Annotated[str | None, Option(metavar="URL", help="Post new runs and errors here.")] = None,
    timeout: Annotated[float, Option(min=2, max=86400, metavar="S", help="For each try at a file.")] = 60,
    retries: Annotated[int, Option(min=0, max=20, metavar="N", help="Further tries at a file.")] = 3,
    allow_shorter: AllowShorter = False,
    check: Annotated[bool, Option(help="Fetch and check the inputs now.")] = True,
    replacing: Annotated[bool, Option("--replace", help="Replace a schedule of the same name.")] = False,
    store: options.Store = None,
) -> None:
    """Add a schedule. Its first pass is due at once."""
    from heatsweep.service.schedules import snapshot
    from heatsweep.service.schedules.credentials import scrub
    from heatsweep.service.schedules.schedule import Schedule, anchored, save
    from heatsweep.service.studies.run_rows import RunRows
    from heatsweep.storage.store import Store

    sources = {file: anchored(source) for file, source in _pairs(inputs or []).items()}
    try:
        given = sources, parse(changes), webhook, timeout, retries, allow_shorter
        schedule = Schedule("study" if name is None else name, anchored(study), cron.strip(), timezone, *given)
        schedule.check()
        if name is None:
            study_name = (snapshot.read(schedule).data | schedule.changes).get("name") or ""
            plain_name = re.sub(r"\W+", "-", str(study_name)).strip("-")
            schedule = replace(schedule, name=plain_name[:100] or schedule.name)
        if check:
            schedule = replace(schedule, extents=snapshot.plan(schedule, {}, RunRows(store))[1])
    except HeatsweepError as error:
        raise HeatsweepError(scrub(str(error), [study, *sources.values()])) from None
    save(Store(store), schedule, replace=replacing)
    print(schedule.name)
    note("`heatsweep serve` runs it; or else call `heatsweep schedule run` every few minutes")


def _pairs(assignments: list[str]) -> dict[str, str]:
    pairs = {}
    for assignment in assignments:
        file, _, source = assignment.partition("=")
        if not file or not source or "://" in file:
            raise HeatsweepError("--input must be FILE=SOURCE, such as prices.csv=incoming/prices-*.csv")
        if file in pairs:
            raise HeatsweepError(f'--input: "{file}" is given twice')
        pairs[file] = source
    return pairs


@group.command("list")
def list_schedules(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Show this schedule's passes and diffs.")] = None,
    store: options.Store = None,
    json: options.Json = False,
) -> None:
    """List the schedules, with their next time, last run and last error."""
    from heatsweep.service.schedules.journal import Journal
    from heatsweep.service.schedules.passes import overview
    from heatsweep.service.schedules.schedule import require_known
    from heatsweep.storage.store import Store

    opened = Store(store)
    if name is not None:
        require_known(opened.require(), name)
        _print_passes(list(Journal(opened, name).passes()), json)
        return
    rows = overview(opened) if opened.exists() else []
    if json:
        print_json(rows)
        return
    for position, row in enumerate(rows):
        row["inputs"] = [f"{file}={source}" for file, source in row["inputs"].items()]
        print(end="\n" if position else "")
        print_record({key: value for key, value in row.items() if value})
    if not rows:
        note(f"{opened} holds no schedule")


@group.command()
def remove(name: Annotated[str, Argument(metavar="NAME")], store: options.Store = None) -> None:
    """Remove a schedule and the record of its passes. Its runs stay."""
    from heatsweep.service.schedules import schedule
    from heatsweep.storage.store import Store

    schedule.remove(Store(store).require(), name)


@group.command()
def run(
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...", help="Default: all.")] = None,
    force: Annotated[bool, Option("--force", "--now", help="Make a pass even if none is due.")] = False,
    allow_shorter: AllowShorter = False,
    store: options.Store = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
    task_seconds: options.TaskSeconds = None,
    json: options.Json = False,
) -> None:
    """Make one pass of each schedule that is due. Exits with 3 if one fails."""
    from heatsweep.service.compute.engine import Options
    from heatsweep.service.schedules.passes import overview, run_due
    from heatsweep.storage.store import Store

    opened = Store(store).require()
    engine = Options(workers, ray, task_seconds)
    made = run_due(opened, engine, names or (), force=force, allow_shorter=allow_shorter)
    _print_passes(made, json)
    others = [row for row in overview(opened) if not names or row["name"] in names]
    for row in others:
        if all(one_pass.schedule != row["name"] for one_pass in made):
            reasons = {"running": "another scheduler is making its pass", "damaged": row["last_error"]}
            note(f"{row['name']}: {reasons.get(row['state']) or 'not due until ' + str(row['next'])}")
    if any(one_pass.state == "failed" for one_pass in made) or any(row["state"] == "damaged" for row in others):
        raise typer.Exit(3)


def _print_passes(passes: "list[Pass]", json: bool) -> None:
    from heatsweep.service.schedules.passes import describe, shown

    if json:
        print_json([shown(made) for made in passes])
        return
    for made in passes:
        print(f"{made.started[:19].replace('T', ' ')} UTC  {describe(made)}")
        if made.diff:
            print_diff(made.diff)
        if made.webhook_error:
            note(f"warning: the webhook failed: {made.webhook_error}")


COMMANDS = (group,)
