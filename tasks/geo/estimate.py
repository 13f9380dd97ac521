"""A building's yearly heat demand from its shape, use and age."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.geo.settings import Estimate
from heatsweep.tasks.geo.uses import STOREY_M
from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class _Usage:
    storeys: float
    """Where none are given."""
    hot_water_kwh_per_m2: float
    gains_w_per_m2: float


_USAGES = {
    "single_family": _Usage(2, 10, 3),
    "multi_family": _Usage(3, 15, 3),
    "office": _Usage(3, 5, 5),
    "commercial": _Usage(1, 5, 4),
    "unheated": _Usage(1, 0, 0),
}

# Assumed for German buildings as built: the period's last year, and W/(m² K) of wall, window, roof and floor.
_PERIODS = np.array(
    [
        [1948, 1.7, 2.8, 1.4, 1.0],
        [1968, 1.4, 2.8, 1.0, 1.0],
        [1978, 1.0, 2.8, 0.6, 0.9],
        [1994, 0.7, 2.7, 0.4, 0.6],
        [2009, 0.35, 1.6, 0.25, 0.35],
        [np.inf, 0.22, 1.1, 0.18, 0.28],
    ]
)
_UPPER_FLOOR_M2 = 100.0  # the most that is assumed for a house; the rest of a large footprint is wings and garages
_HEATED_SHARE = 0.8  # of the gross floor area
_WINDOW_SHARE = 0.2  # of the façade
_GROUND_FACTOR = 0.5
_VENTILATION_W_PER_M2_K = 0.34 * 0.5 * 2.5  # heat capacity of air × changes an hour × room height
_SOLAR_FACTOR = 0.6 * 0.25  # façade ÷ horizontal irradiance × what glass, frame and shade let through
_CAPACITY_WH_PER_M2_K = 45.0


@dataclass(frozen=True)
class Envelope:
    """The areas that a city model gives."""

    outer_wall_m2: Floats
    roof_m2: Floats


@dataclass(frozen=True)
class Calibration:
    """Factors on the losses through the envelope of homes. They multiply."""

    by_period: tuple[float, ...]
    block: float
    """For a multi-family house that is taken to be a box. A single-family house then has 1."""
    measured_house: float
    measured_block: float
    """For the two where their envelope is known."""


TABULA = Calibration(
    by_period=(0.84, 0.87, 0.9, 0.91, 0.76, 1.26), block=1.27, measured_house=1.02, measured_block=1.21
)
"""Fitted by benchmarks/demand_estimate.py to German types of the IEE projects TABULA and EPISCOPE."""


def estimate_kwh(
    weather: Weather,
    settings: Estimate,
    uses: list[str],
    footprint_m2: Floats,
    facade_m: Floats,
    storeys: Floats,
    built: Floats,
    *,
    envelope: Envelope | None = None,
    perimeter_m: Floats | None = None,
    calibration: Calibration = TABULA,
) -> tuple[Floats, Floats]:
    """Yearly space heat and hot water. `storeys` and `built` may hold NaN. Without `envelope`, a building is a box.

    `facade_m` is the part of `perimeter_m` that no neighbour covers; by default, all of it. Flats need daylight, so
    their outline is at least as long as TABULA's rule gives: 50 m² of façade a storey, and 0.7 m² for each heated m².

    It loses H = f × Σ U A + ventilation for each kelvin, where f is the calibration. Space heat is the sum over the
    months of losses − η × gains, as in EN ISO 13790: with γ = gains ÷ losses and a = 1 + time constant ÷ 15 h,
    η = (1 − γ^a) ÷ (1 − γ^(a+1)).
    """

    def by_use(field: str) -> Any:
        return np.array([getattr(_USAGES[use], field) for use in uses], dtype=float)

    is_house = np.array(uses) == "single_family"
    is_block = np.array(uses) == "multi_family"
    usual = np.where(is_house, np.minimum(by_use("storeys"), 1 + _UPPER_FLOOR_M2 / footprint_m2), by_use("storeys"))
    storeys = np.where(np.isnan(storeys), usual, storeys)
    heated_m2 = _HEATED_SHARE * footprint_m2 * storeys
    usual_perimeter_m = (50 + 0.7 * _HEATED_SHARE * footprint_m2) / STOREY_M
    lengthened = np.maximum(usual_perimeter_m / (facade_m if perimeter_m is None else perimeter_m), 1)
    facade_m = facade_m * np.where(is_block, lengthened, 1)
    facade_m2 = envelope.outer_wall_m2 if envelope else facade_m * storeys * STOREY_M
    roof_m2 = envelope.roof_m2 if envelope else footprint_m2

    if envelope:
        by_type = np.where(is_block, calibration.measured_block, calibration.measured_house)
    else:
        by_type = np.where(is_block, calibration.block, 1.0)

    def u_values(period: Any) -> Floats:
        factor = np.array(calibration.by_period)[period] * by_type
        return _PERIODS[period, 1:] * np.where(is_house | is_block, factor, 1)[:, None]

    original = u_values(np.searchsorted(_PERIODS[:, 0], np.nan_to_num(built, nan=settings.default_built)))
    wall, window, roof, floor = (original + settings.refurbished * (u_values(-1) - original)).T
    loss_w_per_k = (
        facade_m2 * ((1 - _WINDOW_SHARE) * wall + _WINDOW_SHARE * window)
        + roof_m2 * roof
        + footprint_m2 * _GROUND_FACTOR * floor
        + heated_m2 * _VENTILATION_W_PER_M2_K
    )
    month = weather.times.month.to_numpy() - 1
    kelvin_hours = np.maximum(np.bincount(month, settings.indoor - weather.temperature_c), 1e-9)
    losses = np.outer(kelvin_hours, loss_w_per_k)
    gains: Any = np.outer(np.bincount(month), heated_m2 * by_use("gains_w_per_m2"))
    gains += np.outer(np.bincount(month, weather.global_w_per_m2), facade_m2 * _WINDOW_SHARE * _SOLAR_FACTOR)
    ratio = gains / losses
    power = 1 + _CAPACITY_WH_PER_M2_K * heated_m2 / loss_w_per_k / 15
    ratio = np.where(np.isclose(ratio, 1), 1.0001, ratio)
    used = (1 - ratio**power) / (1 - ratio ** (power + 1))
    space_kwh = np.maximum(losses - used * gains, 0).sum(axis=0) / 1000
    return space_kwh * (np.array(uses) != "unheated"), heated_m2 * by_use("hot_water_kwh_per_m2")
