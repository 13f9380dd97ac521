"""What is printed after a market run."""

from typing import Any

import pyarrow as pa

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section

_NAMED_POINTS = 8
_DEEP_K = 10.0
_UNDELIVERED_SHARE = 1e-4  # less comes from controllers that lag by a step

BY_TYPE = """
    SELECT type, count(*) AS plants, round(sum(capacity_mw), 1) AS capacity_mw,
        round(sum(heat_mwh) / sum(capacity_mw)) AS full_load_hours, round(sum(npv_eur) / 1e6, 1) AS npv_meur,
        round(sum(npv_without_low_eur) / 1e6, 1) AS without_low_meur,
        round(sum(npv_without_high_eur) / 1e6, 1) AS without_high_meur,
        round(sum(marginal_cost_npv_eur) / 1e6, 1) AS marginal_cost_meur
    FROM plants WHERE point = ? GROUP BY type ORDER BY sum(heat_mwh) DESC, type"""


def shown_point(run: StoredRun) -> int:
    """The first point that is done."""
    return run.rows("SELECT min(point) AS point FROM loop")[0]["point"]


def is_checked(run: StoredRun) -> bool:
    return "technical" in run.manifest.views and run.has("technical")


def warnings(run: StoredRun) -> list[str]:
    found = []
    if rows := run.rows("FROM loop WHERE NOT settled ORDER BY residual_h DESC, point"):
        found.append(
            f"the loop over full-load hours did not settle{_where(run, rows)}: after {rows[0]['rounds']} rounds, "
            f"a plant still runs {rows[0]['residual_h']:,.1f} h more or less than its bid assumed; "
            "raise loop.max_rounds or loop.damping"
        )
    if rows := run.rows("""
        SELECT point, unserved_mwh, unserved_mwh / demand_mwh AS share FROM every._market
        WHERE unserved_mwh > 0 ORDER BY unserved_mwh DESC, point"""):
        found.append(
            f"demand exceeds all plants together{_where(run, rows)}: {rows[0]['unserved_mwh']:,.1f} MWh "
            f"({100 * rows[0]['share']:.2g} %) are unserved; see `status` in `clearing`"
        )
    if is_checked(run):
        short = """
            FROM technical JOIN kpis USING (point) WHERE undelivered_mwh > ? * demand_mwh
            ORDER BY undelivered_mwh DESC, point"""
        if rows := run.rows(short, _UNDELIVERED_SHARE):
            found.append(
                f"water reaches substations too cold{_where(run, rows)}: {rows[0]['undelivered_mwh']:,.2f} MWh of the "
                "heat sold are not delivered; see `undelivered_mw` in `operation`"
            )
        deep = "FROM technical WHERE deepest_below_limit_k > ? ORDER BY deepest_below_limit_k DESC, point"
        if rows := run.rows(deep, _DEEP_K):
            found.append(
                f"a substation falls far below its limit{_where(run, rows)}: by "
                f"{rows[0]['deepest_below_limit_k']:.1f} K; see `substations`"
            )
    return found


def _where(run: StoredRun, rows: list[dict[str, Any]]) -> str:
    """The points of a sweep that these rows are of, with the first as the worst."""
    if "sweep" not in run.manifest.views:
        return ""
    if len(rows) == 1:
        return f" at point {rows[0]['point']}"
    points = [str(point) for point in sorted(row["point"] for row in rows)]
    more = f" and {len(points) - _NAMED_POINTS} more" if len(points) > _NAMED_POINTS else ""
    return f" at points {', '.join(points[:_NAMED_POINTS])}{more}, worst at {rows[0]['point']}"


def summary(run: StoredRun) -> list[Section]:
    point = shown_point(run)
    swept = "sweep" in run.manifest.views
    at = f" at point {point}" if swept else ""
    loop = run.rows("FROM loop WHERE point = ?", point)[0]
    ending = "settled after" if loop["settled"] else "had not settled after"
    notes = [f"The loop {ending} {loop['rounds']} rounds, with a residual of {loop['residual_h']:.3g} h."]
    if "technical" not in run.manifest.views:
        notes.append("There is no technical check, so the operating cost holds neither losses nor pumping.")
    npv = "Net present values are in million EUR: on the market, without the network at the lowest and the highest"
    bills = "SELECT scenario, round(COLUMNS('_eur')) FROM bills WHERE point = ?"
    sections = [
        Section(f"The year{at}", _upright(run, "kpis", point), notes),
        Section(f"Plants{at}", run.select(BY_TYPE, point), [f"{npv} local price, and if all bid marginal cost."]),
        Section(f"A household's yearly bill{at}", run.select(bills, point)),
    ]
    if is_checked(run):
        sections.append(Section(f"The technical check{at}", _upright(run, "technical", point)))
    if swept:
        results = "unit_cost_eur_per_mwh, household_bill_eur, unserved_mwh, settled"
        every = f"SELECT points.*, {results} FROM points JOIN kpis USING (point) ORDER BY point"
        sections.append(Section("All points", run.select(every)))
    return sections


def _upright(run: StoredRun, table: str, point: int) -> pa.Table:
    """A point's row of the table, with a line for each of its numbers."""
    row = next(iter(run.rows(f"SELECT * EXCLUDE (point) FROM {table} WHERE point = ?", point)), {})
    shown = {name: _text(value) for name, value in row.items() if value is not None and name != "settled"}
    return pa.table({"result": list(shown), "value": list(shown.values())})


def _text(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
