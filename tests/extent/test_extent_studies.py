import json
import shutil

import pytest

import heatsweep
from heatsweep.service.runs.report import report_html
from heatsweep.storage.document import Document
from heatsweep.storage.errors import InputError
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.extent.examples.towns import write_example
from heatsweep.tasks.kinds.extent.reading import read_case
from heatsweep.tasks.kinds.extent.stages import plan
from support import reference_data


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    folder = tmp_path_factory.mktemp("village")
    write_example(folder, "extent-small")
    return folder


def at(folder, values):
    return Inputs(Document.read(folder)).at(values)


def test_the_small_example_from_files_to_report(village):
    run = heatsweep.run(village / "study.yaml", village / "store")
    cheap, dear = run.stored.rows("FROM solutions ORDER BY fuel_price_eur_per_kwh")
    assert cheap["central_share"] < dear["central_share"] < 1
    assert dear["least_cost_eur"] < dear["total_cost_eur"] < dear["no_grid_cost_eur"]
    assert dear["gap"] <= 1e-4
    pipes = run.stored.rows("FROM grid WHERE point = 1")
    assert sum(row["length_m"] for row in pipes) == pytest.approx(dear["grid_length_m"])
    assert json.loads(pipes[0]["geometry"])["coordinates"][0] == pytest.approx([8.6, 49.4], abs=0.02)
    supplied = run.stored.rows("SELECT supply, sum(heat_kwh) kwh FROM buildings WHERE point = 1 GROUP BY 1 ORDER BY 1")
    assert [row["supply"] for row in supplied] == ["gas_boiler", "grid"]
    assert supplied[1]["kwh"] == pytest.approx(dear["central_heat_kwh"])
    assert max(abs(run.query("SELECT sum(kwh) AS rest FROM flows GROUP BY point, commodity").rest)) < 1
    assert run.summary()[0].table["chip_boiler"][1].as_py() == f"{100 * dear['central_share']:.1f} %"
    assert "The grid and each building" in report_html(run)


@pytest.mark.parametrize(("name", "buildings", "heat_kwh"), [("stoeckach", 1858, 106e6), ("rainau", 1838, 40e6)])
def test_the_examples_match_the_published_totals(tmp_path, name, buildings, heat_kwh):
    write_example(tmp_path, name)
    case = read_case(at(tmp_path, {"without": ["central_heat_pump"], "fuels.price": "3 ct/kWh"}))
    assert len(case.town.buildings) == buildings
    assert case.system.heat_kwh == pytest.approx(heat_kwh, rel=1e-5)
    assert case.system.central == ("chp",)
    assert [case.system.buy_eur_per_kwh[fuel][0] for fuel in ("gas", "oil")] == [0.03, 0.05]


def test_the_three_ways_to_start(village, tmp_path):
    case = read_case(at(village, {}))
    line = list(case.town.graph.edges(data="geometry"))[40][2]
    pipe, middle = case.town.frame.geojson([line, line.interpolate(0.5, normalized=True)])
    (tmp_path / "pipes.geojson").write_text(pipe)
    site = dict(zip("xy", json.loads(middle)["coordinates"], strict=True))
    assert (case.growth.first, case.growth.existing) == ((), ())
    assert read_case(at(village, {"grid.plant": site})).growth.first == (40,)
    assert read_case(at(village, {"grid.existing": str(tmp_path / "pipes.geojson")})).growth.existing == (40,)


def test_a_key_depends_on_values_and_not_on_their_units(village):
    keys = [plan(at(village, {"fuels.price": price})).tasks[0].key for price in ("7 ct/kWh", "70 EUR/MWh", "8 ct/kWh")]
    assert keys[0] == keys[1] != keys[2]


def test_all_faults_come_together(village):
    faults = {
        "central": ("chip_boilr", 'did you mean "chip_boiler"'),
        "fuels.plus.oil": (0, '"oil" is not listed under commodities'),
        "demands.heat": ("5 GWh", "the heat demand comes from the buildings"),
        "technologies.gas_boiler.invest_fixed": ("5 EUR", "no fixed cost"),
        "technologies.gas_boiler.availability": ("sun", 'the study has no "profiles"'),
        "grid.lifetime": ("5 kW", "is a power"),
        "streets": ("roads.gpkg", "roads.gpkg: there is no such file"),
        "buildings.estimate.storeys": ("floors", 'there is no column "floors"'),
    }
    with pytest.raises(InputError) as error:
        plan(at(village, {key: value for key, (value, _) in faults.items()}))
    assert [cause for _, cause in faults.values() if cause not in str(error.value)] == []


@pytest.mark.parametrize(
    ("name", "values"),
    [
        (
            "village",
            {
                "streets": "roads.gpkg",
                "buildings": {"file": "sinks.gpkg", "peak": "ts_0", "full_load_hours": "flh_0"},
                "grid.plant": "source.gpkg",
            },
        ),
        ("haag", {"streets": "streets.shp", "buildings": {"file": "building.shp", "type": "type", "estimate": {}}}),
    ],
)
def test_real_towns(village, tmp_path, name, values):
    for path in [*reference_data(f"networks/{name}").iterdir(), village / "study.yaml", village / "weather.dat"]:
        shutil.copyfile(path, tmp_path / path.name)
    own = plan(at(tmp_path, values | {"fuels.price": "10 ct/kWh"}))
    tables = own.tasks[0].work(None).tables
    (row,) = tables["solutions"].to_pylist()
    print(name, own.counts, row)
    assert row["feasible"]
    assert row["least_cost_eur"] <= row["total_cost_eur"] < row["no_grid_cost_eur"]
    built = own.tables["streets"].filter(tables["segments"]["in_grid"])
    assert sum(built["heat_kwh"].to_pylist()) == pytest.approx(row["central_heat_kwh"])
