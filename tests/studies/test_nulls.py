"""Null removes a key."""

import pytest

import heatsweep
from heatsweep import InputError
from heatsweep.service.studies.planning import plan_study, read_study


@pytest.mark.parametrize(
    "key",
    ["regulations", "regulations.subsidy", "consumers.technologies.battery", "consumers.technologies.heat_pump.max"],
)
def test_null_removes_a_key(tiny_study, key):
    section, _, name = key.rpartition(".")
    study = read_study(tiny_study, {key: None})
    assert name not in (study.value(section) if section else study.data)
    assert plan_study(study).tasks


@pytest.mark.parametrize("key", ["tolerance", "central.gap", "provider.technologies.none", "refine.cells"])
def test_null_at_a_key_that_is_not_there_changes_nothing(tiny_study, key):
    assert read_study(tiny_study, {key: None}).data == read_study(tiny_study).data


@pytest.mark.parametrize(("key", "cause"), [("tolerence", "unknown key"), ("tariff", "this key is missing")])
def test_null_at_a_misspelt_or_needed_key_is_refused(tiny_study, key, cause):
    with pytest.raises(InputError, match=rf"\(--set\) {key}: {cause}"):
        heatsweep.check(tiny_study, set={key: None})


def test_null_stays_where_it_is_a_value(write, supply):
    assert read_study(supply(), {"commodities.wood": None}).value("commodities").keys() >= {"wood"}
    assert heatsweep.check(supply("balance: yearly"), set={"balance": None})["kind"] == "supply"
    study = write("custom.yaml", "kind: custom\nfunction: model.py:f\nparameters: {x: 1}")
    assert read_study(study, {"parameters.x": None, "parameters.y": None}).value("parameters") == {"x": None, "y": None}


def test_null_in_a_sweep_gives_the_study_without_the_key(tiny_study):
    def tasks(changes):
        return set(plan_study(read_study(tiny_study, changes)).manifest.keys)

    key = "consumers.technologies.heat_pump.invest_fixed"
    assert tasks({"sweep": {key: [None, "4000 EUR"]}}) == tasks({key: None}) | tasks({}) != tasks({})
