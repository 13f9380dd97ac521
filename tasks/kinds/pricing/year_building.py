"""The year check of one building: it keeps its equipment, and runs it through all hours in their order."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Link, Reservoir, Site, capacity_unit
from heatsweep.tasks.kinds.pricing.consumer_problem import TIE_EUR_PER_KWH, traded
from heatsweep.tasks.kinds.pricing.demand import stored_responses
from heatsweep.tasks.kinds.pricing.layout import BUILT_KW
from heatsweep.tasks.kinds.pricing.regulation import Regulation
from heatsweep.tasks.kinds.pricing.tariff import Contract
from heatsweep.tasks.kinds.pricing.year_operation import operate
from heatsweep.tasks.kinds.pricing.year_prices import NO_PRICES
from heatsweep.tasks.plan import SEED, Earlier, Result
from heatsweep.tasks.solver.program import Floats

Row = dict[str, Any]

OUTCOME = {
    "unserved_kwh": pa.float64(),
    "unserved_peak_kw": pa.float64(),
    "status": pa.string(),
    "gap": pa.float64(),
    "cause": pa.string(),
}
_SCHEDULES = pa.schema(
    {
        "schedule": pa.string(),
        "bill_eur": pa.float64(),
        "tax_eur": pa.float64(),
        "operation_eur": pa.float64(),
        **OUTCOME,
        "traded_kw": pa.list_(pa.float64()),
    }
)
"""A year of one set of equipment at one set of prices, which `schedule` is the fingerprint of.

`bill_eur` is purchases less feed-in, and `traded_kw` the trade under each rate in each hour, rate by rate.
"""


def check_building(
    site: Site, contract: Contract, checks: list[tuple[Regulation, str, str]], tolerance: float, earlier: Earlier
) -> Result:
    """`site` and `contract` span the year. Each check has the key of its best prices, and of the building's responses.

    year_cost_eur = the equipment's fixed costs − subsidy_eur + the year's bill, tax and cost of operation.
    """
    known: dict[str, Row] = {}
    with suppress(KeyError, HeatsweepError):
        known = {row["schedule"]: row for row in earlier.read(SEED, "year_schedules").to_pylist()}
    used: dict[str, Row] = {}
    rows = []
    solves = 0
    for regulation, prices_key, responses_key in checks:
        best = earlier.read(prices_key, "year_prices").to_pylist()[0]
        if best["profit_eur"] is None:
            rows.append(regulation.levels() | {"status": best["status"], "cause": NO_PRICES})
            continue
        policy = regulation.consumers
        cells = np.array([best["cell"]])
        response = stored_responses(earlier, responses_key, policy, cells, _needed(site)).to_pylist()[0]
        levels = contract.tariff.grid(cells)[0]
        kept = _as_built(site, response)
        name = fingerprint(kept, levels, policy.tax_eur_per_t)
        if name not in known:
            known[name], spent = _schedule(kept, contract, levels, policy.tax_eur_per_t, tolerance)
            known[name]["schedule"] = name
            solves += spent
        schedule = used[name] = known[name]
        row = regulation.levels() | schedule | {"cost_eur": response["cost_eur"]}
        if schedule["bill_eur"] is not None:
            running_eur = schedule["bill_eur"] + schedule["tax_eur"] + schedule["operation_eur"]
            row["year_cost_eur"] = _fixed_eur(site, response) - response["subsidy_eur"] + running_eur
        rows.append(row)
    # The largest relative seeds the next run, so a result that adds a schedule hands on the earlier ones too.
    schedules = list((known if solves else used).values())
    numbers = dict.fromkeys([*checks[0][0].levels(), "cost_eur", "year_cost_eur"], pa.float64())
    schema = pa.schema(numbers | OUTCOME | {"schedule": pa.string()})
    return Result({"year_buildings": as_table(rows, schema), "year_schedules": as_table(schedules, _SCHEDULES)}, solves)


def as_table(rows: list[Row], schema: pa.Schema) -> pa.Table:
    """NaN, and what a row lacks, becomes null."""
    columns = [pa.array([row.get(field.name) for row in rows], field.type, from_pandas=True) for field in schema]
    return pa.table(columns, schema=schema)


def capacity_columns(site: Site) -> dict[str, str]:
    return {name: f"capacity_{name}_{capacity_unit(item).lower()}" for name, item in site.equipment.items()}


def _needed(site: Site) -> list[str]:
    choices = [f"{name}_by" for name, demand in site.demands.items() if len(demand.commodities) > 1]
    return ["cost_eur", "subsidy_eur", *capacity_columns(site).values(), *choices]


def _fixed_eur(site: Site, response: Row) -> float:
    """Σ (invest × added + invest_fixed if any is) × (annuity + upkeep) + opex × (existing + added)"""
    total = 0.0
    for name, column in capacity_columns(site).items():
        sizing = site.equipment[name].sizing
        added = response[column]
        investment = sizing.invest_eur * added + sizing.invest_fixed_eur * (added > BUILT_KW)
        total += investment * (sizing.annuity + sizing.upkeep) + sizing.opex_eur * (sizing.existing + added)
    return total


def _as_built(site: Site, response: Row) -> Site:
    """The site with nothing left to choose but its schedule. A connection that is not built stays, as a limit of 0."""
    equipment = {}
    for name, column in capacity_columns(site).items():
        item = site.equipment[name]
        size = item.sizing.existing + (response[column] if response[column] > BUILT_KW else 0.0)
        if size or isinstance(item, Link):
            sizing = replace(item.sizing, existing=size, max_capacity=size, invest_eur=0.0, invest_fixed_eur=0.0)
            equipment[name] = replace(item, sizing=sizing)
    demands = {
        name: replace(demand, commodities=(response[f"{name}_by"],)) if len(demand.commodities) > 1 else demand
        for name, demand in site.demands.items()
    }
    return replace(site, equipment=equipment, demands=demands)


def _schedule(
    site: Site, contract: Contract, levels: Floats, tax_eur_per_t: float, tolerance: float
) -> tuple[Row, int]:
    """Minimise Σ (price + tax × CO₂) × bought − Σ price × sold + operation. Also gives the number of solves."""
    model = SiteModel(site)
    tariff = contract.tariff
    level_of = {rate.name: level for rate, level in zip(tariff.swept, levels, strict=True)}
    bill_eur = model.total([])
    tax_eur = model.total([])
    for rate in tariff.rates:
        price = rate.base if rate.shape is None else rate.base + level_of[rate.name] * rate.shape
        bill_eur += model.yearly(traded(model, rate), -price if rate.selling else price)
        if not rate.selling:
            tax_eur += model.yearly(traded(model, rate), tax_eur_per_t * contract.co2_t_per_kwh[rate.commodity])
    demand_kw: dict[str, Floats] = {}
    for demand in site.demands.values():
        (commodity,) = demand.commodities
        demand_kw[commodity] = demand_kw.get(commodity, 0) + demand.load_kw
    stores = any(isinstance(item, Reservoir) for item in site.equipment.values())
    ties = TIE_EUR_PER_KWH * model.handled_kwh() if stores else None
    operation_eur = model.total([model.operation_eur(name) for name in site.equipment])
    operation = operate(model, model.program, bill_eur + tax_eur + operation_eur, demand_kw, tolerance, ties)
    row: Row = operation.columns() | {"bill_eur": None}
    if (x := operation.x) is not None:
        row["bill_eur"] = bill_eur @ x
        row["tax_eur"] = tax_eur @ x
        row["operation_eur"] = operation_eur @ x
        row["traded_kw"] = np.concatenate([np.maximum(x[traded(model, rate)], 0) for rate in tariff.rates])
    return row, operation.solves
