"""How a file is read, for `heatsweep inspect`."""

import os
from typing import Any

import numpy as np

from heatsweep.storage.readers import series
from heatsweep.storage.readers.axis import DEFAULT_OFFSET, TimeAxis, time_axis
from heatsweep.storage.readers.formats import read_table
from heatsweep.storage.readers.options import ReadOptions
from heatsweep.storage.readers.stamps import DAY, spell
from heatsweep.storage.readers.table import Table


def inspect_file(
    url: str | os.PathLike[str], column: str | None = None, options: ReadOptions | None = None
) -> dict[str, Any]:
    """Ready for JSON. The figures of a series are added if `column` names one, or the file has only one."""
    options = options or ReadOptions()
    return inspect_table(read_table(url, options), column, options)


def inspect_table(table: Table, column: str | None, options: ReadOptions) -> dict[str, Any]:
    axis = time_axis(table, options)
    values = series.value_columns(table, axis)
    report: dict[str, Any] = {
        "file": table.name,
        "format": table.format,
        **{key: table.dialect.get(key) for key in ("encoding", "separator", "sheet")},
        "header_line": table.header_line or None,
        "columns": table.columns,
        "value_columns": values,
        "rows": len(axis.rows) if axis else len(table),
        **_times(axis),
        **{
            f"{key}_deg": table.facts[key]
            for key in ("latitude", "longitude")
            if np.isfinite(table.facts.get(key, np.nan))
        },
    }
    notes = table.notes + (axis.notes if axis else [])
    if axis and axis.headers and axis.offset is None:
        notes.append('the timestamps show no zone and are given as UTC+01:00; for another, set "timezone"')
    if column is not None or len(values) == 1:
        report |= _figures(table, series.choose_column(table, column, axis), axis, notes)
    elif values:
        notes.append('several columns hold values; set "column" for the figures of one')
    return report | {"notes": notes}


def _utc(axis: TimeAxis, position: int, at_end: bool = False) -> str:
    instant = axis.start[position] + at_end * axis.length[position] - (DEFAULT_OFFSET if axis.offset is None else 0)
    return f"{spell(instant).replace(' ', 'T')}:00Z"


def _times(axis: TimeAxis | None) -> dict[str, Any]:
    first, last = (_utc(axis, 0), _utc(axis, -1)) if axis and axis.headers else (None, None)
    return {
        "time_columns": list(dict.fromkeys(axis.headers)) if axis else [],
        "zone": axis.zone if axis else None,
        "first": first,
        "last": last,
        "step_minutes": axis.step if axis else None,
    }


def _figures(table: Table, header: str, axis: TimeAxis | None, notes: list[str]) -> dict[str, Any]:
    values, unit = series.read_values(table, header)
    absent = 0
    if axis:
        values = series.along(table, header, values, axis, notes)
        holes = np.diff(axis.start) - axis.length[:-1]
        absent = int((np.rint if axis.step >= DAY else np.ceil)(holes / axis.length[:-1]).sum())
        if absent:
            after = _utc(axis, int(np.argmax(holes > 0)), at_end=True)
            notes.append(f"the timestamps skip {absent} of their steps, first at {after}")
    known = values[~np.isnan(values)]
    return {
        "column": header,
        "decimal": table.decimal(header),
        "unit": unit,
        "missing": len(values) - len(known),
        "absent_rows": absent,
        "mean": float(known.mean()) if known.size else None,
        "min": float(known.min()) if known.size else None,
        "max": float(known.max()) if known.size else None,
    }
