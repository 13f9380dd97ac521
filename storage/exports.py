"""A result table as the bytes of a file."""

import base64
import csv
import io
import json
import math
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from heatsweep.storage.errors import HeatsweepError, suggest

if TYPE_CHECKING:
    import pyarrow as pa

XLSX_ROWS = 1_048_576
XLSX_COLUMNS = 16_384
XLSX_CHARACTERS = 32_767

_FORMULA_STARTS = ("=", "+", "-", "@")


def export(table: "pa.Table", format: str) -> bytes:
    """`format` is one of `FORMATS`."""
    if format not in _WRITERS:
        raise HeatsweepError(f'there is no format "{format}"; {suggest(format, FORMATS)}')
    return _WRITERS[format](table)


def _rows(table: "pa.Table") -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(max_chunksize=10_000):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _plain(value: Any) -> Any:
    """A value that JSON can hold."""
    match value:
        case float():
            return value if math.isfinite(value) else None
        case None | str() | int():
            return value
        case Decimal():
            return int(value) if value == value.to_integral_value() else float(value)
        case date() | time():
            return value.isoformat()
        case timedelta():
            return value.total_seconds()
        case bytes():
            return base64.b64encode(value).decode()
        case dict():
            return {str(key): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
    return str(value)


def _flat(value: Any) -> Any:
    """A value that one cell can hold."""
    if isinstance(value, float) and math.isinf(value):
        return value
    plain = _plain(value)
    return json.dumps(plain, ensure_ascii=False) if isinstance(plain, list | dict) else plain


def _json(table: "pa.Table") -> bytes:
    names = table.column_names
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise HeatsweepError(f'JSON cannot hold two columns named "{twice[0]}"; rename one with AS')
    rows = (json.dumps(dict(zip(names, map(_plain, row), strict=True)), ensure_ascii=False) for row in _rows(table))
    return ("[" + ",\n ".join(rows) + "]\n").encode()


def _geojson(table: "pa.Table") -> bytes:
    """Each row is a feature; the column `geometry` holds its shape as GeoJSON text."""
    if "geometry" not in table.column_names:
        raise HeatsweepError('GeoJSON needs a column "geometry"; select it from a table that has one')
    features = []
    for row in json.loads(_json(table)):
        try:
            shape = json.loads(row.pop("geometry") or "null")
        except (TypeError, ValueError):
            raise HeatsweepError('the column "geometry" must hold GeoJSON text') from None
        features.append(json.dumps({"type": "Feature", "geometry": shape, "properties": row}, ensure_ascii=False))
    return ('{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n").encode()


def _csv(table: "pa.Table") -> bytes:
    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        value = value if isinstance(value, Decimal) else _flat(value)
        if isinstance(value, str):
            value = value.replace("\r\n", "\n").replace("\r", "\n")
            # A spreadsheet would run such text as a formula, quoted or not.
            return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
        return value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, table.column_names))
    writer.writerows(map(cell, row) for row in _rows(table))
    return text.getvalue().encode()


def _xlsx(table: "pa.Table") -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if table.num_rows >= XLSX_ROWS or table.num_columns > XLSX_COLUMNS:
        raise HeatsweepError(
            f"{table.num_rows:,} rows of {table.num_columns:,} columns do not fit a worksheet, which holds "
            f"{XLSX_ROWS - 1:,} rows under its header and {XLSX_COLUMNS:,} columns; use csv or parquet"
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("results")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if isinstance(value, date) and not (isinstance(value, datetime) and value.tzinfo):
            return value
        value = _flat(value)
        if not (isinstance(value, str) or value in (math.inf, -math.inf)):
            return value
        if len(text := ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value))) > XLSX_CHARACTERS:
            raise HeatsweepError(f"a cell holds at most {XLSX_CHARACTERS:,} characters; use csv or parquet")
        written = WriteOnlyCell(sheet, text)
        written.data_type = "s"  # never a formula or an error code
        written.quotePrefix = text.startswith(_FORMULA_STARTS)
        return written

    file = io.BytesIO()
    try:
        sheet.append([cell(name) for name in table.column_names])
        for row in _rows(table):
            sheet.append([cell(value) for value in row])
    finally:
        book.save(file)  # also removes the sheet's temporary file
    return file.getvalue()


def _parquet(table: "pa.Table") -> bytes:
    import pyarrow.parquet as pq

    file = io.BytesIO()
    pq.write_table(table, file, compression="zstd")
    return file.getvalue()


def _arrow(table: "pa.Table") -> bytes:
    import pyarrow as pa

    file = io.BytesIO()
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)
    return file.getvalue()


_WRITERS: dict[str, Callable[["pa.Table"], bytes]] = {
    "csv": _csv,
    "json": _json,
    "parquet": _parquet,
    "arrow": _arrow,
    "xlsx": _xlsx,
    "geojson": _geojson,
}
FORMATS = tuple(_WRITERS)
