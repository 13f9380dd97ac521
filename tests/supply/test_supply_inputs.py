"""How a supply study is read and planned."""

import numpy as np
import pandas as pd
import pytest

from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.storage.errors import InputError
from heatsweep.tasks.kinds.supply.reading import periods

PUMP = {"type": "heat_pump", "output": "heat", "existing": "1 MW"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"balance": "weekly"}, "'none', 'yearly', 'seasonal' or 'monthly'"),
        ({"demands.heat": 5}, "has no unit"),
        ({"demands.heat": "0 kW"}, "zero in every hour"),
        ({"demands.heat": "lod"}, 'did you mean "load"'),
        ({"heat_commodity": "gas"}, 'no demand for "gas"'),
        ({"profiles": None}, 'the study has no "profiles"'),
        ({"commodities.gas.co2": 0.2}, "has no unit"),
        ({"commodities.gas.co2": "load"}, "not an emission factor"),
        ({"commodities.gas": {}, "balance": "yearly"}, "commodities.gas.primary_energy: a balance needs"),
        ({"commodities.gas.primary_energy_credit": 1}, "market.sell has no gas"),
        ({"market.fees.electricity": "1 ct/kWh"}, "market.buy has no electricity"),
        ({"technologies.boiler.input": "gaz"}, "not listed under commodities"),
        ({"technologies.boiler.invest": "5 EUR/kW"}, 'needs "lifetime"'),
        ({"technologies.boiler.efficiency": 90}, 'write "90 %" or a fraction'),
        ({"demands.heat": "2m load"}, 'write {column: "2m load"}'),
        ({"technologies.boiler.max": "5 MW"}, 'needs "invest"'),
        ({"technologies.boiler.start_cost": "5 EUR/MW"}, 'need "min_load"'),
        ({"without": "stov"}, 'did you mean "stove"'),
        ({"technologies.pv.existing": "2 MW", "technologies.pv.max": "1 MW"}, 'less than "existing"'),
        ({"technologies.pv.availability": "load"}, "not a share of the capacity"),
        ({"technologies.pump": PUMP}, "exactly one of"),
        ({"technologies.pump": PUMP | {"grade": 0.5, "hot": 70}}, 'needs "cold"'),
        ({"technologies.pump": PUMP | {"cop": 3, "hot": 70}}, '"hot" has no effect'),
        ({"technologies.pump": PUMP | {"cop": "summer"}}, "not a COP"),
        ({"renovation.blocks.0.saving": "90 %"}, "more than all"),
        ({"renovation.blocks.0.invest": "9 EUR/MWh"}, 'either "cost" or "invest"'),
    ],
)
def test_a_fault_is_named(plain, changes, message):
    with pytest.raises(InputError) as raised:
        plain(changes)
    assert message in str(raised.value)


def test_all_faults_come_together(plain):
    with pytest.raises(InputError) as raised:
        plain({"demands.heat": "lod", "technologies.boiler.input": "gaz", "gap": 7})
    assert {fault.place for fault in raised.value.faults} == {"gap", "demands.heat", "technologies.boiler.input"}


def test_a_linear_cop_by_hand(plain):
    slopes = {"cold": (10, 0.1), "hot": (60, -0.05), "returning": (40, -0.02)}
    linear = {"nominal": 4} | {name: {"at": at, "per_kelvin": slope} for name, (at, slope) in slopes.items()}
    pump = PUMP | {"linear_cop": linear, "cold": "summer", "hot": 70, "returning": 45}
    drive = plain({"technologies.pump": pump}).system.site.equipment["pump"].flows["electricity"]
    assert -1 / drive[[0, 4000]] == pytest.approx([4 - 1 - 0.5 - 0.1, 4 - 0.9 - 0.5 - 0.1])


def test_periods_follow_the_calendar():
    names, of_step = periods("seasonal", 12, 366)
    assert (names[0], names[-1]) == ("December to February", "September to November")
    assert (np.bincount(of_step) / 24).tolist() == [91, 92, 92, 91]
    assert of_step[[0, -1]].tolist() == [0, 0]
    names, of_step = periods("monthly", 12, 365)
    assert (names[1], (of_step == 1).sum()) == ("February", 28 * 24)


def test_a_sale_earns_no_more_than_a_purchase_costs(plain):
    case = plain({"market.buy.electricity": "10 EUR/MWh", "market.sell.electricity": "30 EUR/MWh"})
    assert case.prices.earned_eur_per_kwh("electricity") == pytest.approx(0.01)
    assert any("resell" in note for note in plain.inputs.notes)


def test_task_keys_depend_on_neither_units_nor_the_order_of_points(plain):
    def keys(prices):
        study = plain.inputs.document.setting({"sweep": {"market.buy.gas": prices}})
        return [task.key for task in plan_study(study).tasks]

    assert keys(["40 EUR/MWh", "50 EUR/MWh"]) == keys(["5 ct/kWh", "4 ct/kWh"]) != keys(["40 EUR/MWh", "60 EUR/MWh"])


def test_the_example_has_the_published_load_and_plans_one_task_a_scenario(kranj, kranj_folder):
    load_kw = kranj().system.site.demands["heat"].load_kw
    assert (load_kw.sum(), load_kw.max()) == pytest.approx((35e6, 13_440), rel=1e-6)
    planned = plan_study(read_study(kranj_folder / "prices.yaml"))
    assert (planned.counts["points"], len(planned.tasks)) == (120, 6)


@pytest.mark.parametrize(("order", "place"), [(1, "load.csv:30 load: -1:"), (-1, "-1 on 2 January at 04:00:")])
def test_a_bad_value_is_placed_by_its_line_only_if_the_rows_are_the_hours(plain, tmp_path, order, place):
    rows = pd.DataFrame({"time": pd.date_range("2023-01-01", periods=8760, freq="h", tz="Etc/GMT-1"), "load": 5})
    rows.loc[28, "load"] = -1
    rows[::order].to_csv(tmp_path / "load.csv", index=False)
    changes = {"profiles": str(tmp_path / "load.csv"), "demands.heat": "load", "technologies.pv.availability": 1}
    with pytest.raises(InputError, match=place):
        plain(changes)
