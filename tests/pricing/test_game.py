"""The tiny study's tables, against the plain way and against each other."""

import numpy as np
import pandas as pd
import pytest

import heatsweep
from plain_pricing import Plain

AT = "regulation = ? AND price_electricity = ? AND price_heat = ?"


def assert_responses_hold(plain, rows):
    assert len(rows)
    for row in rows.to_dict("records"):
        truth, size = plain.response(row), max(1, abs(row["cost_eur"]))
        assert row["cost_eur"] - (row["gap"] + 1e-7) * size <= truth <= row["cost_eur"] + 1e-7 * size


def test_responses_agree_with_cold_solves(tiny_run, tiny_study):
    rows = tiny_run.table("responses")
    assert len(rows) == 2 * 16 * 25
    assert rows.gap.max() <= 1e-6
    assert_responses_hold(Plain(tiny_study), rows.sort_values(list(rows.columns[:4])).sample(25, random_state=0))


def test_a_cost_is_the_sum_of_its_parts(tiny_run):
    rows = tiny_run.table("responses")
    parts = rows.eval("equipment_eur - subsidy_eur + purchases_eur - feed_in_eur + tax_eur")
    assert parts.to_numpy() == pytest.approx(rows.cost_eur.to_numpy())
    bills = rows.eval("price_electricity * bought_electricity_kwh + price_heat * bought_heat_kwh")
    assert bills.to_numpy() == pytest.approx(rows.purchases_eur.to_numpy())


def test_the_provider_agrees_with_cold_solves(tiny_run, tiny_study):
    plain = Plain(tiny_study)
    for row in tiny_run.table("provider").sample(8, random_state=0).itertuples():
        demand = tiny_run.query(
            f"FROM district_demand WHERE {AT}", row.regulation, row.price_electricity, row.price_heat
        )
        assert row.cost_eur == pytest.approx(plain.provider(row.regulation, demand), rel=2e-6)


def test_payments_cancel_and_hours_add_up_to_years(tiny_run):
    rows = tiny_run.query("""
        SELECT * FROM provider JOIN (
            SELECT regulation, price_electricity, price_heat, sum(cost_eur) AS paid, sum(bought_heat_kwh) AS heat,
                sum(sold_electricity_kwh) AS fed FROM responses GROUP BY ALL
        ) USING (regulation, price_electricity, price_heat) JOIN (
            SELECT regulation, price_electricity, price_heat, sum(hours * sold_kw) AS hourly_fed,
                sum(hours * bought_kw) FILTER (commodity = 'heat') AS hourly_heat
            FROM district_demand JOIN steps USING (step) GROUP BY ALL
        ) USING (regulation, price_electricity, price_heat)""")
    assert len(rows) == 16 * 25
    for left, right in (
        ("paid - profit_eur", "system_cost_eur"),
        ("revenue_eur - cost_eur", "profit_eur"),
        ("equipment_eur - subsidy_eur + market_eur + tax_eur", "cost_eur"),
        ("0.0004 * bought_electricity_kwh", "co2_t"),
        ("heat", "hourly_heat"),
        ("fed", "hourly_fed"),
    ):
        assert rows.eval(left).to_numpy() == pytest.approx(rows[right].to_numpy(), abs=1e-6)


def test_regulations_are_numbered_1_plus_c_plus_4p(tiny_run):
    for row in tiny_run.table("regulations").itertuples():
        consumers = (row.consumer_tax_eur_per_t == 100) + 2 * (row.consumer_subsidy == 0.25)
        provider = (row.provider_tax_eur_per_t == 100) + 2 * (row.provider_subsidy == 0.25)
        assert row.regulation == 1 + consumers + 4 * provider


def test_free_heat_is_not_wasted(tiny_study):
    tank = {"type": "storage", "commodity": "heat", "charge_efficiency": 0.5, "invest": "0 EUR/kWh", "lifetime": 20}
    run = heatsweep.run(tiny_study, set={"consumers.technologies.tank": tank, "regulations": {}})
    profiles = pd.read_csv(tiny_study.parent / "profiles.csv")
    bought = run.query("SELECT bought_heat_kwh AS kwh FROM responses WHERE price_heat = 0 AND building = 'house'").kwh
    assert bought.tolist() == pytest.approx([profiles.weight @ profiles["house.heating"]] * 5)


def test_psi_gives_the_stored_rows_on_the_grid(tiny_run):
    stored = tiny_run.query(f"FROM responses WHERE {AT} ORDER BY building", 4, 0.3, 0.15)
    for row in stored.drop(columns=["gap", "cause"]).to_dict("records"):
        found = tiny_run.psi({"electricity": 0.3, "heat": "15 ct/kWh"}, regulation=4, building=row["building"])
        assert list(found) == list(stored.columns)
        assert {name: found[name] for name in row} == pytest.approx(row)
    district = tiny_run.psi(electricity=0.3, heat=0.15, regulation=4)
    assert list(district) == list(stored.columns)
    for name in ("cost_eur", "tax_eur", "capacity_pv_kw", "bought_heat_kwh"):
        assert district[name] == pytest.approx(stored[name].sum())


def test_psi_takes_arrays_and_is_bounded_between_grid_points(tiny_run, tiny_study):
    random = np.random.default_rng(0)
    rows = tiny_run.psi(
        electricity=random.uniform(0.2, 0.4, 8), heat=random.uniform(0, 0.2, 8), regulation=2, building="block"
    )
    assert rows.gap.max() < 0.05
    assert_responses_hold(Plain(tiny_study), rows)
    assert len(tiny_run.psi(electricity=[0.2, 0.3, 0.4], heat=0.1)) == 3
    assert len(tiny_run.psi(electricity=[], heat=0.1)) == 0


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"electricity": 30, "heat": 0.1}, "electricity = 30 lies outside the swept range, 0.2 to 0.4 EUR/kWh"),
        ({"electricity": float("nan"), "heat": 0.1}, "outside the swept range"),
        ({"electricity": 0.3}, "a value is missing for heat"),
        ({"electricity": 0.3, "haet": 0.1}, 'did you mean "heat"'),
        ({"electricity": "3 kW", "heat": 0.1}, "is a power"),
        ({"electricity": [0.3] * 2, "heat": [0.1] * 3}, "differ in length"),
        ({"electricity": 0.3, "heat": 0.1, "sell_electricity": 0.1}, "is not its fixed 0.06"),
        ({"electricity": 0.3, "heat": 0.1, "regulation": 17}, 'no regulation "17"'),
        ({"electricity": 0.3, "heat": 0.1, "building": "hose"}, 'did you mean "house"'),
    ],
)
def test_psi_refuses_what_it_cannot_answer(tiny_run, asked, message):
    with pytest.raises(heatsweep.HeatsweepError, match=message):
        tiny_run.psi(**asked)


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({"tariff.buy": {"electricity": "30 ct/kWh", "heat": "10 ct/kWh"}}, 1),
        ({"tariff.buy.heat": "10 ct/kWh"}, 5),
        ({"tariff.sell.electricity": ["0 ct/kWh", "4 ct/kWh", "80 EUR/MWh"]}, 75),
        ({"tariff.buy.electricity.plus": {"column": "spot", "unit": "EUR/kWh"}, "tariff.buy.heat.times": "sun"}, 25),
        ({"tariff.buy.electricity": {"values": [1, 2], "unit": "EUR/kWh", "times": "spot"}}, 10),
        ({"tariff.buy.electricity": {"column": "spot", "unit": "EUR/kWh"}}, 5),
    ],
    ids=["none swept", "one", "three", "plus and times", "a taxed profile", "an hourly price"],
)
def test_any_number_of_swept_prices_and_time_of_use(tiny_study, changes, cells):
    changes = changes | {"regulations.only": [1, 2]}
    run = heatsweep.run(tiny_study, set=changes)
    rows = run.table("responses")
    assert (len(rows), len(run.table("provider")), set(rows.status)) == (4 * cells, 2 * cells, {"optimal"})
    rows = rows.sort_values(list(rows.columns[:5])).sample(min(8, len(rows)), random_state=0)
    assert_responses_hold(Plain(tiny_study, changes), rows)
    assert run.summary()
    assert run.figures()


def test_lists_of_taxes_and_subsidies(tiny_study):
    changes = {"regulations": {"co2_tax": ["50 EUR/t", "200 EUR/t"], "subsidy": ["10 %", "40 %"]}}
    changes["tariff.buy.electricity.step"] = changes["tariff.buy.heat.step"] = 20
    run = heatsweep.run(tiny_study, set=changes)
    assert len(run.table("regulations")) == 81
    rows = run.query("FROM responses WHERE price_heat = 0.2 AND price_electricity = 0.4 AND regulation > 72")
    assert_responses_hold(Plain(tiny_study, changes), rows)


def test_an_infeasible_building_is_named_with_its_shortfall_and_the_rest_goes_on(tiny_study):
    link = {"type": "connection", "commodity": "heat", "invest": "1 EUR/kW", "lifetime": 40, "max": "4 kW"}
    changes = {"consumers.technologies.link": link, "consumers.technologies.heat_pump.max": "1.5 kW", "regulations": {}}
    run = heatsweep.run(tiny_study, set=changes | {"central": {}, "refine": {}, "ties": True})
    assert run.complete
    statuses = run.query("SELECT DISTINCT building, status FROM responses ORDER BY 1").to_numpy().tolist()
    assert statuses == [["block", "infeasible"], ["house", "optimal"]]
    warning, *others = run.warnings()
    assert others[0] == "the provider: a building cannot be supplied [25 provider rows are infeasible]"
    assert others[-1].endswith("[1 central rows are infeasible]")
    assert warning.startswith("building block cannot be supplied: heat for heating on typical day 1 at")
    assert "is 2.5 kW short, the worst of 24 such steps (heat_pump.max is 1.5 kW, link.max is 4 kW)" in warning
    assert set(run.table("provider").status) == set(run.table("central").status) == {"infeasible"}
    assert run.psi(electricity=0.3, heat=0.1)["cause"].startswith("building block cannot be supplied")
    assert run.summary()
    assert run.figures()


def test_feed_in_above_the_purchase_price_is_unbounded_there_alone(tiny_study):
    run = heatsweep.run(tiny_study, set={"tariff.sell.electricity": "27 ct/kWh", "regulations.only": [1, 2]})
    lost = run.query(
        "SELECT DISTINCT regulation, price_electricity FROM responses WHERE status != 'optimal' ORDER BY ALL"
    )
    assert lost.to_numpy().tolist() == [[1, 0.2], [1, 0.25], [2, 0.2]]  # the tax adds 4 ct
    assert "feed-in price of electricity (0.27) lies above its purchase price (0.2)" in run.warnings()[0]
    assert run.query("SELECT count(profit_eur) AS n FROM provider").n[0] == 50 - 15
    assert run.psi(electricity=0.26, heat=0.1, building="house")["status"] == "unbounded"


def test_a_provider_that_is_too_small_says_what_is_short(tiny_study):
    run = heatsweep.run(tiny_study, set={"provider.technologies.heat_pump.max": "5 kW", "regulations": {}})
    assert set(run.table("provider").status) == {"optimal", "infeasible"}
    assert "the provider cannot serve the district: heat on typical day 1" in run.warnings()[0]
    assert "heat_pump.max is 5 kW" in run.warnings()[0]


def test_negative_market_prices_are_used_but_not_without_limit(tiny_study):
    profiles = tiny_study.parent / "profiles.csv"
    profiles.write_text(profiles.read_text().replace(",0.7,0.15,", ",0.7,-0.05,"))
    battery = {"type": "storage", "commodity": "electricity", "charge_efficiency": 0.9, "lifetime": 15, "max": "9 kWh"}
    changes = {"provider.technologies.battery": battery | {"invest": "100 EUR/kWh"}, "regulations": {}}
    run = heatsweep.run(tiny_study, set=changes)
    rows = run.table("provider")
    assert set(rows.status) == {"optimal"}
    assert rows.capacity_battery_kwh.tolist() == pytest.approx([9] * 25)
    assert "lies above the buying price in 185 hours" in run.stored.manifest.notes[0]
    demand = run.query(f"FROM district_demand WHERE {AT}", 1, 0.2, 0)
    assert rows.cost_eur[0] == pytest.approx(Plain(tiny_study, changes).provider(1, demand), rel=2e-6)
