"""A system's program with the rows of its primary energy balance, compiled once for all prices."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.presolve import Reduced, reduce
from heatsweep.tasks.solver.program import Floats, Ints, Program
from heatsweep.tasks.solver.vertex import VertexSolver
from heatsweep.tasks.supply.accounts import balance_mwh, cost_items, objective
from heatsweep.tasks.supply.case import Prices, System

_NO_SHORTFALL_MWH = 1e-6


class Problem:
    """Its columns y are those that presolve leaves of the model's x, then one `surplus` for each enforced period."""

    def __init__(self, system: System) -> None:
        self.system, self.model = system, SiteModel(system.site)
        whole = self.model.program
        self._reduced = reduced = reduce(whole) or _unreduced(whole)
        balance = balance_mwh(self.model, system)[: len(system.periods) if system.enforced else 0]
        count, right = balance.shape[0], -(balance @ reduced.fixed)
        program = reduced.program.with_rows(balance @ reduced.expand, right, right)
        self.balance_rows = np.arange(program.rows - count, program.rows)
        self.surplus = np.arange(program.columns, program.columns + count)
        self._in_balances = sparse.eye_array(program.rows, count, k=count - program.rows, format="csr")
        self.program = program.with_columns(-self._in_balances)

    def cost(self, prices: Prices) -> tuple[Floats, float]:
        """The net cost is cost @ y + the constant."""
        items = cost_items(self.model, self.system, prices)
        cost = objective(self.model, items)
        constant = cost @ self._reduced.fixed + sum(item.constant_eur for item in items)
        return np.append(cost @ self._reduced.expand, np.zeros(len(self.surplus))), float(constant)

    def x(self, y: Floats) -> Floats:
        return self._reduced.fixed + self._reduced.expand @ y[: len(self._reduced.kept)]

    def shortfall_mwh(self, program: Program, *, integer: bool = False) -> Floats | None:
        """By period, in the plan that misses the balance least at any cost. None if the demand cannot be met."""
        elastic = program.with_columns(self._in_balances)
        cost = np.append(np.zeros(program.columns), np.ones(len(self.surplus)))
        if integer:
            solver = Solver(elastic, gap=1e-3)
            status, y = solver.solve(cost), solver.x()
        else:
            vertex = VertexSolver(elastic).solve(cost)
            status, y = vertex.status, vertex.x
        if status != Status.OPTIMAL:
            return None
        missing = y[program.columns :]
        return np.where(missing > _NO_SHORTFALL_MWH, missing, 0.0)

    @cached_property
    def least_shortfall_mwh(self) -> Floats | None:
        """That of the LP. It does not depend on prices."""
        return self.shortfall_mwh(self.program)

    def fixing(self, columns: Ints, values: Floats) -> Program:
        """The LP that is left when these integer columns of x are held."""
        left = np.isin(columns, self._reduced.kept)
        at = np.searchsorted(self._reduced.kept, columns[left])
        program = self.program.fixing(dict(zip(at.tolist(), values[left].tolist(), strict=True)))
        return replace(program, integer=np.zeros(program.columns, bool))


def is_met(shortfall_mwh: Floats | None) -> bool:
    return shortfall_mwh is not None and not shortfall_mwh.any()


def _unreduced(program: Program) -> Reduced:
    """For a program that presolve finds infeasible, so that it takes the same way to its explanation."""
    count = program.columns
    return Reduced(program, np.zeros(count), sparse.eye_array(count, format="csr"), np.arange(count))
