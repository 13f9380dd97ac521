"""Directions in which a plan can go on for ever. Where one of them has a negative cost, there is no optimum."""

import numpy as np

from heatsweep.tasks.solver.highs import Solver, SolverError, Status
from heatsweep.tasks.solver.program import Flags, Floats
from heatsweep.tasks.surface.problem import ParametricProblem, is_negative


def steepest_ray(problem: ParametricProblem, point: Floats) -> Floats:
    """The cost, as a plane over the parameters, of the ray within the unit cube that falls fastest at this point."""
    solver = Solver(problem.program.recession_cone(1.0))
    if solver.solve(np.append(1, point) @ problem.costs) != Status.OPTIMAL or solver.value >= 0:
        raise SolverError(f"HiGHS calls the model unbounded at {point.tolist()}, but it has no falling ray")
    return problem.costs @ solver.x()


def falls(rays: Floats, points: Floats) -> Flags:
    """Whether any ray has a negative cost at each row (1, θ)."""
    return np.asarray(is_negative(points @ rays.T, np.abs(points) @ np.abs(rays.T)).any(axis=1))


def resale_rays(problem: ParametricProblem, points: Floats) -> Floats:
    """Buying one more unit and selling it, in each step in which that is a gain at one of the rows (1, θ)."""
    rays = np.unique(problem.costs[:, problem.program.trades].sum(axis=2).T, axis=0)
    return rays[[falls(ray[None], points).any() for ray in rays]] if len(rays) else rays
