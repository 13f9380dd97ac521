"""The reference itself, on cases that can be worked out by hand."""

import numpy as np
import pytest

from answers.plain_milp import Interval, optimum
from answers.plain_model import Model, Terms
from answers.studies import Party

CHP = {"type": "converter", "input": "gas", "output": "heat", "efficiency": 0.5, "coproducts": {"electricity": 0.4}}
LOSSY = {"type": "storage", "charge_efficiency": 0.9, "discharge_efficiency": 0.9}


def solve(technologies, heat_kw, buy, sell, **options):
    model = Model(np.full(24, 365.0), heat_kw)
    party = Party(0.0, technologies, {"heat": ["heat"]}, {"heat": np.full(24, heat_kw)})
    model.add_party(party, Terms(buy, sell, {}))
    return optimum(model, **options)


@pytest.mark.parametrize("heat_kw", [1e-3, 10.0, 1e6])
@pytest.mark.parametrize(("fixed_eur_per_kw", "cost_eur_per_kw"), [(1000, 50 + 25 + 219), (10_000, 438)])
def test_a_fixed_cost_is_paid_however_large_max_is(heat_kw, fixed_eur_per_kw, cost_eur_per_kw):
    pump = {"type": "converter", "input": "electricity", "output": "heat", "efficiency": 4, "lifetime": 20}
    pump |= {"invest": 500, "invest_fixed": fixed_eur_per_kw * heat_kw, "max": 1e9}
    truth = solve({"pump": pump}, heat_kw, {"electricity": 0.1, "heat": 0.05}, {})
    assert (truth.lower, truth.upper) == pytest.approx((cost_eur_per_kw * heat_kw,) * 2)


@pytest.mark.parametrize("repeats", [False, True])
def test_a_battery_does_one_thing_at_a_time(repeats):
    price = np.where(np.arange(24) < 6, -0.1, 0.05)
    battery = LOSSY | {"commodity": "electricity", "existing": 1000}
    truth = solve(
        {"battery": battery}, 1000.0, {"electricity": price, "heat": 0}, {"electricity": price}, repeats=repeats
    )
    assert truth.upper == pytest.approx(-365 * (3 * 100 / 0.9 - 2 * 90 + 45))
    assert truth.lower <= truth.upper


def test_a_tank_of_no_size_burns_nothing():
    tank = LOSSY | {"commodity": "heat", "existing": 0}
    truth = solve({"chp": CHP | {"existing": 5000}, "tank": tank}, 1000.0, {"gas": 0.04}, {"electricity": 0.15})
    assert (truth.lower, truth.upper) == pytest.approx((-350_400, -350_400))


def test_too_small_a_plant_is_infeasible():
    assert solve({"chp": CHP | {"existing": 9}}, 10.0, {"gas": 0.04}, {"electricity": 0.15}) == Interval(np.inf, np.inf)


def test_a_battery_that_pays_at_any_size_is_unbounded():
    price = np.where(np.arange(24) < 6, 0.0, 0.3)
    battery = LOSSY | {"commodity": "electricity", "invest": 100, "lifetime": 20}
    truth = solve({"battery": battery}, 10.0, {"electricity": price, "heat": 0}, {"electricity": price})
    assert truth == Interval(-np.inf, -np.inf)
