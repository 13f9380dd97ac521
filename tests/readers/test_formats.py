import gzip
import io
import zipfile
from datetime import UTC, datetime

import openpyxl
import pyarrow as pa
import pytest

from heatsweep.storage.errors import InputError
from heatsweep.storage.exports import export
from heatsweep.storage.readers import grid


def workbook(percent_at=None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if percent_at:
            sheet[percent_at].number_format = "0%"
    book.save(file)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def market_document(*series):
    body = "".join(
        "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        "<curveType>A03</curveType><Period><timeInterval><start>2024-01-01T00:00Z</start><end>2024-01-01T03:00Z</end>"
        f"</timeInterval><resolution>PT{step}M</resolution>"
        + "".join(f"<Point><position>{at}</position><price.amount>{x}</price.amount></Point>" for at, x in own.items())
        + "</Period></TimeSeries>"
        for step, own in series
    )
    return f'<?xml version="1.0"?><Publication_MarketDocument xmlns="urn:x">{body}</Publication_MarketDocument>'


def test_a_workbook_keeps_its_numbers_apart_from_its_text(read):
    table = read(workbook(Notes=[["Read me"]], Data=[["Title"], [], ["id", "x"], [1, 1.234], [2, "2,5"]]))
    assert (table.texts("id"), table.numbers("x").tolist(), table.line(0)) == (["1", "2"], [1.234, 2.5], 4)


@pytest.mark.parametrize("header", ["share", "share [%]"])
def test_a_cell_shown_as_percent(read, header):
    assert read(workbook("B2", Data=[["id", header], ["a", 0.3]])).quantities("share", "") == [0.3]


def test_several_sheets_need_a_choice(read):
    content = workbook(**{"2023": [["x"], [1]], "2024": [["x"], [2]]})
    assert read(content, sheet=2024).numbers("x") == [2]
    with pytest.raises(InputError, match=r'several sheets \(2023, 2024\); set "sheet"'):
        read(content)


def test_a_formula_without_a_result_is_not_an_empty_cell(read):
    with pytest.raises(InputError, match="f:2 column B: this formula"):
        read(workbook(Data=[["id", "x"], ["a", "=1+1"]]))


def test_parquet(read):
    written = pa.table({"time": [datetime(2024, 1, 1, tzinfo=UTC)], "x": pa.array([1.234], pa.float32())})
    table = read(export(written, "parquet"))
    assert (table.texts("time"), table.numbers("x").tolist()) == (["2024-01-01T00:00:00+00:00"], [1.234])


def test_a_zip_of_one_file(read):
    assert read(zipped({"a.csv": "x\n1\n"})).numbers("x") == [1]


def test_entsoe_repeats_left_out_positions(read):
    table = read(market_document((60, {1: 10.125, 3: -5})))
    assert (table.numbers("price").tolist(), table.unit("price")) == ([10.125, 10.125, -5], "EUR/MWh")


def test_entsoe_with_two_steps_needs_a_choice(read):
    content = market_document((60, {1: 10}), (15, {1: 20}))
    assert read(content, step="15 min").numbers("price").tolist() == [20] * 12
    with pytest.raises(InputError, match='15 min and 60 min for the same hours; set "step"'):
        read(content)


ENTITIES = '<?xml version="1.0"?><!-- ' + "." * 5000 + ' --><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param(ENTITIES, "DOCTYPE", id="entities"),
        pytest.param(zipped({"[Content_Types].xml": ENTITIES}), "DOCTYPE", id="entities in a workbook"),
        pytest.param(zipped({"[Content_Types].xml": "<a/>"}), "not a readable xlsx", id="no workbook"),
        pytest.param(zipped({"a.csv": "", "b.csv": ""}), "holds 2 files", id="two files"),
        pytest.param(workbook(Data=[["x"]])[:500], "damaged", id="cut off"),
        pytest.param(b"PAR1\0\0\0", "not a readable Parquet", id="parquet"),
        pytest.param("[" * 100_000, "nested too deeply", id="nesting"),
        pytest.param("a," * 20_000, "past the limit", id="columns"),
        pytest.param("\n" * 2_000_001, "past the limit", id="rows"),
        pytest.param(market_document((1, {1: 1})).replace("2024-01-01T03", "9024-01-01T03"), "limit", id="positions"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda data: zipped({"a": data}), lambda data: zipped({"[Content_Types].xml": data})]
)
def test_the_size_limit_counts_unpacked_bytes(read, monkeypatch, pack):
    monkeypatch.setattr(grid, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="past the limit of 1 MiB"):
        read(pack(b" " * (2**20 + 1)))
