"""Writes the examples: generated streets and buildings that match the paper's Table 1, and the weather."""

from importlib.resources import files
from pathlib import Path

import numpy as np

from heatsweep.storage.readers import read_table
from heatsweep.tasks.energy.reference_years import MANNHEIM, reference_weather, write_reference_year
from heatsweep.tasks.geo.estimate import estimate_kwh
from heatsweep.tasks.geo.generated import Settlement, generate, write_town
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.settings import Estimate

_MUEHLDORF = 13

# For each: the settlements, longitude and latitude, the weather region and the published heat demand in kWh.
_TOWNS: dict[str, tuple[list[Settlement], tuple[float, float], int, float | None]] = {
    "extent-small": ([Settlement(45, 220, storeys=3), Settlement(12, 25, east_m=1100)], (8.6, 49.4), MANNHEIM, None),
    "stoeckach": ([Settlement(380, 1858, block_m=72, storeys=5, footprint_m2=130)], (9.2, 48.79), MANNHEIM, 106e6),
    "rainau": (
        [
            Settlement(150, 720, block_m=95),
            Settlement(115, 520, block_m=95, east_m=2100, north_m=900),
            Settlement(80, 360, block_m=95, east_m=1500, north_m=-1700),
            Settlement(45, 178, block_m=95, east_m=-1900, north_m=1100),
            Settlement(18, 60, block_m=95, east_m=-1500, north_m=-1600),
        ],
        (10.12, 48.92),
        _MUEHLDORF,
        40e6,
    ),
}


def write_example(folder: Path, name: str) -> None:
    settlements, place, region, total_kwh = _TOWNS[name]
    town = generate(settlements)
    if total_kwh:
        shapes = shapely.area(town.footprints), shapely.length(town.footprints)
        numbers = (np.array(town.columns[column], dtype=float) for column in ("storeys", "built"))
        heat_kwh = sum(estimate_kwh(reference_weather(region), Estimate(), town.columns["type"], *shapes, *numbers))
        town.columns["heat_kwh"] = np.round(heat_kwh * total_kwh / np.sum(heat_kwh)).tolist()
    write_town(folder, town, *place)
    write_reference_year(folder / "weather.dat", region)
    (folder / "study.yaml").write_bytes(files(__package__).joinpath(f"{name}.yaml").read_bytes())
    if name == "rainau":
        _write_wind(folder)


def _write_wind(folder: Path) -> None:
    """The wind at 10 m, scaled to a mean of 6 m/s at the hub, through a power curve that is full at 11.5 m/s."""
    speed = read_table(folder / "weather.dat").numbers("WG")
    speed *= 6 / speed.mean()
    share = np.clip((speed**3 - 3**3) / (11.5**3 - 3**3), 0, 1) * (speed < 25)
    (folder / "wind.csv").write_text("wind\n" + "".join(f"{value:.3f}\n" for value in share))
