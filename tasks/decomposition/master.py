"""The master LP: the hub's own program, and for each member a mix of its offers."""

from collections.abc import Callable, Sequence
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
"""Rays are this much cheaper in the master, so that its prices leave the members bounded with room for rounding."""

_PENALTY = 100
"""A shared row may be broken at this many times the dearest column's cost. That only relaxes, so bounds hold."""

_IDLE_ROUNDS = 6


@dataclass(frozen=True)
class Hub:
    """The problem that serves the members: each of `rows` must equal their summed demand."""

    program: Program
    cost: Floats
    rows: Ints
    name_of: Namer = numbered

    def serving(self, offers: Sequence[Proposal]) -> Program:
        return self.program.holding(self.rows, np.sum([offer.demand for offer in offers], axis=0))

    @property
    def shared(self) -> sparse.csr_array:
        """Puts a demand into the program's rows."""
        entries = np.ones(len(self.rows)), (self.rows, np.arange(len(self.rows)))
        return sparse.csr_array(entries, shape=(self.program.rows, len(self.rows)))


@dataclass(frozen=True)
class Mix:
    """An optimum of the master."""

    value: float
    prices: Floats
    hub_value: float
    """The hub's own optimum at these prices: with the members' optima, it adds up to a lower bound."""
    hub_x: Floats
    weights: list[dict[Proposal, float]]
    cost: float
    """The true cost, or +inf if a shared row is broken."""
    readings: Floats
    """Summed over the members."""
    rays: dict[int, Floats] = field(default_factory=dict)
    """By member, what it does without limit, to be added to its mix of offers."""

    @classmethod
    def of(cls, hub: Hub, hub_x: Floats, offers: Sequence[Proposal]) -> "Mix":
        """A plan: one offer of each member."""
        cost = float(hub.cost @ hub_x) + sum(offer.cost for offer in offers)
        readings = np.sum([offer.readings for offer in offers], axis=0)
        return cls(cost, np.zeros(len(hub.rows)), -np.inf, hub_x, [{offer: 1.0} for offer in offers], cost, readings)

    @property
    def proposals(self) -> list[Proposal]:
        """Of a plan."""
        return [offer for (offer,) in self.weights]

    def shares(self, member: int) -> dict[Pattern, float]:
        found: dict[Pattern, float] = {}
        for offer, weight in self.weights[member].items():
            found[offer.pattern] = found.get(offer.pattern, 0) + weight
        return found


class Master:
    """Whatever a member can do without limit, such as a battery with no `max`, is in the master as it is.

    Prices from the master then leave every member bounded, which no finite set of offers could ensure.
    """

    def __init__(self, hub: Hub, members: Sequence[Subproblem]) -> None:
        self.hub, self.members = hub, members
        self.integers = np.flatnonzero(hub.program.integer)
        self.offers: list[tuple[int, Proposal]] = []
        self._idle = np.zeros(0, int)
        shared = hub.shared
        program, costs, readings = hub.program, [hub.cost], []
        self._cones = _cones(members)
        for number, cone in self._cones.items():
            member = members[number]
            program = program.beside(cone.program, -shared @ member.demand @ cone.expand)
            costs.append(member.cost @ cone.expand)
            readings.append(member.readings @ cone.expand)
        self._cone_ends = np.cumsum([len(cost) for cost in costs])
        self._true_cost = np.concatenate(costs)
        self._ray_readings = sparse.hstack([sparse.csr_array((members[0].readings.shape[0], 0)), *readings]).tocsr()
        shared.resize(program.rows, len(hub.rows))
        program = program.with_columns(sparse.hstack([shared, -shared]))
        self._first_row, self._first_offer = program.rows, program.columns
        program = program.with_rows(sparse.csr_array((len(members), program.columns)), *[np.ones(len(members))] * 2)
        dearest = np.concatenate([hub.cost[~hub.program.integer], *(own.cost[~own.program.integer] for own in members)])
        penalty = _PENALTY * np.abs(dearest).max(initial=1)
        cost = np.concatenate([*costs, np.full(2 * len(hub.rows), penalty)])
        cost[hub.program.columns : len(self._true_cost)] -= _RAY_DISCOUNT * np.abs(self._true_cost[len(hub.cost) :])
        self.solver = Solver(
            program, simplex_strategy=0, primal_feasibility_tolerance=1e-7, dual_feasibility_tolerance=1e-8
        )
        self.solver.set_cost(cost)

    def add(self, offers: Sequence[tuple[int, Proposal]]) -> None:
        if not offers:
            return
        entries = np.zeros((self._first_row + len(self.members), len(offers)))
        for column, (member, offer) in enumerate(offers):
            entries[self.hub.rows, column] = np.where(np.abs(offer.demand) > 1e-9, -offer.demand, 0)
            entries[self._first_row + member, column] = 1
        self.solver.add_columns(np.array([offer.cost for _, offer in offers]), sparse.csc_array(entries))
        self.offers += offers
        self._idle = np.append(self._idle, np.zeros(len(offers), int))

    def solve(self, hub: Program, allows: Callable[[int, Pattern], bool]) -> Mix | None:
        """With the bounds of `hub` on the hub's integer columns, and only the offers allowed. None if unbounded."""
        allowed = np.array([allows(member, offer.pattern) for member, offer in self.offers])
        branched = np.append(self.integers, hub.indicators[:, 1])
        self.solver.set_bounds(branched, hub.lower[branched], hub.upper[branched])
        columns = self._first_offer + np.arange(len(allowed))
        self.solver.set_bounds(columns, np.zeros(len(allowed)), np.where(allowed, np.inf, 0))
        # It is always feasible, so any other answer is checked: large prices can derail a warm start.
        if self.solver.solve() != Status.OPTIMAL and self.solver.solve_cold() != Status.OPTIMAL:
            return None
        x, duals = self.solver.primal_and_duals()
        own, broken, shares = np.split(x, [len(self._true_cost), self._first_offer])
        weights: list[dict[Proposal, float]] = [{} for _ in self.members]
        cost, readings = float(self._true_cost @ own), self._ray_readings @ own[len(self.hub.cost) :]
        for column in np.flatnonzero(shares > 1e-12):
            member, offer = self.offers[column]
            weights[member][offer] = weight = float(shares[column])
            cost, readings = cost + weight * offer.cost, readings + weight * offer.readings
        is_broken = (broken > 1e-6 * np.tile(self.hub.program.row_scales[self.hub.rows], 2)).any()
        hub_x, *along_cones = np.split(own, self._cone_ends[:-1])
        mix = Mix(
            value=self.solver.value,
            prices=duals[self.hub.rows],
            hub_value=self.solver.value - duals[self._first_row :].sum(),
            hub_x=hub_x,
            weights=weights,
            cost=np.inf if is_broken else cost,
            readings=readings,
            rays={at: cone.expand @ y for (at, cone), y in zip(self._cones.items(), along_cones, strict=True)},
        )
        self._idle = np.where(shares > 1e-12, 0, self._idle + allowed)
        self._drop_idle()
        return mix

    def _drop_idle(self) -> None:
        """Offers are dense columns, and each slows every pivot. The last of each pattern stays."""
        last = {(member, offer.pattern): column for column, (member, offer) in enumerate(self.offers)}
        gone = self._idle > _IDLE_ROUNDS
        gone[list(last.values())] = False
        gone &= ~self.solver.is_basic(self._first_offer + np.arange(len(gone)))
        if gone.sum() > max(len(self.members), 100):
            self.solver.delete_columns(self._first_offer + np.flatnonzero(gone))
            self.offers = [item for item, dropped in zip(self.offers, gone, strict=True) if not dropped]
            self._idle = self._idle[~gone]


def _cones(members: Sequence[Subproblem]) -> dict[int, Reduced]:
    """The distinct recession cones, each by the first member that has it."""
    found: dict[str, tuple[int, Reduced]] = {}
    for number, member in enumerate(members):
        cone = reduce(replace(member.program.recession_cone(), scales=member.program.scales))
        if cone is not None and cone.program.columns:
            key = fingerprint(cone.program, member.cost @ cone.expand, member.demand @ cone.expand)
            found.setdefault(key, (number, cone))
    return dict(found.values())
