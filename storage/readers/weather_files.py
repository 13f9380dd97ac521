"""The two weather formats that are no plain tables: EPW, and DWD's test reference years."""

import re
from datetime import datetime, timedelta

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers.grid import CellGrid, TextRows, cell, check_size

_EPW_FIELDS = {  # position, and the value that stands for none
    "temperature [°C]": (6, 99.9),
    "dew point [°C]": (7, 99.9),
    "relative humidity [%]": (8, 999),
    "irradiance [W/m²]": (13, 9999),
    "direct normal irradiance [W/m²]": (14, 9999),
    "diffuse irradiance [W/m²]": (15, 9999),
    "wind speed [m/s]": (21, 999),
}
_TRY_NAMES = {"t": "temperature [°C]", "B": "direct irradiance [W/m²]", "D": "diffuse irradiance [W/m²]"}
_TRY_HEADER = re.compile(r"^.*\bMM\s+DD\s+HH\b.*\s+\*\*\*", re.MULTILINE)


def is_epw(text: str) -> bool:
    return text.lstrip()[:9].upper() == "LOCATION," and "DATA PERIODS" in text[:20_000].upper()


def is_reference_year(text: str) -> bool:
    return "***" in text[:20_000] and _TRY_HEADER.search(text[:20_000].replace("\r", "\n")) is not None


def read_epw(text: str, name: str) -> CellGrid:
    lines = _lines(text, name)
    first = next((at for at, (_, line) in enumerate(lines) if line.upper().startswith("DATA PERIODS")), 0)
    number, line = lines[0]
    grid = CellGrid("epw", TextRows([["time", *_EPW_FIELDS]]), [lines[first][0]], has_header=True)
    try:
        latitude, longitude, offset_h = map(float, line.rstrip(", ").split(",")[-4:-1])
        # PVGIS names the local zone here, yet writes the same UTC hours as in its CSV files.
        if moment := re.search(r"Irradiance Time Offset \(h\): *(-?[\d.]+)", text[:20_000]):
            grid.facts["irradiance_time_offset"] = float(moment[1]) + 1
            offset_h = 0
            grid.notes.append("the hours are read as UTC, as PVGIS writes them, whatever zone the first line names")
        grid.facts |= {"latitude": latitude, "longitude": longitude, "utc_offset_seconds": offset_h * 3600}
        number, line = lines[first]
        step = 60 // int(line.split(",")[2])
        for number, line in lines[first + 1 :]:
            fields = line.split(",")
            year, month, day, hour, minute = map(int, fields[:5])
            start = _start(year, month, day, hour) + timedelta(minutes=minute - step if step < 60 else 0)
            values = [(float(fields[at].strip() or none), none) for at, none in _EPW_FIELDS.values()]
            grid.rows.append([start.isoformat(), *(cell(value) if value < none else "" for value, none in values)])
            grid.lines.append(number)
    except (ValueError, IndexError, ArithmeticError) as error:
        raise InputError(Fault(f"this line does not follow the EPW format: {error}", name, number)) from None
    return grid


def read_reference_year(text: str, name: str) -> CellGrid:
    """Both layouts name their columns on the line above "***", and count the hours from 1 to 24 in UTC+1."""
    lines = _lines(text, name)
    stars = next(
        at for at, (_, line) in enumerate(lines) if line.startswith("***") and " HH" in lines[at - 1][1].expandtabs()
    )
    number = lines[stars - 1][0]
    names = lines[stars - 1][1].split()
    kept = [header for header in names if header not in ("MM", "DD", "HH")]
    headers = ["time", "irradiance [W/m²]", *(_TRY_NAMES.get(header, header) for header in kept)]
    facts = {"utc_offset_seconds": 3600.0, "typical_year": 1.0} | _place(text[:20_000])
    grid = CellGrid("dwd-try", TextRows([headers]), [number], has_header=True, facts=facts)
    for number, line in lines[stars + 1 :]:
        try:
            row = dict(zip(names, map(float, line.split()), strict=True))
            start = _start(2015, int(row["MM"]), int(row["DD"]), int(row["HH"]))
            grid.rows.append([start.isoformat(), cell(row["B"] + row["D"]), *(cell(row[header]) for header in kept)])
        except (ValueError, KeyError, OverflowError):
            cause = f"a test reference year needs a valid date and a number for each of {' '.join(names)}"
            raise InputError(Fault(cause, name, number)) from None
        grid.lines.append(number)
    return grid


def _lines(text: str, name: str) -> list[tuple[int, str]]:
    lines = re.split(r"\r\n|\r|\n", text)
    check_size(name, len(lines), 20)
    return [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]


def _start(year: int, month: int, day: int, hour: int) -> datetime:
    return datetime(year, month, day, hour - 1)


def _place(head: str) -> dict[str, float]:
    if station := re.search(r"(\d+)\D{1,2}(\d+)'N.*?(\d+)\D{1,2}(\d+)'O", head):
        latitude, longitude = (int(station[at]) + int(station[at + 1]) / 60 for at in (1, 3))
        # The 2010 edition gives radiation in solar time, which is behind UTC+1 west of 15° E.
        return {"latitude": latitude, "longitude": longitude, "irradiance_time_offset": 0.5 + (15 - longitude) / 15}
    if square := re.search(r"Rechtswert\s*:\s*(\d+).*?Hochwert\s*:\s*(\d+)", head, re.DOTALL):
        from pyproj import Transformer

        to_degrees = Transformer.from_crs("EPSG:3034", "EPSG:4258", always_xy=True)
        longitude, latitude = to_degrees.transform(float(square[1]), float(square[2]))
        return {"latitude": round(latitude, 4), "longitude": round(longitude, 4)}
    return {}
