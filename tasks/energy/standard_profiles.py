"""Hourly demands of a building from its type, its yearly demands and the weather.

The shapes are the German standard load profiles in demandlib. Those are means over many buildings, so each building
gets its own habits and its own random use on top.
"""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files

import numpy as np

from heatsweep.storage.errors import Fault, Faults, suggest
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class _Type:
    bdew_heat: str
    vdi_house: str | None = None  # only homes have one


_TYPES = {
    "single_family": _Type("EFH", "EFH"),
    "multi_family": _Type("MFH", "MFH"),
    "office": _Type("GKO"),
    "commercial": _Type("GHD"),
}
BUILDING_TYPES = tuple(_TYPES)

_HEATING_LIMIT_C = 15.0
_COOLING_LIMIT_C = 19.0
_SUN_KELVIN_PER_W_PER_M2 = 0.008
_TAPPING_KWH = 0.5
_APPLIANCE_KWH = 0.25
_STEADY_ELECTRICITY_SHARE = 0.5


def building_profiles(
    weather: Weather, building: str, building_type: str, yearly_kwh: Mapping[str, float], *, seed: int = 0
) -> dict[str, Floats]:
    """Hourly kW for each demand in `yearly_kwh` (any of `DEMANDS`), adding up to that yearly demand.

    The random part depends only on `seed`, the building's id and the demand. Pass the same `weather` object for all
    buildings: the standard shapes are worked out once for it.
    """
    faults = Faults()
    place = f"building {building}"
    if building_type not in _TYPES:
        faults.add(Fault(f'"{building_type}" is not a building type; {suggest(building_type, _TYPES)}', place=place))
    for demand, kwh in yearly_kwh.items():
        if demand not in _MAKERS:
            faults.add(Fault(f'there is no standard profile for "{demand}"; {suggest(demand, _MAKERS)}', place=place))
        elif not 0 <= kwh < math.inf:
            faults.add(Fault(f"the yearly {demand} demand must be 0 kWh or more, not {kwh}", place=place))
    faults.raise_any()

    profiles = {}
    for demand, kwh in yearly_kwh.items():
        digest = hashlib.sha256(f"{seed}\0{building}\0{demand}".encode()).digest()
        random = np.random.default_rng(int.from_bytes(digest))
        shape = _MAKERS[demand](weather, _TYPES[building_type], kwh, random) if kwh else np.zeros(weather.hours)
        profiles[demand] = _scaled(shape, kwh)
    return profiles


def _space_heat(weather: Weather, kind: _Type, kwh: float, random: np.random.Generator) -> Floats:
    """The BDEW profile, fading out over 4 K around the building's own heating limit."""
    standard = _shifted(_bdew_heat(weather, kind), random.uniform(-1, 1))
    limit_c = _HEATING_LIMIT_C + random.uniform(-1.5, 1.5)
    felt_c = _lagged(weather.temperature_c, hours=random.uniform(24, 48))
    heating = np.clip((limit_c - felt_c) / 4 + 0.5, 0, 1)
    return standard * (heating if heating.mean() > 0.1 else 1) * _day_to_day(weather, 0.05, random)


def _hot_water(weather: Weather, kind: _Type, kwh: float, random: np.random.Generator) -> Floats:
    """Random tappings around the standard day; 1 % more for each kelvin that the season is colder than the year."""
    if kind.vdi_house:
        sunday = weather.times[::24].dayofweek.to_numpy() == 6
        standard = _vdi_tapping(kind.vdi_house)[sunday.astype(int)].ravel()
    else:
        activity = _bdew_electricity(weather, home=False)
        standard = activity - activity.min()
    season_k = _lagged(weather.temperature_c, hours=30 * 24) - weather.temperature_c.mean()
    expected = _shifted(standard, random.uniform(-1, 1)) * np.maximum(1 - 0.01 * season_k, 0.5)
    return _in_events(_scaled(expected, kwh), _TAPPING_KWH, random)


def _electricity(weather: Weather, kind: _Type, kwh: float, random: np.random.Generator) -> Floats:
    """The BDEW profile, half of it steady and half as random uses of appliances."""
    standard = _shifted(_bdew_electricity(weather, home=kind.vdi_house is not None), random.uniform(-1, 1))
    expected = _scaled(standard * _day_to_day(weather, 0.05, random), kwh)
    steady = _STEADY_ELECTRICITY_SHARE * expected
    return steady + _in_events(expected - steady, _APPLIANCE_KWH, random)


def _cooling(weather: Weather, kind: _Type, kwh: float, random: np.random.Generator) -> Floats:
    """Degree hours of air and sun, delayed by the building's mass. There is no standard profile for cooling."""
    outside_c = weather.temperature_c + _SUN_KELVIN_PER_W_PER_M2 * np.maximum(weather.global_w_per_m2, 0)
    felt_c = _lagged(outside_c, hours=random.uniform(2, 5))
    # In a cool climate, a fixed limit would press the whole demand into a few hours.
    limit_c = min(_COOLING_LIMIT_C, float(np.quantile(felt_c, 0.85))) - random.uniform(0, 2)
    use = 1.0 if kind.vdi_house else _bdew_electricity(weather, home=False)
    return np.maximum(felt_c - limit_c, 0) * use * _day_to_day(weather, 0.05, random)


_MAKERS: dict[str, Callable[[Weather, _Type, float, np.random.Generator], Floats]] = {
    "space_heat": _space_heat,
    "hot_water": _hot_water,
    "electricity": _electricity,
    "cooling": _cooling,
}
DEMANDS = tuple(_MAKERS)


@lru_cache(maxsize=8)
def _bdew_heat(weather: Weather, kind: _Type) -> Floats:
    import pandas as pd
    from demandlib.bdew import HeatBuilding

    times = weather.times.tz_localize(None)
    # The hourly factors are tabled from −20 °C, and the sigmoid has its pole at 40 °C.
    temperature = pd.Series(np.clip(weather.temperature_c, -20, 39), index=times)
    house = HeatBuilding(
        times,
        temperature=temperature,
        shlp_type=kind.bdew_heat,
        building_class=11 if kind.vdi_house else 0,
        wind_class=0,
        ww_incl=False,
    )
    return house.get_normalized_bdew_profile().to_numpy()


@lru_cache(maxsize=4)
def _bdew_electricity(weather: Weather, *, home: bool) -> Floats:
    import pandas as pd
    from demandlib.bdew import G25, H25

    quarter_hours = pd.date_range(f"{weather.year}-01-01", periods=4 * weather.hours, freq="15min")
    hourly = (H25 if home else G25)(quarter_hours).to_numpy().reshape(-1, 4).mean(axis=1)
    if weather.latitude_deg < 0:  # move the seasons by 26 weeks, and no day of the week
        half = 26 * 7 * 24
        return np.concatenate([hourly[half : 2 * half], hourly[: weather.hours - half]])
    return hourly


@lru_cache
def _vdi_tapping(house: str) -> Floats:
    """Hot water by the hour on a weekday and on a Sunday: the means of the reference days of VDI 4655.

    The table is read here because demandlib's `vdi.Region` cannot do leap years and knows only German climates.
    """
    import pandas as pd

    with files("demandlib").joinpath("vdi/vdi_data/VDI_4655_Typtage.csv").open("rb") as file:
        table = pd.read_csv(file)
    table = table[table["Haus"] == house]
    hourly = table.groupby([table["typtag"].str[1] == "S", table["Zeit"].str[:2]])["F_TWW_n_TT"].sum()
    days = hourly.to_numpy().reshape(2, 24)
    return days / days.sum(axis=1, keepdims=True)


def _scaled(shape: Floats, kwh: float) -> Floats:
    return shape * (kwh / shape.sum()) if shape.any() else np.full(len(shape), kwh / len(shape))


def _shifted(series: Floats, hours: float) -> Floats:
    """The series, later by a number of hours that need not be whole."""
    whole = math.floor(hours)
    return (1 - hours + whole) * np.roll(series, whole) + (hours - whole) * np.roll(series, whole + 1)


def _lagged(series: Floats, hours: float) -> Floats:
    """A first-order lag with this time constant, with the year's end leading into its start."""
    memory = np.exp(-np.arange(len(series)) / hours)
    return np.fft.irfft(np.fft.rfft(series) * np.fft.rfft(memory / memory.sum()), len(series))


def _day_to_day(weather: Weather, spread: float, random: np.random.Generator) -> Floats:
    """A factor near 1 that drifts from one noon to the next."""
    noons = np.arange(12, weather.hours, 24)
    return np.interp(np.arange(weather.hours), noons, random.lognormal(0, spread, len(noons)))


def _in_events(expected_kw: Floats, event_kwh: float, random: np.random.Generator) -> Floats:
    """Random use with mean `expected_kw` and variance mean × `event_kwh`: the larger a building, the smoother."""
    return random.gamma(expected_kw / event_kwh, event_kwh)
