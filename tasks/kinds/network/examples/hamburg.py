"""A reconstruction of the case study of Vieth et al., whose streets, cadastre and prices are not published."""

from importlib.resources import files
from pathlib import Path

import numpy as np

from heatsweep.storage import readers
from heatsweep.tasks.energy.reference_years import HAMBURG, write_reference_year
from heatsweep.tasks.geo.generated import Settlement, generate, write_town

LONGITUDE, LATITUDE = 10.02, 53.58
SPACE_HEAT_KWH = 17e6
HOT_WATER_KWH = 1288e3
MEAN_PRICE_EUR_PER_MWH = 44.487


def write_hamburg(folder: Path) -> None:
    town = generate([Settlement(crossings=90, buildings=80, block_m=125, storeys=5, footprint_m2=700)], seed=3)
    floor_m2 = 0.8 * np.array([footprint.area for footprint in town.footprints]) * town.columns["storeys"]
    space = floor_m2 * np.interp(town.columns["built"], [1950, 2020], [1, 0.4])
    water = floor_m2 * [1 if use.endswith("family") else 0.3 for use in town.columns["type"]]
    space_kwh = space * SPACE_HEAT_KWH / space.sum()
    water_kwh = water * HOT_WATER_KWH / water.sum()
    added = {"floor (m2)": floor_m2, "heat_kwh": space_kwh + water_kwh, "hot_water_kwh": water_kwh}
    town.columns.update({name: values.round().astype(int).tolist() for name, values in added.items()})
    write_town(folder, town, LONGITUDE, LATITUDE)
    write_reference_year(folder / "weather.dat", HAMBURG)
    (folder / "prices.csv").write_text(_prices(folder / "weather.dat"))
    (folder / "study.yaml").write_bytes(files(__package__).joinpath("hamburg.yaml").read_bytes())


def _prices(weather_file: Path) -> str:
    """Made up: dear in the morning, in the evening and in the cold, cheap in the sun, and drifting from day to day."""
    options = readers.ReadOptions()
    weather = readers.read_weather(readers.read_table(str(weather_file), options), options)
    hours = np.arange(len(weather.temperature_c))
    drift = np.interp(hours, hours[::36], np.random.default_rng(0).normal(0, 12, len(hours[::36])))
    price = drift - 6 * np.cos((hours - 2) * np.pi / 6) - 0.6 * weather.temperature_c - 0.03 * weather.global_w_per_m2
    price += MEAN_PRICE_EUR_PER_MWH - price.mean()
    return "electricity (EUR/MWh)\n" + "".join(f"{value:.2f}\n" for value in price)
