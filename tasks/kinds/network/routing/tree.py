"""A rooted tree of pipes, with what the local search asks of it."""

import math
from bisect import bisect_left

from heatsweep.tasks.kinds.network.routing.paths import Edges, Streets, only, shortest_paths, tree_to


class RouteTree:
    """The shortest paths to the terminals along some edges. `tails` is how far pipes go on beyond each terminal."""

    def __init__(self, streets: Streets, root: int, tails: dict[int, float], edges: Edges) -> None:
        self.streets = streets
        self.root = root
        self.tails = tails
        self.depth, before = shortest_paths(only(streets, edges), root)
        self.parent = tree_to(tails, before)
        self.children: dict[int, list[int]] = {node: [] for node in (root, *self.parent)}
        for node, parent in self.parent.items():
            self.children[parent].append(node)
        self.order: list[int] = []
        """Depth first, so that a node and all below it are `order[place[node]:place[node] + size[node]]`."""
        stack = [root]
        while stack:
            self.order.append(node := stack.pop())
            stack += self.children[node]
        self.place = {node: place for place, node in enumerate(self.order)}
        self.size = dict.fromkeys(self.order, 1)
        self._deepest = {node: self.depth[node] + tails.get(node, -math.inf) for node in self.order}
        for node in self.order[:0:-1]:
            parent = self.parent[node]
            self.size[parent] += self.size[node]
            self._deepest[parent] = max(self._deepest[parent], self._deepest[node])
        self._ports = [at for at, node in enumerate(self.order) if len(streets[node]) > len(self.children[node]) + 1]

    def is_key(self, node: int) -> bool:
        """Whether it is the root, a terminal or a fork."""
        return node == self.root or node in self.tails or len(self.children[node]) > 1

    def is_below(self, node: int, top: int) -> bool:
        return 0 <= self.place[node] - self.place[top] < self.size[top]

    def path_above(self, node: int) -> list[int]:
        """This node and those above it, short of the next key node."""
        path = [node]
        while not self.is_key(self.parent[path[-1]]):
            path.append(self.parent[path[-1]])
        return path

    def keys_below(self, node: int) -> list[int]:
        keys = []
        for child in self.children[node]:
            while not self.is_key(child):
                child = self.children[child][0]
            keys.append(child)
        return keys

    def ports(self, top: int) -> list[int]:
        """The nodes from `top` down at which a street without a pipe starts."""
        first, last = (bisect_left(self._ports, self.place[top] + skip) for skip in (1, self.size[top]))
        return [top, *(self.order[place] for place in self._ports[first:last])]

    def distance(self, one: int, other: int) -> float:
        fork = one
        while not self.is_below(other, fork):
            fork = self.parent[fork]
        return self.depth[one] + self.depth[other] - 2 * self.depth[fork]

    def farthest(self, entry: int, top: int) -> float:
        """The longest way from `entry` to a building within the branch that hangs on `top`."""
        longest = self._deepest[entry] - self.depth[entry]
        node = entry
        while node != top:
            came, node = node, self.parent[node]
            others = (self._deepest[child] - self.depth[node] for child in self.children[node] if child != came)
            beyond = max([self.tails.get(node, -math.inf), *others])
            longest = max(longest, self.depth[entry] - self.depth[node] + beyond)
        return longest
