"""The technical check on one or two pipes, against closed forms."""

import math

import pytest
from market.cases import CHECK, stored_tables, write_two_plants

from heatsweep.tasks.pipes.water import WATER, gradient_pa_per_m

SPUR = "from,to,length [km],diameter [mm],loss [W/m/K]\na,b,10,300,0.4\nb,c,1,50,0.3\n"


def check(study, **changes):
    return stored_tables(study, {"technical_check": CHECK, "time.step": "1 h"} | changes)


def test_a_steady_pipe_loses_what_the_system_plant_makes_up(two_plants):
    tables = check(two_plants, **{"demand.load": "15 MW"})
    last, year = tables["operation"].iloc[-1], tables["technical"].iloc[0]
    # Halfway along the curve, water leaves at 115 °C and cools towards the soil's 10 °C on its way.
    arriving_c = 115.0
    for _ in range(20):
        flow_kg_s = 15e6 / (WATER.heat_j_kg_k * (arriving_c - 55))
        left = math.exp(-0.4 * 10_000 / (flow_kg_s * WATER.heat_j_kg_k))
        arriving_c = 10 + 105 * left
    loss_mw = flow_kg_s * WATER.heat_j_kg_k * (105 + 45) * (1 - left) / 1e6
    pump_mw = 2 * 10_000 * gradient_pa_per_m(flow_kg_s, 0.3) * flow_kg_s / WATER.density_kg_m3 / 0.75 / 1e6
    assert last["lowest_substation_c"] == pytest.approx(arriving_c, abs=0.01)
    assert last[["loss_mw", "system_mw", "pump_mw"]].tolist() == pytest.approx([loss_mw, loss_mw, pump_mw], rel=2e-3)
    assert last[["plants_mw", "delivered_mw", "substations_in_b"]].tolist() == pytest.approx([15, 15, 0])
    costs = [8760 * loss_mw * 60, 8760 * pump_mw * 100]
    assert year[["system_cost_eur", "pump_cost_eur"]].tolist() == pytest.approx(costs, rel=5e-3)
    assert year["energy_balance_error"] < 1e-10


@pytest.mark.parametrize(("outdoor", "limit", "feed"), [(-20, 200, 130), (30, 200, 100), (10, 200, 106), (-20, 95, 95)])
def test_plants_follow_the_curve_up_to_their_limit(two_plants, outdoor, limit, feed):
    limits = {f"{key}.max_temperature": limit for key in ("types.waste", "types.boiler", "system_plant")}
    operation = check(two_plants, **limits, **{"technical_check.outdoor": outdoor})["operation"]
    assert operation["hottest_feed_c"].iloc[-1] == pytest.approx(feed)


@pytest.mark.parametrize(("idle", "mode", "other"), [(0.0, "c", "b"), (0.005, "b", "c")])
def test_flushing_keeps_a_quiet_spur_warm(tmp_path, idle, mode, other):
    profiles = "demand [MW],works\n" + "12,1\n" * 24 + f"12,{idle}\n" * (8760 - 24)
    study = write_two_plants(
        tmp_path, pipes=SPUR, profiles=profiles, substations="node,share,profile\nb,1,\nc,0.05,works"
    )
    flushed, left = check(study), check(study, **{"technical_check.flushing": 0})
    spur = flushed["substations"].iloc[1]
    assert spur[f"mode_{mode}_hours"] > 0 == spur[f"mode_{other}_hours"]
    assert flushed["technical"]["coldest_substation"][0] == "c"
    assert left["technical"]["lowest_substation_c"][0] < 66 < spur["lowest_c"] < 80
    assert flushed["technical"]["loss_mwh"][0] > left["technical"]["loss_mwh"][0]
    assert flushed["technical"]["energy_balance_error"][0] < 1e-10


def test_plants_that_cannot_cover_the_loss_leave_heat_undelivered(two_plants):
    last = check(two_plants, **{"demand.load": "20 MW", "system_plant.capacity": "10 kW"})["operation"].iloc[-1]
    assert last[["plants_mw", "system_mw"]].tolist() == pytest.approx([20, 0.01], rel=1e-3)
    assert last["undelivered_mw"] == pytest.approx(last["loss_mw"] - 0.01, rel=0.02)


def test_a_ring_with_plants_at_both_ends_balances(tmp_path):
    pipes = "from,to,length [km],diameter [mm]\na,b,5,250\nb,c,3,200\nc,a,4,200\n"
    plants = "id,type,capacity [MW],node\nworks,waste,10,c\npeaker,boiler,10,b\n"
    year = check(write_two_plants(tmp_path, pipes=pipes, plants=plants))["technical"].iloc[0]
    assert year["energy_balance_error"] < 1e-9
    assert year["system_mwh"] + year["off_schedule_mwh"] == pytest.approx(year["loss_mwh"], rel=0.01)
