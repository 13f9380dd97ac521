"""One MILP for many right-hand sides, by a branch-and-bound tree that they all share.

Each leaf keeps its LP warm. An LP's optimum z is convex in the right-hand side b, so the duals y of one solve bound
that leaf at all later ones, z(b') ≥ z(b) + y (b' − b), and most leaves are never solved again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.milp import Milp
from heatsweep.tasks.solver.optimum import NO_PLAN, Optimum, Tolerance
from heatsweep.tasks.solver.program import Flags, Floats, Ints, Program
from heatsweep.tasks.solver.relaxation import Relaxation

MAX_LEAVES = 48
"""Past this many, HiGHS solves each remaining MILP by itself."""


@dataclass(eq=False)
class _Leaf:
    program: Program
    lower: Floats
    """A bound for each right-hand side."""
    solver: Solver | None = None


class RightHandSides:
    """Minimises cost @ x with the given rows equal to each of `sides` in turn."""

    def __init__(self, program: Program, cost: Floats, rows: Ints, tolerance: float) -> None:
        self.program = program
        self.cost = cost
        self.rows = rows
        self.tolerance = Tolerance(tolerance)
        self.duals = np.zeros(len(rows))
        """Of the rows, in the LP of the last optimum."""
        self._leaves = [_Leaf(program.with_indicators_applied(), np.zeros(0))]
        self._milp = Milp(program, Relaxation(program, afresh=False))
        self._leaf_solves = 0

    @property
    def solves(self) -> int:
        return self._leaf_solves + self._milp.solves + self._milp.lp.solves

    def solve(self, sides: Floats) -> Iterator[Optimum]:
        """Neighbouring sides should be alike. An equal one gets the very same answer."""
        for leaf in self._leaves:
            leaf.lower = np.full(len(sides), -np.inf)
        found = None
        for index, side in enumerate(sides):
            if found is None or not np.array_equal(side, sides[index - 1]):
                found = self._search(sides, index)
                found = found or self._milp.solve(self.program.holding(self.rows, side), self.cost, self.tolerance)
            yield found

    def _search(self, sides: Floats, index: int) -> Optimum | None:
        incumbent = NO_PLAN
        closed = dict[_Leaf, float]()
        while len(self._leaves) <= MAX_LEAVES:
            waiting = [leaf for leaf in self._leaves if leaf not in closed]
            leaf = min(waiting, key=lambda leaf: leaf.lower[index], default=None)
            bound = np.inf if leaf is None else float(leaf.lower[index])
            if leaf is None or bound >= self.tolerance.cutoff(incumbent.cost):
                return replace(incumbent, lower=min(incumbent.cost, bound, *closed.values()))
            leaf.solver = leaf.solver or Solver(leaf.program)
            solver = leaf.solver
            solver.set_row_bounds(self.rows, sides[index], sides[index])
            self._leaf_solves += 1
            status = solver.solve(self.cost)
            if status == Status.UNBOUNDED:
                return None
            if status == Status.INFEASIBLE:
                refuted = index + np.flatnonzero(self._refuted(leaf, solver, sides[index:]))
                leaf.lower[refuted] = np.inf
                leaf.lower[index] = np.inf
                continue
            x, duals = solver.primal_and_duals()
            rise = sides[index:] @ duals[self.rows]
            leaf.lower[index:] = np.maximum(leaf.lower[index:], solver.value + (rise - rise[0]))
            if solver.value >= self.tolerance.cutoff(incumbent.cost):
                closed[leaf] = solver.value
            elif children := self._milp.splitter.split(leaf.program, x, self.cost):
                self._leaves.remove(leaf)
                self._leaves += [_Leaf(child.of(leaf.program), leaf.lower.copy()) for child in children]
            else:
                node = leaf.program.holding(self.rows, sides[index])
                plan = self._milp.settle(node, self.cost, Optimum(solver.value, solver.value, x), self.tolerance)
                closed[leaf] = plan.lower
                if plan.cost < incumbent.cost:
                    incumbent = plan
                    self.duals = duals[self.rows]
        return None

    def _refuted(self, leaf: _Leaf, solver: Solver, sides: Floats) -> Flags:
        """The sides that the same Farkas proof rules out: y @ (matrix @ x) cannot reach what the rows ask for."""
        ray = solver.dual_ray()
        program = leaf.program
        if ray is None or not ray.any():
            return np.zeros(len(sides), bool)
        ray = ray / np.abs(ray).max()
        others = ray.copy()
        others[self.rows] = 0
        reach = _largest(ray @ program.matrix, program.lower, program.upper)
        asked = sides @ ray[self.rows] - _largest(-others, program.row_lower, program.row_upper)
        return asked > reach + 1e-6 * program.column_scales.max()


def _largest(factors: Floats, lower: Floats, upper: Floats) -> float:
    """The largest factors @ x within the bounds."""
    used = np.abs(factors) > 1e-12
    return float(factors[used] @ np.where(factors > 0, upper, lower)[used])
