"""The network and its houses, stepped through hours."""

from typing import NamedTuple

import numpy as np

from heatsweep.tasks.kinds.network.houses import Houses, Indoors, heat_houses, set_valves
from heatsweep.tasks.pipes.compiling import compiled
from heatsweep.tasks.pipes.heat import carry_heat
from heatsweep.tasks.pipes.hydraulics import solve_flows, solve_pressures
from heatsweep.tasks.pipes.layout import Pipes, PipeState

PLANT = 0
"""The plant's node."""


class Drivers(NamedTuple):
    """By hour."""

    outdoor_c: np.ndarray
    soil_c: np.ndarray
    supply_c: np.ndarray
    radiator_return_c: np.ndarray
    tapped_w: np.ndarray
    """Hour × building."""


class HourlyMeans(NamedTuple):
    """Means for each hour."""

    heat_w: np.ndarray
    flow_kg_s: np.ndarray
    pumping_w: np.ndarray
    """Flow × pressure, before the pump's own losses."""
    head_pa: np.ndarray
    pipe_loss_w: np.ndarray
    station_loss_w: np.ndarray
    tank_loss_w: np.ndarray
    space_heat_w: np.ndarray
    hot_water_w: np.ndarray
    lacking_w: np.ndarray
    coldest_room_c: np.ndarray
    """At any step."""
    coldest_tank_c: np.ndarray


@compiled
def step_through(
    sides: tuple[Pipes, Pipes],
    states: tuple[PipeState, PipeState],
    houses: Houses,
    indoors: Indoors,
    drivers: Drivers,
    steps_per_hour: int,
    station_pa: float,
    comfort_c: float,
    record: HourlyMeans,
) -> np.ndarray:
    """Advance the states and add to the record. Returns the hours that each building spent below `comfort_c`.

    The pump holds `station_pa` at whichever station is worst off in that step.
    """
    (supply, back) = sides
    (hot, cold) = states
    share = 1 / steps_per_hour
    step_s = 3600 / steps_per_hour
    water = supply.water
    nodes = len(hot.node_c)
    nothing = np.zeros(nodes)
    draw_kg_s = np.zeros(nodes)
    plant_c = np.zeros(nodes)
    return_c = np.zeros(nodes)
    cold_hours = np.zeros(len(houses.node))
    for hour in range(len(drivers.outdoor_c)):
        outdoor_c = drivers.outdoor_c[hour]
        soil_c = drivers.soil_c[hour]
        tapped_w = drivers.tapped_w[hour]
        plant_c[PLANT] = drivers.supply_c[hour]
        radiator_c = drivers.radiator_return_c[hour]
        coldest_room_c = coldest_tank_c = np.inf
        for _ in range(steps_per_hour):
            set_valves(houses, indoors, hot.node_c, tapped_w, step_s, draw_kg_s)
            solve_flows(supply, hot, nothing, draw_kg_s)
            lost_j = carry_heat(supply, hot, plant_c, soil_c, step_s)
            rooms, taps, lacking, tanks, stations = heat_houses(
                houses, indoors, hot.node_c, tapped_w, outdoor_c, radiator_c, step_s, return_c
            )
            solve_flows(back, cold, draw_kg_s, hot.feed_kg_s)
            lost_j += carry_heat(back, cold, return_c, soil_c, step_s)
            solve_pressures(supply, hot)
            solve_pressures(back, cold)

            friction_pa = 0.0
            for house, node in enumerate(houses.node):
                friction_pa = max(friction_pa, cold.pressure_pa[node] - hot.pressure_pa[node])
                coldest_room_c = min(coldest_room_c, indoors.room_c[house])
                cold_hours[house] += share * (indoors.room_c[house] < comfort_c)
                if houses.tank_j_k[house]:
                    coldest_tank_c = min(coldest_tank_c, indoors.tank_c[house])
            flow_kg_s = hot.feed_kg_s[PLANT]
            head_pa = station_pa + friction_pa
            record.heat_w[hour] += share * flow_kg_s * water.heat_j_kg_k * (plant_c[PLANT] - cold.node_c[PLANT])
            record.flow_kg_s[hour] += share * flow_kg_s
            record.pumping_w[hour] += share * flow_kg_s / water.density_kg_m3 * head_pa
            record.head_pa[hour] += share * head_pa
            record.pipe_loss_w[hour] += lost_j / 3600
            record.station_loss_w[hour] += share * stations
            record.tank_loss_w[hour] += share * tanks
            record.space_heat_w[hour] += share * rooms
            record.hot_water_w[hour] += share * taps
            record.lacking_w[hour] += share * lacking
        record.coldest_room_c[hour] = coldest_room_c
        record.coldest_tank_c[hour] = coldest_tank_c
    return cold_hours
