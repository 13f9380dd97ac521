"""Commands that read stored runs and users' files."""

import enum
import re
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from heatsweep.service.cli import options
from heatsweep.service.cli.printing import note, print_json, print_record, print_table, write_file
from heatsweep.service.cli.studies import connect, parse
from heatsweep.storage.errors import HeatsweepError

if TYPE_CHECKING:
    import pyarrow as pa

    from heatsweep.service.runs.run import Run

_SHOWN_ROWS = 1000


class Format(enum.StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"
    xlsx = "xlsx"
    geojson = "geojson"


def opened(store: str | None, name: str | None) -> "Run":
    from heatsweep.service.runs.run import open_run

    run = open_run(store, name)
    if not run.complete:
        note(f"warning: {run.state.describe()}")
    return run


def runs(store: options.Store = None, json: options.Json = False) -> None:
    """List the stored runs, the latest first."""
    import pyarrow as pa

    from heatsweep.storage.manifest import list_runs
    from heatsweep.storage.store import Store

    found = Store(store)
    states = list_runs(found) if found.exists() else []
    if json:
        print_json([asdict(state) for state in states])
    elif not states:
        note(f"{found} holds no run yet")
    else:
        rows = [
            {"run_id": state.run_id, "name": state.name, "kind": state.kind, "state": state.state}
            | {
                name: sum(getattr(stage, name) for stage in state.stages.values())
                for name in ("tasks", "done", "failed")
            }
            | {"started (UTC)": state.started[:19].replace("T", " ")}
            for state in states
        ]
        print_table(pa.Table.from_pylist(rows))


def tasks(run: options.RunName = None, store: options.Store = None, json: options.Json = False) -> None:
    """List a run's finished tasks: their cost, their seed, and which ran out of time."""
    table = opened(store, run).stored.tasks()
    if json:
        print_json(table.to_pylist())
    else:
        print_table(table)


def query(
    sql: Annotated[str, Argument(metavar="SQL", help="One SELECT, or - to read it from standard input.")],
    format: Annotated[
        Format | None, Option("--format", "-f", help="Default: table, or the ending of --output.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write to this file.")] = None,
    run: options.RunName = None,
    store: options.Store = None,
    server: options.Server = None,
) -> None:
    """Run SQL over a run's tables. "SHOW TABLES" lists them."""
    chosen = format or Format.table
    if output and chosen == Format.table:
        if (ending := output.suffix.lower()[1:]) not in set(Format) - {Format.table}:
            raise HeatsweepError(
                f"{output}: end the name in .csv, .json, .parquet, .xlsx or .geojson, or give --format"
            )
        chosen = Format(ending)
    if chosen in (Format.parquet, Format.xlsx) and not output and sys.stdout.isatty():
        raise HeatsweepError(f"{chosen} is not text; write it to a file with --output")
    text = sys.stdin.read() if sql == "-" else sql
    if server:
        import pyarrow as pa

        table = pa.ipc.open_stream(connect(server, store=store).query(run, text, "arrow")).read_all()
    else:
        table = opened(store, run).stored.select(text)
    _deliver(table, chosen, output)


def _deliver(table: "pa.Table", format: Format, output: Path | None) -> None:
    from heatsweep.storage.exports import export

    if output:
        write_file(output, export(table, format.value))
    elif format == Format.table:
        print_table(table, _SHOWN_ROWS)
        if len(table) > _SHOWN_ROWS:
            note("--format csv gives all rows, with all digits")
    else:
        sys.stdout.buffer.write(export(table, format.value))


def psi(
    prices: options.Prices = None,
    regulation: options.Regulation = None,
    building: Annotated[str | None, Option(metavar="ID", help="Default: the district's sum.")] = None,
    point: Annotated[int, Option(metavar="N", help="Which point of a sweep.")] = 0,
    json: options.Json = False,
    run: options.RunName = None,
    store: options.Store = None,
    server: options.Server = None,
) -> None:
    """Show the response at any prices in the swept range."""
    values = parse(prices, "--price")
    if server:
        records = connect(server, store=store).psi(run, values, regulation=regulation, building=building, point=point)
    else:
        from heatsweep.service.runs.run import as_records

        records = as_records(opened(store, run).respond(values, regulation, building, point))
    if json:
        print_json(records[0] if len(records) == 1 else records)
    else:
        for record in records:
            print_record(record)


def report(
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: <study>-report.html.")
    ] = None,
    run: options.RunName = None,
    store: options.Store = None,
) -> None:
    """Write a run's summary and figures as one HTML file that works offline."""
    from heatsweep.service.runs.report import report_html

    found = opened(store, run)
    path = output or Path(re.sub(r"[^\w-]+", "-", found.name).strip("-") + "-report.html")
    write_file(path, report_html(found).encode())
    print(path)


def inspect(
    file: Annotated[str, Argument(metavar="FILE", help="A path or any fsspec URL.")],
    column: Annotated[
        str | None, Option(metavar="NAME", help="A header or its start; or temperature, irradiance.")
    ] = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A key on how to read, such as decimal=,")
    ] = None,
    json: options.Json = False,
) -> None:
    """Show how a table, a time series or geodata is read."""
    from heatsweep.storage.document import Document
    from heatsweep.storage.errors import Faults
    from heatsweep.tasks.geo.inspection import inspect_input
    from heatsweep.tasks.geo.settings import GeoFile

    faults = Faults()
    reading, _ = Document("--set", "", parse(changes) | {"file": file}).check(GeoFile, faults)
    faults.raise_any()
    (print_json if json else print_record)(inspect_input(reading, column))


COMMANDS = (runs, tasks, query, psi, report, inspect)
