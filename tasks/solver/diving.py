"""From an LP optimum in which a storage charges and discharges at once to a plan in which it does not.

Such an optimum stands for hours that take turns. A dive gives each of them one direction and solves the LP again,
until no hour is left that does both. The plan is real; the bound stays that of the first LP.
"""

from collections.abc import Callable

import numpy as np

from heatsweep.tasks.solver.audit import audit, is_used, overlaps
from heatsweep.tasks.solver.optimum import NO_PLAN, Optimum, Tolerance
from heatsweep.tasks.solver.program import Floats, Ints, Program
from heatsweep.tasks.solver.relaxation import Relaxation

_FREE_ROUNDS = 3
"""After this many LPs, every hour gets a direction, so that the dive ends."""

Rule = Callable[[Ints, Floats], Ints]
"""(pairs, x) → for each pair, the column to close."""


def dive(node: Program, cost: Floats, relaxed: Optimum, tolerance: Tolerance, lp: Relaxation) -> Optimum:
    """`relaxed` is an optimum of the node's LP in which the integer columns are whole."""
    assert relaxed.x is not None
    node = node.fixing_integers(relaxed.x)
    incumbent = Optimum(np.inf, relaxed.lower, None).or_better(_netted(node, cost, relaxed.x))
    for rule in (_smaller, _in_turns):
        if not tolerance.is_met(incumbent):
            incumbent = incumbent.or_better(_follow(rule, node, cost, relaxed.x, lp))
    return incumbent


def keeping_directions(node: Program, x: Floats) -> Program:
    """The node with each pair fixed to the direction that it has in x."""
    return node.closing(_smaller(node.exclusive, x))


def _netted(node: Program, cost: Floats, x: Floats) -> Optimum:
    """A storage without losses can do without the part that both flows share."""
    pairs = overlaps(node, x)
    x = x.copy()
    x[pairs] -= x[pairs].min(axis=1, keepdims=True)
    return NO_PLAN if audit(node, x) else Optimum(float(cost @ x), -np.inf, x)


def _follow(rule: Rule, node: Program, cost: Floats, x: Floats, lp: Relaxation) -> Optimum:
    for round_ in range(_FREE_ROUNDS + 1):
        pairs = node.exclusive
        if round_ < _FREE_ROUNDS:
            # At first only the pairs that use both columns get a direction, then all that use one.
            columns_used = is_used(node, x, pairs).sum(axis=1)
            pairs = pairs[columns_used >= (1 if round_ else 2)]
        node = node.closing(rule(pairs, x))
        found = lp.solve(node, cost)
        if found.x is None:
            break
        if not len(overlaps(node, found.x)):
            return found
        x = found.x
    return NO_PLAN


def _smaller(pairs: Ints, x: Floats) -> Ints:
    first, second = pairs.T
    return np.where(x[first] <= x[second], first, second)


def _in_turns(pairs: Ints, x: Floats) -> Ints:
    """Sum-up rounding: over any stretch of hours, each direction gets the share that it has of the flows."""
    flows = np.maximum(x[pairs], 0)
    total = flows.sum(axis=1)
    share = np.divide(flows[:, 0], total, out=np.zeros(len(pairs)), where=total > 0)
    takes_first = np.diff(np.floor(share.cumsum() + 0.5), prepend=0) > 0
    return np.where(takes_first, pairs[:, 1], pairs[:, 0])
