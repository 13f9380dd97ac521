"""Where the table lies among a file's rows: titles above it, its header and units, and remarks below it."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import numbers
from heatsweep.storage.readers.grid import TYPED, CellGrid
from heatsweep.storage.readers.headers import split_header, units_in
from heatsweep.storage.readers.stamps import is_stamp

_SAMPLE_ROWS = 300
_SAMPLE_COLUMNS = 12
_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?|gesamt(summe)?:?", re.IGNORECASE)


@dataclass
class TableLayout:
    header: int | None
    """Like `body`, an index into the grid's rows."""
    body: list[int]
    units: list[tuple[str, ...]] = field(default_factory=list)
    """From a row under the header."""
    around: list[list[str]] = field(default_factory=list)
    """The rows above and below the table."""
    notes: list[str] = field(default_factory=list)


def find_layout(grid: CellGrid, name: str, header_line: int | None) -> TableLayout:
    if not grid.rows:
        raise InputError(Fault("the file is empty", name))
    if grid.has_header:
        return TableLayout(0, list(range(1, len(grid.rows))))
    shape = _Shape(grid)
    if header_line is None:
        first, is_header = shape.first_row()
    elif header_line == 0 or header_line in grid.lines:
        first = grid.lines.index(header_line) if header_line else 0
        is_header = header_line > 0
    else:
        raise InputError(Fault('"header_line" names this line, but it is empty', name, header_line))
    layout = TableLayout(first if is_header else None, [])
    start = first + is_header
    if is_header and shape.is_unit_row(start):
        layout.units = [units_in(cell.strip()) for cell in grid.rows[start]]
        start += 1
    end = shape.end(start, grid.rows[first])
    heading = grid.rows[first:start]  # stands again where downloads were joined
    layout.body = [at for at in range(start, end) if (row := grid.rows[at]) not in heading and not _is_comment(row)]
    layout.around = grid.rows[:first] + grid.rows[end : end + _SAMPLE_ROWS]
    if any(_kind(cell) in "nd" for row in layout.around[first:] for cell in row):
        layout.notes.append(f"the lines from {grid.lines[end]} on are not part of the table and are left out")
    if header_line is None and shape.kinds[start:] and shape.kinds[start] in shape.kinds[:first] and shape.typed:
        layout.notes.append(f'the lines above {grid.lines[first]} are left out; if that is wrong, set "header_line"')
    return layout


def facts_in(rows: list[list[str]]) -> dict[str, float]:
    """Named numbers around a table: "name: 1" on a line, or a row of names above a row of values."""
    pairs = [pair for names, values in pairwise(rows) for pair in zip(names, values, strict=False)]
    pairs = [(name, value) for name, value in pairs if ":" not in name and _kind(name) == "t"]
    lines = (" ".join(row).replace(TYPED, "").strip("# ") for row in rows)
    pairs += [(match[1], match[2]) for line in lines if (match := re.fullmatch(r"(.*)[:= ] *(\S+)", line[:200]))]
    facts: dict[str, float] = {}
    for name, value in pairs:
        if number := numbers.parse(value.strip().replace(",", "."), "."):
            facts.setdefault(re.sub(r"\W+", "_", name.split("(")[0].strip(" :=").lower()), number[0])
    return facts


def legend_units(rows: list[list[str]]) -> dict[str, tuple[str, ...]]:
    """From lines such as "T2m: air temperature (°C)"."""
    entries = (",".join(filter(None, row)).partition(":") for row in rows)
    return {name.strip(): split_header(meaning.strip()).units for name, _, meaning in entries if "(" in meaning}


def _kind(cell: str) -> str:
    """Empty (e), marked as missing (m), a date (d), a number (n) or text (t)."""
    cell = cell.strip()
    if cell.lower() in numbers.MISSING:
        return "m" if cell else "e"
    if is_stamp(cell):
        return "d"
    parsed = numbers.parse(cell, ".") or numbers.parse(cell, ",")
    return "n" if parsed and re.fullmatch(r"|[%€].*|°C|(?:[kM]?Wh?|EUR|ct)\b.*", parsed[1]) else "t"


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("# ")


class _Shape:
    """The kinds of the first rows' cells, and the columns that the body fills."""

    def __init__(self, grid: CellGrid) -> None:
        self.rows = grid.rows
        self.lines = grid.lines
        sample = grid.rows[:_SAMPLE_ROWS]
        margin = min(next(at for at, cell in enumerate(row) if cell.strip()) for row in sample)
        width = margin + _SAMPLE_COLUMNS
        self.kinds = ["".join(map(_kind, row[:width])).ljust(width, "e") for row in sample]
        numbered = [kinds for kinds in self.kinds if "n" in kinds or "d" in kinds]
        dated = [kinds for kinds in numbered if "d" in kinds]
        body = (dated if 3 * len(dated) >= len(numbered) else numbered) or self.kinds
        body = body[len(body) // 2 :]
        columns = ["".join(column) for column in zip(*body, strict=True)]
        self.used = [at for at, kinds in enumerate(columns) if kinds.count("e") <= len(body) / 2]
        self.typed = [at for at in self.used if columns[at].count("t") < len(body) / 2 and columns[at].strip("em")]
        self.date = next((at for at in self.used if columns[at].count("d") > len(body) / 2), None)
        if self.date is not None and self.date != self.used[0] and "t" in columns[self.used[0]]:
            self.date = None  # a list of named things, where a date is one property among others

    def first_row(self) -> tuple[int, bool]:
        """The table's first row, and whether that is a header."""
        wide = [at for at in range(len(self.kinds)) if self._spans(at)] or [0]
        first = wide[0]
        for at in wide[1:]:
            names_only = all(self.kinds[at][column] == "t" for column in self.typed if column != self.used[0])
            if names_only and self.rows[at] != self.rows[first] and self._replaces(at, first):
                first = at
        kinds = self.kinds[first]
        if self.date is not None:
            is_data = kinds[self.date] == "d"
        else:
            is_data = all(kinds[column] in "nm" for column in self.used) and "t" not in kinds
        above = self.kinds[first - 1] if first and self.lines[first - 1] == self.lines[first] - 1 else ""
        if above.count("t") > 1 and "n" not in above and (is_data or "n" in kinds):
            return first - 1, True  # too narrow or commented out, but the only row of names
        return first, not is_data

    def _spans(self, at: int) -> bool:
        """Whether the row is wide enough for a header. That of an index column may be blank."""
        filled = [column for column in self.used if self.kinds[at][column] != "e"]
        if _is_comment(self.rows[at]):
            return False
        if len(self.used) > 1 and self.kinds[at].count("e") == len(self.kinds[at]) - 1:
            return filled == self.used[1:]
        return (
            len(filled) >= len(self.used) - (self.kinds[at][self.used[0]] == "e") - len(self.used) // 4
            if self.used
            else True
        )

    def _replaces(self, at: int, first: int) -> bool:
        """Whether the row at `first` belongs to a title or a block above a header at `at`."""
        if not self.used or self.kinds[at][self.used[0]] not in "te" or at + 1 == len(self.rows):
            return False
        if at == first + 1 and self.is_unit_row(at):
            return False
        if self.date is not None:
            return all(kinds[self.date] != "d" for kinds in self.kinds[first:at])
        after_gap = self.lines[at] > self.lines[at - 1] + 1
        title = self.rows[first][self.used[0]].strip()
        if not self.typed:
            return title.endswith(":") or (at == first + 1 and len(self.used) == 1 and title.count(" ") > 1 - after_gap)
        if title.endswith(":") or (at < 30 and after_gap and self.kinds[at].count("t") > self.kinds[first].count("t")):
            return True
        if len(self.used) == 1 and not after_gap and (" " not in title or re.search(r"\d\.\d|^#", self.rows[at][0])):
            return False  # a faulty first value
        no_data_between = not any("n" in kinds for kinds in self.kinds[first:at])
        narrower = self.kinds[at].count("e") > self.kinds[first].count("e")
        return self.typed == self.used and (no_data_between or (at < 30 and after_gap and narrower))

    def is_unit_row(self, at: int) -> bool:
        if at + 1 >= len(self.kinds) or "n" in self.kinds[at] or "d" in self.kinds[at]:
            return False
        if len(self.used) > 1 and self.kinds[at][self.used[0]] == "e" and "t" not in self.kinds[at]:
            return True  # dashes for "no unit"
        cells = [self.rows[at][column].strip() for column in self.typed if self.kinds[at][column] == "t"]
        units = [split_header(cell).stem != cell for cell in cells if units_in(cell)]
        # "time, load (kW)" under a title is the header itself; ", Power (MW)" and "-, kW" are rows of units.
        bare = any(not split_header(cell).stem or not split_header(cell).units for cell in cells if units_in(cell))
        return bool(units) and (bare or self.kinds[at][self.used[0]] in "em")

    def end(self, start: int, header: list[str]) -> int:
        """Where remarks, totals or another table begin."""
        end = len(self.rows)
        if self.date is None:
            while end > start + 1 and self._is_remark(end - 1):
                end -= 1
            return end
        for at in range(start + 1, end):
            after_gap = self.lines[at] > self.lines[at - 1] + 1
            if after_gap and self._is_label(at) and self.rows[at] != header and not _is_comment(self.rows[at]):
                return at
        while end > start + 1 and self._is_label(end - 1):
            end -= 1
        return end

    def _is_label(self, at: int) -> bool:
        text = "".join(self.rows[at][self.date : (self.date or 0) + 1]).strip()
        return bool(text) and not text[0].isdigit() and _kind(text) == "t"

    def _is_remark(self, at: int) -> bool:
        filled = [cell.strip() for cell in self.rows[at] if cell.strip()]
        if self.typed and _TOTAL.fullmatch(filled[0]):
            return True
        is_phrase = ": " in filled[0] or filled[0].count(" ") > 3
        return bool(self.typed) and len(filled) == 1 and is_phrase and _kind(filled[0]) == "t"
