"""Simulated years as they are stored, and the tasks that make them."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.energy.standard_profiles import building_profiles
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.kinds.network.costing import NetworkOperation
from heatsweep.tasks.kinds.network.district import SimulatedDistrict
from heatsweep.tasks.kinds.network.layout import RouteLayout
from heatsweep.tasks.kinds.network.space import Design
from heatsweep.tasks.plan import Earlier, Result

_FIGURES = """u0_c u1 ys_pa_per_m yr_pa_per_m heat_mwh space_heat_mwh hot_water_mwh pipe_loss_mwh station_loss_mwh
    tank_loss_mwh pump_mwh heat_loss_share pipe_loss_share energy_balance_error peak_heat_kw peak_pump_kw peak_pump_bar
    coldest_room_c cold_hours coldest_tank_c hot_water_short_mwh pipe_loss_w_per_m"""
_SERIES = "heat_kw pump_kw flow_kg_s supply_c return_c coldest_room_c"

BY_SIZE = ("length_by_size_m", "house_by_size_m", "existing_by_size_m")
"""Metres of supply and return pipe of each size: all of them, the house pipes and those that exist."""
SUMMARY = pa.schema(
    {"hot_water": pa.bool_(), "feasible": pa.bool_(), "cause": pa.string()}
    | dict.fromkeys(_FIGURES.split(), pa.float64())
    | dict.fromkeys(BY_SIZE, pa.list_(pa.float64()))
)
HOURS = pa.schema({"hour": pa.int16()} | dict.fromkeys(_SERIES.split(), pa.float32()))


@dataclass(frozen=True)
class Taps:
    """What the hourly use of hot water is generated from."""

    weather: Weather
    types: list[str]
    yearly_kwh: np.ndarray
    seed: int


@dataclass(frozen=True)
class Basis:
    """The district, and the keys of the tasks that every simulation reads."""

    district: SimulatedDistrict
    route: str
    taps: str


def tap(taps: Taps, _: Earlier) -> Result:
    hourly = [
        building_profiles(taps.weather, str(number), kind, {"hot_water": kwh}, seed=taps.seed)["hot_water"]
        for number, (kind, kwh) in enumerate(zip(taps.types, taps.yearly_kwh.tolist(), strict=True))
    ]
    by_hour = np.array(hourly, np.float32).T
    return Result({"taps": pa.table({"kw": by_hour.ravel()}), "all_taps": pa.table({"kw": by_hour.sum(1, float)})})


def simulate_design(basis: Basis, design: Design | None, earlier: Earlier) -> Result:
    if design is None:
        return Result({"years": SUMMARY.empty_table(), "hours": HOURS.empty_table()})
    from heatsweep.tasks.kinds.network.simulation import simulate

    district = basis.district
    shape = len(district.outdoor_c), len(district.peak_kw)
    tapped_kw = (
        earlier.read(basis.taps, "taps")["kw"].to_numpy().reshape(shape) if design.hot_water else np.zeros(shape)
    )
    summary, hours = simulate(district, RouteLayout.read(earlier, basis.route, district), design, tapped_kw)
    columns = {name: hours[name].astype(HOURS.field(name).type.to_pandas_dtype()) for name in HOURS.names}
    return Result({"years": pa.Table.from_pylist([summary], SUMMARY), "hours": pa.table(columns)}, solves=1)


def read_year(earlier: Earlier, key: str) -> NetworkOperation | None:
    """None for a place in the search that was not needed."""
    if not (rows := earlier.read(key, "years", SUMMARY.names).to_pylist()):
        return None
    hours = earlier.read(key, "hours", ["heat_kw", "pump_kw", "supply_c", "return_c"])
    heat_kw, *others = (column.to_numpy().astype(float) for column in hours.columns)
    return NetworkOperation(rows[0], np.maximum(heat_kw, 0), *others)


def design_of(row: dict[str, Any]) -> Design:
    return Design(*(row[field.name] for field in fields(Design)))
