"""Dual ascent for a network in which a metre costs min over j of (fixed[j] + per_kw[j] × load), after Wong.

Each building k has a moat: the nodes from which its bids already pay for a way to it. It raises its bid on all arcs
that enter the moat until one is paid for, whose tail then joins. An arc can take bids w as long as, for each line j,

    Σ over k of max(0, w[k] − length × per_kw[j] × peak[k]) ≤ length × fixed[j],

for then no group of buildings bids more than the arc costs them together. Every way from a plant to a building crosses
all its moats, so the sum of its raises is a share of any network's cost that it can be charged.
"""

import heapq

import numpy as np

from heatsweep.tasks.pipes.compiling import compiled, inlined
from heatsweep.tasks.solver.program import Flags, Floats, Ints

_OUTSIDE = -1.0
_LATE = 1 << 40


@compiled
def ascend(
    first_arc: Ints,
    tails: Ints,
    heads: Ints,
    length_m: Floats,
    is_site: Flags,
    foot: Ints,
    peak_kw: Floats,
    is_late: Flags,
    fixed: Floats,
    per_kw: Floats,
) -> Floats:
    """Each building's share. The arcs are in order of their heads, and those into node v begin at `first_arc[v]`.

    The buildings take turns, and one whose moat has few arcs takes more of them. The late ones get what is left.
    """
    slack = np.outer(length_m, fixed)
    share = np.zeros(len(foot))
    joined_at = np.full((len(foot), len(is_site)), _OUTSIDE)  # the building's share when the node joined its moat
    entering = np.empty((len(foot), len(tails)), np.int32)
    count = np.zeros(len(foot), np.int64)
    waiting = [(_LATE * is_late[building], building) for building in range(len(foot))]
    heapq.heapify(waiting)
    while waiting:
        turn, building = heapq.heappop(waiting)
        joined, arcs, node = joined_at[building], entering[building], foot[building]
        if count[building]:
            around = arcs[: count[building]]
            bids = share[building] - joined[heads[around]]
            rise, paid = _raise_bids(around, bids, slack, length_m, per_kw * peak_kw[building])
            share[building] += rise
            node = tails[paid]
        joined[node] = share[building]
        kept = 0
        for arc in np.append(arcs[: count[building]], np.arange(first_arc[node], first_arc[node + 1])):
            if joined[tails[arc]] == _OUTSIDE:
                arcs[kept] = arc
                kept += 1
        count[building] = kept
        if kept and not is_site[node]:
            heapq.heappush(waiting, (turn + kept, building))
    return share


@inlined
def _raise_bids(
    arcs: np.ndarray, bids: Floats, slack: Floats, length_m: Floats, free_per_m: Floats
) -> tuple[float, int]:
    """Raise all bids as far as one arc allows, and take that from the slack. Gives the rise and that arc."""
    rise, paid = np.inf, -1
    for at, arc in enumerate(arcs):
        for line in range(len(free_per_m)):
            room = slack[arc, line] + max(0.0, length_m[arc] * free_per_m[line] - bids[at])
            if room < rise:
                rise, paid = room, arc
    rise = max(rise, 0.0)
    for at, arc in enumerate(arcs):
        for line in range(len(free_per_m)):
            free = length_m[arc] * free_per_m[line]
            slack[arc, line] -= max(bids[at] + rise, free) - max(bids[at], free)
    return rise, paid
