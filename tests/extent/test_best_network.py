"""`grid.method: optimal`, from study files to tables."""

import itertools

import numpy as np
import pandas as pd
import pytest

import heatsweep
from heatsweep import InputError
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.tasks.energy.reference_years import ESSEN, write_reference_year
from support import ROOT, reference_data

REFERENCE = ROOT / "tests" / "extent" / "reference"
STUDY = REFERENCE / "extent.yaml"


@pytest.fixture(scope="module")
def at(tmp_path_factory):
    """The reference town at an oil price of 10 ct/kWh. Its savings do not depend on the weather."""
    weather = tmp_path_factory.mktemp("weather") / "weather.dat"
    write_reference_year(weather, ESSEN)
    return {"weather": str(weather), "sweep": None}


def solved(changes, study=STUDY):
    (task,) = plan_study(read_study(study, changes)).tasks
    return {name: table.to_pandas() for name, table in task.work(None).tables.items()}


def test_the_reference_town_saves_what_a_separate_milp_found(at):
    run = heatsweep.run(STUDY, set={"weather": at["weather"]})
    rows = run.table("solutions")
    expected = pd.read_csv(REFERENCE / "expected_extent.csv").saving_eur
    assert (rows.no_grid_cost_eur - rows.total_cost_eur).tolist() == pytest.approx(expected.tolist(), abs=0.02)
    assert rows.status.tolist() == ["optimal"] * 3
    pipes = run.query("SELECT sum(length_m), sum(invest_eur), count(building) FROM pipes GROUP BY point ORDER BY point")
    assert pipes.to_numpy() == pytest.approx(
        rows[["grid_length_m", "grid_invest_eur", "buildings_connected"]].to_numpy()
    )
    fed = run.query("SELECT sum(grid_kw) FROM load GROUP BY point ORDER BY point").iloc[:, 0]
    assert fed.tolist() == pytest.approx((rows.central_heat_kwh + 0.012 * 8760 * rows.grid_length_m).tolist())
    assert (
        run.query("SELECT max(abs(kwh)) FROM (SELECT sum(kwh) AS kwh FROM flows GROUP BY point, commodity)").iat[0, 0]
        < 0.01
    )
    paying = run.query("SELECT (pays_from_eur_per_kwh <= 0.04) IS TRUE AS pays, supply FROM buildings WHERE point = 1")
    assert paying.pays.tolist() == (paying.supply == "grid").tolist()
    assert "Where each street starts to pay" in [figure.title for figure in run.figures()]
    assert "The best network" in [section.title for section in run.summary()]


def test_a_plant_that_is_too_small_gets_the_best_buildings_that_it_can_serve(at, tmp_path):
    """Five houses on one street, against every set of them. Base load is cheaper than peak load."""
    places_m, heat_kwh = np.array([20, 60, 90, 200, 230]), np.array([30, 90, 45, 120, 60]) * 1e3
    rows = "".join(f"h{x},{x},10,{kwh}\n" for x, kwh in zip(places_m, heat_kwh, strict=True))
    (tmp_path / "houses.csv").write_text(f"id,x,y,heat_kwh\n{rows}")
    (tmp_path / "street.csv").write_text('id,geometry\n1,"LINESTRING (0 0, 300 0)"\n')
    (tmp_path / "shape.csv").write_text("kW\n" + "3\n" * 2190 + "1\n" * 6570)
    changes = at | {"buildings.file": str(tmp_path / "houses.csv"), "streets.file": str(tmp_path / "street.csv")}
    changes |= {"heat_profile": {"file": str(tmp_path / "shape.csv")}, "central": ["plant", "peak"]}
    peak = {"type": "converter", "input": "oil", "output": "heat", "efficiency": 1.25, "existing": "30 kW"}
    found = solved(changes | {"technologies.plant.max": "30 kW", "technologies.peak": peak})["solutions"].iloc[0]

    def saving(chosen):
        street_m, kwh = places_m[chosen].max(), heat_kwh[chosen].sum()
        load_kw = kwh * np.array([3, 1]) / 13140 + 0.012 * (street_m + 10 * len(chosen))
        plant_eur = (0.06 * np.minimum(load_kw, 30) + 0.08 * np.maximum(load_kw - 30, 0)) @ [2190, 6570]
        pipes_eur = (450 * street_m + 2500 * len(chosen)) * 0.05 / (1 - 1.05**-40)
        return 0.1 * kwh - plant_eur - pipes_eur if load_kw.max() <= 60 else -np.inf

    sets = [list(chosen) for count in range(1, 6) for chosen in itertools.combinations(range(5), count)]
    assert saving(sets[-1]) == -np.inf
    assert (found.status, found.saving_eur) == ("optimal", pytest.approx(max(map(saving, sets)), abs=0.05))


def test_buildings_that_must_or_must_not_connect_and_pipes_that_exist(at, tmp_path):
    rules = {"grid.must_connect": ["b0", "b1"], "grid.must_not_connect": "b4", "market.buy.oil": "6 ct/kWh"}
    forced = solved(at | rules)
    assert forced["buildings"].query("supply == 'grid'").row.tolist() == [0, 1]
    assert forced["solutions"].saving_eur[0] < 0
    existing = {"file": str(REFERENCE / "streets.csv"), "crs": "local"}
    beside = solved(at | {"grid.existing": existing, "grid.plant": None, "grid.must_not_connect": "b4"})
    assert beside["solutions"].grid_length_m[0] == pytest.approx(beside["solutions"].house_length_m[0])
    assert (beside["buildings"].supply != "grid").tolist()[:5] == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid.plant": None}, "grid.plant: a network needs somewhere to start"),
        ({"grid.must_connect": "b99"}, 'grid.must_connect: no building has the id "b99"'),
        ({"grid.must_connect": "b1", "grid.must_not_connect": {"id": "b1"}}, "b1 is under must_not_connect too"),
        ({"grid.must_connect": "b0", "buildings.max_distance": "8 m"}, "b0 cannot be reached"),
        ({"grid.connection_rate": 0.8}, "no connection rate"),
        ({"grid.method": "growth", "grid.must_connect": "b1"}, 'need "method: optimal"'),
        ({"grid.loss": 12}, "has no unit"),
    ],
)
def test_a_fault_is_named(at, changes, message):
    with pytest.raises(InputError, match=message):
        heatsweep.check(STUDY, set=at | changes)


def test_the_village_needs_topotherm_s_pipes_and_they_do_not_pay(at):
    folder = reference_data("networks/village")
    village = at | {
        "streets": str(folder / "roads.gpkg"),
        "buildings": {"file": str(folder / "sinks.gpkg"), "peak": "ts_0", "full_load_hours": "flh_0"},
        "interest": "8 %",
        "grid": {"method": "optimal", "plant": str(folder / "source.gpkg"), "loss": "22 W/m", "lifetime": 50}
        | {"invest_length": "567 EUR/m", "invest_diameter": "0 EUR/m^2"},
    }
    row = solved(village)["solutions"].iloc[0]
    assert (row.status, row.buildings_connected, row.saving_eur) == ("optimal", 0, 0)
    row = solved(village | {"without": "own"})["solutions"].iloc[0]
    assert (row.status, row.buildings_connected) == ("optimal", 200)
    assert (row.grid_length_m, row.house_length_m) == pytest.approx((8132, 3599), rel=0.01)


@pytest.mark.slow
def test_haag_is_within_one_percent_of_its_bound(at):
    folder = reference_data("networks/haag")
    haag = {
        "streets": str(folder / "streets.shp"),
        "buildings": {"file": str(folder / "building.shp"), "type": "type", "estimate": {}},
        "grid.plant": {"x": 12.18, "y": 48.162},
    }
    row = solved(at | haag)["solutions"].iloc[0]
    assert row.status == "optimal"
    assert 0 < 0.99 * row.saving_bound_eur <= row.saving_eur <= row.saving_bound_eur
