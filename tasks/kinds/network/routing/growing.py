"""The constrained Steiner tree of Vieth et al. (Algorithm 2), grown incrementally.

Each round joins the building that is nearest to the network, among those that this leaves within the limit. As printed,
each round searches anew from every building. Here every node keeps its distance to the network, and a round corrects
only those that the new pipes have come closer to.
"""

import math
from heapq import heappop, heappush

from heatsweep.tasks.kinds.network.routing.paths import Edges, Streets, shortest_paths, tree_to

DETOUR_STEPS = 10
"""1 / Δε"""


def grow(streets: Streets, root: int, buildings: set[int], limit: float) -> Edges:
    network = _Network(streets, root, buildings)
    while network.waiting:
        network.lay(network.nearest(limit) or network.detour(limit))
    return [(one, other) for one, pipes in enumerate(network.pipes) for other in pipes if one < other]


class _Network:
    def __init__(self, streets: Streets, root: int, buildings: set[int]) -> None:
        self.streets = streets
        self.root = root
        self.waiting = set(buildings)
        self.pipes: Streets = [{} for _ in streets]
        self.depth = [math.inf] * len(streets)
        """The distance from the root along the pipes."""
        self.gap = [math.inf] * len(streets)
        """The distance to the network."""
        self.towards: dict[int, int] = {}
        """The next node on the way to the network."""
        self.candidates: list[tuple[float, int]] = []
        self.too_far: set[int] = set()
        self.depth[root] = 0.0
        self._close_gaps([root])

    def nearest(self, limit: float) -> Edges:
        """The way to the nearest building that stays within the limit, if there is one."""
        while self.candidates:
            gap, building = heappop(self.candidates)
            if building in self.waiting and gap == self.gap[building]:
                way = list(tree_to([building], self.towards).items())
                if self.depth[way[-1][1]] + gap <= limit:
                    return way
                self.too_far.add(building)
        return []

    def detour(self, limit: float) -> Edges:
        """A way from the root on which a laid pipe counts ε of its length (Eq. 4), for the least ε that will do."""
        for step in range(1, DETOUR_STEPS + 1):
            weights = [
                near | {other: length * step / DETOUR_STEPS for other, length in pipes.items()} if pipes else near
                for near, pipes in zip(self.streets, self.pipes, strict=True)
            ]
            reached, before = shortest_paths(weights, self.root, self.waiting)
            way = list(tree_to([next(reversed(reached))], before).items())
            depth = 0.0
            for node, previous in reversed(way):
                depth = min(self.depth[node], depth + self.streets[node][previous])
            if depth <= limit:
                break
        return way

    def lay(self, way: Edges) -> None:
        new = [node for node, _ in way if self.depth[node] == math.inf]
        for one, other in way:
            self.pipes[one][other] = self.pipes[other][one] = self.streets[one][other]
        if self._shorten_depths([other for _, other in way]) > len(new):
            for building in self.too_far:
                heappush(self.candidates, (self.gap[building], building))
            self.too_far.clear()
        self.waiting.difference_update(new)
        self._close_gaps(new)

    def _shorten_depths(self, starts: list[int]) -> int:
        """Returns how often a node came nearer to the root."""
        depth = self.depth
        changes = 0
        queue = sorted((depth[node], node) for node in starts if depth[node] < math.inf)
        while queue:
            distance, node = heappop(queue)
            for other, length in self.pipes[node].items():
                if distance + length < depth[other]:
                    depth[other] = distance + length
                    heappush(queue, (distance + length, other))
                    changes += 1
        return changes

    def _close_gaps(self, joined: list[int]) -> None:
        gap = self.gap
        queue = [(0.0, node) for node in sorted(joined)]
        for node in joined:
            gap[node] = 0.0
            self.towards.pop(node, None)
        while queue:
            distance, node = heappop(queue)
            if distance > gap[node]:
                continue
            if node in self.waiting:
                heappush(self.candidates, (distance, node))
            for other, length in self.streets[node].items():
                if distance + length < gap[other]:
                    gap[other] = distance + length
                    self.towards[other] = node
                    heappush(queue, (distance + length, other))
