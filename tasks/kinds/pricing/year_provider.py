"""The year check of the provider: it keeps its choice of plant, sizes it anew, and meets the hourly market prices."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heatsweep.tasks.energy.site import Link, Site
from heatsweep.tasks.kinds.pricing.layout import BUILT_KW
from heatsweep.tasks.kinds.pricing.regulation import Regulation
from heatsweep.tasks.kinds.pricing.tariff import Tariff
from heatsweep.tasks.kinds.pricing.utility import Utility, model_for
from heatsweep.tasks.kinds.pricing.year_building import OUTCOME, Row, as_table, capacity_columns
from heatsweep.tasks.kinds.pricing.year_operation import operate
from heatsweep.tasks.kinds.pricing.year_prices import NO_PRICES
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.program import Floats


def check_provider(
    utility: Utility,
    tariff: Tariff,
    regulation: Regulation,
    prices_key: str,
    building_keys: tuple[str, ...],
    tolerance: float,
    earlier: Earlier,
) -> Result:
    """`utility` and `tariff` span the year. year_profit_eur = year_revenue_eur − year_cost_eur."""
    best = earlier.read(prices_key, "year_prices").to_pylist()[0]
    prices = [name for name in best if name.startswith("price_")]
    sizes = [f"year_{column}" for column in capacity_columns(utility.site).values()]
    money = ["profit_eur", "year_profit_eur", "year_revenue_eur", "year_cost_eur"]
    schema = pa.schema(dict.fromkeys([*prices, *money, *sizes], pa.float64()) | OUTCOME)

    def result(row: Row, solves: int = 0) -> Result:
        return Result({"year_provider": as_table([row], schema)}, solves)

    if best["profit_eur"] is None:
        return result({"status": best["status"], "cause": NO_PRICES})
    row = {name: best[name] for name in (*prices, "profit_eur")}
    revenue_eur = 0.0
    traded_kw = np.zeros(len(tariff.rates) * utility.site.steps)
    statuses = set()
    for key, count in sorted(Counter(building_keys).items()):
        schedule = _schedule(earlier, key, regulation)
        if schedule["bill_eur"] is None:
            return result(row | {"status": schedule["status"], "cause": "a building has no plan for the year"})
        revenue_eur += count * schedule["bill_eur"]
        traded_kw += count * schedule["traded_kw"]
        statuses.add(schedule["status"])

    served, solves = _serve(utility, tariff, regulation, best, traded_kw, tolerance)
    row |= served | {"year_revenue_eur": revenue_eur}
    if "year_cost_eur" in row:
        row["year_profit_eur"] = revenue_eur - row["year_cost_eur"]
    if row["status"] == "optimal" and statuses != {"optimal"}:
        row |= {"status": "feasible", "cause": "a building's gap lies above the tolerance"}
    return result(row, solves)


def _schedule(earlier: Earlier, key: str, regulation: Regulation) -> Row:
    """What one building does under this regulation."""
    rows = earlier.read(key, "year_buildings")
    for name, level in regulation.levels().items():
        rows = rows.filter(pc.equal(rows[name], level))
    schedules = earlier.read(key, "year_schedules")
    at = pc.index(schedules["schedule"], rows["schedule"][0]).as_py()
    schedule = {name: schedules[name][at].as_py() for name in ("bill_eur", "status")}
    if schedule["bill_eur"] is not None:
        schedule["traded_kw"] = schedules["traded_kw"][at].values.to_numpy()
    return schedule


def _serve(
    utility: Utility, tariff: Tariff, regulation: Regulation, best: Row, traded_kw: Floats, tolerance: float
) -> tuple[Row, int]:
    """The columns of its cheapest year, and the number of solves."""
    provider = model_for(replace(utility, site=_as_chosen(utility.site, best)), tariff, traded_kw[None])
    model = provider.model
    side = provider.netting @ traded_kw
    net_kw = dict(zip(provider.commodities, np.split(side, len(provider.commodities)), strict=True))
    program = model.program.holding(provider.rows, side)
    program = program.fixing(dict.fromkeys(model.built.values(), 1.0))
    cost_eur = provider.cost_eur(regulation.provider)
    operation = operate(model, program, cost_eur, net_kw, tolerance)
    row: Row = operation.columns()
    if (x := operation.x) is not None:
        row["year_cost_eur"] = cost_eur @ x
        for name, column in capacity_columns(utility.site).items():
            row[f"year_{column}"] = abs(x[model.capacity[name]]) if name in model.capacity else 0.0
    return row, operation.solves


def _as_chosen(site: Site, best: Row) -> Site:
    """Plant with a fixed cost that the typical days did not build is ruled out. All other sizes are free."""
    equipment = {}
    for name, column in capacity_columns(site).items():
        item = site.equipment[name]
        if best[column] > BUILT_KW or not item.sizing.invest_fixed_eur:
            equipment[name] = item
        elif item.sizing.existing or isinstance(item, Link):
            sizing = replace(item.sizing, max_capacity=item.sizing.existing, invest_fixed_eur=0.0)
            equipment[name] = replace(item, sizing=sizing)
    return replace(site, equipment=equipment)
