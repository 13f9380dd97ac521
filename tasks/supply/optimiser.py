"""One system solved at many prices, each time from near the optimum before it."""

from dataclasses import dataclass, field

import numpy as np

from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.solver.vertex import Vertex, VertexSolver
from heatsweep.tasks.supply.case import Prices, System
from heatsweep.tasks.supply.problem import Problem, is_met

_BINDING_MWH = 1e-6


@dataclass(frozen=True)
class Solution:
    status: Status
    x: Floats = field(default_factory=lambda: np.zeros(0))
    shadow_eur_per_mwh: Floats | None = None
    """For each enforced period, what one more MWh of surplus would cost."""
    gap: float = 0.0
    cause: str = ""
    shortfall_mwh: Floats | None = None


class Optimiser:
    def __init__(self, system: System, gap: float) -> None:
        self.problem, self.gap = Problem(system), gap
        self.solves = 0
        self._relaxed = VertexSolver(self.problem.program)
        self._infeasible: Solution | None = None

    def solve(self, prices: Prices) -> Solution:
        if self._infeasible:
            return self._infeasible
        problem = self.problem
        cost, constant = problem.cost(prices)
        self.solves += 1
        vertex = self._relaxed.solve(cost, lambda: is_met(problem.least_shortfall_mwh))
        if vertex.status == Status.INFEASIBLE:
            return self._explained(problem.least_shortfall_mwh)
        if vertex.status == Status.UNBOUNDED:
            return Solution(vertex.status, cause=_why_unbounded(problem.system))
        if problem.program.integer.any():
            return self._whole(cost, constant, vertex.x, vertex.bound)
        return self._solution(vertex, vertex.bound, constant)

    def _solution(self, vertex: Vertex, bound: float, constant: float) -> Solution:
        problem = self.problem
        shadow = np.where(vertex.x[problem.surplus] > _BINDING_MWH, 0.0, vertex.duals[problem.balance_rows])
        gap = max(0.0, vertex.value - bound) / max(1.0, abs(vertex.value + constant))
        return Solution(vertex.status, problem.x(vertex.x), shadow, gap)

    def _whole(self, cost: Floats, constant: float, relaxed: Floats, bound: float) -> Solution:
        """The LP's binaries rounded; only if that is not within the gap of the LP does HiGHS branch."""
        problem = self.problem
        binaries = np.flatnonzero(problem.model.program.integer)

        def held(x: Floats) -> Solution:
            program = problem.fixing(binaries, x[binaries].round())
            self.solves += 1
            vertex = VertexSolver(program).solve(cost, lambda: is_met(problem.shortfall_mwh(program)))
            if vertex.status != Status.OPTIMAL:
                return Solution(vertex.status, gap=np.inf)
            return self._solution(vertex, bound, constant)

        if (rounded := held(_rounded(problem, problem.x(relaxed)))).gap <= self.gap:
            return rounded
        # HiGHS's relative gap would miss the constant, so the gap is given in euros.
        milp = Solver(problem.program, gap=0.0, mip_abs_gap=self.gap * max(1.0, abs(bound + constant)))
        self.solves += 1
        if milp.solve(cost) != Status.OPTIMAL:
            return self._explained(problem.shortfall_mwh(problem.program, integer=True))
        bound = max(bound, milp.bound)
        return held(problem.x(milp.x()))

    def _explained(self, shortfall_mwh: Floats | None) -> Solution:
        system = self.problem.system
        if shortfall_mwh is None or not shortfall_mwh.any():
            cause = f"the demand cannot be met: {explain_shortfall(self.problem.model)}"
        else:
            short = [
                f"{name} is {mwh:,.1f} MWh short"
                for name, mwh in zip(system.periods, shortfall_mwh, strict=True)
                if mwh
            ]
            cause = f"the primary energy balance cannot be met at any cost: {', '.join(short)}"
        self._infeasible = Solution(Status.INFEASIBLE, cause=cause, shortfall_mwh=shortfall_mwh)
        return self._infeasible


def _rounded(problem: Problem, x: Floats) -> Floats:
    """Built if any of it is; on if more than half of it is."""
    model, x = problem.model, x.copy()
    for name, column in model.built.items():
        x[column] = x[model.capacity[name]] > 1e-6
    for name, columns in model.on.items():
        size = model.site.equipment[name].sizing.existing + x[model.capacity[name]]
        x[columns] = x[model.online[name]] > size / 2 + 1e-6
    return x


def _why_unbounded(system: System) -> str:
    unlimited = [name for name, item in system.site.equipment.items() if np.isinf(item.sizing.max_capacity)]
    return f'the profit has no limit, as something earns more than it costs; set "max" (none on {", ".join(unlimited)})'
