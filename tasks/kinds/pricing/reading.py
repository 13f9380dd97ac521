"""From a pricing study and its files to the district in numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.generated import generate
from heatsweep.tasks.energy.site import HOURS_PER_DAY, Demand, Site
from heatsweep.tasks.energy.technologies import Technology
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.energy.trade import PRICE, ever_negative, note_doubtful_plant
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.buildings import TECHNOLOGIES, Building, own_series, read_buildings
from heatsweep.tasks.kinds.pricing.checks import check_buildings, check_keys
from heatsweep.tasks.kinds.pricing.regulation import Regulation, regulations
from heatsweep.tasks.kinds.pricing.study import Levels, PricingStudy
from heatsweep.tasks.kinds.pricing.tariff import Contract, Rate, Tariff
from heatsweep.tasks.kinds.pricing.utility import Utility
from heatsweep.tasks.schema import Column, File
from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class District:
    study: PricingStudy
    buildings: dict[str, Site]
    contract: Contract
    utility: Utility
    regulations: list[Regulation]
    year: "District | None" = None
    """For the year check: the same district in all hours of the year, with the regulations to check."""


def read_district(inputs: Inputs) -> District:
    """Raises one `InputError` with every fault found."""
    study = inputs.settings(PricingStudy)
    check_keys(inputs, study)
    _check_year(inputs, study)
    buildings: list[Building] = []
    with inputs.faults.collecting():
        buildings = read_buildings(inputs, study.consumers)
        check_buildings(inputs, study, buildings)
    with inputs.faults.collecting():
        timeline = Timeline(inputs, _profiles(inputs, study), study.time.weights, study.time.typical_days)
        _add_series(timeline, study, buildings)
    inputs.faults.raise_any()
    hourly = timeline.whole_year()
    timeline.settle()

    district = _district(timeline, hourly, study, buildings)
    if study.year_check is None:
        return district
    numbers = study.year_check.regulations
    checked = [item for item in district.regulations if not numbers or item.number in numbers]
    return replace(district, year=replace(_district(hourly, hourly, study, buildings), regulations=checked))


def _district(timeline: Timeline, hourly: Timeline, study: PricingStudy, buildings: list[Building]) -> District:
    """On the steps of `timeline`. `hourly` holds the prices as they were read."""
    tariff = _tariff(timeline, hourly, study)
    contract = Contract(tariff, {rate.commodity: study.commodities[rate.commodity].co2 for rate in tariff.rates})
    sites = {building.name: _consumer(timeline, study, building, tariff) for building in buildings}
    return District(study, sites, contract, _utility(timeline, hourly, study, tariff), _regulations(study))


def _regulations(study: PricingStudy) -> list[Regulation]:
    rules = study.regulations
    return [item for item in regulations(rules.co2_tax, rules.subsidy) if not rules.only or item.number in rules.only]


def _check_year(inputs: Inputs, study: PricingStudy) -> None:
    if study.year_check is None:
        return
    if study.time.weights:
        cause = (
            "the year check needs a year of hourly profiles, but with time.weights the profiles are typical days; "
            "give a year of profiles and time.typical_days, or remove year_check"
        )
        inputs.fault(("year_check",), cause)
    if any(inputs.is_faulty(("regulations", key)) for key in ("co2_tax", "subsidy", "only")):
        return
    computed = [item.number for item in _regulations(study)]
    for number in sorted(set(study.year_check.regulations or []) - set(computed)):
        cause = f"this study does not compute regulation {number}; {suggest('', map(str, computed), 16)}"
        inputs.fault(("year_check", "regulations"), cause)


def _profiles(inputs: Inputs, study: PricingStudy) -> File:
    if isinstance(study.profiles, File):
        return study.profiles
    consumers = study.consumers
    table = inputs.table(("consumers", "buildings"), consumers.buildings.file, consumers.buildings)
    return generate(inputs, ("profiles",), study.profiles, table, sorted(set(consumers.demands) - set(consumers.loads)))


def _load(study: PricingStudy, building: Building, demand: str) -> Column:
    if given := study.consumers.loads.get(demand):
        return own_series(given, building.name, default="{building}")
    return Column(column=f"{building.name}.{demand}")


def _add_series(timeline: Timeline, study: PricingStudy, buildings: list[Building]) -> None:
    faults = timeline.inputs.faults
    for building in buildings:
        for demand in study.consumers.demands:
            with faults.collecting():
                column = _load(study, building, demand)
                section = "loads" if demand in study.consumers.loads else "demands"
                load_kw = timeline.add(("consumers", section, demand), column, "kW", demand=demand)
                timeline.require(load_kw, column, load_kw >= 0, "a demand cannot be negative")
        timeline.add_technologies(TECHNOLOGIES, building.technologies)
    timeline.add_technologies(("provider", "technologies"), study.provider.technologies)
    for key, column, unit in _price_series(study):
        with faults.collecting():
            timeline.add(key, column, unit, shapes=False)


def _price_series(study: PricingStudy) -> list[tuple[Path, Column, str]]:
    found: list[tuple[Path, object, str]] = []
    for section, prices in ((("tariff",), study.tariff), (("provider", "market"), study.provider.market)):
        for side in ("buy", "sell"):
            for commodity, price in getattr(prices, side).items():
                path = (*section, side, commodity)
                found.append((path, price, PRICE))
                if isinstance(price, Levels):
                    found += [((*path, "times"), price.times, ""), ((*path, "plus"), price.plus, PRICE)]
    return [(path, value, unit) for path, value, unit in found if isinstance(value, Column)]


def _tariff(timeline: Timeline, hourly: Timeline, study: PricingStudy) -> Tariff:
    years: dict[tuple[str, bool, str], Floats] = {}
    sides = ((False, study.tariff.buy), (True, study.tariff.sell))
    for selling, prices in sides:
        for commodity, price in prices.items():
            if isinstance(price, Levels):
                years[commodity, selling, "base"] = hourly.steps(price.plus or 0.0, PRICE, shapes=False)
                years[commodity, selling, "shape"] = hourly.steps(price.times or 1.0, "", shapes=False)
            else:
                years[commodity, selling, "base"] = hourly.steps(price, PRICE, shapes=False)
    laid = _laid(timeline, years)
    rates = []
    for selling, prices in sides:
        for commodity, price in sorted(prices.items()):
            levels = price.eur_per_kwh() if isinstance(price, Levels) else ()
            shape = laid.get((commodity, selling, "shape"))
            rates.append(Rate(commodity, selling, laid[commodity, selling, "base"], shape, levels))
    return Tariff(tuple(rates))


def _laid(timeline: Timeline, years: Mapping[Any, Floats]) -> dict[Any, Floats]:
    """The series on the timeline's steps. Those whose keys begin with the same commodity are laid together."""
    laid: dict[Any, Floats] = {}
    for commodity in {key[0] for key in years}:
        keys = [key for key in years if key[0] == commodity]
        laid |= zip(keys, timeline.lay_prices([years[key] for key in keys]), strict=True)
    return laid


def _site(
    timeline: Timeline,
    technologies: dict[str, Technology],
    interest: float,
    demands: dict[str, Demand],
    lowest_buy: dict[str, Floats],
    lowest_sell: dict[str, Floats],
    served: tuple[Rate, ...] = (),
) -> Site:
    """Everything is in alphabetical order, so that the order of keys in the file does not change the model."""
    unsaleable = {rate.commodity for rate in served if rate.selling} - set(lowest_sell)
    used = {name for technology in technologies.values() for name in technology.commodities().values()}
    used |= {name for demand in demands.values() for name in demand.commodities}
    site = Site(
        hours=timeline.hours,
        commodities=tuple(sorted(used | set(lowest_buy) | set(lowest_sell) | {rate.commodity for rate in served})),
        equipment={name: item.equipment(interest, timeline.steps) for name, item in sorted(technologies.items())},
        demands=demands,
        buys=tuple(sorted(lowest_buy)),
        sells=tuple(sorted(lowest_sell)),
        unwanted=tuple(sorted({*ever_negative(lowest_buy, lowest_sell), *unsaleable})),
        cycle_steps=HOURS_PER_DAY if timeline.days or timeline.weights else len(timeline.hours),
    )
    note_doubtful_plant(timeline.inputs, site, technologies, timeline.steps)
    return site


def _consumer(timeline: Timeline, study: PricingStudy, building: Building, tariff: Tariff) -> Site:
    demands = {
        name: Demand(tuple(sorted(commodities)), timeline.steps(_load(study, building, name), "kW"))
        for name, commodities in sorted(study.consumers.demands.items())
    }
    buy = {rate.commodity: rate.lowest() for rate in tariff.rates if not rate.selling}
    sell = {rate.commodity: rate.lowest() for rate in tariff.rates if rate.selling}
    return _site(timeline, building.technologies, study.consumers.interest, demands, buy, sell)


def _utility(timeline: Timeline, hourly: Timeline, study: PricingStudy, tariff: Tariff) -> Utility:
    provider = study.provider
    market = provider.market
    years = {
        (commodity, side): hourly.steps(price, PRICE, shapes=False)
        for side, prices in (("buy", market.buy), ("sell", market.sell))
        for commodity, price in prices.items()
    }
    both_ways = sorted(set(market.buy) & set(market.sell))
    for commodity in both_ways:
        if hours := hourly.hours[years[commodity, "sell"] > years[commodity, "buy"]].sum():
            years[commodity, "sell"] = np.minimum(years[commodity, "sell"], years[commodity, "buy"])
            timeline.inputs.note(
                f"provider.market.sell.{commodity} lies above the buying price in {hours:,.0f} hours of the year; "
                "there the provider gets the buying price, as it could otherwise resell without limit"
            )
    laid = _laid(timeline, years)
    buy = {commodity: laid[commodity, "buy"] for commodity in sorted(market.buy)}
    sell = {commodity: laid[commodity, "sell"] for commodity in sorted(market.sell)}
    for commodity in both_ways:
        sell[commodity] = np.minimum(sell[commodity], buy[commodity])  # against rounding
    site = _site(timeline, provider.technologies, provider.interest, {}, buy, sell, tariff.rates)
    return Utility(site, buy, sell, {commodity: study.commodities[commodity].co2 for commodity in buy})
