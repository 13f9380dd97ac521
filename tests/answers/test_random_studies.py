"""Random study files against a plain MILP. `seeds.py` runs any range of seeds."""

import pytest

import heatsweep
from answers.pricing_trial import try_pricing
from answers.studies import random_pricing
from answers.study_files import write_pricing
from answers.supply_trial import try_supply


@pytest.mark.parametrize("seed", [*range(32, 39), 753])
def test_a_pricing_study_keeps_what_its_statuses_promise(seed, tmp_path):
    verdict = try_pricing(seed, tmp_path)
    assert verdict.faults == []
    assert verdict.counts["reference", "sharp"]


@pytest.mark.parametrize("seed", [9, 10])
def test_a_supply_study_keeps_what_its_status_promises(seed, tmp_path):
    assert try_supply(seed, tmp_path).faults == []


def test_a_shortfall_is_named_even_if_it_is_a_billionth_of_the_other_loads(tmp_path):
    """The buildings of this seed trade terawatt-hours of electricity, and buy a little heat that no plant makes."""
    provider = heatsweep.run(write_pricing(random_pricing(729), tmp_path)).table("provider")
    assert provider.status.tolist() == ["infeasible"] * 2
    assert provider.cause.str.contains("heat on .* kW short").all()
