"""A study's calendar, and which rows of a series fall into each of its steps."""

import calendar as gregorian
from dataclasses import dataclass

import numpy as np

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import zones
from heatsweep.storage.readers.axis import DEFAULT_OFFSET, TimeAxis
from heatsweep.storage.readers.options import ReadOptions, parse_zone
from heatsweep.storage.readers.stamps import DAY, Minutes, minutes

_LEAP_DAY = 59


@dataclass(frozen=True)
class Calendar:
    """Whole days of 24 hours from 1 January 00:00, in standard time."""

    year: int | None
    """None for a typical or undated year."""
    days: int
    offset_minutes: int
    """Ahead of UTC."""
    zone_known: bool = True


@dataclass(frozen=True, eq=False)
class Placement:
    """The calendar cut into slices so short that each lies within one row and within one step."""

    calendar: Calendar
    positions: Minutes
    """Each slice's place on the axis, or -1 where no row covers it."""
    clock: Minutes
    """Each slice's start in the series' year, on the calendar's clock."""
    slice_minutes: int
    notes: list[str]


def place(axis: TimeAxis, name: str, options: ReadOptions, calendar: Calendar | None, step: int) -> Placement:
    notes = []
    year = _choose_year(axis, name, options.year, calendar)
    if calendar is None:
        named = options.year if axis.typical else year
        offset = DEFAULT_OFFSET if axis.offset is None else axis.offset
        if options.timezone:
            offset = zones.standard_offset(parse_zone(options.timezone), year)
        calendar = Calendar(named, _days(named or year), offset, axis.offset is not None)
    days = np.arange(_days(year))
    if len(days) > calendar.days:
        days = np.delete(days, _LEAP_DAY)
        notes.append("29 February is left out, since the study's year has 365 days")
    elif len(days) < calendar.days:
        days = np.insert(days, _LEAP_DAY, _LEAP_DAY - 1)
        notes.append("28 February is used twice, since the study's year has 366 days")
    if not axis.typical and calendar.year not in (None, year):
        notes.append(f"{year} is laid on the study's year {calendar.year} date by date, so weekdays may differ")
    study_zone = zones.fixed(calendar.offset_minutes)
    if axis.offset is None and calendar.zone_known:
        notes.append(
            f'the rows state no zone and are taken to be in the study\'s, {study_zone}; if not, set "timezone"'
        )
    elif axis.offset is not None and not calendar.zone_known:
        notes.append(
            f'the study\'s first series states no zone and is taken to be in {study_zone}; if not, set its "timezone"'
        )

    start = axis.start + (0 if axis.offset is None else calendar.offset_minutes)
    width = int(np.gcd.reduce(np.concatenate([start, axis.length, [step]])))
    clock = (minutes(year) + days[:, None] * DAY + np.arange(0, DAY, width)).ravel()
    sought = clock.copy()
    begin = start[0]
    end = start[-1] + axis.length[-1]
    # A year of another zone lacks some hours at one end, and has them over at the other.
    if shift := 0 if axis.offset is None else calendar.offset_minutes - axis.offset:
        sought[(clock < begin) & (clock < minutes(year) + shift)] += _days(year) * DAY
        sought[(clock >= end) & (clock >= minutes(year + 1) + shift)] -= _days(year) * DAY
        if (sought != clock).any():
            hours = f"{abs(shift) / 60:g} h"
            notes.append(f"the year is moved {hours} to {study_zone}; what falls off one end is used at the other")
    positions = np.searchsorted(start, sought, side="right") - 1
    positions[sought >= (start + axis.length)[positions]] = -1
    return Placement(calendar, positions, clock, width, notes)


def _days(year: int) -> int:
    return 365 + gregorian.isleap(year)


def _choose_year(axis: TimeAxis, name: str, stated: int | None, calendar: Calendar | None) -> int:
    years, year_of_row = np.unique(zones.years_of(axis.start + (axis.offset or 0)), return_inverse=True)
    covered = dict(zip(years.tolist(), (np.bincount(year_of_row, axis.length) / DAY).tolist(), strict=True))
    fullest = max(covered, key=covered.__getitem__)
    # Lists of trading days cover only five days in seven.
    usable = [year for year, days in covered.items() if days > 0.65 * covered[fullest]]
    if axis.typical:
        return fullest
    if stated is not None:
        if stated not in covered:
            raise InputError(Fault(f'"year" is {stated}, but the file covers {", ".join(map(str, covered))}', name))
        return stated
    if calendar and calendar.year in usable:
        return calendar.year or fullest
    if len(whole := [year for year in usable if covered[year] >= 364]) == 1:
        return whole[0]
    if len(usable) > 1 and covered[fullest] < 240:
        listed = " and ".join(f"{covered[year]:.0f} days of {year}" for year in usable[:4])
        raise InputError(Fault(f'the file covers {listed}; give a whole calendar year, or set "year" and "fill"', name))
    if len(usable) > 1:
        raise InputError(Fault(f'the file covers {", ".join(map(str, usable))}; set "year" to one of them', name))
    return fullest
