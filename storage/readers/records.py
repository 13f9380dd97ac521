"""Formats that name and type their fields: Parquet and JSON."""

import io
import json
from collections.abc import Iterator
from typing import Any

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers.grid import CellGrid, TextRows, cell, check_bytes, check_size
from heatsweep.storage.readers.headers import as_unit

MAX_DEPTH = 8


def read_parquet(data: bytes, name: str) -> CellGrid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(io.BytesIO(data))
        check_size(name, about.num_rows, about.num_columns)
        check_bytes(name, sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
        file = pq.ParquetFile(io.BytesIO(data))
        size = 0
        columns: list[list[Any]] = [[] for _ in file.schema_arrow.names]
        for batch in file.iter_batches(batch_size=1024):
            check_bytes(name, size := size + batch.nbytes)
            for values, column in zip(columns, batch.columns, strict=True):
                # By way of text, a single-precision 0.1 stays 0.1.
                exact = column.cast(pa.string()).cast(pa.float64()) if column.type == pa.float32() else column
                values.extend(exact.to_pylist())
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(Fault(f"this is not a readable Parquet file: {error}", name)) from None
    headers = ["" if header.startswith("__index_level_") else header for header in file.schema_arrow.names]
    return _grid("parquet", headers, columns)


def read_json(text: str, name: str) -> CellGrid:
    """The largest table in the document: a list of objects, or an object of lists of one length."""
    try:
        document = _parse(text)
    except json.JSONDecodeError as error:
        raise InputError(Fault(f"this is not valid JSON: {error.msg}", name, error.lineno)) from None
    except (RecursionError, ValueError):
        raise InputError(Fault("the JSON is nested too deeply, or a number in it is too long", name)) from None
    tables = sorted(_tables(document, name, "", {}, 0), key=lambda found: -len(next(iter(found[1].values()))))
    if not tables:
        cause = f"the JSON holds no list of objects and no object of lists within {MAX_DEPTH} levels"
        raise InputError(Fault(cause, name))
    key, columns, units = tables[0]
    headers = [f"{header} [{unit}]" if (unit := as_unit(str(units.get(header, "")))) else header for header in columns]
    grid = _grid("json", headers, list(columns.values()))
    if isinstance(document, dict):
        grid.facts = {key: float(value) for key, value in document.items() if type(value) is float or _is_small(value)}
    if len(tables) > 1:
        grid.notes.append(f'the JSON holds several tables; the longest, "{key}", is read')
    return grid


def _is_small(value: Any) -> bool:
    return type(value) is int and abs(value) < 2**53


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" or error.colno != 1:
            raise
        try:
            return [json.loads(line) for line in text.splitlines() if line.strip()]
        except json.JSONDecodeError:
            raise error from None


def _tables(
    node: Any, name: str, key: str, units: Any, depth: int
) -> Iterator[tuple[str, dict[str, list[Any]], dict[str, Any]]]:
    """Each table with its key and its columns' units."""
    if isinstance(node, list) and node and all(isinstance(record, dict) for record in node):
        headers = dict.fromkeys(header for record in node for header in record)
        check_size(name, len(node), len(headers))
        if headers:
            yield key, {header: [record.get(header) for record in node] for header in headers}, {}
    elif isinstance(node, list) and node and not key and not isinstance(node[0], list):
        check_size(name, len(node), 1)
        yield key, {"value": node}, {}
    elif isinstance(node, dict) and depth < MAX_DEPTH:
        lists = {k: v for k, v in node.items() if isinstance(v, list) and v and not isinstance(v[0], dict | list)}
        if len(lengths := set(map(len, lists.values()))) > 1:
            listed = ", ".join(f"{header}: {len(values)}" for header, values in list(lists.items())[:8])
            raise InputError(Fault(f"the lists differ in length ({listed})", name, None, key))
        if lists:
            check_size(name, lengths.pop(), len(lists))
            common_unit = dict.fromkeys(lists, node["unit"]) if "unit" in node else {}
            yield key, lists, units if units and isinstance(units, dict) else common_unit
        for inner, value in node.items():
            yield from _tables(value, name, inner, node.get(f"{inner}_units"), depth + 1)


def _grid(format: str, headers: list[str], columns: list[list[Any]]) -> CellGrid:
    rows = [list(map(cell, values)) for values in zip(*columns, strict=True)]
    return CellGrid(format, TextRows([headers, *rows]), list(range(len(rows) + 1)), has_header=True)
