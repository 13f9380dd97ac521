"""Each rule of the audit catches a plan that breaks only that rule."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from heatsweep.tasks.solver.audit import audit, judge
from heatsweep.tasks.solver.optimise import confirmed
from heatsweep.tasks.solver.optimum import INFEASIBLE, NO_PLAN, UNBOUNDED, Optimum, Tolerance
from heatsweep.tasks.solver.program import Program

NAMES = "bought", "sold", "charged", "discharged", "capacity", "built"
PROGRAM = Program(
    sparse.csr_array([[1.0, -1, -1, 1, 0, 0]]),
    row_lower=np.array([2.0]),
    row_upper=np.array([2.0]),
    lower=np.zeros(6),
    upper=np.array([9.0, 9, 1, 1, 5, 1]),
    integer=np.arange(6) == 5,
    indicators=np.array([[5, 4]]),
    exclusive=np.array([[2, 3]]),
    trades=np.array([[0, 1]]),
)
COST = np.array([3.0, -1, 0, 0, -1, 2])


def plan(**changes):
    values = {"bought": 2, "capacity": 1, "built": 1} | changes
    return np.array([values.get(name, 0) for name in NAMES], float)


def name(what, number):
    return NAMES[number] if what == "column" else "the balance"


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({}, None),
        ({"bought": 2 + 1e-7}, None),
        ({"bought": 2.001}, "the balance is off by 0.001"),
        ({"bought": 1.999}, "the balance is off by 0.001"),
        ({"capacity": 5.5}, "capacity lies 0.5 beyond its bound"),
        ({"capacity": -0.5}, "capacity lies 0.5 beyond its bound"),
        ({"built": 0.9}, "built is not whole"),
        ({"built": 1e-9}, "capacity is used without built"),
        ({"charged": 0.01, "discharged": 0.01}, "charged and discharged are both above zero"),
        ({"sold": np.nan}, "the plan holds a value that is no number"),
    ],
)
def test_a_spoiled_plan_is_caught(changes, fault):
    assert audit(PROGRAM, plan(**changes), COST, name) == fault


def test_reselling_is_a_fault_only_at_a_gain():
    x = plan(bought=3, sold=1)
    assert audit(PROGRAM, x, COST, name) is None
    assert audit(PROGRAM, x, COST * [1, 4, 1, 1, 1, 1], name) == "bought is resold at a gain as sold"


def test_a_binary_is_rounded_before_its_big_m_is_checked():
    big_m = PROGRAM.with_rows(sparse.csr_array([[1.0, 0, 0, 0, 0, -1e9]]), np.array([-np.inf]), np.zeros(1))
    assert audit(big_m, plan(capacity=0, built=1e-8)) == "row 1 is off by 2"


def test_the_allowance_follows_the_scales():
    unit = 2.0**-20
    scales = np.where(PROGRAM.integer, 1, unit)
    tiny = replace(PROGRAM.holding(np.array([0]), np.array([2 * unit])), scales=scales)
    assert audit(tiny, plan() * scales) is None
    assert "row 0 is off" in audit(tiny, plan(bought=2.01) * scales)
    assert audit(replace(tiny, scales=None), plan(bought=2.01) * scales) is None


@pytest.mark.parametrize(
    ("found", "status"),
    [
        (Optimum(7, 7, plan()), "optimal"),
        (Optimum(7, 6, plan()), "feasible"),
        (Optimum(4, 4, plan(bought=1)), "rejected"),
        (INFEASIBLE, "infeasible"),
        (UNBOUNDED, "unbounded"),
        (NO_PLAN, "unsolved"),
    ],
)
def test_statuses(found, status):
    assert judge(PROGRAM, COST, found, Tolerance(1e-6)).status == status


@pytest.mark.parametrize("doubtful", [INFEASIBLE, Optimum(4, 4, plan(bought=1))])
def test_plain_highs_overrules_a_shortcut(doubtful):
    found = confirmed(PROGRAM, COST, Tolerance(1e-6), doubtful)
    assert found.x == pytest.approx(plan(bought=1, discharged=1, capacity=5))
