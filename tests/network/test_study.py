import json

import numpy as np
import pytest

import heatsweep
from heatsweep.service.runs.report import report_html
from support import cli, reference_data

ONE_DESIGN = {"u0": 90, "u1": 0, "ys": "200 Pa/m", "yr": "200 Pa/m", "hot_water": False}
SEARCH = {"search": {"rounds": 6, "batch": 2, "patience": 1, "tolerance": "5 %", "u0": [60, 65, 70, 80]}}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture(scope="module")
def run(hamlet, store):
    return heatsweep.run(hamlet, store, set=SEARCH)


def test_every_design_has_a_row_for_each_plant_and_says_how_it_ended(run):
    designs = run.table("designs")
    grid = designs[designs["round"] == 0]
    assert len(grid) == 3 * 2 * 2 * 3
    assert set(grid[~grid.feasible].u0_c) == {50}
    assert (designs.feasible == (designs.cause == "")).all()
    assert (designs.feasible == designs.total_cost_eur.notna()).all()
    assert designs.energy_balance_error.max() < 1e-4
    parts = designs[["capital_cost_eur", "operation_cost_eur", "boiler_cost_eur"]].sum(axis=1)
    assert np.allclose(designs.total_cost_eur.fillna(parts), parts)
    assert run.table("best").total_cost_eur.tolist() == sorted(designs.groupby("plant").total_cost_eur.min())
    hourly = run.query("SELECT design, sum(pump_kw) / 1000 AS mwh FROM hours GROUP BY 1 ORDER BY 1")
    assert np.allclose(hourly.mwh, designs.groupby("design").pump_mwh.first())


def test_the_search_stops_by_its_rule_and_simulates_no_more(run):
    search, designs = run.table("search"), run.table("designs")
    assert search.proposed.tolist() == [2, 0]
    assert search.ending.tolist() == ["", "no cost fell by over 5 % since round 0"]
    assert run.stages["simulations"]["solves"] == designs.design.nunique() == 12 + 2
    assert set(designs[designs["round"] > 0].u0_c) <= {60, 65, 70, 80}


def test_a_longer_search_resumes_and_an_empty_store_gives_the_same_rows(run, hamlet, tmp_path):
    short = heatsweep.run(hamlet, tmp_path, set=SEARCH | {"search.rounds": 1}, workers=1)
    assert short.table("designs").equals(run.table("designs"))
    assert heatsweep.run(hamlet, tmp_path, set=SEARCH).stages["simulations"]["solves"] == 0


def test_a_sweep_of_prices_simulates_nothing_and_confirms_the_break_even_price(run, hamlet, store):
    (crossing,) = run.query("FROM break_even WHERE price = 'co2' AND decides").to_dict("records")
    prices = [f"{crossing['value'] + change:.3f} EUR/t" for change in (-0.05, 0.05)]
    swept = heatsweep.run(hamlet, store, set=SEARCH | {"sweep": {"prices.co2": prices}})
    assert swept.stages["simulations"]["reused"] == swept.stages["simulations"]["tasks"]
    cheapest = swept.query("SELECT arg_min(plant, total_cost_eur) AS plant FROM best GROUP BY point ORDER BY point")
    assert cheapest.plant.tolist() == [crossing["cheaper_below"], crossing["cheaper_above"]] == ["chp", "heat_pump"]


def test_boilers_heat_the_water_where_the_network_does_not(run, hamlet, store):
    changes = {"designs": {"u0": 70, "u1": 0, "ys": "200 Pa/m", "yr": "200 Pa/m"}, "prices.electricity": "10 ct/kWh"}
    designs = heatsweep.run(hamlet, store, set=changes).table("designs")
    water_kwh = run.table("buildings").hot_water_kwh.sum()
    assert np.allclose(designs.boiler_cost_eur, ~designs.hot_water * water_kwh * 0.1 / 0.95)


def test_pipes_are_lines_that_add_up_to_the_chosen_route(run):
    pipes, routes = run.table("pipes"), run.table("routes")
    assert pipes.length_m.sum() == pytest.approx(routes[routes.chosen].length_m.item())
    assert routes.method.tolist() == ["shortest_paths", "kou", "constrained_steiner"]
    assert routes.critical_m[0] == routes.critical_m.min()
    assert (pipes.supply_diameter_mm <= pipes.return_diameter_mm).all()
    corners = np.vstack([json.loads(text)["coordinates"] for text in pipes.geometry])
    assert abs(corners - (10, 53.5)).max() < 0.01


def test_buildings_keep_their_columns_and_hours_have_a_time(run, hamlet, store):
    assert run.table("buildings").heat_kwh.tolist() == [40_000 * (1 + number) for number in range(8)]
    assert run.table("hours").time.isna().all()
    dated = heatsweep.run(hamlet, store, set={"weather": {"file": "weather.dat", "year": 2023}, "designs": ONE_DESIGN})
    for table in ("hours", "dispatch"):
        assert str(dated.query(f"SELECT time FROM {table} WHERE step = 25").time.item()) == "2023-01-02 01:00:00"


def test_the_report_shows_the_map_the_surfaces_and_the_sensitivity(run):
    page = report_html(run)
    for title in ("The network", "Pump energy", "Yearly cost", "Sensitivity to the CO₂ price", "is cheapest below"):
        assert title in page


def test_a_study_without_a_feasible_design_says_why(hamlet, store):
    run = heatsweep.run(hamlet, store, set={"designs.u0": 50, "designs.u1": 0})
    assert run.complete
    assert "no design with hot water is feasible at point 0; in the warmest, a building" in report_html(run)
    assert run.table("best").empty


def test_a_catalogue_gives_sizes_and_costs(hamlet, store, tmp_path):
    (tmp_path / "pipes.csv").write_text("Name;Diameter [m];Loss [W/m/K];Cost\nwide;0,2;0,3;500\nnarrow;0,02;0,1;100\n")
    changes = {"pipes.catalogue": str(tmp_path / "pipes.csv"), "pipes.rounding": "up", "costs.trench.invest": 0}
    run = heatsweep.run(hamlet, store, set=changes | {"designs.u0": 90, "designs.u1": 0, "costs.debt": 0})
    pipes, prices = run.table("pipes"), {"wide": 500, "narrow": 100}
    assert set(zip(pipes.supply_size, pipes.supply_diameter_mm, strict=True)) == {("wide", 200), ("narrow", 20)}
    invest = pipes.length_m @ (pipes.supply_size.map(prices) + pipes.return_size.map(prices))
    found = run.query(f"SELECT pipes_cost_eur FROM designs WHERE design = {pipes.design[0]}")
    assert np.allclose(found, invest / 40)


def test_all_faults_are_reported_together(hamlet, tmp_path):
    (tmp_path / "pipes.csv").write_text("name,diameter,loss\nthin,0.02,0.1\nthick,200,\n")
    faults = {
        "routing.beta=0.5": "greater than or equal to 1",
        "designs.ys=400": '"400" has no unit',
        "simulation.step=7 min": "do not divide an hour",
        "tanks.max=35": 'must lie at least 1 K above "min"',
        "prices.electricity.column=spot": '"spot"',
        "buildings.hot_water=water_kwh": "this leaves no space heat",
        "plant.x=12": "km from the nearest street",
        f"pipes.catalogue={tmp_path / 'pipes.csv'}": 'pipes.csv:2 diameter: found "0.02", but this must lie between 5',
    }
    printed = cli("check", hamlet, *(part for change in faults for part in ("--set", change)))
    assert printed.code == 2
    for message in (*faults.values(), "pipes.csv:3 loss"):
        assert message in printed.err


def test_buildings_on_an_island_are_left_out_with_a_warning(hamlet, tmp_path):
    (tmp_path / "streets.csv").write_text('id,wkt\n1,"LINESTRING (0 0, 99 0)"\n2,"LINESTRING (0 90, 99 90)"\n')
    (tmp_path / "houses.csv").write_text(
        "id,x,y,kwh\nnear,50,10,50000\ntwin,50,10,50000\nfar,50,80,50000\nshed,9,9,0\n"
    )
    changes = {
        "streets": {"file": str(tmp_path / "streets.csv"), "crs": "local"},
        "buildings": {"file": str(tmp_path / "houses.csv"), "crs": "local", "id": "id", "demand": "kwh"},
        "plant": {"x": 0, "y": 0},
        "designs.u0": 90,
    }
    run = heatsweep.run(hamlet, set=changes)
    assert run.table("buildings").connected.tolist() == [True, True, False, False]
    assert run.table("pipes").length_m.sum() == pytest.approx(1 + 50 + 10 + 10)
    assert run.warnings()[0].startswith("heated buildings are left out (1, such as far)")


def test_the_whole_chain_runs_on_a_real_village_with_real_prices(hamlet):
    village = reference_data("networks/village")
    changes = {
        "streets": str(village / "roads.gpkg"),
        "buildings": {"file": str(village / "sinks.gpkg"), "peak": "ts_0", "full_load_hours": "flh_0"},
        "plant": str(village / "source.gpkg"),
        "prices.electricity": {
            "file": str(reference_data("prices/smard_2024_hour.csv")),
            "column": "Deutschland/Luxemburg",
        },
        "routing.compare": [],
        "designs": {"u0": [75, 90], "u1": -1, "ys": "400 Pa/m", "yr": "200 Pa/m", "hot_water": True},
        "search": {"rounds": 1, "batch": 1},
    }
    run = heatsweep.run(hamlet, set=changes)
    designs = run.table("designs")
    assert run.table("buildings").connected.sum() == 200
    assert len(designs) == 9
    assert designs.feasible.any()
    assert designs.energy_balance_error.max() < 1e-4
    assert run.table("dispatch").electricity_eur_per_mwh.mean() == pytest.approx(78.51, abs=0.2)
