"""Writes the Hassel example: a study file, a table of buildings and a year of hourly profiles."""

import csv
import math
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np

from heatsweep.tasks.energy.reference_years import ESSEN, reference_weather
from heatsweep.tasks.energy.standard_profiles import building_profiles
from heatsweep.tasks.energy.weather import Weather, pv_availability
from heatsweep.tasks.kinds.pricing.examples.hassel_sizes import HasselBuilding, hassel_buildings
from heatsweep.tasks.solver.program import Floats

SMALL = ("loc_0", "loc_10", "loc_31", "loc_40", "loc_50", "loc_51")

_SEED = 2015
_TILT_AND_AZIMUTH_DEG = {"pv_south_east": (35, 135), "pv_north_west": (35, 315), "pv_ground": (25, 180)}
_FURTHER_STAGES = """\
central: {gap: 0.5 %}  # the central planner, for omega
refine: {step: 0.01 ct/kWh}  # a search between the grid points, around the provider's best prices
ties: true  # how far equally cheap schedules move the provider's profit
"""
_WATTS = 1000  # demands are written to the watt


def write_hassel(folder: Path, *, small: bool = False) -> None:
    """Write study.yaml, buildings.csv and profiles.csv into `folder`, for all 51 buildings or for six of them."""
    weather = reference_weather(ESSEN)
    buildings = [building for building in hassel_buildings() if not small or building.id in SMALL]
    demands_kw = {building.id: _demands_kw(weather, building) for building in buildings}

    pv = {name: pv_availability(weather, *angles).round(4) for name, angles in _TILT_AND_AZIMUTH_DEG.items()}
    columns = {"ambient": weather.temperature_c, **pv, "spot": _spot_eur_per_kwh(weather, pv["pv_ground"])}
    columns |= {f"{name}.{demand}": kw for name, loads in demands_kw.items() for demand, kw in loads.items()}

    template = Template(files(__package__).joinpath("hassel.yaml").read_text(encoding="utf-8"))
    study = template.substitute(_provider_limits(demands_kw), name="hassel-small" if small else "hassel")
    study += _FURTHER_STAGES if not small else "".join(f"# {line}" for line in _FURTHER_STAGES.splitlines(True))

    folder.mkdir(parents=True, exist_ok=True)
    _write_profiles(folder / "profiles.csv", weather, columns)
    _write_buildings(folder / "buildings.csv", buildings, demands_kw)
    (folder / "study.yaml").write_text(study, encoding="utf-8")


def _demands_kw(weather: Weather, building: HasselBuilding) -> dict[str, Floats]:
    """Rounding the running sum, not each hour, keeps the yearly sum exact."""
    exact = building_profiles(weather, building.id, building.type, building.yearly_kwh, seed=_SEED)
    return {demand: np.diff((kw.cumsum() * _WATTS).round(), prepend=0) / _WATTS for demand, kw in exact.items()}


def _spot_eur_per_kwh(weather: Weather, pv: Floats) -> Floats:
    """An invented purchase price, grid fees included: dear at the rush hours and in the cold, cheap in the sun."""
    hour = np.arange(weather.hours) % 24
    rush = np.exp(-(((hour - 8) / 2) ** 2)) + 1.5 * np.exp(-(((hour - 18.5) / 2.5) ** 2))
    weekend = weather.times.dayofweek.to_numpy() >= 5
    cold_k = weather.temperature_c.mean() - weather.temperature_c
    price = 0.025 * rush - 0.015 * weekend + 0.001 * cold_k - 0.08 * pv
    return (0.20 + price - price.mean()).round(4)


def _heat_limit_kw(demands_kw: dict[str, Floats]) -> int:
    """Enough for one technology to serve both heat demands alone, even if their peaks fall in the same hour."""
    return math.ceil(demands_kw["space_heat"].max() + demands_kw["hot_water"].max())


def _provider_limits(demands_kw: dict[str, dict[str, Floats]]) -> dict[str, int]:
    """Low-temperature heat is at most every building's space heat peak plus what its largest booster can draw."""
    heat_kw = sum(loads["space_heat"].max() + _heat_limit_kw(loads) for loads in demands_kw.values())
    cooling_kw = sum(loads["cooling"].max() for loads in demands_kw.values())
    electricity_mwh = sum(loads["electricity"].sum() for loads in demands_kw.values()) / 1000
    limits = {
        "air_heat_pump_kw": heat_kw,
        "ground_heat_pump_kw": heat_kw / 4,
        "chiller_kw": cooling_kw,
        "pv_ground_kw": electricity_mwh,
        "battery_kwh": 2 * electricity_mwh,
    }
    return {name: 10 * math.ceil(limit / 10) for name, limit in limits.items()}


def _write_buildings(path: Path, buildings: list[HasselBuilding], demands_kw: dict[str, dict[str, Floats]]) -> None:
    rows = []
    for building in buildings:
        heat_kw = _heat_limit_kw(demands_kw[building.id])
        rows.append(
            {
                "id": building.id,
                "type": building.type,
                **{f"{demand}_kwh": round(kwh) for demand, kwh in building.yearly_kwh.items()},
                "pv_south_east.max": building.roof_south_east_kw,
                "pv_north_west.max": building.roof_north_west_kw,
                "air_heat_pump.max": heat_kw,
                "ground_heat_pump.max": min(heat_kw, building.ground_source_kw),
                "booster_heat_pump.max": heat_kw,
                "hth_connection.max": heat_kw,
            }
        )
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _write_profiles(path: Path, weather: Weather, columns: dict[str, Floats]) -> None:
    row = "%s" + ",%g" * len(columns) + "\n"
    table = np.column_stack(list(columns.values())) + 0.0  # no negative zeros
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["time", *columns]) + "\n")
        for time, values in zip(weather.times, table, strict=True):
            file.write(row % (time.isoformat(timespec="minutes"), *values.tolist()))
