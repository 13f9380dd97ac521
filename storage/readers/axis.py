"""A table's time axis: the interval that each row stands for. It is worked out once a table."""

import calendar
import re
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from heatsweep.storage.readers import zones
from heatsweep.storage.readers.options import ReadOptions, parse_zone
from heatsweep.storage.readers.stamps import DAY, NO_OFFSET, Minutes, Stamps, minutes, spell
from heatsweep.storage.readers.table import Table
from heatsweep.storage.readers.time_columns import Times, read_times, unread_times

DEFAULT_OFFSET = 60
"""A clock that shows no zone is taken to be Central European standard time, unless the study has another."""
_RUN = 23
"""So many equal steps in a row are a change of resolution, and no gaps."""


@dataclass(frozen=True, eq=False)
class TimeAxis:
    rows: Minutes
    """The table's rows, oldest first and each instant once."""
    start: Minutes
    """In UTC; on the file's own clock if `offset` is None."""
    length: Minutes
    step: int
    offset: int | None
    """How far the file's standard time is ahead of UTC."""
    zone: str | None = None
    headers: list[str] = field(default_factory=list)
    """The columns that tell the time; none if rows are taken in order."""
    typical: bool = False
    """The rows stand for no particular year."""
    twins: Minutes = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    """Pairs of rows with the same instant."""
    skipped: Minutes = field(default_factory=lambda: np.zeros(0, np.int64))
    """Rows with a time that the zone leaves out in spring."""
    notes: list[str] = field(default_factory=list)


def time_axis(table: Table, options: ReadOptions) -> TimeAxis | None:
    """None for a table that has no timestamps and is not a year long."""
    key = (options.time_column, options.date_order, options.timezone, options.stamps, options.step)
    if key not in table.remembered:
        times = read_times(table, options)
        table.remembered[key] = _dated(table, times, options) if times else _undated(table, options)
    return table.remembered[key]


def _undated(table: Table, options: ReadOptions) -> TimeAxis | None:
    for step in [options.step] if options.step else [60, 15, DAY]:
        if len(table) * step in (365 * DAY, 366 * DAY):
            rows = np.arange(len(table))
            year = _stand_in(len(table) * step == 366 * DAY)
            offset = zones.standard_offset(parse_zone(options.timezone), year) if options.timezone else None
            start = minutes(year) + rows * step - (offset or 0)
            axis = TimeAxis(rows, start, np.full(len(rows), step), step, offset, options.timezone, typical=True)
            if not options.time_column and (header := unread_times(table)):
                axis.notes.append(f'"{header}" holds no full dates, so the rows are taken in order from 1 January')
            return axis
    return None


def _stand_in(leap: bool) -> int:
    return 2016 if leap else 2015


def _dated(table: Table, times: Times, options: ReadOptions) -> TimeAxis:
    rows = np.arange(len(table))
    notes = []
    if (np.diff(times.stamps.clock) < 0).sum() > len(rows) / 2 - 0.5:
        rows = rows[::-1]
    stamps, mended = zones.mend_offsets(Stamps(times.stamps.clock[rows], times.stamps.offset[rows]))
    if mended:
        lines = ", ".join(str(table.line(rows[at])) for at in mended[:8])
        notes.append(f"the UTC offset on line {lines} breaks the order of the rows; that of the rows around is used")
    clock, typical = _one_year(stamps.clock)
    if typical:
        notes.append("the months come from different years and are read as one typical year")
    step = options.step or _usual_step(clock)
    back = step if _stamps_end(times, clock, step, options) else 0
    if back and not options.stamps:
        notes.append('each timestamp is taken as the end of its interval; if that is wrong, set "stamps" to start')
    first_year = int(zones.years_of(clock[:1] + DAY)[0])
    # Some meters end the last interval of winter at 02:00, others at 03:00.
    if back and (step >= DAY or (clock == zones.last_sunday(first_year, 3) + 120).any()):
        clock = clock - back
        back = 0
    stamps = Stamps(clock, stamps.offset)
    zone = _zone(table, times, stamps, step, options, notes)
    start, skipped = zones.to_utc(stamps, zone or zones.fixed(0))
    start = start - back
    offset = zones.standard_offset(zone, first_year) if zone else None
    if offset == 0:
        offset = _new_year_offset(int(start.min()), int(start.max()) + step)
    order = np.flatnonzero(~skipped)[np.argsort(start[~skipped], kind="stable")]
    if not order.size:
        raise table.error(f'this time does not exist in {zone}; set "timezone"', times.headers[0], 0)
    again = np.flatnonzero(np.diff(start[order]) == 0)
    twins = np.column_stack([rows[order[again]], rows[order[again + 1]]])
    kept = np.delete(order, again + 1)
    length = _lengths(start[kept], clock[kept], step, notes)
    if (early := np.flatnonzero(np.diff(start[kept]) < length[:-1])).size:
        before, after = kept[early[0]], kept[early[0] + 1]
        cause = f"{spell(clock[after])} falls within the {length[early[0]]} min from {spell(clock[before])}"
        raise table.error(f'{cause}; correct the time, or set "step"', times.headers[0], int(rows[after]))
    typical = typical or "typical_year" in table.facts
    zone_name = str(zone) if zone else None
    return TimeAxis(
        rows[kept], start[kept], length, step, offset, zone_name, times.headers, typical, twins, rows[skipped], notes
    )


def _zone(
    table: Table, times: Times, stamps: Stamps, step: int, options: ReadOptions, notes: list[str]
) -> tzinfo | None:
    stated = stamps.offset[stamps.offset != NO_OFFSET]
    if abs(seconds := table.facts.get("utc_offset_seconds", np.inf)) < 86400:
        return zones.fixed(seconds // 60)
    if stated.size and abs(stated).max() > 14 * 60:
        raise table.error("a UTC offset here is more than 14 hours", times.headers[0])
    if len(stated) == len(stamps.clock):
        return zones.fixed(int(stated.min()))
    if options.timezone and not re.search(r"(?<![a-z])utc(?![a-z])", times.headers[0].lower()):
        return parse_zone(options.timezone)
    zone, guessed = zones.find_zone(" ".join(times.headers), stamps.clock, step)
    if guessed:
        notes.append(f'the clock changes as in {zone}, so that zone is taken; for another, set "timezone"')
    if zone is None and stated.size:
        raise table.error('only some timestamps state their zone; set "timezone" for the others', times.headers[0])
    return zone


def _usual_step(clock: Minutes) -> int:
    steps, counts = np.unique(np.diff(np.unique(clock)), return_counts=True)
    if not steps.size:
        return 60 if clock[0] % DAY else DAY
    step = int(steps[counts.argmax()])
    return 31 * DAY if 28 * DAY <= step <= 31 * DAY else step


def _one_year(clock: Minutes) -> tuple[Minutes, bool]:
    """A typical year runs once through the calendar, with months from different years."""
    years = zones.years_of(clock)
    if years.min() == years.max() or len(clock) < 365:
        return clock, False
    month = clock.astype("datetime64[m]").astype("datetime64[M]")
    within = clock - month.astype("datetime64[m]").astype(np.int64)
    number = month.astype(np.int64) % 12
    if (np.diff(number * 31 * DAY + within) <= 0).any() or (np.diff(number)[np.diff(years) != 0] == 0).any():
        return clock, False
    year = _stand_in(bool(((number == 1) & (within >= 28 * DAY)).any()))
    return np.array([minutes(year, at) for at in range(1, 13)])[number] + within, True


def _stamps_end(times: Times, clock: Minutes, step: int, options: ReadOptions) -> bool:
    if options.stamps or step >= DAY:
        return options.stamps == "end"
    first, last = (int(year) for year in zones.years_of(np.array([clock.min(), clock.max()])))
    if (times.stamps.offset == 0).all():
        return times.at_end  # a year in UTC+1 or UTC−1 looks the same
    return times.at_end or (clock.min() == minutes(first) + step and clock.max() == minutes(last))


def _new_year_offset(start: int, end: int) -> int:
    """A year that is stamped in UTC and starts at 23:00 on 31 December is a year of UTC+1."""
    first, last = (int(year) for year in zones.years_of(np.array([start, end]) + DAY))
    offset = minutes(first) - start
    return offset if abs(offset) <= 14 * 60 and offset % 30 == 0 and minutes(last) - end == offset else 0


def _lengths(start: Minutes, clock: Minutes, step: int, notes: list[str]) -> Minutes:
    length = np.full(len(start), step)
    gaps = np.diff(start)
    if step == 31 * DAY:
        dates = clock.astype("datetime64[m]").tolist()
        length = np.array([calendar.monthrange(date.year, date.month)[1] * DAY for date in dates])
    if step > 60:  # a clock change makes a row an hour longer or shorter
        changes = (np.diff(clock) == length[:-1]) | (abs(gaps - length[:-1]) == 60) & (step >= DAY)
        length[:-1] = np.where(changes, gaps, length[:-1])
        return length
    edges = np.flatnonzero(np.diff(gaps, prepend=-1, append=-1))
    runs = [int(edges[at]) for at in np.flatnonzero(np.diff(edges) >= _RUN) if gaps[edges[at]] <= 60]
    for begin in runs:
        length[0 if begin == runs[0] else begin :] = gaps[begin]
    if len(steps := np.unique(length)) > 1:
        notes.append(f"the rows change between steps of {' and '.join(map(str, steps))} min")
    return length
