"""The figures that any sweep has."""

from typing import Any

import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import COLOURS, plain, styled, with_menu
from heatsweep.tasks.kinds import Figure

_MOST_OUTPUTS = 60


def figures(run: StoredRun) -> list[Figure]:
    found = []
    if "sensitivity" in run.manifest.views and (groups := _by_output(run, "sensitivity", "base_point", "difference")):
        plot = styled(x="change of the result, in the unit that its name carries", barmode="overlay")
        caption = "How far the result moves when one key alone is changed, from the study as it is."
        found.append(Figure("Sensitivity", with_menu(plot, {n: _tornado(rows) for n, rows in groups.items()}), caption))
    if "sobol_indices" in run.manifest.views and (groups := _by_output(run, "sobol_indices", "point", "total")):
        plot = styled(y="share of the result's variance", barmode="group")
        caption = "First order: the key alone. Total: with all its interactions. The whiskers are 95 % margins."
        found.append(
            Figure("Sobol indices", with_menu(plot, {n: _indices(rows) for n, rows in groups.items()}), caption)
        )
    return found


def _by_output(run: StoredRun, table: str, base: str, size: str) -> dict[str, list[dict[str, Any]]]:
    """The rows of each result that moves at all, at the first base point; first those that most keys move."""
    rows = run.rows(f"FROM {table} WHERE {base} = 0")
    if not rows:
        return {}
    identity = list(rows[0])[list(rows[0]).index(base) + 1 :]
    identity = identity[: min(identity.index("key"), identity.index("output"))]

    def name(row: dict[str, Any]) -> str:
        return ", ".join([row["output"], *(f"{column} {row[column]}" for column in identity)])

    groups: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        groups.setdefault(name(row), []).append(row)
    moved = {title: len({row["key"] for row in group if row[size]}) for title, group in groups.items()}
    first = sorted(filter(moved.get, groups), key=lambda title: -moved[title])
    return {title: groups[title] for title in first[:_MOST_OUTPUTS]}


def _tornado(rows: list[dict[str, Any]]) -> list[Any]:
    widths: dict[str, float] = {}
    for row in rows:
        widths[row["key"]] = max(widths.get(row["key"], 0), abs(row["difference"]))
    rows = sorted(rows, key=lambda row: widths[row["key"]])
    bars = []
    changes = sorted({row["change"] for row in rows}, key=lambda change: (-abs(change), change))
    for change in changes:  # the largest first, as the others are drawn over it
        changed = [row for row in rows if row["change"] == change]
        place = {"x": [row["difference"] for row in changed], "y": [plain(row["key"]) for row in changed]}
        (colour,) = sample_colorscale("Reds" if change > 0 else "Blues", 0.25 + 0.55 * abs(change / changes[0]))
        look = {"marker_color": colour, "legendrank": sorted(changes).index(change)}
        bars.append(go.Bar(**place, **look, orientation="h", name=f"{100 * change:+g} %"))
    return bars


def _indices(rows: list[dict[str, Any]]) -> list[Any]:
    return [
        go.Bar(
            x=[plain(row["key"]) for row in rows],
            y=[row[index] for row in rows],
            error_y={"array": [row[f"{index}_margin"] for row in rows]},
            name=index.replace("_", " "),
            marker_color=colour,
        )
        for index, colour in zip(("first_order", "total"), COLOURS, strict=False)
    ]
