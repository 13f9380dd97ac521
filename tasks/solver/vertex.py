"""A year's LP solved to a vertex: the interior-point method finds which bounds hold, and HiGHS solves what is left."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from heatsweep.tasks.solver.banded import NotBanded
from heatsweep.tasks.solver.highs import LOOSE, Solver, Status
from heatsweep.tasks.solver.interior import Centre, InteriorPoint
from heatsweep.tasks.solver.program import Floats, Program

GAP = 1e-7
"""How far the vertex's cost may lie above the bound, relative to it."""

_SURE = 1e3, 1e5, 1e8
"""A bound is taken to hold if its dual is this many times its slack. If that was wrong, the next is tried."""


@dataclass(frozen=True)
class Vertex:
    status: Status
    x: Floats = field(default_factory=lambda: np.zeros(0))
    duals: Floats = field(default_factory=lambda: np.zeros(0))
    """How the optimum changes with each row's bound."""
    value: float = np.nan
    bound: float = np.nan


class VertexSolver:
    """Integer columns are relaxed. What the fast way cannot finish, HiGHS solves whole."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._interior = None
        with suppress(NotBanded):
            self._interior = InteriorPoint(program)

    def solve(self, cost: Floats, is_feasible: Callable[[], bool] = lambda: True) -> Vertex:
        """`is_feasible` is asked before the slow way is taken, as that may need minutes to prove the opposite."""
        if self._interior and (centre := self._interior.centre(cost, GAP / 2)):
            for sure in _SURE:
                if vertex := self._on_face(centre, cost, sure):
                    return vertex
        if not is_feasible():
            return Vertex(Status.INFEASIBLE)
        solver = Solver(self.program, gap=None, **LOOSE)
        if (status := solver.solve(cost)) != Status.OPTIMAL:
            return Vertex(status)
        return Vertex(status, *solver.primal_and_duals(), solver.value, solver.value)

    def _on_face(self, centre: Centre, cost: Floats, sure: float) -> Vertex | None:
        program = self.program
        row_pressure = centre.duals / (sure * centre.row_units)
        pressure = (cost - centre.duals @ program.matrix) / (sure * centre.column_units)
        lower, upper = _active_bounds(program.lower, program.upper, centre.x, pressure)
        row_lower, row_upper = _active_bounds(
            program.row_lower, program.row_upper, program.matrix @ centre.x, row_pressure
        )
        face = replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        solver = Solver(face, gap=None, **LOOSE)
        most = centre.bound + GAP * max(abs(centre.bound), centre.typical_cost)
        if solver.solve(cost) != Status.OPTIMAL or solver.value > most:
            return None
        return Vertex(Status.OPTIMAL, solver.x(), centre.duals, solver.value, min(centre.bound, solver.value))


def _active_bounds(lower: Floats, upper: Floats, values: Floats, pressure: Floats) -> tuple[Floats, Floats]:
    """The bounds, closed on the side that a value is pressed against by more than its distance from it."""
    down = pressure > np.abs(values - lower)
    up = -pressure > np.abs(upper - values)
    return np.where(up, upper, lower), np.where(down, lower, upper)
