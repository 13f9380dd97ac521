"""Gaps in a series: refused with their dates, or filled as the study says."""

import numpy as np

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers.axis import TimeAxis
from heatsweep.storage.readers.numbers import Floats
from heatsweep.storage.readers.stamps import spell
from heatsweep.storage.readers.table import Table
from heatsweep.storage.readers.year import Placement
from heatsweep.storage.readers.zones import fixed

_MONTHS = "January February March April May June July August September October November December"
_LISTED = 5


def on_slices(
    table: Table, header: str, values: Floats, axis: TimeAxis, placed: Placement, fill: str | None, notes: list[str]
) -> Floats:
    """The value in each slice of the year, from `values` along the axis."""
    slices = np.where(placed.positions < 0, np.nan, values[placed.positions])
    if not (empty := np.isnan(slices)).any():
        return slices
    if empty.all():
        raise table.error(f"this column has no values in {spell(placed.clock[0])[:4]}", header)
    gaps = _describe(empty, placed, axis)
    if fill is None:
        position = placed.positions[empty.argmax()]
        line = table.line(axis.rows[position]) if position >= 0 else None
        cause = f'{gaps}; give a whole year, or set "fill" to interpolate, previous or zero'
        raise InputError(Fault(cause, table.name, line, header))
    notes.append(f'"{header}": {gaps}; filled with "{fill}"')
    if fill == "zero":
        return np.nan_to_num(slices)
    # Rows before and after the year count too: 1 January may take the price of 30 December.
    known = ~np.isnan(values)
    start = axis.start[known] + (0 if axis.offset is None else placed.calendar.offset_minutes)
    if fill == "previous":
        slices[empty] = values[known][np.maximum(np.searchsorted(start, placed.clock[empty], side="right") - 1, 0)]
    else:
        edges = np.column_stack([start, start + axis.length[known] - placed.slice_minutes]).ravel()
        slices[empty] = np.interp(placed.clock[empty], edges, np.repeat(values[known], 2))
    return slices


def _describe(empty: np.ndarray, placed: Placement, axis: TimeAxis) -> str:
    runs = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2).tolist()
    clock = placed.clock
    width = placed.slice_minutes
    parts = []
    if runs[0][0] == 0 and (runs[0][1] * width > axis.step):
        parts.append(f"the values start on {_day(clock[runs[0][1]], axis)}")
    if runs[-1][1] == len(empty) and (len(empty) - runs[-1][0]) * width > axis.step:
        parts.append(f"the values end on {_day(clock[runs[-1][0] - 1], axis)}")
    cut = 5 if axis.typical else 0
    to_utc = placed.calendar.offset_minutes if axis.zone == "UTC" else 0  # so that the user finds the rows
    shown = clock - to_utc
    spans = [f"{spell(shown[a])[cut:]} to {spell(shown[b - 1] + width)[cut:]}" for a, b in runs[:_LISTED]]
    more = f" and {len(runs) - _LISTED} more gaps" if len(runs) > _LISTED else ""
    zone = "" if axis.offset is None else f" ({fixed(placed.calendar.offset_minutes - to_utc)})"
    return "; ".join([*parts, f"values are missing for {empty.sum() * width / 60:g} h: {', '.join(spans)}{more}{zone}"])


def _day(minute: int, axis: TimeAxis) -> str:
    year, month, day = map(int, spell(minute)[:10].split("-"))
    return f"{day} {_MONTHS.split()[month - 1]}" + ("" if axis.typical else f" {year}")
