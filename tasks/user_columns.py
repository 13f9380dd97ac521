"""The columns of a user's table of buildings, handed on to the table that a run writes of them."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from heatsweep.storage.errors import InputError
from heatsweep.storage.readers import Table

_RESERVED = ("point", "task")


def with_user_columns(
    ours: pa.Table, table: Table, rows: Sequence[int] | np.ndarray, also_taken: Sequence[str] = ()
) -> pa.Table:
    """A column whose name is taken gets the prefix `source_`, unless it holds the same values."""
    for header in table.columns:
        values = _typed(table, header).take(pa.array(rows, pa.int64()))
        taken = {name.lower(): name for name in (*ours.column_names, *also_taken, *_RESERVED)}
        same = taken.get(header.lower())
        if same in ours.column_names and (same == "geometry" or ours[same].to_pylist() == values.to_pylist()):
            continue
        name = header
        while name.lower() in taken:
            name = f"source_{name}"
        ours = ours.append_column(name, values)
    return ours


def _typed(table: Table, header: str) -> pa.Array:
    """Numbers where all cells are, and none is a code that a number would spoil, such as 007 or 17 digits."""
    texts = table.texts(header)
    if not any(re.fullmatch(r"0\d+|\d{16,}", text) for text in texts):
        try:
            numbers = table.numbers(header)
        except InputError:
            pass
        else:
            is_whole = all(re.fullmatch(r"(-?\d+)?", text) for text in texts)
            return pa.array(numbers, from_pandas=True).cast(pa.int64() if is_whole else pa.float64())
    return pa.array([text or None for text in texts], pa.string())
