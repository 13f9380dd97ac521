"""From a network study and its files to the numbers that its tasks are given."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.energy.markets import TradePrices
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.energy.weather_file import read_weather_file
from heatsweep.tasks.energy.weather_series import weather_series
from heatsweep.tasks.geo.demand import read_amounts
from heatsweep.tasks.geo.town import Town, read_town
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.chosen import is_chosen, street_pipes, with_run_crs
from heatsweep.tasks.kinds.network.costing import HourlyPrices
from heatsweep.tasks.kinds.network.district import SimulatedDistrict, Ways
from heatsweep.tasks.kinds.network.economy import TECHNOLOGIES, NetworkCosts, Plant
from heatsweep.tasks.kinds.network.grid import read_pipe_offer, with_grid_sizing
from heatsweep.tasks.kinds.network.ground import read_ground
from heatsweep.tasks.kinds.network.heat_loss import heat_loss_kw_per_k, why_no_heating
from heatsweep.tasks.kinds.network.physics import Physics
from heatsweep.tasks.kinds.network.pipe_rates import PipeRates
from heatsweep.tasks.kinds.network.plant_room import PlantRoom
from heatsweep.tasks.kinds.network.prices import (
    StatedPrices,
    hourly_prices,
    note_capped_sales,
    plant_prices,
    stated_costs,
    stated_prices,
)
from heatsweep.tasks.kinds.network.study import NetworkStudy
from heatsweep.tasks.kinds.network.technologies import plant_technologies, read_plant_room, traded_commodities
from heatsweep.tasks.kinds.network.years import Taps
from heatsweep.tasks.schema import Column
from heatsweep.tasks.user_columns import with_user_columns


@dataclass(frozen=True)
class PlantCase:
    """The study's technologies, with the prices of the case's `rates` and `steering`."""

    room: PlantRoom
    prices: TradePrices
    steering: TradePrices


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
    pipe_rates: PipeRates
    technologies: PlantCase | None
    tables: dict[str, pa.Table]
    facts: dict[str, Any]
    """For the summary."""

    @property
    def plants(self) -> list[Plant]:
        paper: list[Plant] = [plant for plant in self.study.designs.plant if plant != TECHNOLOGIES]
        return [*paper, TECHNOLOGIES] if self.technologies else paper


def read_case(inputs: Inputs, steering: StatedPrices | None = None) -> NetworkCase:
    """Raises one `InputError` with every fault that can be found."""
    study = with_grid_sizing(inputs, inputs.settings(NetworkStudy))
    faults = inputs.faults
    if study.simulation.step > 30 * study.heating.response_time:
        cause = (
            f"the controllers need steps of at most half of heating.response_time, {study.heating.response_time:g} h"
        )
        inputs.fault(("simulation", "step"), cause)
    plant = plant_technologies(inputs, study)
    traded = traded_commodities(plant, study.heat_commodity)
    prices = stated_prices(inputs, study, *traded)
    costs = stated_costs(inputs, study)
    weather = None
    technologies = None
    with faults.collecting():
        pipes = read_pipe_offer(inputs, study, costs)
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
        with faults.collecting():
            if prices and plant:
                paid = plant_prices(timeline, prices, costs, *traded)
                room = read_plant_room(timeline, study, plant, costs.interest, paid)
                technologies = PlantCase(room, paid, plant_prices(timeline, steering or prices, costs, *traded))
        if too_warm := why_no_heating(weather.temperature_c, study.heating):
            inputs.fault(("weather",), too_warm)
    with faults.collecting():
        if weather or not study.buildings.estimate:
            town = _town(inputs, study, weather)
            with faults.collecting():
                water_kwh, floor_m2 = _cadastre(inputs, study, town)
            ground = read_ground(inputs, study, town)
    faults.raise_any()
    assert weather

    demands = town.demands
    connected = ground.connected
    space_kwh = demands.heat_kwh - water_kwh
    loss_kw_per_k = heat_loss_kw_per_k(weather.temperature_c, study.heating, space_kwh, floor_m2)
    coldest_kw = loss_kw_per_k * (study.heating.room - weather.temperature_c.min())
    peak_kw = np.where(demands.peak_kw > 0, demands.peak_kw, coldest_kw)
    if (small := np.flatnonzero(connected & (peak_kw < coldest_kw / 2))).size:
        cause = f"{small.size} buildings, such as {demands.ids[small[0]]}, have a peak load under half their heat loss"
        inputs.note(f"{study.buildings.file}: {cause} in the coldest hour; they may be too cold in every design")
    physics = Physics.model_construct(**{name: getattr(study, name) for name in Physics.model_fields})
    district = SimulatedDistrict(
        physics,
        pipes.catalogue,
        peak_kw[connected],
        space_kwh[connected],
        floor_m2[connected],
        weather.temperature_c,
        soil_c,
        np.minimum(coldest_kw, peak_kw)[connected] if study.grid else None,
    )
    taps = Taps(weather, np.array(demands.uses)[connected].tolist(), water_kwh[connected], study.buildings.seed)
    places = ground.tables["buildings"]
    buildings = {"building": demands.ids, "type": demands.uses, "connected": connected, "space_heat_kwh": space_kwh}
    buildings |= {"hot_water_kwh": water_kwh, "peak_kw": peak_kw, "floor_m2": floor_m2, "barred": ground.barred}
    buildings |= dict(zip(places.column_names, places.columns, strict=True))
    tables = ground.tables | {
        "buildings": with_user_columns(pa.table(buildings), town.buildings.table, town.buildings.rows),
        "calendar": pa.table({"first_step": timeline.first_step}),
    }
    facts = {
        "pipe_defaults": pipes.remarks,
        "grid_loss_w_per_m": study.grid.loss if study.grid else None,
        "heating_limit_c": study.heating.heating_limit,
        "debt": costs.debt,
    }
    return NetworkCase(
        study, ground.ways, district, taps, costs, rates, steered, pipes.rates, technologies, tables, facts
    )


def _town(inputs: Inputs, study: NetworkStudy, weather: Weather | None) -> Town:
    streets = with_run_crs(inputs, "streets", study.streets)
    if is_chosen(inputs, streets):
        streets = street_pipes(inputs, streets)
    return read_town(inputs, streets, with_run_crs(inputs, "buildings", study.buildings), weather)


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
