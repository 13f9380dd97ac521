import re

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import sparse
from scipy.optimize import linprog

from heatsweep.tasks.energy.typical_days import cluster
from heatsweep.tasks.kinds.pricing.examples.hassel import write_hassel

DEMANDS = ("space_heat", "hot_water", "electricity", "cooling")


class Example:
    def __init__(self, folder, *, small):
        write_hassel(folder, small=small)
        self.folder = folder
        self.text = (folder / "study.yaml").read_text(encoding="utf-8")
        self.study = yaml.safe_load(self.text)
        self.buildings = pd.read_csv(folder / "buildings.csv", index_col="id")
        self.profiles = pd.read_csv(folder / "profiles.csv", index_col="time")

    def demand_kw(self, demand):
        return self.profiles[[f"{name}.{demand}" for name in self.buildings.index]].to_numpy()


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return Example(tmp_path_factory.mktemp("full") / "not" / "there", small=False)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return Example(tmp_path_factory.mktemp("small"), small=True)


@pytest.fixture(params=["full", "small"])
def example(request):
    return request.getfixturevalue(request.param)


def test_the_full_example_has_all_locations(full):
    assert full.study["name"] == "hassel"
    assert full.study["time"] == {"typical_days": 10}
    assert list(full.buildings.index) == [f"loc_{number}" for number in range(52) if number != 36]
    assert full.profiles.shape == (8760, 5 + 51 * 4)
    assert list(full.profiles.index[[0, -1]]) == ["2015-01-01T00:00+01:00", "2015-12-31T23:00+01:00"]


def test_the_small_example_is_six_different_buildings_of_the_full_one(small, full):
    assert small.study["name"] == "hassel-small"
    assert {"loc_0", "loc_40", "loc_51"} < set(small.buildings.index)
    assert len(small.buildings) == small.buildings["space_heat_kwh"].nunique() == 6
    assert small.buildings.equals(full.buildings.loc[small.buildings.index])
    assert small.profiles.equals(full.profiles[small.profiles.columns])


def test_writing_again_gives_the_same_bytes(small, tmp_path):
    write_hassel(tmp_path, small=True)
    for name in ("study.yaml", "buildings.csv", "profiles.csv"):
        assert (tmp_path / name).read_bytes() == (small.folder / name).read_bytes()


def test_sizes_follow_from_the_published_bills(full):
    house = full.buildings.loc["loc_0"]
    assert (house["space_heat_kwh"], house["hot_water_kwh"], house["cooling_kwh"]) == (7410, 5300, 1260)
    assert set(full.buildings["pv_south_east.max"]) == {3.8, 5.8, 7.7, 15.3}
    assert full.buildings.loc["loc_51", "ground_heat_pump.max"] == 12.8


def test_equal_houses_with_different_roofs_get_the_same_electricity_demand(full):
    terraced = full.buildings[full.buildings["space_heat_kwh"] == 3280]
    assert terraced["pv_south_east.max"].nunique() == 2
    assert np.ptp(terraced["electricity_kwh"]) < 0.02 * terraced["electricity_kwh"].mean()


@pytest.mark.parametrize("demand", DEMANDS)
def test_profiles_add_up_to_the_yearly_demands(full, demand):
    kw = full.demand_kw(demand)
    assert kw.min() >= 0
    assert kw.sum(axis=0) == pytest.approx(full.buildings[f"{demand}_kwh"].to_numpy(), abs=1e-6)


def test_every_number_says_where_it_comes_from(small):
    numbers = [line for line in small.text.splitlines() if re.search(r":.*\d", line.partition("#")[0])]
    assert len(numbers) > 80
    assert [line for line in numbers if not re.search("# (published|inferred|assumed)", line)] == []


def test_every_technology_with_a_fixed_cost_has_a_limit(example):
    for name, technology in example.study["consumers"]["technologies"].items():
        assert "invest_fixed" not in technology or (example.buildings[f"{name}.max"] > 0).all()
    assert all("max" in technology for technology in example.study["provider"]["technologies"].values())


def test_limits_can_serve_any_choice_of_the_consumers(example):
    limits_kw = {name: float(one["max"].split()[0]) for name, one in example.study["provider"]["technologies"].items()}
    space_heat_kw, hot_water_kw, _, cooling_kw = (example.demand_kw(demand).max(axis=0) for demand in DEMANDS)
    assert (example.buildings["hth_connection.max"] >= space_heat_kw + hot_water_kw).all()
    assert limits_kw["air_heat_pump"] >= space_heat_kw.sum() + example.buildings["booster_heat_pump.max"].sum()
    assert limits_kw["chiller"] >= cooling_kw.sum()


def test_the_provider_cannot_buy_for_less_than_it_sells(small):
    assert small.study["provider"]["market"]["sell"] == {"electricity": "5 ct/kWh"}
    assert small.profiles["spot"].min() > 0.05
    assert small.profiles["spot"].mean() == pytest.approx(0.20, abs=1e-4)


def test_ten_typical_days_keep_every_peak(example):
    columns = {name: series.to_numpy() for name, series in example.profiles.drop(columns="spot").items()}
    groups = [[f"{name}.{demand}" for name in example.buildings.index] for demand in DEMANDS]
    typical = cluster(columns, 10, groups).columns
    for group in groups:
        peak_kw = sum(columns[name] for name in group).max()
        assert sum(typical[name] for name in group).max() == pytest.approx(peak_kw)
        assert [typical[name].max() for name in group] == pytest.approx([columns[name].max() for name in group])


def electricity_cost_eur(demand_kw, pv_kw, weights):
    """The least yearly cost with a battery that is cyclic within each day.

    Columns: bought, sold, charged, discharged and stored in each hour, then the battery's capacity.
    """
    steps = demand_kw.size
    one = sparse.eye(steps)
    following = sparse.kron(sparse.eye(len(weights)), np.roll(np.eye(24), 1, axis=1))
    no_capacity = np.zeros((steps, 1))
    balances = sparse.bmat(
        [[one, -one, -one, one, None, no_capacity], [None, None, -0.95 * one, one / 0.95, following - one, None]]
    )
    limits = sparse.hstack([sparse.csr_matrix((steps, 4 * steps)), one, no_capacity - 1])
    hours, zeros = np.repeat(weights, 24), np.zeros(steps)
    costs = np.r_[0.30 * hours, -0.0638 * hours, zeros, zeros, zeros, 23.4]
    return linprog(costs, limits, zeros, balances, np.r_[(demand_kw - pv_kw).ravel(), zeros]).fun


def test_ten_typical_days_cost_about_what_the_whole_year_does(small):
    year = {name: series.to_numpy() for name, series in small.profiles.drop(columns="spot").items()}
    typical = cluster(year, 10, [[f"{name}.{demand}" for name in small.buildings.index] for demand in DEMANDS])
    whole_eur, reduced_eur = (
        electricity_cost_eur(columns["loc_40.electricity"], 15.3 * columns["pv_south_east"], weights)
        for columns, weights in ((year, np.ones(365)), (typical.columns, typical.weights))
    )
    assert reduced_eur == pytest.approx(whole_eur, rel=0.04)
