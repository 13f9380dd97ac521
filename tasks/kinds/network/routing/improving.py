"""A local search that shortens a network and keeps every building within the distance limit.

A move takes out a stretch of pipe between two key nodes, or a fork with all its stretches, and joins the branches that
came loose again by the shortest ways that keep the limit. A branch may be entered at any of its nodes.
"""

import math
from heapq import heappop, heappush

from heatsweep.tasks.kinds.network.routing.paths import Edges, Streets
from heatsweep.tasks.kinds.network.routing.tree import RouteTree

_WORTHWHILE = 1 - 1e-9
_ON_ITS_WAY = -1


def shorten(streets: Streets, root: int, buildings: set[int], limit: float, edges: Edges) -> Edges:
    core, tails, fixed = _without_dead_ends(streets, root, buildings)
    tree = RouteTree(core, root, tails, [(one, other) for one, other in edges if other in core[one]])
    return fixed + list(_descend(tree, limit).parent.items())


def _without_dead_ends(streets: Streets, root: int, buildings: set[int]) -> tuple[Streets, dict[int, float], Edges]:
    """There is no choice in a dead end: if it leads to a building, the node where it starts stands for that."""
    core = [dict(near) for near in streets]
    tails = dict.fromkeys(buildings, 0.0)
    fixed = []
    for node in range(len(core)):
        while len(core[node]) == 1 and node != root:
            other, length = core[node].popitem()
            del core[other][node]
            if node in tails:
                tails[other] = max(tails.get(other, 0.0), tails.pop(node) + length)
                fixed.append((node, other))
            node = other
    return core, tails, fixed


def _descend(tree: RouteTree, limit: float) -> RouteTree:
    while True:
        before = tree
        for node in before.order[1:]:
            if node in tree.parent and tree.is_key(node):
                better = _Move(tree, [node], [node], limit).make()
                if better is None and node not in tree.tails:
                    tops = tree.keys_below(node)
                    better = _Move(tree, [node, *tops], tops, limit).make()
                tree = better or tree
        if tree is before:
            return tree


class _Move:
    """Takes out the stretches above the nodes `cut`, which leaves the branches on `tops` loose."""

    def __init__(self, tree: RouteTree, cut: list[int], tops: list[int], limit: float) -> None:
        self.tree = tree
        self.tops = tops
        self.limit = limit
        self.removed = {node for key in cut for node in tree.path_above(key)}
        """The nodes that lose the pipe to their parent."""
        self.budget = _WORTHWHILE * sum(tree.streets[node][tree.parent[node]] for node in self.removed)
        self.added: Edges = []
        self.entries: dict[int, tuple[int, float]] = {}
        """For each branch that is joined again, the node where it is entered and that node's depth."""
        self.new_depths: dict[int, float] = {}

    def make(self) -> RouteTree | None:
        tree = self.tree
        if not all(self._join_nearest() for _ in self.tops):
            return None
        kept = [edge for edge in tree.parent.items() if edge[0] not in self.removed]
        return RouteTree(tree.streets, tree.root, tree.tails, kept + self.added)

    def _branch(self, node: int) -> int | None:
        """The top of the branch that holds the node, the root for the rest of the tree, or None for a free node."""
        if node not in self.tree.place:
            return None
        for top in self.tops:
            if self.tree.is_below(node, top):
                return top
        return None if node in self.removed else self.tree.root

    def _join_nearest(self) -> bool:
        tree = self.tree
        best = {port: 0.0 for top in self.tops if top not in self.entries for port in tree.ports(top)}
        before: dict[int, int] = {}
        # A way's length, its last free node, the node of the network that it has reached, and where it started.
        queue = sorted((0.0, port, _ON_ITS_WAY, port) for port in best)
        while queue:
            distance, node, reached, entry = heappop(queue)
            if reached != _ON_ITS_WAY:
                if self._join(reached, node, entry, distance, before):
                    return True
            elif distance == best[node]:
                for other, length in tree.streets[node].items():
                    further = distance + length
                    if further >= self.budget or further >= best.get(other, math.inf):
                        continue
                    branch = self._branch(other)
                    if branch == tree.root or branch in self.entries or other in self.new_depths:
                        heappush(queue, (further, node, other, entry))
                    elif branch is None:
                        best[other] = further
                        before[other] = node
                        heappush(queue, (further, other, _ON_ITS_WAY, entry))
        return False

    def _join(self, reached: int, node: int, entry: int, length: float, before: dict[int, int]) -> bool:
        """Join a branch by the way from `reached` over `node` back to `entry`, if that keeps the limit."""
        tree = self.tree
        depth = self._depth(reached)
        top = next(top for top in self.tops if tree.is_below(entry, top))
        if self.limit < math.inf and depth + length + tree.farthest(entry, top) > self.limit:
            return False
        self.entries[top] = (entry, depth + length)
        self.budget = self.budget - length
        while reached != entry:
            self.added.append((reached, node))
            self.new_depths[node] = depth = depth + tree.streets[reached][node]
            reached, node = node, before.get(node, entry)
        return True

    def _depth(self, node: int) -> float:
        if node in self.new_depths:
            return self.new_depths[node]
        if (top := self._branch(node)) in self.entries:
            entry, depth = self.entries[top]
            return depth + self.tree.distance(entry, node)
        return self.tree.depth[node]
