"""The year check, against a plain year LP and against years that the typical days describe exactly."""

import shutil

import numpy as np
import pytest

import heatsweep
from heatsweep.storage.errors import InputError
from year_cases import YEARS, plain_electricity, write_year_study

ONLY_TAXED = {"year_check": {"regulations": [16]}}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return write_year_study(tmp_path_factory.mktemp("year"))


@pytest.fixture(scope="module")
def checked(case):
    run = heatsweep.run(case[0], case[0].parent / "store", set=ONLY_TAXED)
    assert run.complete, run.state.failures
    return run


def at_best_prices(run):
    rows = run.query("FROM equipment WHERE regulation = 16 AND objective = 'stackelberg'")
    return rows.set_index("building")


def test_buildings_agree_with_a_plain_year_lp(case, checked):
    profiles = case[1]
    rows = checked.table("year_buildings").set_index("building")
    assert rows.regulation.tolist() == [16, 16]
    assert at_best_prices(checked).capacity_battery_kwh["house"] > 1
    for name, plan in at_best_prices(checked).iterrows():
        taxed = plan.price_electricity + 100 * 0.0004
        pv_kw = plan.capacity_pv_kw * profiles.sun
        power_eur, _, _ = plain_electricity(
            profiles[f"{name}.electricity"], pv_kw, plan.capacity_battery_kwh, taxed, 0.04
        )
        heat_kw = np.minimum(profiles[f"{name}.heating"], plan.capacity_station_kw)
        invested_eur = (
            900 * plan.capacity_pv_kw + 300 * plan.capacity_battery_kwh + 100 * plan.capacity_station_kw + 500
        )
        row = rows.loc[name]
        assert row.year_cost_eur == pytest.approx(
            0.75 * invested_eur / YEARS + power_eur + 0.09 * heat_kw.sum(), rel=2e-6
        )
        assert row.unserved_kwh == pytest.approx((profiles[f"{name}.heating"] - heat_kw).sum(), abs=1e-4)
        assert (row.cost_eur, row.price_electricity) == (plan.cost_eur, plan.price_electricity)
        assert (row.status, row.gap <= 1e-6) == ("optimal", True)


def test_the_provider_sizes_its_plant_anew_and_pays_each_hours_price(case, tmp_path):
    """Without storage, every hour has one answer, so the year is a sum."""
    study, profiles = write_year_study(tmp_path / "study")
    (study.parent / "buildings.csv").write_text("id,pv.max,battery.max\nhouse,5,0\nshop,0,0\n")
    run = heatsweep.run(study, set=ONLY_TAXED)
    heat_kw = net_kw = revenue_eur = 0
    for name, plan in at_best_prices(run).iterrows():
        served_kw = np.minimum(profiles[f"{name}.heating"], plan.capacity_station_kw)
        drawn_kw = profiles[f"{name}.electricity"] - plan.capacity_pv_kw * profiles.sun
        revenue_eur += (0.09 * served_kw + np.where(drawn_kw > 0, plan.price_electricity, 0.04) * drawn_kw).sum()
        heat_kw += served_kw
        net_kw += drawn_kw + served_kw / 3
    market_eur = (np.where(net_kw > 0, profiles.spot + 0.04, 0.01) * net_kw).sum()
    plant_eur = 0.75 * (2000 + 600 * heat_kw.max()) / YEARS
    row = run.table("year_provider").iloc[0]
    assert row.year_profit_eur == pytest.approx(revenue_eur - market_eur - plant_eur, abs=0.01)
    assert (row.year_capacity_heat_pump_kw, row.year_capacity_boiler_kw) == pytest.approx((heat_kw.max(), 0))
    assert row.profit_eur == run.query("FROM stackelberg WHERE regulation = 16").profit_eur[0]
    assert (row.status, row.unserved_kwh) == ("optimal", 0)


def test_a_year_of_identical_days_agrees_with_its_typical_day(tmp_path):
    study, _ = write_year_study(tmp_path / "study", days_differ=False)
    run = heatsweep.run(study, set={"time.typical_days": 1, "regulations.only": [16]})
    buildings = run.table("year_buildings")
    provider = run.table("year_provider")
    assert buildings.year_cost_eur.to_numpy() == pytest.approx(buildings.cost_eur.to_numpy(), rel=2e-6)
    assert buildings.unserved_kwh.tolist() == [0, 0]
    assert provider.year_profit_eur[0] == pytest.approx(provider.profit_eur[0], rel=1e-4)


def test_new_market_prices_solve_no_building_again(case, checked, tmp_path):
    store = shutil.copytree(checked.stored.store.url, tmp_path / "copy")
    run = heatsweep.run(case[0], store, set=ONLY_TAXED | {"provider.market.sell.electricity": "2 ct/kWh"})
    assert checked.stages["year_buildings"]["solves"] > 0
    assert (run.stages["consumers"]["solves"], run.stages["year_buildings"]["solves"]) == (0, 0)
    assert run.table("year_buildings").equals(checked.table("year_buildings"))
    assert run.table("year_provider").year_profit_eur[0] > checked.table("year_provider").year_profit_eur[0]


def test_the_summary_gives_the_error_and_who_falls_short(checked):
    errors, short = (section.table.to_pylist() for section in checked.summary()[-2:])
    row = checked.table("year_provider").iloc[0]
    assert errors[0]["profit off %"] == pytest.approx(100 * (row.profit_eur / row.year_profit_eur - 1), abs=0.006)
    assert errors[0]["buildings_short"] == 1
    assert [row["building"] for row in short] == ["shop"]
    assert checked.warnings() == []


def test_the_summary_says_when_the_year_was_not_checked(tiny_run):
    assert "The year was not checked" in tiny_run.summary()[-1].notes[0]


def test_without_a_plan_on_the_typical_days_every_table_says_so(case):
    changes = {"provider.technologies.heat_pump.max": "1 kW", "provider.technologies.boiler.max": "0 kW"}
    run = heatsweep.run(case[0], set=changes | {"regulations.only": [1], "central": {}})
    assert run.complete, run.state.failures
    assert run.table("year_provider").year_profit_eur.isna().all()
    assert [text.rpartition("[")[2] for text in run.warnings()] == [
        "2 provider rows are infeasible]",
        "1 central rows are infeasible]",
        "2 year_buildings rows are infeasible]",
        "1 year_provider rows are infeasible]",
    ]
    assert "no plan at any prices" in run.warnings()[-1]
    assert run.summary()[-1].table["profit off %"].to_pylist() == [None]


def test_typical_days_alone_are_refused(tiny_study):
    tiny_study.write_text(tiny_study.read_text() + "year_check: true\n")
    with pytest.raises(InputError, match=r"study.yaml:\d+ year_check: the year check needs a year of hourly profiles"):
        heatsweep.check(tiny_study)
    assert "year_provider" not in heatsweep.check(tiny_study, set={"year_check": False})["stages"]


@pytest.mark.parametrize(
    ("written", "cause"), [({"regulations": [2]}, "does not compute regulation 2"), ([1], "write true, false, or")]
)
def test_a_wrong_year_check_is_refused(case, written, cause):
    with pytest.raises(InputError, match=cause):
        heatsweep.check(case[0], set={"year_check": written})
