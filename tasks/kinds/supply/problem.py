"""A system's program with the rows of its primary energy balance, compiled once for all prices."""

from functools import cached_property

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.kinds.supply.accounts import balance_mwh, cost_items, objective
from heatsweep.tasks.kinds.supply.case import SupplyPrices, SupplySystem
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.presolve import Reduced, reduce
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.vertex import VertexSolver

_NO_SHORTFALL_MWH = 1e-6


class SupplyProblem:
    """Its columns y are those that presolve leaves of the model's x, then one `surplus` for each enforced period."""

    def __init__(self, system: SupplySystem) -> None:
        self.system = system
        self.model = SiteModel(system.site)
        whole = self.model.program
        self._reduced = reduced = reduce(whole) or Reduced.not_at_all(whole)
        balance = balance_mwh(self.model, system)[: len(system.periods) if system.enforced else 0]
        self._balance = balance
        count = balance.shape[0]
        right = -(balance @ reduced.fixed)
        program = reduced.program.with_rows(balance @ reduced.expand, right, right)
        self.balance_rows = np.arange(program.rows - count, program.rows)
        self.surplus = np.arange(program.columns, program.columns + count)
        self._in_balances = sparse.eye_array(program.rows, count, k=count - program.rows, format="csr")
        self.program = program.with_columns(-self._in_balances)

    @cached_property
    def as_written(self) -> Program:
        """Over x, before presolve, with balance ≥ 0 in each enforced period. Plans are audited against this."""
        count = self._balance.shape[0]
        return self.model.program.with_rows(self._balance, np.zeros(count), np.full(count, np.inf))

    def name_of(self, what: str, number: int) -> str:
        period = number - self.model.program.rows
        is_balance = what == "row" and period >= 0
        return f"the balance of {self.system.periods[period]}" if is_balance else self.model.name_of(what, number)

    def cost_as_written(self, prices: SupplyPrices) -> tuple[Floats, float]:
        """The net cost is cost @ x + the constant."""
        items = cost_items(self.model, self.system, prices)
        return objective(self.model, items), float(sum(item.constant_eur for item in items))

    def cost(self, prices: SupplyPrices) -> tuple[Floats, float]:
        """The net cost is cost @ y + the constant."""
        cost, constant = self.cost_as_written(prices)
        over_y = np.append(cost @ self._reduced.expand, np.zeros(len(self.surplus)))
        return over_y, constant + float(cost @ self._reduced.fixed)

    def x(self, y: Floats) -> Floats:
        return self._reduced.original(y[: len(self._reduced.kept)])

    def y(self, x: Floats) -> Floats:
        return np.append(x[self._reduced.kept], self._balance @ x)

    def shortfall_mwh(self, program: Program, *, integer: bool = False) -> Floats | None:
        """By period, in the plan that misses the balance least at any cost. None if the demand cannot be met."""
        elastic = program.with_columns(self._in_balances)
        cost = np.append(np.zeros(program.columns), np.ones(len(self.surplus)))
        if integer:
            solver = Solver(elastic, gap=1e-3)
            status = solver.solve(cost)
            y = solver.x()
        else:
            vertex = VertexSolver(elastic).solve(cost)
            status = vertex.status
            y = vertex.x
        if status != Status.OPTIMAL:
            return None
        missing = y[program.columns :]
        return np.where(missing > _NO_SHORTFALL_MWH, missing, 0.0)

    @cached_property
    def least_shortfall_mwh(self) -> Floats | None:
        """That of the LP. It does not depend on prices."""
        return self.shortfall_mwh(self.program)


def is_met(shortfall_mwh: Floats | None) -> bool:
    return shortfall_mwh is not None and not shortfall_mwh.any()
