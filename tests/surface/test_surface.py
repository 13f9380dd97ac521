import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from heatsweep.tasks.solver.program import Program
from heatsweep.tasks.surface import tree
from heatsweep.tasks.surface.hulls import NO_BOUND, concave_hull, lowest
from heatsweep.tasks.surface.lookup import Lookup
from heatsweep.tasks.surface.problem import ParametricProblem, with_one
from heatsweep.tasks.surface.solving import solve
from heatsweep.tasks.surface.surface import STATUSES
from heatsweep.tasks.surface.tables import from_tables, to_tables
from random_programs import cold_optimum, is_feasible, random_program

SOLVER = 2e-6
"""What the cold solves' own tolerances allow."""


def problem_of(program, costs, swept, ties=None):
    plan = {"x": sparse.eye_array(program.columns, format="csr")}
    return ParametricProblem(
        program, np.array(costs, float), swept, np.zeros(program.columns) if ties is None else ties, plan
    )


def random_problem(seed, swept, binaries, **more):
    """With one discrete parameter after the swept ones."""
    random = np.random.default_rng(seed)
    program = random_program(random, binaries, **more)
    costs = random.uniform(-3, 3, (2 + swept, program.columns)) * (random.random((2 + swept, program.columns)) < 0.5)
    costs[0] = np.where(
        program.integer, random.uniform(0.5, 4, program.columns), random.uniform(-1, 2, program.columns)
    )
    return problem_of(program, costs, swept, np.full(program.columns, 1e-7)), random


def grid(swept, levels, discrete=(0.0, 0.5)):
    return np.array(list(itertools.product(*[np.linspace(-1, 1, levels)] * swept, discrete)))


def assert_holds(problem, surface, points, answers):
    for point, cost, gap, x in zip(
        with_one(points), answers.cost, answers.gap, answers.chosen @ surface.plans.readings["x"], strict=True
    ):
        truth, size = cold_optimum(problem.program, point @ problem.costs), max(1, abs(cost))
        assert is_feasible(problem.program, x)
        assert point @ problem.costs @ x == pytest.approx(cost, abs=1e-8)
        assert cost - (gap + SOLVER) * size <= truth <= cost + SOLVER * size


CASES = [(swept, binaries, {}) for swept in range(4) for binaries in (0, 3, 6)]
CASES += [(1, 24, {}), (2, 20, {}), (2, 3, {"whole_up_to": 3})]


@pytest.mark.parametrize("tolerance", [1e-6, 0.02])
@pytest.mark.parametrize(("swept", "binaries", "more"), CASES)
def test_gaps_are_true_bounds_on_and_off_the_grid(swept, binaries, more, tolerance):
    problem, random = random_problem(100 * swept + binaries + (tolerance > 1e-3), swept, binaries, **more)
    points = grid(swept, 7 if swept < 3 else 4)
    found = solve(problem, points, tolerance)
    assert found.answers.gap.max() <= tolerance
    for row in random.permutation(len(points))[:12]:
        assert_holds(problem, found.surface, points[[row]], found.answers.rows(slice(row, row + 1)))

    stored = to_tables(found.surface)
    surface = from_tables(lambda name, columns: stored[name], ["x"])
    between = random.uniform(-1, 1, (8, swept))
    answers = Lookup([surface], np.array([0.5]))(between)
    assert np.isfinite(answers.gap).all()
    assert_holds(problem, surface, np.column_stack([between, np.full(8, 0.5)]), answers)

    again = Lookup([surface], np.array([0.0]))(points[::2, :swept])
    assert again.cost == pytest.approx(found.answers.cost[::2], abs=1e-9)
    assert again.gap.max() <= tolerance


def test_a_tree_that_outgrows_its_limit_hands_over_to_highs(monkeypatch):
    monkeypatch.setattr(tree, "MAX_NODES", 2)
    problem, _ = random_problem(5, 2, 8)
    points = grid(2, 4)
    found = solve(problem, points, 1e-6)
    assert found.answers.gap.max() <= 1e-6
    assert_holds(problem, found.surface, points, found.answers)


def test_far_fewer_solves_than_points():
    problem, _ = random_problem(1, 2, 3)
    points = grid(2, 101)
    assert solve(problem, points, 1e-6).solves < len(points) / 20


def test_surfaces_side_by_side_answer_as_each_alone():
    surfaces = [solve(random_problem(seed, 2, seed)[0], grid(2, 5), 1e-6).surface for seed in (0, 2, 5)]
    points = np.random.default_rng(0).uniform(-1, 1, (20, 2))
    together = Lookup(surfaces, np.array([0.5]))(points)
    for number, surface in enumerate(surfaces):
        alone = Lookup([surface], np.array([0.5]))(points)
        assert together.cost[number::3] == pytest.approx(alone.cost)
        assert together.lower[number::3] == pytest.approx(alone.lower)


def test_a_seed_saves_solves_and_keeps_the_bounds_true():
    problem, _ = random_problem(7, 2, 4)
    first = solve(problem, grid(2, 11), 1e-6)
    assert solve(problem, grid(2, 11), 1e-6, first.surface).solves == 0
    wider = 1.2 * grid(2, 13, discrete=(0.0, 0.5 / 1.2))
    seeded = solve(problem, wider, 1e-6, first.surface)
    assert seeded.solves < solve(problem, wider, 1e-6).solves
    assert seeded.answers.gap.max() <= 1e-6
    assert_holds(problem, seeded.surface, wider[:40], seeded.answers.rows(slice(40)))


def one_row(entries, low, high, upper, integer=None):
    integer = np.zeros(len(entries), bool) if integer is None else np.array(integer)
    bounds = np.array([low], float), np.array([high], float), np.zeros(len(entries)), np.array(upper, float)
    return Program(sparse.csr_array(np.array([entries], float)), *bounds, integer)


def test_of_equally_cheap_plans_the_one_with_the_least_tie_cost_is_taken():
    # Two ways to meet a demand of 1, at the same price; at a price of zero, any surplus is free too.
    program = one_row([1, 1], 1, np.inf, [5, 5])
    for ties, expected in (([2e-7, 1e-7], [0, 1]), ([1e-7, 2e-7], [1, 0])):
        found = solve(problem_of(program, [[0, 0], [1, 1]], 1, np.array(ties)), np.array([[0.0], [0.5], [1.0]]), 1e-6)
        assert (found.answers.chosen @ found.surface.plans.readings["x"]).tolist() == [expected] * 3
        assert found.answers.cost.tolist() == [0, 0.5, 1]


def test_the_tie_cost_never_spoils_the_bound():
    program = one_row([1, 1], 1, 1, [5, 5])
    found = solve(problem_of(program, [[10, 10.001]], 0, np.array([0.01, 0])), np.zeros((1, 0)), 1e-6)
    assert found.answers.cost[0] == 10
    assert found.answers.lower[0] == 10


def test_only_the_points_with_a_falling_ray_are_unbounded():
    # Buy at θ, sell at 0.3, and meet a demand of 1.
    problem = problem_of(one_row([1, -1], 1, 1, [np.inf, np.inf]), [[0, -0.3], [1, 0]], 1)
    found = solve(problem, np.linspace(0, 1, 11)[:, None].round(9), 1e-6)
    assert [STATUSES[status] for status in found.answers.status] == ["unbounded"] * 3 + ["optimal"] * 8
    assert found.answers.cost[3:] == pytest.approx(np.linspace(0.3, 1, 8))
    assert Lookup([found.surface], np.zeros(0))(np.array([[0.29], [0.31]])).cost.tolist() == [-np.inf, 0.31]


@pytest.mark.parametrize("upper", [[0.2, 0.1, 0], [1, 0, 0], [1, 0, np.inf]])
def test_no_plan_is_infeasible_also_if_only_the_relaxation_has_one(upper):
    program = one_row([1, 1, 0], 0.5, 0.5, upper, integer=[upper[0] == 1, False, False])
    found = solve(problem_of(program, [[1, 1, -1], [1, 0, 0]], 1), np.array([[0.0], [1.0]]), 1e-6)
    assert [STATUSES[status] for status in found.answers.status] == ["infeasible"] * 2
    assert Lookup([found.surface], np.zeros(0))(np.array([[0.5]])).cost[0] == np.inf


def test_a_model_that_presolve_settles_alone():
    program = replace(one_row([1], 2, 2, [5]), lower=np.zeros(1))
    found = solve(problem_of(program, [[1], [3]], 1), np.array([[0.0], [1.0]]), 1e-6)
    assert (found.answers.cost.tolist(), found.solves) == ([2, 8], 0)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_envelope_meets_a_concave_function_at_the_samples_and_stays_below_between(dimensions):
    random = np.random.default_rng(dimensions)
    planes = random.normal(size=(12, 1 + dimensions))
    samples, others = random.random((40, dimensions)), random.uniform(-0.2, 1.2, (500, dimensions))
    found = concave_hull(samples, lowest(planes, with_one(samples))[0])
    assert lowest(found, with_one(samples))[0] == pytest.approx(lowest(planes, with_one(samples))[0])
    bounds = lowest(found, with_one(others))[0]
    assert (bounds <= lowest(planes, with_one(others))[0] + 1e-12).all()
    assert (bounds[((others < 0) | (others > 1)).any(axis=1)] <= NO_BOUND).all()
