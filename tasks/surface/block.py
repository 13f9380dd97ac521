"""A piece of a problem that shares no constraint with the rest, with the plans and bounds found for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from heatsweep.tasks import deadline
from heatsweep.tasks.solver.audit import is_used, overlaps
from heatsweep.tasks.solver.highs import PRIMAL_SIMPLEX, Solver, Status
from heatsweep.tasks.solver.milp import Milp
from heatsweep.tasks.solver.optimum import Optimum, Tolerance
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.relaxation import LARGE_ROWS
from heatsweep.tasks.solver.vertex import VertexSolver
from heatsweep.tasks.surface.lower_envelope import LowerEnvelope

_JUMP = 1.4
"""Loading a stored basis pays if its point is this many times nearer than the last one solved."""


class Infeasible(Exception):
    """The block has no plan, at any point."""


class Unbounded(Exception):
    """The block's cost has no limit at this point."""

    def __init__(self, point: Floats) -> None:
        self.point = point


def _require_optimum(status: Status, point: Floats) -> None:
    if status == Status.INFEASIBLE:
        raise Infeasible
    if status == Status.UNBOUNDED:
        raise Unbounded(point)


@dataclass(frozen=True)
class BlockPlan:
    """A plan for one block. A plan for the whole problem is the sum of one plan from each block of a node."""

    costs: Floats
    """Its cost is costs @ (1, θ)."""
    tie: float
    readings: Floats
    solution: Floats | None = None
    """The block's columns, for the audit. They are not stored."""


class Block:
    """Solved as an LP, which is only a relaxation if it has free integer columns, or else as a MILP, to the `gap`."""

    def __init__(
        self,
        key: str,
        program: Program,
        costs: Floats,
        ties: Floats,
        readings: sparse.csr_array,
        swept: int,
        gap: float,
        *,
        is_milp: bool,
    ) -> None:
        self.key = key
        self.program = program
        self.costs = costs
        self.ties = ties
        self.readings = readings
        self.swept = swept
        self.gap = gap
        self.is_milp = is_milp
        self.depends = np.asarray(costs[1:].any(axis=1))
        self.integers = program.free_integers
        self.is_relaxed = not is_milp and bool(len(self.integers))
        self.plans: list[BlockPlan] = []
        self.envelopes: dict[tuple[float, ...], LowerEnvelope] = {}
        self.fractions = np.zeros(len(self.integers))
        """For each integer column, its distance from a whole number, summed over the solves."""
        self.solves = 0
        self.gaps_left: dict[tuple[float, ...], float] = {}
        """By point solved: how far its plan lies above its bound because a search ended at its limit."""
        self._known: set[bytes] = set()
        self._lp: Solver | None = None
        self._milp: Milp | None = None
        self._vertex: VertexSolver | None = None
        self._solved_at: list[Floats] = []
        self._bases: list[Any] = []

    def envelope(self, discrete: Floats) -> LowerEnvelope:
        key = tuple((discrete * self.depends[self.swept :]).tolist())
        if key not in self.envelopes:
            self.envelopes[key] = LowerEnvelope(self.depends[: self.swept])
        return self.envelopes[key]

    def add(self, plan: BlockPlan) -> None:
        """Unless it has one whose costs agree to twelve digits."""
        mantissas, exponents = np.frexp(np.append(plan.costs, plan.tie))
        key = (mantissas.round(12) + 0.0).tobytes() + exponents.tobytes()  # adding 0.0 turns −0.0 into 0.0
        if key not in self._known:
            self._known.add(key)
            self.plans.append(plan)

    def sample(self, points: Floats, metric: Floats, exact: bool = False) -> None:
        """Solve at each point, always going on to the nearest, as measured after multiplying by `metric`.

        `exact` does without tie-breaking and without the MILP's gap.
        """
        if self.is_milp or self._is_large_lp:
            for point in points:
                solve = self._solve_milp if self.is_milp else self._solve_large
                self._record(point, solve(np.append(1, point) @ self.costs, point, exact))
            return
        places = np.column_stack([points * metric, np.zeros(len(points))])  # a KDTree needs at least one axis
        is_done = np.zeros(len(points), bool)
        # For each point: the stored basis that is nearest, how far that is, and how far the last solve is.
        nearest = np.full(len(points), -1)
        from_nearest = np.full(len(points), np.inf)
        from_last = np.zeros(len(points))
        if self._bases:
            from_nearest, nearest = KDTree(np.array(self._solved_at)).query(places)
            from_last = np.linalg.norm(places - self._solved_at[-1], axis=1)
        for _ in points:
            index = np.where(is_done, np.inf, from_last).argmin()
            is_done[index] = True
            if from_last[index] > _JUMP * from_nearest[index]:
                self._lp_solver().start_from(self._bases[nearest[index]])
            point = points[index]
            self._record(point, self._solve_lp(np.append(1, point) @ self.costs, point, exact))
            from_last = np.linalg.norm(places - places[index], axis=1)
            closer = from_last < from_nearest
            from_nearest[closer] = from_last[closer]
            nearest[closer] = len(self._bases)
            self._solved_at.append(places[index])
            self._bases.append(self._lp_solver().basis())

    def release(self) -> None:
        self._lp = self._vertex = None
        self._solved_at = []
        self._bases = []

    @property
    def _is_large_lp(self) -> bool:
        return self.program.rows >= LARGE_ROWS and not len(self.integers) and not self.ties.any()

    def _lp_solver(self) -> Solver:
        if self._lp is None:
            self._lp = Solver(self.program, **PRIMAL_SIMPLEX)
        return self._lp

    def _milp_solver(self) -> Milp:
        if self._milp is None:
            self._milp = Milp(self.program)
        return self._milp

    def _run(self, cost: Floats, point: Floats) -> Solver:
        """Whether it is feasible does not depend on the cost, so one "infeasible" is worth a second opinion."""
        solver = self._lp_solver()
        if (status := solver.solve(cost)) != Status.OPTIMAL:
            status = solver.solve_cold(presolve=False)
        _require_optimum(status, point)
        return solver

    def _solve_lp(self, cost: Floats, point: Floats, exact: bool) -> Optimum:
        """The plan is optimal with ties; the bound is for the true cost, for which it is nearly always so too."""
        breaks_ties = not (exact or self.is_relaxed) and self.ties.any()
        solver = self._run(cost + self.ties if breaks_ties else cost, point)
        x = solver.x()
        bound = value = float(cost @ x)
        if breaks_ties and not solver.stays_optimal(x, cost):
            bound = self._run(cost, point).value
        return self._without_overlaps(cost, point, Optimum(value, bound, x))

    def _solve_large(self, cost: Floats, point: Floats, exact: bool) -> Optimum:
        self._vertex = self._vertex or VertexSolver(self.program)
        vertex = self._vertex.solve(cost)
        _require_optimum(vertex.status, point)
        return self._without_overlaps(cost, point, Optimum(vertex.value, vertex.bound, vertex.x))

    def _solve_milp(self, cost: Floats, point: Floats, exact: bool) -> Optimum:
        """The bound is the MILP's; the plan is that of the LP left once its integer columns are fixed."""
        search = self._milp_solver()
        found = search.solve(self.program, cost, Tolerance(0.0 if exact else self.gap))
        if found.lower == -np.inf:  # no limit, or no time to find a bound
            found = Optimum(found.cost, self._run(cost, point).value, found.x)
        if found.x is not None and self.ties.any() and not exact:
            tied = search.lp.solve(self.program.fixing_integers(found.x), cost + self.ties).x
            if tied is not None and not len(overlaps(self.program, tied)):
                found = Optimum(float(cost @ tied), found.lower, tied)
        if deadline.must_stop() or len(self.program.exclusive):
            self._note_gap(point, found)
        return found

    def _without_overlaps(self, cost: Floats, point: Floats, relaxed: Optimum) -> Optimum:
        assert relaxed.x is not None
        if self.is_relaxed or not len(overlaps(self.program, relaxed.x)):
            return relaxed
        found = self._milp_solver().settle(self.program, cost, relaxed, Tolerance(self.gap))
        self._note_gap(point, found)
        return found

    def _note_gap(self, point: Floats, found: Optimum) -> None:
        if not Tolerance(self.gap).is_met(found):
            self.gaps_left[tuple(point.tolist())] = found.cost - found.lower

    def _record(self, point: Floats, found: Optimum) -> None:
        self.solves += 1
        if found.lower == np.inf:
            raise Infeasible
        self.envelope(point[self.swept :]).add(point[: self.swept], found.lower)
        if (x := found.x) is None:
            return
        costs = self.costs @ x
        tie = float(self.ties @ x)
        if not self.is_relaxed:
            self.add(BlockPlan(costs, tie, self.readings @ x, x))
            return
        apart = np.abs(x - x.round())
        binary, column = self.program.indicators.T
        is_off = (apart[binary] < 1e-6) & (x[binary] < 0.5)
        unpaid = binary[is_off & is_used(self.program, x, column)]
        apart[unpaid] = 0.5
        self.fractions += apart[self.integers]
        self.add(BlockPlan(costs, tie, np.zeros(0)))
