"""An LP solved exactly from a guess at the few columns and rows that tie all hours together.

Capacities and balance rows reach into every hour. While they are free, each simplex pivot touches the whole year. With
the capacities fixed and the rows priced instead, presolve takes the LP apart and the pivots are cheap. So that is
solved first. Then the capacities get a small box, which the dual simplex crosses in few pivots, and the box moves on
until no side of it binds (Marsten, Hogan and Blankenship's boxstep). That optimum is the optimum of the LP itself: a
poor guess costs time, never accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.program import Floats, Ints, Program

_GROWTH = 2.0
_GROWTH_IF_INFEASIBLE = 6.0
_MOST_BOXES = 25
_PRESSING = 1e-7


@dataclass(frozen=True)
class Guess:
    sizes: Floats
    """For the sizing columns."""
    margins: Floats
    """How far each may be off; above zero."""
    prices: Floats
    """The shadow prices of the balance rows."""


def new_solver(program: Program) -> Solver:
    """With HiGHS's own tolerances, as a year's sums are too large for tighter ones.

    And with Devex pricing, as steepest edge would begin each start from a basis with a solve for every row.
    """
    tolerances = {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7}
    return Solver(program, gap=None, simplex_dual_edge_weight_strategy=1, **tolerances)


def solve_from(
    program: Program, cost: Floats, sizing: Ints, surplus: Ints, guess: Guess, is_feasible: Callable[[], bool]
) -> tuple[Status, Solver]:
    """`surplus` are the slack columns of the balance rows. `is_feasible` is asked when a box holds no plan."""
    columns = np.concatenate([sizing, surplus])
    least, most = program.lower[columns], program.upper[columns]
    priced = cost.copy()
    priced[surplus] = -guess.prices
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[sizing] = upper[sizing] = np.clip(guess.sizes, lower[sizing], upper[sizing])
    lower[surplus] = -np.inf
    solver = new_solver(replace(program, lower=lower, upper=upper))
    solver.solve(priced)
    solver.program = program

    # A row that is thought to bind is first held at its bound, so that the basis stays dual feasible.
    centre = np.append(lower[sizing], np.zeros(len(surplus)))
    margin = np.append(guess.margins, np.where(guess.prices > 0, 0, np.inf))
    for _ in range(_MOST_BOXES):
        low, high = np.maximum(least, centre - margin), np.minimum(most, centre + margin)
        low[len(sizing) :] = least[len(sizing) :]
        solver.set_bounds(columns, low, high)
        status = solver.solve(priced)
        if status == Status.INFEASIBLE and not is_feasible():
            return status, solver
        if status == Status.OPTIMAL:
            if priced is not cost and guess.prices.any():
                solver.solve(cost)
            priced, centre, slope = cost, solver.x()[columns], solver.reduced_costs()[columns]
            pressing = ((slope > _PRESSING) & (low > least)) | ((slope < -_PRESSING) & (high < most))
            if not pressing.any():
                return status, solver
            margin = np.where(pressing, np.where(margin > 0, _GROWTH * margin, np.inf), margin)
        elif status == Status.INFEASIBLE:
            margin = _GROWTH_IF_INFEASIBLE * margin
            if (low[: len(sizing)] <= least[: len(sizing)]).all():
                priced, margin[len(sizing) :] = cost, np.inf
        else:
            break
    solver = new_solver(program)
    return solver.solve(cost), solver
