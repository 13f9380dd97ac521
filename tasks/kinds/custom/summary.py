"""What is said of a custom run, whose columns are known only once it has run."""

from typing import Any

import pyarrow as pa

from heatsweep.storage.sql import quote
from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section


def is_number(kind: Any) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind)


def numeric_outputs(run: StoredRun) -> list[str]:
    schema = run.select("FROM results LIMIT 0").schema
    return [field.name for field in schema if is_number(field.type) and field.name not in ("point", "row")]


def summary(run: StoredRun) -> list[Section]:
    statuses = run.select("SELECT status, count(DISTINCT point) AS points FROM results GROUP BY ALL ORDER BY 2 DESC, 1")
    sections = [Section("How the points ended", statuses)]
    if outputs := numeric_outputs(run):
        numbers = ", ".join(f"{quote(name)}::DOUBLE AS {quote(name)}" for name in outputs)
        spread = f"""
            SELECT task AS output, min(error) AS min, avg(error) AS mean, max(error) AS max,
                arg_min(point, (error, point)) AS min_at_point, arg_min(point, (-error, point)) AS max_at_point
            FROM (SELECT point, {numbers} FROM results) UNPIVOT (error FOR task IN (COLUMNS(* EXCLUDE point)))
            GROUP BY task ORDER BY list_position(?, task)"""  # reserved names, which no output can have
        rows = [{name: _shown(value) for name, value in row.items()} for row in run.rows(spread, outputs)]
        sections.append(Section("Results over all points", pa.Table.from_pylist(rows) if rows else None))
    return sections


def _shown(value: Any) -> Any:
    """Six digits of each number by itself, as a column holds results of all sizes."""
    return f"{float(f'{value:.6g}'):,.12g}" if isinstance(value, float) else value


def warnings(run: StoredRun) -> list[str]:
    troubled = """
        SELECT status, count(*) AS points, min(point) AS first, arg_min(error, point) AS error
        FROM results WHERE error IS NOT NULL GROUP BY status ORDER BY first"""
    return [
        f'{row["points"]:,} of the points ended as "{row["status"]}", such as point {row["first"]}: {row["error"]}'
        + ("; --retry-failed computes them again" if row["status"] == "failed" else "")
        for row in run.rows(troubled)
    ]
