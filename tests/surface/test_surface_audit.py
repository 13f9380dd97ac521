"""A surface keeps the rules that no row states, and gives no plan that fails its audit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from heatsweep.tasks.solver.audit import STATUSES, audit
from heatsweep.tasks.surface import tree
from heatsweep.tasks.surface.block import Block
from heatsweep.tasks.surface.lookup import Lookup
from heatsweep.tasks.surface.problem import ParametricProblem, with_one
from heatsweep.tasks.surface.solving import solve
from heatsweep.tasks.surface.tables import from_tables, to_tables
from storage_programs import (
    BOUGHT,
    BUILT,
    CAPACITY,
    CHARGED,
    COLUMNS,
    DISCHARGED,
    HOURS,
    enumerated_optimum,
    random_storage,
    storage_cost,
)

POINTS = np.linspace(-1, 1, 3)[:, None]


def storage_problem(seed):
    """The parameter is added to the price in every hour."""
    program, cost = random_storage(seed)
    surcharge = storage_cost(np.ones(HOURS), 0) - storage_cost(np.zeros(HOURS), 0)
    readings = {"x": sparse.eye_array(COLUMNS, format="csr")}
    return ParametricProblem(program, np.array([cost, surcharge]), 1, np.zeros(COLUMNS), readings)


def statuses(answers):
    return {STATUSES[status] for status in answers.status}


def assert_is_the_optimum(problem, found):
    assert statuses(found.answers) == {"optimal"}
    plans = found.answers.chosen @ found.surface.plans.readings["x"]
    for cost, x, reported in zip(with_one(POINTS) @ problem.costs, plans, found.answers.cost, strict=True):
        assert audit(problem.program, x) is None
        assert reported == pytest.approx(enumerated_optimum(problem.program, cost), abs=1e-5)


@pytest.mark.parametrize("most_binaries", [16, 0])
@pytest.mark.parametrize("seed", range(2))
def test_both_rules_are_kept_at_the_true_optimum(seed, most_binaries, monkeypatch):
    monkeypatch.setattr(tree, "MAX_BINARIES", most_binaries)
    problem = storage_problem(seed)
    assert_is_the_optimum(problem, solve(problem, POINTS, 1e-6))


def spoil(monkeypatch, changes, *, also_plain):
    """Only the plain way has a block with all columns. In any other, the first column moves."""
    add = Block.add

    def add_spoiled(block, plan):
        if plan.solution is not None:
            x = plan.solution.copy()
            if len(x) < COLUMNS:
                x[0] += 100
            elif also_plain:
                x[list(changes)] = list(changes.values())
            plan = replace(plan, solution=x)
        add(block, plan)

    monkeypatch.setattr(Block, "add", add_spoiled)


def test_the_plain_way_answers_where_a_shortcut_s_plan_fails(monkeypatch):
    problem = storage_problem(0)
    spoil(monkeypatch, {}, also_plain=False)
    found = solve(problem, POINTS, 1e-6)
    assert len(found.surface.nodes.role) == 1
    assert_is_the_optimum(problem, found)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({BOUGHT[1]: 99}, "row 1 is off"),
        ({CAPACITY: 6, BUILT: 1}, f"column {CAPACITY} lies 1 beyond its bound"),
        ({BUILT: 0.7}, f"column {BUILT} is not whole"),
        ({CAPACITY: 5, BUILT: 0}, f"column {CAPACITY} is used without column {BUILT}"),
        ({CHARGED[0]: 1, DISCHARGED[0]: 1}, "are both above zero"),
        ({BOUGHT[0]: np.nan}, "no number"),
    ],
)
def test_it_is_rejected_if_the_plain_way_fails_too(changes, fault, monkeypatch):
    spoil(monkeypatch, changes, also_plain=True)
    found = solve(storage_problem(0), POINTS[:1], 1e-6)
    assert statuses(found.answers) == {"rejected"}
    assert fault in found.causes["rejected"]
    assert found.answers.chosen.nnz == 0
    stored = to_tables(found.surface)
    surface = from_tables(lambda name, columns: stored[name], ["x"])
    assert statuses(Lookup([surface], np.zeros(0))(POINTS)) == {"rejected"}
