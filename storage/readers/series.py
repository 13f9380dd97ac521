"""One column as a series: which column a name means, its unit, and its values along the time axis."""

import re

import numpy as np

from heatsweep.storage.errors import suggest
from heatsweep.storage.readers import numbers
from heatsweep.storage.readers.axis import TimeAxis
from heatsweep.storage.readers.headers import as_unit, normal, split_header
from heatsweep.storage.readers.numbers import Floats
from heatsweep.storage.readers.stamps import is_stamp
from heatsweep.storage.readers.table import Table
from heatsweep.storage.readers.time_columns import tells_time
from heatsweep.storage.units import UnitError, compatible, factor

WEATHER_NAMES = {
    "temperature": r"temperature( 2m)?|t2m|temp( air)?|(air|ambient) temperature|(luft|aussen)?temperatur|tt tu",
    "irradiance": r"irradiance|g\(h\)|ghi|shortwave radiation( instant)?|global (irradiance|radiation)|globalstrahlung",
    "diffuse": r"diffuse( irradiance| radiation( instant)?)?|gd\(h\)|dhi|diffusstrahlung",
}
_SENTINELS = (-999.0, -999.9, -9999.0, -99999.0)


def choose_column(table: Table, name: str | None, axis: TimeAxis | None) -> str:
    """A header, a weather quantity or the start of a header; without a name, the only column of values."""
    if name is None:
        found = value_columns(table, axis)
        if not found:
            raise table.error(f"no column holds numbers; the columns are {_listed(table.columns)}")
    elif header := table.find(name):
        return header
    else:
        found = weather_columns(table, normal(name)) or [
            header for header in table.columns if _starts_with(normal(header), normal(name))
        ]
        if not found:
            raise table.error(f'there is no column "{name}"; {suggest(name, table.columns)}')
    if len(found) > 1:
        which = f'"{name}" fits several columns' if name else "several columns hold values"
        raise table.error(f'{which}; set "column" to one of {_listed(found)}')
    return found[0]


def weather_columns(table: Table, quantity: str) -> list[str]:
    names = WEATHER_NAMES.get(quantity)
    return [header for header in table.columns if names and re.fullmatch(names, normal(split_header(header).stem))]


def value_columns(table: Table, axis: TimeAxis | None) -> list[str]:
    found = []
    for header in table.columns:
        if table.columns.count(header) > 1:
            found.append(header)
            continue
        cells = [cell for cell in table.texts(header) if cell.lower() not in numbers.MISSING][:50]
        numeric = sum(
            bool(numbers.parse(cell, ".") or numbers.parse(cell, ",")) and not is_stamp(cell) for cell in cells
        )
        if cells and numeric >= len(cells) / 2 and not (axis and header in axis.headers):
            found.append(header)
    return [header for header in found if found.count(header) > 1 or not tells_time(table, header)] or found


def _starts_with(header: str, start: str) -> bool:
    """House 10 does not start with house 1."""
    return header.startswith(start) and not (start[-1:].isdigit() and header[len(start) :][:1].isdigit())


def _listed(headers: list[str]) -> str:
    return ", ".join(f'"{header}"' for header in headers[:20]) + (", …" if len(headers) > 20 else "")


def read_values(table: Table, header: str, wanted: str | None = None) -> tuple[Floats, str | None]:
    """The values of all rows, and the unit that the file gives them. Of several units, one like `wanted` is taken."""
    values, carried = table.measured(header)
    listed = table.units(header)
    unit = next((unit for unit in listed if len(listed) > 1 and compatible(unit, wanted or "")), table.unit(header))
    if not unit and (column := table.find("unit") or table.find("einheit")):
        carried = {row: as_unit(text) or text for row, text in enumerate(table.texts(column)) if text} | carried
    if not unit and carried:
        unit = next(iter(carried.values()))
        if bare := [row for row in np.flatnonzero(np.nan_to_num(values)).tolist() if row not in carried]:
            raise table.error(f"this number has no unit, while others are in {unit}", header, bare[0])
    for row, cell_unit in carried.items():
        try:
            values[row] *= 1 if cell_unit == unit else factor(cell_unit, unit or "")
        except UnitError as error:
            raise table.error(str(error), header, row) from None
    return values, unit


def along(table: Table, header: str, values: Floats, axis: TimeAxis, notes: list[str]) -> Floats:
    """The values in the order of the axis. Rows that the axis leaves out must add nothing."""
    if (held := axis.skipped[~np.isnan(values[axis.skipped])]).size:
        cause = f'{axis.zone} skips this time in spring; if the clock never changes, set "timezone" to an offset'
        raise table.error(f"{cause} such as UTC+1", header, int(held[0]))
    first, second = values[axis.twins].T
    if (differing := np.flatnonzero((first != second) & ~(np.isnan(first) & np.isnan(second)))).size:
        earlier, later = axis.twins[differing[0]].tolist()
        cause = f"line {table.line(earlier)} has the same time and another value"
        raise table.error(f"{cause}; {_remedy(table, axis, earlier, later)}", header, later)
    if len(axis.twins):
        notes.append(
            f"{len(axis.twins)} rows repeat others and are left out (first on line {table.line(axis.twins[0, 1])})"
        )
    if (odd := np.flatnonzero(np.isin(values, _SENTINELS))).size:
        where = f'"{header}" is {values[odd[0]]:g} on line {table.line(odd[0])}'
        notes.append(f'{where}; if that stands for no value, set "missing"')
    return values[axis.rows]


def _remedy(table: Table, axis: TimeAxis, earlier: int, later: int) -> str:
    for header in table.columns:
        if table.columns.count(header) == 1 and header not in axis.headers:
            cells = table.texts(header)
            if cells[earlier] != cells[later] and re.match(r"[^\W\d]", cells[earlier]) and len(set(cells)) < 50:
                return f'choose one series with "where", such as "{header} = {cells[earlier]}"'
    if len(axis.twins) > len(axis.rows) / 2:
        return 'add the time of day, or set "time_column" to none to take the rows in order'
    return 'remove one, or set "timezone" if the clock is put back here'
