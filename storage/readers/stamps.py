"""Dates and times as people write them, read to minutes on the file's own clock."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

Minutes = NDArray[np.int64]
"""Counted from 1970-01-01 00:00."""

DAY = 1440
NO_OFFSET = 10**6
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
ZONE_HOURS |= {"eet": 2, "eest": 3}

_MONTHS = (
    "jan(?:uary?)?|jän(?:ner)?",
    "feb(?:ruary?)?",
    "mar(?:ch)?|märz?|mrz",
    "apr(?:il)?",
    "ma[iy]",
    "jun[ei]?",
    "jul[iy]?",
    "aug(?:ust)?",
    "sep(?:t|tember)?",
    "o[ck]t(?:ober)?",
    "nov(?:ember)?",
    "de[cz](?:ember)?",
)
_MONTH = f"(?:{'|'.join(_MONTHS)})"
_YEAR = r"(?:\d{4}|\d\d(?!:))(?!\d)"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_STAMP = re.compile(
    r"'?(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? )?"
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}|(?:19|2[01])\d\d[01]\d[0-3]\d"
    rf"|{_DAY}[-/. ]*{_MONTH}[-/., ]*{_YEAR}|{_MONTH}\.? {_DAY},? {_YEAR}|\d{{4}}[- ]{_MONTH}[- ]\d\d?"
    rf"|\d{{4}}-\d\d$|{_MONTH}\.? \d{{4}}$)[T_ ,:]*(.*)",
    re.IGNORECASE,
)
_UNTIL = re.compile(r"(?<=.) (?:-|to|bis) | ?– ?|/(?=\d{4})|^- (?=\d+[-/.]\d+[-/.])")
_CLOCK = re.compile(
    r"(?:(?:- )?(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?|uhr|h)?)? ?"
    rf"\(?({'|'.join(ZONE_HOURS)})? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?\)?(?:\[[\w/]+\])?",
    re.IGNORECASE,
)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class StampError(Exception):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row = row
        self.cause = cause


@dataclass(frozen=True)
class Stamps:
    clock: Minutes
    offset: Minutes
    """Ahead of UTC, or `NO_OFFSET` where a cell states none."""


def is_stamp(cell: str) -> bool:
    """Whether the cell starts with a date. Digits alone count as a number."""
    return not re.fullmatch(r"\d+([.,]\d+)?", cell) and _STAMP.fullmatch(cell) is not None


def minutes(year: int, month: int = 1, day: int = 1) -> int:
    return (date(year, month, day) - date(1970, 1, 1)).days * DAY


def spell(minute: int) -> str:
    return str(np.datetime64(int(minute), "m")).replace("T", " ")


def is_interval(cell: str) -> bool:
    """Whether a stamp or a time of day gives an end after its start."""
    match = _STAMP.fullmatch(cell)
    return bool(_UNTIL.search(match[2]) if match else re.fullmatch(r"\d\d?:\d\d\D+\d\d?:\d\d", cell))


def parse_stamps(cells: list[str], order: str | None) -> Stamps:
    """Of an interval such as "01.01.2022 00:00 - 01.01.2022 01:00", the start is taken."""
    first_rows: dict[str, int] = {}
    clocks: dict[str, tuple[int, int] | None] = {}
    dates = []
    times = []
    for row, cell in enumerate(cells):
        if match := _STAMP.fullmatch(cell):
            first_rows.setdefault(match[1], row)
            if match[2] not in clocks:
                clocks[match[2]] = _clock(match[2])
        if not match or (time := clocks[match[2]]) is None:
            found = f'"{cell[:60]}" is not a date and time' if cell else "the timestamp is missing"
            raise StampError(row, f"{found}; write it like 2024-01-31 13:00")
        dates.append(match[1])
        times.append(time)
    days = _days(first_rows, order)
    clock, offset = np.array(times, np.int64).reshape(-1, 2).T
    if len(np.unique(offset)) > 8:  # no offsets at all: "00:00-01:00" is an interval
        offset = np.full(len(offset), NO_OFFSET)
    return Stamps(np.array([days[text] for text in dates], np.int64) + clock, offset)


def _clock(text: str) -> tuple[int, int] | None:
    """The minute of the day and the offset."""
    start = _UNTIL.split(text)[0].strip()
    if not (match := _CLOCK.fullmatch(start)):
        return None
    hour = int(match[1] or 0)
    minute = int(match[2] or 0)
    second = float((match[3] or "0").replace(",", "."))
    if match[4]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    if minute > 59 or second > 60 or hour * 60 + minute > DAY:
        return None
    offset = ZONE_HOURS[match[5].lower()] * 60 if match[5] else NO_OFFSET
    if match[6]:
        offset = int(f"{match[6]}1") * (int(match[7]) * 60 + int(match[8] or 0))
    return hour * 60 + minute + (second >= 30), offset


def _days(first_rows: dict[str, int], stated: str | None) -> dict[str, int]:
    """Each date's first minute, in the one order of day, month and year that fits them all."""
    readings = {
        order: {text: _day(text, order) for text in first_rows} for order in ([stated] if stated else _ORDER_NAMES)
    }
    valid = {order: {text: day for text, day in days.items() if day is not None} for order, days in readings.items()}
    fitting = {order: days for order, days in valid.items() if len(days) == len(first_rows)}
    if not fitting:
        order = max(valid, key=lambda order: len(valid[order]))
        text = next(text for text in first_rows if text not in valid[order])
        hint = f' with the {_ORDER_NAMES[order]} ("date_order")' if _day(text, "dmy") or _day(text, "mdy") else ""
        raise StampError(first_rows[text], f'"{text}" is not a date{hint}')
    if "ymd" in fitting and len(fitting) > 1:
        # With two digits for the year, the wrong order scatters neighbouring days over decades.
        spans = {order: max(days.values()) - min(days.values()) for order, days in fitting.items()}
        if spans["ymd"] > min(spans.values()) or len(first_rows) == 1:
            del fitting["ymd"]
        elif len(first_rows) > 12:
            return fitting["ymd"]
    if "dmy" in fitting and all("." in text for text in first_rows):
        return fitting["dmy"]
    days, *others = fitting.values()
    if text := next((text for other in others for text in first_rows if other[text] != days[text]), ""):
        meanings = " or ".join(f"{spell(days[text])[:10]} ({order})" for order, days in fitting.items())
        raise StampError(first_rows[text], f'"{text}" may be {meanings}; set "date_order"')
    return days


def _day(text: str, order: str) -> int | None:
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    if named := re.search(_MONTH, text, re.IGNORECASE):
        month = next(at for at, names in enumerate(_MONTHS, 1) if re.fullmatch(names, named[0], re.IGNORECASE))
        parts.insert(1, str(month))
        order = "dmy"
    if len(parts[0]) == 4:
        order = "ymd"
    fields = dict(zip(order, [*parts, "1"], strict=False))
    if len(fields["y"]) not in (2, 4):
        return None
    year = int(fields["y"]) + (0 if len(fields["y"]) == 4 else 2000 if int(fields["y"]) < 70 else 1900)
    try:
        return minutes(year, int(fields["m"]), int(fields["d"])) if 1800 < year < 2300 else None
    except ValueError:
        return None
