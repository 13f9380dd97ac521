import json
from zoneinfo import ZoneInfo

import pytest

from heatsweep.storage.errors import InputError
from heatsweep.storage.readers import ReadOptions, inspect_file

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def inspect(tmp_path):
    def inspect(content, column=None, **keys):
        (tmp_path / "f").write_text(content, encoding="utf-8")
        return json.loads(json.dumps(inspect_file(tmp_path / "f", column, ReadOptions(**keys)), allow_nan=False))

    return inspect


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-03-14 13:00",
        "2024-03-14T12:00:00.000Z",
        "2024-03-14 07:00:00-05:00",
        "2024/3/14 12:59:59.997",
        "14.03.2024 13:00 Uhr",
        "14.03.24, 13:00",
        "14/03/2024 13:00:00 (CET) - 14/03/2024 14:00:00",
        "3/14/2024 1:00 PM",
        "Thu, 14 Mar 2024 12:00:00 GMT",
        "14. März 2024 13:00",
        "Mar 14, 2024 1:00 PM",
        "14-Mar-24 13:00",
        "20240314:1300",
        "2024031413",
        "1710417600",
        "1710417600000",
        "45365.5416666667",
    ],
)
def test_spellings(inspect, stamp):
    assert inspect(f"time;x\n{stamp};1\n")["first"] == "2024-03-14T12:00:00Z"


@pytest.mark.parametrize(
    "content",
    [
        "Datum;Uhrzeit;x\n14.03.2024;00:00;1\n14.03.2024;23:00;3\n",
        "Datum;von;bis;x\n14.03.2024;00:00;01:00;1\n14.03.2024;23:00;00:00;3\n",
        "Datum;Zeit;x\n14.03.2024;00:00-01:00;1\n14.03.2024;23:00-24:00;3\n",
        "Datum;von - bis;x\n14.03.2024;00:00 - 01:00;1\n14.03.2024;23:00 - 00:00;3\n",
        "time to;x\n14.03.2024 00:00 - 14.03.2024 01:00;1\n14.03.2024 23:00 - 15.03.2024 00:00;3\n",
        "date;hour;x\n2024-03-14;1;1\n2024-03-14;24;3\n",
        "year;month;day;hour;x\n2024;3;14;0;1\n2024;3;14;23;3\n",
        "time (UTC);x\n2024-03-14 22:00;3\n2024-03-13 23:00;1\n",
        "end time;x\n2024-03-14 01:00;1\n2024-03-14 24:00;3\n",
    ],
)
def test_time_columns(inspect, content):
    found = inspect(content, step=60)
    assert (found["first"], found["last"]) == ("2024-03-13T23:00:00Z", "2024-03-14T22:00:00Z")
    assert (found["mean"], found["absent_rows"]) == (2, 22)


def test_day_and_month_are_not_guessed(inspect):
    content = "date,x\n03/04/2024,1\n"
    assert inspect(content, date_order="mdy", timezone="UTC")["first"] == "2024-03-04T00:00:00Z"
    with pytest.raises(InputError, match=r'f:2 date: "03/04/2024" may be 2024-04-03 .* 2024-03-04 .*"date_order"'):
        inspect(content)


@pytest.mark.parametrize(("start", "hours"), [("2024-03-30T23:00Z", 23), ("2024-10-26T22:00Z", 25)])
@pytest.mark.parametrize("newest_first", [False, True])
def test_days_of_23_and_25_hours(inspect, dated, start, hours, newest_first):
    header, *rows = dated(range(hours * 4), start, step=15, zone=BERLIN).splitlines()
    found = inspect("\n".join([header, *(rows[::-1] if newest_first else rows)]))
    assert (found["rows"], found["absent_rows"], found["zone"]) == (hours * 4, 0, "Europe/Berlin")
    assert found["first"] == start.replace("Z", ":00Z")


def test_a_row_for_the_skipped_hour_must_be_empty(inspect):
    content = "MTU (CET/CEST),x\n31.03.2024 01:00,1\n31.03.2024 02:00,{}\n31.03.2024 03:00,3\n"
    assert [inspect(content.format(""))[key] for key in ("rows", "missing")] == [2, 0]
    with pytest.raises(InputError, match=r'f:3 x: Europe/Berlin skips this time.*"timezone"'):
        inspect(content.format(2))


def test_a_stray_offset_is_mended_and_reported(inspect, dated):
    found = inspect(dated(range(6), spelling="%Y-%m-%dT%H:%M+01:00").replace("03:00+01", "03:00+00"))
    assert (found["rows"], found["absent_rows"]) == (6, 0)
    assert "line 5" in found["notes"][0]


def test_a_repeated_time_must_repeat_its_value(inspect):
    content = "time,area,x\n2024-01-01 00:00,DE,1\n2024-01-01 00:00,AT,{}\n2024-01-01 01:00,DE,3\n"
    assert inspect(content.format(1))["mean"] == 2
    assert inspect(content.format(9), where="area = DE")["mean"] == 2
    with pytest.raises(InputError, match=r'f:3 x: line 2 has the same time.*"area = DE"'):
        inspect(content.format(9))


@pytest.mark.parametrize(
    ("stamp", "message"),
    [
        ("2023-02-30 02:00", "not a date"),
        ("2023-01-01 25:00", "not a date and time"),
        ("soon", "not a date and time"),
        ("", "the timestamp is missing"),
        ("2023-01-01 01:20", "falls within the 60 min"),
    ],
)
def test_bad_stamps(inspect, dated, stamp, message):
    with pytest.raises(InputError, match=f"f:4 time: .*{message}"):
        inspect(dated(range(9)).replace("2023-01-01 02:00", stamp))


def test_a_unit_field_and_a_row_of_units(inspect):
    records = [{"start_timestamp": 1704063600000, "end_timestamp": 1704067200000, "price": 1.125, "unit": "Eur/MWh"}]
    found = inspect(json.dumps({"data": records}))
    assert (found["column"], found["unit"], found["mean"]) == ("price", "Eur/MWh", 1.125)
    content = 'Datum,Last,Day Ahead\n,Leistung (MW),"Preis (EUR/MWh, EUR/tCO2)"\n2024-01-01T00:00+01:00,5,7\n'
    assert inspect(content, "Day")["unit"] == "EUR/MWh"
    assert inspect(content)["value_columns"] == ["Last", "Day Ahead"]
