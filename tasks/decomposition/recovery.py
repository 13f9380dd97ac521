"""Primal recovery: from the master's mix of proposals to one plan for each subproblem and the hub, and their audit.

A mix keeps every row. But it may charge a storage in one proposal and discharge it in another, and a ray may use what
has not been built. Such a subproblem is solved again, and the hub then serves the demand that results.
"""

from collections.abc import Sequence

import numpy as np

from heatsweep.tasks.decomposition.master import Hub, MasterSolution
from heatsweep.tasks.decomposition.subproblem import Proposal, Subproblem
from heatsweep.tasks.solver.audit import audit, rounded
from heatsweep.tasks.solver.optimise import optimise
from heatsweep.tasks.solver.program import Floats

_HUB_GAP = 1e-4


def recover(hub: Hub, subproblems: Sequence[Subproblem], mix: MasterSolution) -> MasterSolution | None:
    """None if no plan near the mix was found."""
    proposals = []
    for number, subproblem in enumerate(subproblems):
        x = _mixed(subproblem, mix.weights[number])
        if x is None:
            return None
        x = x + mix.rays.get(number, 0.0)
        proposal = subproblem.proposal(rounded(subproblem.program, x))
        real = _mended(subproblem, proposal, mix) if audit(subproblem.program, x) else proposal
        if real is None:
            return None
        proposals.append(real)
    if audit(hub.serving(proposals), mix.hub_x):
        return served(hub, proposals)
    return MasterSolution.of(hub, rounded(hub.program, mix.hub_x), proposals)


def served(hub: Hub, proposals: Sequence[Proposal]) -> MasterSolution | None:
    """These plans of the subproblems, with the hub's cheapest way to serve them."""
    found = optimise(hub.serving(proposals), hub.cost, _HUB_GAP, budget=0)
    return None if found.x is None else MasterSolution.of(hub, found.x, proposals)


def audit_all(hub: Hub, subproblems: Sequence[Subproblem], plan: MasterSolution) -> str | None:
    """The first rule that a recovered plan breaks."""
    for subproblem, proposal in zip(subproblems, plan.proposals, strict=True):
        assert proposal.x is not None
        if fault := audit(subproblem.program, proposal.x, name=subproblem.name_of):
            return fault
    return audit(hub.serving(plan.proposals), plan.hub_x, hub.cost, hub.name_of)


def _mixed(subproblem: Subproblem, weights: dict[Proposal, float]) -> Floats | None:
    x = np.zeros(subproblem.program.columns)
    for proposal, weight in weights.items():
        complete = subproblem.completed(proposal)
        if complete is None or complete.x is None:
            return None
        x += weight / sum(weights.values()) * complete.x
    return x


def _mended(subproblem: Subproblem, proposal: Proposal, mix: MasterSolution) -> Proposal | None:
    """A real plan with the same demand or, failing that, the cheapest of its pattern at the mix's prices."""
    return subproblem.with_demand(proposal.demand) or subproblem.cheapest_of(proposal.pattern, mix.prices, real=True)
