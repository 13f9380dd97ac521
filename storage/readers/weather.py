"""A year of weather from any table that has temperature and irradiance."""

from dataclasses import dataclass

import numpy as np

from heatsweep.storage.readers.numbers import Floats
from heatsweep.storage.readers.options import ReadOptions
from heatsweep.storage.readers.resampling import hourly
from heatsweep.storage.readers.series import weather_columns
from heatsweep.storage.readers.table import Table
from heatsweep.storage.readers.year import Calendar

_NOON_TOLERANCE_H = 0.75


@dataclass(frozen=True, eq=False)
class WeatherYear:
    """Hourly means from 1 January 00:00, `utc_offset_h` ahead of UTC. Irradiance is on a horizontal surface."""

    temperature_c: Floats
    global_w_per_m2: Floats
    diffuse_w_per_m2: Floats | None
    latitude_deg: float | None
    longitude_deg: float | None
    year: int
    """The calendar's; 2015 (or 2016, with a leap day) stands in for a typical year."""
    utc_offset_h: float
    calendar: Calendar
    notes: list[str]


def read_weather(table: Table, options: ReadOptions | None = None, *, calendar: Calendar | None = None) -> WeatherYear:
    temperature = hourly(table, "temperature", options, unit="degC", calendar=calendar)
    total = hourly(table, "irradiance", options, unit="W/m^2", calendar=calendar)
    diffuse = None
    if weather_columns(table, "diffuse"):
        diffuse = hourly(table, "diffuse", options, unit="W/m^2", calendar=calendar)
    notes = list(dict.fromkeys(temperature.notes + total.notes + (diffuse.notes if diffuse else [])))
    used = temperature.calendar
    longitude = table.facts.get("longitude")
    offset_h = used.offset_minutes / 60
    if longitude is not None:
        late_h = _light_centre_h(total.values) - (12 + offset_h - longitude / 15)
        if total.values.any() and abs(late_h := (late_h + 12) % 24 - 12) > _NOON_TOLERANCE_H:
            when = f"{abs(late_h):.1f} h {'after' if late_h > 0 else 'before'}"
            notes.append(f'the irradiance is centred {when} solar noon; check "timezone" and "stamps"')
    if calendar is None and offset_h == 0 and not (options and options.timezone):
        notes.append('the hours are in UTC; for a study in local time, set "timezone"')
    return WeatherYear(
        temperature_c=temperature.values,
        global_w_per_m2=total.values,
        diffuse_w_per_m2=diffuse.values if diffuse else None,
        latitude_deg=table.facts.get("latitude"),
        longitude_deg=longitude,
        year=used.year or (2016 if used.days == 366 else 2015),
        utc_offset_h=offset_h,
        calendar=used,
        notes=notes,
    )


def _light_centre_h(irradiance: Floats) -> float:
    """The mean time of day of the light, taken round the clock."""
    turn = np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
    return float(np.angle(irradiance.reshape(-1, 24).sum(axis=0) @ turn) / (2 * np.pi) * 24 % 24)
