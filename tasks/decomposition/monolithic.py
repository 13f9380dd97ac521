"""The hub and all subproblems as one MILP: for small problems, and for nodes at which the prices will not settle."""

from collections.abc import Sequence

import numpy as np

from heatsweep.tasks.decomposition.master import Hub, MasterSolution, Restriction
from heatsweep.tasks.decomposition.subproblem import Subproblem
from heatsweep.tasks.solver.optimise import optimise

SMALL_COLUMNS = 16_000
"""Up to here, one MILP is quicker than the decomposition."""

MAX_COLUMNS = 80_000
"""Past this, its LPs take too long to be of use."""

_EFFORT = 30_000_000
"""Nodes times columns."""


def size(hub: Hub, subproblems: Sequence[Subproblem]) -> int:
    return hub.program.columns + sum(subproblem.program.columns for subproblem in subproblems)


def solve_monolithic(
    hub: Hub, subproblems: Sequence[Subproblem], node: Restriction, known: float, gap: float
) -> tuple[float, MasterSolution | None, int]:
    """A lower bound, a plan if one beats the `known` cost, and the number of solves."""
    program = node.hub
    for subproblem, fixings in zip(subproblems, node.fixings, strict=True):
        program = program.beside(subproblem.fixing(fixings), -hub.linking @ subproblem.demand)
    cost = np.concatenate([hub.cost, *(subproblem.cost for subproblem in subproblems)])
    limits = {"max_nodes": _EFFORT // program.columns, "hands_over": program.columns <= SMALL_COLUMNS}
    found = optimise(program, cost, gap, known, afresh=False, **limits)
    if found.x is None:
        return found.lower, None, found.solves
    ends = np.cumsum([hub.program.columns, *(subproblem.program.columns for subproblem in subproblems)])
    hub_x, *plans = np.split(found.x, ends[:-1])
    proposals = [subproblem.proposal(x) for subproblem, x in zip(subproblems, plans, strict=True)]
    return found.lower, MasterSolution.of(hub, hub_x, proposals), found.solves
