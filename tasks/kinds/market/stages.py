"""A market study's tasks, and the terms that are kept out of them."""

from functools import partial

import pyarrow as pa

from heatsweep.storage.errors import require
from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.kinds.market.loop import LoopRules
from heatsweep.tasks.kinds.market.reading import Region
from heatsweep.tasks.kinds.market.study import MarketStudy
from heatsweep.tasks.kinds.market.technical import check_network
from heatsweep.tasks.kinds.market.trading import trade
from heatsweep.tasks.kinds.market.views import views
from heatsweep.tasks.plan import Plan, Task

MODEL_VERSION = 1
"""Part of every key. Raise it with any change that alters a task's result, or the form that it is stored in."""

_SECONDS_PER_BID = 1e-6


def plan(region: Region) -> Plan:
    market = region.market
    grid = region.grid
    loop = region.study.loop
    search = LoopRules(loop.start, loop.damping, loop.tolerance, loop.max_rounds)
    counts = {"plants": len(market.plants), "steps": len(market.demand_mw)}
    effort = counts["plants"] * counts["steps"] * _SECONDS_PER_BID
    key = fingerprint("market", MODEL_VERSION, market, search)
    tasks = [Task("market", "the market", key, partial(trade, market, search), effort=effort)]
    if grid:
        require("numba", "network")
        check_key = fingerprint("technical_check", MODEL_VERSION, key, grid)
        work = partial(check_network, market, grid, key)
        tasks.append(Task("technical_check", "the technical check", check_key, work, needs=(key,), effort=effort))
    units = {
        "unit": [plant.name for plant in region.listed],
        "position": range(len(region.listed)),
        "hours_without_network": pa.array([p.technology.hours_without_network for p in region.listed], pa.float64()),
        "opex_eur_per_mwh": [plant.opex_eur_per_mwh for plant in market.plants],
    }
    return Plan(tasks, views(checked=grid is not None), {"terms": _terms(region), "units": pa.table(units)}, {}, counts)


def _terms(region: Region) -> pa.Table:
    """What only the views use, so that changing it computes nothing again."""
    study = region.study
    year = region.year
    network = study.network
    local = study.local_prices
    household = study.household
    pipes_m = region.grid.lines.length_m.sum() if region.grid else None
    numbers = {
        "markup": study.markup,
        "standing_eur_per_mw": _standing_eur_per_mw(study),
        "connected_mw": network.connected_load if network else 0.0,
        "length_m": (network and network.length) or pipes_m,
        "household_mw": household.connected_load,
        "household_mwh": household.consumption,
        "local_standing_eur": household.local_standing_cost,
        "lowest_local_eur_per_mwh": local and local.lowest,
        "highest_local_eur_per_mwh": local and local.highest,
    }
    others = {
        "npv_counts_electricity": [study.npv_counts_electricity],
        "first_step": pa.array([None if year.first is None else year.first.item()], pa.timestamp("us")),
        "step_minutes": [year.step_minutes],
    }
    return pa.table({name: pa.array([value], pa.float64()) for name, value in numbers.items()} | others)


def _standing_eur_per_mw(study: MarketStudy) -> float:
    """Eq. 2-3: (I₀ ÷ T + C_m) ÷ connected load, for the lines and the system plant."""
    if (network := study.network) is None:
        return 0.0
    yearly_eur = network.invest * (1 / network.lifetime + network.upkeep)
    if system := study.system_plant:
        yearly_eur += system.capacity * system.invest * (1 / system.lifetime + system.upkeep)
    return yearly_eur / network.connected_load
