"""Better a spanning tree of streets, one ring at a time.

A street outside the tree closes a ring, which is fed from its node nearest the plant, clockwise and anticlockwise.
Each of its streets is tried as the one that stays out. The measure is strong pruning's, in `StreetTree.pruned`:

    worth(node) = prize(node) + Σ over its children of max(0, worth(child) − cost(edge to the child))
"""

import numpy as np

from heatsweep.tasks.pipes.compiling import compiled
from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.trees import StreetTree
from heatsweep.tasks.solver.program import Floats, Ints

_PASSES = 8
_CENT = 0.01


def with_rings_reopened(town: Candidates, tree: StreetTree, prizes: Floats, costs: Floats) -> StreetTree:
    """`tree` spans all that the plant reaches; the new one's best subtree gains no less. `costs` are by town edge."""
    spare = np.setdiff1d(np.flatnonzero(np.isin(town.ends[:, 0], np.append(tree.root, tree.nodes))), tree.edges)
    parent, edge = np.full((2, town.nodes), -1, np.intp)
    parent[tree.nodes], edge[tree.nodes] = tree.parents, tree.edges
    ends, costs = np.array(town.ends, np.intp), np.array(costs, float)
    _reopen_all(spare, ends, costs, np.array(tree.nodes), parent, edge, np.array(prizes, float))
    return StreetTree.of(town, tree.root, edge[tree.nodes])


@compiled
def _reopen_all(spare: Ints, ends: Ints, costs: Floats, nodes: Ints, parent: Ints, edge: Ints, worth: Floats) -> None:
    """Changes `parent` and `edge`, the one to the parent. `worth` comes as the prizes."""
    for node in nodes[::-1]:
        worth[parent[node]] += max(worth[node] - costs[edge[node]], 0.0)
    for _ in range(_PASSES):
        before = spare.copy()
        for at in range(len(spare)):
            spare[at] = _reopen(spare[at], ends, costs, parent, edge, worth)
        if (spare == before).all():
            break


@compiled
def _reopen(spare: int, ends: Ints, costs: Floats, parent: Ints, edge: Ints, worth: Floats) -> int:
    """Open the ring that this edge closes at its best place. Returns the edge that stays out."""
    one, other = _way_down(ends[spare, 0], parent), _way_down(ends[spare, 1], parent)
    shared = 0
    while shared < min(len(one), len(other)) and one[shared] == other[shared]:
        shared += 1
    top, opened_at = one[shared - 1], len(one) - shared
    nodes = np.concatenate((one[shared:], other[shared:][::-1]))
    edges = np.concatenate((edge[nodes[:opened_at]], np.full(1, spare), edge[nodes[opened_at:]]))
    own = worth[nodes]  # without the child on the ring
    for at in range(len(nodes)):
        above = at - 1 if at < opened_at else at + 1
        if 0 <= above < len(nodes):
            own[above] -= max(worth[nodes[at]] - costs[edge[nodes[at]]], 0.0)
    gains = _reach(own - costs[edges[:-1]]) + _reach((own - costs[edges[1:]])[::-1])[::-1]
    best = int(np.argmax(gains))
    rise = gains[best] - gains[opened_at]
    if rise < _CENT:
        return spare
    for side in (np.arange(best - 1, -1, -1), np.arange(best, len(nodes))):
        from_child = 0.0
        for at in map(int, side):
            node, above = nodes[at], at - 1 if at < best else at + 1
            parent[node] = nodes[above] if 0 <= above < len(nodes) else top
            edge[node], worth[node] = edges[max(at, above)], own[at] + from_child
            from_child = max(worth[node] - costs[edge[node]], 0.0)
    while top >= 0 and rise > 0:
        worth[top] += rise
        top, rise = parent[top], min(rise, worth[top] - costs[edge[top]])
    return int(edges[best])


@compiled
def _way_down(node: int, parent: Ints) -> Ints:
    """The nodes from the plant to this one."""
    way = [node]
    while parent[way[-1]] >= 0:
        way.append(parent[way[-1]])
    return np.array(way[::-1])


@compiled
def _reach(steps: Floats) -> Floats:
    """The gain of the best pipe that takes at most 0, 1, 2 … of these steps."""
    best = np.zeros(len(steps) + 1)
    for at, gain in enumerate(np.cumsum(steps)):
        best[at + 1] = max(best[at], gain)
    return best
