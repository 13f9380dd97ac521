import numpy as np
import pytest
from scipy.optimize import brentq

import heatsweep
from heatsweep.tasks.energy.weather_series import PIPE_DEPTH_M, ground_temperature
from heatsweep.tasks.kinds.network.houses import Houses, heat_houses, mean_opening, warm_start
from heatsweep.tasks.kinds.network.layout import RouteLayout
from heatsweep.tasks.kinds.network.peak_load import measure_route
from heatsweep.tasks.kinds.network.space import Design
from heatsweep.tasks.pipes.steady import steady_state

WITH_WATER, WITHOUT_WATER = Design(True, 70, -1, 800, 200), Design(False, 70, -1, 800, 200)


@pytest.fixture(scope="module")
def hamburg(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "hamburg"
    heatsweep.example("hamburg", folder)
    return folder / "study.yaml"


@pytest.mark.parametrize("design", [WITHOUT_WATER, WITH_WATER])
def test_a_year_closes_its_balance_and_half_the_step_changes_little(bench, hamburg, design):
    usual, fine = (bench(changes, hamburg).simulate(design) for changes in ({}, {"simulation.step": "15 min"}))
    assert usual["feasible"]
    assert max(usual["energy_balance_error"], fine["energy_balance_error"]) < 1e-10
    for name in ("pipe_loss_mwh", "heat_loss_share", "pump_mwh", "peak_heat_kw"):
        assert usual[name] == pytest.approx(fine[name], rel=0.01)
    assert usual["hot_water_mwh"] == pytest.approx(1288 * design.hot_water, rel=1e-4)
    assert usual["space_heat_mwh"] == pytest.approx(17_000, rel=0.04)


@pytest.mark.parametrize("capacity", [pytest.param("30 Wh/m^2/K", marks=pytest.mark.slow), "200 Wh/m^2/K"])
def test_buildings_get_their_stated_demand_unless_the_papers_heating_limit_is_set(bench, capacity):
    changes = {"heating.heat_capacity": capacity}
    year = bench(changes).simulate(WITH_WATER)
    assert year["space_heat_mwh"] + year["hot_water_mwh"] == pytest.approx(1440, rel=0.001)
    as_printed = bench(changes | {"heating.heating_limit": 16}).simulate(WITH_WATER)
    assert as_printed["space_heat_mwh"] > 1.01 * year["space_heat_mwh"]


def test_a_meshed_route_is_simulated(bench, hamburg):
    mesh = bench({"routing.beta": 1, "routing.improve": False, "simulation.step": "1 h"}, hamburg)
    assert mesh.read("route", "lengths")["loops"][0].as_py() > 0
    year = mesh.simulate(WITH_WATER)
    assert year["feasible"]
    assert year["energy_balance_error"] < 1e-10


def test_constant_weather_leads_to_the_steady_state_of_the_equations(bench):
    """Eqs. B.4–B.7 and B.10 are solved here by iteration, without controllers or time steps."""
    own = bench({"soil": 5})
    district = own.case.district
    district.outdoor_c[:] = -4.0
    year, hour = own.simulate(WITHOUT_WATER), own.read(WITHOUT_WATER, "hours").to_pylist()[-1]

    layout, heat_kw = RouteLayout.read(own, "route", district), district.space_heat_kwh / 8760
    supply, back = (layout.pipes(district, layout.sizes(district, target)) for target in (800, 200))
    nodes, draw, return_c = layout.building_nodes, layout.draw_kg_s.copy(), np.zeros(len(layout.draw_kg_s))
    return_c[nodes] = 40 + 8 * (heat_kw / district.peak_kw) ** (1 / 1.33)
    for _ in range(30):
        hot = steady_state(supply, 0 * draw, draw, np.full(len(draw), 74.0), 5)
        taken_kw = heat_kw * (1 + 0.05 * (hot.node_c[nodes] + 273.15) / 373.15)
        draw[nodes] = taken_kw / 4.186 / (hot.node_c - return_c)[nodes]
    cold = steady_state(back, draw, hot.feed_kg_s, return_c, 5)
    head_pa = 2e5 + (cold.pressure_pa - hot.pressure_pa)[nodes].max()
    assert hour["heat_kw"] == pytest.approx(draw.sum() * 4.186 * (74 - cold.node_c[0]), rel=1e-3)
    assert hour["pump_kw"] == pytest.approx(draw.sum() * head_pa / 983.19 / 0.8 / 1000, rel=2e-3)
    assert hour["return_c"] == pytest.approx(cold.node_c[0], abs=0.02)
    assert year["coldest_room_c"] == pytest.approx(21, abs=0.01)


@pytest.mark.parametrize("tapped_k_per_h", [0.5, 4, 7, 14, 30, 45])
@pytest.mark.parametrize("source_c", [58, 75])
def test_a_tank_follows_the_valve_that_switches_every_second(tapped_k_per_h, source_c):
    exchange_per_h, openings, tank_c, is_open = 1.1, [], 52.0, False
    for _ in range(24 * 3600 // 5):
        is_open = tank_c <= 50 or (is_open and tank_c < 60)
        openings.append(1 if tank_c <= 30 else 0.5 if tank_c <= 35 else 0.25 if tank_c <= 40 else 0.125 * is_open)
        tank_c += (openings[-1] * exchange_per_h * (source_c - tank_c) - tapped_k_per_h) / 720
    stepped, ours_c, is_open = [], 52.0, False
    for _ in range(96):
        opening, is_open = mean_opening(
            ours_c, is_open, (40.0, 60.0), float(source_c), exchange_per_h / 4, tapped_k_per_h / 4
        )
        exchanged = opening * exchange_per_h / 4
        ours_c += (exchanged * (source_c - ours_c) - tapped_k_per_h / 4) / (1 + exchanged / 2)
        stepped.append(opening)
    assert np.mean(stepped) == pytest.approx(np.mean(openings), rel=0.01)
    assert ours_c == pytest.approx(tank_c, abs=0.3)


@pytest.mark.parametrize("flow_kg_s", [1e-6, 0.01, 0.2, 5])
def test_radiators_give_the_heat_of_the_exact_solution(flow_kg_s):
    one, none = np.ones(1), np.zeros(1)
    houses = Houses(
        np.zeros(1, np.int64), 2e4 * one, none, one, one, one, none, none, none, 21.0, 1.0, 40.0, 60.0, 5.0, 0.0, 4186.0
    )
    now, return_c = warm_start(houses), np.zeros(1)
    now.radiator_kg_s[:] = flow_kg_s
    heat_houses(houses, now, 80 * one, none, 0.0, 40.0, 1.0, return_c)
    exact_c = brentq(lambda c: flow_kg_s * 4186 * (80 - c) - 2e4 * ((c - 40) / 8) ** 1.33, 40, 80)
    assert return_c[0] == pytest.approx(exact_c, abs=0.005)


@pytest.mark.parametrize(
    ("changes", "design", "cause"),
    [
        ({}, Design(False, 50, 0, 200, 200), "a building is below 20 °C for"),
        ({"supply_temperature.min": 30}, Design(False, 30, 0, 200, 200), "(limits.coldest is 15 °C)"),
        ({"limits.pump_pressure": "2.5 bar"}, WITH_WATER, "the pump must add"),
        ({"tanks.approach": "45 K", "tanks.storage": "1 h"}, WITH_WATER, "of hot water is not supplied"),
    ],
)
def test_an_infeasible_design_says_why(bench, changes, design, cause):
    year = bench(changes).simulate(design)
    assert not year["feasible"]
    assert cause in year["cause"]
    assert year["energy_balance_error"] < 1e-10


def test_narrow_pipes_and_cool_water_trade_losses_for_pumping(bench):
    own = bench()
    designs = (WITH_WATER, Design(True, 70, -1, 200, 200), Design(True, 100, -1, 800, 200))
    base, wide, hot = map(own.simulate, designs)
    for other in (wide, hot):
        assert other["pipe_loss_mwh"] > base["pipe_loss_mwh"]
        assert other["pump_mwh"] < base["pump_mwh"]


def test_the_peak_load_of_a_route_is_near_a_rough_estimate(bench):
    own = bench()
    (route,) = measure_route(own.case.district, "route", 150, own).tables["routes"].to_pylist()
    peak_kw = own.case.district.peak_kw.sum()
    friction_pa = route["pump_kw"] * 800 * 983.19 / (peak_kw / 4.186 / 30)
    assert 0.5 < friction_pa / (2 * 150 * route["critical_m"]) < 2
    assert route["heat_loss_share"] == pytest.approx(0.16 * (78 + 47) * route["length_m"] / 1000 / peak_kw, rel=0.2)
    assert 80 < route["supply_c"] < 85


def test_the_soil_follows_the_year_late_and_ignores_the_day():
    angle = 2 * np.pi * np.arange(8760) / 8760
    soil_c = ground_temperature(9 + 10 * np.sin(angle) + 5 * np.sin(365 * angle), PIPE_DEPTH_M)
    depths = (np.pi / 8760 / 0.002) ** 0.5
    assert soil_c == pytest.approx(9 + 10 * np.exp(-depths) * np.sin(angle - depths), abs=0.01)
