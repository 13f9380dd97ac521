"""Brings every series of a study onto its typical days, or onto the hours of one year."""

import copy
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.storage import readers
from heatsweep.storage.errors import Fault, InputError, suggest
from heatsweep.storage.keys import fingerprint
from heatsweep.storage.units import UnitError, factor, quantity, split
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy import typical_days, typical_prices
from heatsweep.tasks.energy.assets import Asset
from heatsweep.tasks.energy.site import HOURS_PER_DAY, describe_step
from heatsweep.tasks.energy.technologies import series_of
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.energy.weather_series import FROM_WEATHER, weather_series
from heatsweep.tasks.inputs import Inputs, read_options
from heatsweep.tasks.schema import Column, File
from heatsweep.tasks.solver.program import Floats

TIME = "first_step + to_hours(step) AS time"
"""SQL for the start of an hourly step, from a plan's `first_step`."""

_PLAUSIBLE = {
    "degC": (-100, 200, "this is not a temperature in °C"),
    "": (0, 1.5, "this is not a share of the capacity"),
}
_COP = 1, 30, "this is not a COP"
_DEAREST_MEAN = {"EUR/kWh": 5, "EUR/MWh": 5000}


class Timeline:
    """First `add` every series, then `settle` the days, then take each series from `steps`."""

    def __init__(
        self,
        inputs: Inputs,
        profiles: File | None,
        weights: str | None,
        days: int | None,
        weather: Weather | None = None,
    ) -> None:
        self.weather = weather
        self.inputs = inputs
        self.profiles = profiles
        self.weights = weights
        self.days = days
        self.step_minutes = 60
        self._table = inputs.table(("profiles",), profiles.file, profiles) if profiles else None
        self.hours: Floats = self._hours(weights) if weights else np.zeros(0)
        """For each step, the hours of the year that it stands for."""
        self.calendar: readers.Calendar | None = None
        """That of the first series read."""
        self._series: dict[str, Floats] = {}
        self._typical_days: typical_days.TypicalDays | None = None
        self._shaping: dict[str, str | None] = {}
        self._named: dict[tuple[str, str], dict[str, Path]] = {}
        """For each file and header, the names that it was asked for by, and where."""

    @classmethod
    def year(
        cls,
        inputs: Inputs,
        profiles: File | None,
        calendar: readers.Calendar | None = None,
        step_minutes: int = 60,
        weather: Weather | None = None,
    ) -> "Timeline":
        """Every step of a year of 365 or 366 days. A `calendar` given here is the one all follow."""
        timeline = cls(inputs, profiles, None, None, weather)
        timeline.calendar = calendar
        timeline.step_minutes = step_minutes
        return timeline

    @property
    def first_step(self) -> pa.Array:
        """When the year starts, in standard time, for the column `time`. Null in an undated year."""
        year = self.calendar.year if self.calendar else None
        return pa.array([datetime(year, 1, 1) if year else None], pa.timestamp("us"))

    @property
    def table(self) -> readers.Table:
        assert self._table is not None
        return self._table

    def add(self, path: Path, column: Column, unit: str, *, shapes: bool = True, demand: str | None = None) -> Floats:
        """Read a series. One that does not shape the typical days is taken from `whole_year`, through `lay_prices`."""
        name = _name(column, unit, shapes)
        if name not in self._series:
            self._series[name] = self._moved(path, column, unit, self._read(path, column, unit))
            if shapes:
                self._shaping[name] = demand
        return self._series[name]

    def add_within(self, path: Path, column: Column, unit: str, low: float, high: float, cause: str) -> Floats:
        values = self.add(path, column, unit)
        self.require(values, column, (low <= values) & (values <= high), cause)
        return values

    def add_technologies(self, path: Path, technologies: Mapping[str, Asset]) -> None:
        """Read the series that these name, and note their faults."""
        for name, technology in technologies.items():
            for field, column, unit in series_of(technology):
                with self.inputs.faults.collecting():
                    self.add_within((*path, name, field), column, unit, *(_COP if field == "cop" else _PLAUSIBLE[unit]))

    def whole_year(self) -> "Timeline":
        """The series added so far, as they were read and not clustered. Ask for it before `settle`."""
        year = copy.copy(self)
        year.days = None
        year.settle()
        return year

    def settle(self) -> None:
        if self.days is None:
            if not self.weights:
                minutes = 60 * HOURS_PER_DAY * (self.calendar.days if self.calendar else 365)
                self.hours = np.full(minutes // self.step_minutes, self.step_minutes / 60)
            return
        # In order of content, so that the days depend on neither names nor the order of rows and columns.
        order = sorted(self._shaping, key=lambda name: (self._shaping[name] or "", fingerprint(self._series[name])))
        columns = {str(position): self._series[name] for position, name in enumerate(order)}
        demands = sorted({demand for demand in self._shaping.values() if demand})
        groups = [[str(at) for at, name in enumerate(order) if self._shaping[name] == demand] for demand in demands]
        days = min(self.days, len(columns["0"]) // HOURS_PER_DAY)
        typical = self.inputs.files.remember(
            fingerprint(columns, groups, days), lambda: typical_days.cluster(columns, days, groups)
        )
        self._typical_days = typical
        self._series = {name: typical.columns[str(position)].ravel() for position, name in enumerate(order)}
        self.hours = np.repeat(np.asarray(typical.weights, float), HOURS_PER_DAY)

    def steps(self, value: float | Column, unit: str, *, shapes: bool = True) -> Floats:
        if isinstance(value, Column):
            return self._series[_name(value, unit, shapes)]
        return np.full(len(self.hours), float(value))

    def lay_prices(self, years: Sequence[Floats]) -> list[Floats]:
        """One commodity's series from `whole_year`, on these steps."""
        if self._typical_days is None:
            return list(years)
        return [_tidy(values) for values in typical_prices.lay_prices(self._typical_days, years)]

    def require(self, values: Floats, column: Column, allowed: Any, cause: str) -> None:
        """Refuse a series at the first value that is not `allowed`."""
        if (wrong := np.flatnonzero(~allowed)).size:
            row = int(wrong[0])
            is_in_line = column.file is None and self._in_profiles(column) and self._keeps_rows(values, column)
            line, where = (self.table.line(row), "") if is_in_line else (None, f" on {self.describe(row)}")
            others = f" (and {len(wrong) - 1} more)" if len(wrong) > 1 else ""
            file = column.file or (self.table.name if self._in_profiles(column) else "the weather")
            raise InputError(Fault(f"{values[row]:g}{where}{others}: {cause}", file, line, column.column or ""))

    def describe(self, step: int) -> str:
        """The hour in which a step lies."""
        days = 1 if self.weights else self.calendar.days if self.calendar else 365
        return describe_step(step * self.step_minutes // 60, days * HOURS_PER_DAY).partition(" (")[0]

    def _keeps_rows(self, values: Floats, column: Column) -> bool:
        """Whether the steps are the rows of `profiles` as they stand, neither sorted nor shifted."""
        written = self.table.measured(self.table.require(column.column or ""))[0]
        return np.array_equal(np.argsort(written, kind="stable"), np.argsort(values, kind="stable"))

    def _in_profiles(self, column: Column) -> bool:
        return self.profiles is not None and self.table.find(column.column or "") is not None

    def _moved(self, path: Path, column: Column, unit: str, values: Floats) -> Floats:
        """scale × value + shift. A temperature is shifted by a difference, so 2 K and 2 °C are the same."""
        if column.scale == 1 and column.shift is None:
            return values
        try:
            number, written_unit = split(column.shift or 0)
            if unit == "degC" and written_unit not in ("", "K", "°C", "degC"):
                raise UnitError(f'"{column.shift}" is no difference of temperatures; write it in K')
            shift = number if unit == "degC" or not number else quantity(column.shift, unit)
        except UnitError as error:
            raise InputError(self.inputs.document.fault((*path, "shift"), str(error))) from None
        return _tidy(column.scale * values + shift)

    def _read(self, path: Path, column: Column, unit: str) -> Floats:
        is_weather = column.file is None and FROM_WEATHER.get(column.column or "", (None,))[0] == unit
        if self.weather and is_weather and not self._in_profiles(column):
            return weather_series(self.weather, column.column).repeat(max(1, 60 // self.step_minutes))
        if column.file:
            file = column.file
            options = read_options(column)
        elif self.profiles:
            file = self.profiles.file
            options = read_options(self.profiles, column)
        else:
            cause = f'"{column.column}" names a column, but the study has no "profiles"; add that key, or "file" here'
            cause += ', or "weather", which gives this series' * is_weather
            raise InputError(self.inputs.document.fault(path, cause))
        table = self.inputs.table(path, file, options)
        if column.file is None and column.column and table.find(column.column) is None:
            cause = f'{table.name} has no column "{column.column}"; {suggest(column.column, table.columns)}'
            raise InputError(self.inputs.document.fault(path, cause))

        def read() -> tuple[Any, Floats]:
            onto: dict[str, Any] = {"calendar": self.calendar, "step_minutes": self.step_minutes}
            year = readers.hourly(table, column.column, options, unit=unit, stated_unit=column.unit, **onto)
            return year, _tidy(year.values)

        try:
            if self.weights:
                return self._typical(path, table, column, unit)
            # Each point of a sweep asks for the same series again.
            key = table.sha256, options.model_dump_json(), column.column, column.unit, unit, self.calendar
            year, values = self.inputs.files.remember((*key, self.step_minutes), read)
        except UnitError as error:
            raise InputError(self.inputs.document.fault(path, str(error))) from None
        self.calendar = self.calendar or year.calendar
        for note in year.notes:
            self.inputs.note(f"{table.name}: {note}")
        self._check_taken(path, column, unit, table, year)
        return values

    def _check_taken(self, path: Path, column: Column, unit: str, table: readers.Table, year: readers.Hourly) -> None:
        """The slips that still give a series: a column that is gone, and a unit that is missing or off by 1000."""
        file = table.name
        header = year.header
        names = self._named.setdefault((file, header), {})
        names[column.column or ""] = path
        for name, asked_at in names.items():
            longer = next((other for other in names if other.startswith(f"{name}_")), None)
            if longer and table.find(name) is None:
                cause = f'{file} has no column "{name}"; "{longer}" is another series of this study'
                self.inputs.fault(asked_at, cause)
        if unit == "kW" and not year.has_unit and self.days is None:
            self.inputs.note(f'{file}: "{header}" states no unit and is taken as kW')
        if abs(mean := year.values.mean()) > _DEAREST_MEAN.get(unit, np.inf):
            self.inputs.note(f'{file}: "{header}" averages {mean:,.0f} {unit}; is its unit right?')

    def _typical(self, path: Path, table: readers.Table, column: Column, unit: str) -> Floats:
        """A column whose rows are the typical days already."""
        header = table.find(column.column or "")
        if header is None or len(table) != len(self.table):
            cause = (
                f"with time.weights, a series needs a column with one row for each of the {len(self.table)} rows of "
                f"{self.table.name}; to use a year's series, give a year of profiles and time.typical_days"
            )
            raise InputError(self.inputs.document.fault(path, cause))
        header_unit = table.unit(header)
        if header_unit and column.unit and factor(header_unit, column.unit) != 1:
            raise UnitError(f'the study says "{column.unit}", but the header in {table.name} says "{header_unit}"')
        if not (header_unit or column.unit) and unit.startswith("EUR"):
            raise UnitError(f"the price needs a unit: write {{column: {header}, unit: EUR/MWh}} or the like")
        values = _complete(table, header)
        written = header_unit or column.unit or unit
        return _tidy(values if written == unit else values * factor(written, unit))

    def _hours(self, weights: str) -> Floats:
        table = self.table
        header = self.table.find(weights)
        if header is None:
            cause = f'{table.name} has no column "{weights}"; {suggest(weights, table.columns)}'
            raise InputError(self.inputs.document.fault(("time", "weights"), cause))
        if not len(table) or len(table) % HOURS_PER_DAY:
            raise InputError(Fault(f"{len(table)} rows are not a whole number of typical days of 24 hours", table.name))
        hours = _complete(table, header)
        column = Column(column=header)
        self.require(hours, column, hours > 0, "a weight must be above zero")
        first = np.repeat(hours[::HOURS_PER_DAY], HOURS_PER_DAY)
        self.require(hours, column, hours == first, "all 24 rows of a typical day must have the same weight")
        if not 364 <= (days := hours.sum() / HOURS_PER_DAY) <= 367:
            self.inputs.note(f"{table.name}: the weights add up to {days:g} days, yet equipment is paid for a year")
        return hours


def _name(column: Column, unit: str, shapes: bool) -> str:
    return f"{column.model_dump_json(exclude_unset=True)} {unit} {shapes}"


def _complete(table: readers.Table, header: str) -> Floats:
    values = table.numbers(header)
    if (empty := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(Fault("a number is missing here", table.name, table.line(int(empty[0])), header))
    return values


def _tidy(values: Sequence[float] | Floats) -> Floats:
    """Round to twelve decimals, so that the same series in another unit gives the same task keys."""
    return np.round(np.asarray(values, float), 12) + 0.0
