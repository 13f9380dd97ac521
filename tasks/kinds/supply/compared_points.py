"""Which points of a run the summary and the figures show side by side, and what they call them."""

from dataclasses import dataclass
from typing import Any

from heatsweep.storage.stored_run import StoredRun

HEAT_MADE = "(SELECT g.* FROM generation g JOIN scenarios s ON g.point = s.point AND g.commodity = s.heat_commodity)"

_MOST_POINTS = 8
_SCENARIO_KEYS = ("balance", "renovation.allowed")


@dataclass(frozen=True)
class ComparedPoints:
    labels: dict[int, str]
    """By point."""
    axes: list[dict[str, Any]]
    """The rows of `sweep`, without those that name the scenario."""
    note: str
    """Says which these are, if the run has more."""

    @property
    def where(self) -> str:
        return f"point IN ({', '.join(map(str, self.labels)) or 'NULL'})"


def scenario(row: dict[str, Any]) -> str:
    return ("no balance" if row["balance"] == "none" else row["balance"]) + (" + renovation" * row["renovation"])


def axis_title(axis: dict[str, Any]) -> str:
    return axis["key"] + (f" ({axis['unit']})" if axis["unit"] else "")


def compared_points(run: StoredRun) -> ComparedPoints:
    """All that are solved if they are few, else the scenarios in the middle of the sweep."""
    axes = run.rows("FROM sweep") if "sweep" in run.manifest.views else []
    axes = [axis for axis in axes if axis["key"] not in _SCENARIO_KEYS]
    values = {row["point"]: row for row in run.rows("FROM points")}
    rows = run.rows("SELECT point, balance, renovation FROM kpis WHERE net_cost_eur IS NOT NULL ORDER BY point")
    note = ""
    if len(rows) > _MOST_POINTS:
        for column in (axis["column_name"] for axis in axes):
            levels = list(dict.fromkeys(values[row["point"]][column] for row in rows))
            rows = [row for row in rows if values[row["point"]][column] == levels[(len(levels) - 1) // 2]]
        middle = values[rows[0]["point"]]
        at = ", ".join(f"{axis['key']} = {_text(middle[axis['column_name']])} {axis['unit']}".strip() for axis in axes)
        note = f"In the middle of the sweep: {at}."
    labels = {row["point"]: scenario(row) for row in rows[:_MOST_POINTS]}
    if len(set(labels.values())) < len(labels):
        labels = {point: f"{point}: {label}" for point, label in labels.items()}
    return ComparedPoints(labels, axes, note)


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
