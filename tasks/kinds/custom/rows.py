"""From whatever a user's function returns to one Arrow table."""

import dataclasses
from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

RESERVED = ("point", "row", "status", "error", "task")

_UNFIT = (pa.ArrowException, OverflowError, TypeError, ValueError)


class BadResult(Exception):
    """What the function returned cannot be stored."""


class ResultRows:
    """Records are converted all at once, as that is many times faster than one by one."""

    def __init__(self) -> None:
        self._records: dict[int, dict[str, Any]] = {}
        self._tables: list[pa.Table] = []
        self._errors: dict[int, str] = {}

    def fail(self, position: int, cause: str) -> None:
        self._errors[position] = cause

    def add(self, position: int, result: Any) -> None:
        """A record, or a table of any length."""
        columns, is_table = _columns(result)
        if not is_table and not (columns and all(map(_is_sequence, columns.values()))):
            self._records[position] = columns
            return
        count = max(map(len, columns.values()), default=0)
        table = _table([position] * count, columns).add_column(1, "row", pa.array(np.arange(count)))
        self._tables.append(table if count else _table([position], {}).add_column(1, "row", pa.nulls(1, pa.int64())))

    def add_many(self, positions: range, result: Any) -> None:
        """A row for each position; a single value stands for all."""
        columns = _columns({"value": result} if isinstance(result, np.ndarray) else result)[0]
        filled = {name: cells if _is_sequence(cells) else [cells] * len(positions) for name, cells in columns.items()}
        self._tables.append(_table(positions, filled))

    def table(self) -> pa.Table:
        tables = list(self._tables)
        try:
            tables.append(_table(list(self._records), _by_column(list(self._records.values()))))
        except BadResult:
            for position, record in self._records.items():
                try:
                    tables.append(_table([position], _by_column([record])))
                except BadResult as error:
                    self.fail(position, str(error))
        failed = {
            "point": pa.array(self._errors, pa.int64()),
            "status": pa.repeat("failed", len(self._errors)),
            "error": pa.array(self._errors.values(), pa.string()),
        }
        whole = _concatenated([*tables, pa.table(failed)])
        first = [name for name in RESERVED if name in whole.column_names]
        return whole.select(first + [name for name in whole.column_names if name not in first]).sort_by("point")


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range | pa.Array | pa.ChunkedArray) or getattr(value, "ndim", 0) > 0


def _columns(result: Any) -> tuple[dict[str, Any], bool]:
    """The values by name, and whether the result's type makes it a table."""
    if isinstance(result, Mapping | pd.Series):
        return dict(result), False
    if isinstance(result, Number | np.generic) or getattr(result, "ndim", None) == 0:
        return {"value": result}, False
    if hasattr(result, "_asdict"):
        return result._asdict(), False
    if dataclasses.is_dataclass(result) and not isinstance(result, type):
        return dataclasses.asdict(result), False
    if isinstance(result, pd.DataFrame):
        has_labels = any(result.index.names) or not pd.api.types.is_integer_dtype(result.index)
        frame = result.reset_index() if has_labels else result
        _check_names(frame.columns)
        return dict(frame.items()), True
    if hasattr(result, "__arrow_c_stream__"):
        table = pa.table(result)
        _check_names(table.column_names)
        return dict(zip(table.column_names, table.columns, strict=True)), True
    if isinstance(result, list) and all(isinstance(row, Mapping) for row in result):
        return _by_column(result), True
    found = "nothing" if result is None else f"a {type(result).__name__}"
    raise BadResult(f"the function returned {found}; return a number, a dict, a list of dicts or a DataFrame")


def _by_column(records: list[Any]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [record.get(name) for record in records] for name in names}


def _check_names(names: Iterable[Any]) -> None:
    seen = set()
    for name in map(str, names):
        if name != "status" and name.lower() in ("", *RESERVED):
            raise BadResult(f'the function returned a column "{name}", a name that heatsweep uses; rename it')
        if name.lower() in seen:
            raise BadResult(f'the function returned two columns "{name}" (SQL ignores letter case); rename one')
        seen.add(name.lower())


def _table(positions: Any, columns: dict[str, Any]) -> pa.Table:
    _check_names(columns)
    arrays = {str(name): _array(name, values, len(positions)) for name, values in columns.items()}
    status = arrays.pop("status", pa.nulls(len(positions)))
    if pa.types.is_nested(status.type):
        raise BadResult('"status" must be a text, such as "infeasible"')
    leading = {
        "point": pa.array(np.asarray(positions, np.int64)),
        "status": pc.fill_null(status.cast(pa.string()), "ok"),
    }
    return pa.table(leading | arrays)


def _array(name: str, values: Any, count: int) -> Any:
    if len(values) != count:
        raise BadResult(f'"{name}" has {len(values)} values, where {count} are needed')
    try:
        array = pa.array(values, from_pandas=True)
    except _UNFIT:
        try:
            array = pa.array([value.tolist() if hasattr(value, "tolist") else value for value in values])
        except _UNFIT as error:
            raise BadResult(f'"{name}" cannot be stored in a table: {error}') from None
    if "struct<>" in str(array.type):
        raise BadResult(f'"{name}" cannot be stored in a table: it holds an empty dict')
    return array.cast(array.type.value_type) if pa.types.is_dictionary(array.type) else array


def _concatenated(tables: list[pa.Table]) -> pa.Table:
    """A column whose types do not fit together becomes text, as it does between batches."""
    types: dict[str, set[Any]] = {}
    for schema in {table.schema for table in tables}:
        for field in schema:
            types.setdefault(field.name, set()).add(field.type)
    for name, column_types in types.items():
        try:
            pa.unify_schemas([pa.schema({name: kind}) for kind in column_types], promote_options="permissive")
        except pa.ArrowException:
            tables = [_as_text(table, name) if name in table.column_names else table for table in tables]
    return pa.concat_tables(tables, promote_options="permissive")


def _as_text(table: pa.Table, name: str) -> pa.Table:
    texts = pa.array([None if value is None else str(value) for value in table[name].to_pylist()], pa.string())
    return table.set_column(table.column_names.index(name), name, texts)
