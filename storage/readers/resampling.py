"""One year of a column, in the study's step and unit."""

import re
from dataclasses import dataclass

import numpy as np

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import series
from heatsweep.storage.readers.axis import time_axis
from heatsweep.storage.readers.gaps import on_slices
from heatsweep.storage.readers.headers import normal, split_header
from heatsweep.storage.readers.numbers import Floats
from heatsweep.storage.readers.options import ReadOptions
from heatsweep.storage.readers.stamps import DAY
from heatsweep.storage.readers.table import Table
from heatsweep.storage.readers.year import Calendar, place
from heatsweep.storage.units import UnitError, compatible, factor

_ENERGIES = ("kWh", "kWh/m^2", "kWh/kW")


@dataclass(frozen=True, eq=False)
class Hourly:
    values: Floats
    calendar: Calendar
    """Pass it in for the study's other series."""
    notes: list[str]
    """What a user should know about how the series was taken."""
    header: str
    has_unit: bool
    """Whether the file or the study states one."""


def hourly(
    table: Table,
    column: str | None,
    options: ReadOptions | None = None,
    *,
    unit: str,
    stated_unit: str | None = None,
    calendar: Calendar | None = None,
    step_minutes: int = 60,
) -> Hourly:
    """One year of whole days in `unit`. Prices, powers and temperatures are averaged; energies are conserved."""
    if step_minutes < 1 or DAY % step_minutes:
        raise ValueError(f"steps of {step_minutes} minutes do not make up a day")
    options = options or ReadOptions()
    axis = time_axis(table, options)
    header = series.choose_column(table, column, axis)
    if axis is None:
        needs = f"a year in steps of {options.step} min" if options.step else "a year of 8760 or 8784 hours"
        cause = f'{len(table)} rows without timestamps are not {needs}; add a column of times, or set "step"'
        if blank := [table.line(row) - 1 for row in range(1, len(table)) if table.line(row) > table.line(row - 1) + 1]:
            cause += f" (empty lines such as {blank[0]} do not count; write n/a for a missing value)"
        raise InputError(Fault(cause, table.name))
    notes = table.notes + axis.notes
    if column and table.find(column) is None and not series.weather_columns(table, normal(column)):
        notes.append(f'"{column}" is taken to mean the column "{header}"')
    values, file_unit = series.read_values(table, header, unit)
    if not file_unit and not stated_unit and (remark := re.search(r"\[.*\]|(?<= )\(.*\)", split_header(header).stem)):
        notes.append(f'"{remark[0]}" is no known unit, so the values are taken as {unit or "fractions"}; or set "unit"')
    source = _source_unit(table, header, file_unit, stated_unit, unit)
    values = series.along(table, header, values, axis, notes)
    scale, summed, to_sum = _conversion(source, unit, f'"{header}" in {table.name}')

    if (key := (axis, options.year, calendar, step_minutes)) not in table.remembered:
        table.remembered[key] = place(axis, table.name, options, calendar, step_minutes)
    placed = table.remembered[key]
    notes += placed.notes
    slices = on_slices(
        table, header, values / (axis.length / 60) if summed else values, axis, placed, options.fill, notes
    )
    steps = slices.reshape(-1, step_minutes // placed.slice_minutes).mean(axis=1)
    if axis.step > step_minutes:
        held = "each row's energy is spread evenly over" if summed else "each value holds for"
        notes.append(f"{held} its {'month' if axis.step > 27 * DAY else f'{axis.step / 60:g} h'}")
    if abs(lag := _radiation_lag(table, header, axis.step)) >= 10:
        at = np.arange(len(steps))
        steps = np.interp(at - lag / step_minutes, at, steps, period=len(steps))
        notes.append(f"radiation is moved {abs(lag):.0f} min {'later' if lag > 0 else 'earlier'}, to when it fell")
    steps = steps * (scale * step_minutes / 60 if to_sum else scale)
    return Hourly(steps, placed.calendar, notes, header, bool(file_unit or stated_unit))


def _source_unit(table: Table, header: str, file_unit: str | None, stated: str | None, target: str) -> str:
    if file_unit and stated and compatible(file_unit, "EUR") and "/" in stated:  # "price (EUR)" leaves open per what
        file_unit = f"{file_unit}/{stated.partition('/')[2]}"
    if (
        file_unit
        and stated
        and file_unit != stated
        and not (compatible(file_unit, stated) and factor(file_unit, stated) == 1)
    ):
        raise UnitError(f'the study says "{stated}", but {table.name} gives "{header}" in "{file_unit}"')
    if not file_unit and not stated and re.match(r"EUR|€|ct\b", target):
        raise UnitError(f'the price "{header}" in {table.name} has no unit; set "unit", such as EUR/MWh or ct/kWh')
    return file_unit or stated or target


def _conversion(source: str, target: str, what: str) -> tuple[float, bool, bool]:
    """The factor, and whether the source and the target are amounts for a step as opposed to rates."""
    if source == target and target in ("", "kW", "degC", "W/m^2"):
        return 1.0, False, False
    summed, to_sum = (any(compatible(unit, energy) for energy in _ENERGIES) for unit in (source, target))
    rates = f"{source}/h" if summed else source, f"{target}/h" if to_sum else target
    if compatible(*rates):
        return factor(*rates), summed, to_sum
    try:
        return factor(source, target), False, False
    except UnitError as error:
        raise UnitError(f"{what}: {error}") from None


def _radiation_lag(table: Table, header: str, step: int) -> float:
    """By how many minutes radiation fell after the middle of its row's interval."""
    name = normal(split_header(header).stem)
    if "irradiance_time_offset" in table.facts and re.search(r"irradiance|^g[bd]?\(", name):
        return table.facts["irradiance_time_offset"] * 60 - step / 2
    # Open-Meteo gives the mean of the step before each stamp, or on request the instant's value.
    if step <= 60 and (match := re.fullmatch(r"(?:shortwave|diffuse|direct) radiation( instant)?", name)):
        return (-step / 2 if match[1] else -step) if "utc_offset_seconds" in table.facts else 0
    return 0
