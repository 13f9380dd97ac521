"""Real downloads, against figures that were computed separately."""

import os
from pathlib import Path

import pytest

from heatsweep.storage.errors import InputError
from heatsweep.storage.readers import ReadOptions, hourly, inspect_file, read_table, read_weather

DATA = Path(os.environ.get("HEATSWEEP_REFERENCE_DATA", ""))
pytestmark = pytest.mark.skipif(
    not os.environ.get("HEATSWEEP_REFERENCE_DATA"), reason="HEATSWEEP_REFERENCE_DATA is not set"
)


@pytest.mark.parametrize(
    ("file", "column", "rows", "mean", "others"),
    [
        ("prices/smard_2024_hour.csv", "Deutschland/Luxemburg", 8784, 78.5120, {"first": "2023-12-31T23:00:00Z"}),
        ("prices/smard_2024_hour.csv", "Österreich", 8784, 81.5393, {}),
        ("prices/smard_oldlayout_2022_week1.csv", "Deutschland", 168, 118.4432, {}),
        ("prices/entsoe_old_PL_2022.csv", None, 8760, 166.7197, {"first": "2021-12-31T23:00:00Z"}),
        ("prices/entsoe_new_FI_2024.csv", None, 8784, 45.5703, {}),
        ("prices/entsoe_old_AT_2022_resaved_partial.csv", None, 8760, 223.3110, {"missing": 8760 - 4943}),
        ("prices/entsoe_BE_60M.xml", None, 24, 70.4983, {}),
        ("prices/energycharts_DE_2022.csv", "Day Ahead", 8760, 235.4461, {"absent_rows": 0}),
        ("prices/awattar_AT_2022-10-30.json", None, 24, 116.9517, {}),
        ("prices/awattar_AT_2022_merged.json", None, 8759, 261.4147, {"absent_rows": 1}),
        ("prices/the_imbalance_prices.csv", "VHP-Index", 424, 118.0695, {"step_minutes": 1440}),
        ("weather/openmeteo_berlin_a.csv", "temperature", 2592, 7.0940, {"missing": 368}),
        ("loads/flensburg_2014_2016.csv", "load", 26304, 130.6939, {}),
        ("loads/solph_dh_2019.csv", "heat demand", 8760, 7.5909, {}),
        ("loads/solph_dh_2019.csv", "el_spot_price", 8760, 37.6666, {}),
        ("loads/fine_Heat_Demand.xlsx", "bd1", 8760, 24.3160, {}),
        ("loads/fine_E_Demand.xlsx", "bd1", 8760, 2.8218, {}),
    ],
)
def test_series(file, column, rows, mean, others):
    found = inspect_file(DATA / file, column)
    assert (found["rows"], found["mean"]) == (rows, pytest.approx(mean, abs=6e-5))
    assert {key: found[key] for key in others} == others


@pytest.mark.parametrize(("step", "rows", "mean"), [(60, 48, 69.3090), (15, 192, 72.3935)])
def test_two_series_for_the_same_hours(step, rows, mean):
    found = inspect_file(DATA / "prices/entsoe_DE_60M_15M_overlap.xml", None, ReadOptions(step=step))
    assert (found["rows"], found["mean"]) == (rows, pytest.approx(mean, abs=6e-5))


@pytest.mark.parametrize(
    ("file", "means", "place"),
    [
        ("TRY2015_515220074856_Jahr.dat", (11.0244, 113.6647), (51.522, 7.4856)),
        ("tmy_45.000_8.000_2005_2023.csv", (13.5641, 163.9111), (45, 8)),
        ("tmy_45.000_8.000_2005_2023.epw", (13.5641, 163.9111), (45, 8)),
    ],
)
def test_weather(file, means, place):
    weather = read_weather(read_table(DATA / "weather" / file))
    assert (weather.temperature_c.mean(), weather.global_w_per_m2.mean()) == pytest.approx(means, abs=6e-5)
    assert (len(weather.temperature_c), weather.latitude_deg, weather.longitude_deg) == (8760, *place)
    assert not any("solar noon" in note for note in weather.notes)


@pytest.mark.parametrize(
    ("file", "column", "message"),
    [
        ("entsoe_old_AT_2022_resaved_partial.csv", None, "end on 25 July 2022"),
        ("entsoe_DE_60M_15M_overlap.xml", None, "for the same hours"),
        ("awattar_AT_2022_merged.json", None, r"2022-10-30 22:00 to 2022-10-30 23:00 \(UTC\)"),
        ("the_imbalance_prices.csv", "VHP-Index", "end on 28 November 2022"),
    ],
)
def test_what_is_no_year_of_prices(file, column, message):
    with pytest.raises(InputError, match=message):
        hourly(read_table(DATA / "prices" / file), column, unit="EUR/kWh")
