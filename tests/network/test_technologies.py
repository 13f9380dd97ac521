"""The study's own technologies as the network's plant."""

import numpy as np
import pytest
import yaml

import heatsweep
from heatsweep import InputError
from heatsweep.service.runs.report import report_html
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.tasks.energy.assets import annuity
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.plant_sizing import read_plant_bill, size_plant
from heatsweep.tasks.kinds.network.reading import read_case
from heatsweep.tasks.kinds.network.space import Design

BOILER = {"type": "converter", "input": "wood", "output": "heat", "efficiency": 0.8, "existing": "2 MW"}
PUMP = {"type": "heat_pump", "output": "heat", "cold": 10, "hot": 35, "grade": 0.5}
PUMP |= {"invest": "700 EUR/kW", "lifetime": 20}
WOOD = {"commodities.wood.co2": "50 g/kWh", "market.buy.wood": "3 ct/kWh", "market.fees.wood": "1 ct/kWh"}
DESIGN = Design(False, 80, -1, 200, 200)
ONE_DESIGN = {"u0": 80, "u1": -1, "ys": "200 Pa/m", "yr": "200 Pa/m", "hot_water": False}


def sized(tasks):
    tasks.simulate(DESIGN)
    technologies = tasks.case.technologies
    tasks.results["plant"] = size_plant(technologies.room, technologies.prices, DESIGN, tasks)
    return read_plant_bill(tasks, "plant")


@pytest.mark.slow
def test_a_heat_pump_lifts_to_the_designs_supply_temperature(bench):
    tasks = bench({"technologies": {"pump": PUMP}})
    bill = sized(tasks)
    hours = tasks.read(DESIGN, "hours").to_pandas().astype(float)
    heat_kw = hours.heat_kw.clip(lower=0)
    cop = 0.5 * (hours.supply_c + 273.15) / (hours.supply_c - 10)
    assert bill["status"] == "optimal"
    assert bill["gap"] <= 1e-4
    assert bill["running_eur"] == pytest.approx(tasks.case.rates.paid @ (heat_kw / cop), rel=1e-6)
    assert bill["equipment_eur"] == pytest.approx(700 * annuity(0.04, 20) * heat_kw.max(), rel=1e-6)


@pytest.mark.slow
def test_a_plant_that_is_too_small_says_when(bench):
    bill = sized(bench(WOOD | {"technologies": {"boiler": BOILER | {"existing": "300 kW"}}}))
    assert bill["status"] == "infeasible"
    assert "kW short" in bill["cause"]
    assert "boiler.existing is 300 kW" in bill["cause"]


def test_central_picks_the_plant_and_what_supplies_it(hamlet):
    waste = {"type": "generator", "output": "waste", "existing": "1 MW"}
    roof = {"type": "generator", "output": "electricity", "availability": "pv", "existing": "1 MW"}
    technologies = {"pump": PUMP | {"draws": "waste"}, "waste": waste, "roof": roof, "stove": BOILER}
    inputs = Inputs(read_study(hamlet, {"technologies": technologies, "central": "pump", "commodities.waste": {}}))
    case = read_case(inputs)
    assert list(case.technologies.room.equipment) == ["pump", "waste"]
    assert case.plants == ["chp", "heat_pump", "series", "technologies"]
    assert any(note.endswith("does not list them: roof, stove") for note in inputs.notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"designs.plant": "technologies"}, 'designs.plant: no technology of the plant makes "heat"'),
        ({"technologies": {"pump": PUMP}, "central": "pumpe"}, 'central: "pumpe" is not a technology'),
        ({"technologies": {"boiler": BOILER}}, 'technologies.boiler.input: "wood" is not listed'),
    ],
)
def test_faults(hamlet, changes, message):
    with pytest.raises(InputError, match=message):
        read_case(Inputs(read_study(hamlet, changes)))


def test_a_sweep_of_a_fuel_price_sizes_anew_and_simulates_nothing(hamlet, monkeypatch):
    written = yaml.safe_load(hamlet.read_text()) | {"technologies": {"boiler": BOILER}, "commodities": {"wood": {}}}
    written |= {"market": {"buy": {"wood": "3 ct/kWh"}}, "search": {"rounds": 1}, "designs": ONE_DESIGN}
    monkeypatch.chdir(hamlet.parent)
    plain = plan_study(read_study(written))
    swept = plan_study(read_study(written | {"sweep": {"market.buy.wood": ["3 ct/kWh", "9 ct/kWh"]}}))

    def keys(plan, stage):
        return {task.key for task in plan.tasks if task.stage == stage}

    assert keys(swept, "simulations") == keys(plain, "simulations")
    assert len(keys(swept, "plants")) == 2 * len(keys(plain, "simulations"))


def test_a_run_costs_the_technologies_beside_the_papers_plants(hamlet):
    run = heatsweep.run(hamlet, set=WOOD | {"technologies": {"boiler": BOILER}, "designs": ONE_DESIGN})
    designs = run.table("designs").set_index("plant")
    row = designs.loc["technologies"]
    pumping_eur = run.query("SELECT sum(pump_kw * (20 + 4 * (step % 24))) / 1000 AS eur FROM hours").eur.item()
    heat_mwh = run.table("technologies").heat_mwh.item()
    assert heat_mwh == pytest.approx(row.heat_mwh, rel=1e-3)
    assert run.table("technology_hours").heat_kw.sum() == pytest.approx(1000 * heat_mwh, rel=1e-4)
    assert row.operation_cost_eur == pytest.approx(heat_mwh / 0.8 * (30 + 10 + 5) + pumping_eur)
    assert designs.status.dropna().to_dict() == {"technologies": "optimal"}
    assert designs.pipes_cost_eur.nunique() == 1
    assert len(run.table("best")) == 4


@pytest.mark.slow
def test_the_search_follows_the_technologies_alone(hamlet):
    changes = {
        "technologies": {"pump": PUMP},
        "designs": ONE_DESIGN | {"u0": [50, 80, 95], "u1": 0, "plant": "technologies"},
        "search": {"rounds": 1, "batch": 1, "u0": [75, 99], "u1": 0, "ys": "200 Pa/m", "yr": "200 Pa/m"},
    }
    run = heatsweep.run(hamlet, set=changes)
    designs = run.table("designs")
    assert designs.u0_c.tolist() == [50, 80, 95, 75]
    assert np.array_equal(designs.status.notna(), [False, True, True, True])
    assert run.table("best").u0_c.item() == 75
    assert "The technologies of their cheapest design" in report_html(run)
