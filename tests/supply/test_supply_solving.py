"""The shortcuts against plain solves, and what must hold of any optimum. Most cases take every 13th hour."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from heatsweep.tasks.kinds.supply.neighbours import tour
from heatsweep.tasks.kinds.supply.problem import SupplyProblem
from heatsweep.tasks.solver import interior, vertex
from heatsweep.tasks.solver.highs import Solver, Status
from supply_cases import solved
from thinning import thinned

BALANCES = "none", "yearly", "seasonal", "monthly"


def plain_cost(problem, prices):
    cost, constant = problem.cost(prices)
    solver = Solver(problem.program, gap=1e-9)
    assert solver.solve(cost) == Status.OPTIMAL
    return solver.value + constant


@pytest.fixture(scope="module")
def scenarios(kranj):
    keys = [(balance, renovation) for balance in BALANCES for renovation in (False, True)]
    return {key: solved(kranj.short({"balance": key[0], "renovation.allowed": key[1]})) for key in keys}


def test_a_stricter_balance_never_costs_less_and_renovation_never_more(scenarios):
    cost = {key: tables["kpis"][0]["net_cost_eur"] for key, tables in scenarios.items()}
    for renovation in (False, True):
        assert all(cost[a, renovation] < cost[b, renovation] for a, b in pairwise(BALANCES))
    assert all(cost[balance, True] <= cost[balance, False] + 1e-3 for balance in BALANCES)
    assert cost["monthly", True] < cost["monthly", False] - 1


def test_balances_close_and_only_a_binding_target_has_a_price(scenarios):
    for (balance, _), tables in scenarios.items():
        for commodity in {row["commodity"] for row in tables["dispatch"]}:
            flows = [row["power_kw"] for row in tables["dispatch"] if row["commodity"] == commodity]
            assert np.abs(np.sum(flows, axis=0)).max() < 1e-5
        for row in tables["balances"] if balance != "none" else []:
            assert row["balance_mwh"] > -1e-5
            assert row["balance_mwh"] * row["shadow_price_eur_per_mwh"] < 1e-3


def test_solving_from_neighbours_gives_the_costs_of_plain_solves(kranj):
    prices = [(50, 0), (50, 40), (50, 80), (70, 80), (70, 81), (200, 0)]
    changes = [{"market.buy.gas": f"{gas} EUR/MWh", "co2_price": f"{co2} EUR/t"} for gas, co2 in prices]
    cases = [kranj.short({"balance": "seasonal"} | change) for change in changes]
    problem = SupplyProblem(cases[0].system)
    expected = [plain_cost(problem, case.prices) for case in cases]
    assert [row["net_cost_eur"] for row in solved(*cases)["kpis"]] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("balance", BALANCES)
def test_the_fast_way_alone_finds_the_simplex_s_cost_sizes_and_shadow_prices(kranj, balance):
    case = kranj.short({"balance": balance, "renovation.allowed": True})
    problem = SupplyProblem(case.system)
    cost, simplex = problem.cost(case.prices)[0], Solver(problem.program)
    found = vertex.VertexSolver(problem.program).solve(cost, lambda: pytest.fail("the slow way was taken"))
    assert simplex.solve(cost) == Status.OPTIMAL
    assert found.bound - 1e-3 <= simplex.value <= found.value + 1e-3
    assert found.value == pytest.approx(simplex.value, rel=vertex.GAP)
    y, duals = simplex.primal_and_duals()
    ours, theirs = (problem.x(own)[list(problem.model.capacity.values())] for own in (found.x, y))
    assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-7)
    assert found.duals[problem.balance_rows] == pytest.approx(duals[problem.balance_rows], rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(("module", "name", "value"), [(interior, "_MOST_ITERATIONS", 3), (vertex, "_SURE", (1e-12,))])
def test_what_the_fast_way_cannot_finish_is_still_solved(kranj, monkeypatch, module, name, value):
    monkeypatch.setattr(module, name, value)
    case = kranj.short({"balance": "yearly"})
    expected = plain_cost(SupplyProblem(case.system), case.prices)
    assert solved(case)["kpis"][0]["net_cost_eur"] == pytest.approx(expected, rel=1e-8)


def test_a_price_that_changes_nothing_keeps_the_plan(plain):
    tables = solved(*(plain.short({"market.buy.pellets": f"{price} EUR/MWh"}) for price in (70, 80, 30)))
    assert [row["lcoh_eur_per_mwh"] for row in tables["kpis"]] == pytest.approx([40, 40, 30])


@pytest.mark.parametrize("gap", [1e-7, 0.02])
def test_binaries_are_whole_and_within_their_gap(kranj, gap):
    lumpy = {"technologies.pv.invest_fixed": "100000 EUR", "technologies.gas_chp.on_off": True, "balance": "yearly"}
    case = kranj.short(lumpy)
    system, prices = thinned(case.system, case.prices)
    tables = solved(replace(case, system=system, prices=prices, gap=gap))
    (kpis,), best = tables["kpis"], plain_cost(SupplyProblem(system), prices)
    assert set(np.round(tables["commitment"][0]["online_kw"], 4)) <= {0, 4000}
    assert kpis["gap"] <= 1.1 * gap
    assert -1e-8 <= 1 - best / kpis["net_cost_eur"] <= kpis["gap"] + 1e-8


def test_each_running_cost_by_hand(plain):
    boiler = {"opex_fixed": "13 EUR/kW", "opex_variable": "2 EUR/MWh", "ramp_cost": "1 EUR/MW"}
    boiler |= {"start_cost": "3 EUR/MW", "min_load": "100 %"}
    changes = {f"technologies.boiler.{key}": value for key, value in boiler.items()}
    tables = solved(plain(changes | {"demands.heat": "load", "market.fees.gas": "1 EUR/MWh"}))
    mwh = 0.9 * 4368 + 0.4 * 4392  # and one rise of 0.5 MW in autumn
    expected = {"opex_fixed": 13_000, "opex_variable": 2 * mwh, "purchases": 41 * mwh, "ramping": 0.5, "starts": 1.5}
    assert {row["part"]: row["cost_eur"] for row in tables["costs"]} == pytest.approx(expected)


def test_a_demand_that_cannot_be_met_names_the_hour_and_the_limits(plain):
    (kpis,) = solved(plain.short({"demands.heat": "2.5 MW", "balance": "yearly"}))["kpis"]
    assert kpis["status"] == "infeasible"
    assert "heat on 1 January at 00:00 (step 0) is 500 kW short" in kpis["cause"]
    assert "boiler.existing is 1000 kW" in kpis["cause"]


def test_a_profit_without_limit_is_named_and_the_next_point_is_solved(plain):
    rows = solved(*(plain.short({"market.sell.electricity": f"{eur} EUR/MWh"}) for eur in (0, 90, 1)))["kpis"]
    assert [row["status"] for row in rows] == ["optimal", "unbounded", "optimal"]
    assert "none on pv" in rows[1]["cause"]


def test_a_tour_of_a_grid_takes_single_steps():
    grid = np.array([(x, y) for x in range(4) for y in range(4)], float)
    order = tour(grid)
    assert np.abs(np.diff(grid[order], axis=0)).sum(axis=1).tolist() == [1] * 15
