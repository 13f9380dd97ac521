"""One MILP for many right-hand sides, by a branch-and-bound tree that they all share.

Each leaf keeps its LP warm. An LP's optimum is convex in the right-hand side, so the duals of one solve bound that
leaf at all later ones, and most leaves are never solved again.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.solver.highs import Optimum, Solver, Status
from heatsweep.tasks.solver.program import Floats, Ints, Program

MAX_LEAVES = 48
"""Past this many, HiGHS solves each remaining MILP by itself."""

_WHOLE = 1e-9


@dataclass(eq=False)
class _Leaf:
    program: Program
    lower: Floats
    """A bound for each right-hand side."""
    solver: Solver | None = None


class Demands:
    """Minimises cost @ x with the given rows held equal to each of `sides` in turn."""

    def __init__(self, program: Program, cost: Floats, rows: Ints, tolerance: float) -> None:
        self.program, self.cost, self.rows, self.tolerance = program, cost, rows, tolerance
        self.solves = 0
        self._integers = np.flatnonzero(program.integer)
        self._leaves = [_Leaf(program, np.zeros(0))]
        self._milp: Solver | None = None
        self.duals = np.zeros(len(rows))
        """Of the rows, at the last optimum, with its integer columns fixed."""

    def solve(self, sides: Floats) -> Iterator[Optimum]:
        """Neighbouring sides should be alike."""
        for leaf in self._leaves:
            leaf.lower = np.full(len(sides), -np.inf)
        found = None
        for index, side in enumerate(sides):
            if found is None or not np.array_equal(side, sides[index - 1]):
                found = self._search(sides, index) or self._solve_whole(side)
            yield found

    def _search(self, sides: Floats, index: int) -> Optimum | None:
        best, solved = Optimum(np.inf, np.inf, None), set[_Leaf]()
        while len(self._leaves) <= MAX_LEAVES:
            leaf = min(self._leaves, key=lambda leaf: leaf.lower[index])
            lower = float(leaf.lower[index])
            if leaf in solved or lower == np.inf or best.cost - lower <= self.tolerance * max(1, abs(lower)) < np.inf:
                return Optimum(best.cost, min(lower, best.cost), best.x)
            solver = leaf.solver = leaf.solver or Solver(leaf.program)
            status = self._run(solver, sides[index])
            if status == Status.UNBOUNDED:
                return None
            if status == Status.INFEASIBLE:
                leaf.lower[index:][self._refuted(leaf, solver, sides[index:])] = np.inf
                leaf.lower[index] = np.inf
                continue
            x, duals = solver.primal_and_duals()
            rise = sides[index:] @ duals[self.rows]
            leaf.lower[index:] = np.maximum(leaf.lower[index:], solver.value + (rise - rise[0]))
            apart = np.abs(x[self._integers] - x[self._integers].round())
            if apart.max(initial=0) <= _WHOLE:
                solved.add(leaf)
                if solver.value < best.cost:
                    best, self.duals = Optimum(solver.value, lower, x), duals[self.rows]
            elif solver.value < best.cost:
                stakes = np.where(apart > _WHOLE, apart * (np.abs(self.cost[self._integers]) + 1e-6), 0)
                self._branch(leaf, int(self._integers[stakes.argmax()]), x)
        return None

    def _run(self, solver: Solver, side: Floats) -> Status:
        self.solves += 1
        solver.set_row_bounds(self.rows, side, side)
        return solver.solve(self.cost)

    def _branch(self, leaf: _Leaf, column: int, x: Floats) -> None:
        self._leaves.remove(leaf)
        program = leaf.program
        for low, high in ((program.lower[column], np.floor(x[column])), (np.ceil(x[column]), program.upper[column])):
            self._leaves.append(_Leaf(program.bounding(column, low, high), leaf.lower.copy()))

    def _refuted(self, leaf: _Leaf, solver: Solver, sides: Floats) -> np.ndarray:
        """The sides that the same Farkas proof rules out: y @ (matrix @ x) cannot reach what the rows ask for."""
        ray, program = solver.dual_ray(), leaf.program
        if ray is None:
            return np.zeros(len(sides), bool)
        ray = ray / np.abs(ray).max()
        others = ray.copy()
        others[self.rows] = 0
        reach = _largest(ray @ program.matrix, program.lower, program.upper)
        asked = sides @ ray[self.rows] - _largest(-others, program.row_lower, program.row_upper)
        return asked > reach + 1e-6

    def _solve_whole(self, side: Floats) -> Optimum:
        self._milp = self._milp or Solver(self.program, gap=self.tolerance / 2)
        return self._milp.optimum(self._run(self._milp, side))


def _largest(factors: Floats, lower: Floats, upper: Floats) -> float:
    """The largest factors @ x within the bounds."""
    used = np.abs(factors) > 1e-12
    return float(factors[used] @ np.where(factors > 0, upper, lower)[used])
