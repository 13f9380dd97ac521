"""From a file's clock to UTC: finding the zone, and the days of 23 and 25 hours."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from heatsweep.storage.readers.options import parse_zone
from heatsweep.storage.readers.stamps import DAY, NO_OFFSET, ZONE_HOURS, Minutes, Stamps, minutes

_EUROPE = {1: "Europe/Berlin", 0: "Europe/London", 2: "Europe/Helsinki"}  # by standard offset in hours


def fixed(offset_minutes: float) -> tzinfo:
    return timezone(timedelta(minutes=offset_minutes)) if offset_minutes else UTC


def years_of(clock: Minutes) -> Minutes:
    return clock.astype("datetime64[m]").astype("datetime64[Y]").astype(np.int64) + 1970


def standard_offset(zone: tzinfo, year: int) -> int:
    """Minutes ahead of UTC without summer time."""
    return min(_offset(zone, minutes(year, month)) for month in (1, 7))


def last_sunday(year: int, month: int) -> int:
    """Of March or October, when Europe's clocks change at 01:00 UTC."""
    return minutes(year, month, 31 - (datetime(year, month, 31).weekday() + 1) % 7)


def find_zone(header: str, clock: Minutes, step: int) -> tuple[tzinfo | None, bool]:
    """The zone that the header names or the clock changes show, and whether only the changes show it."""
    if stated := re.search(r"(?:UTC|GMT) ?[-+](?:0?\d|1[0-4])(?::?[0-5]\d)?(?!\d)", header, re.IGNORECASE):
        return parse_zone(stated[0]), False
    named = [word for word in re.findall("[a-z]{3,}", header.lower()) if word in ZONE_HOURS and word != "west"]
    changing = next((hours for hours in _EUROPE if step <= 60 and _shows_changes(clock, step, hours)), None)
    if not named:
        return (None, False) if changing is None else (ZoneInfo(_EUROPE[changing]), True)
    hours = ZONE_HOURS[named[0]]
    if named[0] != "utc" and hours in _EUROPE and (changing == hours or ZONE_HOURS[named[-1]] == hours + 1):
        return ZoneInfo(_EUROPE[hours]), False
    return fixed(hours * 60), False


def _shows_changes(clock: Minutes, step: int, standard_h: int) -> bool:
    def count(minute: int) -> int:
        return int((clock == minute).sum())

    for year in np.unique(years_of(clock)).tolist():
        spring, autumn = (last_sunday(year, month) + 60 * (1 + standard_h) for month in (3, 10))
        if count(autumn) == 2 and count(autumn + 60) == 1:
            return True
        if not count(spring) and count(spring - step) and count(spring + 60):
            return True
    return False


def to_utc(stamps: Stamps, zone: tzinfo) -> tuple[Minutes, NDArray[np.bool_]]:
    """The instants, and which rows name a time that the zone skips. Rows are oldest first.

    Of two rows with a time that the zone has twice, the first is in summer time.
    """
    offset = stamps.offset.copy()
    skipped = np.zeros(len(stamps.clock), bool)
    bare = offset == NO_OFFSET
    days, day_of_row = np.unique(stamps.clock // DAY * DAY, return_inverse=True)
    before, after = (np.array([_offset(zone, day + at) for day in days.tolist()]) for at in (-60, DAY + 60))
    offset[bare] = before[day_of_row][bare]
    seen = set()
    for row in np.flatnonzero((before != after)[day_of_row]).tolist():
        minute = int(stamps.clock[row])
        if bare[row]:
            first, second = _offset(zone, minute), _offset(zone, minute, fold=1)
            offset[row] = second if minute in seen else first
            skipped[row] = first < second
        seen.add(minute)
    return stamps.clock - offset, skipped


def _offset(zone: tzinfo, minute: int, fold: int = 0) -> int:
    local = (datetime(1970, 1, 1) + timedelta(minutes=minute)).replace(fold=fold)
    return (zone.utcoffset(local) or timedelta()) // timedelta(minutes=1)


def mend_offsets(stamps: Stamps) -> tuple[Stamps, list[int]]:
    """Where the clock runs evenly through a few rows with a stray offset, give them that of the rows around."""
    offset = stamps.offset.copy()
    mended = list[int]()
    edges = (np.flatnonzero(np.diff(offset)) + 1).tolist()
    for start, end in pairwise(edges):
        around = offset[start - 1]
        if end - start > 8 or around != offset[end] or NO_OFFSET in (around, offset[start]) or around == offset[start]:
            continue
        steps = np.diff(stamps.clock[start - 1 : end + 1])
        if 0 < steps[0] == steps.min() == steps.max() < DAY:
            offset[start:end] = around
            mended.extend(range(start, end))
    return Stamps(stamps.clock, offset), mended
