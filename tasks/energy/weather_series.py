"""The hourly series that the weather gives, which any key of any kind can name."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from heatsweep.tasks.energy.weather import Weather, pv_availability
from heatsweep.tasks.solver.program import Floats

PIPE_DEPTH_M = 1.0
_SOURCE_DEPTH_M = 2.5
_SOIL_M2_PER_H = 0.002

_COLLECTOR_C = 55.0
_OPTICAL_EFFICIENCY = 0.78
_COLLECTOR_LOSS_W_PER_M2_K = 3.5
_COLLECTOR_RATING_W_PER_M2 = 700.0
_PV_YIELD = 0.86


def ground_temperature(outdoor_c: Floats, depth_m: float) -> Floats:
    """In even ground of diffusivity a, each of the air's cycles ω arrives times exp(−(1 + i) × depth × √(ω ÷ 2a))."""
    per_hour = 2 * np.pi * np.fft.rfftfreq(len(outdoor_c))
    damping = np.exp(-(1 + 1j) * depth_m * np.sqrt(per_hour / (2 * _SOIL_M2_PER_H)))
    return np.fft.irfft(np.fft.rfft(outdoor_c) * damping, len(outdoor_c)).round(2)


def _pv(weather: Weather) -> Floats:
    return pv_availability(weather, 30, 180)


def _solar_heat(weather: Weather) -> Floats:
    """A flat collector beside the PV modules, whose output stands for the irradiance on it."""
    gain = _OPTICAL_EFFICIENCY * 1000 * _pv(weather) / _PV_YIELD
    loss = _COLLECTOR_LOSS_W_PER_M2_K * np.maximum(_COLLECTOR_C - weather.temperature_c, 0)
    return np.clip((gain - loss) / _COLLECTOR_RATING_W_PER_M2, 0, 1)


FROM_WEATHER: dict[str, tuple[str, Callable[[Weather], Floats]]] = {
    "ambient": ("degC", lambda weather: weather.temperature_c),
    "soil": ("degC", lambda weather: ground_temperature(weather.temperature_c, PIPE_DEPTH_M)),
    "ground": ("degC", lambda weather: ground_temperature(weather.temperature_c, _SOURCE_DEPTH_M)),
    "pv": ("", _pv),
    "solar_heat": ("", _solar_heat),
}
"""By name, the unit and the maker."""


@lru_cache(maxsize=16)
def weather_series(weather: Weather, name: str) -> Floats:
    return FROM_WEATHER[name][1](weather).round(4)
