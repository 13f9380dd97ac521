"""From an extent study and its files to the town and its energy system in numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.site import Demand, Site
from heatsweep.tasks.energy.technologies import Connection, Storage, series_of
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.energy.trade import PRICE, ever_negative, note_doubtful_plant, note_resale, require_commodity
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.energy.weather_file import read_weather_file
from heatsweep.tasks.geo.town import Town, read_town
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.extent.growth import Growth
from heatsweep.tasks.kinds.extent.loads import FROM_WEATHER, standard_loads_kw, weather_series
from heatsweep.tasks.kinds.extent.segments import read_growth
from heatsweep.tasks.kinds.extent.study import ExtentStudy
from heatsweep.tasks.kinds.extent.system import TownSystem
from heatsweep.tasks.schema import Column
from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class ExtentCase:
    study: ExtentStudy
    town: Town
    growth: Growth
    system: TownSystem


def read_case(inputs: Inputs) -> ExtentCase:
    """Raises one `InputError` with every fault found."""
    study = inputs.settings(ExtentStudy)
    _check_names(inputs, study)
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
        series = _Series(Timeline.year(inputs, study.profiles, calendar), weather)
        series.read(study)
    inputs.faults.raise_any()
    series.timeline.settle()
    return ExtentCase(study, town, growth, _system(series, study, town))


def _check_names(inputs: Inputs, study: ExtentStudy) -> None:
    market, heat, fuels = study.market, study.heat_commodity, study.fuels.plus if study.fuels else {}
    named: list[tuple[Path, str]] = [(("heat_commodity",), heat)]
    sections: dict[Path, Any] = {
        ("demands",): study.demands,
        ("market", "buy"): market.buy,
        ("market", "sell"): market.sell,
        ("fuels", "plus"): fuels,
    }
    for path, names in sections.items():
        named += [((*path, name), name) for name in names]
    for name, technology in study.technologies.items():
        path = "technologies", name
        named += [((*path, *key.split(".")), own) for key, own in technology.commodities().items()]
        if technology.invest_fixed:
            cause = 'a technology here stands for many units, so it has no fixed cost; add that to its "invest"'
            inputs.fault((*path, "invest_fixed"), cause)
        if "subsidised" in technology.model_fields_set:
            inputs.note('"subsidised" has no effect in an extent study; lower "invest" instead')
        if isinstance(technology, Connection) and technology.commodity not in (*market.buy, *fuels):
            inputs.fault(
                (*path, "commodity"), f"a connection limits purchases, but {technology.commodity} has no price"
            )
    for path, name in named:
        require_commodity(inputs, path, name, study.commodities)
    for name in set(fuels) & set(market.buy):
        inputs.fault(("market", "buy", name), "this has a price under fuels already")
    if heat in study.demands:
        inputs.fault(("demands", heat), 'the heat demand comes from the buildings; "heat_profile" gives it a shape')
    for key in ("central", "without"):
        for name in getattr(study, key):
            if (item := study.technologies.get(name)) is None:
                if not inputs.is_faulty(("technologies", name)):
                    inputs.fault((key,), f'"{name}" is not a technology; {suggest(name, study.technologies)}')
            elif key == "central" and (
                isinstance(item, Storage | Connection) or heat not in (item.output, *getattr(item, "coproducts", ()))
            ):
                inputs.fault((key,), f"{name} makes no {heat}, so it cannot feed the grid")


class _Series:
    """Series from files, and those from the weather that `profiles` has no column for."""

    def __init__(self, timeline: Timeline, weather: Any) -> None:
        self.timeline = timeline
        self.weather: Weather = weather

    def _is_weather(self, value: object, unit: str) -> bool:
        if not isinstance(value, Column) or value.file or value.column not in FROM_WEATHER:
            return False
        in_profiles = self.timeline.profiles and self.timeline.table.find(value.column)
        return FROM_WEATHER[value.column][0] == unit and not in_profiles

    def read(self, study: ExtentStudy) -> None:
        timeline = self.timeline
        for name, technology in study.technologies.items():
            given = {field: 0.0 for field, column, unit in series_of(technology) if self._is_weather(column, unit)}
            timeline.add_technologies(("technologies",), {name: technology.model_copy(update=given)})
        wanted: list[tuple[Path, object, str]] = [(("heat_profile",), study.heat_profile, "kW")]
        wanted += [(("demands", name), load, "kW") for name, load in study.demands.items()]
        for side in ("buy", "sell"):
            wanted += [(("market", side, name), price, PRICE) for name, price in getattr(study.market, side).items()]
        for path, column, unit in wanted:
            with timeline.inputs.faults.collecting():
                if isinstance(column, Column):
                    low = -np.inf if unit == PRICE else 0
                    values = timeline.add_within(path, column, unit, low, np.inf, "a demand cannot be negative")
                    if path == ("heat_profile",) and not values.any():
                        timeline.inputs.fault(path, "this series is zero in every hour")

    def __call__(self, value: float | Column, unit: str) -> Floats:
        if isinstance(value, Column) and self._is_weather(value, unit):
            return weather_series(self.weather, value.column)
        return self.timeline.steps(value, unit)


def _system(series: _Series, study: ExtentStudy, town: Town) -> TownSystem:
    """Everything is in alphabetical order, so that the order of keys in the file does not change the model."""
    hours = series.timeline.hours
    heat_kw, electricity_shape = standard_loads_kw(series.weather, town.demands)
    if study.heat_profile:
        shape = series(study.heat_profile, "kW")
        heat_kw = shape * (heat_kw.sum() / shape.sum())
    loads = {study.heat_commodity: heat_kw}
    for name, load in study.demands.items():
        shape = electricity_shape if name == "electricity" else hours / hours.sum()
        loads[name] = series(load, "kW") if isinstance(load, Column) else load * shape
    prices = dict(study.market.buy)
    if study.fuels:
        prices |= {name: round(study.fuels.price + plus, 12) for name, plus in study.fuels.plus.items()}
    buy, sell = ({name: series(own[name], PRICE) for name in sorted(own)} for own in (prices, study.market.sell))
    for name in sorted(set(buy) & set(sell)):
        if (sell[name] > buy[name]).any():
            sell[name] = np.minimum(sell[name], buy[name])
            note_resale(series.timeline.inputs, name)
    offered = {name: item for name, item in sorted(study.technologies.items()) if name not in study.without}
    used = {name for item in offered.values() for name in item.commodities().values()}
    site = Site(
        hours=hours,
        commodities=tuple(sorted({*used, *loads, *buy, *sell})),
        equipment={name: item.equipment(study.interest, series) for name, item in offered.items()},
        demands={name: Demand((name,), load) for name, load in sorted(loads.items())},
        buys=tuple(buy),
        sells=tuple(sell),
        unwanted=ever_negative(buy, sell),
        cycle_steps=len(hours),
    )
    note_doubtful_plant(series.timeline.inputs, site, offered, series)
    central = tuple(name for name in offered if name in study.central)
    return TownSystem(
        site, study.heat_commodity, central, buy, sell, {name: study.commodities[name].co2 for name in buy}
    )
