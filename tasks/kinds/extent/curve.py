"""How much central heat the cheapest system takes at each surcharge, from the certified surface.

The least cost C(x) is concave in the surcharge x, and its slope is the central heat Q(x), which falls as x rises. The
least cost without the surcharge when at most Q is central, G(Q) = max over x ≥ 0 of C(x) − x Q, is convex. So a few
solved points bound both everywhere: chords bound C from below and G from above.
"""

import numpy as np

from heatsweep.tasks.solver.audit import STATUSES, Namer, numbered
from heatsweep.tasks.solver.program import Flags, Floats
from heatsweep.tasks.surface.problem import ParametricProblem
from heatsweep.tasks.surface.solving import solve
from heatsweep.tasks.surface.surface import Surface


class NoOptimum(Exception):
    def __init__(self, status: str, cause: str | None) -> None:
        self.status, self.cause = status, cause


class Curve:
    """Its arrays run over the surcharges asked so far, in rising order."""

    def __init__(
        self,
        problem: ParametricProblem,
        tolerance: float,
        demand_kwh: float,
        surcharges: list[float],
        name: Namer = numbered,
    ) -> None:
        self.problem, self.tolerance, self._name = problem, tolerance, name
        self.noise_kwh = 1e-5 * demand_kwh
        self.solves = 0
        self.surcharge: Floats = np.zeros(0)
        self._surface: Surface | None = None
        self.ask(*surcharges)

    def ask(self, *surcharges: float) -> bool:
        """Add these points; False if none is new."""
        if len(wanted := np.union1d(self.surcharge, surcharges)) == len(self.surcharge):
            return False
        solution = solve(self.problem, wanted[:, None], self.tolerance / 4, self._surface, self._name)
        answers, parts = solution.answers, solution.surface.plans
        if not np.isfinite(answers.cost).all():
            status = STATUSES[answers.status.max()]
            raise NoOptimum(status, solution.causes.get(status))
        self.surcharge, self._surface, self.solves = wanted, solution.surface, self.solves + solution.solves
        self.cost_eur, self.heat_kwh = (answers.chosen @ parts.costs).T
        """The plans' cost without the surcharge, and their central heat."""
        self.lower_eur = np.minimum(answers.lower, answers.cost)
        """Proven, on the cost with the surcharge."""
        self._readings = answers.chosen @ parts.readings["yearly"]
        self._by_heat = np.unique(self.heat_kwh, return_index=True)[1]
        return True

    @property
    def allowance_eur(self) -> float:
        return self.tolerance * max(abs(self.lower_eur[0]), 1.0)

    def drawn(self) -> Floats:
        """The surcharges to draw straight lines through.

        The highest is far beyond where the heat stops falling. It is moved to where the area under the line is right.
        """
        places = self.surcharge.copy()
        if (last := int((self.heat_kwh > self.heat_kwh[-1] + self.noise_kwh).sum())) > 0:
            places[last] = np.clip(2 * self._chord(last - 1, last) - places[last - 1], *places[last - 1 : last + 1])
        return places

    def taken_kwh(self, surcharge: Floats) -> Floats:
        """Q(x), interpolated."""
        return np.interp(surcharge, self.drawn(), self.heat_kwh)

    def taken_between_kwh(self, surcharge: Floats) -> tuple[Floats, Floats]:
        """The least and the most that Q(x) can be."""
        after, before = np.searchsorted(self.surcharge, surcharge), np.searchsorted(self.surcharge, surcharge, "right")
        return self.heat_kwh[after], self.heat_kwh[before - 1]

    def is_possible(self, heat_kwh: Floats) -> Flags:
        """Whether the system can do with so little central heat."""
        return heat_kwh >= self.heat_kwh.min() - self.noise_kwh

    def system_eur(self, heat_kwh: Floats) -> Floats:
        """G(Q) from above: the cost of a mix of the two nearest plans."""
        return np.where(self.is_possible(heat_kwh), self._mixed(heat_kwh, self.cost_eur), np.inf)

    def system_bound_eur(self, heat_kwh: Floats) -> Floats:
        """G(Q) from below."""
        bounds = (self.lower_eur - np.outer(heat_kwh, self.surcharge)).max(axis=1)
        return np.where(self.is_possible(heat_kwh), bounds, np.inf)

    def regret_eur(self, surcharge: Floats, heat_kwh: Floats) -> Floats:
        """At most how much dearer it is to take this much heat at this surcharge than to take the best amount."""
        return self.system_eur(heat_kwh) + surcharge * heat_kwh - np.interp(surcharge, self.surcharge, self.lower_eur)

    def surcharge_for(self, heat_kwh: float) -> float:
        """Where to ask so as to tighten the bounds on G at this heat."""
        above = int(np.searchsorted(self.heat_kwh[self._by_heat], heat_kwh))
        if above == len(self._by_heat) or not above:
            return 0.0 if above else float(self.surcharge[-1])
        return float(np.clip(self._chord(*self._by_heat[[above, above - 1]]), 0, self.surcharge[-1]))

    def plan(self, heat_kwh: float) -> Floats:
        """The readings of the mix of plans that has this much central heat."""
        return np.array([self._mixed(np.array(heat_kwh), values) for values in self._readings.T])

    def _mixed(self, heat_kwh: Floats, values: Floats) -> Floats:
        return np.interp(heat_kwh, self.heat_kwh[self._by_heat], values[self._by_heat])

    def _chord(self, more: int, less: int) -> float:
        """The surcharge at which two plans cost the same."""
        return (self.cost_eur[less] - self.cost_eur[more]) / (self.heat_kwh[more] - self.heat_kwh[less])
