"""The cells of a file, whatever its format, and the limits on their number."""

from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal

from heatsweep.storage.errors import Fault, InputError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 25_000_000

TYPED = "\x01"
"""Starts a cell that the file holds as a number, so that its decimal point is beyond doubt."""


@dataclass
class Grid:
    """The rows that are not empty, as text."""

    format: str
    rows: list[list[str]]
    lines: list[int]
    """Each row's line, or the record's number in a format without lines."""
    has_header: bool = False
    """The first row is known to be the header, and all the others to be data."""
    dialect: dict[str, str] = field(default_factory=dict)
    """As many of encoding, separator and sheet as apply."""
    facts: dict[str, float] = field(default_factory=dict)
    """What the file says beside the table, such as `latitude`, `longitude` and `utc_offset_seconds`."""
    notes: list[str] = field(default_factory=list)


def check_size(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        raise InputError(Fault(f"the table is past the limit of {limits}; keep only what the study needs", name))


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        cause = f"the content is past the limit of {MAX_BYTES // 2**20} MiB; keep only what the study needs"
        raise InputError(Fault(cause, name))


def cell(value: object) -> str:
    """A value of a format with types, as a cell."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | Decimal):
        return "" if value != value else TYPED + str(value).removesuffix(".0")
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)
