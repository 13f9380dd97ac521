"""From a network study and its files to the numbers that its tasks are given."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.energy.weather_file import read_weather_file
from heatsweep.tasks.energy.weather_series import PIPE_DEPTH_M, ground_temperature
from heatsweep.tasks.geo.demand import read_amounts
from heatsweep.tasks.geo.town import Town, read_town
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.catalogue import read_catalogue
from heatsweep.tasks.kinds.network.costing import HourlyPrices
from heatsweep.tasks.kinds.network.district import SimulatedDistrict, Ways, degree_hours
from heatsweep.tasks.kinds.network.economy import EnergyPrices
from heatsweep.tasks.kinds.network.ground import read_ground
from heatsweep.tasks.kinds.network.physics import Physics
from heatsweep.tasks.kinds.network.study import NetworkStudy
from heatsweep.tasks.kinds.network.years import Taps
from heatsweep.tasks.schema import Column


@dataclass(frozen=True)
class NetworkCase:
    study: NetworkStudy
    ways: Ways
    district: SimulatedDistrict
    taps: Taps
    rates: HourlyPrices
    steering: HourlyPrices
    """The prices that the search minimises the cost for."""
    size_eur_per_m: np.ndarray
    tables: dict[str, pa.Table]


def read_case(inputs: Inputs, steering: EnergyPrices | None = None) -> NetworkCase:
    """Raises one `InputError` with every fault that can be found."""
    study, faults = inputs.settings(NetworkStudy), inputs.faults
    if study.simulation.step > 30 * study.heating.response_time:
        cause = (
            f"the controllers need steps of at most half of heating.response_time, {study.heating.response_time:g} h"
        )
        inputs.fault(("simulation", "step"), cause)
    weather = None
    with faults.collecting():
        catalogue, size_eur_per_m = read_catalogue(inputs, study.pipes.catalogue)
    with faults.collecting():
        weather, calendar = read_weather_file(inputs, ("weather",), study.weather)
    if weather:
        timeline = Timeline.year(inputs, study.profiles, calendar)
        with faults.collecting():
            soil_c = _soil(timeline, study, weather)
        with faults.collecting():
            rates = _rates(timeline, study.prices, weather.hours)
            steered = _rates(timeline, steering or study.prices, weather.hours)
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

    demands, own = town.demands, ground.connected
    space_kwh = demands.heat_kwh - water_kwh
    coldest_kw = (
        space_kwh / degree_hours(weather.temperature_c, study) * (study.heating.room - weather.temperature_c.min())
    )
    peak_kw = np.where(demands.peak_kw > 0, demands.peak_kw, coldest_kw)
    if (small := np.flatnonzero(own & (peak_kw < coldest_kw / 2))).size:
        cause = f"{small.size} buildings, such as {demands.ids[small[0]]}, have a peak load under half their heat loss"
        inputs.note(f"{study.buildings.file}: {cause} in the coldest hour; they may be too cold in every design")
    physics = Physics.model_construct(**{name: getattr(study, name) for name in Physics.model_fields})
    district = SimulatedDistrict(
        physics, catalogue, peak_kw[own], space_kwh[own], floor_m2[own], weather.temperature_c, soil_c
    )
    taps = Taps(weather, np.array(demands.uses)[own].tolist(), water_kwh[own], study.buildings.seed)
    places = ground.tables["buildings"]
    buildings = {"building": demands.ids, "type": demands.uses, "connected": own, "space_heat_kwh": space_kwh}
    buildings |= {"hot_water_kwh": water_kwh, "peak_kw": peak_kw, "floor_m2": floor_m2}
    tables = ground.tables | {
        "buildings": pa.table(buildings | dict(zip(places.column_names, places.columns, strict=True)))
    }
    return NetworkCase(study, ground.ways, district, taps, rates, steered, size_eur_per_m, tables)


def _series(timeline: Timeline, path: Path, value: float | Column, unit: str, hours: int) -> np.ndarray:
    return timeline.add(path, value, unit) if isinstance(value, Column) else np.full(hours, value)


def _soil(timeline: Timeline, study: NetworkStudy, weather: Weather) -> np.ndarray:
    if study.soil is None:
        return ground_temperature(weather.temperature_c, PIPE_DEPTH_M)
    if isinstance(study.soil, Column):
        return timeline.add_within(("soil",), study.soil, "degC", -30, 50, "this is not a soil temperature in °C")
    return np.full(weather.hours, study.soil)


def _rates(timeline: Timeline, prices: EnergyPrices, hours: int) -> HourlyPrices:
    electricity = _series(timeline, ("prices", "electricity"), prices.electricity, "EUR/kWh", hours)
    return HourlyPrices(electricity + prices.electricity_shift, prices.electricity_fees, prices.gas, prices.co2)


def _cadastre(inputs: Inputs, study: NetworkStudy, town: Town) -> tuple[np.ndarray, np.ndarray]:
    """Each building's yearly hot water and its floor area."""
    settings, layer, heat_kwh = study.buildings, town.buildings, town.demands.heat_kwh
    water_kwh = read_amounts(inputs, layer, settings.hot_water, settings.demand_unit, "kWh")
    water_kwh = np.where(np.isnan(water_kwh), town.demands.hot_water_kwh, water_kwh)
    floor_m2 = read_amounts(inputs, layer, settings.floor_area, None, "m^2")
    space_kwh = heat_kwh - water_kwh
    cause = "this leaves no space heat; hot water is a part of the yearly demand"
    layer.refuse((heat_kwh > 0) & (space_kwh <= 0), settings.hot_water or settings.demand or "", cause)
    cause = "this building would need over 2000 kWh a year for each m²; check the area and the demand's unit"
    layer.refuse((heat_kwh > 0) & (space_kwh > 2000 * floor_m2), settings.floor_area or "", cause)
    return water_kwh, np.where(np.isnan(floor_m2), space_kwh / settings.demand_per_area, floor_m2)
