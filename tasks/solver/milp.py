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
        self.program = program
        self.budget = budget
        self.lp = lp or Relaxation(program)
        self.splitter = Splitter(program)
        self.solves = 0
        """Of MILPs; `lp` counts the LPs."""

    def solve(self, node: Program, cost: Floats, tolerance: Tolerance, known: Optimum = NO_PLAN) -> Optimum:
        """`known` is a plan at hand, or only its cost, and a bound."""
        incumbent = known
        least_closed = np.inf
        node = node.with_indicators_applied()
        waiting = [(known.lower, node)]
        for _ in range(_MOST_SPLITS):
            if not waiting or deadline.must_stop():
                break
            bound, node = waiting.pop()
            found = self._highs(node, cost, tolerance, incumbent.x)
            if found.cost == -np.inf:
                return found
            bound = max(bound, found.lower)
            if found.x is not None and bound < tolerance.cutoff(incumbent.cost):
                children = self.splitter.split(node, found.x, cost)
                plan = self._polish(node, cost, replace(found, lower=bound), tolerance, is_leaf=not children)
                incumbent = incumbent.or_better(plan)
                bound = max(bound, plan.lower)
                if children and bound < tolerance.cutoff(incumbent.cost):
                    waiting += [(bound, child.of(node)) for child in children]
                    continue
            least_closed = min(least_closed, bound)
        return replace(incumbent, lower=min(incumbent.cost, least_closed, *(bound for bound, _ in waiting)))

    def settle(self, node: Program, cost: Floats, relaxed: Optimum, tolerance: Tolerance) -> Optimum:
        """A plan and a bound for a node, from an optimum that keeps all rules but the exclusive pairs."""
        assert relaxed.x is not None
        if not len(overlaps(node, relaxed.x)):
            return replace(relaxed, x=rounded(node, relaxed.x))
        incumbent = dive(node, cost, relaxed, tolerance, self.lp)
        pairs = len(node.exclusive)
        may_search = pairs <= self.budget or (incumbent.x is None and pairs <= DIRECTIONS_BUDGET)
        if tolerance.is_met(incumbent) or not may_search or deadline.must_stop():
            return incumbent
        with suppress(SolverError):  # the dive's plan and the LP's bound still hold
            incumbent = self._search_directions(node, cost, relaxed.x, tolerance, incumbent)
        self.budget -= pairs * (1 if tolerance.is_met(incumbent) else _FAILURE_WEIGHT)
        return incumbent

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
        self, node: Program, cost: Floats, x: Floats, tolerance: Tolerance, incumbent: Optimum
    ) -> Optimum:
        """Branch on the directions, and before that on any indicator that HiGHS's answer leaves unpaid."""
        extended, keeps_all_plans = with_directions(node, cost, incumbent.cost, x)
        start = None if incumbent.x is None else directions_of(node, incumbent.x)
        extended_cost = np.append(cost, np.zeros(len(node.exclusive)))
        limit = {"mip_max_nodes": _DIRECTION_NODES} if np.isfinite(self.budget) else {}
        found = self._highs(extended, extended_cost, tolerance, start, **limit)
        if keeps_all_plans:
            incumbent = replace(incumbent, lower=max(incumbent.lower, min(found.lower, incumbent.cost)))
        if found.x is None:
            return incumbent
        x = found.x[: node.columns]
        fixed = keeping_directions(node, x).fixing_integers(paying_for_use(node, x))
        if (plan := self.lp.solve(fixed, cost)).x is not None:
            incumbent = incumbent.or_better(plan)
        if (children := self.splitter.split(node, x, cost)) and not tolerance.is_met(incumbent):
            bounds = []
            for child in children:
                found = self.solve(child.of(node), cost, tolerance, incumbent)
                incumbent = incumbent.or_better(found)
                bounds.append(found.lower)
            incumbent = replace(incumbent, lower=max(incumbent.lower, min(bounds)))
        return incumbent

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
