import pytest

import heatsweep
from heatsweep.tasks.kinds.pricing.kind import PricingKind
from support import cli, write_tiny_study

BUY = "provider.market.buy.electricity"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Four runs in one store: plain, dearer, and two sweeps that share a point under different numbers."""
    folder = tmp_path_factory.mktemp("diff")
    study, store = write_tiny_study(folder), folder / "store"
    sweeps = [{"sweep": {BUY: [f"{low} ct/kWh", f"{low + 10} ct/kWh"]}} for low in (10, 20)]
    return [heatsweep.run(study, store, set=changes) for changes in ({}, {BUY: "20 ct/kWh"}, *sweeps)]


def diff(*runs, options=("--json",)):
    return cli("diff", *(run.run_id for run in runs), "--store", runs[0].stored.store.url, *options)


def test_the_diff_is_the_difference_of_the_headline_tables(runs):
    found = diff(runs[1]).json()
    assert found == diff(*runs[:2]).json()
    assert {"key": BUY, "before": None, "after": "20 ct/kWh"} in found["study"]
    assert (found["inputs"], found["stages"]["consumers"]["changed"]) == ([], 0)
    before, after = (run.table("stackelberg").set_index("regulation")["profit_eur"] for run in runs[:2])
    changes = {row["key"]["regulation"]: row["values"]["profit_eur"]["change"] for row in found["headline"]["rows"]}
    assert changes == pytest.approx((after - before)[after != before].to_dict())
    assert changes
    text = diff(runs[1], options=()).out
    assert f"key {BUY}: (not set) → 20 ct/kWh" in text
    assert "profit_eur" in text


def test_a_run_does_not_differ_from_itself(runs):
    assert diff(runs[0], runs[0]).json()["headline"] == {"table": "stackelberg", "rows": [], "unchanged_rows": 16}


def test_points_of_sweeps_are_matched_by_their_values(runs):
    headline = diff(*runs[2:]).json()["headline"]
    assert [row["status"] for row in headline["rows"]] == ["removed"] * 16 + ["added"] * 16
    assert headline["unchanged_rows"] == 16


def test_a_kind_without_a_headline_still_has_its_keys_compared(runs, monkeypatch):
    monkeypatch.setattr(PricingKind, "headline", None)
    printed = diff(runs[1], options=())
    assert (printed.code, "no headline" in printed.err, BUY in printed.out) == (0, True, True)


def test_a_first_run_has_none_before_it(runs):
    printed = diff(runs[0])
    assert (printed.code, "no complete run before" in printed.err) == (2, True)
