"""The cells of a file, whatever its format, and the limits on their number."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal
from itertools import chain, repeat, zip_longest
from typing import overload

from heatsweep.storage.errors import Fault, InputError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 25_000_000
_BLOCK_ROWS = 128  # few enough to stay in the processor's cache

TYPED = "\x01"
"""Starts a cell that the file holds as a number, so that its decimal point is beyond doubt."""


class TextRows:
    """A list of rows that holds each wide one as a single text, which takes a tenth of the memory of its cells."""

    _WIDE = 300
    _GLUE = "\x1f"

    def __init__(self, rows: Iterable[list[str]] = ()) -> None:
        self._held: list[str | list[str]] = []
        self.widths: list[int] = []
        for row in rows:
            self.append(row)

    def append(self, row: list[str]) -> None:
        packed = self._GLUE.join(row) if len(row) > self._WIDE else ""
        self._held.append(packed if packed and packed.count(self._GLUE) == len(row) - 1 else row)
        self.widths.append(len(row))

    def pick(self, numbers: list[int]) -> "TextRows":
        picked = TextRows()
        picked._held = [self._held[at] for at in numbers]
        picked.widths = [self.widths[at] for at in numbers]
        return picked

    def __len__(self) -> int:
        return len(self._held)

    @overload
    def __getitem__(self, at: int) -> list[str]: ...
    @overload
    def __getitem__(self, at: slice) -> list[list[str]]: ...
    def __getitem__(self, at: int | slice) -> list[str] | list[list[str]]:
        if isinstance(at, slice):
            return [self[number] for number in range(len(self))[at]]
        held = self._held[at]
        return held.split(self._GLUE) if isinstance(held, str) else held


@dataclass
class CellGrid:
    """The rows that are not empty, as text."""

    format: str
    rows: TextRows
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


def joined_columns(rows: TextRows) -> list[str]:
    """Each column as one text with a line a cell, which takes a tenth of the memory of its cells."""
    parts: list[list[str]] = [[] for _ in range(max(rows.widths, default=0))]
    for first in range(0, len(rows), _BLOCK_ROWS):
        block = rows[first : first + _BLOCK_ROWS]
        columns = chain(zip_longest(*block, fillvalue=""), repeat(("",) * len(block)))
        for part, cells in zip(parts, columns, strict=False):
            joined = "\n".join(cells)
            if " " in joined or "\t" in joined or joined.count("\n") >= len(block):
                joined = "\n".join(cell.strip().replace("\n", " ") for cell in cells)
            part.append(joined)
    return ["\n".join(parts.pop()) for _ in range(len(parts))][::-1]  # freeing each column's parts on the way


def cell(value: object) -> str:
    """A value of a format with types, as a cell."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | Decimal):
        return "" if value != value else TYPED + str(value).removesuffix(".0")
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else plain_text(str(value).replace(TYPED, ""))


def plain_text(text: str) -> str:
    """Without invisible characters, and with one form for each space, accent and digit."""
    if text.isascii():
        return text
    text = re.sub("[\ufeff\u200b\u200e]", "", unicodedata.normalize("NFC", text))
    return re.sub("[\xa0\u2009\u202f\u3000\uff01-\uff5e]", lambda odd: unicodedata.normalize("NFKC", odd[0]), text)
