"""One program held in HiGHS and solved again and again, each time from the basis it ended on."""

import enum
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.program import Flags, Floats, Ints, Program

TOLERANCE = 1e-9
"""HiGHS's primal and dual feasibility tolerance. Bounds are proven up to it."""

PRIMAL_SIMPLEX: dict[str, Any] = {"simplex_strategy": 4, "primal_simplex_bound_perturbation_multiplier": 0.0}
"""A new objective leaves the last basis feasible, so the primal simplex needs a tenth of the dual's pivots."""

_Model = highspy.HighsModelStatus


class Status(enum.StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


_KNOWN = {
    _Model.kOptimal: Status.OPTIMAL,
    _Model.kModelEmpty: Status.OPTIMAL,
    _Model.kInfeasible: Status.INFEASIBLE,
    _Model.kUnbounded: Status.UNBOUNDED,
}


@dataclass(frozen=True)
class Optimum:
    cost: float
    """+inf if infeasible, −inf if unbounded."""
    lower: float
    x: Floats | None


class SolverError(RuntimeError):
    """HiGHS gave no answer, even from a cold start."""


def load(program: Program, cost: Floats, *, integer: bool = True) -> Any:
    """A silent, single-threaded HiGHS that holds the program, with all other options at their defaults."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    matrix = program.matrix.tocsc()
    sizes = program.columns, program.rows, matrix.nnz
    bounds = program.lower, program.upper, program.row_lower, program.row_upper
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    kinds = (program.integer & integer).astype(np.int32)
    column_wise, minimise = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    if (
        highs.passModel(*sizes, column_wise, minimise, 0.0, cost, *bounds, *entries, kinds)
        == highspy.HighsStatus.kError
    ):
        raise SolverError("HiGHS refused the model; a coefficient or bound is out of its range")
    return highs


class Solver:
    """Solves the LP relaxation, or the MILP if a `gap` is given."""

    def __init__(self, program: Program, *, gap: float | None = None, **options: Any) -> None:
        self.program = program
        self.is_milp = gap is not None and bool(program.integer.any())
        self.solves = 0
        self._cost = np.zeros(program.columns)
        self._highs = load(program, self._cost, integer=self.is_milp)
        self._options = {"primal_feasibility_tolerance": TOLERANCE, "dual_feasibility_tolerance": TOLERANCE}
        if self.is_milp:
            self._options = {"mip_rel_gap": gap or 0.0, "mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-8}
        self.set_options(**self._options | options)

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refused the option {name}={value}")

    def set_cost(self, cost: Floats) -> None:
        changed = np.flatnonzero(cost != self._cost).astype(np.int32)
        self._highs.changeColsCost(len(changed), changed, cost[changed])
        self._cost = cost

    def add_columns(self, cost: Floats, entries: sparse.csc_array) -> None:
        """Continuous and non-negative. `program` does not get them."""
        bounds = np.zeros(len(cost)), np.full(len(cost), np.inf)
        starts, rows = entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32)
        self._highs.addCols(len(cost), cost, *bounds, entries.nnz, starts, rows, entries.data)
        self._cost = np.append(self._cost, cost)

    def delete_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))
        self._cost = np.delete(self._cost, columns)

    def is_basic(self, columns: Ints) -> Flags:
        return np.isin(columns, self._highs.getBasicVariables()[1])

    def solve(self, cost: Floats | None = None) -> Status:
        if cost is not None and cost is not self._cost:
            self.set_cost(cost)
        self.solves += 1
        self._highs.run()
        return _KNOWN.get(self._highs.getModelStatus()) or self.solve_cold()

    def solve_cold(self) -> Status:
        """Left-over state can fail a re-solve, and presolve cannot always tell infeasible from unbounded."""
        highs = self._highs
        before = {name: highs.getOptionValue(name)[1] for name in ("presolve", "simplex_strategy")}
        try:
            for presolve, strategy in (("on", 1), ("off", 1), ("off", 4)):
                highs.clearSolver()
                self.set_options(presolve=presolve, simplex_strategy=strategy)
                highs.run()
                if status := _KNOWN.get(highs.getModelStatus()):
                    return status
        finally:
            self.set_options(**before)
        if highs.getModelStatus() == _Model.kUnboundedOrInfeasible and self._cost.any():
            feasible = self.solve(np.zeros_like(self._cost)) == Status.OPTIMAL
            return Status.UNBOUNDED if feasible else Status.INFEASIBLE
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(highs.getModelStatus())}")

    @property
    def value(self) -> float:
        return self._highs.getObjectiveValue()

    @property
    def bound(self) -> float:
        """A proven lower bound on the optimum."""
        return min(self._highs.getInfo().mip_dual_bound, self.value) if self.is_milp else self.value

    @property
    def pivots(self) -> int:
        return self._highs.getInfo().simplex_iteration_count

    def optimum(self, status: Status) -> Optimum:
        """The end of the solve that gave this status."""
        if status == Status.OPTIMAL:
            return Optimum(self.value, self.bound, self.x())
        cost = np.inf if status == Status.INFEASIBLE else -np.inf
        return Optimum(cost, cost, None)

    def x(self) -> Floats:
        return _array(self._highs.getSolution().col_value)

    def primal_and_duals(self) -> tuple[Floats, Floats]:
        """The solution, and how the optimum changes with each row's bound."""
        solution = self._highs.getSolution()
        return _array(solution.col_value), _array(solution.row_dual)

    def dual_ray(self) -> Floats | None:
        """After an infeasible LP: multipliers of the rows that prove it so."""
        _, exists, ray = self._highs.getDualRay()
        return np.asarray(ray) if exists else None

    def reduced_costs(self) -> Floats:
        return _array(self._highs.getSolution().col_dual)

    def stays_optimal(self, x: Floats, cost: Floats) -> bool:
        """Whether the last basis, with its solution x, has duals that prove x optimal for another cost as well.

        This takes a third of the time of a solve without a pivot. It needs the bounds that the program began with.
        """
        program = self.program
        if not program.matrix.nnz:
            return False
        status, basic = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return False
        duals = self._highs.getBasisTransposeSolve(np.where(basic >= 0, cost[np.maximum(basic, 0)], 0.0))[1]
        return _presses(cost - self._transposed @ duals, x, program.lower, program.upper) and _presses(
            duals, program.matrix @ x, program.row_lower, program.row_upper
        )

    @cached_property
    def _transposed(self) -> Any:
        return self.program.matrix.T.tocsr()

    def basis(self) -> Any:
        return self._highs.getBasis()

    def start_from(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))


def _presses(duals: Floats, values: Floats, lower: Floats, upper: Floats) -> bool:
    """Complementary slackness: a dual that is not zero presses its value against a bound."""
    loose = ((duals > TOLERANCE) & (values > lower + TOLERANCE)) | ((duals < -TOLERANCE) & (values < upper - TOLERANCE))
    return not loose.any()
