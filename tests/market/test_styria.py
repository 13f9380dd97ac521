"""The example at its full size, on its own series and on measured ones."""

import numpy as np
import pandas as pd
import pytest

import heatsweep
from market.plain import dispatch_lp, solve
from support import reference_data


@pytest.fixture(scope="module")
def styria(tmp_path_factory):
    return heatsweep.example("styria", tmp_path_factory.mktemp("styria"))


def require_sound_market(run):
    assert run.complete
    (found,) = run.stored.rows("""
        SELECT count(*) AS steps, sum(bids) AS bids, sum(outside) AS outside,
            max(abs(supplied + system_mw + unserved_mw - demand_mw)) AS imbalance,
            max(abs(dearest - price_eur_per_mwh)) AS mispricing
        FROM clearing JOIN (
            SELECT step, count(*) AS bids, sum(dispatched_mw) AS supplied,
                count_if(bid_eur_per_mwh NOT BETWEEN floor_eur_per_mwh AND cap_eur_per_mwh) AS outside,
                max(bid_eur_per_mwh) FILTER (dispatched_mw > 0) AS dearest
            FROM bids GROUP BY step) USING (step)""")
    assert (found["steps"], found["bids"], found["outside"]) == (35_040, 35_040 * 64, 0)
    assert found["imbalance"] < 1e-9
    assert found["mispricing"] <= 1e-6
    by_plant = "SELECT unit, sum(dispatched_mw) / 4 AS viewed FROM bids GROUP BY unit"
    heat = run.query(f"FROM plants JOIN ({by_plant}) USING (unit)")
    assert heat["viewed"].to_numpy() == pytest.approx(heat["heat_mwh"].to_numpy())

    bids = run.query("FROM bids WHERE step % 73 = 0 ORDER BY step, unit")
    steps = run.query("FROM clearing WHERE step % 73 = 0 ORDER BY step")
    offers = (bids[column].to_numpy().reshape(-1, 64) for column in ("bid_eur_per_mwh", "offered_mw"))
    price, _ = solve(dispatch_lp(*offers, steps["market_mw"].to_numpy()))
    assert price == pytest.approx(steps["price_eur_per_mwh"].to_numpy(), abs=2e-6)


def test_the_files_hold_the_published_sums(styria):
    plants, pipes = pd.read_csv(styria.parent / "plants.csv"), pd.read_csv(styria.parent / "pipes.csv")
    assert (len(plants), plants["capacity [MW]"].sum()) == (64, pytest.approx(877.599 - 40))
    assert (plants["capacity [MW]"] * plants["invest [EUR/kW]"]).sum() == pytest.approx(67_653, abs=1)
    assert pipes["length [m]"].sum() == 266_000


def test_the_example(styria):
    run = heatsweep.run(styria)
    require_sound_market(run)
    floors = run.query("FROM limits WHERE type = 'waste_heat'")["floor_eur_per_mwh"]
    assert floors.round(2).tolist() == [4.25] * 4
    kpis, technical = run.table("kpis").iloc[0], run.table("technical").iloc[0]
    assert kpis["settled"]
    assert kpis["operating_cost_eur"] == pytest.approx(technical["system_cost_eur"] + technical["pump_cost_eur"])
    assert technical["energy_balance_error"] < 1e-10
    assert technical["system_mwh"] == pytest.approx(technical["loss_mwh"], rel=0.02)
    assert str(run.query("SELECT max(time) AS last FROM operation")["last"][0]) == "2022-12-31 23:45:00"
    assert sum(file.size for receipt in run.stored.receipts.values() for file in receipt.files.values()) < 5e6
    assert "Temperatures in the network" in [figure.title for figure in run.figures()]


def test_the_prices_of_2022_with_the_load_of_flensburg(styria):
    def series(file, **keys):
        return {"file": str(reference_data(file)), **keys}

    power = series("prices/awattar_AT_2022_merged.json", fill="interpolate")
    changes = {
        "demand.load": series("loads/flensburg_2014_2016.csv", column="load", unit="MW", year=2015),
        "market.buy.electricity": power,
        "market.buy.gas": series("prices/the_imbalance_prices.csv", column="VHP-Index", year=2022, fill="previous"),
        "technical_check.outdoor": series("loads/flensburg_2014_2016.csv", column="temp", year=2015),
    }
    run = heatsweep.run(styria, set=changes)
    require_sound_market(run)
    (stored,) = (key for key, receipt in run.stored.receipts.items() if "steps" in receipt.files)
    assert np.mean(run.stored.read(stored, "steps")["electricity_eur_per_mwh"]) == pytest.approx(261.41, abs=0.05)
    kpis = run.table("kpis").iloc[0]
    assert (kpis["demand_mwh"], kpis["unserved_mwh"], kpis["settled"]) == (pytest.approx(1_596_000), 0, True)
