"""One system solved at many prices, each time from near the optimum before it.

The LP comes first. Without binaries, and unless a storage charges and discharges at once, that is the answer.
Otherwise its binaries are rounded, and only if that plan is not within the gap does a search begin.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from heatsweep.tasks import deadline
from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.kinds.supply.case import SupplyPrices, SupplySystem
from heatsweep.tasks.kinds.supply.problem import SupplyProblem, is_met
from heatsweep.tasks.solver.audit import Verdict, judge, overlaps
from heatsweep.tasks.solver.branch_and_bound import BranchAndBound
from heatsweep.tasks.solver.diving import dive, keeping_directions
from heatsweep.tasks.solver.highs import LOOSE, Solver, Status
from heatsweep.tasks.solver.milp import DIRECTIONS_BUDGET
from heatsweep.tasks.solver.optimise import solve_plainly
from heatsweep.tasks.solver.optimum import INFEASIBLE, UNBOUNDED, Optimum, Tolerance
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.solver.splitting import paying_for_use
from heatsweep.tasks.solver.vertex import VertexSolver

_BINDING_MWH = 1e-6
_FEW_BINARIES = 12
"""With more than these, as `on_off` has, the search is HiGHS's own."""


@dataclass(frozen=True)
class SupplySolution:
    verdict: Verdict
    x: Floats = field(default_factory=lambda: np.zeros(0))
    shadow_eur_per_mwh: Floats | None = None
    """For each enforced period, what one more MWh of surplus would cost."""
    shortfall_mwh: Floats | None = None


class Optimiser:
    """With a `time_limit` in seconds, each point's search ends then, and is not held to a count of nodes."""

    def __init__(self, system: SupplySystem, gap: float, time_limit: float | None = None) -> None:
        self.problem = SupplyProblem(system)
        self.gap = gap
        self.time_limit = time_limit
        self.solves = 0
        self._relaxed = VertexSolver(self.problem.program)
        self._infeasible: SupplySolution | None = None

    def solve(self, prices: SupplyPrices) -> SupplySolution:
        if self._infeasible:
            return self._infeasible
        problem = self.problem
        cost, constant = problem.cost(prices)
        with deadline.within(self.time_limit, is_asked_for=True) as limit:
            found, duals = self._search(cost, Tolerance(self.gap, constant=constant))
            verdict, x = self._audited(prices, found, constant)
        if limit.cut_short and verdict.status in ("feasible", "unsolved"):
            found_so_far = "with a gap above the tolerance" if verdict.has_plan else "before it had a plan"
            verdict = replace(verdict, cause=f"the search ended at its time limit {found_so_far}")
        if verdict.status == "infeasible":
            is_lp_short = not is_met(problem.least_shortfall_mwh)
            return self._explained(
                problem.least_shortfall_mwh if is_lp_short else problem.shortfall_mwh(problem.program, integer=True)
            )
        if verdict.status == "unbounded":
            return SupplySolution(replace(verdict, cause=_why_unbounded(problem.system)))
        if x is None or not verdict.has_plan:
            return SupplySolution(verdict)
        return SupplySolution(verdict, x, self._shadow_prices(cost, problem.y(x), duals))

    def _search(self, cost: Floats, tolerance: Tolerance) -> tuple[Optimum, Floats | None]:
        """Also the duals, if the plan is the LP's own."""
        problem = self.problem
        program = self.problem.program
        self.solves += 1
        vertex = self._relaxed.solve(cost, lambda: is_met(problem.least_shortfall_mwh))
        if vertex.status != Status.OPTIMAL:
            return INFEASIBLE if vertex.status == Status.INFEASIBLE else UNBOUNDED, None
        relaxed = Optimum(vertex.value, vertex.bound, vertex.x)
        binaries = len(program.free_integers)
        if not binaries and not len(overlaps(program, vertex.x)):
            return relaxed, vertex.duals
        budget = DIRECTIONS_BUDGET if self.time_limit is None else math.inf
        search = BranchAndBound(program, 100 if binaries <= _FEW_BINARIES else 0, budget=budget)
        search.lp.remember(program, cost, relaxed)
        if not binaries:
            best = search.milp.settle(program, cost, relaxed, tolerance)
        else:
            best = Optimum(np.inf, relaxed.lower, None)
            for y in self._roundings(vertex.x):
                if best.x is None and (held := search.lp.solve(program.fixing_integers(y), cost)).x is not None:
                    best = best.or_better(dive(program, cost, held, tolerance, search.lp))
            if not tolerance.is_met(best):
                best = search.solve(program, cost, tolerance, best)
        self.solves += search.solves
        return best, None

    def _roundings(self, y: Floats) -> Iterator[Floats]:
        """Built if any of it is; on if more than half of it is, or else only if all of it is."""
        problem = self.problem
        model = self.problem.model
        x = paying_for_use(model.program, problem.x(y))
        for share in (0.5, 1 - 1e-6) if model.on else (0.5,):
            for name, columns in model.on.items():
                size = model.site.equipment[name].sizing.existing + x[model.capacity[name]]
                x[columns] = x[model.online[name]] > share * size + 1e-9
            yield problem.y(x)

    def _audited(self, prices: SupplyPrices, found: Optimum, constant: float) -> tuple[Verdict, Floats | None]:
        """Against the model as it was written. Where the plan fails, plain HiGHS decides."""
        problem = self.problem
        tolerance = Tolerance(self.gap)
        cost, outside = problem.cost_as_written(prices)
        x = None if found.x is None else problem.x(found.x)
        found = Optimum(found.cost + constant - outside, found.lower + constant - outside, x)
        tolerance = tolerance.shifted(outside)
        verdict = judge(problem.as_written, cost, found, tolerance, problem.name_of)
        if verdict.status == "rejected" or (verdict.status == "infeasible" and not self._is_plainly_infeasible()):
            self.solves += 1
            found = solve_plainly(problem.as_written, cost, tolerance)
            verdict = judge(problem.as_written, cost, found, tolerance, problem.name_of)
        return verdict, found.x

    def _is_plainly_infeasible(self) -> bool:
        """HiGHS on the model as it was written. Its interior-point method proves that much sooner than the simplex."""
        return Solver(self.problem.as_written, solver="ipx", run_crossover="off", **LOOSE).solve() == Status.INFEASIBLE

    def _shadow_prices(self, cost: Floats, y: Floats, duals: Floats | None) -> Floats | None:
        """With the plan's binaries and directions held."""
        problem = self.problem
        program = self.problem.program
        if not len(problem.surplus):
            return np.zeros(0)
        if duals is None:
            self.solves += 1
            held = program.fixing_integers(y)
            vertex = VertexSolver(held).solve(cost)
            if vertex.status == Status.OPTIMAL and len(overlaps(held, vertex.x)):
                vertex = VertexSolver(keeping_directions(held, y)).solve(cost)
            if vertex.status != Status.OPTIMAL:
                return None
            duals = vertex.duals
        return np.where(y[problem.surplus] > _BINDING_MWH, 0.0, duals[problem.balance_rows])

    def _explained(self, shortfall_mwh: Floats | None) -> SupplySolution:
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
        self._infeasible = SupplySolution(Verdict("infeasible", cause=cause), shortfall_mwh=shortfall_mwh)
        return self._infeasible


def _why_unbounded(system: SupplySystem) -> str:
    unlimited = [name for name, item in system.site.equipment.items() if np.isinf(item.sizing.max_capacity)]
    return f'the profit has no limit, as something earns more than it costs; set "max" (none on {", ".join(unlimited)})'
