"""The hub and all members as one MILP: for small problems, and for nodes at which the prices will not settle."""

from collections.abc import Sequence

import numpy as np

from heatsweep.tasks.decomposition.master import Hub, Mix
from heatsweep.tasks.decomposition.subproblem import Subproblem
from heatsweep.tasks.solver.optimise import optimise
from heatsweep.tasks.solver.program import Program

SMALL_COLUMNS = 16_000
"""Up to here, one MILP is quicker than the decomposition."""

MAX_COLUMNS = 80_000
"""Past this, its LPs take too long to be of use."""

_EFFORT = 30_000_000
"""Nodes times columns."""


def size(hub: Hub, members: Sequence[Subproblem]) -> int:
    return hub.program.columns + sum(member.program.columns for member in members)


def solve_whole(
    hub: Hub, members: Sequence[Subproblem], programs: Sequence[Program], known: float, gap: float
) -> tuple[float, Mix | None, int]:
    """A lower bound, a plan if one beats the `known` cost, and the number of solves. `programs` are the members'."""
    program = hub.program
    for member, narrowed in zip(members, programs, strict=True):
        program = program.beside(narrowed, -hub.shared @ member.demand)
    cost = np.concatenate([hub.cost, *(member.cost for member in members)])
    limits = {"max_nodes": _EFFORT // program.columns, "hands_over": program.columns <= SMALL_COLUMNS}
    found = optimise(program, cost, gap, known, afresh=False, **limits)
    if found.x is None:
        return found.lower, None, found.solves
    ends = np.cumsum([hub.program.columns, *(narrowed.columns for narrowed in programs)])
    hub_x, *plans = np.split(found.x, ends[:-1])
    offers = [member.offer(x) for member, x in zip(members, plans, strict=True)]
    return found.lower, Mix.of(hub, hub_x, offers), found.solves
