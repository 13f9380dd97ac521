"""The shared keys beside the old ones, which the hamlet is written in."""

import numpy as np
import pytest
import yaml

from heatsweep import InputError
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.costing import Accounts, NetworkOperation
from heatsweep.tasks.kinds.network.reading import read_case
from heatsweep.tasks.kinds.network.years import BY_SIZE
from support import reference_data

SERIES = {"file": "prices.csv"}
OLD = {
    "prices": {"electricity": SERIES, "electricity_fees": "2 ct/kWh", "gas": "30 EUR/MWh", "co2": "100 EUR/t"},
    "costs": {"interest": "7 %", "chp": {"co2": "210 g/kWh"}},
}
SHARED = {
    "market": {"buy": {"electricity": SERIES, "gas": "3 ct/kWh"}, "fees": {"electricity": "20 EUR/MWh"}},
    "commodities": {"gas": {"co2": "210 g/kWh"}},
    "co2_price": "100 EUR/t",
    "interest": "7 %",
}


@pytest.fixture
def study(hamlet, monkeypatch):
    monkeypatch.chdir(hamlet.parent)
    written = yaml.safe_load(hamlet.read_text()) | {"search": {"rounds": 1}}
    del written["prices"]
    return lambda keys, changes=None: read_study(written | keys, changes)


def keys(document, stage=None):
    return {task.key for task in plan_study(document).tasks if stage in (None, task.stage)}


def test_both_spellings_give_the_same_tasks(study):
    old = keys(study(OLD))
    assert keys(study(SHARED | {"soil": "soil"})) == old
    assert keys(study(SHARED | {"interest": "8 %"})) != old


@pytest.mark.parametrize(
    ("old", "message"),
    [
        ({"prices": {"co2": "1 EUR/t"}}, "prices.co2: this is the old spelling of co2_price"),
        ({"prices": {"electricity": "1 ct/kWh"}}, "old spelling of market.buy.electricity,"),
        ({"costs": {"interest": 0}}, "old spelling of interest"),
        ({"costs": {"chp": {"co2": 0}}}, "old spelling of commodities.gas.co2"),
        ({"market": {"buy": {"gaz": "3 ct/kWh", "electricity": 0}}}, 'market.buy.gaz: .*"gaz" is not listed'),
        ({"market": {}}, "market.buy.electricity: this key is missing"),
        ({"commodities": {"gas": {"co2": SERIES}}}, "commodities.gas.co2: this kind needs one emission factor"),
    ],
)
def test_faults(study, old, message):
    with pytest.raises(InputError, match=message):
        read_case(Inputs(study(SHARED | old)))


def test_an_old_key_that_is_set_lies_over_the_file(study):
    assert read_case(Inputs(study(SHARED, {"prices.co2": "70 EUR/t"}))).rates.co2_eur_per_t == 70


def test_a_sweep_of_the_shared_prices_simulates_nothing(study):
    swept = study(SHARED | {"sweep": {"market.buy.gas": ["1 ct/kWh", "9 ct/kWh"]}})
    assert keys(swept, "simulations") == keys(study(SHARED), "simulations")
    assert len(keys(swept, "costs")) == 4


def test_sales_hourly_gas_fees_and_emissions_are_all_paid(study):
    changes = {
        "market.buy": {"electricity": "20 ct/kWh", "gas": SERIES, "wood": "2 ct/kWh"},
        "market.sell.electricity": "5 ct/kWh",
        "market.fees.gas": "1 ct/kWh",
        "commodities.electricity.co2": "400 g/kWh",
        "commodities.wood": {},
    }
    inputs = Inputs(study(SHARED, changes))
    case = read_case(inputs)
    heat_kw = np.tile(np.arange(24) == 10, 365) * 600.0
    summary = {"peak_pump_kw": 1} | dict.fromkeys(BY_SIZE, 0 * case.pipe_rates.street_eur_per_m)
    year = NetworkOperation(summary, heat_kw, *(np.full(8760, value) for value in (1.0, 70.0, 40.0)))
    bill = Accounts(case.costs, np.zeros(8760), np.ones(1), case.pipe_rates).bill(year, "chp", case.rates)
    chp_eur = 365 * (1000 * (0.06 + 0.01 + 0.021) - 300 * 0.05)
    assert bill["operation_cost_eur"] == pytest.approx(chp_eur + 8760 * (0.20 + 0.02 + 0.04))
    assert any(note.startswith("market.buy.wood: not used") for note in inputs.notes)


def test_defaults_and_a_sale_above_the_purchase_are_noted(study):
    inputs = Inputs(study({"market": {"buy": {"electricity": SERIES}, "sell": {"electricity": "30 EUR/MWh"}}}))
    assert read_case(inputs).rates.earned[:4] == pytest.approx([0.02, 0.024, 0.028, 0.03])
    assert "co2_price is not given, so it is 55 EUR/t, as in Vieth et al." in inputs.notes
    assert any("above the buying price in 1,095 hours" in note for note in inputs.notes)


def test_one_at_a_time_moves_a_smard_series(study):
    smard = {"file": str(reference_data("prices/smard_2024_hour.csv")), "column": "Deutschland/Luxemburg", "scale": 1}
    sweep = {"one_at_a_time": {"keys": ["market.buy.electricity.scale"], "by": ["-20 %", "20 %"]}}
    tasks = plan_study(study({"market": {"buy": {"electricity": smard}}, "sweep": sweep})).tasks
    means = sorted(task.work.rates.electricity.mean() for task in tasks if task.label.startswith("costs"))
    assert means == pytest.approx(0.07851 * np.array([0.8, 1, 1.2]), rel=0.003)


def test_a_base_file_may_hold_the_shared_keys_beside_those_of_other_kinds(study, tmp_path):
    market = SHARED["market"] | {"buy": {"electricity": "8 ct/kWh"}}
    base = tmp_path / "base.yaml"
    base.write_text(yaml.safe_dump(SHARED | {"market": market, "demands": {"heat": "1 MW"}}))
    assert keys(study({"extends": str(base)})) == keys(study(SHARED | {"market": market}))
