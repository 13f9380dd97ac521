import pandas as pd
import pytest

import heatsweep

SPOT = "provider.market.buy.electricity"
PROFIT = "SELECT regulation, price_electricity, price_heat, profit_eur FROM provider"


def test_points_share_consumers_and_equal_separate_runs(tiny_study, tiny_run):
    swept = heatsweep.run(tiny_study, set={"sweep": {SPOT: ["12 ct/kWh", "200 EUR/MWh"]}})
    assert swept.complete
    assert swept.stages["consumers"]["tasks"] == tiny_run.stages["consumers"]["tasks"]
    assert swept.stages["provider"]["tasks"] == 2 * tiny_run.stages["provider"]["tasks"]
    assert swept.table("points").to_numpy().tolist() == [[0, 12], [1, 20]]
    alone = heatsweep.run(tiny_study, set={SPOT: "20 ct/kWh"})
    assert all(stage["reused"] == stage["tasks"] for stage in alone.stages.values())
    pd.testing.assert_frame_equal(
        swept.query(f"{PROFIT} WHERE point = 1 ORDER BY ALL"), alone.query(f"{PROFIT} ORDER BY ALL")
    )
    for table in swept.tables:
        assert table == "sweep" or swept.query(f"SELECT count(DISTINCT point) FROM {table}").iat[0, 0] == 2, table
    assert swept.summary()


def test_a_sweep_over_files_and_one_key_at_a_time(tiny_study):
    (tiny_study.parent / "no_pv.csv").write_text("id,pv.max\nhouse,0\nblock,12\n")
    keys = ["provider.interest", "provider.technologies.heat_pump.invest"]
    sweep = {"consumers.buildings": ["buildings.csv", "no_pv.csv"], "one_at_a_time": {"keys": keys}}
    run = heatsweep.run(tiny_study, set={"sweep": sweep, "regulations": {}})
    assert run.stages["consumers"]["tasks"] == 3
    assert "no_pv.csv" in run.stored.manifest.inputs
    costs = [run.psi(electricity=0.3, heat=0.1, building="house", point=point)["cost_eur"] for point in (0, 4, 5)]
    assert costs[0] == costs[1] < costs[2]
    profit = run.query("SELECT profit_eur FROM stackelberg ORDER BY point").profit_eur
    rows = run.query("FROM sensitivity WHERE output = 'profit_eur' ORDER BY point")
    assert rows.base_point.tolist() == [0] * 4 + [5] * 4
    assert rows.difference.tolist() == pytest.approx(profit[rows.point].to_numpy() - profit[rows.base_point].to_numpy())
    assert (rows.elasticity < 0).all()
    tornado = next(figure.plot for figure in run.figures() if figure.title == "Sensitivity")
    assert {bar.name for bar in tornado.data} == {"-10 %", "+10 %"}
    assert set(tornado.data[0].y) == set(keys)
    assert sorted(run.summary()[-1].table["key"].to_pylist()) == keys


def test_faults_at_any_point_are_reported_together_and_once(tiny_study):
    sweep = {"consumers.buildings": ["buildings.csv", "gone.csv"], "provider.interest": ["3 %", "4 kW"]}
    with pytest.raises(heatsweep.InputError) as caught:
        heatsweep.check(tiny_study, set={"sweep": sweep})
    assert sorted(fault.place for fault in caught.value.faults) == ["consumers.buildings", "provider.interest"]
    with pytest.raises(heatsweep.InputError, match='did you mean "interest"'):
        heatsweep.check(tiny_study, set={"sweep": {"provider.intrest": ["3 %"]}})
