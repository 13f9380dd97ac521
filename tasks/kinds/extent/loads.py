"""The hourly series that the weather gives."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from heatsweep.tasks.energy.standard_profiles import BUILDING_TYPES, building_profiles
from heatsweep.tasks.energy.weather import Weather, pv_availability
from heatsweep.tasks.geo.demand import Demands
from heatsweep.tasks.solver.program import Floats

_GROUND_DAMPING, _GROUND_LAG_H = 0.3, 1400
_COLLECTOR_C, _OPTICAL_EFFICIENCY, _COLLECTOR_LOSS_W_PER_M2_K = 55.0, 0.78, 3.5
_COLLECTOR_RATING_W_PER_M2 = 700.0
_PV_YIELD = 0.86


def _ground_c(weather: Weather) -> Floats:
    """The air's yearly wave, damped and delayed as it is a few metres down."""
    waves = np.fft.rfft(weather.temperature_c)[:2] * [1, _GROUND_DAMPING]
    return np.roll(np.fft.irfft(waves, weather.hours), _GROUND_LAG_H)


def _pv(weather: Weather) -> Floats:
    return pv_availability(weather, 30, 180)


def _solar_heat(weather: Weather) -> Floats:
    """A flat collector beside the PV modules, whose output stands for the irradiance on it."""
    gain = _OPTICAL_EFFICIENCY * 1000 * _pv(weather) / _PV_YIELD
    loss = _COLLECTOR_LOSS_W_PER_M2_K * np.maximum(_COLLECTOR_C - weather.temperature_c, 0)
    return np.clip((gain - loss) / _COLLECTOR_RATING_W_PER_M2, 0, 1)


FROM_WEATHER: dict[str, tuple[str, Callable[[Weather], Floats]]] = {
    "ambient": ("degC", lambda weather: weather.temperature_c),
    "ground": ("degC", _ground_c),
    "pv": ("", _pv),
    "solar_heat": ("", _solar_heat),
}
"""By name, the unit and the maker."""


@lru_cache(maxsize=16)
def weather_series(weather: Weather, name: str) -> Floats:
    return FROM_WEATHER[name][1](weather).round(4)


@lru_cache(maxsize=8)
def standard_loads_kw(weather: Weather, demands: Demands) -> tuple[Floats, Floats]:
    """The buildings' heat demand, and the shape of their electricity demand with a sum of 1.

    Each use has the share of the electricity that it has of the heat.
    """
    heat, electricity, uses = np.zeros(weather.hours), np.zeros(weather.hours), np.array(demands.uses)
    for use in BUILDING_TYPES:
        total, water = demands.heat_kwh[uses == use].sum(), demands.hot_water_kwh[uses == use].sum()
        yearly = {"space_heat": max(total - water, 0), "hot_water": water, "electricity": total}
        profiles = building_profiles(weather, use, use, yearly)
        heat += profiles["space_heat"] + profiles["hot_water"]
        electricity += profiles["electricity"]
    return heat, electricity / electricity.sum()
