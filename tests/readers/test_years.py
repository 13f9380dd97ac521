from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from heatsweep.storage.errors import InputError
from heatsweep.storage.readers import Calendar
from heatsweep.storage.units import UnitError

BERLIN = ZoneInfo("Europe/Berlin")
HOURS = np.arange(8760)
CET_2023 = Calendar(2023, 365, 60)


def undated(values, header="load"):
    return "\n".join([header, *map(str, values)])


@pytest.mark.parametrize(("rows", "hours"), [(8760, 8760), (8784, 8784), (35040, 8760), (35136, 8784)])
def test_rows_without_stamps(year_of, rows, hours):
    assert_array_equal(year_of(undated(range(rows))).values, np.arange(rows).reshape(hours, -1).mean(axis=1))


def test_other_row_counts_need_a_step(year_of):
    assert len(year_of(undated([1] * 17520), step="30 min").values) == 8760
    with pytest.raises(InputError, match=r'17520 rows without timestamps.*"step"'):
        year_of(undated([1] * 17520))


def test_local_time_becomes_standard_time(year_of, dated):
    year = year_of(dated(HOURS, "2022-12-31T23:00Z", zone=BERLIN))
    assert_array_equal(year.values, HOURS)
    assert year.calendar == CET_2023


def test_stamps_at_the_end_of_their_hour(year_of, dated):
    year = year_of(dated(HOURS, "2023-01-01T00:00Z", zone=BERLIN))
    assert_array_equal(year.values, HOURS)
    assert "end of its interval" in year.notes[0]


@pytest.mark.parametrize(
    ("header", "unit", "step_minutes", "first"),
    [
        ("x [kWh]", "kW", 60, 6),
        ("x [kWh]", "kWh", 60, 6),
        ("x [kWh]", "kW", 15, 0),
        ("x [MW]", "kW", 60, 1500),
        ("x [kW]", "kWh", 30, 0.25),
        ("x [EUR/MWh]", "EUR/kWh", 60, 0.0015),
        ("x [°C]", "degC", 60, 1.5),
        ("x [%]", "", 60, 0.015),
    ],
)
def test_quarter_hours(year_of, header, unit, step_minutes, first):
    values = year_of(undated(range(35040), header), unit=unit, step_minutes=step_minutes).values
    assert (len(values), values[0]) == (8760 * 60 // step_minutes, pytest.approx(first))


def test_daily_and_monthly_energy_is_conserved(year_of, dated):
    daily = year_of(dated([24] * 365, step=1440, header="day,x [kWh]", spelling="%d.%m.%Y"), timezone="Europe/Berlin")
    assert daily.values.sum() == pytest.approx(24 * 365)
    assert daily.values.max() == pytest.approx(24 / 23)
    monthly = year_of("month,x [MWh]\n" + "".join(f"2023-{month:02},1\n" for month in range(1, 13)))
    assert (monthly.values.sum(), monthly.values[0]) == pytest.approx((12000, 1000 / 744))


def test_hours_that_turn_into_quarter_hours(year_of, dated):
    content = dated([4] * 8736, header="time,x [kWh]") + dated([1] * 96, "2023-12-31", 15, header="time,x [kWh]")
    assert_array_equal(year_of(content).values, np.full(8760, 4))


def test_one_year_of_several(year_of, dated):
    content = dated([1] * 365 + [2] * 365, "2022-01-01", step=1440)
    assert year_of(content, year=2022).values.mean() == 1
    assert year_of(content, calendar=CET_2023).values.mean() == 2
    with pytest.raises(InputError, match='covers 2022, 2023; set "year"'):
        year_of(content)
    with pytest.raises(InputError, match='"year" is 2020, but'):
        year_of(content, year=2020)


def test_years_are_aligned_by_date(year_of, dated):
    shortened = year_of(dated(range(366), "2024-01-01", step=1440), calendar=CET_2023)
    assert shortened.values[::24][57:61].tolist() == [57, 58, 60, 61]
    assert any("29 February" in note for note in shortened.notes)
    lengthened = year_of(dated(range(365), step=1440), calendar=Calendar(2024, 366, 60))
    assert lengthened.values[::24][57:61].tolist() == [57, 58, 58, 59]


def test_zones_are_aligned_by_instant(year_of, dated):
    in_utc = "%Y-%m-%dT%H:%MZ"
    assert_array_equal(year_of(dated(HOURS, spelling=in_utc), calendar=CET_2023).values, np.roll(HOURS, 1))
    assert_array_equal(year_of(dated(HOURS, spelling=in_utc), timezone="Europe/Berlin").values, np.roll(HOURS, 1))
    local_year = year_of(dated(HOURS, "2022-12-31 23:00", spelling=in_utc))
    assert_array_equal(local_year.values, HOURS)
    assert local_year.calendar == CET_2023


@pytest.mark.parametrize("absent", [None, "n/a"])
@pytest.mark.parametrize(("fill", "filled"), [("interpolate", [5, 6]), ("previous", [4, 4]), ("zero", [0, 0])])
def test_gaps(year_of, dated, absent, fill, filled):
    content = dated([absent if hour in (5, 6) else hour for hour in range(8760)])
    assert_allclose(year_of(content, fill=fill).values[4:8], [4, *filled, 7])
    with pytest.raises(InputError, match=r'2023-01-01 05:00 to 2023-01-01 07:00.*"fill"'):
        year_of(content)


def test_trading_days_take_the_price_of_the_year_before(year_of, dated):
    prices = [day if day % 7 not in (1, 2) else None for day in range(368)]
    year = year_of(dated(prices, "2022-12-30", step=1440), fill="previous")
    assert year.values[::24][:3].tolist() == [0, 3, 4]


def test_a_short_series_says_where_it_ends(year_of, dated):
    with pytest.raises(InputError, match="the values end on 2 January 2023"):
        year_of(dated([1] * 48))


@pytest.mark.parametrize(
    ("header", "unit", "stated", "message"),
    [
        ("x", "EUR/kWh", None, "has no unit"),
        ("x [EUR/MWh]", "EUR/kWh", "ct/kWh", 'the study says "ct/kWh"'),
        ("x [PLN/MWh]", "EUR/kWh", "EUR/MWh", "PLN/MWh"),
        ("x [EUR/kW]", "EUR/kWh", None, "a price per power"),
        ("x [°F]", "degC", None, "°F"),
        ("x [K]", "degC", None, '"K" is a temperature difference'),
        ("x [°C]", "kW", None, "a temperature"),
    ],
)
def test_unit_faults(year_of, header, unit, stated, message):
    with pytest.raises(UnitError, match=message):
        year_of(undated([1] * 365, header), unit=unit, stated_unit=stated)


def test_a_unit_from_the_study_or_the_cells(year_of):
    assert year_of(undated([80] * 365), unit="EUR/kWh", stated_unit="€/MWh").values[0] == 0.08
    assert year_of(undated(["8 ct/kWh"] * 365), unit="EUR/kWh").values[0] == 0.08


def test_a_header_may_name_only_the_currency(year_of):
    assert year_of(undated([80] * 365, "price (EUR)"), unit="EUR/kWh", stated_unit="EUR/MWh").values[0] == 0.08
    with pytest.raises(UnitError, match="the study says"):
        year_of(undated([80] * 365, "price (EUR)"), unit="EUR/kWh", stated_unit="ct/kWh")


def test_stamps_without_a_year_are_taken_in_order(year_of, dated):
    year = year_of(dated(HOURS, spelling="%d.%m. %H:%M"))
    assert_array_equal(year.values, HOURS)
    assert "taken in order" in year.notes[0]


def test_july_to_june_is_no_calendar_year(year_of, dated):
    with pytest.raises(InputError, match="184 days of 2022 and 181 days of 2023"):
        year_of(dated([1] * 365, "2022-07-01", step=1440))


def test_choosing_the_column(year_of):
    content = undated((f"{row},1,2" for row in range(365)), "n,house 10,plant")
    assert year_of(content, "pl").values[0] == 2
    with pytest.raises(InputError, match='set "column" to one of "house 10", "plant"'):
        year_of(content)
    with pytest.raises(InputError, match='no column "house 1"'):
        year_of(content, "house 1")
