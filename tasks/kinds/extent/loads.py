"""The town's hourly demands, from the standard profiles."""

from functools import lru_cache

import numpy as np

from heatsweep.tasks.energy.standard_profiles import BUILDING_TYPES, building_profiles
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.geo.demand import Demands
from heatsweep.tasks.solver.program import Floats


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
