import numpy as np
import pytest

from heatsweep.tasks.kinds.network.costing import (
    Accounts,
    HourlyPrices,
    NetworkOperation,
    buy,
    cheapest_share,
    power_per_heat,
)
from heatsweep.tasks.kinds.network.economy import NetworkCosts
from heatsweep.tasks.kinds.network.pipe_rates import PipeRates
from heatsweep.tasks.kinds.network.surrogate import propose

COSTS = NetworkCosts()


def flat_year(heat_kw):
    summary = {"feasible": True, "peak_pump_kw": 100, "length_by_size_m": np.array([2 * 17_865.0])}
    summary |= {"house_by_size_m": np.array([5000.0]), "existing_by_size_m": np.zeros(1)}
    return NetworkOperation(summary, *(np.full(8760, value, float) for value in (heat_kw, 10, 70, 40)))


def bill(plant, heat_kw=6000, electricity=0.05, fees=0.0):
    accounts = Accounts(
        COSTS, np.full(8760, 5.0), np.array([20, 20.1, 100, 5000]), PipeRates.of_trench(COSTS, np.zeros(1))
    )
    return accounts.bill(flat_year(heat_kw), plant, HourlyPrices(np.full(8760, electricity), fees, 0.0194, 100))


def test_investments_are_those_that_the_paper_reports():
    assert bill("chp", 5025.4)["plant_cost_eur"] == pytest.approx(135e3, abs=600)
    assert bill("chp", 5210)["plant_cost_eur"] == pytest.approx(247e3, abs=500)
    own = bill("heat_pump")
    assert own["stations_cost_eur"] == pytest.approx((6003 + 6353 + 6729 + 7438) * 0.056839, rel=1e-4)
    assert own["pipes_cost_eur"] + own["plant_cost_eur"] + 80 * 6729 * 0.056839 == pytest.approx(1.505e6, rel=1e-3)


def test_running_costs_worked_by_hand():
    cop = 0.488 * (55 + 273.15 + 10) / (55 - 5 + 20)
    assert bill("heat_pump", fees=0.02)["operation_cost_eur"] == pytest.approx(8760 * 0.07 * (10 + 6000 / cop))
    expected = 8760 * (10_000 * (0.0194 + 0.0201) - 3000 * 0.05 + 10 * 0.07)
    assert bill("chp", fees=0.02)["operation_cost_eur"] == pytest.approx(expected)


def test_a_series_buys_only_what_it_uses():
    assert bill("series", electricity=0.01) == bill("heat_pump", electricity=0.01)
    assert bill("series", electricity=0.3) == bill("chp", electricity=0.3)


def test_the_hourly_split_is_the_best_of_a_fine_scan():
    random = np.random.default_rng(0)
    supply_c, return_c, outdoor_c = random.uniform([60, 25, -15], [120, 60, 35], (4000, 3)).T
    power, chp = random.uniform(-0.1, 0.2, 4000).round(2), random.uniform(-0.05, 0.08, 4000).round(2)
    year = NetworkOperation({}, supply_c, supply_c, supply_c, return_c)

    def cost(share):
        return share * power * power_per_heat(COSTS.heat_pump, year, outdoor_c, share) + (1 - share) * chp

    share = cheapest_share(COSTS.heat_pump, year, outdoor_c, power, chp)
    assert ((share > 0) & (share < 1)).sum() > 200
    assert (cost(share) <= np.min([cost(other) for other in np.linspace(0, 1, 501)], axis=0) + 1e-15).all()


@pytest.mark.parametrize(("peak_kw", "capacity_kw"), [(0, 0), (1, 300), (300, 300), (301, 1500), (41_000, 41_500)])
def test_the_smallest_units_that_cover_the_peak_are_bought(peak_kw, capacity_kw):
    assert buy(COSTS.heat_pump.sizes, peak_kw)[0] == capacity_kw


def test_the_surrogate_finds_a_minimum_beside_infeasible_designs():
    axes = [np.arange(60, 100.5, 0.5), np.arange(-60, 1) / 20, *[np.arange(200.0, 2100, 100)] * 2]

    def costs(designs):
        u0, u1, ys, yr = designs.T
        cost = (u0 - 60) + 8 * (u1 + 1.3) ** 2 + 6 * np.log(ys / 900) ** 2 + 3 * np.log(yr / 400) ** 2
        return np.where(u0 < 68, np.nan, cost)[:, None]

    known = np.array(
        [(u0, u1, *y) for u0 in (60, 80, 100) for u1 in (-3, 0) for y in ((200, 200), (2000, 200), (2000, 2000))], float
    )
    first, start = propose(axes, known, costs(known), [0] * 3, [0, 0]), np.nanmin(costs(known))
    assert (first == propose(axes, known, costs(known), [0] * 3, [0, 0])).all()
    for number in range(10):
        known = np.vstack([known, propose(axes, known, costs(known), [0] * 3, [0, number])])
    assert len(np.unique(known, axis=0)) == len(known)
    assert (known[:, 3] <= known[:, 2]).all()
    assert np.nanmin(costs(known)) - 8 < 0.1 * (start - 8)


def test_the_surrogate_keeps_each_plant_to_the_designs_that_it_can_serve():
    axes = [np.arange(60.0, 101), np.array([0.0]), np.array([200.0]), np.array([200.0])]
    known = np.array([[u0, 0, 200, 200] for u0 in (60.0, 65, 70, 80, 90, 100)])
    costs = np.column_stack([known[:, 0], np.where(known[:, 0] < 80, np.nan, known[:, 0])])
    assert propose(axes, known, costs, [1], [0])[0, 0] > 70


def test_the_surrogate_ends_with_its_designs_and_leaves_a_corner_where_none_is_feasible():
    axes = [np.array([60.0, 70, 90]), np.array([0.0]), np.array([200.0]), np.array([200.0, 400])]
    chosen = propose(axes, np.array([[60.0, 0, 200, 200]]), np.array([[np.nan]]), [0] * 5, [0])
    assert chosen.tolist() == [[90, 0, 200, 200], [70, 0, 200, 200]]
