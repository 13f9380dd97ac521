"""A table as read: its headers, and each column as text, numbers or quantities."""

from collections.abc import Mapping
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from heatsweep.storage.errors import Fault, InputError, suggest
from heatsweep.storage.readers import numbers
from heatsweep.storage.readers.grid import TYPED, CellGrid, TextRows, joined_columns
from heatsweep.storage.readers.headers import as_unit, normal, split_header
from heatsweep.storage.readers.layout import facts_in, find_layout, legend_units
from heatsweep.storage.readers.numbers import MARK_NAMES, Floats
from heatsweep.storage.readers.options import ReadOptions
from heatsweep.storage.units import UnitError, factor, tidy

_LISTED_ROWS = 5


class Table:
    def __init__(self, grid: CellGrid, options: ReadOptions, name: str, sha256: str) -> None:
        self.name = name
        self.sha256 = sha256
        self.format = grid.format
        self.dialect = grid.dialect
        layout = find_layout(grid, name, options.header_line)
        self.header_line = 0 if layout.header is None else grid.lines[layout.header]
        self.facts = facts_in(layout.around) | grid.facts
        self.notes = grid.notes + layout.notes
        self.remembered: dict[Any, Any] = {}
        """For what is worked out once a table, such as its time axis."""
        self._options = options
        self._legend = legend_units(layout.around)
        self._lines = [grid.lines[at] for at in layout.body]
        self.columns: list[str] = []
        self._cells: dict[str, str] = {}
        self._second_row: dict[str, tuple[str, ...]] = {}
        headers = [] if layout.header is None else grid.rows[layout.header]
        self._take(headers, layout.units, grid.rows.pick(layout.body))
        if options.where:
            self._keep(*(part.strip() for part in options.where.split("=", 1)))

    def __len__(self) -> int:
        return len(self._lines)

    def line(self, row: int) -> int:
        return self._lines[row]

    def error(self, cause: str, column: str = "", row: int | None = None) -> InputError:
        line = self.header_line or None if row is None else self.line(row)
        return InputError(Fault(cause, self.name, line, column))

    def refuse(self, column: str, causes: Mapping[int, str]) -> None:
        """Raise an error that lists the first of these rows, if there are any."""
        listed = dict(islice(causes.items(), _LISTED_ROWS))
        if len(causes) > len(listed):
            listed[next(reversed(listed))] += f" (and so for {len(causes) - len(listed)} more)"
        if listed:
            raise InputError(*(Fault(cause, self.name, self.line(row), column) for row, cause in listed.items()))

    def refuse_where(self, wrong: Any, column: str, cause: str) -> None:
        """The same for the rows in which `wrong` is true."""
        self.refuse(column, dict.fromkeys(np.flatnonzero(wrong).tolist(), cause))

    def find(self, name: str) -> str | None:
        """The one header that equals `name` but for letter case, spaces and a unit."""
        if name in self._cells:
            return name
        found = self._by_name[0].get(normal(name)) or self._by_name[1].get(normal(name), [])
        return found[0] if len(found) == 1 else None

    def require(self, name: str) -> str:
        if (header := self.find(name)) is None:
            raise self.error(f'there is no column "{name}"; {suggest(name, self.columns)}')
        return header

    def units(self, column: str) -> tuple[str, ...]:
        header = self.require(column)
        return split_header(header).units or self._second_row.get(header) or self._legend.get(header, ())

    def unit(self, column: str) -> str | None:
        """The unit in the header, in a row under it or in a legend."""
        return next(iter(self.units(column)), None)

    def texts(self, column: str) -> list[str]:
        return self._joined(column).replace(TYPED, "").split("\n") if len(self) else []

    def head(self, header: str) -> list[str]:
        """The first few cells, for telling what a column holds."""
        return self._cells[header][:2000].replace(TYPED, "").split("\n")[:9]

    def numbers(self, column: str) -> Floats:
        """As written, in the header's unit; NaN where missing. A cell such as "30 %" is a fraction."""
        values, units = self.measured(column)
        for row, unit in units.items():
            if unit == "%" and self.unit(column) is None:
                values[row] = tidy(values[row] / 100)
            elif unit != self.unit(column):
                raise self.error(f'"{self.texts(column)[row]}" is not a bare number', column, row)
        return values

    def quantities(self, column: str, target_unit: str) -> Floats:
        """In `target_unit`. A bare number is in the header's unit, or else in `target_unit` already."""
        values, units = self.measured(column)
        bare = self.unit(column) or target_unit
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            if (unit := units.get(row, bare)) != target_unit:
                try:
                    values[row] = tidy(values[row] * factor(unit, target_unit))
                except UnitError as error:
                    raise self.error(str(error), column, row if row in units else None) from None
        return values

    def measured(self, column: str) -> tuple[Floats, dict[int, str]]:
        """The numbers as written, and by row the units that cells carry."""
        joined = self._joined(column)
        mark = self.decimal(column)
        absent = (self._options.missing or "").lower()
        units: dict[int, str] = {}
        if (values := numbers.plain(joined, mark)) is None:
            values = np.full(len(self), np.nan)
            for row, cell in enumerate(joined.split("\n")):
                if (lower := cell.lower()) in numbers.MISSING or lower == absent:
                    continue
                number, unit = numbers.parse(cell, mark) or (None, "")
                if number is None or (unit and not (unit := as_unit(unit) or "")):
                    raise self.error(self._not_a_number(cell), column, row)
                values[row] = number
                if unit:
                    units[row] = unit
        if (endless := np.flatnonzero(np.isinf(values))).size:
            raise self.error("this number is not finite", column, int(endless[0]))
        if sentinel := numbers.parse(absent.replace(",", "."), "."):
            values[values == sentinel[0]] = np.nan
        return values, units

    def decimal(self, column: str) -> str:
        """The decimal mark, by the first of these that tells: the study, the column, the table, the separator."""
        if self._options.decimal:
            return self._options.decimal
        joined = self._joined(column)
        proven = numbers.proofs(joined)
        if len(proven) > 1:
            (mark, early), (other, late) = sorted(proven.items(), key=lambda proof: proof[1])
            cause = f"a decimal {MARK_NAMES[other]}, but line {self.line(early)} has a decimal {MARK_NAMES[mark]}"
            raise self.error(f'"{self.texts(column)[late]}" has {cause}; use one throughout', column, late)
        if proven or not (doubt := numbers.first_ambiguous(joined)):
            return next(iter(proven), ".")
        row, cell = doubt
        mark = "." if "." in cell.split()[0] else ","
        if (mark, self.dialect.get("separator")) == (".", ",") and "," not in self._marks:
            return mark
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if (mark, self.dialect.get("separator")) == (",", ";") and not self._marks:
            return mark
        cause = f'in "{cell}", the {MARK_NAMES[mark]} may mark decimals or thousands; set "decimal" to "." or ","'
        raise self.error(cause, column, row)

    def _not_a_number(self, cell: str) -> str:
        if numbers.is_number(cell):
            return f'"{cell}" does not fit the decimal mark of this column; correct the cell, or set "decimal"'
        return f'"{cell[:60]}" is not a number; correct it, or set "missing" if it stands for no value'

    @cached_property
    def _marks(self) -> set[str]:
        return {mark for joined in self._cells.values() for mark in numbers.proofs(joined)}

    @cached_property
    def _by_name(self) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        whole: dict[str, list[str]] = {}
        stems: dict[str, list[str]] = {}
        for header in self._cells:
            whole.setdefault(normal(header), []).append(header)
            stems.setdefault(normal(split_header(header).stem), []).append(header)
        return whole, stems

    def _joined(self, column: str) -> str:
        if self.columns.count(header := self.require(column)) > 1:
            raise self.error("several columns have this header; rename all but one", header)
        return self._cells[header]

    def _take(self, headers: list[str], units: list[tuple[str, ...]], rows: TextRows) -> None:
        names = [" ".join(header.replace(TYPED, "").removeprefix("# ").split()) for header in headers]
        for at, (title, joined) in enumerate(zip_longest(names, joined_columns(rows), fillvalue="")):
            joined = joined or "\n" * (len(rows) - 1)
            if not title and not joined.strip():
                continue
            if names and at >= len(names) and self.format == "csv":
                row = next(row for row, cell in enumerate(joined.split("\n")) if cell)
                cause = f"this line has more cells than the {len(names)} headers on line {self.header_line}"
                raise self.error(f'{cause}; quote cells that hold the separator, or set "separator"', row=row)
            self.columns.append(header := title or f"column {at + 1}")
            self._cells[header] = joined
            self._second_row[header] = units[at] if at < len(units) else ()
        widest = min(max(rows.widths, default=0), len(self.columns))
        if self.format == "csv" and (short := [row for row, width in enumerate(rows.widths) if width < widest]):
            self.notes.append(f"line {self.line(short[0])} has too few cells; the last ones are taken to be empty")
        if self.format == "csv" and names and len(names) in rows.widths and max(rows.widths) > len(names):
            line = self.line(rows.widths.index(max(rows.widths)))
            self.notes.append(f"line {line} has more cells than headers; has a decimal comma moved its values along?")

    def _keep(self, column: str, wanted: str) -> None:
        texts = self.texts(column)
        rows = [row for row, text in enumerate(texts) if normal(text) == normal(wanted)]
        if not rows:
            raise self.error(f'no row has "{wanted}", as "where" asks; {suggest(wanted, dict.fromkeys(texts))}', column)
        self._lines = [self._lines[row] for row in rows]
        for header, joined in self._cells.items():
            cells = joined.split("\n")
            self._cells[header] = "\n".join(cells[row] for row in rows)
