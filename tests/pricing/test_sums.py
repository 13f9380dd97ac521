"""A large district, summed in groups, against the provider reading every building."""

import pandas as pd
import pytest

import heatsweep
from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.kinds.pricing import stages, sums

LOADS = {"consumers.loads": {name: {"column": f"house.{name}"} for name in ("electricity", "heating")}}


@pytest.mark.parametrize("feed_in", ["6 ct/kWh", "22 ct/kWh"], ids=["all bounded", "some unbounded"])
def test_the_provider_s_rows_are_the_same(tiny_study, monkeypatch, feed_in):
    (tiny_study.parent / "buildings.csv").write_text("id,pv.max\na,1\nb,2\nc,3\nd,4\ne,5\ntwin,5\n")
    changes = LOADS | {"tariff.sell.electricity": feed_in, "regulations": {"co2_tax": "100 EUR/t"}}
    plain = heatsweep.run(tiny_study, set=changes)
    monkeypatch.setattr(sums, "GROUP", 1)
    monkeypatch.setattr(stages, "_SUMMED_VALUES", 2000)
    summed = heatsweep.run(tiny_study, set=changes)
    assert not summed.state.failures
    assert "sums" not in plain.stages
    assert summed.stages["sums"]["tasks"] >= 2 * 2 * 3  # policies × stretches × (groups + their total)
    assert summed.stages["consumers"]["reused"] == 5
    query = "SELECT regulation, COLUMNS('^(price|consumer)_'), revenue_eur, profit_eur, status, cause FROM provider"
    expected = plain.query(query)
    assert ("unbounded" in set(expected.status)) == (feed_in == "22 ct/kWh")
    pd.testing.assert_frame_equal(summed.query(query), expected, rtol=1e-5, atol=1e-6)


def test_a_changed_building_leaves_the_other_groups_alone():
    keys = sorted(fingerprint(number) for number in range(10_000))
    before, after = sums.groups(tuple(keys)), sums.groups(tuple(sorted([*keys[1:], fingerprint("new")])))
    assert sorted(key for group in before for key in group) == keys
    assert max(map(len, before)) < 1.5 * sums.GROUP
    assert 1 <= len(set(after) - set(before)) <= 2


def test_equal_buildings_count_once_towards_the_size_of_a_district():
    assert len(sums.groups(tuple(fingerprint(number % sums.GROUP) for number in range(1000)))) == 1
