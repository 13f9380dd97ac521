"""Each shortcut against one cold MILP solve."""

import numpy as np
import pytest

from heatsweep.tasks.solver import right_hand_sides as demands
from heatsweep.tasks.solver.branch_and_bound import BranchAndBound
from heatsweep.tasks.solver.highs import Solver
from heatsweep.tasks.solver.optimum import Tolerance
from heatsweep.tasks.solver.presolve import reduce
from random_programs import cold_optimum, is_feasible, random_program


def near(value):
    return pytest.approx(value, rel=2e-6, abs=2e-6)


@pytest.mark.parametrize("seed", range(30))
def test_presolve_keeps_every_objectives_optimum(seed):
    random = np.random.default_rng(seed)
    program = random_program(random, 4, size=5)
    program = program.fixing({program.columns - 1 - n: float(random.integers(2)) for n in range(seed % 5)})
    reduced = reduce(program)
    for cost in random.normal(size=(3, program.columns)):
        truth = cold_optimum(program, cost)
        if reduced is None:
            assert truth == np.inf
        else:
            assert cost @ reduced.fixed + cold_optimum(reduced.program, cost @ reduced.expand) == near(truth)


@pytest.mark.parametrize("leaves", [48, 1])
@pytest.mark.parametrize("seed", range(6))
def test_many_right_hand_sides(seed, leaves, monkeypatch):
    monkeypatch.setattr(demands, "MAX_LEAVES", leaves)
    random = np.random.default_rng(seed)
    program = random_program(random, 5)
    cost, rows = random.uniform(0.1, 3, program.columns), np.array([0, 5])
    sides = program.row_lower[rows] + np.cumsum(random.normal(0, 2.5, (20, 2)), axis=0)
    sides[7] = sides[6]
    for side, found in zip(sides, demands.RightHandSides(program, cost, rows, 1e-7).solve(sides), strict=True):
        truth = cold_optimum(program.holding(rows, side), cost)
        assert found.cost == near(truth)
        assert found.lower <= truth + 1e-5
        assert truth == np.inf or is_feasible(program.holding(rows, side), found.x)


@pytest.mark.parametrize(("nodes", "slack"), [(100, 0), (100, 1.0), (2, 0)])
@pytest.mark.parametrize("seed", range(5))
def test_branching_on_a_warm_lp(seed, nodes, slack):
    random = np.random.default_rng(seed)
    program = random_program(random, 6, whole_up_to=1 + seed % 2)
    search = BranchAndBound(program, nodes)
    for cost in random.uniform(-1, 2, (4, program.columns)):
        truth, found = cold_optimum(program, cost), search.solve(program, cost, Tolerance(absolute=slack))
        assert found.lower - 1e-5 <= truth <= found.cost + 1e-5
        assert found.cost - found.lower <= slack + 1e-5
        assert is_feasible(program, found.x)


def test_a_basis_is_called_optimal_for_another_cost_only_if_it_is():
    random = np.random.default_rng(0)
    program, verdicts = random_program(random, 0), set()
    solver = Solver(program)
    for cost in random.normal(size=(40, program.columns)):
        solver.solve(cost)
        x, other = solver.x(), cost + random.normal(0, 0.1, program.columns)
        verdicts.add(verdict := solver.stays_optimal(x, other))
        assert not verdict or other @ x == near(cold_optimum(program, other))
    assert verdicts == {True, False}
