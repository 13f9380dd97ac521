"""From a supply study and its files to a case in numbers."""

import calendar
from dataclasses import replace

import numpy as np

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.assets import Asset, Running, annuity
from heatsweep.tasks.energy.markets import check_market, note_resale, price_series
from heatsweep.tasks.energy.shared_keys import EMISSIONS, PRICE
from heatsweep.tasks.energy.site import HOURS_PER_DAY, Demand, Equipment, Plant, RunningCosts, Site
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.energy.trade import (
    check_connections,
    check_technologies,
    ever_negative,
    note_doubtful_plant,
    offered,
    require_commodity,
)
from heatsweep.tasks.energy.weather_file import read_weather_file
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.supply.case import Series, SupplyCase, SupplyPrices, SupplySystem, YearlyCosts
from heatsweep.tasks.kinds.supply.study import SupplyStudy
from heatsweep.tasks.schema import Column
from heatsweep.tasks.solver.program import Ints


def read_case(inputs: Inputs) -> SupplyCase:
    """Raises one `InputError` with every fault found."""
    study = inputs.settings(SupplyStudy)
    study = study.model_copy(update={"technologies": offered(inputs, study.technologies, study.without)})
    _check_names(inputs, study)
    _check_balance(inputs, study)
    with inputs.faults.collecting():
        weather, year = read_weather_file(inputs, ("weather",), study.weather) if study.weather else (None, None)
        timeline = Timeline.year(inputs, study.profiles, year, weather=weather)
        _add_series(timeline, study)
    inputs.faults.raise_any()
    timeline.settle()
    prices = _prices(timeline, study)
    system = _system(timeline, study, prices)
    if not system.site.demands[system.heat].load_kw.any():
        inputs.fault(("demands", system.heat), "the heat demand is zero in every hour")
    inputs.faults.raise_any()
    renovates = bool(prices.savings_eur_per_kwh)
    return SupplyCase(
        system, prices, study.balance, renovates, study.gap, study.hourly, study.time_limit, timeline.first_step
    )


def _check_names(inputs: Inputs, study: SupplyStudy) -> None:
    listed = study.commodities
    bought = study.market.buy
    for name in study.demands:
        require_commodity(inputs, ("demands", name), name, listed)
    check_market(inputs, ("market",), study.market, listed, bought)
    check_technologies(inputs, ("technologies",), study.technologies, listed, "supply")
    check_connections(inputs, ("technologies",), study.technologies, ("market", "buy"), bought)
    heat = study.heat_commodity
    if heat not in study.demands and not inputs.is_faulty(("demands", heat)):
        cause = f'there is no demand for "{heat}"; add it, or set heat_commodity ({suggest(heat, study.demands)})'
        inputs.fault(("demands",), cause)


def _check_balance(inputs: Inputs, study: SupplyStudy) -> None:
    for name, commodity in study.commodities.items():
        unsold = name not in study.market.sell and not inputs.is_faulty(("market", "sell", name))
        if commodity.primary_energy_credit is not None and unsold:
            cause = f"a credit is earned by sales, but market.sell has no {name}"
            inputs.fault(("commodities", name, "primary_energy_credit"), cause)
        if name not in study.market.buy or commodity.primary_energy is not None:
            continue
        if study.balance == "none":
            inputs.note(f'{name} has no "primary_energy", so the balance that is reported leaves it out')
        else:
            cause = "a balance needs this factor for all that is bought; write 0 if it is not to count"
            inputs.fault(("commodities", name, "primary_energy"), cause)


def _add_series(timeline: Timeline, study: SupplyStudy) -> None:
    """The heat demand comes first, so that it sets the calendar if no weather does."""

    def add(path: Path, value: object, unit: str, low: float = -np.inf, high: float = np.inf, cause: str = "") -> None:
        if isinstance(value, Column):
            with timeline.inputs.faults.collecting():
                timeline.add_within(path, value, unit, low, high, cause)

    for name in sorted(study.demands, key=lambda name: (name != study.heat_commodity, name)):
        add(("demands", name), study.demands[name], "kW", 0, cause="a demand cannot be negative")
    for path, price in price_series(("market",), study.market):
        add(path, price, PRICE)
    for name, commodity in study.commodities.items():
        add(("commodities", name, "co2"), commodity.co2, EMISSIONS, 0, 0.01, "this is not an emission factor in t/kWh")
        for key in ("primary_energy", "primary_energy_credit"):
            add(("commodities", name, key), getattr(commodity, key), "", 0, 10, "this is not a primary energy factor")
    timeline.add_technologies(("technologies",), study.technologies)


def _series(timeline: Timeline, value: float | Column | None, unit: str) -> Series:
    return timeline.steps(value, unit) if isinstance(value, Column) else value or 0.0


def _prices(timeline: Timeline, study: SupplyStudy) -> SupplyPrices:
    market = study.market
    prices = SupplyPrices(
        buy_eur_per_kwh={name: _series(timeline, price, PRICE) for name, price in market.buy.items()},
        fees_eur_per_kwh=market.fees,
        sell_eur_per_kwh={name: _series(timeline, price, PRICE) for name, price in market.sell.items()},
        co2_t_per_kwh={name: _series(timeline, study.commodities[name].co2, EMISSIONS) for name in market.buy},
        co2_eur_per_t=study.co2_price,
        technologies={name: _rates(item, study.interest) for name, item in study.technologies.items()},
        savings_eur_per_kwh=tuple(cost for cost, _ in _savings(study)),
    )
    for name, price in prices.sell_eur_per_kwh.items():
        if hours := int(np.sum(timeline.hours * (prices.earned_eur_per_kwh(name) < price))):
            note_resale(timeline.inputs, ("market", "sell", name), hours)
    return prices


def _rates(technology: Asset, interest: float) -> YearlyCosts:
    sizing = technology.sizing(interest)
    rates = YearlyCosts(
        capital_eur_per_added=sizing.annuity * sizing.invest_eur,
        capital_eur_if_built=sizing.annuity * sizing.invest_fixed_eur,
        upkeep_eur_per_added=sizing.upkeep * sizing.invest_eur,
        upkeep_eur_if_built=sizing.upkeep * sizing.invest_fixed_eur,
        fixed_eur_per_capacity=technology.opex_fixed,
    )
    if not isinstance(technology, Running):
        return rates
    cycling = {"ramp_eur_per_kw": technology.ramp_cost, "start_eur_per_kw": technology.start_cost}
    return replace(rates, variable_eur_per_kwh=technology.opex_variable, **cycling)


def _savings(study: SupplyStudy) -> list[tuple[float, float]]:
    """For each block, the yearly cost of a kWh saved and the share of the whole heat demand that it can save."""
    if not (renovation := study.renovation) or not renovation.allowed:
        return []
    yearly = annuity(study.interest if renovation.interest is None else renovation.interest, renovation.lifetime)
    return [
        (block.cost or yearly * (block.invest or 0.0), block.saving * renovation.space_heat_share)
        for block in renovation.blocks
    ]


def _without_costs(item: Equipment) -> Equipment:
    lumpy = float(item.sizing.invest_fixed_eur > 0)
    free = {"invest_eur": 0.0, "annuity": 0.0, "upkeep": 0.0, "opex_eur": 0.0}
    item = replace(item, sizing=replace(item.sizing, invest_fixed_eur=lumpy, subsidised=True, **free))
    return replace(item, running=RunningCosts()) if isinstance(item, Plant) else item


def _unwanted(study: SupplyStudy, prices: SupplyPrices) -> tuple[str, ...]:
    """A running cost below zero, such as a premium, pays for making a commodity as a negative price does."""
    paid = {name: prices.paid_eur_per_kwh(name) for name in prices.buy_eur_per_kwh}
    running = [
        {item.commodities()["output"]: item.opex_variable}
        for item in study.technologies.values()
        if isinstance(item, Running)
    ]
    return ever_negative(paid, prices.sell_eur_per_kwh, *running)


def _system(timeline: Timeline, study: SupplyStudy, prices: SupplyPrices) -> SupplySystem:
    """Everything is in alphabetical order, so that the order of keys in the file does not change the model."""
    buys = sorted(study.market.buy)
    sells = sorted(study.market.sell)
    technologies = sorted(study.technologies.items())
    credited = [name for name in sells if study.commodities[name].primary_energy_credit is not None]
    used = {name for _, technology in technologies for name in technology.commodities().values()}
    savings = {study.heat_commodity: tuple(share for _, share in _savings(study))}
    site = Site(
        hours=timeline.hours,
        commodities=tuple(sorted({*used, *study.demands, *buys, *sells})),
        equipment={name: _without_costs(item.equipment(study.interest, timeline.steps)) for name, item in technologies},
        demands={
            name: Demand((name,), timeline.steps(load, "kW"), savings.get(name, ()))
            for name, load in sorted(study.demands.items())
        },
        buys=tuple(buys),
        sells=tuple(sells),
        unwanted=_unwanted(study, prices),
        cycle_steps=len(timeline.hours),
        credited=tuple(credited),
    )
    note_doubtful_plant(timeline.inputs, site, study.technologies, timeline.steps)
    names, period_of_step = periods(study.balance, study.first_season_starts, site.steps // HOURS_PER_DAY)
    return SupplySystem(
        site=site,
        heat=study.heat_commodity,
        primary_energy={name: _series(timeline, study.commodities[name].primary_energy, "") for name in buys},
        credits={name: _series(timeline, study.commodities[name].primary_energy_credit, "") for name in credited},
        periods=names,
        period_of_step=period_of_step,
        enforced=study.balance != "none",
    )


def periods(balance: str, first_month: int, days: int) -> tuple[tuple[str, ...], Ints]:
    """Their names, and the one of each hour. A season that spans New Year takes hours from both ends of the year."""
    length, first = {"seasonal": (3, first_month - 1), "monthly": (1, 0)}.get(balance, (12, 0))
    month_days = [calendar.monthrange(2024 if days == 366 else 2023, month)[1] for month in range(1, 13)]
    of_step = np.repeat((np.arange(12) - first) % 12 // length, HOURS_PER_DAY * np.array(month_days))
    ends = [(start % 12, (start + length - 1) % 12) for start in range(first, first + 12, length)]
    return tuple(" to ".join(dict.fromkeys(calendar.month_name[end + 1] for end in pair)) for pair in ends), of_step
