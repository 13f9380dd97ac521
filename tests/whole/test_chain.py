"""One question about one village: a base file, and three studies that each read the run before."""

import pytest

import heatsweep
from heatsweep.service.studies.planning import plan_study, read_study
from support import reference_data

BASE = """\
weather: {data}/weather/TRY2015_515220074856_Jahr.dat
interest: 4 %
commodities: {{heat: {{}}, gas: {{co2: 201 g/kWh}}, chips: {{}}, electricity: {{co2: 380 g/kWh}}}}
market:
  buy:
    gas: 9 ct/kWh
    chips: 3.5 ct/kWh
    electricity: {{file: {data}/prices/smard_2024_hour.csv, column: Deutschland/Luxemburg}}
  fees: {{electricity: 14 ct/kWh}}
co2_price: 55 EUR/t
technologies:
  chip_boiler: {{type: converter, input: chips, output: heat, efficiency: 0.85, invest: 700 EUR/kW, lifetime: 25}}
  big_pump: {{type: heat_pump, output: heat, cold: ground, hot: 70, grade: 0.55, invest: 300 EUR/kW, lifetime: 25}}
  gas_boiler: {{type: converter, input: gas, output: heat, efficiency: 0.9, invest: 300 EUR/kW, lifetime: 20}}
streets: {data}/networks/village/roads.gpkg
grid:
  method: optimal
  plant: {data}/networks/village/source.gpkg
  invest_length: 600 EUR/m
  invest_diameter: 0 EUR/m^2
"""
STUDIES = {
    "extent": """\
buildings: {{file: {data}/networks/village/sinks.gpkg, peak: ts_0, full_load_hours: flh_0}}
central: [chip_boiler, big_pump]
""",
    "supply": """\
demands:
  heat: {{run: extent, query: SELECT grid_kw FROM load ORDER BY step}}
without: gas_boiler
""",
    "pricing": """\
time: {{typical_days: 2}}
tariff:
  buy: {{heat: [9 ct/kWh, 16 ct/kWh], gas: 11 ct/kWh}}
consumers:
  buildings: {{run: extent, query: "FROM buildings WHERE supply = 'grid' ORDER BY heat_kwh DESC LIMIT 3", id: building}}
  demands: {{space_heat: heat, hot_water: heat}}
  technologies: [gas_boiler]
provider:
  technologies: [chip_boiler, big_pump]
""",
}


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("chain"), reference_data("")
    (folder / "village.yaml").write_text(BASE.format(data=data))
    runs = {}
    for kind, keys in STUDIES.items():
        text = f"kind: {kind}\nname: {kind}\nextends: village.yaml\n{keys.format(data=data)}"
        (folder / f"{kind}.yaml").write_text(text)
        runs[kind] = heatsweep.run(folder / f"{kind}.yaml", folder / "store")
        assert runs[kind].complete, runs[kind].state.failures
    return folder, runs


def test_each_study_takes_up_where_the_last_left_off(chain):
    extent, supply, pricing = chain[1].values()
    network, kpis = extent.table("solutions").iloc[0], supply.table("kpis").iloc[0]
    assert 0 < network.buildings_connected < 200
    assert 1000 * kpis.heat_mwh == pytest.approx(network.central_heat_kwh + network.loss_kwh)
    planned = extent.query("SELECT capacity FROM technologies WHERE central ORDER BY technology").capacity
    assert supply.table("capacities").capacity.tolist() == pytest.approx(planned.tolist(), abs=0.5)
    largest = extent.query("FROM buildings WHERE supply = 'grid' ORDER BY heat_kwh DESC LIMIT 3")
    cheap = pricing.query(
        "FROM responses JOIN buildings USING (building) WHERE price_heat = 0.09 ORDER BY heat_kwh DESC"
    )
    assert cheap.ts_0.tolist() == largest.ts_0.tolist()
    assert (cheap.bought_heat_kwh + 0.9 * cheap.bought_gas_kwh).tolist() == pytest.approx(largest.heat_kwh.tolist())


@pytest.mark.parametrize("kind", STUDIES)
def test_a_sweep_moves_the_smard_series_by_a_fifth(chain, kind):
    folder, _ = chain
    sweep = {"one_at_a_time": {"keys": ["market.buy.electricity"], "by": ["-20 %", "20 %"]}}
    changes = {"sweep": sweep, "market.fees": None, "co2_price": None}
    tasks = plan_study(read_study(folder / f"{kind}.yaml", changes, folder / "store")).tasks
    if kind == "supply":
        means = [prices.buy_eur_per_kwh["electricity"].mean() for task in tasks for prices in task.work.args[1]]
    elif kind == "extent":
        means = [task.work.args[0].system.buy_eur_per_kwh["electricity"].mean() for task in tasks]
    else:
        utilities = [task.work.args[0] for task in tasks if task.stage == "provider"]
        means = [utility.buy_eur_per_kwh["electricity"] @ utility.site.hours / 8760 for utility in utilities]
    assert sorted(means) == pytest.approx([0.8 * 0.0785, 0.0785, 1.2 * 0.0785], rel=0.002)
