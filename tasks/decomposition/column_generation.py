"""Column generation at one node, over the patterns of binaries that the master already has.

A proposal p of subproblem k enters the master if its reduced cost is negative:  cost_p + πᵀ demand_p < σₖ,  where σₖ
is what the proposals in use cost at the master's prices π. Those prices swing widely, so subproblems are priced at
α × the best prices so far + (1 − α) × π  (Wentges smoothing), and at π itself when that finds nothing.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.decomposition.master import MasterSolution, RestrictedMaster, Restriction
from heatsweep.tasks.decomposition.subproblem import Pattern, Proposal
from heatsweep.tasks.solver.optimum import Tolerance
from heatsweep.tasks.solver.program import Floats

_MAX_ROUNDS = 60
_SMOOTHING = 0.5
"""α"""
_IDLE_ROUNDS = 3
"""A pattern that the master has passed over this many times in a row is no longer priced."""


@dataclass
class DualPoint:
    prices: Floats
    hub_value: float
    """A lower bound on the hub's term of L(π)."""
    value: float = -np.inf
    """L(π) over the known patterns only, so an estimate and no bound."""


def generate_columns(
    master: RestrictedMaster, node: Restriction, tolerance: Tolerance, share: float, cutoff: float
) -> tuple[MasterSolution | None, DualPoint]:
    """Until the master is within this share of the tolerance of the best dual point, or that is well past `cutoff`."""
    centre = DualPoint(np.zeros(len(master.hub.rows)), -np.inf)
    idle: list[dict[Pattern, int]] = [{} for _ in master.subproblems]
    smoothing = 0.0
    for _ in range(_MAX_ROUNDS):
        solution = master.solve(node)
        if solution is None or solution.value - centre.value <= share * tolerance.allowance(solution.value):
            break
        trial = _smoothed(solution, centre, smoothing)
        trial.value = trial.hub_value
        entering = []
        for number, in_use in enumerate(solution.weights):
            patterns = _patterns_to_price(master, node, solution, number, idle[number])
            subproblem = master.subproblems[number]
            found = [proposal for pattern in patterns if (proposal := subproblem.cheapest_of(pattern, trial.prices))]
            subproblem.keep_only(set(patterns))
            paid = min(proposal.value(solution.prices) for proposal in in_use)
            threshold = paid - 1e-9 * abs(paid)
            entering += [(number, proposal) for proposal in found if proposal.value(solution.prices) < threshold]
            candidates: list[Proposal] = [*found, *in_use]
            trial.value += min(proposal.value(trial.prices) for proposal in candidates)
        if trial.value > centre.value:
            centre = trial
        has_converged = not entering and not smoothing
        if has_converged or centre.value > cutoff + tolerance.allowance(solution.value):
            break
        master.add(entering)
        smoothing = _SMOOTHING if entering else 0.0
    return solution, centre


def _smoothed(solution: MasterSolution, centre: DualPoint, smoothing: float) -> DualPoint:
    """The hub's term is concave in the prices, so mixing its values too gives a lower bound."""
    if not smoothing:
        return DualPoint(solution.prices, solution.hub_value)
    return DualPoint(
        prices=smoothing * centre.prices + (1 - smoothing) * solution.prices,
        hub_value=smoothing * centre.hub_value + (1 - smoothing) * solution.hub_value,
    )


def _patterns_to_price(
    master: RestrictedMaster, node: Restriction, solution: MasterSolution, number: int, idle: dict[Pattern, int]
) -> list[Pattern]:
    """Counts this round in `idle`."""
    in_use = solution.shares(number)
    patterns = list(dict.fromkeys(proposal.pattern for proposal in master.proposals_of(number, node)))
    for pattern in patterns:
        idle[pattern] = 0 if pattern in in_use else idle.get(pattern, 0) + 1
    return [pattern for pattern in patterns if idle[pattern] < _IDLE_ROUNDS]
