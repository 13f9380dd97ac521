"""One design's year: its pipe sizes, its simulation, and what is stored of it. No price comes into this."""

from dataclasses import asdict
from typing import Any

import numpy as np

from heatsweep.tasks.kinds.network.district import SimulatedDistrict
from heatsweep.tasks.kinds.network.houses import Houses, Indoors, warm_start
from heatsweep.tasks.kinds.network.layout import RouteLayout
from heatsweep.tasks.kinds.network.space import Design
from heatsweep.tasks.kinds.network.stepping import Drivers, HourlyMeans, step_through
from heatsweep.tasks.pipes.layout import Pipes, PipeState, fill, stored_j
from heatsweep.tasks.pipes.water import WATER

WARM_UP_HOURS = 96
"""The year starts in the state that its own last days lead to."""

_J_PER_MWH = 3.6e9


def simulate(
    district: SimulatedDistrict, layout: RouteLayout, design: Design, tapped_kw: np.ndarray
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The year's summary and its hourly series. `tapped_kw` is the hot water, by hour and building."""
    physics = district.physics
    sizes = [layout.sizes(district, target) for target in (design.ys_pa_per_m, design.yr_pa_per_m)]
    sides = layout.pipes(district, sizes[0]), layout.pipes(district, sizes[1])
    tapped_w = np.ascontiguousarray(tapped_kw, float) * 1000
    houses = _houses(district, layout, tapped_w)
    drivers = _drivers(district, design, tapped_w)
    states = fill(sides[0], drivers.supply_c[0]), fill(sides[1], drivers.radiator_return_c[0])
    indoors = warm_start(houses)
    controls = physics.simulation.steps_per_hour, physics.pump.station_pressure * 1e5, physics.limits.comfort

    def run(hours: Drivers) -> tuple[HourlyMeans, np.ndarray]:
        record = HourlyMeans(*np.zeros((len(HourlyMeans._fields), len(hours.outdoor_c))))
        return record, step_through(sides, states, houses, indoors, hours, *controls, record)

    run(Drivers(*(series[-WARM_UP_HOURS:] for series in drivers)))
    before_j = _stored_j(sides, states, houses, indoors)
    record, cold_hours = run(drivers)
    gained_mwh = (_stored_j(sides, states, houses, indoors) - before_j) / _J_PER_MWH

    pump_kw = record.pumping_w / physics.pump.efficiency / 1000
    summary = asdict(design) | _totals(record, gained_mwh) | {"pump_mwh": pump_kw.sum() / 1000}
    summary |= {"peak_pump_kw": pump_kw.max(), "cold_hours": cold_hours.max()}
    cause = _broken_limit(district, summary)
    count = len(district.catalogue.names)
    summary |= {"feasible": not cause, "cause": cause}
    for name, length_m in (("length", layout.length_m), ("house", layout.house_m), ("existing", layout.existing_m)):
        summary[f"{name}_by_size_m"] = sum(np.bincount(rows, length_m, count) for rows in sizes)
    summary["pipe_loss_w_per_m"] = record.pipe_loss_w.mean() / layout.length_m.sum()
    spread_k = record.heat_w / np.maximum(record.flow_kg_s * WATER.heat_j_kg_k, 1e-9)
    return summary, {
        "hour": np.arange(len(pump_kw)),
        "heat_kw": record.heat_w / 1000,
        "pump_kw": pump_kw,
        "flow_kg_s": record.flow_kg_s,
        "supply_c": drivers.supply_c,
        "return_c": drivers.supply_c - spread_k,
        "coldest_room_c": record.coldest_room_c,
    }


def _houses(district: SimulatedDistrict, layout: RouteLayout, tapped_w: np.ndarray) -> Houses:
    heating = district.physics.heating
    tanks = district.physics.tanks
    water = WATER.heat_j_kg_k
    design_j_kg = water * district.physics.pipes.design_spread
    mass_j_k = heating.heat_capacity * 3600 * district.floor_m2
    tank_j_k = tapped_w.mean(axis=0) * tanks.storage * 3600 / (tanks.max - tanks.min)
    return Houses(
        node=layout.building_nodes,
        peak_w=district.peak_kw * 1000,
        envelope_w_k=district.heat_loss_kw_per_k * 1000,
        mass_j_k=mass_j_k,
        gain_kg_s_k=mass_j_k / (heating.response_time * 3600 * design_j_kg),
        radiator_kg_s=district.peak_kw * 1000 / (water * heating.valve_spread),
        tank_j_k=tank_j_k,
        tank_loss_w_k=tank_j_k / (tanks.cooling_time * 3600),
        tank_kg_s=tapped_w.max(axis=0) / design_j_kg,
        room_c=heating.room,
        reset_s=4 * heating.response_time * 3600,
        tank_min_c=tanks.min,
        tank_max_c=tanks.max,
        tank_approach_k=tanks.approach,
        station_loss=heating.station_loss,
        water_j_kg_k=water,
    )


def _drivers(district: SimulatedDistrict, design: Design, tapped_w: np.ndarray) -> Drivers:
    outdoor_c = np.array(district.outdoor_c)
    limits = district.physics.supply_temperature
    supply_c = np.clip(design.u0_c + design.u1 * outdoor_c, limits.min, limits.max)
    radiators_c = np.interp(outdoor_c, *np.transpose(district.physics.heating.radiator_return))
    return Drivers(outdoor_c, np.array(district.soil_c), supply_c, radiators_c, tapped_w)


def _stored_j(
    sides: tuple[Pipes, Pipes], states: tuple[PipeState, PipeState], houses: Houses, indoors: Indoors
) -> float:
    return sum(map(stored_j, sides, states)) + houses.mass_j_k @ indoors.room_c + houses.tank_j_k @ indoors.tank_c


def _totals(record: HourlyMeans, gained_mwh: float) -> dict[str, Any]:
    uses = ("space_heat", "hot_water", "pipe_loss", "station_loss", "tank_loss")
    mwh = {f"{name}_mwh": getattr(record, f"{name}_w").sum() / 1e6 for name in uses}
    heat_mwh = record.heat_w.sum() / 1e6
    coldest_tank_c = record.coldest_tank_c.min()
    return {
        "heat_mwh": heat_mwh,
        **mwh,
        "heat_loss_share": (mwh["pipe_loss_mwh"] + mwh["station_loss_mwh"]) / heat_mwh,
        "pipe_loss_share": mwh["pipe_loss_mwh"] / heat_mwh,
        "energy_balance_error": abs(heat_mwh - sum(mwh.values()) - gained_mwh) / heat_mwh,
        "peak_heat_kw": record.heat_w.max() / 1000,
        "peak_pump_bar": record.head_pa.max() / 1e5,
        "coldest_room_c": record.coldest_room_c.min(),
        "coldest_tank_c": coldest_tank_c if coldest_tank_c < np.inf else None,
        "hot_water_short_mwh": record.lacking_w.sum() / 1e6,
    }


def _broken_limit(district: SimulatedDistrict, year: dict[str, Any]) -> str:
    limits = district.physics.limits
    causes = []
    if year["coldest_room_c"] <= limits.coldest:
        causes.append(f"a building cools to {year['coldest_room_c']:.1f} °C (limits.coldest is {limits.coldest:g} °C)")
    if year["cold_hours"] > limits.comfort_hours + 1e-6:
        allowed = f"limits.comfort_hours is {limits.comfort_hours:g}"
        causes.append(f"a building is below {limits.comfort:g} °C for {year['cold_hours']:.0f} h ({allowed})")
    if year["hot_water_short_mwh"] > 1e-9:
        causes.append(f"tanks run cold, and {year['hot_water_short_mwh']:.3g} MWh of hot water is not supplied")
    if limits.pump_pressure is not None and year["peak_pump_bar"] > limits.pump_pressure:
        allowed = f"limits.pump_pressure is {limits.pump_pressure:g} bar"
        causes.append(f"the pump must add {year['peak_pump_bar']:.1f} bar ({allowed})")
    return "; ".join(causes)
