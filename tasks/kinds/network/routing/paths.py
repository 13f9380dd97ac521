"""Shortest paths between numbered nodes."""

import math
from collections.abc import Container, Iterable
from heapq import heappop, heappush

Streets = list[dict[int, float]]
"""For each node, the distance to each of its neighbours."""
Edges = list[tuple[int, int]]


def shortest_paths(streets: Streets, root: int, until: Container[int] = ()) -> tuple[dict[int, float], dict[int, int]]:
    """Each node's distance, nearest first and ending with the first of `until`, and the node before it."""
    settled: dict[int, float] = {}
    best = {root: 0.0}
    before = dict[int, int]()
    queue = [(0.0, root)]
    while queue:
        distance, node = heappop(queue)
        if node in settled:
            continue
        settled[node] = distance
        if node in until:
            break
        for other, length in streets[node].items():
            if distance + length < best.get(other, math.inf):
                best[other] = distance + length
                before[other] = node
                heappush(queue, (distance + length, other))
    return settled, before


def tree_to(ends: Iterable[int], before: dict[int, int]) -> dict[int, int]:
    """The part of `before` that leads to these nodes."""
    tree: dict[int, int] = {}
    for node in sorted(ends):
        while node in before and node not in tree:
            tree[node] = before[node]
            node = before[node]
    return tree


def only(streets: Streets, edges: Iterable[tuple[int, int]]) -> Streets:
    part: Streets = [{} for _ in streets]
    for one, other in edges:
        part[one][other] = part[other][one] = streets[one][other]
    return part
