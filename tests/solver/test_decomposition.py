"""Branch and price for sites whose storages would gain by wasting energy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from heatsweep.tasks.decomposition import branch_and_price
from heatsweep.tasks.decomposition.branch_and_price import BranchAndPrice
from heatsweep.tasks.decomposition.master import Hub, MasterSolution
from heatsweep.tasks.decomposition.recovery import audit_all
from heatsweep.tasks.decomposition.subproblem import Subproblem
from heatsweep.tasks.solver.program import Program
from random_programs import cold_optimum
from storage_programs import BOUGHT, CAPACITY, COLUMNS, HOURS, enumerated_optimum, storage_cost, storage_program

GAP = 1e-4
CONNECTION_COST = 1.5


@pytest.fixture(autouse=True)
def always_decompose(monkeypatch):
    monkeypatch.setattr(branch_and_price, "SMALL_COLUMNS", 0)


def district(seed):
    """The hub pays once for a connection that is wide enough, and then buys at prices below zero."""
    random = np.random.default_rng(seed)
    prices = random.uniform(-2, -0.5, HOURS)
    program = Program(
        sparse.csr_array(np.block([[np.eye(HOURS), np.zeros((HOURS, 1))], [np.eye(HOURS), np.full((HOURS, 1), -50)]])),
        row_lower=np.append(np.zeros(HOURS), np.full(HOURS, -np.inf)),
        row_upper=np.zeros(2 * HOURS),
        lower=np.zeros(HOURS + 1),
        upper=np.append(np.full(HOURS, np.inf), 1),
        integer=np.arange(HOURS + 1) == HOURS,
    )
    hub = Hub(program, np.append(prices, CONNECTION_COST), np.arange(HOURS))
    column = sparse.eye_array(COLUMNS, format="csr")
    sites = []
    for fixed in (0.1, 1.0):
        site = storage_program(random.uniform(1, 3, HOURS))
        sites.append(Subproblem(site, storage_cost(np.zeros(HOURS), fixed), column[BOUGHT], column[[CAPACITY]]))
    return hub, sites


def least_cost(hub, sites, optimum=enumerated_optimum):
    return CONNECTION_COST + sum(optimum(site.program, site.cost + hub.cost[:HOURS] @ site.demand) for site in sites)


@pytest.mark.parametrize("may_join", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_the_plan_is_real_and_the_bound_true_where_waste_pays(seed, may_join, monkeypatch):
    monkeypatch.setattr(branch_and_price, "MAX_COLUMNS", 1000 * may_join)
    hub, sites = district(seed)
    truth = least_cost(hub, sites)
    assert least_cost(hub, sites, cold_optimum) < truth - 0.01
    found = BranchAndPrice(hub, sites, GAP).run([])
    assert audit_all(hub, sites, found.incumbent) is None
    assert found.bound - 1e-6 <= truth <= found.incumbent.cost + 1e-6
    assert not may_join or found.incumbent.cost - found.bound <= GAP * abs(truth)


def test_the_audit_catches_a_hub_that_does_not_serve_the_demand():
    hub, sites = district(0)
    plan = BranchAndPrice(hub, sites, GAP).run([]).incumbent
    assert "row 0 is off" in audit_all(hub, sites, replace(plan, hub_x=plan.hub_x - np.eye(HOURS + 1)[0]))


def test_a_subproblem_that_ends_without_a_plan_proves_nothing(monkeypatch):
    monkeypatch.setattr(Subproblem, "cheapest", lambda *arguments, **named: (0.0, None))
    hub, sites = district(0)
    assert BranchAndPrice(hub, sites, GAP).run([]).bound <= least_cost(hub, sites)


def test_a_branch_in_which_the_hub_has_no_plan_is_pruned(monkeypatch):
    monkeypatch.setattr(branch_and_price, "MAX_COLUMNS", 0)
    hub, sites = district(0)
    hub = replace(hub, program=hub.program.bounding(0, 0.5, np.inf))  # it must buy, so it must connect
    sites = [replace(site, program=site.program.bounding(CAPACITY, 0, 0)) for site in sites]
    found = BranchAndPrice(hub, sites, GAP).run([])
    assert found.bound == pytest.approx(least_cost(hub, sites), rel=GAP)


def test_a_dearer_plan_never_replaces_the_incumbent(monkeypatch):
    hub, sites = district(0)
    best = BranchAndPrice(hub, sites, GAP).run([]).incumbent
    dearer = replace(MasterSolution.of(hub, best.hub_x, best.proposals), cost=best.cost + 1)
    monkeypatch.setattr(branch_and_price, "SMALL_COLUMNS", 1000)
    monkeypatch.setattr(branch_and_price, "solve_monolithic", lambda *arguments: (-np.inf, dearer, 1))
    found = BranchAndPrice(hub, sites, GAP).run([[proposal] for proposal in best.proposals])
    assert found.incumbent.cost == pytest.approx(best.cost)
