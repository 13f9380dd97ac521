"""The keys that say how to read a file."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from heatsweep.storage.settings import Settings
from heatsweep.storage.units import quantity

Text = Annotated[str, Field(coerce_numbers_to_str=True)]


class ReadOptions(Settings):
    """A key is needed only where the file leaves the matter open; the message then names it."""

    sheet: Text | None = None
    """The worksheet's name, where a workbook has several with data."""
    encoding: str | None = None
    """Such as `cp850`, for text that is neither Unicode nor Windows-1252."""
    separator: str | None = None
    """The character between columns, or `tab`, `space` (any run of blanks) or `none` (a single column)."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark; the other one then groups thousands."""
    header_line: Annotated[int, Field(ge=0)] | None = None
    """The line that holds the headers, or 0 if none does."""
    missing: Text | None = None
    """A further spelling of a missing value, such as `-999`."""
    where: Annotated[str, Field(pattern=r"^[^=]+=")] | None = None
    """Keeps only some rows, written as `header = text`."""
    time_column: str | None = None
    """The column of timestamps, or `none` to take the rows in their order."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 03/04/2024."""
    timezone: str | None = None
    """The zone of timestamps that state none: a name such as `Europe/Berlin`, or a fixed offset such as `UTC+1`."""
    stamps: Literal["start", "end"] | None = None
    """Whether a timestamp is the start or the end of its row's interval."""
    year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    """The year to take from a file with several, or the year that an undated or typical year stands for."""
    step: Annotated[int, Field(gt=0, le=1440)] | None = None
    """How long a row lasts, such as `15 min` or `1 h`; a bare number is minutes."""
    fill: Literal["interpolate", "previous", "zero"] | None = None
    """How to fill gaps in a series, which are otherwise refused."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, written: str | None) -> str | None:
        try:
            "a".encode(written or "utf-8")
        except (LookupError, UnicodeError):
            raise ValueError(f'"{written}" is not a known encoding, such as utf-8, cp1252 or cp850') from None
        return written

    @field_validator("separator")
    @classmethod
    def _one_character(cls, written: str | None) -> str | None:
        written = {"\t": "tab", "\\t": "tab", " ": "space"}.get(written or "", written)
        if written is None or written in ("tab", "space", "none") or re.fullmatch(r'[^\w"\s]', written):
            return written
        raise ValueError(f'found "{written}", but this must be one character such as ";", or tab, space or none')

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, written: str | None) -> str | None:
        if written is not None:
            parse_zone(written)
        return written

    @field_validator("step", mode="before")
    @classmethod
    def _in_minutes(cls, written: Any) -> Any:
        return written if written is None else quantity(written, "min", bare=True)


def parse_zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    try:
        if fixed := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?(\d\d))?", name, re.IGNORECASE):
            return timezone(int(f"{fixed[1]}1") * timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0)))
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a known time zone, such as Europe/Berlin, UTC or UTC+1') from None
