"""The shared section `grid` in a network study."""

import numpy as np
import pytest
import yaml

from heatsweep import InputError
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.tasks.energy.assets import annuity
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.layout import RouteLayout
from heatsweep.tasks.kinds.network.reading import read_case
from heatsweep.tasks.kinds.network.space import Design
from heatsweep.tasks.pipework.costs import simultaneity

PRICES = {"invest_length": "400 EUR/m", "invest_diameter": "2000 EUR/m^2", "invest_house": "250 EUR/m", "lifetime": 30}
TRENCH = {"costs": {"trench": {"invest": "1000 EUR/m"}}}


@pytest.fixture
def street(hamlet, tmp_path):
    """Writes a study of one street from the plant, with a house 10 m beside it after 100 m and one 20 m after 200."""
    (tmp_path / "streets.csv").write_text(
        'id,wkt\n1,"LINESTRING (0 0, 300 0)"\n2,"LINESTRING (60 0, 60 -50)"\n3,"LINESTRING (0 500, 99 500)"\n'
    )
    (tmp_path / "old.csv").write_text('id,wkt\n1,"LINESTRING (0 1, 60 1)"\n')
    (tmp_path / "houses.csv").write_text("id,x,y,kwh\na,100,10,400000\nb,200,20,100000\nfar,50,510,9000\n")

    def write(keys, changes=None):
        study = {
            "kind": "network",
            "streets": {"file": "streets.csv", "crs": "local"},
            "buildings": {"file": "houses.csv", "crs": "local", "id": "id", "demand": "kwh"},
            "weather": str(hamlet.parent / "weather.dat"),
            "market": {"buy": {"electricity": "10 ct/kWh"}},
            "interest": "6 %",
            "simulation": {"step": "1 h"},
        }
        grid = {"plant": {"x": 0, "y": -5}} | keys.get("grid", {})
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(study | keys | {"grid": grid}))
        return read_study(tmp_path / "study.yaml", changes)

    return write


def test_pipes_cost_what_the_shared_keys_say_for_the_designs_diameters(street, bench, tmp_path):
    street({"grid": PRICES | {"existing": {"file": "old.csv", "crs": "local"}}})
    tasks = bench(study=tmp_path / "study.yaml")
    district = tasks.case.district
    year = tasks.simulate(Design(False, 80, 0, 1500, 100))
    layout = RouteLayout.read(tasks, "route", district)
    supply_m, return_m = (district.catalogue.diameter_m[layout.sizes(district, target)] for target in (1500, 100))
    street_eur_per_m = dict(zip(layout.length_m, 400 + 2000 * (supply_m + return_m) / 2, strict=True))
    assert (supply_m < return_m).all()
    expected_eur = (5 + 40) * street_eur_per_m[105] + 100 * street_eur_per_m[120] + (10 + 20) * 250
    assert tasks.case.pipe_rates.invest_eur(year) == pytest.approx(expected_eur, rel=1e-3)
    assert tasks.case.pipe_rates.annuity == annuity(0.06, 30)
    assert year["pipe_loss_w_per_m"] == pytest.approx(year["pipe_loss_mwh"] * 1e6 / 8760 / 235)


@pytest.mark.slow
def test_new_pipe_prices_simulate_nothing(street):
    plans = [plan_study(street({"grid": grid, "search": {"rounds": 0}})) for grid in ({}, PRICES, {"loss": "9 W/m"})]
    assert len({frozenset(task.key for task in plan.tasks if task.stage == "simulations") for plan in plans}) == 1
    assert len({frozenset(task.key for task in plan.tasks if task.stage == "costs") for plan in plans}) == 2


def test_the_keys_for_sizing_and_for_whom_to_connect_are_honoured(street):
    grid = {"spread": "20 K", "pressure_loss": "120 Pa/m", "min_diameter": "40 mm", "must_not_connect": ["b"]}
    case = read_case(Inputs(street({"grid": grid})))
    assert case.district.physics.pipes.design_spread == 20
    assert case.study.designs.ys == case.study.designs.yr == [120]
    assert case.district.catalogue.diameter_m[0] == pytest.approx(0.0475)
    assert case.tables["buildings"]["connected"].to_pylist() == [True, False, False]


@pytest.mark.slow
def test_stated_peaks_share_a_pipe_down_to_what_all_need_in_the_coldest_hour(street, bench, tmp_path):
    def main_and_sum_kg_s(peak_kw):
        rows = "".join(f"{house},{100 + house},10,20000,{peak_kw}\n" for house in range(100))
        (tmp_path / "houses.csv").write_text("id,x,y,kwh,kw\n" + rows)
        street({})
        tasks = bench({"buildings.peak": "kw"}, tmp_path / "study.yaml")
        district = tasks.case.district
        return RouteLayout.read(tasks, "route", district).design_kg_s.max(), district.design_kg_s.sum()

    main, total = main_and_sum_kg_s(20)
    assert main == pytest.approx(total * simultaneity(np.array(100)))
    main, total = main_and_sum_kg_s(4)
    assert main == pytest.approx(total)


def test_keys_that_give_way_to_others_are_noted(street, tmp_path):
    (tmp_path / "base.yaml").write_text(yaml.safe_dump({"grid": PRICES | {"method": "optimal"}}))
    keys = TRENCH | {
        "extends": "base.yaml",
        "plant": {"x": 0, "y": 0},
        "grid": {"spread": "20 K", "pressure_loss": "120 Pa/m"},
        "pipes": {"design_spread": "35 K"},
        "designs": {"ys": "400 Pa/m"},
    }
    inputs = Inputs(street(keys))
    assert set(read_case(inputs).pipe_rates.street_eur_per_m) == {500}
    for key in ("grid.plant", "grid.spread", "grid.pressure_loss", "grid.lifetime"):
        assert any(f"{key}: not used" in note for note in inputs.notes), key
    inputs = Inputs(street(TRENCH, {"grid.invest_house": "200 EUR/m"}))
    assert set(read_case(inputs).pipe_rates.house_eur_per_m) == {100}
    assert "costs.trench: not used, as grid prices the pipes" in inputs.notes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (TRENCH | {"grid": PRICES}, "costs.trench: the pipes are priced by grid.invest_length"),
        ({"grid": {"plant": None}}, "plant: this key is missing"),
        ({"grid": {"min_diameter": "2 m"}}, "grid.min_diameter: the catalogue's widest pipe"),
        ({"grid": {"must_connect": ["far"]}}, "grid.must_connect: building far cannot be reached"),
        ({"grid": {"must_connect": ["a"], "must_not_connect": ["a"]}}, "building a is under must_not_connect too"),
        ({"grid": {"must_not_connect": ["c"]}}, 'grid.must_not_connect: no building has the id "c"'),
    ],
)
def test_faults(street, keys, message):
    with pytest.raises(InputError, match=message):
        read_case(Inputs(street(keys)))


def test_default_prices_are_put_in_words_with_their_source(street, bench):
    (paper,) = bench().case.facts["pipe_defaults"]
    assert all(words in paper for words in ("1500 EUR/m", "Vieth", "extent study differs", "286 EUR/m"))
    (shared,) = read_case(Inputs(street({}))).facts["pipe_defaults"]
    assert all(words in shared for words in ("EUR/m at 25 mm", "Persson", "without `grid` takes 1,500"))
    assert read_case(Inputs(street({"grid": PRICES}))).facts["pipe_defaults"] == []
