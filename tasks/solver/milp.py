"""A program handed to HiGHS's own search, with the rules that HiGHS does not know kept around it.

HiGHS sees no indicator without a row, and takes a binary of 1e-9 for zero. Where its answer lives on that, the node is
split and each child goes to HiGHS again. Exclusive pairs get binaries only once an answer has needed them.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from heatsweep.tasks import deadline
from heatsweep.tasks.solver.audit import audit, overlaps, rounded
from heatsweep.tasks.solver.directions import directions_of, with_directions
from heatsweep.tasks.solver.diving import dive, keeping_directions
from heatsweep.tasks.solver.highs import Solver, SolverError, Status
from heatsweep.tasks.solver.optimum import NO_PLAN, Optimum, Tolerance
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.relaxation import Relaxation
from heatsweep.tasks.solver.splitting import Splitter, paying_for_use

DIRECTIONS_BUDGET = 4000
"""How many binaries for directions one `Milp` may hand to HiGHS in all. A count keeps results repeatable."""

_FAILURE_WEIGHT = 4
"""A search that leaves its gap open uses up this many times its binaries, as the next is likely to fail too."""
_DIRECTION_NODES = 500
_MOST_SPLITS = 200


class Milp:
    """For programs that differ from this one only in their bounds. Each plan that it gives keeps all rules."""

    def __init__(self, program: Program, lp: Relaxation | None = None, budget: float = DIRECTIONS_BUDGET) -> None:
        self.program, self.budget = program, budget
        self.lp = lp or Relaxation(program)
        self.splitter = Splitter(program)
        self.solves = 0
        """Of MILPs; `lp` counts the LPs."""

    def solve(self, node: Program, cost: Floats, tolerance: Tolerance, known: Optimum = NO_PLAN) -> Optimum:
        """`known` is a plan at hand, or only its cost, and a bound."""
        best, closed = known, np.inf
        waiting = [(known.lower, node)]
        for _ in range(_MOST_SPLITS):
            if not waiting or deadline.must_stop():
                break
            bound, node = waiting.pop()
            found = self._highs(node, cost, tolerance, best.x)
            if found.cost == -np.inf:
                return found
            bound = max(bound, found.lower)
            if found.x is not None and bound < tolerance.cutoff(best.cost):
                children = self.splitter.split(node, found.x, cost)
                plan = self._polish(node, cost, replace(found, lower=bound), tolerance, is_leaf=not children)
                best = best.or_better(plan)
                bound = max(bound, plan.lower)
                if children and bound < tolerance.cutoff(best.cost):
                    waiting += [(bound, child.of(node)) for child in children]
                    continue
            closed = min(closed, bound)
        return replace(best, lower=min(best.cost, closed, *(bound for bound, _ in waiting)))

    def settle(self, node: Program, cost: Floats, relaxed: Optimum, tolerance: Tolerance) -> Optimum:
        """A plan and a bound for a node, from an optimum that keeps all rules but the exclusive pairs."""
        assert relaxed.x is not None
        if not len(overlaps(node, relaxed.x)):
            return replace(relaxed, x=rounded(node, relaxed.x))
        best = dive(node, cost, relaxed, tolerance, self.lp)
        pairs = len(node.exclusive)
        may_search = pairs <= self.budget or (best.x is None and pairs <= DIRECTIONS_BUDGET)
        if tolerance.is_met(best) or not may_search or deadline.must_stop():
            return best
        with suppress(SolverError):  # the dive's plan and the LP's bound still hold
            best = self._search_directions(node, cost, relaxed.x, tolerance, best)
        self.budget -= pairs * (1 if tolerance.is_met(best) else _FAILURE_WEIGHT)
        return best

    def _polish(self, node: Program, cost: Floats, found: Optimum, tolerance: Tolerance, *, is_leaf: bool) -> Optimum:
        """HiGHS's integers, made whole and paid for, with the best that the other columns can do beside them."""
        assert found.x is not None
        x = paying_for_use(node, found.x)
        if not audit(node, x):
            return Optimum(float(cost @ x), found.lower, x)
        exact = self.lp.solve(node.fixing_integers(x), cost)
        if exact.x is None:
            return Optimum(np.inf, found.lower, None)
        relaxed = replace(exact, lower=found.lower)
        return self.settle(node, cost, relaxed, tolerance) if is_leaf else dive(node, cost, relaxed, tolerance, self.lp)

    def _search_directions(
        self, node: Program, cost: Floats, x: Floats, tolerance: Tolerance, best: Optimum
    ) -> Optimum:
        """Branch on the directions, and before that on any indicator that HiGHS's answer leaves unpaid."""
        wider, is_whole_node = with_directions(node, cost, best.cost, x)
        start = None if best.x is None else directions_of(node, best.x)
        wider_cost = np.append(cost, np.zeros(len(node.exclusive)))
        limit = {"mip_max_nodes": _DIRECTION_NODES} if np.isfinite(self.budget) else {}
        found = self._highs(wider, wider_cost, tolerance, start, **limit)
        if is_whole_node:
            best = replace(best, lower=max(best.lower, min(found.lower, best.cost)))
        if found.x is None:
            return best
        x = found.x[: node.columns]
        held = keeping_directions(node, x).fixing_integers(paying_for_use(node, x))
        if (plan := self.lp.solve(held, cost)).x is not None:
            best = best.or_better(plan)
        if (children := self.splitter.split(node, x, cost)) and not tolerance.is_met(best):
            bounds = []
            for child in children:
                best = best.or_better(found := self.solve(child.of(node), cost, tolerance, best))
                bounds.append(found.lower)
            best = replace(best, lower=max(best.lower, min(bounds)))
        return best

    def _highs(
        self, node: Program, cost: Floats, tolerance: Tolerance, start: Floats | None, **options: int
    ) -> Optimum:
        self.solves += 1
        solver = Solver(node, gap=replace(tolerance, relative=0.9 * tolerance.relative), **options)
        solver.set_cost(cost)
        if solver.is_milp and start is not None and not audit(node, start):
            solver.suggest(start)
        status = solver.solve()
        if status == Status.INFEASIBLE:  # HiGHS's presolve can be wrong about that, too
            status = solver.solve_cold(presolve=False)
        return solver.optimum(status)
