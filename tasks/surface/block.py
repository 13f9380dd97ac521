"""A part of a problem that shares no constraint with the rest, with the plans and bounds found for it."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from heatsweep.tasks.solver.banded import NotBanded
from heatsweep.tasks.solver.highs import PRIMAL_SIMPLEX, Solver, Status
from heatsweep.tasks.solver.interior import InteriorPoint
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.surface.sheet import Sheet

_JUMP = 1.4
"""Loading a stored basis pays if its point is this many times nearer than the last one solved."""

_LARGE_ROWS = 10_000
"""From here on, an LP without ties goes to the interior-point method if it has the shape for it."""


class Infeasible(Exception):
    pass


class Unbounded(Exception):
    def __init__(self, point: Floats) -> None:
        self.point = point


def _require_optimum(status: Status, point: Floats) -> None:
    if status == Status.INFEASIBLE:
        raise Infeasible
    if status == Status.UNBOUNDED:
        raise Unbounded(point)


@dataclass(frozen=True)
class Part:
    """A plan for one block. A plan for the whole problem is the sum of one part from each block of a node."""

    costs: Floats
    """Its cost is costs @ (1, θ)."""
    tie: float
    readings: Floats


class Block:
    """Solved as an LP, which is only a relaxation if it has integer columns, or as a MILP if a `gap` is given."""

    def __init__(
        self,
        key: str,
        program: Program,
        costs: Floats,
        ties: Floats,
        readings: sparse.csr_array,
        swept: int,
        gap: float | None,
    ) -> None:
        self.key, self.program, self.costs, self.ties, self.readings = key, program, costs, ties, readings
        self.swept, self.gap = swept, gap
        self.depends = np.asarray(costs[1:].any(axis=1))
        self.integers = np.flatnonzero(program.integer)
        self.is_relaxed = gap is None and bool(len(self.integers))
        self.parts: list[Part] = []
        self.sheets: dict[tuple[float, ...], Sheet] = {}
        self.fractions = np.zeros(len(self.integers))
        """For each integer column, its distance from a whole number, summed over the solves."""
        self.solves = 0
        self._known: set[bytes] = set()
        self._lp: Solver | None = None
        self._milp: Solver | None = None
        self._interior: InteriorPoint | None = None
        self._solved_at: list[Floats] = []
        self._bases: list[Any] = []

    def sheet(self, held: Floats) -> Sheet:
        key = tuple((held * self.depends[self.swept :]).tolist())
        if key not in self.sheets:
            self.sheets[key] = Sheet(self.depends[: self.swept])
        return self.sheets[key]

    def add(self, part: Part) -> None:
        mantissas, exponents = np.frexp(np.append(part.costs, part.tie))
        if (key := (mantissas.round(12) + 0.0).tobytes() + exponents.tobytes()) not in self._known:
            self._known.add(key)
            self.parts.append(part)

    def sample(self, points: Floats, metric: Floats, exact: bool = False) -> None:
        """Solve at each point, always going on to the nearest, as measured after multiplying by `metric`.

        `exact` does without tie-breaking and without the MILP's gap.
        """
        if interior := self._interior_point():
            for point in points:
                status, x, bound = interior.solve(np.append(1, point) @ self.costs)
                self.solves += 1
                _require_optimum(status, point)
                self._keep(x)
                self.sheet(point[self.swept :]).add(point[: self.swept], bound)
            return
        places = np.column_stack([points * metric, np.zeros(len(points))])
        waiting = np.zeros(len(points))
        nearest, distance = np.full(len(points), -1), np.full(len(points), np.inf)
        if self._bases:
            distance, nearest = KDTree(np.array(self._solved_at)).query(places)
        from_last = np.linalg.norm(places - self._solved_at[-1], axis=1) if self._bases else np.zeros(len(points))
        for _ in points:
            index = (from_last + waiting).argmin()
            if from_last[index] > _JUMP * distance[index]:
                self._linear().start_from(self._bases[nearest[index]])
            point, waiting[index] = points[index], np.inf
            solve = self._solve_lp if self.gap is None else self._solve_milp
            bound = solve(np.append(1, point) @ self.costs, point, exact)
            self.sheet(point[self.swept :]).add(point[: self.swept], bound)
            from_last = np.linalg.norm(places - places[index], axis=1)
            closer = from_last < distance
            distance[closer], nearest[closer] = from_last[closer], len(self._bases)
            self._solved_at.append(places[index])
            self._bases.append(self._linear().basis())

    def release(self) -> None:
        self._lp = self._milp = self._interior = None
        self._solved_at, self._bases = [], []

    def _run(self, solver: Solver, cost: Floats, point: Floats) -> None:
        _require_optimum(solver.solve(cost), point)

    def _interior_point(self) -> InteriorPoint | None:
        is_large_lp = self.program.rows >= _LARGE_ROWS and not len(self.integers) and not self.ties.any()
        if is_large_lp and self._interior is None and self._lp is None:
            with suppress(NotBanded):
                self._interior = InteriorPoint(self.program)
        return self._interior

    def _linear(self) -> Solver:
        if self._lp is None:
            self._lp = Solver(self.program, **PRIMAL_SIMPLEX)
        return self._lp

    def _solve_lp(self, cost: Floats, point: Floats, exact: bool) -> float:
        """The plan is optimal with ties; the bound is for the true cost, for which it is nearly always so too."""
        solver = self._linear()
        self.solves += 1
        breaks_ties = not (exact or self.is_relaxed) and self.ties.any()
        self._run(solver, cost + self.ties if breaks_ties else cost, point)
        x = solver.x()
        self._keep(x)
        if breaks_ties and not solver.stays_optimal(x, cost):
            self._run(solver, cost, point)
            return solver.value
        return float(cost @ x)

    def _solve_milp(self, cost: Floats, point: Floats, exact: bool) -> float:
        """The bound is the MILP's; the plan is that of the LP left once its integer columns are fixed."""
        if self._milp is None:
            self._milp = Solver(self.program, gap=self.gap)
        self._milp.set_options(mip_rel_gap=0.0 if exact else self.gap)
        self._run(self._milp, cost, point)
        x, bound = self._milp.x(), self._milp.bound
        whole = x[self.integers].round()
        self._linear().set_bounds(self.integers, whole, whole)
        try:
            return min(bound, self._solve_lp(cost, point, exact))
        except Infeasible:  # feasible only to the MILP's looser tolerance
            self._keep(x)
            return bound

    def _keep(self, x: Floats) -> None:
        if self.is_relaxed:
            self.fractions += np.abs(x[self.integers] - x[self.integers].round())
        self.add(Part(self.costs @ x, float(self.ties @ x), np.zeros(0) if self.is_relaxed else self.readings @ x))
