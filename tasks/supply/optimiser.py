"""One system solved at many prices, each time from what the points before it found."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.energy.site import Reservoir
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.supply import sketch
from heatsweep.tasks.supply.boxes import Guess, new_solver, solve_from
from heatsweep.tasks.supply.case import Prices, System
from heatsweep.tasks.supply.neighbours import extrapolate
from heatsweep.tasks.supply.problem import Problem, is_met

_SKETCH_ERROR = 0.05
_LEAST_ERROR = 0.005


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
        self._places: list[Floats] = []
        self._found: list[Floats] = []
        """At each place: the open sizes, then the shadow prices."""
        self._last: Solver | None = None
        self._infeasible: Solution | None = None

    def solve(self, prices: Prices, place: Floats) -> Solution:
        """`place` locates the prices among those of the other calls; see `neighbours.coordinates`."""
        if self._infeasible:
            return self._infeasible
        problem = self.problem
        cost, constant = problem.cost(prices)
        status, solver = self._relaxed(prices, cost, place)
        if status == Status.INFEASIBLE:
            return self._explained(problem.least_shortfall_mwh)
        if status == Status.UNBOUNDED:
            return Solution(status, cause=_why_unbounded(problem.system))
        y, duals = solver.primal_and_duals()
        self._last = solver
        self._places.append(place)
        self._found.append(np.append(y[problem.sizing], duals[problem.balance_rows]))
        if problem.program.integer.any():
            return self._whole(cost, constant, y, solver.value)
        return Solution(status, problem.x(y), duals[problem.balance_rows])

    def _relaxed(self, prices: Prices, cost: Floats, place: Floats) -> tuple[Status, Solver]:
        problem, last = self.problem, self._last
        if last and last.stays_optimal(last.x(), cost):
            self.solves += 1
            return last.solve(cost), last
        if last:
            expected, nearest = extrapolate(np.array(self._places), np.array(self._found), place)
            error = _SKETCH_ERROR if len(self._found) == 1 else _LEAST_ERROR
            guess = self._guess(expected, error, np.abs(expected - nearest) / 4)
        else:
            guess = self._sketched(prices)
        return self._solve(problem.program, cost, guess)

    def _solve(self, program: Program, cost: Floats, guess: Guess | None) -> tuple[Status, Solver]:
        problem = self.problem

        def is_feasible() -> bool:
            return is_met(problem.least_shortfall_mwh if program is problem.program else problem.shortfall_mwh(program))

        if guess:
            status, solver = solve_from(program, cost, problem.sizing, problem.surplus, guess, is_feasible)
        else:
            solver = new_solver(program)
            status = solver.solve(cost) if is_feasible() else Status.INFEASIBLE
        self.solves += solver.solves
        return status, solver

    def _guess(self, expected: Floats, error: float, further: Floats | float = 0.0) -> Guess:
        """`error` is relative, to the size itself or to a typical one if that is larger."""
        count = len(self.problem.sizing)
        sizes, prices = np.split(np.maximum(expected, 0), [count])
        margins = error * np.maximum(sizes, self._typical) + np.broadcast_to(further, len(expected))[:count]
        return Guess(sizes, margins, np.where(prices > 1e-6, prices, 0.0))

    @cached_property
    def _typical(self) -> Floats:
        problem, site = self.problem, self.problem.system.site
        mean_kw = site.demands[problem.system.heat].load_kw.mean()
        sizes = [mean_kw * (8 if isinstance(item, Reservoir) else 0.5) for item in site.equipment.values()]
        return np.append(sizes, np.full(len(problem.sizes) - len(sizes), 0.2))[problem.open_sizes]

    def _sketched(self, prices: Prices) -> Guess | None:
        system, prices = sketch.sketch(self.problem.system, prices)
        small = Problem(system)
        solver = new_solver(small.program)
        self.solves += 1
        if solver.solve(small.cost(prices)[0]) != Status.OPTIMAL:
            return None
        y, duals = solver.primal_and_duals()
        sizes = small.x(y)[small.sizes]
        sizes[: len(system.site.equipment)] *= [sketch.unit(item) for item in system.site.equipment.values()]
        return self._guess(np.append(sizes[self.problem.open_sizes], duals[small.balance_rows]), _SKETCH_ERROR)

    def _whole(self, cost: Floats, constant: float, relaxed: Floats, bound: float) -> Solution:
        """The LP's binaries rounded; only if that is not within the gap of the LP does HiGHS branch."""
        problem, model = self.problem, self.problem.model
        binaries = np.flatnonzero(model.program.integer)
        guess = self._guess(self._found[-1], _SKETCH_ERROR)

        def held(x: Floats) -> Solution:
            status, solver = self._solve(problem.fixing(binaries, x[binaries].round()), cost, guess)
            if status != Status.OPTIMAL:
                return Solution(status, gap=np.inf)
            y, duals = solver.primal_and_duals()
            gap = max(0.0, solver.value - bound) / max(1.0, abs(solver.value + constant))
            return Solution(status, problem.x(y), duals[problem.balance_rows], gap)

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
            short = [f"{name} is {mwh:,.1f} MWh short" for name, mwh in zip(system.periods, shortfall_mwh, strict=True) if mwh]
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
