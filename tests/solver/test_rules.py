"""Exclusive pairs, indicators and scales in each search, against trying every case."""

from dataclasses import replace

import numpy as np
import pytest

from heatsweep.tasks.solver.audit import audit
from heatsweep.tasks.solver.branch_and_bound import BranchAndBound
from heatsweep.tasks.solver.optimise import optimise, solve_plainly
from heatsweep.tasks.solver.optimum import Tolerance
from heatsweep.tasks.solver.right_hand_sides import RightHandSides
from random_programs import cold_optimum
from storage_programs import BUILT, CHARGED, DISCHARGED, HOURS, enumerated_optimum, random_storage


def by_every_search(program, cost, gap=1e-7):
    balances = np.arange(HOURS)
    return [
        optimise(program, cost, gap),
        solve_plainly(program, cost, Tolerance(gap)),
        BranchAndBound(program).solve(program, cost, Tolerance(gap)),
        next(RightHandSides(program, cost, balances, gap).solve(program.row_lower[None, balances])),
    ]


def assert_all_find(truth, program, cost, unit=1.0):
    for found in by_every_search(program, cost, 1e-7 * min(unit, 1)):
        assert audit(program, found.x) is None
        assert np.array([found.cost, found.lower, cost @ found.x]) / unit == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_both_rules_are_kept_at_the_true_optimum(seed):
    program, cost = random_storage(seed)
    truth = enumerated_optimum(program, cost)
    assert cold_optimum(program, cost) < truth - 0.01  # breaking the rules would pay
    assert_all_find(truth, program, cost)


@pytest.mark.parametrize("flow", [CHARGED[2], DISCHARGED[0]], ids=["charge", "discharge"])
def test_a_direction_is_never_chosen_against_a_lower_bound(flow):
    program, cost = random_storage(2)
    program = program.bounding(flow, 0.1, np.inf)
    assert_all_find(enumerated_optimum(program, cost), program, cost)


def test_a_binary_that_is_written_as_zero_closes_its_column():
    program, cost = random_storage(0)
    program = replace(program, upper=np.where(program.integer, 0, program.upper))
    cost[BUILT] = 0
    assert_all_find(enumerated_optimum(program, cost), program, cost)


@pytest.mark.parametrize("unit", [2.0**-24, 2.0**24])
def test_a_site_of_any_size_has_the_same_optimum_in_its_unit(unit):
    program, cost = random_storage(0)
    scales = np.where(program.integer, 1, unit)
    resized = replace(
        program,
        row_lower=program.row_lower * unit,
        row_upper=program.row_upper * unit,
        upper=program.upper * scales,
        scales=scales,
    )
    assert_all_find(enumerated_optimum(program, cost), resized, cost * unit / scales, unit)
