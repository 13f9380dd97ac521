"""From a network study and its files to the numbers that its tasks are given."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.energy.weather_file import read_weather_file
from heatsweep.tasks.energy.weather_series import weather_series
from heatsweep.tasks.geo.demand import read_amounts
from heatsweep.tasks.geo.town import Town, read_town
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.catalogue import read_catalogue
from heatsweep.tasks.kinds.network.costing import HourlyPrices
from heatsweep.tasks.kinds.network.district import SimulatedDistrict, Ways, degree_hours
from heatsweep.tasks.kinds.network.economy import NetworkCosts
from heatsweep.tasks.kinds.network.ground import read_ground
from heatsweep.tasks.kinds.network.physics import Physics
from heatsweep.tasks.kinds.network.prices import (
    StatedPrices,
    hourly_prices,
    note_capped_sales,
    stated_costs,
    stated_prices,
)
from heatsweep.tasks.kinds.network.study import NetworkStudy
from heatsweep.tasks.kinds.network.years import Taps
from heatsweep.tasks.schema import Column
from heatsweep.tasks.user_columns import with_user_columns


@dataclass(frozen=True)
class NetworkCase:
    study: NetworkStudy
    ways: Ways
    district: SimulatedDistrict
    taps: Taps
    costs: NetworkCosts
    rates: HourlyPrices
    steering: HourlyPrices
    """The prices that the search minimises the cost for."""
    size_eur_per_m: np.ndarray
    tables: dict[str, pa.Table]


def read_case(inputs: Inputs, steering: StatedPrices | None = None) -> NetworkCase:
    """Raises one `InputError` with every fault that can be found."""
    study = inputs.settings(NetworkStudy)
    faults = inputs.faults
    if study.simulation.step > 30 * study.heating.response_time:
        cause = (
            f"the controllers need steps of at most half of heating.response_time, {study.heating.response_time:g} h"
        )
        inputs.fault(("simulation", "step"), cause)
    prices = stated_prices(inputs, study)
    costs = stated_costs(inputs, study)
    weather = None
    with faults.collecting():
        catalogue, size_eur_per_m = read_catalogue(inputs, study.pipes.catalogue)
    with faults.collecting():
        weather, calendar = read_weather_file(inputs, ("weather",), study.weather)
    if weather:
        timeline = Timeline.year(inputs, study.profiles, calendar, weather=weather)
        with faults.collecting():
            soil_c = _soil(timeline, study, weather)
        with faults.collecting():
            if prices:
                rates = hourly_prices(timeline, prices, weather.hours)
                steered = hourly_prices(timeline, steering or prices, weather.hours)
                note_capped_sales(inputs, rates)
        if not degree_hours(weather.temperature_c, study):
            inputs.fault(
                ("weather",), f"no day is as cold as heating.heating_limit, {study.heating.heating_limit:g} °C"
            )
    with faults.collecting():
        if weather or not study.buildings.estimate:
            town = read_town(inputs, study.streets, study.buildings, weather)
            with faults.collecting():
                water_kwh, floor_m2 = _cadastre(inputs, study, town)
            ground = read_ground(inputs, study, town)
    faults.raise_any()
    assert weather

    demands = town.demands
    connected = ground.connected
    space_kwh = demands.heat_kwh - water_kwh
    coldest_kw = (
        space_kwh / degree_hours(weather.temperature_c, study) * (study.heating.room - weather.temperature_c.min())
    )
    peak_kw = np.where(demands.peak_kw > 0, demands.peak_kw, coldest_kw)
    if (small := np.flatnonzero(connected & (peak_kw < coldest_kw / 2))).size:
        cause = f"{small.size} buildings, such as {demands.ids[small[0]]}, have a peak load under half their heat loss"
        inputs.note(f"{study.buildings.file}: {cause} in the coldest hour; they may be too cold in every design")
    physics = Physics.model_construct(**{name: getattr(study, name) for name in Physics.model_fields})
    district = SimulatedDistrict(
        physics, catalogue, peak_kw[connected], space_kwh[connected], floor_m2[connected], weather.temperature_c, soil_c
    )
    taps = Taps(weather, np.array(demands.uses)[connected].tolist(), water_kwh[connected], study.buildings.seed)
    places = ground.tables["buildings"]
    buildings = {"building": demands.ids, "type": demands.uses, "connected": connected, "space_heat_kwh": space_kwh}
    buildings |= {"hot_water_kwh": water_kwh, "peak_kw": peak_kw, "floor_m2": floor_m2}
    buildings |= dict(zip(places.column_names, places.columns, strict=True))
    tables = ground.tables | {
        "buildings": with_user_columns(pa.table(buildings), town.buildings.table, town.buildings.rows),
        "calendar": pa.table({"first_step": timeline.first_step}),
    }
    return NetworkCase(study, ground.ways, district, taps, costs, rates, steered, size_eur_per_m, tables)


def _soil(timeline: Timeline, study: NetworkStudy, weather: Weather) -> np.ndarray:
    if study.soil is None:
        return weather_series(weather, "soil")
    if isinstance(study.soil, Column):
        return timeline.add_within(("soil",), study.soil, "degC", -30, 50, "this is not a soil temperature in °C")
    return np.full(weather.hours, study.soil)


def _cadastre(inputs: Inputs, study: NetworkStudy, town: Town) -> tuple[np.ndarray, np.ndarray]:
    """Each building's yearly hot water and its floor area."""
    settings = study.buildings
    layer = town.buildings
    heat_kwh = town.demands.heat_kwh
    water_kwh = read_amounts(inputs, layer, settings.hot_water, settings.demand_unit, "kWh")
    water_kwh = np.where(np.isnan(water_kwh), town.demands.hot_water_kwh, water_kwh)
    floor_m2 = read_amounts(inputs, layer, settings.floor_area, None, "m^2")
    space_kwh = heat_kwh - water_kwh
    cause = "this leaves no space heat; hot water is a part of the yearly demand"
    layer.refuse((heat_kwh > 0) & (space_kwh <= 0), settings.hot_water or settings.demand or "", cause)
    cause = "this building would need over 2000 kWh a year for each m²; check the area and the demand's unit"
    layer.refuse((heat_kwh > 0) & (space_kwh > 2000 * floor_m2), settings.floor_area or "", cause)
    return water_kwh, np.where(np.isnan(floor_m2), space_kwh / settings.demand_per_area, floor_m2)
