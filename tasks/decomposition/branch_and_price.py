"""Branch and price: the search for a plan and a bound that lie within the gap of each other."""

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from heatsweep.tasks import deadline
from heatsweep.tasks.decomposition.master import Hub, Master, Mix
from heatsweep.tasks.decomposition.monolithic import MAX_COLUMNS, SMALL_COLUMNS, size, solve_whole
from heatsweep.tasks.decomposition.recovery import realise, served
from heatsweep.tasks.decomposition.subproblem import Pattern, Proposal, Subproblem
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.splitting import Splitter, paying_for_use

MAX_PROOFS = 60
"""How often all members are solved as MILPs before the search ends with the gap that it has."""

_PATIENCE = 3
"""After this many proofs that neither close a node nor split it, it is solved as one MILP if it is not too large."""

_MAX_ROUNDS = 60
_SMOOTHING = 0.5
"""Members are priced this share of the way from the master's prices to the best so far, which swing much less."""

_CONVERGED = 0.2
_MEMBER_SHARE = 0.1
"""The shares of the gap that the master, and the members' MILPs, may each use up."""

_WHOLE = 1e-6


@dataclass(frozen=True)
class BranchAndPriceResult:
    incumbent: Mix | None
    """A real plan, with one offer of each member. None if none was found."""
    bound: float
    """+inf if there is no plan, −inf if there is no limit."""
    solves: int


@dataclass(frozen=True)
class _Node:
    hub: Program
    fixings: list[dict[int, int]]
    """For each member, values by position in its pattern."""

    def allows(self, member: int, pattern: Pattern) -> bool:
        return all(pattern[position] == value for position, value in self.fixings[member].items())


@dataclass
class _Prices:
    """Prices, with a lower bound on the hub's optimum at them and what the known patterns add to it."""

    prices: Floats
    hub_value: float
    value: float = field(default=-np.inf)


class BranchAndPrice:
    """The members' integer columns must be binary."""

    def __init__(self, hub: Hub, members: Sequence[Subproblem], gap: float) -> None:
        self.hub, self.members, self.gap = hub, members, gap
        self._splitter = Splitter(hub.program, _WHOLE)
        self.best: Mix | None = None
        self._proofs = self._solves = 0
        self._tried: set[tuple] = set()

    @cached_property
    def master(self) -> Master:
        return Master(self.hub, self.members)

    def run(self, starts: Sequence[Sequence[Proposal]]) -> BranchAndPriceResult:
        """`starts` are real plans of each member, which may have none. The result is no dearer than their first."""
        root, columns = _Node(self.hub.program, [{} for _ in self.members]), size(self.hub, self.members)
        bound, relaxed_cost = -np.inf, np.inf
        if columns > SMALL_COLUMNS:
            bound = self._branch_and_price(root, starts)
            relaxed_cost = self._least
            self.best = self.best and realise(self.hub, self.members, self.best)
        lost_in_realising = self._least > relaxed_cost + 1e-3 * self._room(relaxed_cost)
        if columns <= SMALL_COLUMNS or lost_in_realising or not self.best:
            self._offer_starts(starts)
        needs_whole = lost_in_realising and bound < self._cutoff and columns <= MAX_COLUMNS
        if columns <= SMALL_COLUMNS or needs_whole:
            bound = max(bound, self._solve_whole(root))
        return BranchAndPriceResult(
            self.best, min(bound, self._least), self._solves + sum(member.solves for member in self.members)
        )

    def _offer_starts(self, starts: Sequence[Sequence[Proposal]]) -> None:
        firsts = [member.completed(offers[0]) for member, offers in zip(self.members, starts, strict=False) if offers]
        whole = [offer for offer in firsts if offer]
        if len(whole) == len(self.members) and (plan := served(self.hub, whole)) and plan.cost < self._least:
            self.best = plan

    def _branch_and_price(self, root: _Node, starts: Sequence[Sequence[Proposal]]) -> float:
        """Gives a bound, and leaves in `best` a mix whose members each have one pattern, and its hub whole numbers."""
        self.master.add([(number, offer) for number, offers in enumerate(starts) for offer in offers])
        order = itertools.count()
        nodes = [(-np.inf, next(order), root)]
        closed = np.inf
        while nodes and nodes[0][0] < self._cutoff and self._proofs < MAX_PROOFS:
            if self._proofs and deadline.must_stop():
                break
            bound, _, node = heapq.heappop(nodes)
            bound, children = self._explore(node, bound)
            closed = closed if children else min(closed, bound)
            for child in children:
                heapq.heappush(nodes, (bound, next(order), child))
        self._solves += self.master.solver.solves
        return min(closed, *(bound for bound, *_ in nodes[:1]), self._least)

    @property
    def _least(self) -> float:
        return self.best.cost if self.best else np.inf

    @property
    def _cutoff(self) -> float:
        return self.best.cost - self._room(self.best.cost) if self.best else np.inf

    def _room(self, cost: float) -> float:
        return self.gap * max(abs(cost), 1)

    def _explore(self, node: _Node, bound: float) -> tuple[float, list[_Node]]:
        if not self._has_offers(node):
            return np.inf, []
        share, columns = _CONVERGED, size(self.hub, self.members)
        for attempt in range(1, MAX_PROOFS - self._proofs + 1):
            mix, centre = self._converge(node, share)
            if mix is None:
                return -np.inf, []
            room = self._room(mix.value)
            if mix.value < self._least - share * room:
                self._round_off(node, mix)
            children = self._children(node, mix)
            if attempt > _PATIENCE and columns <= MAX_COLUMNS:
                return max(bound, self._solve_whole(node)), []
            # The bound can never pass the mix, so where that lies below the cut-off, a proof would be wasted.
            if children and self._proofs and mix.value < self._cutoff - share * room < np.inf:
                return bound, children
            proven = self._prove(node, centre)
            bound = max(bound, proven)
            if bound >= self._cutoff or deadline.must_stop():
                break
            if proven >= centre.value - 2 * _MEMBER_SHARE * room:  # no better pattern was found
                if children and (mix.value < self._cutoff or share < _CONVERGED):
                    return bound, children
                if mix.cost == np.inf and share < _CONVERGED:
                    break
                share /= 3
        return bound, []

    def _solve_whole(self, node: _Node) -> float:
        programs = [member.fixing(fixings) for member, fixings in zip(self.members, node.fixings, strict=True)]
        hub = replace(self.hub, program=node.hub)
        bound, plan, solves = solve_whole(hub, self.members, programs, self._least, 0.9 * self.gap)
        self.best, self._solves = plan or self.best, self._solves + solves
        return bound

    def _has_offers(self, node: _Node) -> bool:
        served = {member for member, offer in self.master.offers if node.allows(member, offer.pattern)}
        for number in sorted(set(range(len(self.members))) - served):
            offer = self.members[number].cheapest(node.fixings[number], np.zeros(len(self.hub.rows)), np.inf, 1e9)[1]
            if offer is None:
                return False
            self.master.add([(number, offer)])
        return True

    def _converge(self, node: _Node, share: float) -> tuple[Mix | None, _Prices]:
        """Add offers of the known patterns until the master is within this share of the gap of their best mix."""
        centre = _Prices(np.zeros(len(self.hub.rows)), -np.inf)
        unused: dict[tuple[int, Pattern], int] = {}
        smoothing = 0.0
        for _ in range(_MAX_ROUNDS):
            mix = self.master.solve(node.hub, node.allows)
            if mix is None or mix.value - centre.value <= share * self._room(mix.value):
                break
            # The hub's optimum is concave in the prices, so mixing its values too gives a lower bound.
            trial = _Prices(mix.prices, mix.hub_value)
            if smoothing:
                trial.prices = smoothing * centre.prices + (1 - smoothing) * mix.prices
                trial.hub_value = smoothing * centre.hub_value + (1 - smoothing) * mix.hub_value
            trial.value, offers = trial.hub_value, []
            for number, member in enumerate(self.members):
                found = self._offers_of(node, number, mix, trial.prices, unused)
                paid = min(offer.value(mix.prices) for offer in mix.weights[number])
                offers += [(number, offer) for offer in found if offer.value(mix.prices) < paid - 1e-9 * abs(paid)]
                trial.value += min(offer.value(trial.prices) for offer in (*found, *mix.weights[number]))
                member.keep_only({pattern for (owner, pattern), idle in unused.items() if owner == number and idle < 3})
            centre = max(centre, trial, key=lambda own: own.value)
            if (not offers and not smoothing) or centre.value > self._cutoff + self._room(mix.value):
                break
            self.master.add(offers)
            smoothing = _SMOOTHING if offers else 0.0
        return mix, centre

    def _offers_of(
        self, node: _Node, number: int, mix: Mix, prices: Floats, unused: dict[tuple[int, Pattern], int]
    ) -> list[Proposal]:
        """A pattern that the master has passed over a few times in a row is no longer priced."""
        shares, found = mix.shares(number), []
        for pattern in dict.fromkeys(offer.pattern for member, offer in self.master.offers if member == number):
            if node.allows(number, pattern):
                unused[number, pattern] = 0 if pattern in shares else unused.get((number, pattern), 0) + 1
                if unused[number, pattern] < 3 and (offer := self.members[number].cheapest_of(pattern, prices)):
                    found.append(offer)
        return found

    def _prove(self, node: _Node, centre: _Prices) -> float:
        """The Lagrangian bound. Each member may stop as far from its optimum as the bound can afford."""
        self._proofs += 1
        spare = max(_MEMBER_SHARE * self._room(centre.value), 0.7 * (centre.value - self._cutoff))
        found = []
        for number, member in enumerate(self.members):
            offers = (
                offer for owner, offer in self.master.offers if owner == number and node.allows(owner, offer.pattern)
            )
            known = min(offer.value(centre.prices) for offer in offers)
            found.append(member.cheapest(node.fixings[number], centre.prices, known, spare / len(self.members)))
        self.master.add([(number, offer) for number, (_, offer) in enumerate(found) if offer])
        return centre.hub_value + sum(bound for bound, _ in found)

    def _round_off(self, node: _Node, mix: Mix) -> None:
        """A true plan near the mix: each member takes its heaviest pattern, and the hub builds what it uses."""
        shares = [mix.shares(number) for number in range(len(self.members))]
        patterns = [max(own, key=lambda pattern: own[pattern]) for own in shares]
        whole = np.maximum(np.ceil(mix.hub_x - _WHOLE), paying_for_use(node.hub, mix.hub_x))[self.master.integers]
        found: Mix | None = mix
        if self._children(node, mix):
            if (key := (tuple(patterns), tuple(whole))) in self._tried:
                return
            self._tried.add(key)
            hub = node.hub.fixing(dict(zip(self.master.integers.tolist(), whole.tolist(), strict=True)))
            found = self._converge(_Node(hub, [dict(enumerate(pattern)) for pattern in patterns]), _CONVERGED)[0]
        if found and found.cost < self._least:
            self.best = found

    def _children(self, node: _Node, mix: Mix) -> list[_Node]:
        """Branch on the binary whose rounding moves the most money, the hub's first. None if all are whole."""
        if ranges := self._splitter.split(node.hub, mix.hub_x, self.hub.cost):
            return [replace(node, hub=narrower.of(node.hub)) for narrower in ranges[::-1]]
        candidates = []
        for number, member in enumerate(self.members):
            shares = mix.shares(number)
            means = np.array(list(shares.values())) @ np.array(list(shares), float).reshape(len(shares), -1)
            for position in np.flatnonzero(np.abs(means - means.round()) > _WHOLE).tolist():
                stake = min(means[position], 1 - means[position]) * (abs(member.cost[member.integers[position]]) + 1)
                candidates.append((stake, number, position))
        if not candidates:
            return []
        _, number, position = max(candidates)
        return [
            replace(
                node, fixings=[own | {position: value} if at == number else own for at, own in enumerate(node.fixings)]
            )
            for value in (1, 0)
        ]
