"""The way in for one program and one cost: presolve, search, and an audit of the answer."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatsweep.tasks.solver.audit import audit
from heatsweep.tasks.solver.branch_and_bound import BranchAndBound
from heatsweep.tasks.solver.milp import Milp
from heatsweep.tasks.solver.optimum import INFEASIBLE, NO_PLAN, Optimum, Tolerance
from heatsweep.tasks.solver.presolve import reduce
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.relaxation import Relaxation


def optimise(program: Program, cost: Floats, gap: float = 1e-6, known: float = np.inf, **search: Any) -> Optimum:
    """The cheapest plan, to within the relative gap. `x` is None if none beats the `known` cost.

    `search` are options of `BranchAndBound`.
    """
    tolerance = Tolerance(gap)
    found = INFEASIBLE
    if reduced := reduce(program):
        constant = float(cost @ reduced.fixed)
        branching = BranchAndBound(reduced.program, **search)
        at_hand = replace(NO_PLAN, cost=known - constant)
        smaller = branching.solve(reduced.program, cost @ reduced.expand, tolerance.shifted(constant), at_hand)
        found = replace(reduced.restore(smaller, cost), solves=branching.solves)
    return confirmed(program, cost, tolerance, found)


def confirmed(program: Program, cost: Floats, tolerance: Tolerance, found: Optimum) -> Optimum:
    """What a shortcut found, unless that is "infeasible" or fails its audit: then plain HiGHS decides."""
    is_doubtful = found.lower == np.inf or (found.x is not None and audit(program, found.x))
    return replace(solve_plainly(program, cost, tolerance), solves=found.solves + 1) if is_doubtful else found


def solve_plainly(program: Program, cost: Floats, tolerance: Tolerance) -> Optimum:
    """HiGHS on the program as it was written, from a cold start."""
    return Milp(program, Relaxation(program, afresh=False)).solve(program, cost, tolerance)
