import gzip
import hashlib
import subprocess
import sys

import fsspec
import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from pydantic import ValidationError

from heatsweep.storage.errors import InputError
from heatsweep.storage.readers import ReadOptions, read_table

PLAIN = "id,max\nMüller,1.5\nb,2\n"


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " | "),
        PLAIN.replace("ü", "u\u0308"),
        PLAIN.replace("1.5", "１．５"),
        gzip.compress(PLAIN.encode(), mtime=0),
        f"```csv\n{PLAIN}```\n",
        f"Buildings as of May\n\n{PLAIN}",
        f"Author:,Someone\n{PLAIN}",
        f"# exported, by us\n{PLAIN}",
        f"{PLAIN}Total,3.5\n",
        f"{PLAIN}\nSource: our own survey\n",
        "sep=;\r\nid;max\r\nMüller;1,5\r\nb;2\r\n",
        "Title;;\n;;\n; ID ; Max \n;Müller;1,5\n;;\n;b;2\n",
        "id,max\n,kW\nMüller,1.5\nb,2\n",
        "id,max\n,-\nMüller,1.5\nb,2\n",
        "id,max\nMüller,1.5\nid,max\nb,2\n",
        '"id,""max"""\n"Müller,""1.5"""\n"b,""2"""\n',
        'id,max\n"Müller","1,5"\nb,2\n',
        '[{"id": "Müller", "max": 1.5}, {"id": "b", "max": 2}]',
        '{"id": "Müller", "max": 1.5}\n{"id": "b", "max": 2}\n',
        '{"data": {"id": ["Müller", "b"], "max": [1.5, 2]}}',
    ],
)
def test_one_table_in_many_forms(read, content):
    table = read(content)
    assert (table.texts("id"), table.numbers("max").tolist()) == (["Müller", "b"], [1.5, 2])


@pytest.mark.parametrize(
    ("content", "columns", "rows"),
    [
        ("id\na\nb\n", ["id"], 2),
        ("id\n\na\n\nb c\nd\n", ["id"], 3),
        ("id\n1\n2\n", ["id"], 2),
        ("All our buildings\n\nid\na\nb\n", ["id"], 2),
        ("id,max\n", ["id", "max"], 0),
        ("id,max\na,\nb,\nc,1\n", ["id", "max"], 3),
        ("id,max\na\nb\nc\n", ["id", "max"], 3),
        ("id,max\na,oops\n\nb,1\nc,2\n", ["id", "max"], 3),
        ("id,type\na,t\nb,m\n", ["id", "type"], 2),
        ("id,2023,2024\na,1,2\nb,3,4\n", ["id", "2023", "2024"], 2),
        ("id,max\n1,oops\n2,3\n3,4\n", ["id", "max"], 3),
        ("load\n#DIV/0!\n1\n2\n", ["load"], 3),
        ("load\n1,5\n2,5\n", ["load"], 2),
        ("1.5\n2.5\n", ["column 1"], 2),
        ("a b\n1 2.5\n3  4.5\n", ["a", "b"], 2),
        (",load\n0,1.5\n1,2.5\n", ["column 1", "load"], 2),
        ("# a,b\n1,2\n3,4\n", ["a", "b"], 2),
        ("2024-01-01,1\n2024-01-02,2\n", ["column 1", "column 2"], 2),
    ],
)
def test_the_header_is_told_from_the_data(read, content, columns, rows):
    table = read(content)
    assert (table.columns, len(table)) == (columns, rows)


def test_lines_are_those_of_the_file(read):
    table = read('Title\n\nid,max\n"a\nb",1\n\nc,2\n')
    assert (table.header_line, table.line(0), table.line(1), table.texts("id")) == (3, 4, 7, ["a b", "c"])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.022,27", "-", "n/a"], [1022.27, nan, nan]),
        (["1,022.27", "1,000", ""], [1022.27, 1000, nan]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "0.5"], [1.234, 0.5]),
        (["128,625", "55,000"], [128.625, 55]),
        (["1 234,5", "1'000", "−2", "1,5E-3"], [1234.5, 1000, -2, 0.0015]),
        (["+5", ".5", "1.234e3"], [5, 0.5, 1234]),
        (["30 %", "0.2"], [0.3, 0.2]),
    ],
)
def test_numbers(read, cells, expected):
    assert_array_equal(read("id;x\n" + "".join(f"a;{cell}\n" for cell in cells)).numbers("x"), expected)


def test_a_doubtful_mark_is_settled_by_the_table_or_the_study(read):
    assert read("x;y\n1.234;0,5\n").numbers("x") == [1234]
    assert read("x,y\n1.234,5\n").numbers("x") == [1.234]
    assert read("x;y\n1.234;5\n", decimal=",").numbers("x") == [1234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id;x\na;1.234\n", 'f:2 x: in "1.234".*"decimal"'),
        ('id,x\na,"1,234"\n', 'f:2 x: in "1,234".*"decimal"'),
        ("id;x\na;1.5\nb;2,5\n", "f:3 x: .*decimal comma, but line 2"),
        ("id,x\na,1\nb,about 2\n", 'f:3 x: "about 2" is not a number'),
        ("id,x\na,1\nb,1_0\n", "f:3 x: .*not a number"),
        ("id,x\na,1\nb,1e999\n", "f:3 x: .*not finite"),
        ("id,x\na,1\nb,2,5\nc,3\nd,4\n", "f:3: .*more cells"),
        ("id,x\na,1,5\nb,2,5\nc,3,5\n", "f:2: .*more cells"),
        ('id,x\n"a,1\nb,2\n', "f:2: a quotation mark"),
        ("id,x,x\na,1,2\n", "f:1 x: several columns"),
        ("id,y\na,1\n", 'no column "x"'),
        ("1,5\n2,5\n", '"separator"'),
        (" \n", "f: the file is empty"),
        (b"\x89PNG\0\x01", "f: this is not CSV"),
        ("id,x\näöüß,1\n".encode() + b"\xe4,2", 'f:3: .*"encoding"'),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        ('[{"x": 1},\n]', "f:2: this is not valid JSON"),
        ("<!DOCTYPE html><html></html>", "web page"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("x")


def test_keys_settle_what_the_file_leaves_open(read):
    assert read("id\nä\n".encode("cp850"), encoding="cp850").texts("id") == ["ä"]
    assert read("1,5\n2,5\n", separator="none").numbers("column 1").tolist() == [1.5, 2.5]
    assert read("1,2\n3,4\n", separator=",", header_line=1).columns == ["1", "2"]
    assert_array_equal(read("a,x\n1,-999.0\n2,3\n", missing=-999).numbers("x"), [nan, 3])
    kept = read("zone,x\nDE,1\nAT,2\nDE,3\n", where="zone = de")
    assert (kept.numbers("x").tolist(), kept.line(1)) == ([1, 3], 4)


@pytest.mark.parametrize(
    "keys", [{"timezone": "Berlin"}, {"encoding": "klingon"}, {"separator": ";;"}, {"step": "1 kW"}, {"where": "x"}]
)
def test_bad_keys(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        ReadOptions(**keys)


def test_find(read):
    table = read("Space Heat [kW],b10,p (kW),p (MW),Italien (Nord)\n1,2,3,4,5\n")
    assert table.find("space_heat") == "Space Heat [kW]"
    assert table.find("P (mw)") == "p (MW)"
    assert [table.find(name) for name in ("space", "b1", "p", "Italien")] == [None] * 4


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Italien (Nord)[€/MWh] Originalauflösungen", "€/MWh"),
        ("PRICE (EUR/MWH)", "EUR/MWh"),
        ("price_eur_per_mwh", "EUR/MWh"),
        ("Preis in ct/kWh", "ct/kWh"),
        ("Price €/tCO2", "€/tCO2"),
        ("load_mw", "MW"),
        ("DIAMETER (MM)", "mm"),
        ("T [degC]", "°C"),
        ("price (PLN/MWh)", "PLN/MWh"),
        ("T (°F)", "°F"),
        ("G(h)", None),
        ("pv_w", None),
        ("load (old)", None),
    ],
)
def test_units_in_headers(read, header, unit):
    assert read(f"id;{header}\na;1\n").unit(header) == unit


def test_quantities(read):
    table = read("id;a [MW];b\nx;1,5;2 MW\ny;300 kW;7\nz;;\n")
    assert_array_equal(table.quantities("a", "kW"), [1500, 300, nan])
    assert_array_equal(table.quantities("b", "kW"), [2000, 7, nan])
    with pytest.raises(InputError, match=r"f:2 b: .*a power; this needs an energy"):
        table.quantities("b", "kWh")


def test_any_url():
    with fsspec.open("memory://readers/t.csv", "wb") as file:
        file.write(PLAIN.encode())
    assert read_table("memory://readers/t.csv").sha256 == hashlib.sha256(PLAIN.encode()).hexdigest()
    with pytest.raises(InputError, match="other: there is no such file"):
        read_table("memory://readers/none.csv", name="other")


def test_importing_is_light():
    code = "import sys, heatsweep.storage.readers; print({'pandas', 'openpyxl', 'pint', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_wide_table_reads_like_a_narrow_one(read):
    rows = [[f"c{n}" for n in range(400)], list(map(str, range(400))), ["a\x1fb", *map(str, range(399))]]
    table = read("\n".join(map(",".join, rows)))
    assert (table.numbers("c399").tolist(), table.texts("c0")) == ([399, 398], ["0", "a\x1fb"])
