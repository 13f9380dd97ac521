import csv
import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.exports import export

TYPES = pa.table(
    {
        "float": [float("nan"), float("inf")],
        "decimal": [Decimal("-1.50"), None],
        "date": [date(2024, 1, 31), None],
        "instant": [datetime(2024, 1, 31, tzinfo=UTC), None],
        "list": [[1.0, float("nan")], []],
        "flag": [True, False],
    }
)
FORMULAS = pa.table({"=name": ["=1+1", "+a", "-a", "@a", "a"], "x": [-1.5] * 5})


def sheet(table):
    return openpyxl.load_workbook(io.BytesIO(export(table, "xlsx"))).active


def test_json():
    first, second = json.loads(export(TYPES, "json"))
    assert list(first.values()) == [None, -1.5, "2024-01-31", "2024-01-31T00:00:00+00:00", [1, None], True]
    assert list(second.values()) == [None, None, None, None, [], False]
    assert json.loads(export(TYPES.slice(0, 0), "json")) == []


def test_csv():
    assert export(TYPES, "csv").decode().splitlines()[1:] == [
        ',-1.50,2024-01-31,2024-01-31T00:00:00+00:00,"[1.0, null]",true',
        "inf,,,,[],false",
    ]


def test_xlsx():
    _, first, second = sheet(TYPES).values
    assert first == (None, -1.5, datetime(2024, 1, 31), "2024-01-31T00:00:00+00:00", "[1.0, null]", True)
    assert second[0] == "inf"


def test_text_never_becomes_a_formula():
    rows = list(csv.reader(export(FORMULAS, "csv").decode().splitlines()))
    assert [row[0] for row in rows] == ["'=name", "'=1+1", "'+a", "'-a", "'@a", "a"]
    assert rows[1][1] == "-1.5"
    cells = sheet(FORMULAS)
    assert [(cell.value, cell.data_type) for cell in cells["A"]] == [
        (text, "s") for text in ["=name", *FORMULAS["=name"].to_pylist()]
    ]
    assert cells["B2"].value == -1.5


def test_binary_formats_keep_the_table():
    assert pq.read_table(io.BytesIO(export(FORMULAS, "parquet"))) == FORMULAS
    assert pa.ipc.open_stream(export(FORMULAS, "arrow")).read_all() == FORMULAS


@pytest.mark.parametrize(
    ("table", "format", "message"),
    [
        (pa.table({"x": pa.nulls(1_048_576)}), "xlsx", "1,048,575 rows"),
        (pa.table({"x": ["a" * 40_000]}), "xlsx", "32,767 characters"),
        (pa.table([[1], [2]], names=["x", "x"]), "json", 'two columns named "x"'),
        (FORMULAS, "xls", 'did you mean "xlsx"'),
    ],
)
def test_refusals(table, format, message):
    with pytest.raises(HeatsweepError, match=message):
        export(table, format)
