"""A table of hourly profiles, made from the weather and each building's type and yearly demands."""

from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from heatsweep.storage.errors import Fault, InputError, suggest
from heatsweep.storage.exports import export
from heatsweep.storage.readers import ReadOptions, Table, parse_table
from heatsweep.storage.settings import Settings
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.standard_profiles import BUILDING_TYPES, DEMANDS, building_profiles
from heatsweep.tasks.energy.weather import Weather, pv_availability
from heatsweep.tasks.energy.weather_file import WeatherFile
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.schema import File, Name

_NAME = "the generated profiles"


class Roof(Settings):
    """The way that PV modules face."""

    tilt: Annotated[float, Field(ge=0, le=90)]
    """Degrees from the horizontal."""
    azimuth: Annotated[float, Field(ge=0, le=360)] = 180.0
    """Degrees from north: 90 is east and 180 south."""


class Generated(Settings):
    """Profiles made from the buildings' columns `type` and `<demand>_kwh`, with the series `ambient` in °C."""

    weather: WeatherFile | None = None
    """In place of the study's `weather`."""
    pv: dict[Name, Roof] = Field(default_factory=dict)
    """Series of PV output as a share of peak power, by the name that they get."""
    seed: int = 0
    """Each building's random habits depend on this and its id."""


def generate(
    inputs: Inputs,
    path: Path,
    settings: Generated,
    weather: Weather,
    buildings: Table,
    names: list[str],
    demands: Iterable[str],
) -> File:
    """Make the table for the buildings of these names, and return what to read it by."""
    types = _types(inputs, buildings)
    yearly_kwh = {}
    for demand in demands:
        with inputs.faults.collecting():
            yearly_kwh[demand] = _yearly_kwh(inputs, path, buildings, demand)
    for name in {"time", "ambient"} & set(settings.pv):
        inputs.fault((*path, "pv", name), "this name is taken")
    inputs.faults.raise_any()

    def make() -> Table:
        columns: dict[str, Any] = {
            "time": [time.isoformat() for time in weather.times],
            "ambient": weather.temperature_c,
        }
        columns |= {name: pv_availability(weather, roof.tilt, roof.azimuth) for name, roof in settings.pv.items()}
        for row, (name, kind) in enumerate(zip(names, types, strict=True)):
            building_kwh = {demand: float(kwh[row]) for demand, kwh in yearly_kwh.items()}
            made = building_profiles(weather, name, kind, building_kwh, seed=settings.seed)
            columns |= {f"{name}.{demand}": kw for demand, kw in made.items()}
        return parse_table(export(pa.table(columns), "parquet"), ReadOptions(), _NAME)

    key = _NAME, weather, settings.model_dump_json(), buildings, tuple(names), *yearly_kwh
    inputs.made[_NAME] = inputs.files.remember(key, make)
    return File(file=_NAME)


def _types(inputs: Inputs, buildings: Table) -> list[str]:
    header = buildings.require("type")
    types = ["_".join(text.lower().replace("-", " ").split()) for text in buildings.texts(header)]
    for row, kind in enumerate(types):
        if kind not in BUILDING_TYPES:
            cause = f'"{kind}" is not a building type; {suggest(kind, BUILDING_TYPES)}'
            inputs.faults.add(Fault(cause, buildings.name, buildings.line(row), header))
    return types


def _yearly_kwh(inputs: Inputs, path: Path, buildings: Table, demand: str) -> np.ndarray:
    if demand not in DEMANDS:
        cause = f'there is no standard profile for the demand "{demand}"; {suggest(demand, DEMANDS)}'
        raise InputError(inputs.document.fault(path, cause))
    header = buildings.find(f"{demand}_kwh") or buildings.find(demand)
    if header is None:
        cause = f'the column "{demand}_kwh", with the yearly demand to generate a profile from, is missing'
        raise InputError(Fault(cause, buildings.name, buildings.header_line))
    kwh = buildings.quantities(header, "kWh")
    buildings.refuse_where(~(kwh >= 0), header, "this needs a yearly demand of 0 kWh or more")
    return kwh
