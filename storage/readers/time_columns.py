"""Which columns of a table tell the time, and what they say."""

import re
from dataclasses import dataclass

import numpy as np

from heatsweep.storage.readers.headers import normal
from heatsweep.storage.readers.options import ReadOptions
from heatsweep.storage.readers.stamps import (
    DAY,
    NO_OFFSET,
    StampError,
    Stamps,
    is_interval,
    is_stamp,
    minutes,
    parse_stamps,
)
from heatsweep.storage.readers.table import Table

_TIME_WORD = re.compile(r"\b(date|datum|time|zeit|datetime|timestamp|zeitstempel|zeitpunkt|unix|epoch|gastag|mtu)\b")
_END_WORD = re.compile(r"\b(end|ende|ending|bis|to|until)\b")
_START_WORD = re.compile(r"\b(start|beginn?|von|from)\b")
_PARTS = {
    "year": r"year|jahr|yyyy",
    "month": r"month|monat|mm",
    "day": r"day|tag|dd",
    "hour": r"(hour|stunde|hh|hr)( ending)?",
    "minute": r"minute|min",
}
_SPREADSHEET_EPOCH = minutes(1899, 12, 30)


@dataclass(frozen=True)
class Times:
    stamps: Stamps
    headers: list[str]
    """The columns read, with the date's first."""
    at_end: bool = False
    """The header says that the stamps end their intervals."""


def read_times(table: Table, options: ReadOptions) -> Times | None:
    if (options.time_column or "").lower() == "none" or not len(table):
        return None
    found = [table.require(options.time_column)] if options.time_column else _date_columns(table)
    header = min(found, key=_names_end, default=None)
    parts = {
        part: named[0]
        for part, words in _PARTS.items()
        if (named := [name for name in table.columns if re.fullmatch(words, normal(name))])
    }
    try:
        if header is not None:
            return _from_dates(table, header, parts, options)
        if {"year", "month", "day"} <= parts.keys():
            header = parts["day"]
            fields = zip(*(table.texts(parts[part]) for part in ("year", "month", "day")), strict=True)
            days = parse_stamps(["-".join(date) for date in fields], "ymd")
            return Times(_with_hours(table, days, parts), [header, *parts.values()])
    except StampError as error:
        raise table.error(error.cause, header or "", error.row) from None
    return None


def tells_time(table: Table, header: str) -> bool:
    """Whether the column holds times or merely counts the rows."""
    name = normal(header)
    cells = table.texts(header)
    if _TIME_WORD.search(name) or any(re.fullmatch(words, name) for words in _PARTS.values()):
        return True
    return len(cells) > 2 and cells[0] in ("0", "1") and cells == [str(int(cells[0]) + at) for at in range(len(cells))]


def unread_times(table: Table) -> str | None:
    """A column that is named like times, but whose cells are not understood."""
    for header in table.columns:
        if _TIME_WORD.search(normal(header)) and re.search(
            r"\d[-/:]\d|\d\.\d+\.|\d [a-z]", table.head(header)[0].lower()
        ):
            return header
    return None


def _date_columns(table: Table) -> list[str]:
    found = []
    for header in dict.fromkeys(table.columns):
        cells = table.head(header)
        spelled = sum(map(is_stamp, cells)) > len(cells) / 2
        if spelled or (_TIME_WORD.search(normal(header)) and _counted_in(cells[0])):
            found.append(header)
    return found


def _counted_in(cell: str) -> str | None:
    """What a date that is written as one number counts."""
    if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}", cell):
        return "digits"
    if re.fullmatch(r"(9\d{8}|1\d{9})(\d{3}){0,3}([.,]0+)?", cell):
        return "seconds"
    return "days" if re.fullmatch(r"[345]\d{4}([.,]\d+)?", cell) else None


def _from_dates(table: Table, header: str, parts: dict[str, str], options: ReadOptions) -> Times:
    cells = table.texts(header)
    headers = [header]
    if (counted := _counted_in(cells[0])) in ("seconds", "days"):
        stamps = _from_counts(table, header, counted == "days")
    else:
        stamps = parse_stamps(cells, options.date_order)
    if not (stamps.clock % DAY).any():
        clocks = [name for name in table.columns if all(re.match(r"\d\d?:\d\d", cell) for cell in table.head(name))]
        if clock := min(clocks, key=_names_end, default=None):
            starts = [re.sub(r"-(?=\d\d?:\d\d$)", " - ", cell) for cell in table.texts(clock)]
            if "" in starts:
                raise table.error("the time is missing", clock, starts.index(""))
            try:
                times = parse_stamps([f"1970-01-01 {start}" for start in starts], None)
            except StampError as error:
                raise table.error(f'"{starts[error.row]}" is not a time of day', clock, error.row) from None
            stamps = Stamps(stamps.clock + times.clock, times.offset)
            headers = [header, clock]
        elif "hour" in parts:
            return Times(_with_hours(table, stamps, parts), [header, *parts.values()])
    return Times(stamps, headers, at_end=_names_end(headers[-1]) and not is_interval(table.head(headers[-1])[0]))


def _names_end(header: str) -> bool:
    return bool(_END_WORD.search(name := normal(header))) and not _START_WORD.search(name)


def _from_counts(table: Table, header: str, are_days: bool) -> Stamps:
    """A spreadsheet's days, or Unix time in seconds or thousandths of them."""
    counts = _complete(table, header)
    if are_days:
        clock = counts * DAY + _SPREADSHEET_EPOCH
    else:
        clock = counts / 60 / 1000 ** ((len(str(int(counts[0]))) - 9) // 3)
    if (far := np.flatnonzero((clock < minutes(1900)) | (clock > minutes(2200)))).size:
        raise table.error("this is no time between 1900 and 2200", header, int(far[0]))
    return Stamps(np.rint(clock).astype(np.int64), np.full(len(clock), NO_OFFSET if are_days else 0))


def _with_hours(table: Table, days: Stamps, parts: dict[str, str]) -> Stamps:
    """Hours count from 0 to 23, or from 1 to 24."""
    if "hour" not in parts:
        return days
    hours = _complete(table, parts["hour"])
    hours = hours - (hours.min() >= 1 and hours.max() >= 24)
    if (wrong := np.flatnonzero((hours < 0) | (hours >= 24))).size:
        cause = 'hours count from 0 to 23 or from 1 to 24; to take the rows in order, set "time_column" to none'
        raise table.error(cause, parts["hour"], int(wrong[0]))
    within = hours * 60 + (np.clip(_complete(table, parts["minute"]), 0, 60) if "minute" in parts else 0)
    return Stamps(days.clock + np.rint(within).astype(np.int64), days.offset)


def _complete(table: Table, header: str) -> np.ndarray:
    values = table.numbers(header)
    if (empty := np.flatnonzero(np.isnan(values))).size:
        raise table.error("the time is missing", header, int(empty[0]))
    return values
