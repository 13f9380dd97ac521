import subprocess
import sys

import numpy as np
import pytest

from heatsweep.storage.errors import InputError
from heatsweep.tasks.energy.typical_days import cluster

DEMANDS = ("heat", "water", "cooling")


def district(year_days=365, buildings=12, seed=0):
    random = np.random.default_rng(seed)
    hour = np.tile(np.arange(24), year_days)
    summer = -np.cos(2 * np.pi * np.arange(24 * year_days) / (24 * year_days))
    ambient = 9 + 10 * summer - 3 * np.cos(2 * np.pi * (hour - 3) / 24) + random.normal(0, 3, year_days).repeat(24)
    sun = np.maximum(0, -np.cos(2 * np.pi * hour / 24) + 0.3 * summer)
    columns = {"ambient": ambient, "pv": 0.6 * sun * random.uniform(0.1, 1, year_days).repeat(24)}
    for number in range(buildings):
        columns[f"{number}.heat"] = np.maximum(0, 14 - ambient) * random.lognormal(-1, 0.05, len(hour))
        columns[f"{number}.water"] = random.gamma(0.5 * (hour > 5), 0.5)
        columns[f"{number}.cooling"] = 0.3 * np.maximum(0, ambient - 20 - random.uniform(0, 2))
    return columns, [[f"{number}.{demand}" for number in range(buildings)] for demand in DEMANDS]


def total(columns, group):
    return sum(columns[name] for name in group)


@pytest.fixture(scope="module")
def case():
    columns, demands = district()
    return columns, demands, cluster(columns, 10, demands)


@pytest.mark.parametrize(("year_days", "days"), [(365, 1), (365, 2), (365, 3), (366, 10), (365, 200), (365, 364)])
def test_any_number_of_days_keeps_sums_and_ranges(year_days, days):
    columns, demands = district(year_days, buildings=3)
    columns |= {"zero": np.zeros(24 * year_days), "ground": np.full(24 * year_days, 10.1)}
    demands[0].append("zero")
    typical = cluster(columns, days, demands)

    assert typical.weights.shape == (days,)
    assert typical.weights.min() >= 1
    assert np.array_equal(np.bincount(typical.assignment), typical.weights)
    assert len(typical.assignment) == year_days
    assert list(typical.columns) == list(columns)
    for name, year in columns.items():
        values = typical.columns[name]
        assert values.shape == (days, 24)
        assert typical.weights @ values.sum(axis=1) == pytest.approx(year.sum(), rel=1e-12)
        assert year.min() <= values.min() <= values.max() <= year.max()


def test_as_many_days_as_the_year_has_change_nothing():
    columns, demands = district(buildings=2)
    typical = cluster(columns, 365, demands)
    for name, year in columns.items():
        assert np.array_equal(typical.columns[name].ravel(), year)


def test_a_year_of_three_kinds_of_day_is_reproduced():
    kinds = np.arange(365) % 3
    shapes = np.array([[1.0], [3.0], [7.0]]) * (1 + np.arange(24) / 240)
    typical = cluster({"series": shapes[kinds].ravel()}, 3, [])
    assert np.array_equal(typical.assignment, kinds)
    assert typical.columns["series"] == pytest.approx(shapes)


@pytest.mark.parametrize("day", [np.full(24, 0.1), np.arange(24.0)])
def test_a_year_of_equal_days_still_gives_the_days_asked_for(day):
    typical = cluster({"load": np.tile(day, 365)}, 4, [["load"], []])
    assert typical.columns["load"] == pytest.approx(np.tile(day, (4, 1)))
    assert typical.weights.sum() == 365


def test_distributions_are_kept(case):
    columns, _, typical = case
    for name, year in columns.items():
        error = np.sort(typical.columns[name][typical.assignment].ravel()) - np.sort(year)
        assert np.abs(error).mean() < 0.01 * np.ptp(year), name


def test_district_and_building_peaks_are_kept(case):
    columns, demands, typical = case
    for group in demands:
        assert total(typical.columns, group).max() == pytest.approx(total(columns, group).max())
        for name in group:
            assert typical.columns[name].max() == pytest.approx(columns[name].max()), name


def test_the_heat_peak_keeps_its_own_day_even_if_cooling_peaks_higher():
    columns, demands = district(buildings=2)
    columns |= {name: 4 * columns[name] for name in demands[2]}
    assert total(columns, demands[2]).max() > total(columns, demands[0]).max()
    typical = cluster(columns, 10, demands)
    day = total(columns, demands[0]).argmax() // 24
    assert typical.weights[typical.assignment[day]] == 1
    assert np.array_equal(typical.columns["ambient"][typical.assignment[day]], columns["ambient"].reshape(-1, 24)[day])


def test_days_are_physically_coherent(case):
    columns, (heat, _, cooling), typical = case
    ambient = typical.columns["ambient"]
    assert not typical.columns["pv"][typical.average(columns["pv"]) == 0].any()
    assert not typical.columns["pv"][:, :4].any()
    assert np.corrcoef(ambient.ravel(), total(typical.columns, heat).ravel())[0, 1] < -0.9
    assert ambient[total(typical.columns, cooling) > 0].min() > 15


def test_neither_many_buildings_nor_many_copies_drown_out_the_weather():
    random = np.random.default_rng(1)
    sunny = random.random(365) < 0.5
    columns = {"pv": sunny.repeat(24) * 0.5}
    loads = {f"load_{number}": random.random(8760) for number in range(200)}
    copies = dict.fromkeys((f"wind_{number}" for number in range(50)), random.random(365).repeat(24))
    typical = cluster(columns | loads | copies, 3, [list(loads)])
    assert np.array_equal(typical.columns["pv"][typical.assignment].ravel(), columns["pv"])


def test_the_result_does_not_depend_on_the_order_of_the_input(case):
    columns, demands, typical = case
    again = cluster(dict(reversed(columns.items())), 10, [group[::-1] for group in demands[::-1]])
    assert np.array_equal(again.assignment, typical.assignment)
    for name in columns:
        assert again.columns[name].tobytes() == typical.columns[name].tobytes()


def test_the_input_is_left_alone(case):
    columns, _, _ = case
    for name, year in district()[0].items():
        assert np.array_equal(columns[name], year)


def test_average_is_the_mean_of_the_member_days(case):
    _, _, typical = case
    prices = np.random.default_rng(2).normal(0.1, 0.1, (365, 24))
    expected = [prices[typical.assignment == day].mean(axis=0) for day in range(10)]
    assert typical.average(prices.ravel()) == pytest.approx(np.array(expected))
    with pytest.raises(InputError, match="8784 values, but the year has 8760 hours"):
        typical.average(np.zeros(8784))


@pytest.mark.parametrize(
    ("columns", "days", "message"),
    [
        ({}, 10, "at least one"),
        ({"a": np.zeros(240)}, 10, "not 240"),
        ({"a": np.zeros(8760), "b": np.zeros(8784)}, 10, '"b" has 8784 values'),
        ({"a": np.where(np.arange(8760) == 7, np.nan, 1)}, 10, '"a" has no finite value in hour 7'),
        ({"a": np.zeros(8760)}, 0, "between 1 and 365, not 0"),
        ({"a": np.zeros(8760)}, 366, "between 1 and 365, not 366"),
    ],
)
def test_bad_input_is_named(columns, days, message):
    with pytest.raises(InputError, match=message):
        cluster(columns, days, [])


@pytest.mark.parametrize(("demands", "message"), [([["b"]], "not among"), ([["a"], ["a"]], "more than once")])
def test_bad_groups_are_refused(demands, message):
    with pytest.raises(ValueError, match=message):
        cluster({"a": np.zeros(8760)}, 10, demands)


def test_importing_loads_no_heavy_library():
    code = "import sys, heatsweep.tasks.energy.typical_days; print({'tsam', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
