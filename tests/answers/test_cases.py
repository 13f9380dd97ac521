"""Ordinary studies on which a solver's shortcuts can go wrong, each with its value worked out by hand."""

import numpy as np
import pytest

import heatsweep
from support import reference_data

PRICING = """\
kind: pricing
profiles: profiles.csv
time: {weights: days}
commodities: {electricity: {}, heat: {}, gas: {}}
"""
SUPPLY = """\
kind: supply
interest: 0 %
commodities: {electricity: {}, heat: {}, gas: {}}
"""
PUMP = "type: heat_pump, output: heat, grade: 0.4, invest: 500 EUR/kW, lifetime: 20"
BOILER = "{type: converter, input: gas, output: heat, efficiency: 1, existing: 5 MW}"
CHP = "type: converter, input: gas, output: heat, efficiency: 0.5, coproducts: {electricity: 0.4}"
TANK = """{type: storage, commodity: heat, invest: 30 EUR/kWh, lifetime: 20,
        charge_efficiency: 0.98, discharge_efficiency: 0.98}"""
MARKET = "provider: {interest: 0 %, market: {buy: {electricity: 10 ct/kWh, heat: 5 ct/kWh}}}"


def run_study(folder, text, **files):
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(map(str, lines)) + "\n")
    (folder / "study.yaml").write_text(text)
    run = heatsweep.run(folder / "study.yaml")
    assert run.complete, run.state.failures
    return run


def run_house(folder, load_kw, text, *, technologies="", interest="0 %", takes="heat", buildings=("id", "a")):
    """One building with a constant load."""
    consumers = f"""
consumers:
  interest: {interest}
  buildings: buildings.csv
  demands: {{heat: {takes}}}
  technologies: {{{technologies}}}
"""
    profiles = ["days,a.heat", *[f"365,{load_kw}"] * 24]
    return run_study(folder, PRICING + text + consumers, profiles=profiles, buildings=buildings)


def only_row(run, table):
    (row,) = run.table(table).itertuples()
    return row


def assert_status_fits_gap(row, tolerance):
    assert row.status in ("optimal", "feasible")
    assert row.gap <= tolerance if row.status == "optimal" else row.cause


def assert_one_thing_at_a_time(run):
    storage = run.table("storage")
    assert len(storage) == 8760
    assert np.minimum(storage.charged_kw, storage.discharged_kw).max() <= 1e-3


def test_the_planner_pays_a_fixed_cost_under_a_generous_max(tmp_path):
    text = f"""
tariff: {{buy: {{heat: [8 ct/kWh]}}}}
central: {{gap: 0.5 %}}
provider:
  interest: 0 %
  market: {{buy: {{electricity: 10 ct/kWh, heat: 5 ct/kWh}}}}
  technologies:
    pump: {{{PUMP}, cold: 0, hot: 35, invest_fixed: 50000 EUR, max: 9999 MW}}
"""
    run = run_house(tmp_path, 5, text)
    central = only_row(run, "central")
    assert central.status == "optimal"
    assert central.cost_eur == pytest.approx(43_800 * 0.05)
    assert only_row(run, "provider").omega == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("limit", [", max: 1e9 kW", ""])
def test_a_supply_builds_what_pays_under_a_generous_max(tmp_path, limit):
    text = f"""
demands: {{heat: 10 kW}}
market: {{buy: {{gas: 50 EUR/MWh, electricity: 100 EUR/MWh}}}}
technologies:
  boiler: {BOILER}
  pump: {{type: heat_pump, output: heat, cop: 4, invest: 500 EUR/kW, invest_fixed: 10000 EUR, lifetime: 20{limit}}}
"""
    kpis = only_row(run_study(tmp_path, SUPPLY + text), "kpis")
    assert kpis.status == "optimal"
    assert kpis.gap <= 0.005
    assert kpis.net_cost_eur == pytest.approx(15_000 / 20 + 87.6 / 4 * 100, rel=0.005)


VILLAGE = """\
kind: pricing
profiles: {weather: WEATHER}
time: {typical_days: 4}
commodities: {by_grid: {}, by_gas: {}, by_pump: {}, district_heat: {}, gas: {}, electricity: {}}
tariff:
  buy: {district_heat: {from: 4, to: 20, step: 0.5, unit: ct/kWh}, gas: 12 ct/kWh, electricity: 28 ct/kWh}
consumers:
  interest: 4 %
  buildings: buildings.csv
  demands: {space_heat: [by_grid, by_gas, by_pump], hot_water: [by_grid, by_gas, by_pump]}
  technologies:
    boiler: {type: converter, input: gas, output: by_gas, efficiency: 0.85,
             invest: 0 EUR/kW, invest_fixed: 4000 EUR, lifetime: 20, max: 100 kW}
    heat_pump: {type: heat_pump, output: by_pump, cold: ambient, hot: 50, grade: 0.42,
                invest: 1200 EUR/kW, invest_fixed: 12000 EUR, lifetime: 18, max: 100 kW}
    station: {type: converter, input: district_heat, output: by_grid, efficiency: 1,
              invest: 50 EUR/kW, invest_fixed: 6000 EUR, lifetime: 20, max: 100 kW}
provider:
  interest: 4 %
  market: {buy: {district_heat: 5 ct/kWh, gas: 12 ct/kWh, electricity: 28 ct/kWh}}
"""
SPACE_HEAT_KWH = {1: 29750, 18: 25392, 35: 29027, 52: 42494, 69: 24020, 86: 78266}
SPACE_HEAT_KWH |= {104: 20222, 120: 31952, 136: 12953, 152: 49768, 168: 9654, 184: 30142}


def test_generated_loads_that_fade_to_almost_nothing_can_be_supplied(tmp_path):
    weather = reference_data("weather/TRY2015_515220074856_Jahr.dat")
    rows = [f"b{number},single_family,{kwh},{round(kwh * 3 / 22)}" for number, kwh in SPACE_HEAT_KWH.items()]
    buildings = ["id,type,space_heat_kwh,hot_water_kwh", *rows]
    run = run_study(tmp_path, VILLAGE.replace("WEATHER", str(weather)), buildings=buildings)
    assert list(run.table("responses").status) == ["optimal"] * 12 * 33
    assert run.psi({"district_heat": 0.08}, building="b69")["cost_eur"] == pytest.approx(2677.503, rel=0.005)


@pytest.mark.parametrize("limit", [", max: 1e15 kW", ""])
def test_a_building_copes_with_any_max(tmp_path, limit):
    tariff = "tariff: {buy: {electricity: [20 ct/kWh, 30 ct/kWh], heat: [8 ct/kWh, 12 ct/kWh]}}\n"
    pump = f"pump: {{{PUMP}, cold: 0, hot: 35, invest_fixed: 100000 EUR{limit}}}"
    run = run_house(tmp_path, 10, tariff + MARKET, technologies=pump)
    responses = run.query("FROM responses ORDER BY price_heat, price_electricity")
    with_pump_eur = 105_000 / 20 + 87_600 * 0.2 / (0.4 * 308.15 / 35)
    assert set(responses.status) == {"optimal"}
    assert list(responses.cost_eur) == pytest.approx([7008, 7008, with_pump_eur, 87_600 * 0.12])


ELECTRICITY_ONLY = "tariff: {buy: {electricity: [20 ct/kWh]}}\n" + MARKET


@pytest.mark.parametrize("interest", ["1e-17", "1e-15"])
def test_interest_near_zero_is_as_none(tmp_path, interest):
    pump = f"pump: {{{PUMP}, cold: 0, hot: 35}}"
    run = run_house(tmp_path, 10, ELECTRICITY_ONLY, technologies=pump, interest=interest)
    assert only_row(run, "responses").cost_pump_eur == pytest.approx(5000 / 20)


def test_kelvin_without_their_unit_are_refused(tmp_path):
    with pytest.raises(heatsweep.InputError, match=r"(?s)study\.yaml:\d+.*pump\.cold.*kelvin.*pump\.hot.*kelvin"):
        run_house(tmp_path, 7, ELECTRICITY_ONLY, technologies=f"pump: {{{PUMP}, cold: 283.15, hot: 308.15}}")


@pytest.mark.parametrize(
    ("temperatures", "buildings"),
    [
        ("cold: 283.15 K, hot: 308.15 K", ["id", "a"]),
        ("cold: 0, hot: 60", ["id,pump.cold (K),pump.hot", "a,283.15,308.15 K"]),
    ],
)
def test_kelvin_with_their_unit_are_converted(tmp_path, temperatures, buildings):
    run = run_house(
        tmp_path, 7, ELECTRICITY_ONLY, technologies=f"pump: {{{PUMP}, {temperatures}}}", buildings=buildings
    )
    assert only_row(run, "responses").bought_electricity_kwh == pytest.approx(7 * 8760 / (0.4 * 308.15 / 25))


def test_a_battery_burns_nothing_at_negative_prices(tmp_path):
    """Each day it charges three times and discharges twice at −100 EUR/MWh, and discharges once at 50."""
    text = f"""
profiles: prices.csv
demands: {{heat: 1000 kW}}
market: {{buy: {{gas: 0 EUR/MWh, electricity: price}}, sell: {{electricity: price}}}}
technologies:
  boiler: {BOILER}
  battery:
    {{type: storage, commodity: electricity, existing: 1000 kWh, charge_efficiency: 0.9, discharge_efficiency: 0.9}}
"""
    run = run_study(tmp_path, SUPPLY + text, prices=["price (EUR/MWh)", *([-100] * 6 + [50] * 18) * 365])
    kpis = only_row(run, "kpis")
    right_eur = -365 * (3 * 100 / 0.9 - 2 * 90 + 45)
    assert_status_fits_gap(kpis, 0.005)
    assert kpis.net_cost_eur == pytest.approx(right_eur, rel=0.005)
    assert kpis.net_cost_eur - kpis.gap * abs(kpis.net_cost_eur) - 0.1 <= right_eur <= kpis.net_cost_eur + 0.1
    assert_one_thing_at_a_time(run)


def test_a_connection_does_not_hide_reselling(tmp_path):
    text = """
tariff: {buy: {electricity: [20 ct/kWh, 30 ct/kWh]}, sell: {electricity: 25 ct/kWh}}
provider: {interest: 0 %, market: {buy: {electricity: 10 ct/kWh}, sell: {electricity: 5 ct/kWh}}}
"""
    grid = "grid: {type: connection, commodity: electricity, invest: 100 EUR/kW, lifetime: 20, max: 30 kW}"
    run = run_house(tmp_path, 1, text, technologies=grid, takes="electricity")
    cheap, dear = run.query("FROM responses ORDER BY price_electricity").itertuples()
    assert cheap.status == "unbounded"
    assert "feed-in" in cheap.cause
    assert dear.status == "optimal"
    assert dear.cost_eur == pytest.approx(8760 * 0.3 + 5)
    provider = run.query("FROM provider ORDER BY price_electricity")
    assert list(provider.status) == ["unbounded", "optimal"]
    assert provider.profit_eur[1] == pytest.approx(8760 * 0.2)


def test_a_provider_cannot_burn_heat_in_a_tank(tmp_path):
    """Without a tank it earns 10,012 EUR. A real one loses at most 3,612 kWh, each worth 4 ct."""
    text = f"""
tariff: {{buy: {{heat: [8 ct/kWh]}}}}
provider:
  interest: 0 %
  market: {{buy: {{gas: 4 ct/kWh}}, sell: {{electricity: 15 ct/kWh}}}}
  technologies:
    chp: {{{CHP}, invest: 1000 EUR/kW, lifetime: 20, max: 50 kW}}
    tank: {TANK}
"""
    provider = only_row(run_house(tmp_path, 10, text), "provider")
    assert_status_fits_gap(provider, 1e-6)
    assert 10_012 * 0.995 <= provider.profit_eur <= 10_012 + 145
    assert provider.profit_eur + provider.gap * abs(provider.cost_eur) >= 10_012 - 0.01
    assert provider.capacity_tank_kwh > 0 or provider.profit_eur <= 10_012 + 0.01


@pytest.mark.parametrize("power", ["", ", max_power: 2 MW"])
def test_a_supply_cannot_burn_heat_in_a_tank(tmp_path, power):
    """Without a tank it earns 350,400 EUR. A real one loses at most 361 MWh, each worth 40 EUR."""
    text = f"""
demands: {{heat: 1000 kW}}
market: {{buy: {{gas: 40 EUR/MWh}}, sell: {{electricity: 150 EUR/MWh}}}}
technologies:
  chp: {{{CHP}, existing: 5 MW}}
  tank: {TANK.replace("}", power + "}")}
"""
    run = run_study(tmp_path, SUPPLY + text)
    kpis = only_row(run, "kpis")
    assert_status_fits_gap(kpis, 0.005)
    assert -364_848 <= kpis.net_cost_eur <= -350_400 * 0.995
    assert kpis.net_cost_eur - kpis.gap * abs(kpis.net_cost_eur) <= -350_400 + 1
    assert_one_thing_at_a_time(run)


def test_a_time_limit_keeps_the_best_plan_and_its_gap(tmp_path):
    text = f"""
demands: {{heat: {{file: load.csv}}}}
market: {{buy: {{gas: 40 EUR/MWh}}}}
technologies:
  boiler: {BOILER}
  cheap: {{type: generator, output: heat, existing: 1000 kW, opex_variable: 10 EUR/MWh,
          min_load: 80 %, start_cost: 20 EUR/MW, on_off: true}}
  tank: {{type: storage, commodity: heat, existing: 500 kWh}}
gap: 0.0001
time_limit: 5 s
"""
    load_kw = np.random.default_rng(0).integers(200, 900, 8760)
    run = run_study(tmp_path, SUPPLY + text, load=["heat (kW)", *load_kw])
    kpis = only_row(run, "kpis")
    heat_mwh = load_kw.sum() / 1000
    assert kpis.status == "feasible"
    assert kpis.cause
    assert 0.0001 < kpis.gap < 1
    assert 10 * heat_mwh <= kpis.net_cost_eur <= 40 * heat_mwh + 1
    output_kw = run.query("SELECT power_kw FROM dispatch WHERE technology = 'cheap'").power_kw
    assert len(output_kw) == 8760
    assert ((output_kw < 1e-3) | (output_kw > 800 - 1e-3)).all()
