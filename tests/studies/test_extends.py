"""A study over a base."""

import re
from pathlib import Path

import pytest

import heatsweep
from heatsweep import InputError
from heatsweep.service.studies.planning import plan_study, read_study
from support import cli


def change(file, old, new):
    Path(file).write_text(Path(file).read_text().replace(old, new))


def refused(study, message, **changes):
    with pytest.raises(InputError, match=re.escape(message)):
        heatsweep.check(study, set=changes)


def test_a_study_over_a_base_plans_as_the_same_keys_in_one_file(supply):
    extending = plan_study(read_study(supply("technologies: {boiler: {efficiency: 0.9}}"))).manifest
    boiler = {"type": "converter", "input": "gas", "output": "heat", "invest": "100 EUR/kW", "lifetime": 20}
    whole = {
        "kind": "supply",
        "profiles": "shared/hours.csv",
        "interest": "0 %",
        "commodities": {"heat": {}, "gas": {}, "electricity": {}},
        "market": {"buy": {"gas": "4 ct/kWh", "electricity": "spot"}},
        "demands": {"heat": "load"},
        "technologies": {"boiler": boiler | {"efficiency": 0.9}},
    }
    assert extending.study == whole
    assert extending.run_id == plan_study(read_study(whole)).manifest.run_id


def test_check_lists_the_keys_of_other_kinds(supply):
    assert "shared/town.yaml: left out, as a supply study does not take them: grid, time" in cli("check", supply()).err


@pytest.mark.parametrize(
    ("below", "above", "merged"),
    [
        ("{file: a.csv, sheet: x}", "{year: 2024}", {"file": "shared/a.csv", "sheet": "x", "year": 2024}),
        ("{file: a.csv, sheet: x}", "{file: a.csv}", {"file": "a.csv"}),
        ("{file: a.csv, sheet: x}", "{file: ./shared/a.csv}", {"file": "./shared/a.csv", "sheet": "x"}),
        ("{file: a.csv, sheet: x}", "{sheet: null}", {"file": "shared/a.csv"}),
        ("{file: ../a.csv}", "{}", {"file": "a.csv"}),
        ("{file: 'memory://a.csv'}", "{}", {"file": "memory://a.csv"}),
        ("{file: a.csv, unit: kW}", "{run: r, query: q}", {"run": "r", "query": "q"}),
        ("{run: r, query: q, unit: kW}", "{run: s}", {"run": "s", "query": "q", "unit": "kW"}),
        ("{run: r, query: q, unit: kW}", "{run: s, query: p}", {"run": "s", "query": "p"}),
        ("{column: a, unit: MW}", "{file: b.csv}", {"file": "b.csv"}),
        ("load", "{unit: MW}", {"column": "load", "unit": "MW"}),
        ("{file: a.csv}", "5 kW", "5 kW"),
    ],
)
def test_a_series_keeps_the_keys_below_it_unless_it_is_from_another_source(write, below, above, merged):
    write("shared/base.yaml", f"kind: supply\ndemands: {{heat: {below}}}")
    study = write("study.yaml", f"extends: shared/base.yaml\ndemands: {{heat: {above}}}")
    assert read_study(study).value("demands.heat") == merged


def test_another_type_replaces_a_technology_and_null_removes_a_key(supply):
    study = read_study(supply("technologies: {boiler: {type: generator, output: heat}}\nmarket: {buy: {gas: null}}"))
    assert study.value("technologies.boiler") == {"type": "generator", "output": "heat"}
    assert study.value("market.buy") == {"electricity": "spot"}


def test_naming_a_commodity_again_does_not_remove_it(supply):
    study = read_study(supply("commodities: {heat: , wood: , gas: null}"))
    assert study.value("commodities") == {"heat": {}, "electricity": {}, "wood": None}


def test_a_chain_passes_on_its_kind_and_paths_but_not_its_name(write, supply):
    supply("name: first")
    study = write("cases/dear.yaml", "extends: ../supply.yaml\nmarket: {buy: {gas: 9 ct/kWh}}")
    planned = plan_study(read_study(study)).manifest
    assert (planned.kind, planned.name, list(planned.inputs)) == ("supply", "study", ["../shared/hours.csv"])
    change("shared/town.yaml", "100 EUR/kW", "100 EUR/kWh")
    refused(study, "shared/town.yaml:8 technologies.boiler.invest: ")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("interest", "intrest", 'shared/town.yaml:3 intrest: unknown key; did you mean "interest"?'),
        ("{lifetime: 40}", "{lifetme: 40}", 'shared/town.yaml:9 grid.lifetme: unknown key; did you mean "lifetime"?'),
        ("{lifetime: 40}", "{lifetime: 40 kW}", 'shared/town.yaml:9 grid.lifetime: "40 kW"'),
        ("efficiency", "efficency", "shared/town.yaml:8 technologies.boiler.efficency: unknown key"),
        ("hours.csv", "gone.csv", "shared/town.yaml:2 profiles: shared/gone.csv: there is no such file"),
        ("name: town", "demands: {gas: 9 MWh}", 'shared/town.yaml:1 demands.gas: "9 MWh" is an energy'),
        ("name: town", "extends: ../supply.yaml", "circle: supply.yaml → shared/town.yaml → supply.yaml"),
        ("name: town", "extends: gone.yaml", "shared/town.yaml:1 extends: shared/gone.yaml: there is no such file"),
        ("name: town", "extends: [a, b]", "shared/town.yaml:1 extends: this must be the path of one file"),
        ("name: town", "name: [", "shared/town.yaml:3: not valid YAML"),
    ],
)
def test_a_fault_in_a_base_is_told_with_its_line(supply, town, old, new, message):
    change(town, old, new)
    refused(supply(), message)


def test_only_a_base_may_hold_the_keys_of_other_kinds(supply):
    refused(supply("grid: {look_ahead: 1}"), "supply.yaml:4 grid: unknown key")


def test_keys_of_other_kinds_are_left_out_inside_sections(write):
    write("base.yaml", "buildings: {file: b.gpkg, demand: heat, hot_water: water}\nfuels: {gas: {price: 3 ct/kWh}}")
    study = read_study(write("study.yaml", "extends: base.yaml\nkind: extent"))
    assert study.data == {"kind": "extent", "buildings": {"file": "b.gpkg", "demand": "heat"}}
    assert study.notes[0].endswith("buildings.hot_water, fuels.gas")


def test_a_sweep_is_inherited_whole_and_only_within_a_kind(write, supply, town):
    write("shared/more.csv", Path("shared/hours.csv").read_text())
    change(town, "name: town", "sweep: {profiles: [hours.csv, more.csv], interest: [1 %, 2 %]}")
    assert heatsweep.check(supply())["sweep points"] == 4
    assert heatsweep.check(supply("sweep: {co2_price: [0, 9 EUR/t]}"))["sweep points"] == 2
    refused(supply("interest: 3 %"), 'supply.yaml:4 interest: the base sweeps "interest", so this value would be')
    change(town, "sweep:", "kind: extent\nsweep:")
    found = heatsweep.check(supply())
    assert "sweep points" not in found
    assert found["notes"][0].startswith("the sweep of shared/town.yaml is left out")


def test_set_reaches_the_keys_of_a_base_and_can_name_another(write, supply, town):
    write("dear.yaml", f"extends: {town}\ninterest: 9 %")
    study = read_study(supply(), {"extends": "dear.yaml", "market.buy.gas": None})
    assert (study.value("interest"), study.value("market.buy")) == ("9 %", {"electricity": "spot"})


def test_code_and_data_of_a_custom_base_are_found_beside_it(write):
    write("lib/model.py", "import helper\ndef f(x, data): return {'y': x}")
    write("lib/helper.py", "")
    write("lib/a.csv", "a\n1\n")
    write("lib/base.yaml", "kind: custom\nfunction: model.py:f\nfiles: {data: a.csv}\nparameters: {x: 1}")
    planned = plan_study(read_study(write("study.yaml", "extends: lib/base.yaml")))
    assert set(planned.manifest.inputs) == {"lib/a.csv", "lib/model.py", "lib/helper.py"}
    assert planned.manifest.tasks == plan_study(read_study("lib/base.yaml")).manifest.tasks
