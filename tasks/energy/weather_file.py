"""The weather that a study names."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from heatsweep.storage import readers
from heatsweep.storage.errors import InputError
from heatsweep.storage.units import UnitError
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.inputs import Inputs, read_options
from heatsweep.tasks.schema import File


class WeatherFile(File):
    """A year of hourly weather, written as its path alone or with these keys."""

    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """In degrees north, where the file does not say."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """In degrees east, where the file does not say."""


def read_weather_file(inputs: Inputs, path: Path, settings: WeatherFile) -> tuple[Weather, readers.Calendar]:
    """The weather, and the calendar to align other series to. Equal settings give the same object for a whole run."""
    table = inputs.table(path, settings.file, settings)

    def read() -> tuple[Weather, readers.WeatherYear]:
        year = readers.read_weather(table, read_options(settings))
        latitude = year.latitude_deg if settings.latitude is None else settings.latitude
        longitude = year.longitude_deg if settings.longitude is None else settings.longitude
        if latitude is None or longitude is None:
            raise UnitError(f'{table.name} does not say where it was measured; give "latitude" and "longitude"')
        series = year.temperature_c, year.global_w_per_m2
        try:
            return Weather(*series, latitude, longitude, year.year, year.utc_offset_h, year.diffuse_w_per_m2), year
        except InputError as error:
            raise InputError(*(replace(fault, file=table.name) for fault in error.faults)) from None

    try:
        weather, year = inputs.files.remember(("weather", table.sha256, settings.model_dump_json()), read)
    except UnitError as error:
        raise InputError(inputs.document.fault(path, str(error))) from None
    for note in year.notes:
        inputs.note(f"{table.name}: {note}")
    return weather, year.calendar
