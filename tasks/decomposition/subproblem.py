"""The pricing problem:  min (cost + demandᵀ π)ᵀ x  over one subproblem's plans, at the linking rows' prices π."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.audit import Namer, numbered, overlaps
from heatsweep.tasks.solver.branch_and_bound import BranchAndBound
from heatsweep.tasks.solver.highs import PRIMAL_SIMPLEX, Solver
from heatsweep.tasks.solver.milp import Milp
from heatsweep.tasks.solver.optimise import optimise
from heatsweep.tasks.solver.optimum import NO_PLAN, Tolerance
from heatsweep.tasks.solver.presolve import Reduced, reduce
from heatsweep.tasks.solver.program import Floats, Ints, Program, no_pairs

Pattern = tuple[int, ...]
"""The values of a subproblem's integer columns. Plans of one pattern can be mixed."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """A plan of one subproblem, and a column of the master."""

    pattern: Pattern
    cost: float
    demand: Floats
    """What it asks of each linking row."""
    readings: Floats
    x: Floats | None = None
    """The plan itself. A proposal from a stored result does not have it."""

    def value(self, prices: Floats) -> float:
        return self.cost + float(prices @ self.demand)


@dataclass(eq=False)
class Subproblem:
    program: Program
    cost: Floats
    demand: sparse.csr_array
    readings: sparse.csr_array
    """What else to report of a plan."""
    name_of: Namer = numbered
    solves: int = 0
    _solvers: dict[Pattern, tuple[Reduced, Solver]] = field(default_factory=dict)

    @property
    def integers(self) -> Ints:
        return np.flatnonzero(self.program.integer)

    def cheapest_of(self, pattern: Pattern, prices: Floats, *, real: bool = False) -> Proposal | None:
        """A warm LP. None if it has no optimum. Only a `real` plan keeps the exclusive pairs."""
        if pattern not in self._solvers:
            reduced = reduce(self.fixing(dict(enumerate(pattern))))
            if reduced is None:
                return None
            self._solvers[pattern] = reduced, Solver(reduced.program, **PRIMAL_SIMPLEX)
        reduced, solver = self._solvers[pattern]
        self.solves += 1
        cost = (self.cost + prices @ self.demand) @ reduced.expand
        found = solver.optimum(solver.solve(cost))
        if real and found.x is not None and len(overlaps(reduced.program, found.x)):
            found = Milp(reduced.program, budget=0).settle(reduced.program, cost, found, Tolerance(1e-6))
        return None if found.x is None else self.proposal(reduced.original(found.x))

    def with_demand(self, demand: Floats, pattern: Pattern = ()) -> Proposal | None:
        """The cheapest real plan that has this demand, and this pattern if one is given."""
        program = self.fixing(dict(enumerate(pattern))).with_rows(self.demand, demand, demand)
        found = optimise(program, self.cost, 1e-4, budget=0)
        self.solves += found.solves
        return None if found.x is None else self.proposal(found.x)

    def completed(self, proposal: Proposal) -> Proposal | None:
        """The proposal with its plan, or one that is no dearer."""
        return proposal if proposal.x is not None else self.with_demand(proposal.demand, proposal.pattern)

    def keep_only(self, patterns: set[Pattern]) -> None:
        self._solvers = {pattern: solver for pattern, solver in self._solvers.items() if pattern in patterns}

    def cheapest(
        self, fixings: dict[int, int], prices: Floats, known: float, slack: float
    ) -> tuple[float, Proposal | None]:
        """A proven lower bound over all patterns that agree with `fixings` (by position), and a plan if one beats
        the `known` value. The bound lies at most `slack` below the better of the two."""
        if self._presolved is None:
            return np.inf, None
        reduced, search = self._presolved
        cost = self.cost + prices @ self.demand
        before = search.solves
        columns = {int(column): number for number, column in enumerate(reduced.kept)}
        integers = self.integers.tolist()
        node = reduced.program.fixing({columns[integers[position]]: value for position, value in fixings.items()})
        at_hand = replace(NO_PLAN, cost=known - float(cost @ reduced.fixed))
        smaller = search.solve(node, cost @ reduced.expand, Tolerance(absolute=slack), at_hand)
        found = reduced.restore(smaller, cost)
        self.solves += search.solves - before
        return found.lower, None if found.x is None else self.proposal(found.x)

    @cached_property
    def _presolved(self) -> tuple[Reduced, BranchAndBound] | None:
        """Without the exclusive pairs, which a mix of proposals would not keep anyway."""
        reduced = reduce(replace(self.program, exclusive=no_pairs()))
        return None if reduced is None else (reduced, BranchAndBound(reduced.program, afresh=False))

    def fixing(self, fixings: dict[int, int]) -> Program:
        return self.program.fixing({int(self.integers[position]): value for position, value in fixings.items()})

    def proposal(self, x: Floats) -> Proposal:
        pattern = tuple(x[self.integers].round().astype(int).tolist())
        return Proposal(pattern, float(self.cost @ x), self.demand @ x, self.readings @ x, x)
