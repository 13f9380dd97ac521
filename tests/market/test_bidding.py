"""Bids, floors, caps and the loop, worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from heatsweep.tasks.kinds.market.bidding import make_bids, set_limits
from heatsweep.tasks.kinds.market.loop import LoopRules, settle
from market.cases import market_of, write_two_plants

CHP = {"invest": "438 EUR/kW", "lifetime": 10, "fuel": "gas", "efficiency": 0.5, "electric_efficiency": 0.25}


def daily(header, *by_quarter):
    """In each quarter its value, but 90 more on its first day and 90 less on its second."""
    days = [[value + 90, value - 90] + [value] * (n - 2) for value, n in zip(by_quarter, (90, 91, 92, 92), strict=True)]
    return "\n".join([header, *(str(day) for quarter in days for day in quarter)])


def test_a_bid_is_the_discounted_sum_of_the_paper(two_plants):
    chp = CHP | {"subsidy": 0.3, "upkeep": 0.02, "interest": 0.065}
    market = market_of(two_plants, {"types.boiler": chp, "fuels.gas.fee": "4 EUR/MWh"})
    discount = sum(1.065**-year for year in range(1, 11))
    invest, heat = 4.38e6, 10 * 3000
    fixed = (invest - 0.3 * invest + 0.02 * invest * discount) / (heat * discount)
    bids = make_bids(market, set_limits(market), np.array([8760.0, 3000]))
    assert_allclose(bids[:, 1], np.clip(fixed + 18 / 0.5 + 40 / 0.5 - 100 / 2, set_limits(market).floor[0, 1], None))
    cheap = market_of(two_plants, {"types.boiler": chp, "fuels.gas.reference": "36 EUR/MWh", "types.waste.lifetime": 1})
    bids = make_bids(cheap, set_limits(cheap), np.array([8760.0, 3000]))
    assert_allclose(bids[:, 1], fixed + 18 / 0.5 + 36 / 0.5 - 100 / 2)


def test_the_floor_of_the_papers_waste_heat(tmp_path):
    study = write_two_plants(tmp_path, plants="id,type,capacity [MW]\nall,waste,223.25\n")
    table_2 = {"invest": f"{66.611e6 / 223.25} EUR/MW", "subsidy": "30 %", "lifetime": 10, "upkeep": "2.75 %"}
    market = market_of(study, {"types.waste": table_2, "interest": "6.5 %", "demand.load": "300 MW"})
    assert_allclose(set_limits(market).floor, 4.25, atol=0.005)


def test_limits_of_plants_that_make_only_heat(two_plants):
    limits = set_limits(market_of(two_plants))
    # Floors: 87,600 and 43,800 EUR/MW over 8760 h, and 20 for CO₂, but no fuel.
    assert_allclose(limits.floor, [[10, 25]] * 4)
    # The boiler's own cap, at 12.5 × 8760 ÷ 15 = 7300 h, is 6 + 20 + 70, which is 71 above its floor.
    assert_allclose(limits.cap, [[81, 96]] * 4)


def test_a_type_has_the_floor_of_its_best_plant_and_a_large_one_fewer_hours(tmp_path):
    plants = "id,type,capacity [MW],invest [EUR/kW]\na,waste,10,\nb,waste,10,438\nc,boiler,25,\n"
    limits = set_limits(market_of(write_two_plants(tmp_path, plants=plants)))
    assert_allclose(limits.floor[0], [5, 5, 43_800 / 4380 + 20])


@pytest.mark.parametrize(("source", "gas"), [("same_quarter", [100, 110, 120, 130]), ("last_quarter", [130] * 4)])
def test_cogeneration_has_the_limits_of_its_quarter(tmp_path, source, gas):
    files = {"gas": daily("gas [EUR/MWh]", 100, 110, 120, 130), "power": daily("base [EUR/MWh]", 200, 100, 200, 400)}
    study = write_two_plants(tmp_path, co2=daily("co2 [EUR/t]", 100, 120, 140, 110), **files)
    changes = {
        "types.boiler": CHP,
        "fuels.gas.reference": {"file": "gas.csv"},
        "fuels.gas.limits_from": source,
        "electricity.reference": {"file": "power.csv"},
        "co2.reference": {"file": "co2.csv"},
    }
    limits, gas, power = set_limits(market_of(study, changes)), np.array(gas), np.array([200, 100, 200, 400])
    assert_allclose(limits.floor[:, 1], 5 + (gas + 0.2 * 10) / 0.5 - power / 2)
    assert_allclose(limits.cap[:, 1], 6 + (gas + 90 + 0.2 * 230) / 0.5 - (power + 90) / 2)


def test_a_heat_pump_pays_the_fee_and_cogeneration_does_not_earn_it(two_plants):
    pump = {"types.waste.fuel": "electricity", "types.waste.efficiency": 4, "electricity.fee": "20 EUR/MWh"}
    assert_allclose(market_of(two_plants, pump | {"types.boiler": CHP}).running[0], [30, 108 - 50])


def test_the_damped_loop_halves_its_residual_and_says_if_it_is_cut_short(two_plants):
    market = market_of(two_plants)
    outcome = settle(market, set_limits(market), LoopRules())
    assert outcome.settled
    assert_allclose(outcome.residuals_h, (8760 - 2190) / 2.0 ** np.arange(14))
    assert_allclose(outcome.cleared.price[[0, 12]], [10, 80], atol=0.01)
    assert not settle(market, set_limits(market), LoopRules(max_rounds=13)).settled


def test_a_plant_that_never_runs_bids_its_cap(two_plants):
    market = market_of(two_plants, {"demand.load": "10 MW"})
    limits = set_limits(market)
    outcome = settle(market, limits, LoopRules(damping=0))
    assert outcome.assumed_h.tolist() == [8760, 0]
    assert_allclose(make_bids(market, limits, outcome.assumed_h), [[10, 95]] * 8760)


def test_the_first_guess_can_decide_who_stays_in_the_market(two_plants):
    """Waste heat costs 50 EUR/MWh if it expects to run all year and wins; at 2000 h it loses."""
    market = market_of(two_plants, {"demand.load": "10 MW", "types.waste.invest": "4380 EUR/kW"})
    limits = set_limits(market)
    winners = [settle(market, limits, LoopRules(start, 0)).assumed_h.argmax() for start in (None, 2000.0)]
    assert winners == [0, 1]
