"""The main job on real input: a village's buildings, a real weather year and a real year of market prices."""

import contextlib
import sqlite3

import pytest

import heatsweep
from support import reference_data

STUDY = """\
kind: pricing
name: village
profiles:
  weather: {weather}
time: {{typical_days: 10}}
year_check: true
commodities:
  district_heat: {{}}
  heat: {{}}
  gas: {{co2: 201 g/kWh}}
  electricity: {{co2: 380 g/kWh}}
tariff:
  buy:
    district_heat: {{from: 6, to: 16, step: 0.5, unit: ct/kWh}}
    electricity: 28 ct/kWh
consumers:
  interest: 4 %
  buildings: buildings.csv
  demands: {{space_heat: heat, hot_water: heat}}
  technologies:
    station:
      {{type: converter, input: district_heat, output: heat, efficiency: 0.98, invest: 80 EUR/kW,
       invest_fixed: 5000 EUR, lifetime: 25}}
    heat_pump:
      {{type: heat_pump, output: heat, cold: ambient, hot: 50, grade: 0.42, invest: 900 EUR/kW,
       invest_fixed: 9000 EUR, lifetime: 18, upkeep: 1.5 %}}
provider:
  interest: 6 %
  market:
    buy:
      electricity: {{file: {prices}, column: Deutschland/Luxemburg}}
      gas: 7 ct/kWh
  technologies:
    heat_pump:
      {{type: heat_pump, output: district_heat, cold: ambient, hot: 75, grade: 0.45, invest: 900 EUR/kW,
       invest_fixed: 150000 EUR, lifetime: 20, upkeep: 2 %}}
    boiler:
      {{type: converter, input: gas, output: district_heat, efficiency: 0.93, invest: 120 EUR/kW,
       invest_fixed: 30000 EUR, lifetime: 25, upkeep: 2 %}}
    tank: {{type: storage, commodity: district_heat, loss_per_hour: 0.1 %, invest: 15 EUR/kWh, lifetime: 30}}
"""


def write_village(folder):
    """A building's heat is its peak times its full-load hours, of which 15 % is taken as hot water."""
    sinks = reference_data("networks/village/sinks.gpkg")
    with contextlib.closing(sqlite3.connect(f"file:{sinks}?immutable=1", uri=True)) as database:
        buildings = database.execute("SELECT fid, ts_0 * flh_0 FROM sinks").fetchall()
    rows = ["id,type,space_heat_kwh,hot_water_kwh"]
    for number, heat_kwh in buildings:
        kind = "single_family" if heat_kwh < 40_000 else "multi_family"
        rows.append(f"b{number},{kind},{0.85 * heat_kwh:.0f},{0.15 * heat_kwh:.0f}")
    (folder / "buildings.csv").write_text("\n".join(rows) + "\n")
    weather = reference_data("weather/TRY2015_515220074856_Jahr.dat")
    prices = reference_data("prices/smard_2024_hour.csv")
    (folder / "study.yaml").write_text(STUDY.format(weather=weather, prices=prices))
    return folder / "study.yaml"


@pytest.mark.slow
def test_all_200_buildings_are_optimal_and_their_year_is_checked(tmp_path):
    run = heatsweep.run(write_village(tmp_path))
    assert run.complete, run.state.failures
    assert run.warnings() == []
    for table, count in {"responses": 200 * 21, "provider": 21, "year_buildings": 200, "year_provider": 1}.items():
        assert run.table(table).status.tolist() == ["optimal"] * count, table
    buildings = run.table("year_buildings")
    assert buildings.year_cost_eur.to_numpy() == pytest.approx(buildings.cost_eur.to_numpy(), rel=0.02)
    provider = run.table("year_provider").iloc[0]
    assert provider.profit_eur == pytest.approx(provider.year_profit_eur, rel=0.05)
    assert provider.unserved_kwh == 0
