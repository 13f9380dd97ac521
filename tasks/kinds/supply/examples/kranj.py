"""Writes the Kranj example: two study files and a year of hourly profiles."""

from importlib.resources import files
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from heatsweep.tasks.energy.reference_years import reference_weather
from heatsweep.tasks.energy.standard_profiles import building_profiles
from heatsweep.tasks.energy.weather import Weather, pv_availability
from heatsweep.tasks.solver.program import Floats

_YEARLY_HEAT_KWH = 35e6
_PEAK_HEAT_KW = 13_440
_SPACE_HEAT_SHARE = 0.8
_SEED = 2024
_ALPINE_FOOTHILLS = 13

_PRICE_SWEEP = """\
sweep:  # 6 scenarios x 5 gas prices x 4 CO2 prices; each scenario's points are solved one from the other
  balance: [none, yearly, seasonal]
  renovation.allowed: [false, true]
  market.buy.gas: {from: 45, to: 105, step: 15, unit: EUR/MWh}
  co2_price: {from: 0, to: 150, step: 50, unit: EUR/t}
hourly: false
"""


def write_kranj(folder: Path) -> None:
    """Write study.yaml with the six scenarios, prices.yaml with the price sweep over them, and profiles.csv."""
    study = files(__package__).joinpath("kranj.yaml").read_text(encoding="utf-8")
    prices = study[: study.index("sweep:")].replace("name: kranj", "name: kranj-prices") + _PRICE_SWEEP
    weather = reference_weather(_ALPINE_FOOTHILLS)
    columns = _profiles(weather)
    stamps = weather.times.strftime("%Y-%m-%dT%H:%M+01:00")
    texts = [[f"{value + 0.0:g}" for value in values.tolist()] for values in columns.values()]
    rows = map(",".join, zip(stamps, *texts, strict=True))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "profiles.csv").write_text("\n".join([",".join(["time", *columns]), *rows, ""]), encoding="utf-8")
    (folder / "study.yaml").write_text(study, encoding="utf-8")
    (folder / "prices.yaml").write_text(prices, encoding="utf-8")


def _profiles(weather: Weather) -> dict[str, Floats]:
    random = np.random.default_rng(_SEED)
    pv = pv_availability(weather, 30, 180)
    hour = np.arange(weather.hours) % 24
    day = np.arange(weather.hours) / 24
    rush = np.exp(-(((hour - 8) / 2) ** 2)) + 1.8 * np.exp(-(((hour - 19) / 2.5) ** 2))
    winter = np.cos(2 * np.pi * (day - 10) / 365)
    weekend = weather.times.dayofweek.to_numpy() >= 5
    scarcity = 35 * rush + 12 * winter - 18 * weekend - 85 * pv + 20 * _drift(random, weather.hours, 48)
    scarcity += 6 * random.standard_normal(weather.hours) + 14 * rush * np.exp(_drift(random, weather.hours, 24))
    scarcity -= scarcity.mean()
    river = 0.45 + 0.2 * np.cos(4 * np.pi * (day - 135) / 365) + 0.18 * _drift(random, weather.hours, 120)
    flow_c = np.clip(70 - weather.temperature_c, 62, 80)
    return {
        "heat [kW]": _heat_kw(weather).round(1),
        "ambient [°C]": weather.temperature_c.round(1),
        "flow [°C]": flow_c.round(1),
        "return [°C]": (25 + 0.3 * flow_c).round(1),
        "pv": pv.round(4),
        "hydro_surplus": np.clip(river - 0.1 * rush, 0, 1).round(4),
        "spot [EUR/MWh]": np.maximum(91 + scarcity, 0).round(2),
        "pef_import": np.clip(1.3 + 0.004 * scarcity, 0.9, 1.9).round(3),
        "pef_export": np.clip(2.0 + 0.002 * scarcity, 1.7, 2.5).round(3),
    }


def _heat_kw(weather: Weather) -> Floats:
    """Standard profiles of apartment blocks, with the space heat raised to the power that gives the published peak."""
    shares = {"space_heat": _SPACE_HEAT_SHARE, "hot_water": 1 - _SPACE_HEAT_SHARE}
    yearly_kwh = {demand: share * _YEARLY_HEAT_KWH for demand, share in shares.items()}
    space, water = building_profiles(weather, "kranj", "multi_family", yearly_kwh, seed=_SEED).values()
    water = (water + water.mean()) / 2  # half of it is circulation and network losses

    def load_kw(power: float) -> Floats:
        return water + space**power * space.sum() / (space**power).sum()

    return load_kw(brentq(lambda power: load_kw(power).max() - _PEAK_HEAT_KW, 0.2, 5))


def _drift(random: np.random.Generator, hours: int, span: int) -> Floats:
    """Noise of unit variance that takes about `span` hours to change."""
    knots = np.arange(0, hours + span, span)
    drift = np.interp(np.arange(hours), knots, random.standard_normal(len(knots)))
    return (drift - drift.mean()) / drift.std()
