"""The hub and all members as one MILP: for small problems, and for nodes at which the prices will not settle."""

from collections.abc import Sequence

import numpy as np

from heatsweep.tasks.decomposition.master import Hub, Mix
from heatsweep.tasks.decomposition.member import Member
from heatsweep.tasks.solver.branching import Branching
from heatsweep.tasks.solver.presolve import reduce
from heatsweep.tasks.solver.program import Program

SMALL_COLUMNS = 16_000
"""Up to here, one MILP is quicker than the decomposition."""

MAX_COLUMNS = 80_000
"""Past this, its LPs take too long to be of use."""

_EFFORT = 30_000_000
"""Nodes times columns."""


def size(hub: Hub, members: Sequence[Member]) -> int:
    return hub.program.columns + sum(member.program.columns for member in members)


def solve_whole(
    hub: Hub, members: Sequence[Member], programs: Sequence[Program], known: float, slack: float
) -> tuple[float, Mix | None, int]:
    """A lower bound, a plan if one beats the `known` cost, and the number of solves. `programs` are the members'."""
    program = hub.program
    for member, own in zip(members, programs, strict=True):
        program = program.beside(own, -hub.shared @ member.demand)
    cost, reduced = np.concatenate([hub.cost, *(member.cost for member in members)]), reduce(program)
    if reduced is None:
        return np.inf, None, 0
    constant = float(cost @ reduced.fixed)
    search = Branching(reduced.program, _EFFORT // program.columns, hands_over=program.columns <= SMALL_COLUMNS)
    found = search.solve(cost @ reduced.expand, {}, known - constant, slack)
    if found.x is None:
        return found.lower + constant, None, search.solver.solves
    ends = np.cumsum([hub.program.columns, *(own.columns for own in programs)])
    hub_x, *plans = np.split(reduced.fixed + reduced.expand @ found.x, ends[:-1])
    offers = [member.offer(x) for member, x in zip(members, plans, strict=True)]
    total, readings = found.cost + constant, np.sum([offer.readings for offer in offers], axis=0)
    mix = Mix(total, np.zeros(len(hub.rows)), -np.inf, hub_x, [{offer: 1.0} for offer in offers], total, readings)
    return found.lower + constant, mix, search.solver.solves
