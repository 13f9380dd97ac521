import calendar
from dataclasses import replace

import numpy as np
import pytest

from heatsweep.storage.errors import InputError
from heatsweep.tasks.energy.reference_years import ESSEN, reference_weather
from heatsweep.tasks.energy.standard_profiles import BUILDING_TYPES, building_profiles
from heatsweep.tasks.energy.weather import Weather, pv_availability

YEARLY_KWH = {"space_heat": 9000.0, "hot_water": 2500.0, "electricity": 4000.0, "cooling": 800.0}


def made_up_weather(year, mean_c, swing_k, latitude_deg):
    hours = np.arange(8784 if calendar.isleap(year) else 8760)
    summer = -np.cos(2 * np.pi * hours / len(hours)) * np.sign(latitude_deg)
    sun = 700 * np.maximum(0, -np.cos(2 * np.pi * (hours + 0.5) / 24))
    return Weather(mean_c + swing_k * summer, sun, latitude_deg, 15, year, 1)


CLIMATES = {
    "arctic leap year": made_up_weather(2020, -15, 25, 78),
    "desert": made_up_weather(2023, 36, 10, 24),
    "southern leap year": made_up_weather(2024, 12, 9, -35),
    "no seasons": made_up_weather(2021, 18, 0, 1),
}


@pytest.fixture(scope="module")
def essen():
    return reference_weather(ESSEN)


def by_hour(series):
    return series.reshape(-1, 24).mean(axis=0)


def by_day(series):
    return series.reshape(-1, 24).mean(axis=1)


@pytest.mark.parametrize("climate", CLIMATES)
@pytest.mark.parametrize("building_type", BUILDING_TYPES)
def test_yearly_sums_are_exact_in_any_climate(climate, building_type):
    weather = CLIMATES[climate]
    profiles = building_profiles(weather, "a", building_type, YEARLY_KWH)
    assert list(profiles) == list(YEARLY_KWH)
    for demand, kw in profiles.items():
        assert kw.shape == (weather.hours,)
        assert kw.sum() == pytest.approx(YEARLY_KWH[demand], rel=1e-12)
        assert 0 <= kw.min() <= kw.max() < YEARLY_KWH[demand] / 150


@pytest.mark.parametrize("kwh", [0, 1e-9])
def test_zero_and_tiny_demands(essen, kwh):
    for kw in building_profiles(essen, "a", "single_family", dict.fromkeys(YEARLY_KWH, kwh)).values():
        assert kw.sum() == pytest.approx(kwh, rel=1e-9, abs=0)


def test_a_profile_depends_only_on_seed_building_and_demand(essen):
    first = building_profiles(essen, "a", "single_family", YEARLY_KWH, seed=1)
    neighbour = building_profiles(essen, "b", "single_family", YEARLY_KWH, seed=1)
    reseeded = building_profiles(essen, "a", "single_family", YEARLY_KWH, seed=2)
    for demand, kwh in YEARLY_KWH.items():
        alone = building_profiles(essen, "a", "single_family", {demand: kwh}, seed=1)
        assert np.array_equal(alone[demand], first[demand])
        assert not np.allclose(neighbour[demand], first[demand])
        assert not np.allclose(reseeded[demand], first[demand])


def test_demands_follow_weather_and_clock(essen):
    profiles = building_profiles(essen, "a", "multi_family", YEARLY_KWH)
    daily_c = by_day(essen.temperature_c)
    assert np.corrcoef(daily_c, by_day(profiles["space_heat"]))[0, 1] < -0.9
    assert by_day(profiles["cooling"])[daily_c < 8].sum() == 0
    assert 12 <= by_hour(profiles["cooling"]).argmax() <= 18
    assert 17 <= by_hour(profiles["electricity"]).argmax() <= 20
    assert by_hour(profiles["hot_water"])[2:4].mean() < 0.3 * profiles["hot_water"].mean()


def test_seasons_are_turned_round_in_the_south():
    profiles = building_profiles(CLIMATES["southern leap year"], "a", "multi_family", YEARLY_KWH)
    for demand in ("space_heat", "electricity"):
        daily_kw = by_day(profiles[demand])
        assert daily_kw[182:213].mean() > 1.1 * daily_kw[:31].mean()


def test_offices_rest_on_sundays(essen):
    sunday = essen.times.dayofweek == 6
    kw = building_profiles(essen, "a", "office", {"electricity": 50_000})["electricity"]
    assert kw[sunday].mean() < 0.7 * kw[~sunday].mean()


def test_larger_buildings_are_smoother(essen):
    small, large = (building_profiles(essen, "a", "multi_family", {"hot_water": kwh}) for kwh in (2e3, 5e4))
    assert large["hot_water"].max() / 5e4 < 0.5 * small["hot_water"].max() / 2e3


def test_all_faults_of_a_building_are_reported(essen):
    with pytest.raises(InputError) as caught:
        building_profiles(essen, "a", "singlefamily", {"hotwater": 1, "cooling": -1, "electricity": np.nan})
    assert len(caught.value.faults) == 4
    assert 'did you mean "single_family"' in str(caught.value)
    assert 'did you mean "hot_water"' in str(caught.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"year": 2016}, "8760 values, but 2016 has 8784 hours"),
        ({"temperature_c": np.full(8760, 283.0)}, "temperature_c: 283 in hour 0"),
        ({"global_w_per_m2": np.full(8760, np.nan)}, "global_w_per_m2: nan in hour 0"),
        ({"latitude_deg": 100}, "latitude_deg: 100 is not between"),
    ],
)
def test_bad_weather_is_named(essen, change, message):
    with pytest.raises(InputError, match=message):
        replace(essen, **change)


@pytest.mark.parametrize(("tilt_deg", "azimuth_deg"), [(-5, 180), (30, -45)])
def test_bad_pv_angles_are_refused(essen, tilt_deg, azimuth_deg):
    with pytest.raises(InputError, match="is not between"):
        pv_availability(essen, tilt_deg, azimuth_deg)


def test_pv_yield_depends_on_the_orientation(essen):
    north, east, south, west = (pv_availability(essen, 35, azimuth) for azimuth in (0, 90, 180, 270))
    assert 820 < south.sum() < 1000
    assert north.sum() < east.sum() < south.sum()
    assert east.sum() == pytest.approx(west.sum(), rel=0.05)
    assert by_hour(east).argmax() < by_hour(west).argmax()
    assert not by_hour(south)[[22, 23, 0, 1, 2, 3]].any()


def test_pv_without_measured_diffuse_light_is_close(essen):
    estimated = pv_availability(replace(essen, diffuse_w_per_m2=None), 35, 180)
    assert estimated.sum() == pytest.approx(pv_availability(essen, 35, 180).sum(), rel=0.05)


def test_pv_is_the_same_on_any_clock(essen):
    series = ("temperature_c", "global_w_per_m2", "diffuse_w_per_m2")
    in_utc = replace(essen, utc_offset_h=0, **{name: np.roll(getattr(essen, name), -1) for name in series})
    assert np.roll(pv_availability(in_utc, 35, 135), 1) == pytest.approx(pv_availability(essen, 35, 135))


@pytest.mark.parametrize("climate", CLIMATES)
def test_pv_is_a_share_in_any_climate(climate):
    available = pv_availability(CLIMATES[climate], 60, 180)
    assert 0 == available.min() < available.max() <= 1
