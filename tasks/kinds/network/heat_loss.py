"""Each building's heat loss for each kelvin, from its yearly demand."""

from functools import lru_cache

import numpy as np

from heatsweep.tasks.kinds.network.physics import Heating

_TIME_CONSTANTS_H = np.geomspace(0.1, 10_000, 51)
_LEAD_IN_HOURS = 1000
_ITERATIONS = 8


def heat_loss_kw_per_k(
    outdoor_c: np.ndarray, heating: Heating, space_heat_kwh: np.ndarray, floor_m2: np.ndarray
) -> np.ndarray:
    """H = demand ÷ degree hours.

    With a `heating_limit`, only days at or below it count (Eq. B.7). The simulation heats on the others too, and so
    delivers more than the demand. Without one, the degree hours are those of the building under an ideal thermostat.
    They depend a little on its time constant, heat capacity ÷ H, so H is found by iteration.
    """
    if heating.heating_limit is not None:
        days_c = outdoor_c.reshape(-1, 24).mean(axis=1)
        return space_heat_kwh / (24 * (heating.room - days_c[days_c <= heating.heating_limit]).sum())
    degree_hours = _thermostat_degree_hours(np.asarray(outdoor_c, float).tobytes(), heating.room)
    capacity_kwh_per_k = heating.heat_capacity / 1000 * floor_m2
    loss = space_heat_kwh / degree_hours[0]
    for _ in range(_ITERATIONS):
        time_constant_h = capacity_kwh_per_k / np.maximum(loss, 1e-12)
        loss = space_heat_kwh / np.interp(time_constant_h, _TIME_CONSTANTS_H, degree_hours)
    return loss


def why_no_heating(outdoor_c: np.ndarray, heating: Heating) -> str | None:
    """For a year that is too warm to give a heat loss."""
    coldest_day_c = outdoor_c.reshape(-1, 24).mean(axis=1).min()
    if heating.heating_limit is not None and coldest_day_c > heating.heating_limit:
        return f"no day is as cold as heating.heating_limit, {heating.heating_limit:g} °C"
    if coldest_day_c >= heating.room:
        return f"no day is colder than heating.room, {heating.room:g} °C"
    return None


@lru_cache(maxsize=4)
def _thermostat_degree_hours(outdoor: bytes, set_point_c: float) -> np.ndarray:
    """For each time constant τ, the year's heat ÷ H.

    Left alone for an hour, a room goes to T' = T_out + (T − T_out) e^(−1/τ). Ending the hour at the set point instead
    takes H × (set point − T') ÷ (1 − e^(−1/τ)).
    """
    outdoor_c = np.frombuffer(outdoor)
    kept = np.exp(-1 / _TIME_CONSTANTS_H)
    room_c = np.full(len(kept), set_point_c)
    lifted_k = np.zeros(len(kept))
    for hour in range(-_LEAD_IN_HOURS, len(outdoor_c)):
        unheated_c = outdoor_c[hour] + (room_c - outdoor_c[hour]) * kept
        room_c = np.maximum(unheated_c, set_point_c)
        if hour >= 0:
            lifted_k += room_c - unheated_c
    # A very heavy building in a warm climate might need no heat at all.
    return np.maximum(lifted_k / (1 - kept), 1.0)
