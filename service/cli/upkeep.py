"""Commands that compare runs and clear the store."""

import re
from dataclasses import asdict
from datetime import timedelta
from json import dumps
from typing import Annotated, Any

from typer import Argument, Option

from heatsweep.service.cli import options
from heatsweep.service.cli.printing import note, print_json, print_table
from heatsweep.service.runs.formatting import format_column
from heatsweep.storage.errors import HeatsweepError

_SHOWN_VALUES = 200


def diff(
    runs: Annotated[
        list[str] | None,
        Argument(metavar="[[BEFORE] AFTER]", help="Default: the latest run, and its study's run before it."),
    ] = None,
    store: options.Store = None,
    json: options.Json = False,
) -> None:
    """Compare two runs: their inputs, study keys and main results."""
    from heatsweep.service.runs.diff import choose, compare
    from heatsweep.storage.store import Store

    if len(runs or ()) > 2:
        raise HeatsweepError("diff compares two runs; name at most two")
    before, after = [None, None, *(runs or ())][-2:]
    (print_json if json else print_diff)(compare(*choose(Store(store).require(), before, after)))


def print_diff(found: dict[str, Any]) -> None:
    print(" → ".join(f"{run['run_id']} ({run['name']})" for run in (found["before"], found["after"])))
    for text in found["notes"]:
        note(f"note: {text}")
    for change in found["inputs"]:
        how = "added" if not change["before"] else "changed" if change["after"] else "removed"
        print(f"input {change['file']}: {how}")
    for label, section in (("key", "study"), ("package", "versions")):
        for change in found[section]:
            print(f"{label} {change[label]}: {_written(change['before'])} → {_written(change['after'])}")
    if not found["inputs"] and not found["study"]:
        print("inputs and study keys are the same")
    counts = [f"{name} {stage['changed']:,} of {stage['tasks']:,}" for name, stage in found["stages"].items()]
    print(f"tasks that differ: {', '.join(counts)}")
    if headline := found["headline"]:
        rows = headline["rows"]
        print(f"\n{headline['table']}: {len(rows):,} of {len(rows) + headline['unchanged_rows']:,} rows differ")
        _print_rows([line for row in rows for line in _lines(row)], _SHOWN_VALUES)


def _written(value: Any) -> str:
    return "(not set)" if value is None else value if isinstance(value, str) else dumps(value, ensure_ascii=False)


def _lines(row: dict[str, Any]) -> list[dict[str, str]]:
    key = ", ".join(f"{name} {value}" for name, value in row["key"].items())
    key += "" if row["status"] == "changed" else f" ({row['status']})"
    lines = []
    for column, value in row["values"].items():
        before, after, change = format_column(column, [value["before"], value["after"], value["change"]])[0]
        sign = "+" if change and not change.startswith("-") else ""
        lines.append({"row": key, "column": column, "before": before, "after": after, "change": sign + change})
        key = ""
    return lines


def _print_rows(rows: list[dict[str, Any]], most: int | None = None) -> None:
    import pyarrow as pa

    if rows:
        print_table(pa.Table.from_pylist(rows), most)


def gc(
    keep_latest: Annotated[
        int | None, Option(min=1, metavar="N", help="Drop all but the latest N runs of each study.")
    ] = None,
    older_than: Annotated[str | None, Option(metavar="AGE", help="Drop runs older than this: 12h, 30d, 8w.")] = None,
    drop: Annotated[
        list[str] | None, Option(metavar="RUN", help="Drop this run, or all runs of this study. May be repeated.")
    ] = None,
    yes: Annotated[bool, Option("--yes", "-y", help="Delete. Without it, gc only shows what would go.")] = False,
    store: options.Store = None,
    json: options.Json = False,
) -> None:
    """Show, or with --yes delete, what no kept run uses."""
    from heatsweep.service.upkeep.gc import Retention, collect, survey
    from heatsweep.storage.store import Store

    opened = Store(store).require()
    garbage = survey(opened, Retention(keep_latest, _age(older_than), drop or ()))
    if yes:
        try:
            garbage = collect(opened, garbage)
        except OSError as error:
            raise HeatsweepError(f"the store {opened} cannot be cleared: {error}") from None
    sizes = {sort: [entry["size"] for entry in files.values()] for sort, files in garbage.files.items()}
    total = sum(map(sum, sizes.values()))
    if json:
        files = {sort: {"files": len(byte_counts), "bytes": sum(byte_counts)} for sort, byte_counts in sizes.items()}
        print_json({"deleted": yes, "runs": [asdict(run) for run in garbage.runs], "files": files, "bytes": total})
    elif not any(sizes.values()):
        print("nothing to delete")
    else:
        for run in garbage.runs:
            print(f"run {run.run_id} ({run.name}), {run.state}, started {run.started[:16].replace('T', ' ')} UTC")
        _print_rows(
            [
                {"what": sort, "files": len(byte_counts), "MB": sum(byte_counts) / 1e6}
                for sort, byte_counts in sizes.items()
                if byte_counts
            ]
        )
        print(f"deleted {total / 1e6:,.2f} MB" if yes else f"--yes deletes these {total / 1e6:,.2f} MB")


def _age(written: str | None) -> timedelta | None:
    if written is None:
        return None
    if not (found := re.fullmatch(r"(\d{1,4}) ?(h|hours?|d|days?|w|weeks?)", written)):
        raise HeatsweepError(f'--older-than: "{written}" must be hours, days or weeks, such as 12h, 30d or 8w')
    return timedelta(hours=int(found[1]) * {"h": 1, "d": 24, "w": 168}[found[2][0]])


COMMANDS = (diff, gc)
