"""The LPs of a search: programs that differ from each other only in their bounds."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.optimum import INFEASIBLE, UNBOUNDED, Optimum
from heatsweep.tasks.solver.presolve import reduce
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.vertex import VertexSolver

LARGE_ROWS = 10_000
"""From here on, an LP goes to the interior-point method if it has the shape for it."""

_REMEMBERED = 12


class Relaxation:
    """By the dual simplex from the last basis or, for a year of hours, each afresh by the interior-point method."""

    def __init__(self, program: Program, *, afresh: bool | None = None) -> None:
        self.afresh = program.rows >= LARGE_ROWS if afresh is None else afresh
        self.solves = 0
        self._solver: Solver | None = None
        self._known: dict[str, Optimum] = {}

    def remember(self, node: Program, cost: Floats, found: Optimum) -> None:
        """A year takes seconds, and a search often comes back to an LP that a rounding has solved."""
        self._known[_key(node, cost)] = found
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]

    def solve(self, node: Program, cost: Floats, basis: Any = None) -> Optimum:
        if self.afresh:
            if (key := _key(node, cost)) not in self._known:
                self.solves += 1
                self.remember(node, cost, _solve_afresh(node, cost))
            return self._known[key]
        self.solves += 1
        if self._solver is None:
            self._solver = Solver(node, simplex_dual_edge_weight_strategy=1)  # Devex needs no set-up for a new basis
        self._solver.follow(node)
        if basis is not None:
            self._solver.start_from(basis)
        return self._solver.optimum(self._solver.solve(cost))

    def basis(self) -> Any:
        return self._solver.basis() if self._solver else None


def _key(node: Program, cost: Floats) -> str:
    return fingerprint(node.lower, node.upper, node.row_lower, node.row_upper, cost)


def _solve_afresh(node: Program, cost: Floats) -> Optimum:
    reduced = reduce(replace(node, integer=np.zeros(node.columns, bool)))
    if reduced is None:
        return INFEASIBLE
    vertex = VertexSolver(reduced.program).solve(cost @ reduced.expand)
    if vertex.status != Status.OPTIMAL:
        return INFEASIBLE if vertex.status == Status.INFEASIBLE else UNBOUNDED
    return reduced.restore(Optimum(vertex.value, vertex.bound, vertex.x), cost)
