"""Commands that start from a study file."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from heatsweep.service.cli import options
from heatsweep.service.cli.printing import note, print_json, print_record, print_sections
from heatsweep.storage.errors import HeatsweepError

if TYPE_CHECKING:
    from heatsweep.service.http.client import Client
    from heatsweep.storage.manifest import State
    from heatsweep.tasks.kinds import Section


def parse(assignments: list[str] | None, option: str = "--set") -> dict[str, Any]:
    from heatsweep.storage.document import parse_assignments

    return parse_assignments(assignments or [], option)


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]")] = None,
    folder: Annotated[Path | None, Argument(metavar="[DIR]")] = None,
) -> None:
    """List the examples, or write one into DIR."""
    from heatsweep.service.studies import examples
    from heatsweep.tasks.kinds import all_examples

    if name is None:
        print_record({name: found.description for name, found in all_examples().items()})
        return
    study = examples.example(name, folder or name)
    print(study)
    note(f"Next: heatsweep run {shlex.quote(str(study))}")


def check(
    study: options.Study, changes: options.Changes = None, store: options.Store = None, json: options.Json = False
) -> None:
    """Report every fault in a study, or else what a run would do."""
    from heatsweep.service.runs.run import check as check_study

    found = check_study(study, store, set=parse(changes))
    if json:
        print_json(found)
        return
    sizes = ", ".join(f"{count:,} {name}" for name, count in found.items() if isinstance(count, int))
    print(f"{found['name']} ({found['kind']}): {sizes}")
    print_record({name: f"{s['tasks']:,} tasks, {s['stored']:,} stored already" for name, s in found["stages"].items()})
    for text in found["notes"]:
        note(f"note: {text}")


def run(
    study: options.Study,
    changes: options.Changes = None,
    store: options.Store = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
    task_seconds: options.TaskSeconds = None,
    retry_failed: options.RetryFailed = False,
    server: options.Server = None,
    json: options.Json = False,
) -> None:
    """Run a study, or resume it."""
    if server and retry_failed:
        raise HeatsweepError("--retry-failed cannot go with --server; run the study on the server's store with --store")
    if server:
        remote = connect(server, store=store, workers=workers, ray=ray, task_seconds=task_seconds)
        _run_on_server(remote, study, changes or [], json)
        return
    from heatsweep.service.runs.run import run as run_study
    from heatsweep.storage.store import without_credentials

    try:
        done = run_study(
            study,
            store,
            set=parse(changes),
            workers=workers,
            ray=ray,
            task_seconds=task_seconds,
            retry_failed=retry_failed,
            progress=True,
        )
    except KeyboardInterrupt:
        note("Interrupted. Finished tasks are kept; the same command resumes the run.")
        raise typer.Exit(130) from None
    _report_end(done.state, done.stored.manifest.notes, done.warnings(), json)
    if not json:
        where = f" --store {shlex.quote(without_credentials(store))}" if store else ""
        _print_summary(done.summary(), done.tables, done.kind.next_query, where)
    if not done.complete:
        raise typer.Exit(3)


def connect(server: str, **local: Any) -> "Client":
    """`local` are the options that a server decides for itself."""
    from heatsweep.service.http.client import Client

    if given := [f"--{name.replace('_', '-')}" for name, value in local.items() if value is not None]:
        raise HeatsweepError(f"{', '.join(given)} cannot go with --server, which has its own")
    return Client(server, note)


def _run_on_server(client: "Client", study: str, changes: list[str], json: bool) -> None:
    import pyarrow as pa

    from heatsweep.service.compute.progress import showing_progress
    from heatsweep.tasks.kinds import Section

    job_id = client.submit(study, changes)
    note(f"queued as job {job_id} on {client.name}")
    try:
        with showing_progress() as watch:
            job, state = client.follow(job_id, watch)
    except KeyboardInterrupt:
        client.cancel(job_id)
        note("Cancelled. Finished tasks are kept; the same command resumes the run.")
        raise typer.Exit(130) from None
    if not state or state.state != job["state"]:
        note(f"job {job_id}: {job['error'] or job['state']}")
        raise typer.Exit(3 if state or job["state"] == "cancelled" else 2)
    run = client.read(state.run_id)
    summary = client.read(state.run_id, "summary")
    _report_end(state, run["notes"], summary["warnings"], json)
    if not json:
        sections = [
            Section(it["title"], pa.Table.from_pylist(it["rows"]) if it["rows"] else None, it["notes"])
            for it in summary["sections"]
        ]
        _print_summary(sections, run["tables"], run["next_query"], f" --server {shlex.quote(client.name)}")
    if not state.is_complete:
        raise typer.Exit(3)


def _report_end(state: "State", notes: list[str], warnings: list[str], json: bool) -> None:
    for text in notes:
        note(f"note: {text}")
    report_state(state, json)
    for text in warnings:
        note(f"warning: {text}")


def _print_summary(sections: "list[Section]", tables: list[str], query: str, where: str) -> None:
    print_sections(sections)
    query = query or f"FROM {tables[0]} LIMIT 10"
    print(f'\nTables: {", ".join(tables)}\nTry: heatsweep query{where} "{query}"')


def report_state(state: "State", json: bool) -> None:
    for failure in state.failures[:10]:
        note(f"failed: {failure['label']}: {failure['error']}")
    if not state.is_complete:
        note(f"{state.describe()}; the same command tries the rest again")
    if json:
        print_json(asdict(state))
        return
    print(f"run {state.run_id} ({state.name}): {state.state}")
    print_record(
        {
            name: f"{stage.tasks:,} tasks, {stage.reused:,} reused, {stage.failed:,} failed, "
            f"{stage.solves:,} solves, {stage.cpu_seconds:,.1f} CPU seconds"
            for name, stage in state.stages.items()
        }
    )


def export_model(
    study: options.Study,
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="Ends in .mps or .lp.")] = None,
    building: Annotated[str | None, Option(metavar="ID", help="Which building.")] = None,
    prices: options.Prices = None,
    regulation: options.Regulation = None,
    changes: options.Changes = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="In place of the argument.")] = None,
    store: options.Store = None,
) -> None:
    """Write one building's MILP at one set of prices, as MPS or LP."""
    from heatsweep.service.studies.planning import kind_of, read_study
    from heatsweep.tasks.inputs import Inputs

    path = output or file or Path("model.mps")
    if path.suffix.lower() not in (".mps", ".lp"):
        raise HeatsweepError(f"{path}: the name must end in .mps or .lp, which sets the format")
    document = read_study(study, parse(changes), store)
    values = parse(prices, "--price")
    kind_of(document).export_model(Inputs(document), path, values, building=building, regulation=regulation)
    print(path)


COMMANDS = (example, check, run, export_model)
