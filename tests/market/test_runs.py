"""Whole runs of a market of two plants, with every figure worked by hand."""

import json

import pytest
from market.cases import write_two_plants

import heatsweep
from support import cli


def row(run, sql):
    (found,) = run.stored.rows(sql)
    return found


def test_the_year_by_hand(two_plants):
    run = heatsweep.run(two_plants)
    assert run.complete
    assert run.warnings() == []
    # The boiler runs 5 of 10 MW for half the year, so it bids 43,800 ÷ 2190 + (36 + 18) ÷ 0.9 = 80.
    bids = "SELECT bid_eur_per_mwh, floor_eur_per_mwh, cap_eur_per_mwh, dispatched_mw FROM bids WHERE step = 12"
    assert run.query(f"{bids} ORDER BY unit").to_numpy().ravel() == pytest.approx([80, 25, 96, 5, 10, 10, 81, 10])
    assert row(run, "FROM kpis") == pytest.approx(
        {
            "point": 0,
            "unit_cost_eur_per_mwh": 57.2,
            "mean_price_eur_per_mwh": (10 * 10 + 15 * 80) / 25,
            "marginal_cost_price_eur_per_mwh": 15 * 60 / 25,
            "demand_mwh": 109_500,
            "last_resort_mwh": 0,
            "unserved_mwh": 0,
            "standing_cost_eur": 130_000 + 20_000,
            "operating_cost_eur": 0,
            "household_bill_eur": 572 + 100 + 50,
            "heat_density_mwh_per_m": 10.95,
            "settled": True,
        }
    )
    assert run.table("bills")["total_eur"].tolist() == pytest.approx([722, 396 + 150, 600, 1100])
    values = run.table("plants")[["npv_eur", "npv_without_low_eur", "npv_without_high_eur", "marginal_cost_npv_eur"]]
    assert values.iloc[0].tolist() == pytest.approx([30.66e6, 1.24e6, 11.24e6, 17.52e6])
    assert values.iloc[1].tolist() == pytest.approx([0, -5.38e6, -0.38e6, -4.38e6], abs=1e-3)
    assert run.table("rounds")["residual_h"].tolist() == [6570, 0]

    again = heatsweep.run(two_plants, set={"markup": 0, "network": None, "local_prices": None})
    assert again.stages["market"]["reused"] == 1
    assert again.table("bills")["total_eur"].tolist() == pytest.approx([620, 460])


def test_cogeneration_that_is_paid_its_bid_just_earns_its_interest(two_plants):
    chp = {"types.boiler.efficiency": 0.5, "types.boiler.electric_efficiency": 0.25, "interest": "5 %"}
    changes = chp | {
        "fuels.gas.reference": None,
        "types.waste.lifetime": 2,
        "sweep.npv_counts_electricity": [True, False],
    }
    run = heatsweep.run(two_plants, set=changes | {"types.boiler.invest": "4380 EUR/kW", "demand.load": "20 MW"})
    found = run.query("FROM plants WHERE unit = 'peaker' ORDER BY point")
    discount = sum(1.05**-year for year in range(1, 11))
    assert found["npv_eur"].tolist() == pytest.approx([0, -87_600 * 50 * discount], abs=1e-3)


def test_the_system_plant_is_the_last_resort_and_the_rest_is_unserved(two_plants):
    run = heatsweep.run(two_plants, set={"demand.scale": 1.6, "loop.max_rounds": 1})
    noon = row(run, "SELECT market_mw, system_mw, unserved_mw, status FROM clearing WHERE step = 12")
    assert noon == {"market_mw": 20, "system_mw": 2, "unserved_mw": 2, "status": "unserved"}
    costs = row(run, "SELECT last_resort_mwh, unserved_mwh, operating_cost_eur FROM kpis")
    assert list(costs.values()) == pytest.approx([8760, 8760, 8760 * 60])
    unsettled, unserved = run.warnings()
    assert "did not settle: after 1 rounds, a plant still runs 1,752.0 h more or less" in unsettled
    assert "8,760.0 MWh (5 %) are unserved" in unserved
    assert row(run, "SELECT settled, residual_h FROM loop") == {"settled": False, "residual_h": pytest.approx(1752)}


def test_steps_without_demand_have_no_price(two_plants):
    run = heatsweep.run(two_plants, set={"demand.load": {"column": "afternoon", "unit": "MW"}})
    assert row(run, "SELECT price_eur_per_mwh AS p, status FROM clearing WHERE step = 0") == {
        "p": None,
        "status": "no demand",
    }
    assert row(run, "SELECT sum(dispatched_mw) AS mwh FROM bids")["mwh"] == pytest.approx(4380)


def test_a_sweep_one_at_a_time_and_its_report(two_plants, tmp_path):
    sweep = {"one_at_a_time": {"keys": ["fuels.gas.scale", "lifetime_scale"], "by": ["25 %"]}}
    run = heatsweep.run(two_plants, set={"fuels.gas.scale": 1, "lifetime_scale": 1, "sweep": sweep})
    found = run.query("SELECT value FROM sensitivity WHERE output = 'mean_price_eur_per_mwh' ORDER BY key")
    assert found["value"].tolist() == pytest.approx([(10 * 10 + 15 * 90) / 25, (10 * 8 + 15 * 76) / 25])
    assert cli("report", "-o", tmp_path / "r.html").code == 0
    assert "Sensitivity of the unit cost" in (tmp_path / "r.html").read_text()


def test_a_new_price_file_runs_a_scheduled_study_again(tmp_path):
    study = write_two_plants(tmp_path, gas="gas [EUR/MWh]\n" + "36\n" * 365)
    assert cli("schedule", "add", study, "--cron", "0 6 * * *", "--set", "fuels.gas.price={file: gas.csv}").code == 0

    def one_pass():
        (made,) = json.loads(cli("schedule", "run", "--force", "--json").out)
        return made, row(heatsweep.open_run(), "FROM kpis")["mean_price_eur_per_mwh"]

    assert one_pass()[1] == pytest.approx(52)
    assert one_pass()[0]["state"] == "unchanged"
    (tmp_path / "gas.csv").write_text("gas [EUR/MWh]\n" + "45\n" * 365)
    made, price = one_pass()
    assert price == pytest.approx(58)
    assert [change["file"] for change in made["diff"]["inputs"]] == ["gas.csv"]
    assert "unit_cost_eur_per_mwh" in cli("diff").out
