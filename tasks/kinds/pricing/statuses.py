"""The warnings of a pricing run: every row that is not optimal, counted, with its cause."""

from typing import Any

from heatsweep.storage.stored_run import StoredRun

_SHOWN_CAUSES = 10
_SUBJECTS = {
    "provider": "the provider",
    "refined": "the provider between the grid points",
    "central": "the central planner",
    "year_buildings": "the buildings' year check",
    "year_provider": "the provider's year check",
}
"""By table, whom its rows are about."""


def warnings(run: StoredRun) -> list[str]:
    found = _responses(run)
    for table, subject in _SUBJECTS.items():
        if table in run.manifest.views and run.has(table):
            found += _rows(run, table, subject)
    return found


def _responses(run: StoredRun) -> list[str]:
    """For each building and status, the first cause. Beyond the first few, only the counts."""
    rows = run.rows("""
        SELECT building, status, count(*) AS count, arg_min(cause, (point, regulation, cell)) AS cause, max(gap) AS gap
        FROM every._responses WHERE status != 'optimal' GROUP BY ALL ORDER BY min(position), status""")
    found = [
        f"building {row['building']} {_cause(row)} [{row['count']:,} responses are {row['status']}]"
        for row in rows[:_SHOWN_CAUSES]
    ]
    if rest := rows[_SHOWN_CAUSES:]:
        counts: dict[str, int] = {}
        for row in rest:
            counts[row["status"]] = counts.get(row["status"], 0) + row["count"]
        counted = ", ".join(f"{count:,} responses are {status}" for status, count in sorted(counts.items()))
        found.append(f"{len(rest)} more; see `status` and `cause` in `responses` [{counted}]")
    return found


def _rows(run: StoredRun, table: str, subject: str) -> list[str]:
    """For each status, the fullest cause. The provider's own faults are told apart from those of its buildings."""
    cause = "'building ' || building || ': ' || cause" if table == "year_buildings" else "cause"
    rows = run.rows(f"""
        SELECT status, coalesce(cause LIKE 'the provider%', false) AS names_subject, count(*) AS count,
            arg_max({cause}, (length(cause), {cause})) AS cause, max(gap) AS gap
        FROM every.{table} WHERE status != 'optimal' GROUP BY ALL ORDER BY status, names_subject""")
    found = []
    for row in rows:
        text = row["cause"] if row["names_subject"] else f"{subject}: {_cause(row)}"
        found.append(f"{text} [{row['count']:,} {table} rows are {row['status']}]")
    return found


def _cause(row: dict[str, Any]) -> str:
    """Runs of release 0.1.0 give no cause for a wide gap."""
    if row["cause"]:
        return row["cause"]
    if row["gap"] is None:
        return "has no plan"
    return f"has a gap of up to {row['gap']:.2g}, above the tolerance"
