"""Random study files against a plain MILP. `seeds.py` runs any range of seeds."""

import pytest

from answers.pricing_trial import try_pricing
from answers.supply_trial import try_supply


@pytest.mark.parametrize("seed", range(32, 40))
def test_a_pricing_study_keeps_what_its_statuses_promise(seed, tmp_path):
    verdict = try_pricing(seed, tmp_path)
    assert verdict.faults == []
    assert verdict.counts["reference", "sharp"]


@pytest.mark.parametrize("seed", [9, 10])
def test_a_supply_study_keeps_what_its_status_promises(seed, tmp_path):
    assert try_supply(seed, tmp_path).faults == []
