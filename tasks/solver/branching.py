"""A MILP with few binaries, solved for one cost after another by branching on a warm LP.

HiGHS's own search spends a second or two on cuts and heuristics, where a dozen warm LPs settle the matter.
"""

import heapq
from typing import Any

import numpy as np

from heatsweep.tasks.solver.highs import Optimum, Solver, Status
from heatsweep.tasks.solver.program import Floats, Program

_WHOLE = 1e-9


class Branching:
    """After `max_nodes` LPs it hands over to HiGHS, or else ends with the bound that it has."""

    def __init__(self, program: Program, max_nodes: int = 100, *, hands_over: bool = True) -> None:
        self.max_nodes, self.hands_over = max_nodes, hands_over
        self.program, self.integers = program, np.flatnonzero(program.integer)
        self.solver = Solver(program, simplex_dual_edge_weight_strategy=1)  # Devex needs no set-up for a new basis

    def solve(self, cost: Floats, fixings: dict[int, int], known: float, slack: float) -> Optimum:
        """Search until nothing can be more than `slack` below the best plan, or below `known`: that of a plan at hand.

        `x` is None if no plan beats the known one.
        """
        program, solver, integers = self.program.fixing(dict(fixings)), self.solver, self.integers
        best, plan, closed = known, None, np.inf
        nodes: list[tuple[float, int, Floats, Floats, Any]] = [
            (-np.inf, 0, program.lower[integers], program.upper[integers], None)
        ]
        for count in range(1, self.max_nodes + 2):
            if not nodes or nodes[0][0] >= best - slack or (count > self.max_nodes and not self.hands_over):
                return Optimum(best, min(best, closed, *(node[0] for node in nodes[:1])), plan)
            _, _, lower, upper, basis = heapq.heappop(nodes)
            solver.set_bounds(integers, lower, upper)
            if basis is not None:
                solver.start_from(basis)
            status = solver.solve(cost)
            if status == Status.UNBOUNDED:
                return Optimum(-np.inf, -np.inf, None)
            if status == Status.INFEASIBLE:
                continue
            x, value = solver.x(), solver.value
            apart = np.abs(x[integers] - x[integers].round())
            if apart.max(initial=0) <= _WHOLE and value < best:
                best, plan = value, x
            elif apart.max(initial=0) <= _WHOLE or value >= best - slack:
                closed = min(closed, value)
            else:
                at = int(((apart > _WHOLE) * apart * (np.abs(cost[integers]) + 1e-6)).argmax())
                raised, lowered = lower.copy(), upper.copy()
                raised[at], lowered[at] = np.ceil(x[integers[at]]), np.floor(x[integers[at]])
                heapq.heappush(nodes, (value, 2 * count, lower, lowered, basis := solver.basis()))
                heapq.heappush(nodes, (value, 2 * count + 1, raised, upper, basis))
        whole = Solver(program, gap=0.0, mip_abs_gap=slack)
        return whole.optimum(whole.solve(cost))
