"""One program kept in HiGHS and solved again and again, each time from the basis it ended on.

HiGHS's tolerances are absolute. So it is given each column and row in the program's `scales`, and the objective in
their typical one; all that goes in or comes out of this class is in the program's own units.
"""

import enum
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from heatsweep.tasks import deadline
from heatsweep.tasks.solver.optimum import INFEASIBLE, UNBOUNDED, Optimum, Tolerance
from heatsweep.tasks.solver.program import Flags, Floats, Ints, Program

TOLERANCE = 1e-9
"""HiGHS's primal and dual feasibility tolerance. Bounds are proven up to it."""

LOOSE: dict[str, Any] = {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7}
"""HiGHS's own tolerances, for sums that are too large for tighter ones."""

PRIMAL_SIMPLEX: dict[str, Any] = {"simplex_strategy": 4, "primal_simplex_bound_perturbation_multiplier": 0.0}
"""A new objective leaves the last basis feasible, so the primal simplex needs a tenth of the dual's pivots."""

_COLD_TRIES: tuple[dict[str, Any], ...] = (
    {"presolve": "on", "simplex_strategy": 1},
    {"presolve": "off", "simplex_strategy": 1},
    {"presolve": "off", "simplex_strategy": 4},
    {"presolve": "on", "simplex_strategy": 1, "mip_feasibility_tolerance": 1e-6, **LOOSE},
)

_Model = highspy.HighsModelStatus


class Status(enum.StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STOPPED = "stopped"
    """A MILP at its limit of time or nodes. It has a bound, and may have a plan."""


_KNOWN = {
    _Model.kOptimal: Status.OPTIMAL,
    _Model.kModelEmpty: Status.OPTIMAL,
    _Model.kInfeasible: Status.INFEASIBLE,
    _Model.kUnbounded: Status.UNBOUNDED,
    _Model.kTimeLimit: Status.STOPPED,
    _Model.kSolutionLimit: Status.STOPPED,
}


class SolverError(RuntimeError):
    """HiGHS gave no answer, even from a cold start."""


def load(program: Program, cost: Floats, *, integer: bool = True) -> Any:
    """A silent, single-threaded HiGHS that holds the program's rows and bounds as they are, at its default options."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    matrix = program.matrix.tocsc()
    sizes = program.columns, program.rows, matrix.nnz
    bounds = program.lower, program.upper, program.row_lower, program.row_upper
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    kinds = (program.integer & integer).astype(np.int32)
    sense = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    if highs.passModel(*sizes, *sense, 0.0, cost, *bounds, *entries, kinds) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; a coefficient or bound is out of its range")
    return highs


def in_scales(program: Program) -> Program:
    """The program over x ÷ scales, with each row divided by its own scale."""
    if program.scales is None:
        return program
    rows = program.row_scales
    columns = program.scales
    return replace(
        program,
        matrix=(sparse.diags_array(1 / rows) @ program.matrix @ sparse.diags_array(columns)).tocsr(),
        row_lower=program.row_lower / rows,
        row_upper=program.row_upper / rows,
        lower=program.lower / columns,
        upper=program.upper / columns,
        scales=None,
    )


class Solver:
    """Solves the LP relaxation, or the MILP if a `gap` is given. It knows rows and bounds, but no other rule."""

    def __init__(self, program: Program, *, gap: float | Tolerance | None = None, **options: Any) -> None:
        self.program = program
        self.is_milp = gap is not None and bool(program.integer.any())
        self.solves = 0
        self._columns = program.column_scales
        self._rows = program.row_scales
        self._money = float(np.sort(self._columns)[program.columns // 2]) if program.columns else 1.0
        self._cost = np.zeros(program.columns)
        self._offset = 0.0
        self._scaled = in_scales(program)
        self._highs = load(self._scaled, self._cost, integer=self.is_milp)
        if self.is_milp:
            self._set_tolerance(gap if isinstance(gap, Tolerance) else Tolerance(gap or 0.0))
        else:
            self.set_options(primal_feasibility_tolerance=TOLERANCE, dual_feasibility_tolerance=TOLERANCE)
        self.set_options(**options)

    def _set_tolerance(self, tolerance: Tolerance) -> None:
        absolute = max(tolerance.absolute, tolerance.relative, 1e-9) / self._money
        self.set_options(mip_rel_gap=tolerance.relative, mip_abs_gap=absolute, mip_feasibility_tolerance=1e-8)
        self._offset = tolerance.constant / self._money
        self._highs.changeObjectiveOffset(self._offset)

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refused the option {name}={value}")

    def set_cost(self, cost: Floats) -> None:
        changed = np.flatnonzero(cost != self._cost).astype(np.int32)
        self._highs.changeColsCost(len(changed), changed, cost[changed] * self._columns[changed] / self._money)
        self._cost = cost

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        scales = self._rows[rows]
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower / scales, upper / scales)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        scales = self._columns[columns]
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower / scales, upper / scales)

    def follow(self, program: Program) -> None:
        """Go on with a program that differs from `self.program` only in the bounds of its columns and rows."""
        before = self.program
        self.program = program
        columns = np.flatnonzero((program.lower != before.lower) | (program.upper != before.upper))
        rows = np.flatnonzero((program.row_lower != before.row_lower) | (program.row_upper != before.row_upper))
        self.set_bounds(columns, program.lower[columns], program.upper[columns])
        self.set_row_bounds(rows, program.row_lower[rows], program.row_upper[rows])

    def add_columns(self, cost: Floats, entries: sparse.csc_array) -> None:
        """Continuous, not negative and not scaled. `program` does not get them."""
        count = len(cost)
        bounds = np.zeros(count), np.full(count, np.inf)
        starts = entries.indptr[:-1].astype(np.int32)
        rows = entries.indices.astype(np.int32)
        values = entries.data / self._rows[rows]
        self._highs.addCols(count, cost / self._money, *bounds, entries.nnz, starts, rows, values)
        self._cost = np.append(self._cost, cost)
        self._columns = np.append(self._columns, np.ones(count))

    def add_rows(self, entries: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        """Not scaled. `program` does not get them."""
        starts, columns = entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32)
        values = entries.data * self._columns[columns]
        self._highs.addRows(len(lower), lower, upper, entries.nnz, starts, columns, values)
        self._rows = np.append(self._rows, np.ones(len(lower)))

    def delete_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))
        self._cost = np.delete(self._cost, columns)
        self._columns = np.delete(self._columns, columns)

    def suggest(self, x: Floats) -> None:
        """Give a MILP a plan to start from. Set its cost first."""
        self._highs.setSolution(len(x), np.arange(len(x), dtype=np.int32), x / self._columns)

    def solve(self, cost: Floats | None = None) -> Status:
        if cost is not None and cost is not self._cost:
            self.set_cost(cost)
        self.solves += 1
        return self._run() or self.solve_cold()

    def _run(self) -> Status | None:
        if self.is_milp and math.isfinite(seconds := deadline.seconds_left()):
            self.set_options(time_limit=self._highs.getRunTime() + seconds)
        self._highs.run()
        if (ended := self._highs.getModelStatus()) == _Model.kTimeLimit:
            deadline.note_cut_short()
        if ended == _Model.kModelEmpty and ((self._scaled.row_lower > 1e-7) | (self._scaled.row_upper < -1e-7)).any():
            return Status.INFEASIBLE
        return _KNOWN.get(ended)

    def solve_cold(self, *, presolve: bool = True) -> Status:
        """Left-over state can fail a re-solve, and presolve cannot always tell infeasible from unbounded."""
        highs = self._highs
        before = {name: highs.getOptionValue(name)[1] for name in _COLD_TRIES[-1]}
        try:
            for options in _COLD_TRIES[0 if presolve else 1 :]:
                highs.clearSolver()
                self.set_options(**options)
                if status := self._run():
                    return status
        finally:
            self.set_options(**before)
        if highs.getModelStatus() == _Model.kUnboundedOrInfeasible and self._cost.any():
            is_infeasible = self.solve(np.zeros_like(self._cost)) == Status.INFEASIBLE
            return Status.INFEASIBLE if is_infeasible else Status.UNBOUNDED
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(highs.getModelStatus())}")

    @property
    def value(self) -> float:
        return (self._highs.getObjectiveValue() - self._offset) * self._money

    @property
    def pivots(self) -> int:
        return self._highs.getInfo().simplex_iteration_count

    def optimum(self, status: Status) -> Optimum:
        """The end of the solve that gave this status."""
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return INFEASIBLE if status == Status.INFEASIBLE else UNBOUNDED
        if not self.is_milp:
            return Optimum(self.value, self.value, self.x())
        ended = self._highs.getInfo()
        bound = (ended.mip_dual_bound - self._offset) * self._money
        if status == Status.STOPPED and ended.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Optimum(np.inf, bound if bound < np.inf else -np.inf, None)
        return Optimum(self.value, min(bound, self.value), self.x())

    def x(self) -> Floats:
        return _array(self._highs.getSolution().col_value) * self._columns

    def primal_and_duals(self) -> tuple[Floats, Floats]:
        """The solution, and how the optimum changes with each row's bound."""
        solution = self._highs.getSolution()
        return _array(solution.col_value) * self._columns, _array(solution.row_dual) * self._money / self._rows

    def dual_ray(self) -> Floats | None:
        """After an infeasible LP: multipliers of the rows that prove it so."""
        _, exists, ray = self._highs.getDualRay()
        return np.asarray(ray) / self._rows if exists else None

    def reduced_costs(self) -> Floats:
        return _array(self._highs.getSolution().col_dual) * self._money / self._columns

    def stays_optimal(self, x: Floats, cost: Floats) -> bool:
        """Whether the last basis, with its solution x, has duals that prove x optimal for another cost as well.

        This takes a third of the time of a solve without a pivot. It needs the bounds that the program began with.
        """
        program = self._scaled
        if not program.matrix.nnz:
            return False
        status, basic = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return False
        x = x / self._columns
        cost = cost * self._columns / self._money
        duals = self._highs.getBasisTransposeSolve(np.where(basic >= 0, cost[np.maximum(basic, 0)], 0.0))[1]
        reduced_costs = cost - self._transposed @ duals
        return _is_complementary(reduced_costs, x, program.lower, program.upper) and _is_complementary(
            duals, program.matrix @ x, program.row_lower, program.row_upper
        )

    @cached_property
    def _transposed(self) -> Any:
        return self._scaled.matrix.T.tocsr()

    def is_basic(self, columns: Ints) -> Flags:
        return np.isin(columns, self._highs.getBasicVariables()[1])

    def basis(self) -> Any:
        return self._highs.getBasis()

    def start_from(self, basis: Any) -> None:
        self._highs.setBasis(basis)


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))


def _is_complementary(duals: Floats, values: Floats, lower: Floats, upper: Floats) -> bool:
    """Complementary slackness: a dual that is not zero has its value at a bound."""
    above = (duals > TOLERANCE) & (values > lower + TOLERANCE)
    below = (duals < -TOLERANCE) & (values < upper - TOLERANCE)
    return not (above | below).any()
