import numpy as np
import pytest

from heatsweep.storage.document import Document
from heatsweep.storage.errors import InputError
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.sweep.design import read_points


@pytest.fixture
def points(tmp_path):
    def read(sweep, changes=None, table=b""):
        (tmp_path / "rows.csv").write_bytes(table)
        (tmp_path / "study.yaml").write_text(f"kind: any\nprice: 80 EUR/MWh\nsize: {{a: 4}}\nsweep:\n  {sweep}\n")
        found = read_points(Inputs(Document.read(tmp_path).setting(changes or {})))
        return [tuple(found.values(point).values()) for point in range(len(found))], found

    return read


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ("{a: [1, 2], b.c: [x, y]}", [(1, "x"), (1, "y"), (2, "x"), (2, "y")]),
        ("grid: {a: {b: {from: 0, to: 0.3, step: 0.1}}}", [(0,), (0.1,), (0.2,), (0.3,)]),
        ("a: {from: 1, to: 100, count: 3, log: true}", [(1,), (10,), (100,)]),
        ("a: {from: 20 EUR/MWh, to: 4 ct/kWh, count: 2}", [("20 EUR/MWh",), ("40 EUR/MWh",)]),
        ("a: [0, 1 MW, 500 kW]", [("0 MW",), ("1 MW",), ("0.5 MW",)]),
        ("a: [1a, 2a, 2024.csv]", [("1a",), ("2a",), ("2024.csv",)]),
        ("a: [{file: x.csv}, null]", [({"file": "x.csv"},), (None,)]),
        ("{paired: {a: [1, 2], b: [3, 4]}, c: [true]}", [(True, 1, 3), (True, 2, 4)]),
        (
            "one_at_a_time: {keys: [price, size.a], by: 25 %}",
            [("80 EUR/MWh", 4), ("100 EUR/MWh", 4), ("80 EUR/MWh", 5)],
        ),
    ],
)
def test_points_are_what_the_study_says(points, sweep, expected):
    values, found = points(sweep)
    assert values == expected
    assert found.table()["point"].to_pylist() == list(range(len(expected)))


def test_rows_of_a_table_as_a_spreadsheet_saves_them(points):
    table = "price (€/MWh);size.a;weather;share;p[gas]\r\n80,5;1;süd.csv;5 %;1\r\n90;2;e;10 %;2\r\n".encode("cp1252")
    values, found = points("table: rows.csv", table=table)
    assert [row[1:] for row in values] == [(1, "süd.csv", "5 %", 1), (2, "e", "10 %", 2)]
    assert [axis.key for axis in found.axes] == ["price", "size.a", "weather", "share", "p[gas]"]
    assert found.table()["price"].to_pylist() == [80.5, 90]


def test_quantities_in_cells_follow_the_tables_decimal_mark(points):
    values, found = points("table: rows.csv", table=b"PRICE;power\n0,5;1.200 kW\n1,25;2,5 MW\n")
    assert values == [(0.5, "1200 kW"), (1.25, "2500 kW")]
    assert found.axes[0].key == "price"


@pytest.mark.parametrize("method", ["latin_hypercube", "sobol"])
def test_samples_fill_each_stratum_once_and_follow_the_seed(points, method):
    sweep = f"{method}: {{samples: 16, ranges: {{a: {{from: 0, to: 16}}, b: {{c: {{from: 16, to: 32}}}}}}}}"
    values = points(sweep)[0]
    assert np.sort(np.floor(values), axis=0).T.ravel().tolist() == list(range(32))
    assert points(sweep)[0] == values != points(sweep, {f"sweep.{method}.seed": 1})[0]


def test_set_replaces_or_drops_a_swept_key(points):
    sweep = "grid: {size.a: [1, 2], b: [3]}"
    assert points(sweep, {"sweep.size.a": [7], "sweep.b": None})[0] == [(7,)]
    with pytest.raises(InputError, match="would be ignored"):
        points(sweep, {"size.a": 7})


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("a: 3", r"study.yaml:5 sweep.*a: this needs a list"),
        ("a: []", "needs a list"),
        ("a: {from: 0, to: 1, step: 0.3}", r"study.yaml:5 .*do not end on 1"),
        ("a: {from: 0, to: 1, count: 2, unit: parsec}", "not a known unit"),
        ("a: {from: 1 kW, to: 2 kWh, count: 2}", "is an energy"),
        ("a: {from: 0, to: 1e12, step: 1}", "10,000,000 points at most"),
        ("{a: {from: 0, to: 1, count: 9000}, b: {from: 0, to: 1, count: 9000}}", "81,000,000 points"),
        ("paired: {a: [1], b: [1, 2]}", "a has 1, b has 2"),
        ("{a: [1], paired: {a: [1]}}", "swept twice"),
        ("kind: [a]", "cannot be swept"),
        ("sobel: {samples: 8}", 'did you mean "sobol"'),
        ("sobol: {samples: 100, ranges: {a: {from: 0, to: 1}}}", "64 or 128"),
        ("one_at_a_time: {keys: size}", "must hold a number"),
        ("one_at_a_time: {keys: price, by: [-10, 10]}", 'write "10 %"'),
        ("table: rows.csv", "rows.csv:3 b: a value is missing"),
        ("table: other.csv", "no such file"),
    ],
)
def test_bad_sweeps_are_refused(points, sweep, message):
    with pytest.raises(InputError, match=message):
        points(sweep, table=b"a,b\n1,2\n3,\n")


@pytest.mark.parametrize(
    ("sweep", "changes", "message"),
    [
        ("{size.a: [5, 6], size: [{a: 1}]}", {}, '"size" would replace the values of "size.a"'),
        ("size: [{a: 1}]", {"size.b": 2}, 'the value given for "size.b" would be ignored'),
        ("a: {from: 0.02, to: 8 %, count: 4}", {}, 'write "2 %" or "0.02 %"'),
        ("a: {from: 0 %, to: 0.5, count: 2}", {}, 'write "50 %" or "0.5 %"'),
    ],
)
def test_a_sweep_that_could_be_misread_is_refused(points, sweep, changes, message):
    with pytest.raises(InputError, match=message):
        points(sweep, changes)


def test_what_has_only_one_reading_is_taken(points):
    assert points("{size: [{a: 1}], size.a: [5]}")[0] == [({"a": 1}, 5)]
    assert points("a: {from: 0.5, to: 8 %, count: 2}")[0] == [("0.5 %",), ("8 %",)]
    assert points("table: rows.csv", table=b"size_kw,b\n10,1\n20,2\n")[0] == [(10, 1), (20, 2)]


def test_a_whole_number_stays_one_while_its_changes_are_whole(points):
    values = points("one_at_a_time: {keys: size.a, by: [-50 %, 25 %]}")[0]
    assert [repr(value) for (value,) in values] == ["4", "2", "5"]


def test_a_swept_key_in_a_section_called_grid_can_be_set(points):
    sweep = "{grid.look_ahead: [1, 2], b: [7]}"
    assert points(sweep, {"sweep.grid.look_ahead": [3]})[0] == [(3, 7)]
    assert points(sweep, {"sweep.grid.look_ahead": None})[0] == [(7,)]
