"""The generated series of the Styria example, laid on 2022."""

import numpy as np
import pandas as pd

from heatsweep.tasks.energy.standard_profiles import building_profiles
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.solver.program import Floats

_DEMAND_MWH = 1_596_000
_HEAT_SHARES = {"multi_family": (0.45, 0.13), "single_family": (0.12, 0.03), "commercial": (0.2, 0.07)}
"""Of the buildings' demand: space heat and hot water."""
_LOCAL_LOSS_SHARE = 0.12

# Round figures for the middle of each month, in EUR/MWh.
_GAS = (85, 80, 130, 100, 95, 105, 170, 235, 190, 80, 100, 120)
_ELECTRICITY = (190, 170, 280, 185, 185, 230, 360, 490, 385, 175, 215, 270)


def _frame(step: str, columns: dict[str, Floats], decimals: int) -> pd.DataFrame:
    steps = len(next(iter(columns.values())))
    times = pd.date_range("2022-01-01", periods=steps, freq=step).strftime("%Y-%m-%dT%H:%M+01:00")
    return pd.DataFrame(columns, pd.Index(times, name="time")).round(decimals) + 0.0


def profiles(weather: Weather) -> pd.DataFrame:
    """Demand, temperatures and availabilities in quarter-hours."""
    demand_kw = np.zeros(weather.hours)
    for kind, shares in _HEAT_SHARES.items():
        yearly = {
            use: 1000 * _DEMAND_MWH * share for use, share in zip(("space_heat", "hot_water"), shares, strict=True)
        }
        demand_kw += sum(building_profiles(weather, kind, kind, yearly).values())
    # Many towns and long pipes even out the morning peak of a single building.
    demand_kw = np.convolve(np.pad(demand_kw, 2, "wrap"), np.ones(5) / 5, "valid")
    demand_kw += _LOCAL_LOSS_SHARE * (demand_kw.mean() - demand_kw)
    collected_w_per_m2 = 0.8 * weather.global_w_per_m2 - 2.0 * (80 - weather.temperature_c)
    hour = np.arange(4 * weather.hours) / 4

    def finer(hourly: Floats) -> Floats:
        return np.interp(hour, np.arange(weather.hours) + 0.375, hourly)

    working_day = (hour // 24 + 5) % 7 < 5
    columns = {
        "demand [MW]": finer(demand_kw / 1000),
        "outdoor [°C]": finer(weather.temperature_c),
        "soil [°C]": 10 - 6 * np.cos(2 * np.pi * (hour / 24 - 45) / 365),
        "sun": finer(collected_w_per_m2 / 650).clip(0, 1),
        "continuous": np.where((hour // 24 >= 212) & (hour // 24 < 226), 0.5, 0.95),
        "weekdays": 0.2 + 0.75 * working_day,
        "two_shifts": 1.0 * (working_day & (hour % 24 >= 6) & (hour % 24 < 22)),
    }
    return _frame("15min", columns, 3)


def prices(weather: Weather) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hourly electricity, and daily fuels, CO₂ and futures."""
    random = np.random.default_rng(2022)
    day = np.arange(365)

    def drifting(levels: tuple[float, ...], spread: float) -> Floats:
        course = np.interp(day, (np.arange(len(levels)) + 0.5) * 365 / len(levels), levels)
        return course * np.exp(spread * np.convolve(random.normal(size=365 + 8), np.ones(9) / 3, "valid"))

    daily = {
        "gas [EUR/MWh]": drifting(_GAS, 0.1),
        "gas_future [EUR/MWh]": drifting((25, 35, 70, 100), 0.08),
        "electricity_future [EUR/MWh]": drifting((70, 85, 140, 190), 0.05),
        "wood [EUR/MWh]": drifting((24, 27, 31, 35), 0),
        "co2 [EUR/t]": drifting((83, 84, 80, 77), 0.06),
        "co2_last_year [EUR/t]": drifting((37, 50, 57, 69), 0.05),
    }
    hour = np.arange(weather.hours) % 24
    rush = np.exp(-(((hour - 8) / 2.5) ** 2)) + 1.3 * np.exp(-(((hour - 19) / 2.5) ** 2))
    shape = 1 + 0.35 * rush - 0.0003 * weather.global_w_per_m2 - 0.2 * np.repeat((day + 5) % 7 >= 5, 24)
    spot = np.repeat(drifting(_ELECTRICITY, 0.12), 24) * shape / shape.mean()
    return _frame("h", {"spot [EUR/MWh]": spot}, 2), _frame("D", daily, 2)
