"""The same keys mean the same in every kind."""

import numpy as np
import pyogrio.raw
import pytest
import shapely

import heatsweep
from heatsweep import InputError
from heatsweep.service.studies.planning import read_study
from heatsweep.tasks.energy.reference_years import ESSEN, write_reference_year
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.reading import read_district
from heatsweep.tasks.kinds.supply.reading import read_case

SHARED = {
    "weather": "weather.dat",
    "interest": "0 %",
    "commodities": {"heat": {}, "gas": {"co2": "200 g/kWh"}, "electricity": {}},
    "market": {"buy": {"gas": "4 ct/kWh", "electricity": "30 ct/kWh"}, "fees": {"gas": "1 ct/kWh"}},
    "co2_price": "100 EUR/t",
    "technologies": {
        "boiler": {"type": "converter", "input": "gas", "output": "heat", "efficiency": 0.875, "existing": "100 kW"}
        | {"opex_fixed": "3 EUR/kW", "opex_variable": "1 ct/kWh"},
        "pump": {"type": "heat_pump", "output": "heat", "cop": 3, "invest": "900 EUR/kW", "lifetime": 20},
    },
}
HEAT_KWH = 20_000 + 30_000
COST_EUR = 300 + HEAT_KWH * ((0.04 + 0.01 + 0.02) / 0.875 + 0.01)
"""The boiler's heat costs 9 ct/kWh, and the pump's 10."""

KINDS = {
    "supply": {"demands": {"heat": f"{HEAT_KWH / 8760} kW"}},
    "extent": {
        "streets": {"file": "streets.csv", "crs": "EPSG:25832"},
        "buildings": {"file": "houses.gpkg", "id": "name", "demand": "space_heat_kwh"},
        "central": "pump",
    },
    "pricing": {
        "time": {"typical_days": 2},
        "tariff": {"buy": {"heat": "12 ct/kWh"}},
        "consumers": {"buildings": {"file": "houses.gpkg", "id": "name"}, "demands": {"space_heat": "heat"}},
        "provider": {"technologies": ["boiler", "pump"]},
        "year_check": True,
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vocabulary")
    write_reference_year(folder / "weather.dat", ESSEN)
    (folder / "streets.csv").write_text('id,geometry\n1,"LINESTRING (360000 5700000, 360200 5700000)"\n')
    columns = {
        "name": np.array(["a", "b"], object),
        "type": np.array(["single_family"] * 2, object),
        "space_heat_kwh": np.array([20_000.0, 30_000.0]),
        "meter": np.array(["007", "012"], object),
        "built": np.array([1961, 2004]),
    }
    points = shapely.to_wkb(shapely.points([(360050, 5700010), (360150, 5699990)]))
    options = {"geometry_type": "Point", "crs": "EPSG:25832"}
    pyogrio.raw.write(folder / "houses.gpkg", points, list(columns.values()), list(columns), **options)
    (folder / "prices.csv").write_text("price (EUR/MWh)\n" + "100\n" * 8760)
    return folder


@pytest.fixture
def study(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda kind: {"kind": kind} | SHARED | KINDS[kind]


@pytest.mark.parametrize(
    ("kind", "cost"),
    [
        ("supply", "SELECT net_cost_eur FROM kpis"),
        ("extent", "SELECT no_grid_cost_eur FROM solutions"),
        ("pricing", "SELECT cost_eur FROM provider UNION ALL SELECT year_cost_eur FROM year_provider"),
    ],
)
def test_fees_co2_what_exists_and_running_costs_cost_the_same(study, kind, cost):
    run = heatsweep.run(study(kind))
    assert run.complete, run.state.failures
    assert run.query(cost).iloc[:, 0].tolist() == pytest.approx([COST_EUR] * (2 if kind == "pricing" else 1))
    if kind != "supply":
        rows = run.query("SELECT building, meter, built, geometry FROM buildings")
        assert rows.iloc[:, :3].to_numpy().tolist() == [["a", "007", 1961], ["b", "012", 2004]]
        assert shapely.from_geojson(rows.geometry[0]).y == pytest.approx(51.43, abs=0.01)


def test_a_series_is_scaled_and_then_shifted_in_its_own_unit(study):
    moved = {"file": "prices.csv", "scale": "80 %", "shift": "2 ct/kWh"}
    pump = {"type": "heat_pump", "output": "heat", "hot": 50, "grade": 0.5, "existing": "1 kW", "max_cop": 30}

    def read(cold):
        changes = {"market.buy.electricity": moved, "technologies.pump": pump | {"cold": cold}}
        case = read_case(Inputs(read_study(study("supply"), changes)))
        drive = -case.system.site.equipment["pump"].flows["electricity"]
        return case.prices.buy_eur_per_kwh["electricity"], 50 - drive * 0.5 * 323.15

    prices, ground_c = read("ground")
    assert prices == pytest.approx(np.full(8760, 0.10))
    assert read({"column": "ground", "shift": "-2 K"})[1] == pytest.approx(ground_c - 2)
    with pytest.raises(InputError, match=r"market.buy.electricity.shift: .*has no unit"):
        heatsweep.check(study("supply"), set={"market.buy.electricity": moved | {"shift": 2}})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"provider.technologies": ["boilr"]}, 'provider.technologies: .*did you mean "boiler"'),
        ({"technologies.boiler.input": "oil"}, r'\) technologies.boiler.input: "oil" is not listed'),
        ({"technologies.boiler.min_load": 0.5, "technologies.boiler.on_off": True}, "only a supply study"),
        ({"commodities.gas.co2": {"file": "prices.csv"}}, "one emission factor"),
        ({"market.fees.heat": "1 ct/kWh"}, "market.buy has no heat"),
        ({"weather": None}, 'or "weather" to generate one'),
    ],
)
def test_a_fault_in_a_shared_key_is_placed_where_it_was_written(study, changes, message):
    with pytest.raises(InputError, match=message):
        heatsweep.check(study("pricing"), set=changes)


def test_a_party_s_own_keys_win_and_a_column_can_say_what_exists(tiny_study):
    (tiny_study.parent / "buildings.csv").write_text("id,heat_pump.existing\nhouse,5\nblock,\n")
    district = read_district(Inputs(read_study(tiny_study, {"interest": "50 %"})))
    pumps = [site.equipment["heat_pump"].sizing for site in district.buildings.values()]
    assert [sizing.existing for sizing in pumps] == [5, 0]
    assert pumps[0].annuity == pytest.approx(0.02 / (1 - 1.02**-20))
