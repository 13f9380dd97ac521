"""Holds the results that today's code computes against those stored under the same keys."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heatsweep.storage import parquet
from heatsweep.storage.results import Index


def changes(run, store):
    """How each of the run's results differs from the one that the other store has under its key, by that key."""
    found = {}
    for key, receipt in Index(store).receipts(run.stored.manifest.keys).items():
        files = run.stored.receipts[key].files
        found[key] = [f"the table {name} is new or gone" for name in sorted(files.keys() ^ receipt.files.keys())]
        for name in sorted(files.keys() & receipt.files.keys()):
            before = parquet.decode(parquet.read_bytes(store, receipt.files[name]))
            found[key] += [f"{name}.{column}" for column in _changed_columns(before, run.stored.read(key, name))]
    return found


def _changed_columns(before, after):
    shared = set(before.column_names) & set(after.column_names)
    names = dict.fromkeys([*before.column_names, *after.column_names])
    return [name for name in names if name not in shared or not _is_same(before[name], after[name])]


def _is_same(before, after):
    """Numbers may differ by a millionth, as they do between processors."""
    if before.type != after.type or not before.is_null().equals(after.is_null()):
        return False
    if hasattr(before.type, "value_field"):
        lengths = pc.list_value_length(before).equals(pc.list_value_length(after))
        return lengths and _is_same(pc.list_flatten(before), pc.list_flatten(after))
    if not pa.types.is_floating(before.type):
        return before.to_pylist() == after.to_pylist()
    return np.allclose(before.to_numpy(), after.to_numpy(), rtol=1e-6, atol=1e-6, equal_nan=True)
