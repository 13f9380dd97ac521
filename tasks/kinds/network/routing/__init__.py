"""Which streets get a pipe."""

import math
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import networkx as nx

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.tasks.kinds.network.routing.growing import grow
from heatsweep.tasks.kinds.network.routing.improving import shorten
from heatsweep.tasks.kinds.network.routing.paths import Streets, shortest_paths, tree_to

METHODS = ("constrained_steiner", "shortest_paths", "kou", "mehlhorn")


def route(
    graph: nx.Graph,
    source: Hashable,
    buildings: Iterable[Hashable],
    method: str = "constrained_steiner",
    beta: float = 1.5,
    *,
    improve: bool = True,
) -> nx.Graph:
    """The part of `graph` that joins `buildings` to `source`, with its attributes. Every edge needs a `length`.

    `constrained_steiner` looks for the shortest network in which no building is further from the source than `beta`
    times the longest of the buildings' shortest paths; `beta=math.inf` lifts that limit. The result is a tree. With
    `improve=False` it is what Algorithm 2 of Vieth et al. gives, which may hold loops. `shortest_paths` gives each
    building its shortest path. `kou` and `mehlhorn` are networkx's Steiner trees, which know no limit.

    Directions are ignored, and of parallel edges the shortest counts.
    """
    if method not in METHODS:
        raise HeatsweepError(f'there is no routing method "{method}"; {suggest(str(method), METHODS)}')
    if not isinstance(beta, Real) or not float(beta) >= 1:
        raise HeatsweepError(f"beta is {beta!r}, but it must be at least 1: no way is shorter than the shortest")
    names = list(graph)
    buildings = list(buildings)
    if unknown := [node for node in (source, *buildings) if node not in graph]:
        raise HeatsweepError(f"the graph has no node {_some(unknown)}")
    number = {name: at for at, name in enumerate(names)}
    streets, attributes = _numbered(graph, number)
    root = number[source]
    ends = {number[building] for building in buildings} - {number[source]}
    distance, before = shortest_paths(streets, root)
    if apart := sorted(ends - distance.keys()):
        raise HeatsweepError(f"no path leads from {source!r} to {_some([names[end] for end in apart])}")

    if method == "shortest_paths" or not ends:
        edges = list(tree_to(ends, before).items())
    elif method == "constrained_steiner":
        limit = beta * max(distance[end] for end in ends) * (1 + 1e-13) if beta < math.inf else math.inf
        edges = grow(streets, root, ends, limit)
        edges = shorten(streets, root, ends, limit, edges) if improve else edges
    else:
        reached = nx.Graph((one, other, {"weight": streets[one][other]}) for one in distance for other in streets[one])
        edges = list(nx.approximation.steiner_tree(reached, [root, *sorted(ends)], method=method).edges)

    network = nx.Graph()
    network.graph.update(graph.graph)
    edges = sorted((min(edge), max(edge)) for edge in edges)
    network.add_nodes_from((names[at], graph.nodes[names[at]]) for at in sorted({root}.union(*edges)))
    network.add_edges_from((names[one], names[other], attributes[one, other]) for one, other in edges)
    return network


def _numbered(graph: nx.Graph, number: dict[Hashable, int]) -> tuple[Streets, dict[tuple[int, int], dict[str, Any]]]:
    streets: Streets = [{} for _ in number]
    attributes = {}
    for start, end, edge in graph.edges(data=True):
        length = edge.get("length")
        if not isinstance(length, Real) or not 0 <= float(length) < math.inf:
            raise HeatsweepError(f'the edge from {start!r} to {end!r} needs a "length" of 0 or more; it has {length!r}')
        one, other = sorted((number[start], number[end]))
        if one != other and float(length) < streets[one].get(other, math.inf):
            streets[one][other] = streets[other][one] = float(length)
            attributes[one, other] = edge
    return streets, attributes


def _some(nodes: list[Any]) -> str:
    return ", ".join(map(repr, nodes[:5])) + (f" and {len(nodes) - 5} more" if len(nodes) > 5 else "")
