"""Branch and bound on LPs, best bound first, for a MILP with few binaries.

A node's LP bounds all plans within it, so the node is pruned once that bound reaches the incumbent's cost less the
tolerance. HiGHS's own search spends its time on cuts and heuristics, where a dozen warm LPs settle the matter.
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
    branches: tuple[Branch, ...] = field(default=(), compare=False)
    basis: Any = field(default=None, compare=False)

    def of(self, root: Program) -> Program:
        for branch in self.branches:
            root = branch.of(root)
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
        self.program = program
        self.max_nodes = max_nodes
        self.hands_over = hands_over
        self.lp = Relaxation(program, afresh=afresh)
        self.milp = Milp(program, self.lp, budget)

    @property
    def solves(self) -> int:
        return self.lp.solves + self.milp.solves

    def solve(self, root: Program, cost: Floats, tolerance: Tolerance, known: Optimum = NO_PLAN) -> Optimum:
        """`root` is the program within any bounds. `known` is a plan at hand, or only its cost, and a bound."""
        incumbent = known
        least_closed = np.inf
        root = root.with_indicators_applied()
        numbers = itertools.count()
        waiting = [_Node(known.lower, next(numbers))]
        for count in range(self.max_nodes):
            if not waiting or waiting[0].bound >= tolerance.cutoff(incumbent.cost):
                break
            if count and incumbent.cost < np.inf and deadline.must_stop():
                break
            node = heapq.heappop(waiting)
            program = node.of(root)
            relaxed = self.lp.solve(program, cost, node.basis)
            if relaxed.cost == -np.inf:
                return self.milp.solve(root, cost, tolerance)  # it has no limit only if it has a plan at all
            bound = max(node.bound, relaxed.lower)
            if relaxed.x is None or bound >= tolerance.cutoff(incumbent.cost):
                least_closed = min(least_closed, bound)
            elif children := self.milp.splitter.split(program, relaxed.x, cost):
                basis = self.lp.basis()
                for child in children:
                    heapq.heappush(waiting, _Node(bound, next(numbers), (*node.branches, child), basis))
            else:
                plan = self.milp.settle(program, cost, relaxed, tolerance)
                incumbent = incumbent.or_better(plan)
                least_closed = min(least_closed, plan.lower)
        least_open = waiting[0].bound if waiting else np.inf
        incumbent = replace(incumbent, lower=min(incumbent.cost, least_closed, least_open))
        if self.hands_over and least_open < tolerance.cutoff(incumbent.cost):
            return self.milp.solve(root, cost, tolerance, incumbent)
        return incumbent
