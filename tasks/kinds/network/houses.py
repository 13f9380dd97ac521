"""House stations, buildings and hot-water tanks (Vieth et al., Appendix B.3). Powers are in W and heats in J."""

from typing import NamedTuple

import numpy as np

from heatsweep.tasks.pipes.compiling import compiled, inlined

RADIATOR_EXPONENT = 1.33
RADIATOR_EXCESS_K = 8.0
"""How far the network's return lies above the radiators' at the peak load."""
COLD_WATER_C = 10.0
VALVE_STEPS = (1.0, 0.5, 0.25, 0.125, 0.0)
"""The tank's valve in each band of temperature, from the coldest."""


class Houses(NamedTuple):
    """Arrays have one entry for each building. A building without a tank has `tank_j_k` = 0."""

    node: np.ndarray
    peak_w: np.ndarray
    envelope_w_k: np.ndarray
    mass_j_k: np.ndarray
    gain_kg_s_k: np.ndarray
    radiator_kg_s: np.ndarray
    """The flow through the open valve."""
    tank_j_k: np.ndarray
    tank_loss_w_k: np.ndarray
    tank_kg_s: np.ndarray
    room_c: float
    reset_s: float
    tank_min_c: float
    tank_max_c: float
    tank_approach_k: float
    station_loss: float
    """As a share of the heat passed on, at a supply of 100 °C."""
    water_j_kg_k: float


class Indoors(NamedTuple):
    room_c: np.ndarray
    integral_kg_s: np.ndarray
    excess: np.ndarray
    """(T_r − T_hc) / ΔT_nom of the last step, from which the next is found."""
    radiator_kg_s: np.ndarray
    tank_c: np.ndarray
    charging: np.ndarray
    tank_kg_s: np.ndarray


def warm_start(houses: Houses) -> Indoors:
    count = len(houses.node)
    return Indoors(
        room_c=np.full(count, houses.room_c),
        integral_kg_s=np.zeros(count),
        excess=np.ones(count),
        radiator_kg_s=np.zeros(count),
        tank_c=np.linspace(houses.tank_min_c, houses.tank_max_c, count),  # so that they do not all charge in step
        charging=np.zeros(count, bool),
        tank_kg_s=np.zeros(count),
    )


@compiled
def set_valves(
    houses: Houses, now: Indoors, supply_c: np.ndarray, tapped_w: np.ndarray, step_s: float, draw_kg_s: np.ndarray
) -> None:
    """Set each building's flows for the coming step, and their sum at its node."""
    for house in range(len(houses.node)):
        push = houses.gain_kg_s_k[house] * (houses.room_c - now.room_c[house])
        most = houses.radiator_kg_s[house]
        now.integral_kg_s[house] = min(max(now.integral_kg_s[house] + push * step_s / houses.reset_s, 0.0), most)
        now.radiator_kg_s[house] = min(max(now.integral_kg_s[house] + push, 0.0), most)
        node = houses.node[house]
        if houses.tank_j_k[house]:
            tank_c = now.tank_c[house]
            per_j = 1 / houses.tank_j_k[house]
            passed = houses.water_j_kg_k / _taken_per_given(houses.station_loss, supply_c[node])
            opening, now.charging[house] = mean_opening(
                tank_c,
                now.charging[house],
                (houses.tank_min_c, houses.tank_max_c),
                supply_c[node] - houses.tank_approach_k,
                houses.tank_kg_s[house] * passed * per_j * step_s,
                (tapped_w[house] + houses.tank_loss_w_k[house] * (tank_c - houses.room_c)) * per_j * step_s,
            )
            now.tank_kg_s[house] = opening * houses.tank_kg_s[house]
        draw_kg_s[node] = now.radiator_kg_s[house] + now.tank_kg_s[house]


@compiled
def mean_opening(
    tank_c: float, charging: bool, limits_c: tuple[float, float], source_c: float, exchange: float, fall_k: float
) -> tuple[float, bool]:
    """The tank valve's mean opening over one step (Eq. B.9), and whether it is open at the end.

    The valve moves when the tank passes from one band to the next, so the step is followed from border to border. Where
    the band below warms the tank and the one above lets it cool, it stays on the border, with the opening in between
    that the chattering valve has on average. In the upper half of its range the valve stays as it was.

    Over a whole step, dT = opening × `exchange` × (`source_c` − T) − `fall_k`.
    """
    low_c, high_c = limits_c
    borders = (-np.inf, low_c - 10, low_c - 5, low_c, high_c)
    middle_c = (low_c + high_c) / 2
    band = 4 if tank_c >= high_c or (tank_c > middle_c and not charging) else 3
    while band < 4 and tank_c <= borders[band]:
        band -= 1
    left = 1.0
    opened = 0.0
    came_from = band
    while True:
        power = exchange * max(source_c - tank_c, 0.0)
        rate = VALVE_STEPS[band] * power - fall_k
        if rate * (band - came_from) < 0 and max(band, came_from) < 4:
            return opened + left * fall_k / power, True
        border_c = (borders[band + 1] if rate > 0 else borders[band]) if band < 4 else middle_c
        took = np.inf
        if rate < 0 < band or (rate > 0 and band < 4):
            there = VALVE_STEPS[band] * exchange * max(source_c - border_c, 0.0) - fall_k
            if rate * there > 0:
                took = max((border_c - tank_c) * 2 / (rate + there), 1e-6)
        if took >= left:
            return opened + left * VALVE_STEPS[band], band < 4
        left = left - took
        opened = opened + took * VALVE_STEPS[band]
        came_from = band
        tank_c = border_c
        band = band + 1 if rate > 0 else band - 1


@compiled
def heat_houses(
    houses: Houses,
    now: Indoors,
    supply_c: np.ndarray,
    tapped_w: np.ndarray,
    outdoor_c: float,
    radiator_return_c: float,
    step_s: float,
    return_c: np.ndarray,
) -> tuple[float, float, float, float, float]:
    """Advance rooms and tanks by one step, and set the temperature that each station returns.

    Returns the power that rooms lose, that taps get, that taps lack, that tanks lose and that stations lose.
    """
    rooms = taps = lacking = tanks = stations = 0.0
    for house in range(len(houses.node)):
        node = houses.node[house]
        taken = _taken_per_given(houses.station_loss, supply_c[node])
        heating = charge = 0.0
        if now.radiator_kg_s[house] > 0 and supply_c[node] > radiator_return_c:
            whole_w = now.radiator_kg_s[house] * houses.water_j_kg_k * RADIATOR_EXCESS_K / taken
            available = (supply_c[node] - radiator_return_c) / RADIATOR_EXCESS_K
            now.excess[house] = _radiator_excess(whole_w / houses.peak_w[house], available, now.excess[house])
            heating = whole_w * (available - now.excess[house])
        lost = houses.envelope_w_k[house] * (now.room_c[house] - outdoor_c)
        rise = (heating - lost) / (houses.mass_j_k[house] / step_s + houses.envelope_w_k[house] / 2)
        now.room_c[house] += rise
        rooms += lost + houses.envelope_w_k[house] * rise / 2

        if houses.tank_j_k[house]:
            tank_c = now.tank_c[house]
            per_w = step_s / houses.tank_j_k[house]
            lost = houses.tank_loss_w_k[house] * (tank_c - houses.room_c)
            passed = now.tank_kg_s[house] * houses.water_j_kg_k / taken
            # Against the tank's mean temperature over the step.
            gap_k = supply_c[node] - houses.tank_approach_k - tank_c + (tapped_w[house] + lost) * per_w / 2
            charge = passed * max(gap_k, 0.0) / max(1 + passed * per_w / 2, passed * per_w)
            tapped = min(tapped_w[house], max((tank_c - COLD_WATER_C) / per_w + charge - lost, 0.0))
            now.tank_c[house] += (charge - tapped - lost) * per_w
            taps = taps + tapped
            lacking = lacking + tapped_w[house] - tapped
            tanks = tanks + lost

        stations += (heating + charge) * (taken - 1)
        flow = now.radiator_kg_s[house] + now.tank_kg_s[house]
        return_c[node] = supply_c[node] - ((heating + charge) * taken / (flow * houses.water_j_kg_k) if flow else 0.0)
    return rooms, taps, lacking, tanks, stations


@inlined
def _taken_per_given(station_loss: float, supply_c: float) -> float:
    """Eqs. B.4 and B.5: a station loses η T_s / 373.15 K of the heat that it passes on."""
    return 1 + station_loss * (supply_c + 273.15) / 373.15


@inlined
def _radiator_excess(flow: float, available: float, guess: float) -> float:
    """The x at which the radiators' xⁿ (Eq. B.6) equals the water's `flow` × (`available` − x), by Newton's method."""
    excess = min(max(guess, 1e-6), available)
    for _ in range(50):
        slope = excess ** (RADIATOR_EXPONENT - 1)
        change = (flow * (available - excess) - slope * excess) / (RADIATOR_EXPONENT * slope + flow)
        excess += change
        if abs(change) < 0.02 * excess:  # The error that is left is about a sixth of the square of this.
            break
    return min(excess, available)
