"""Users' tables, series and weather files."""

import csv
import hashlib
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers.options import ReadOptions
from heatsweep.storage.units import UnitError, factor, quantity

_UNIT = re.compile(r"\s*[\[(](.*)[\])]$")


class Table:
    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.sha256, self.header_line = name, hashlib.sha256(data).hexdigest(), 1
        self.columns, *self._rows = csv.reader(data.decode("utf-8-sig").splitlines())

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, name: str) -> str | None:
        return next((header for header in self.columns if name in (header, _UNIT.sub("", header))), None)

    def texts(self, column: str) -> list[str]:
        at = self.columns.index(column)
        return [row[at].strip() for row in self._rows]

    def numbers(self, column: str) -> Any:
        try:
            return np.array([float(text or "nan") for text in self.texts(column)])
        except ValueError as error:
            raise InputError(Fault(str(error), self.name, None, column)) from None

    def unit(self, column: str) -> str | None:
        return match[1] if (match := _UNIT.search(column)) else None

    def line(self, row: int) -> int:
        return row + 2

    def quantities(self, column: str, target: str) -> Any:
        own = self.unit(column) or target
        cells = [f"{text} {own}" if text[-1:].isdigit() else text for text in self.texts(column)]
        return np.array([quantity(cell, target) if cell else np.nan for cell in cells])


@dataclass
class Hourly:
    values: Any
    calendar: Any
    notes: list[str]


def read_table(url: str, options: ReadOptions | None = None, *, name: str | None = None) -> Table:
    import fsspec

    try:
        with fsspec.open(url) as file:
            return Table(name or url, file.read())
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error}", name or url)) from None


def hourly(
    table: Table,
    column: str | None,
    options: ReadOptions,
    *,
    unit: str,
    stated_unit: str | None = None,
    calendar: Any = None,
) -> Hourly:
    if (header := table.find(column or table.columns[-1])) is None:
        raise InputError(Fault(f'there is no column "{column}"', table.name))
    own = table.unit(header) or stated_unit
    if not own and unit.startswith("EUR"):
        raise UnitError("the price needs a unit")
    return Hourly(table.numbers(header) * factor(own or unit, unit), None, [])
