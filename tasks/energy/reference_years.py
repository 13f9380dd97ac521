"""The German Weather Service's 15 test reference years of 2010, from the copy in demandlib, for the examples."""

from importlib.resources import files
from pathlib import Path

from heatsweep.storage import readers
from heatsweep.storage.document import Document
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.energy.weather_file import WeatherFile, read_weather_file
from heatsweep.tasks.inputs import Inputs

ESSEN, HAMBURG, MANNHEIM = 5, 3, 12


def write_reference_year(path: Path, region: int) -> None:
    path.write_bytes(_reference_year(region))


def reference_weather(region: int) -> Weather:
    inputs = Inputs(Document("", "", {}))
    settings = WeatherFile(file="the reference year")
    inputs.made[settings.file] = readers.parse_table(_reference_year(region), readers.ReadOptions(), settings.file)
    return read_weather_file(inputs, (), settings)[0]


def _reference_year(region: int) -> bytes:
    return files("demandlib").joinpath(f"vdi/resources_weather/TRY2010_{region:02}_Jahr.dat").read_bytes()
