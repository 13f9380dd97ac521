"""What is printed after a pricing run."""

import pyarrow as pa

from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.statuses import warnings
from heatsweep.tasks.kinds.pricing.year_summary import year_sections

__all__ = ["summary", "warnings"]


def summary(run: StoredRun) -> list[Section]:
    facts = run.facts()
    begun = {name for name, stage in run.state.stages.items() if stage.done}
    layout = ResponseLayout.from_json(facts["layout"])
    point = "point, " if run.manifest.shows_point else ""
    prices = "".join(f'round(100 * price_{line.name}, 4) AS "{line.name} ct/kWh", ' for line in layout.swept)
    omega = ', round(100 * omega, 2) AS "omega %"' if "central" in begun else ""
    money = (
        f"round(profit_eur) AS profit_eur, round(system_cost_eur) AS system_cost_eur, round(co2_t, 1) AS co2_t{omega}"
    )

    def optimum(title: str, source: str, columns: str = "", *parameters: float) -> Section:
        text = f"SELECT {point}regulation, {columns}{prices}{money}, on_edge FROM {source} ORDER BY {point}regulation"
        return _with_edges(title, run.select(text, *parameters))

    named = f"stackelberg JOIN regulations USING ({point}regulation)"
    sections = [optimum("The provider's best prices (Stackelberg optimum)", named, "consumers, provider, ")]
    if "refine" in begun:
        sections.append(optimum("The same, searched between the grid points", "refined_optima"))
    if layout.swept:
        sections.append(optimum("The least system cost (welfare optimum)", "welfare"))
        sections.append(optimum("The least system cost at which the provider breaks even", "break_even"))
    if ceilings := _ceilings(layout, facts["ceilings"]):
        under = " and ".join(f"{name} at {100 * price:g} ct/kWh" for name, price in ceilings.items())
        where = "".join(f" AND ceiling_{name} = ?" for name in ceilings)
        for objective, title in (("stackelberg", "The provider's best prices"), ("welfare", "The least system cost")):
            source = f"(FROM ceilings WHERE objective = '{objective}'{where})"
            sections.append(optimum(f"{title} with ceilings for {under}", source, "", *ceilings.values()))
    if len(run.planned("regulations")) > 1:
        balance = f"""
            SELECT {point}regulation, round(consumer_tax_eur + provider_tax_eur) AS tax_eur,
                round(consumer_subsidy_eur + provider_subsidy_eur) AS subsidy_eur, round(balance_eur) AS balance_eur,
                round(system_cost_after_balance_eur) AS system_cost_after_balance_eur
            FROM regulator WHERE objective = 'stackelberg'"""
        sections.append(Section("The regulator's balance at the provider's best prices", run.select(balance)))
    if "ties" in begun:
        ties = f"""
            SELECT {point}regulation, objective, round(COLUMNS('^(worst_|best_)?profit_eur')) FROM ties
            ORDER BY objective, {point}regulation"""
        sections.append(Section("Profit under other schedules that cost the consumers the same", run.select(ties)))
    if "central" in begun:
        central = f"""
            SELECT {point}regulation, round(cost_eur) AS cost_eur, round(bound_eur) AS bound_eur,
                round(100 * gap, 3) AS "gap %", round(co2_t, 1) AS co2_t FROM central"""
        sections.append(Section("The central planner", run.select(central)))
    return [*sections, *_equipment(run, layout), *year_sections(run)]


def _with_edges(title: str, table: pa.Table) -> Section:
    if not len(table):
        return Section(title, None, ["There is none on this grid."])
    if table["on_edge"].null_count == len(table):
        return Section(title, table.drop_columns("on_edge"))
    return Section(
        title, table, ["on_edge: the optimum lies on the edge of the grid; a wider range may hold a better one."]
    )


def _ceilings(layout: ResponseLayout, given: dict[str, float]) -> dict[str, float]:
    """The highest level at or below each ceiling. Without any in the study, the middle levels."""
    capped = [line for line in layout.swept if not line.selling]
    if not given:
        return {line.name: line.middle for line in capped}
    limits = {line.name: given.get(line.name, line.levels[-1]) for line in capped}
    return {
        line.name: max((level for level in line.levels if level <= limits[line.name]), default=limits[line.name])
        for line in capped
    }


def _equipment(run: StoredRun, layout: ResponseLayout) -> list[Section]:
    """For the first regulation of the first point."""
    first = run.planned("regulations")[0]["regulation"]
    where = f"point = 0 AND regulation = {first}"
    best = run.rows(f"FROM every.stackelberg WHERE {where}")
    if not best:
        return []
    rows = run.rows(f"SELECT building, equipment FROM every.equipment WHERE {where} AND objective = 'stackelberg'")
    switches: dict[tuple[str, str], list[str]] = {}
    if layout.swept:
        others = "".join(
            f" AND coalesce(price_{line.name} = ?, true)" for line in layout.swept if len(layout.swept) > 1
        )
        levels = [best[0][f"price_{line.name}"] for line in layout.swept if len(layout.swept) > 1]
        for row in run.rows(f"FROM every.switches WHERE {where}{others} ORDER BY switch_price", *levels):
            switches.setdefault((row["building"], row["price"]), []).append(f"{100 * row['switch_price']:.1f}")
    for row in rows:
        row |= {
            f"switches {n.name} ct/kWh": " ".join(switches.get((row["building"], n.name), [])) for n in layout.swept
        }
    title = f"Equipment at the provider's best prices under regulation {first}, and the prices at which it changes"
    return [Section(title, pa.Table.from_pylist(rows))]
