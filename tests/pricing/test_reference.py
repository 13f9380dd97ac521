"""The reference study against the results of a separate implementation."""

import shutil

import pandas as pd
import pytest

import heatsweep
from support import REFERENCE

pytestmark = pytest.mark.slow

ROUNDING = 5e-6


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return heatsweep.run(REFERENCE / "study.yaml", tmp_path_factory.mktemp("reference"))


def test_every_row_is_there_and_within_the_tolerance(run):
    for table, count in (("responses", 3 * 16 * 41**2), ("provider", 16 * 41**2)):
        found = run.query(f"SELECT count(*) AS n, max(gap) AS gap, list(DISTINCT status) AS status FROM {table}")
        assert (found.n[0], list(found.status[0])) == (count, ["optimal"])
        assert found.gap[0] <= 1e-6


def test_the_expected_responses_agree_and_each_gap_is_a_true_bound(run):
    expected = pd.read_csv(REFERENCE / "expected_responses.csv")
    keys = list(expected.columns[:-1])
    both = expected.merge(run.query(f"SELECT {', '.join(keys)}, cost_eur AS found, gap FROM responses"), on=keys)
    assert len(both) == 48
    assert ((both.found / both.cost_eur - 1).abs() <= 2e-6).all()
    assert (both.found * (1 - both.gap) <= both.cost_eur + ROUNDING).all()
    assert (both.found >= both.cost_eur - ROUNDING).all()


def test_an_edited_building_leaves_the_others_stored(run, tmp_path):
    study = shutil.copytree(REFERENCE, tmp_path / "study")
    (study / "buildings.csv").write_text(
        (study / "buildings.csv").read_text().replace("terraced_0,5.8", "terraced_0,5")
    )
    stages = heatsweep.check(study, run.stored.store.url)["stages"]
    assert (stages["consumers"], stages["provider"]["stored"]) == ({"tasks": 6, "stored": 4}, 0)


def test_the_central_planner_encloses_the_expected_costs(run):
    expected = pd.read_csv(REFERENCE / "expected_central.csv")
    changes = {"central.gap": "0.5 %", "regulations.only": expected.regulation.tolist()}
    planned = heatsweep.run(REFERENCE, run.stored.store.url, set=changes)
    central = planned.table("central")
    assert central.regulation.tolist() == expected.regulation.tolist()
    assert (central.bound_eur <= expected.cost_eur + 0.005).all()
    assert (central.cost_eur >= expected.cost_eur - 0.005).all()
    assert ((central.cost_eur - central.bound_eur) / central.cost_eur <= 0.005).all()
    rows = planned.query(
        "SELECT system_cost_eur, bound_eur, omega, omega_high FROM provider JOIN central USING (regulation)"
    )
    assert (rows.system_cost_eur >= rows.bound_eur).all()
    assert ((rows.omega >= 0) & (rows.omega <= rows.omega_high)).all()
