"""The shared keys beside the old ones, which the two plants are written in."""

import numpy as np
import pytest
import yaml

import heatsweep
from heatsweep import InputError
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.tasks.energy.reference_years import ESSEN, write_reference_year
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market.reading import read_region
from market.cases import CHECK, TWO_PLANTS, market_of
from support import reference_data

BUILT = {"output": "heat", "lifetime": 10}
BOILER = BUILT | {"type": "converter", "input": "gas", "efficiency": 0.9, "invest": "438 EUR/kW"}
PUMP = BUILT | {"type": "heat_pump", "invest": "438 EUR/kW"}
TANK = {"type": "storage", "commodity": "heat", "existing": "1 MWh"}
SHARED = {
    "commodities": {"heat": {}, "cold": {}, "electricity": {}, "gas": {"co2": "200 g/kWh"}},
    "market": {"buy": {"gas": "3.6 ct/kWh", "electricity": "100 EUR/MWh"}},
    "co2_price": "90 EUR/t",
    "references": {"gas": {"price": "63 EUR/MWh"}},
    "technologies": {"waste": BUILT | {"type": "generator", "invest": "876 EUR/kW"}, "boiler": BOILER, "tank": TANK},
}


@pytest.fixture
def shared(two_plants, monkeypatch):
    monkeypatch.chdir(two_plants.parent)
    (two_plants.parent / "gas.csv").write_text("gas [EUR/MWh]\n" + "30.1\n42.3\n" * 4380)
    old = ("fuels", "electricity", "co2", "types")
    return {key: value for key, value in yaml.safe_load(TWO_PLANTS).items() if key not in old} | SHARED


def key(study, changes=None):
    return plan_study(read_study(study, changes)).tasks[0].key


def test_both_spellings_give_the_same_task(two_plants, shared):
    assert key(shared) == key(two_plants)
    old = {"price": {"file": "gas.csv"}, "scale": 1.2, "fee": "2 EUR/MWh", "limits_from": "last_quarter"}
    old = {f"fuels.gas.{name}": value for name, value in old.items()}
    new = {"market.buy.gas": {"file": "gas.csv", "scale": 1.2}, "market.fees.gas": "0.2 ct/kWh"}
    new["references.gas.limits_from"] = "last_quarter"
    assert key(shared, new) == key(two_plants, old) == key(shared, old) != key(shared)


@pytest.mark.parametrize(
    ("keys", "changes", "message"),
    [
        ({"co2": {"price": "1 EUR/t"}}, {}, "co2.price: this is the old spelling of co2_price"),
        ({"fuels": {"gas": {"co2": 0}}}, {}, "fuels.gas.co2: this is the old spelling of commodities.gas.co2"),
        ({"fuels": {"oil": {"co2": 0}}}, {}, "fuels.oil.price: this key is missing"),
        ({"types": {"waste": {"invest": 0, "lifetime": 1}}}, {}, "is one of the technologies too"),
        ({"technologies": {}}, {}, 'the plants need "technologies" or "types"'),
        ({}, {"references.gaz.price": 0}, "references.gaz: market.buy has no gaz"),
        ({}, {"market.buy.gas": "3 EUR"}, "market.buy.gas: "),
        ({}, {"market.buy.gas": {"file": "gas.csv", "shift": 2}}, "market.buy.gas.shift: "),
        ({}, {"technologies.boiler": TANK}, "technologies.boiler.type: a storage cannot bid"),
        ({}, {"technologies.boiler.min_load": 0.2}, "technologies.boiler.min_load: the market clears each step"),
        ({}, {"technologies.boiler.coproducts.cold": 0.1}, "coproducts.cold: beside its heat"),
        ({}, {"technologies.boiler.coproducts.electricity": 0.4}, "the efficiencies add up to 130 %"),
        ({}, {"technologies.boiler.output": "cold"}, "one form of heat"),
        ({}, {"technologies.boiler.input": "cold"}, 'technologies.boiler.input: there is no fuel "cold"'),
        ({}, {"technologies.boiler": PUMP | {"grade": 0.5, "cold": 5, "hot": 70}}, "grade: floors and caps need one"),
    ],
)
def test_one_fault_gives_one_message(shared, keys, changes, message):
    with pytest.raises(InputError) as refused:
        market_of(shared | keys, changes)
    (fault,) = refused.value.faults
    assert message in str(fault)


def test_a_shift_moves_the_price_and_its_reference(shared):
    gas = market_of(shared, {"market.buy.gas": {"file": "gas.csv", "scale": 2, "shift": "1 ct/kWh"}}).fuels[1]
    assert gas.steps[:2] == pytest.approx([70.2, 94.6])
    assert gas.for_cap == pytest.approx(136)


@pytest.mark.parametrize(("selling", "earned"), [("60 EUR/MWh", 60), ("500 EUR/MWh", 100 + 20 + 36)])
def test_sales_and_purchases_of_electricity_have_their_own_prices(shared, selling, earned):
    changes = {
        "technologies.waste": PUMP | {"cop": 4},
        "technologies.boiler": BOILER | {"efficiency": 0.5, "coproducts": {"electricity": 0.25}},
        "market.sell.electricity": selling,
        "market.fees.electricity": "2 ct/kWh",
        "commodities.electricity.co2": "400 g/kWh",
    }
    market = market_of(shared, changes)
    assert market.running[0] == pytest.approx([156 / 4, (36 + 18) / 0.5 - earned / 2])
    assert market.pumping_eur_per_mwh == pytest.approx(156)


def test_running_costs_enter_bids_and_accounts(shared):
    costs = {"technologies.boiler.opex_variable": "5 EUR/MWh", "technologies.boiler.opex_fixed": "2 EUR/kW"}
    run = heatsweep.run(shared, set=costs)
    bids = run.query("SELECT DISTINCT marginal_cost_eur_per_mwh AS cost FROM bids WHERE unit = 'peaker'")
    assert bids.cost.tolist() == pytest.approx([65])
    peaker = run.table("plants").iloc[1]
    assert peaker.heat_mwh == pytest.approx(5 * 4380)
    assert peaker.fuel_and_co2_eur == pytest.approx(60 * peaker.heat_mwh)
    assert peaker.opex_variable_eur == pytest.approx(5 * peaker.heat_mwh)
    assert peaker.fixed_cost_eur == pytest.approx(10_000 * (43.8 + 2))


def test_the_weather_gives_series_at_any_step(shared, tmp_path):
    write_reference_year(tmp_path / "weather.dat", ESSEN)
    changes = {"weather": "weather.dat", "technologies.waste.availability": "solar_heat"}
    changes["technical_check"] = CHECK | {"outdoor": "ambient"}
    steps = ("1 h", "15 min", "45 min", "2 h")
    regions = [read_region(Inputs(read_study(shared, changes | {"time.step": step}))) for step in steps]
    sun_h = [region.market.profiles[1].sum() * region.market.step_h for region in regions]
    assert 300 < sun_h[0] < 1200
    assert sun_h == pytest.approx([sun_h[0]] * 4)
    assert np.ptp(regions[0].grid.soil_c) > 5


def test_one_at_a_time_moves_a_smard_series(shared):
    smard = {"file": str(reference_data("prices/smard_2024_hour.csv")), "column": "Deutschland/Luxemburg", "scale": 1}
    sweep = {"one_at_a_time": {"keys": ["market.buy.electricity.scale"], "by": ["-20 %", "20 %"]}}
    changes = {"market.buy.electricity": smard, "technologies.boiler": PUMP | {"cop": 4}, "sweep": sweep}
    run = heatsweep.run(shared, set=changes)
    means = run.query("SELECT avg(marginal_cost_eur_per_mwh) AS cost FROM bids WHERE unit = 'peaker' GROUP BY point")
    assert sorted(means.cost) == pytest.approx(78.51 / 4 * np.array([0.8, 1, 1.2]), rel=0.003)
