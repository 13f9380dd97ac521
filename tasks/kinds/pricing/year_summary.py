"""What the summary says of the year check."""

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section

_TITLE = "The year check"
_SHOWN_BUILDINGS = 10


def year_sections(run: StoredRun) -> list[Section]:
    if "year_provider" not in run.manifest.views:
        note = (
            "The year was not checked: all figures and bounds hold for the typical days only. "
            "With a year of profiles, `year_check: true` measures their error."
        )
        return [Section(_TITLE, None, [note])]
    if not run.has("year_provider"):
        return [Section(_TITLE, None, ["The year has not been checked yet, as the run is not complete."])]
    point = "point, " if run.manifest.shows_point else ""
    errors = run.select(f"""
        SELECT {point}regulation, round(profit_eur) AS profit_eur, round(year_profit_eur) AS year_profit_eur,
            {_off("profit_eur", "year_profit_eur")} AS "profit off %",
            {_off("costs_eur", "year_costs_eur")} AS "buildings' cost off %", buildings_short
        FROM every.year_provider LEFT JOIN (
            SELECT point, regulation, sum(cost_eur) AS costs_eur,
                if(count(year_cost_eur) = count(*), sum(year_cost_eur), NULL) AS year_costs_eur,
                count(*) FILTER (unserved_kwh > 0) AS buildings_short
            FROM every.year_buildings GROUP BY ALL
        ) USING (point, regulation) ORDER BY {point}regulation""")
    notes = ["off: how far the typical days lie above (+) or below (−) the year, at the provider's best prices."]
    short = run.rows("SELECT max(unserved_kwh) AS kwh FROM every.year_provider")[0]["kwh"]
    if short:
        notes.append(f"The provider's plant falls up to {short:,.1f} kWh short; see `unserved_kwh` in `year_provider`.")
    return [Section(f"{_TITLE}: the typical days against all hours of the year", errors, notes), *_shortfalls(run)]


def _off(typical: str, year: str) -> str:
    return f"round(100 * ({typical} - {year}) / greatest(abs({year}), 1), 2)"


def _shortfalls(run: StoredRun) -> list[Section]:
    """Each building's worst among the regulations."""
    table = run.select("""
        SELECT building, round(max(unserved_kwh), 3) AS unserved_kwh,
            round(max(unserved_peak_kw), 3) AS unserved_peak_kw
        FROM every.year_buildings WHERE unserved_kwh > 0 GROUP BY building ORDER BY 2 DESC, building""")
    if not len(table):
        return []
    notes = ["Their equipment, sized on the typical days, leaves this much demand unserved."]
    if len(table) > _SHOWN_BUILDINGS:
        notes.append(f"These are the worst of {len(table):,}; `year_buildings` lists them all.")
    return [Section("Buildings that fall short in the year", table[:_SHOWN_BUILDINGS], notes)]
