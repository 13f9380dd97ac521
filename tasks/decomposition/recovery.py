"""From the master's mix of offers to one plan for each member and the hub, and the audit of those plans.

A mix keeps every row. But it may charge a storage in one offer and discharge it in another, and a ray may use what
the member has not built. Such a member is solved again, and the hub then serves the demand that results.
"""

from collections.abc import Sequence

import numpy as np

from heatsweep.tasks.decomposition.master import Hub, Mix
from heatsweep.tasks.decomposition.subproblem import Proposal, Subproblem
from heatsweep.tasks.solver.audit import audit, rounded
from heatsweep.tasks.solver.optimise import optimise

_HUB_GAP = 1e-4


def realise(hub: Hub, members: Sequence[Subproblem], mix: Mix) -> Mix | None:
    """None if no plan near the mix was found."""
    offers = []
    for number, member in enumerate(members):
        x = _mixed(member, mix.weights[number])
        if x is None:
            return None
        x = x + mix.rays.get(number, 0.0)
        offer = member.offer(rounded(member.program, x))
        real = _mended(member, offer, mix) if audit(member.program, x) else offer
        if real is None:
            return None
        offers.append(real)
    if audit(hub.serving(offers), mix.hub_x):
        return served(hub, offers)
    return Mix.of(hub, rounded(hub.program, mix.hub_x), offers)


def served(hub: Hub, offers: Sequence[Proposal]) -> Mix | None:
    """These plans of the members, with the hub's cheapest way to serve them."""
    found = optimise(hub.serving(offers), hub.cost, _HUB_GAP, budget=0)
    return None if found.x is None else Mix.of(hub, found.x, offers)


def audit_all(hub: Hub, members: Sequence[Subproblem], plan: Mix) -> str | None:
    """The first rule that a realised plan breaks."""
    for member, offer in zip(members, plan.proposals, strict=True):
        assert offer.x is not None
        if fault := audit(member.program, offer.x, name=member.name_of):
            return fault
    return audit(hub.serving(plan.proposals), plan.hub_x, hub.cost, hub.name_of)


def _mixed(member: Subproblem, weights: dict[Proposal, float]) -> np.ndarray | None:
    x = np.zeros(member.program.columns)
    for offer, weight in weights.items():
        if (whole := member.completed(offer)) is None or whole.x is None:
            return None
        x += weight / sum(weights.values()) * whole.x
    return x


def _mended(member: Subproblem, offer: Proposal, mix: Mix) -> Proposal | None:
    """A real plan with the same demand or, failing that, the cheapest of its pattern at the mix's prices."""
    return member.with_demand(offer.demand) or member.cheapest_of(offer.pattern, mix.prices, real=True)
