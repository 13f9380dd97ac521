"""What a search ends with, and how near to its bound it has to get."""

from dataclasses import dataclass, replace

import numpy as np

from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class Optimum:
    """lower ≤ the true optimum ≤ cost."""

    cost: float
    """+inf without a plan, −inf if the cost has no limit."""
    lower: float
    """+inf if it is proven that there is no plan."""
    x: Floats | None
    solves: int = 0
    """Where one call stands for a whole search: how many LPs and MILPs it took."""

    def or_better(self, other: "Optimum") -> "Optimum":
        """The cheaper plan, with the bound of this one."""
        return replace(other, lower=self.lower) if other.cost < self.cost else self


NO_PLAN = Optimum(np.inf, -np.inf, None)
INFEASIBLE = Optimum(np.inf, np.inf, None)
UNBOUNDED = Optimum(-np.inf, -np.inf, None)


@dataclass(frozen=True)
class Tolerance:
    """A search ends once cost − lower ≤ max(absolute, relative × max(|cost + constant|, 1))."""

    relative: float = 0.0
    absolute: float = 0.0
    constant: float = 0.0
    """The part of the whole cost that the program's columns do not carry."""

    def allowance(self, cost: float) -> float:
        """How far below this cost the bound may lie."""
        return max(self.absolute, self.relative * max(abs(cost + self.constant), 1))

    def cutoff(self, cost: float) -> float:
        """A bound at or above this proves the cost good enough."""
        if not np.isfinite(cost):
            return cost
        return cost - self.allowance(cost)

    def is_met(self, found: Optimum) -> bool:
        return found.lower >= self.cutoff(found.cost)

    def shifted(self, constant: float) -> "Tolerance":
        return replace(self, constant=self.constant + constant)
