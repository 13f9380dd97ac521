from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from heatsweep.storage.errors import InputError
from heatsweep.storage.readers import ReadOptions, read_weather

TIMES = [datetime(2023, 1, 1) + timedelta(hours=hour) for hour in range(8760)]
NOON = np.tile([0] * 11 + [400, 400] + [0] * 11, 365)


def lines(spell):
    return "".join(spell(time, NOON[hour]) + "\n" for hour, time in enumerate(TIMES))


def reference_year(place):
    rows = lines(lambda time, sun: f"1 {time.month} {time.day} {time.hour + 1} {time.hour}.0 {sun * 0.75} {sun / 4}")
    return f"{place}\n\nRW MM DD HH t B D\n***\n{rows}"


def epw(temperature="5"):
    rows = lines(
        lambda t, sun: (
            f"{2000 + t.month % 3},{t.month},{t.day},{t.hour + 1},0,?,{temperature}{',0' * 6},{sun}{',0' * 9}"
        )
    )
    return f"LOCATION,Town,-,X,Y,0,40.0,-75.0,-5.0,10\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n{rows}"


def test_reference_year_2015(read):
    weather = read_weather(read(reference_year("Rechtswert : 4000000 Meter\nHochwert : 2800000 Meter")))
    assert (weather.latitude_deg, weather.longitude_deg) == (52, 10)  # the projection's origin
    assert (weather.year, weather.utc_offset_h, weather.temperature_c[:2].tolist()) == (2015, 1, [0, 1])
    assert_allclose(weather.global_w_per_m2, NOON)
    assert_allclose(weather.diffuse_w_per_m2, NOON / 4)


def test_reference_year_2010_is_in_solar_time(read):
    table = read(reference_year("Lage: 51°30'N <- B.   7°30'O <- L.").encode("cp1252"))
    weather = read_weather(table, ReadOptions(year=2024))
    assert (weather.latitude_deg, weather.longitude_deg, weather.year) == (51.5, 7.5, 2024)
    assert (len(weather.temperature_c), weather.global_w_per_m2[11:14].tolist()) == (8784, [200, 400, 200])


def test_epw(read):
    weather = read_weather(read(epw()))
    assert (weather.longitude_deg, weather.utc_offset_h, weather.calendar.year) == (-75, -5, None)
    assert_allclose(weather.global_w_per_m2, NOON)


def test_epw_marks_missing_values_with_nines(read):
    with pytest.raises(InputError, match=r"temperature.*no values"):
        read_weather(read(epw("99.9")))


def test_pvgis(read):
    head = "Latitude (decimal degrees): 45.000\nLongitude (decimal degrees): 0.000\nmonth,year\n1,2001\n2,2002\n"
    rows = lines(lambda time, sun: f"{2001 + time.month % 3}{time:%m%d:%H%M},5.5,{sun}")
    table = read(f"{head}time(UTC),T2m,G(h)\n{rows}\nT2m: air temperature (degree Celsius)\nG(h): global (W/m2)\n")
    weather = read_weather(table)
    assert (table.unit("T2m"), weather.latitude_deg, weather.diffuse_w_per_m2) == ("°C", 45, None)
    assert_allclose(weather.global_w_per_m2, NOON)


@pytest.mark.parametrize(("longitude", "warned"), [(30, False), (-30, True)])
def test_open_meteo_stamps_radiation_at_the_end_of_its_hour(read, longitude, warned):
    head = f"latitude,longitude,elevation,utc_offset_seconds,timezone\n52.5,{longitude},38,3600,X\n\n"
    rows = lines(lambda time, sun: f"{time:%Y-%m-%dT%H:%M},5.5,{sun}")
    daily = "\ntime,rain (mm)\n2023-01-01,1\n"
    weather = read_weather(read(f"{head}time,temperature_2m (°C),shortwave_radiation (W/m²)\n{rows}{daily}"))
    assert (weather.year, weather.utc_offset_h, weather.latitude_deg) == (2023, 1, 52.5)
    assert_allclose(weather.global_w_per_m2, np.roll(NOON, -1))
    assert any("solar noon" in note for note in weather.notes) == warned
