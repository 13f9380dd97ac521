"""A network study on the pipes and buildings that an extent run chose."""

import pytest
import yaml

import heatsweep
from support import reference_data

BOILER = {"type": "converter", "output": "heat", "efficiency": 1, "invest": "100 EUR/kW", "lifetime": 20}
TOWN = {
    "interest": "5 %",
    "commodities": {"heat": {}, "chips": {}, "oil": {}, "electricity": {}},
    "market": {"buy": {"chips": "3 ct/kWh", "oil": "20 ct/kWh", "electricity": "20 ct/kWh"}},
    "technologies": {"plant": BOILER | {"input": "chips"}, "stove": BOILER | {"input": "oil"}},
    "central": "plant",
}
NETWORK = {
    "kind": "network",
    "streets": {"run": "town", "query": "FROM pipes WHERE role != 'house'"},
    "buildings": {
        "run": "town",
        "query": "FROM buildings WHERE supply = 'grid'",
        "id": "building",
        "demand": "heat_kwh",
    },
    "designs": {"u0": 85, "u1": -1, "hot_water": False, "plant": "heat_pump"},
    "search": {"rounds": 0},
    "routing": {"compare": []},
    "simulation": {"step": "1 h"},
}


def run_both(folder, town):
    """Holds the two against each other, and returns the network run."""
    town["grid"] |= {"method": "optimal", "pressure_loss": "250 Pa/m"}
    (folder / "town.yaml").write_text(yaml.safe_dump(TOWN | town))
    runs = []
    for name, keys in (("town", {"kind": "extent"}), ("simulated", NETWORK)):
        (folder / f"{name}-study.yaml").write_text(yaml.safe_dump({"extends": "town.yaml", "name": name} | keys))
        runs.append(heatsweep.run(folder / f"{name}-study.yaml", folder / "store"))
    extent, network = runs
    by_role = "SELECT role, sum(length_m) AS length_m FROM pipes GROUP BY role ORDER BY role"
    assert network.query(by_role).length_m.tolist() == pytest.approx(extent.query(by_role).length_m.tolist(), abs=0.2)
    assert network.table("buildings").connected.sum() == extent.table("solutions").buildings_connected.item()
    design = network.table("designs")
    assert design.pipes_cost_eur.item() == pytest.approx(extent.table("solutions").grid_cost_eur.item(), rel=0.05)
    assert network.table("pipes").invest_eur.sum() == pytest.approx(design.pipes_invest_eur.item(), rel=1e-4)
    return network


def test_the_chosen_tree_is_simulated_as_it_is_and_costs_the_same(hamlet, tmp_path):
    """The house `beside` is nearer to the plant's pipe than to its street, and a street ends 0.5 m from another."""
    streets = ("0 0, 400 0", "100 0, 100 150", "300 0, 300 -80, 200 -80, 200 -0.5", "400 0, 2000 0")
    (tmp_path / "streets.csv").write_text("id,wkt\n" + "".join(f'1,"LINESTRING ({line})"\n' for line in streets))
    (tmp_path / "old.csv").write_text('id,wkt\n1,"LINESTRING (0 0, 100 0)"\n')
    (tmp_path / "sites.csv").write_text("x,y\n10,-60\n1500,900\n")
    houses = ["beside,14,-40,90000", "hook,198.9,-1.2,90000", "inner,215,-50,90000", "remote,1900,30,5000"]
    houses += ["barred,150,10,90000", *(f"n{house},112,{30 + 10 * house},60000" for house in range(10))]
    (tmp_path / "houses.csv").write_text("id,x,y,kwh\n" + "\n".join(houses))
    grid = {
        "plant": {"file": "sites.csv", "crs": "local"},
        "existing": {"file": "old.csv", "crs": "local", "within": "1 m"},
        "must_not_connect": ["barred"],
        "invest_house": "250 EUR/m",
        "loss": "12 W/m",
    }
    town = {
        "streets": {"file": "streets.csv", "crs": "local", "snap": "0 m"},
        "buildings": {"file": "houses.csv", "crs": "local", "id": "id", "demand": "kwh"},
        "weather": str(hamlet.parent / "weather.dat"),
        "grid": grid,
    }
    network = run_both(tmp_path, town)
    assert len(network.table("buildings")) == 13
    assert network.table("pipes").existing_m.sum() == pytest.approx(90, abs=0.1)
    notes = " ".join(note for section in network.summary() for note in section.notes)
    assert "`grid.loss`, which is not used here, is 12 W/m" in notes
    assert "delivers 766 MWh for a stated demand of 766 " in notes


@pytest.mark.slow
def test_the_real_village_costs_the_same_in_both(hamlet, tmp_path):
    village = reference_data("networks/village")
    town = {
        "streets": str(village / "roads.gpkg"),
        "buildings": {"file": str(village / "sinks.gpkg"), "peak": "ts_0", "full_load_hours": "flh_0"},
        "weather": str(hamlet.parent / "weather.dat"),
        "grid": {"plant": str(village / "source.gpkg")},
    }
    assert len(run_both(tmp_path, town).table("buildings")) > 190
