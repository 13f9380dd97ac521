"""Branch and price: the search for an incumbent and a bound that lie within the gap of each other.

At each node, column generation finds good prices with LPs alone. A proof then solves every subproblem as a MILP at
those prices, which gives Lagrange's bound and perhaps new patterns. The node is pruned, split, or priced again.
"""

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heatsweep.tasks import deadline
from heatsweep.tasks.decomposition.column_generation import DualPoint, generate_columns
from heatsweep.tasks.decomposition.master import Hub, MasterSolution, RestrictedMaster, Restriction
from heatsweep.tasks.decomposition.monolithic import MAX_COLUMNS, SMALL_COLUMNS, size, solve_monolithic
from heatsweep.tasks.decomposition.recovery import recover, served
from heatsweep.tasks.decomposition.subproblem import Proposal, Subproblem
from heatsweep.tasks.solver.optimum import Tolerance
from heatsweep.tasks.solver.splitting import Splitter, paying_for_use

MAX_PROOFS = 60
"""How often all subproblems are solved as MILPs before the search ends with the gap that it has."""

_PATIENCE = 3
"""After this many proofs that neither prune a node nor split it, it is solved as one MILP if it is not too large."""

_MASTER_SHARE = 0.2
_SUBPROBLEM_SHARE = 0.1
"""The shares of the gap that the master, and the subproblems' MILPs, may each use up."""

_WHOLE = 1e-6


@dataclass(frozen=True)
class BranchAndPriceResult:
    incumbent: MasterSolution | None
    """A real plan, with one proposal of each subproblem. None if none was found."""
    bound: float
    """+inf if there is no plan, −inf if there is no limit."""
    solves: int


class BranchAndPrice:
    """The subproblems' integer columns must be binary."""

    def __init__(self, hub: Hub, subproblems: Sequence[Subproblem], gap: float) -> None:
        self.hub = hub
        self.subproblems = subproblems
        self.tolerance = Tolerance(gap)
        self.incumbent: MasterSolution | None = None
        self._columns = size(hub, subproblems)
        self._splitter = Splitter(hub.program, _WHOLE)
        self._proofs = 0
        self._solves = 0
        self._roundings: set[tuple] = set()

    @cached_property
    def master(self) -> RestrictedMaster:
        return RestrictedMaster(self.hub, self.subproblems)

    def run(self, starts: Sequence[Sequence[Proposal]]) -> BranchAndPriceResult:
        """`starts` are real plans of each subproblem, which may have none. The result is no dearer than their first."""
        root = Restriction(self.hub.program, [{} for _ in self.subproblems])
        if self._columns <= SMALL_COLUMNS:
            self._try_starts(starts)
            bound = self._solve_monolithic(root)
        else:
            bound = self._decompose(root, starts)
        solves = self._solves + sum(subproblem.solves for subproblem in self.subproblems)
        return BranchAndPriceResult(self.incumbent, min(bound, self._upper), solves)

    @property
    def _upper(self) -> float:
        return self.incumbent.cost if self.incumbent else np.inf

    @property
    def _cutoff(self) -> float:
        return self.tolerance.cutoff(self._upper)

    def _keep_if_better(self, found: MasterSolution | None) -> None:
        if found and found.cost < self._upper:
            self.incumbent = found

    def _try_starts(self, starts: Sequence[Sequence[Proposal]]) -> None:
        pairs = zip(self.subproblems, starts, strict=False)
        firsts = [subproblem.completed(proposals[0]) for subproblem, proposals in pairs if proposals]
        plans = [proposal for proposal in firsts if proposal]
        if len(plans) == len(self.subproblems):
            self._keep_if_better(served(self.hub, plans))

    def _decompose(self, root: Restriction, starts: Sequence[Sequence[Proposal]]) -> float:
        """Gives a bound. The search's incumbent is a mix, and the real plan recovered from it may cost more."""
        bound = self._search(root, starts)
        mixed_cost = self._upper
        self.incumbent = self.incumbent and recover(self.hub, self.subproblems, self.incumbent)
        is_dearer = self._upper > mixed_cost + 1e-3 * self.tolerance.allowance(mixed_cost)
        if is_dearer or not self.incumbent:
            self._try_starts(starts)
        if is_dearer and bound < self._cutoff and self._columns <= MAX_COLUMNS:
            bound = max(bound, self._solve_monolithic(root))
        return bound

    def _search(self, root: Restriction, starts: Sequence[Sequence[Proposal]]) -> float:
        """Best bound first. Leaves an incumbent in which each subproblem has one pattern, and the hub whole numbers."""
        self.master.add([(number, proposal) for number, proposals in enumerate(starts) for proposal in proposals])
        order = itertools.count()
        waiting = [(-np.inf, next(order), root)]
        least_closed = np.inf
        while waiting and waiting[0][0] < self._cutoff and self._proofs < MAX_PROOFS:
            if self._proofs and deadline.must_stop():
                break
            bound, _, node = heapq.heappop(waiting)
            bound, children = self._explore(node, bound)
            if not children:
                least_closed = min(least_closed, bound)
            for child in children:
                heapq.heappush(waiting, (bound, next(order), child))
        self._solves += self.master.solver.solves
        least_open = waiting[0][0] if waiting else np.inf
        return min(least_closed, least_open, self._upper)

    def _explore(self, node: Restriction, bound: float) -> tuple[float, list[Restriction]]:
        """From the bound of a node's parent to its own bound, and its children if it is split."""
        if (without_plan := self._complete_master(node)) is not None:
            return (np.inf if without_plan == np.inf else bound), []
        share = _MASTER_SHARE
        for attempt in range(1, MAX_PROOFS - self._proofs + 1):
            solution, centre = generate_columns(self.master, node, self.tolerance, share, self._cutoff)
            if solution is None:
                return (np.inf if replace(self.hub, program=node.hub).is_infeasible() else bound), []
            allowance = self.tolerance.allowance(solution.value)
            if solution.value < self._upper - share * allowance:
                self._round_off(node, solution)
            children = self._children(node, solution)
            if attempt > _PATIENCE and self._columns <= MAX_COLUMNS:
                return max(bound, self._solve_monolithic(node)), []
            # The bound can never pass the master's value, so where that lies below the cut-off, a proof is wasted.
            if children and self._proofs and solution.value < self._cutoff - share * allowance < np.inf:
                return bound, children
            proven = self._prove(node, centre)
            bound = max(bound, proven)
            if bound >= self._cutoff or deadline.must_stop():
                break
            if proven >= centre.value - 2 * _SUBPROBLEM_SHARE * allowance:  # no better pattern was found
                was_tightened = share < _MASTER_SHARE
                if children and (solution.value < self._cutoff or was_tightened):
                    return bound, children
                if solution.cost == np.inf and was_tightened:
                    break
                share /= 3
        return bound, []

    def _solve_monolithic(self, node: Restriction) -> float:
        gap = 0.9 * self.tolerance.relative
        bound, plan, solves = solve_monolithic(self.hub, self.subproblems, node, self._upper, gap)
        self._keep_if_better(plan)
        self._solves += solves
        return bound

    def _complete_master(self, node: Restriction) -> float | None:
        """Give each subproblem a proposal that the node allows. If one finds none, the bound that it ended with.

        Only +inf proves that it has none: its search may also have run out of time.
        """
        no_prices = np.zeros(len(self.hub.rows))
        for number, subproblem in enumerate(self.subproblems):
            if not self.master.proposals_of(number, node):
                bound, proposal = subproblem.cheapest(node.fixings[number], no_prices, known=np.inf, slack=1e9)
                if proposal is None:
                    return bound
                self.master.add([(number, proposal)])
        return None

    def _prove(self, node: Restriction, centre: DualPoint) -> float:
        """Lagrange's bound L(π). Each subproblem may stop as far from its optimum as the bound can afford."""
        self._proofs += 1
        spare = max(_SUBPROBLEM_SHARE * self.tolerance.allowance(centre.value), 0.7 * (centre.value - self._cutoff))
        slack = spare / len(self.subproblems)
        bounds = []
        entering = []
        for number, subproblem in enumerate(self.subproblems):
            known = min(proposal.value(centre.prices) for proposal in self.master.proposals_of(number, node))
            bound, cheaper = subproblem.cheapest(node.fixings[number], centre.prices, known, slack)
            bounds.append(bound)
            if cheaper:
                entering.append((number, cheaper))
        self.master.add(entering)
        return centre.hub_value + sum(bounds)

    def _round_off(self, node: Restriction, solution: MasterSolution) -> None:
        """The primal heuristic: each subproblem takes its heaviest pattern, and the hub builds what it uses."""
        if not self._children(node, solution):
            self._keep_if_better(solution)
            return
        patterns = [solution.heaviest_pattern(number) for number in range(len(self.subproblems))]
        rounded_up = np.maximum(np.ceil(solution.hub_x - _WHOLE), paying_for_use(node.hub, solution.hub_x))
        key = tuple(patterns), tuple(rounded_up[node.hub.integer])
        if key in self._roundings:
            return
        self._roundings.add(key)
        fixed = Restriction(node.hub.fixing_integers(rounded_up), [dict(enumerate(pattern)) for pattern in patterns])
        found, _ = generate_columns(self.master, fixed, self.tolerance, _MASTER_SHARE, self._cutoff)
        self._keep_if_better(found)

    def _children(self, node: Restriction, solution: MasterSolution) -> list[Restriction]:
        """Branch on the binary whose rounding moves the most money, the hub's first. Empty if all are whole."""
        if branches := self._splitter.split(node.hub, solution.hub_x, self.hub.cost):
            return [replace(node, hub=branch.of(node.hub)) for branch in branches[::-1]]
        candidates = []
        for number, subproblem in enumerate(self.subproblems):
            means = solution.mean_pattern(number)
            costs = np.abs(subproblem.cost[subproblem.integers])
            stakes = np.minimum(means, 1 - means) * (costs + 1)
            fractional = np.flatnonzero(np.abs(means - means.round()) > _WHOLE)
            candidates += [(stakes[position], number, position) for position in fractional.tolist()]
        if not candidates:
            return []
        _, number, position = max(candidates)
        return [node.fixing(number, position, value) for value in (1, 0)]
