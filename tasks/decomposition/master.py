"""The restricted master LP: the hub's own program, and for each subproblem a convex mix of its proposals.

min  c₀ᵀ x₀ + Σₖ cₖᵀ rₖ + penalty × Σ (s⁺ + s⁻) + Σₚ costₚ λₚ
     A₀ x₀ − Σₖ Dₖ rₖ + s⁺ − s⁻ − Σₚ demandₚ λₚ = 0      the linking rows, whose duals are the prices π
     Σ λₚ over the proposals of subproblem k = 1         the convexity rows
     x₀ in the hub's LP,  rₖ in the recession cone of subproblem k,  s⁺, s⁻, λ ≥ 0

The columns are in that order: hub, rays, slacks, proposals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.decomposition.subproblem import Pattern, Proposal, Subproblem
from heatsweep.tasks.solver.audit import Namer, numbered
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.presolve import Reduced, reduce
from heatsweep.tasks.solver.program import Floats, Ints, Program

_RAY_DISCOUNT = 1e-6
"""Rays are this much cheaper in the master, so that its prices leave the subproblems bounded despite rounding."""

_PENALTY = 100
"""A linking row may be broken at this many times the dearest column's cost. That only relaxes, so bounds hold."""

_IDLE_ROUNDS = 6
_LEAST_WEIGHT = 1e-12


@dataclass(frozen=True)
class Hub:
    """The problem that serves the subproblems: each of `rows`, the linking rows, must equal their summed demand."""

    program: Program
    cost: Floats
    rows: Ints
    name_of: Namer = numbered

    def serving(self, proposals: Sequence[Proposal]) -> Program:
        return self.program.holding(self.rows, np.sum([proposal.demand for proposal in proposals], axis=0))

    @property
    def linking(self) -> sparse.csr_array:
        """Puts a demand into the program's rows."""
        entries = np.ones(len(self.rows)), (self.rows, np.arange(len(self.rows)))
        return sparse.csr_array(entries, shape=(self.program.rows, len(self.rows)))

    def is_infeasible(self) -> bool:
        """Whatever the demand, and even as an LP."""
        solver = Solver(self.program)
        no_limit = np.full(len(self.rows), np.inf)
        solver.set_row_bounds(self.rows, -no_limit, no_limit)
        return solver.solve_cold(presolve=False) == Status.INFEASIBLE


@dataclass(frozen=True)
class Restriction:
    """A node of the search: the hub within narrower bounds, and the patterns that each subproblem may still take."""

    hub: Program
    fixings: list[dict[int, int]]
    """For each subproblem, values by position in its pattern."""

    def allows(self, number: int, pattern: Pattern) -> bool:
        return all(pattern[position] == value for position, value in self.fixings[number].items())

    def fixing(self, number: int, position: int, value: int) -> "Restriction":
        fixings = self.fixings.copy()
        fixings[number] = fixings[number] | {position: value}
        return replace(self, fixings=fixings)


@dataclass(frozen=True)
class MasterSolution:
    value: float
    prices: Floats
    hub_value: float
    """The hub's term of Lagrange's bound at these prices: the value less the duals of the convexity rows."""
    hub_x: Floats
    weights: list[dict[Proposal, float]]
    """λ, for each subproblem."""
    cost: float
    """The true cost, or +inf if a linking row is broken."""
    readings: Floats
    """Summed over the subproblems."""
    rays: dict[int, Floats] = field(default_factory=dict)
    """By subproblem, what it does without limit, to be added to its mix of proposals."""

    @classmethod
    def of(cls, hub: Hub, hub_x: Floats, proposals: Sequence[Proposal]) -> "MasterSolution":
        """A plan: one proposal of each subproblem."""
        cost = float(hub.cost @ hub_x) + sum(proposal.cost for proposal in proposals)
        return cls(
            value=cost,
            prices=np.zeros(len(hub.rows)),
            hub_value=-np.inf,
            hub_x=hub_x,
            weights=[{proposal: 1.0} for proposal in proposals],
            cost=cost,
            readings=np.sum([proposal.readings for proposal in proposals], axis=0),
        )

    @property
    def proposals(self) -> list[Proposal]:
        """Of a plan."""
        return [proposal for (proposal,) in self.weights]

    def shares(self, number: int) -> dict[Pattern, float]:
        found: dict[Pattern, float] = {}
        for proposal, weight in self.weights[number].items():
            found[proposal.pattern] = found.get(proposal.pattern, 0) + weight
        return found

    def heaviest_pattern(self, number: int) -> Pattern:
        shares = self.shares(number)
        return max(shares, key=lambda pattern: shares[pattern])

    def mean_pattern(self, number: int) -> Floats:
        shares = self.shares(number)
        patterns = np.array(list(shares), float).reshape(len(shares), -1)
        return np.array(list(shares.values())) @ patterns


class RestrictedMaster:
    """Whatever a subproblem can do without limit, such as a battery with no `max`, is in the master as it is.

    Prices from the master then leave every subproblem bounded, which no finite set of proposals could ensure.
    """

    def __init__(self, hub: Hub, subproblems: Sequence[Subproblem]) -> None:
        self.hub = hub
        self.subproblems = subproblems
        self._proposals: list[tuple[int, Proposal]] = []
        """The columns λ, each with the number of its subproblem."""
        self._idle = np.zeros(0, int)
        self._cones = _cones(subproblems)

        program = hub.program
        linking = hub.linking
        costs = [hub.cost]
        readings = [sparse.csr_array((subproblems[0].readings.shape[0], 0))]
        for number, cone in self._cones.items():
            subproblem = subproblems[number]
            program = program.beside(cone.program, -linking @ subproblem.demand @ cone.expand)
            costs.append(subproblem.cost @ cone.expand)
            readings.append(subproblem.readings @ cone.expand)
        self._cone_starts = np.cumsum([len(cost) for cost in costs])[:-1]
        self._true_cost = np.concatenate(costs)
        self._ray_readings = sparse.hstack(readings).tocsr()

        self._first_slack = program.columns
        linking.resize(program.rows, len(hub.rows))
        program = program.with_columns(sparse.hstack([linking, -linking]))
        self._first_proposal = program.columns
        self._first_convexity_row = program.rows
        ones = np.ones(len(subproblems))
        program = program.with_rows(sparse.csr_array((len(ones), program.columns)), ones, ones)

        self.solver = Solver(
            program, simplex_strategy=0, primal_feasibility_tolerance=1e-7, dual_feasibility_tolerance=1e-8
        )
        self.solver.set_cost(self._objective())

    def _objective(self) -> Floats:
        problems: list[Hub | Subproblem] = [self.hub, *self.subproblems]
        continuous_costs = np.concatenate([problem.cost[~problem.program.integer] for problem in problems])
        penalty = _PENALTY * np.abs(continuous_costs).max(initial=1)
        of_rays = self._true_cost[len(self.hub.cost) :]
        discounted = of_rays - _RAY_DISCOUNT * np.abs(of_rays)
        return np.concatenate([self.hub.cost, discounted, np.full(2 * len(self.hub.rows), penalty)])

    def proposals_of(self, number: int, node: Restriction) -> list[Proposal]:
        """Those of one subproblem that the node allows."""
        proposals = (proposal for owner, proposal in self._proposals if owner == number)
        return [proposal for proposal in proposals if node.allows(number, proposal.pattern)]

    def add(self, proposals: Sequence[tuple[int, Proposal]]) -> None:
        if not proposals:
            return
        entries = np.zeros((self._first_convexity_row + len(self.subproblems), len(proposals)))
        for column, (number, proposal) in enumerate(proposals):
            entries[self.hub.rows, column] = np.where(np.abs(proposal.demand) > 1e-9, -proposal.demand, 0)
            entries[self._first_convexity_row + number, column] = 1
        self.solver.add_columns(np.array([proposal.cost for _, proposal in proposals]), sparse.csc_array(entries))
        self._proposals += proposals
        self._idle = np.append(self._idle, np.zeros(len(proposals), int))

    def solve(self, node: Restriction) -> MasterSolution | None:
        """None if it is unbounded, or if the hub's other rows cannot be kept."""
        branched = np.union1d(np.flatnonzero(node.hub.integer), node.hub.indicators[:, 1])
        self.solver.set_bounds(branched, node.hub.lower[branched], node.hub.upper[branched])
        allowed = np.array([node.allows(number, proposal.pattern) for number, proposal in self._proposals])
        columns = self._first_proposal + np.arange(len(allowed))
        self.solver.set_bounds(columns, np.zeros(len(allowed)), np.where(allowed, np.inf, 0))
        # The slacks keep it feasible as a rule, so any other answer is checked: large prices can derail a warm start.
        if self.solver.solve() != Status.OPTIMAL and self.solver.solve_cold() != Status.OPTIMAL:
            return None
        x, duals = self.solver.primal_and_duals()
        solution = self._solution(x, duals)
        is_used = x[self._first_proposal :] > _LEAST_WEIGHT
        self._idle = np.where(is_used, 0, self._idle + allowed)
        self._drop_idle()
        return solution

    def _solution(self, x: Floats, duals: Floats) -> MasterSolution:
        hub_and_rays, slacks, lambdas = np.split(x, [self._first_slack, self._first_proposal])
        hub_x, *along_cones = np.split(hub_and_rays, self._cone_starts)
        cost = float(self._true_cost @ hub_and_rays)
        readings = self._ray_readings @ hub_and_rays[len(hub_x) :]
        weights: list[dict[Proposal, float]] = [{} for _ in self.subproblems]
        for column in np.flatnonzero(lambdas > _LEAST_WEIGHT):
            number, proposal = self._proposals[column]
            weight = float(lambdas[column])
            weights[number][proposal] = weight
            cost += weight * proposal.cost
            readings = readings + weight * proposal.readings
        row_scales = self.hub.program.row_scales[self.hub.rows]
        is_broken = (slacks > 1e-6 * np.tile(row_scales, 2)).any()
        cones = zip(self._cones.items(), along_cones, strict=True)
        return MasterSolution(
            value=self.solver.value,
            prices=duals[self.hub.rows],
            hub_value=self.solver.value - duals[self._first_convexity_row :].sum(),
            hub_x=hub_x,
            weights=weights,
            cost=np.inf if is_broken else cost,
            readings=readings,
            rays={number: cone.expand @ along for (number, cone), along in cones},
        )

    def _drop_idle(self) -> None:
        """Proposals are dense columns, and each slows every pivot. The last of each pattern stays."""
        last = {(number, proposal.pattern): column for column, (number, proposal) in enumerate(self._proposals)}
        gone = self._idle > _IDLE_ROUNDS
        gone[list(last.values())] = False
        gone &= ~self.solver.is_basic(self._first_proposal + np.arange(len(gone)))
        if gone.sum() > max(len(self.subproblems), 100):
            self.solver.delete_columns(self._first_proposal + np.flatnonzero(gone))
            self._proposals = [item for item, is_gone in zip(self._proposals, gone, strict=True) if not is_gone]
            self._idle = self._idle[~gone]


def _cones(subproblems: Sequence[Subproblem]) -> dict[int, Reduced]:
    """The distinct recession cones, each by the first subproblem that has it."""
    found: dict[str, tuple[int, Reduced]] = {}
    for number, subproblem in enumerate(subproblems):
        cone = reduce(replace(subproblem.program.recession_cone(), scales=subproblem.program.scales))
        if cone is not None and cone.program.columns:
            key = fingerprint(cone.program, subproblem.cost @ cone.expand, subproblem.demand @ cone.expand)
            found.setdefault(key, (number, cone))
    return dict(found.values())
