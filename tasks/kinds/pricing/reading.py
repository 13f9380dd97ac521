"""From a pricing study and its files to the district in numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.generated import generate
from heatsweep.tasks.energy.markets import fixed_emissions, price_series, surcharges, trade_prices
from heatsweep.tasks.energy.shared_keys import PRICE
from heatsweep.tasks.energy.site import HOURS_PER_DAY, Demand, Site
from heatsweep.tasks.energy.technologies import Technology
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.energy.trade import ever_negative, note_doubtful_plant
from heatsweep.tasks.energy.weather_file import read_weather_file
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.buildings import Building, building_series, read_buildings
from heatsweep.tasks.kinds.pricing.checks import check_buildings, check_keys
from heatsweep.tasks.kinds.pricing.listing import Listing, read_listing
from heatsweep.tasks.kinds.pricing.parties import Parties, read_parties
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
    listed: pa.Table
    """The buildings with the columns of their file."""
    year: "District | None" = None
    """For the year check: the same district in all hours of the year, with the regulations to check."""


def read_district(inputs: Inputs) -> District:
    """Raises one `InputError` with every fault found."""
    study = inputs.settings(PricingStudy)
    parties = read_parties(inputs, study)
    check_keys(inputs, study, parties)
    _check_year(inputs, study)
    emissions = fixed_emissions(inputs, study.commodities)
    listing = None
    buildings: list[Building] = []
    with inputs.faults.collecting():
        listing = read_listing(inputs, study.consumers.buildings)
        buildings = read_buildings(inputs, listing, parties.consumers)
        check_buildings(inputs, study.consumers.buildings.file, parties.consumers, buildings)
    with inputs.faults.collecting():
        if listing or isinstance(study.profiles, File):
            timeline = _timeline(inputs, study, listing)
            _add_series(timeline, study, parties, buildings)
    inputs.faults.raise_any()
    hourly = timeline.whole_year()
    timeline.settle()

    def on_steps_of(steps: Timeline) -> District:
        assert listing is not None
        tariff = _tariff(steps, hourly, study)
        contract = Contract(tariff, {rate.commodity: emissions[rate.commodity] for rate in tariff.rates})
        sites = {item.name: _consumer(steps, study, item, parties.consumers.interest, tariff) for item in buildings}
        utility = _utility(steps, hourly, parties, tariff, study.co2_price, emissions)
        return District(study, sites, contract, utility, _regulations(study), listing.shown)

    district = on_steps_of(timeline)
    if study.year_check is None:
        return district
    numbers = study.year_check.regulations
    checked = [item for item in district.regulations if not numbers or item.number in numbers]
    return replace(district, year=replace(on_steps_of(hourly), regulations=checked))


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


def _timeline(inputs: Inputs, study: PricingStudy, listing: Listing | None) -> Timeline:
    """Rows that are typical days already have no use for a year of weather."""
    profiles = study.profiles
    time = study.time
    if isinstance(profiles, File):
        settings = None if time.weights else study.weather
        weather, year = read_weather_file(inputs, ("weather",), settings) if settings else (None, None)
        timeline = Timeline(inputs, profiles, time.weights, time.typical_days, weather)
        timeline.calendar = year
        return timeline
    assert listing is not None
    if not (settings := profiles.weather or study.weather):
        inputs.fault(
            ("profiles",), 'this key is missing; give a table of hourly profiles, or "weather" to generate one'
        )
        inputs.faults.raise_any()
    assert settings is not None
    weather, _ = read_weather_file(inputs, ("profiles", "weather") if profiles.weather else ("weather",), settings)
    demands = sorted(set(study.consumers.demands) - set(study.consumers.loads))
    made = generate(inputs, ("profiles",), profiles, weather, listing.table, listing.names, demands)
    return Timeline(inputs, made, time.weights, time.typical_days, weather)


def _load(study: PricingStudy, building: Building, demand: str) -> Column:
    if given := study.consumers.loads.get(demand):
        return building_series(given, building.name, default="{building}")
    return Column(column=f"{building.name}.{demand}")


def _add_series(timeline: Timeline, study: PricingStudy, parties: Parties, buildings: list[Building]) -> None:
    faults = timeline.inputs.faults
    for building in buildings:
        for demand in study.consumers.demands:
            with faults.collecting():
                column = _load(study, building, demand)
                section = "loads" if demand in study.consumers.loads else "demands"
                load_kw = timeline.add(("consumers", section, demand), column, "kW", demand=demand)
                timeline.require(load_kw, column, load_kw >= 0, "a demand cannot be negative")
        timeline.add_technologies(parties.consumers.path, building.technologies)
    timeline.add_technologies(parties.provider.path, parties.provider.technologies)
    for key, column, unit in _price_series(study, parties):
        with faults.collecting():
            timeline.add(key, column, unit, shapes=False)


def _price_series(study: PricingStudy, parties: Parties) -> list[tuple[Path, Column, str]]:
    found: list[tuple[Path, object, str]] = []
    for side in ("buy", "sell"):
        for commodity, price in getattr(study.tariff, side).items():
            path = ("tariff", side, commodity)
            found.append((path, price, PRICE))
            if isinstance(price, Levels):
                found += [((*path, "times"), price.times, ""), ((*path, "plus"), price.plus, PRICE)]
    found += [(key, price, PRICE) for key, price in price_series(parties.market_path, parties.market)]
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


def _consumer(timeline: Timeline, study: PricingStudy, building: Building, interest: float, tariff: Tariff) -> Site:
    demands = {
        name: Demand(tuple(sorted(commodities)), timeline.steps(_load(study, building, name), "kW"))
        for name, commodities in sorted(study.consumers.demands.items())
    }
    buy = {rate.commodity: rate.lowest() for rate in tariff.rates if not rate.selling}
    sell = {rate.commodity: rate.lowest() for rate in tariff.rates if rate.selling}
    return _site(timeline, building.technologies, interest, demands, buy, sell)


def _utility(
    timeline: Timeline,
    hourly: Timeline,
    parties: Parties,
    tariff: Tariff,
    co2_price: float,
    emissions: dict[str, float],
) -> Utility:
    market = parties.market
    bought = {commodity: hourly.steps(price, PRICE, shapes=False) for commodity, price in market.buy.items()}
    sold = {commodity: hourly.steps(price, PRICE, shapes=False) for commodity, price in market.sell.items()}
    extra = surcharges(market, co2_price, emissions)
    prices = trade_prices(timeline.inputs, parties.market_path, bought, sold, extra, hourly.hours)
    years = {(commodity, "buy"): price for commodity, price in prices.paid.items()}
    years |= {(commodity, "sell"): price for commodity, price in prices.earned.items()}
    laid = _laid(timeline, years)
    buy = {commodity: laid[commodity, "buy"] for commodity in prices.paid}
    # Laying them on the typical days must not lift a sale above a purchase by rounding.
    sell = {commodity: np.minimum(laid[commodity, "sell"], buy.get(commodity, np.inf)) for commodity in prices.earned}
    site = _site(timeline, parties.provider.technologies, parties.provider.interest, {}, buy, sell, tariff.rates)
    return Utility(site, buy, sell, {commodity: emissions[commodity] for commodity in buy})
