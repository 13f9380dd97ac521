"""One of the joined problems, and its cheapest plan at given prices of the shared rows."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.branching import Branching
from heatsweep.tasks.solver.highs import PRIMAL_SIMPLEX, Solver, Status
from heatsweep.tasks.solver.presolve import Reduced, reduce
from heatsweep.tasks.solver.program import Floats, Ints, Program

Pattern = tuple[int, ...]
"""The values of a member's integer columns. Plans of one pattern can be mixed."""


@dataclass(frozen=True, eq=False)
class Offer:
    pattern: Pattern
    cost: float
    demand: Floats
    """What it asks of each shared row."""
    readings: Floats

    def value(self, prices: Floats) -> float:
        return self.cost + float(prices @ self.demand)


@dataclass(eq=False)
class Member:
    program: Program
    cost: Floats
    demand: sparse.csr_array
    readings: sparse.csr_array
    """What else to report of a plan."""
    solves: int = 0
    _solvers: dict[Pattern, tuple[Reduced, Solver]] = field(default_factory=dict)

    @property
    def integers(self) -> Ints:
        return np.flatnonzero(self.program.integer)

    def cheapest_of(self, pattern: Pattern, prices: Floats) -> Offer | None:
        """A warm LP. None if it has no optimum."""
        if pattern not in self._solvers:
            reduced = reduce(self.fixing(dict(enumerate(pattern))))
            if reduced is None:
                return None
            self._solvers[pattern] = reduced, Solver(reduced.program, **PRIMAL_SIMPLEX)
        reduced, solver = self._solvers[pattern]
        self.solves += 1
        if solver.solve((self.cost + prices @ self.demand) @ reduced.expand) != Status.OPTIMAL:
            return None
        return self.offer(reduced.fixed + reduced.expand @ solver.x())

    def keep_only(self, patterns: set[Pattern]) -> None:
        self._solvers = {pattern: own for pattern, own in self._solvers.items() if pattern in patterns}

    def cheapest(
        self, fixings: dict[int, int], prices: Floats, known: float, slack: float
    ) -> tuple[float, Offer | None]:
        """A proven lower bound over all patterns that agree with `fixings` (by position), and a plan if one beats
        the `known` value. The bound lies at most `slack` below the better of the two."""
        if self._whole is None:
            return np.inf, None
        reduced, search = self._whole
        cost, before = self.cost + prices @ self.demand, search.solver.solves
        constant = float(cost @ reduced.fixed)
        columns = {int(column): number for number, column in enumerate(reduced.kept)}
        fixed = {columns[int(self.integers[position])]: value for position, value in fixings.items()}
        found = search.solve(cost @ reduced.expand, fixed, known - constant, slack)
        self.solves += search.solver.solves - before
        return found.lower + constant, None if found.x is None else self.offer(reduced.fixed + reduced.expand @ found.x)

    @cached_property
    def _whole(self) -> tuple[Reduced, Branching] | None:
        reduced = reduce(self.program)
        return None if reduced is None else (reduced, Branching(reduced.program))

    def fixing(self, fixings: dict[int, int]) -> Program:
        return self.program.fixing({int(self.integers[position]): value for position, value in fixings.items()})

    def offer(self, x: Floats) -> Offer:
        pattern = tuple(x[self.integers].round().astype(int).tolist())
        return Offer(pattern, float(self.cost @ x), self.demand @ x, self.readings @ x)
