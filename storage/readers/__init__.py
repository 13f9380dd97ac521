"""The one way in for users' tables, series and weather files.

bytes (`source`) → cells (`formats`) → `Table` (`layout`) → time axis (`axis`) → the study's year (`resampling`)
"""

from heatsweep.storage.readers.formats import parse_table, read_table
from heatsweep.storage.readers.inspection import inspect_file
from heatsweep.storage.readers.options import ReadOptions
from heatsweep.storage.readers.resampling import Hourly, hourly
from heatsweep.storage.readers.table import Table
from heatsweep.storage.readers.weather import WeatherYear, read_weather
from heatsweep.storage.readers.year import Calendar

__all__ = [
    "Calendar",
    "Hourly",
    "ReadOptions",
    "Table",
    "WeatherYear",
    "hourly",
    "inspect_file",
    "parse_table",
    "read_table",
    "read_weather",
]
