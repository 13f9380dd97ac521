"""From an extent study and its files to the town and its energy system in numbers."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.markets import check_market, fixed_emissions, price_series, surcharges, trade_prices
from heatsweep.tasks.energy.shared_keys import PRICE
from heatsweep.tasks.energy.site import Demand, Site
from heatsweep.tasks.energy.technologies import Connection, Storage, Technology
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
from heatsweep.tasks.geo.town import Town, read_town
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.extent.growth import Growth
from heatsweep.tasks.kinds.extent.loads import standard_loads_kw
from heatsweep.tasks.kinds.extent.segments import read_growth
from heatsweep.tasks.kinds.extent.study import ExtentStudy
from heatsweep.tasks.kinds.extent.system import TownSystem
from heatsweep.tasks.pipework.reading import Pipework, read_pipework
from heatsweep.tasks.schema import Column


@dataclass(frozen=True)
class ExtentCase:
    study: ExtentStudy
    town: Town
    growth: Growth
    system: TownSystem
    pipework: Pipework | None
    """For the method `optimal`."""
    first_step: pa.Array
    """See `Timeline.first_step`."""


def read_case(inputs: Inputs) -> ExtentCase:
    """Raises one `InputError` with every fault found."""
    study = inputs.settings(ExtentStudy)
    technologies = offered(inputs, study.technologies, study.without)
    _check_names(inputs, study, technologies)
    emissions = fixed_emissions(inputs, study.commodities)
    weather = calendar = None
    with inputs.faults.collecting():
        weather, calendar = read_weather_file(inputs, ("weather",), study.weather)
    with inputs.faults.collecting():
        if weather or not study.buildings.estimate:
            town = read_town(inputs, study.streets, study.buildings, weather)
            growth = read_growth(inputs, study.grid, town)
            if not town.demands.heat_kwh[town.edge >= 0].any():
                inputs.fault(("buildings",), "no building near a street has a heat demand")
    with inputs.faults.collecting():
        timeline = Timeline.year(inputs, study.profiles, calendar, weather=weather)
        if weather:
            _add_series(timeline, study, technologies)
    inputs.faults.raise_any()
    timeline.settle()
    system = _system(timeline, study, technologies, town, emissions)
    return ExtentCase(study, town, growth, system, _pipework(inputs, study, town, system), timeline.first_step)


def _pipework(inputs: Inputs, study: ExtentStudy, town: Town, system: TownSystem) -> Pipework | None:
    """A building without a stated peak has the town's full-load hours."""
    grid = study.grid
    if grid.method == "growth":
        if unused := [key for key in ("invest_house", "loss") if key in grid.model_fields_set]:
            inputs.note(f'grid.{unused[0]} has no effect, as the method "growth" has no house pipes and no losses')
        return None
    hours = system.heat_kwh / system.site.demands[system.heat].load_kw.max()
    peak_kw = np.where(town.demands.peak_kw > 0, town.demands.peak_kw, town.demands.heat_kwh / hours)
    key = (
        "pipework",
        town,
        hours,
        grid.model_dump_json(include={"plant", "existing", "must_connect", "must_not_connect"}),
    )
    return inputs.files.remember(key, lambda: read_pipework(inputs, ("grid",), grid, town, peak_kw))


def _check_names(inputs: Inputs, study: ExtentStudy, technologies: dict[str, Technology]) -> None:
    market, heat, listed = study.market, study.heat_commodity, study.commodities
    fuels = study.fuels.plus if study.fuels else {}
    named: list[tuple[Path, str]] = [(("heat_commodity",), heat)]
    named += [(("demands", name), name) for name in study.demands]
    named += [(("fuels", "plus", name), name) for name in fuels]
    for path, name in named:
        require_commodity(inputs, path, name, listed)
    check_market(inputs, ("market",), market, listed, {*market.buy, *fuels})
    check_technologies(inputs, ("technologies",), technologies, listed, "extent")
    check_connections(inputs, ("technologies",), technologies, ("market", "buy"), {*market.buy, *fuels})
    for name, technology in technologies.items():
        if technology.invest_fixed:
            cause = 'a technology here stands for many units, so it has no fixed cost; add that to its "invest"'
            inputs.fault(("technologies", name, "invest_fixed"), cause)
    for name in set(fuels) & set(market.buy):
        inputs.fault(("market", "buy", name), "this has a price under fuels already")
    if heat in study.demands:
        inputs.fault(("demands", heat), 'the heat demand comes from the buildings; "heat_profile" gives it a shape')
    for name in study.central:
        if (item := study.technologies.get(name)) is None:
            if not inputs.is_faulty(("technologies", name)):
                inputs.fault(("central",), f'"{name}" is not a technology; {suggest(name, study.technologies)}')
        elif isinstance(item, Storage) and item.commodity == heat and study.grid.method == "optimal":
            continue
        elif isinstance(item, Storage | Connection) or heat not in (item.output, *getattr(item, "coproducts", ())):
            inputs.fault(("central",), f"{name} makes no {heat}, so it cannot feed the grid")


def _add_series(timeline: Timeline, study: ExtentStudy, technologies: dict[str, Technology]) -> None:
    faults = timeline.inputs.faults
    timeline.add_technologies(("technologies",), technologies)
    loads: list[tuple[Path, object]] = [(("heat_profile",), study.heat_profile)]
    loads += [(("demands", name), load) for name, load in study.demands.items()]
    for path, load in loads:
        with faults.collecting():
            if isinstance(load, Column):
                values = timeline.add_within(path, load, "kW", 0, np.inf, "a demand cannot be negative")
                if path == ("heat_profile",) and not values.any():
                    timeline.inputs.fault(path, "this series is zero in every hour")
    for path, price in price_series(("market",), study.market):
        with faults.collecting():
            timeline.add(path, price, PRICE)


def _system(
    timeline: Timeline, study: ExtentStudy, technologies: dict[str, Technology], town: Town, emissions: dict[str, float]
) -> TownSystem:
    """Everything is in alphabetical order, so that the order of keys in the file does not change the model."""
    hours, series = timeline.hours, timeline.steps
    heat_kw, electricity_shape = standard_loads_kw(timeline.weather, town.demands)
    if study.heat_profile:
        shape = series(study.heat_profile, "kW")
        heat_kw = shape * (heat_kw.sum() / shape.sum())
    loads = {study.heat_commodity: heat_kw}
    for name, load in study.demands.items():
        shape = electricity_shape if name == "electricity" else hours / hours.sum()
        loads[name] = series(load, "kW") if isinstance(load, Column) else load * shape
    buy = {name: series(price, PRICE) for name, price in study.market.buy.items()}
    if study.fuels:
        buy |= {name: series(round(study.fuels.price + plus, 12), PRICE) for name, plus in study.fuels.plus.items()}
    sell = {name: series(price, PRICE) for name, price in study.market.sell.items()}
    prices = trade_prices(timeline.inputs, ("market",), buy, sell, surcharges(study.market, study.co2_price, emissions))
    used = {name for item in technologies.values() for name in item.commodities().values()}
    site = Site(
        hours=hours,
        commodities=tuple(sorted({*used, *loads, *buy, *sell})),
        equipment={name: item.equipment(study.interest, series) for name, item in technologies.items()},
        demands={name: Demand((name,), load) for name, load in sorted(loads.items())},
        buys=tuple(prices.paid),
        sells=tuple(prices.earned),
        unwanted=ever_negative(prices.paid, prices.earned),
        cycle_steps=len(hours),
    )
    note_doubtful_plant(timeline.inputs, site, technologies, series)
    central = tuple(name for name in technologies if name in study.central)
    co2 = {name: emissions[name] for name in prices.paid}
    return TownSystem(site, study.heat_commodity, central, prices.paid, prices.earned, co2)
