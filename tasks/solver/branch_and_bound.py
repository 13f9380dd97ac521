"""Branch and bound on LPs, best bound first, for a MILP with few binaries.

HiGHS's own search spends a second or two on cuts and heuristics, where a dozen warm LPs settle the matter.
"""

import heapq
import itertools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heatsweep.tasks import deadline
from heatsweep.tasks.solver.milp import DIRECTIONS_BUDGET, Milp
from heatsweep.tasks.solver.optimum import NO_PLAN, Optimum, Tolerance
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.relaxation import Relaxation
from heatsweep.tasks.solver.splitting import Branch


@dataclass(order=True)
class _Node:
    bound: float
    number: int
    ranges: tuple[Branch, ...] = field(default=(), compare=False)
    basis: Any = field(default=None, compare=False)

    def of(self, root: Program) -> Program:
        for narrower in self.ranges:
            root = narrower.of(root)
        return root


class BranchAndBound:
    """After `max_nodes` LPs it hands over to HiGHS, or else ends with the bound that it has."""

    def __init__(
        self,
        program: Program,
        max_nodes: int = 100,
        *,
        hands_over: bool = True,
        afresh: bool | None = None,
        budget: float = DIRECTIONS_BUDGET,
    ) -> None:
        self.program, self.max_nodes, self.hands_over = program, max_nodes, hands_over
        self.lp = Relaxation(program, afresh=afresh)
        self.milp = Milp(program, self.lp, budget)

    @property
    def solves(self) -> int:
        return self.lp.solves + self.milp.solves

    def solve(self, root: Program, cost: Floats, tolerance: Tolerance, known: Optimum = NO_PLAN) -> Optimum:
        """`root` is the program within any bounds. `known` is a plan at hand, or only its cost, and a bound."""
        best, closed = known, np.inf
        numbers = itertools.count()
        waiting = [_Node(known.lower, next(numbers))]
        for count in range(self.max_nodes):
            if not waiting or waiting[0].bound >= tolerance.cutoff(best.cost):
                break
            if count and best.cost < np.inf and deadline.must_stop():
                break
            node = heapq.heappop(waiting)
            program = node.of(root)
            relaxed = self.lp.solve(program, cost, node.basis)
            if relaxed.cost == -np.inf:
                return self.milp.solve(root, cost, tolerance)  # it has no limit only if it has a plan at all
            bound = max(node.bound, relaxed.lower)
            if relaxed.x is None or bound >= tolerance.cutoff(best.cost):
                closed = min(closed, bound)
            elif children := self.milp.splitter.split(program, relaxed.x, cost):
                basis = self.lp.basis()
                for child in children:
                    heapq.heappush(waiting, _Node(bound, next(numbers), (*node.ranges, child), basis))
            else:
                plan = self.milp.settle(program, cost, relaxed, tolerance)
                best = best.or_better(plan)
                closed = min(closed, plan.lower)
        best = replace(best, lower=min(best.cost, closed, *(node.bound for node in waiting[:1])))
        if self.hands_over and waiting and waiting[0].bound < tolerance.cutoff(best.cost):
            return self.milp.solve(root, cost, tolerance, best)
        return best
