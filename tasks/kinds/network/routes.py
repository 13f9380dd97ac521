"""The routing task: a route as pipes between the plant, the forks and the buildings."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import pyarrow as pa

from heatsweep.tasks.kinds.network.district import Ways
from heatsweep.tasks.kinds.network.routing import route
from heatsweep.tasks.plan import Earlier, Result

_SHORTEST_M = 0.1


@dataclass(frozen=True)
class Choice:
    """A way to route. `beta` and `improve` are None for methods that do not have them."""

    method: str
    beta: float | None = None
    improve: bool | None = None

    def __str__(self) -> str:
        return self.method + (f", β = {self.beta:g}" if self.beta else "") + (", as printed" * (self.improve is False))


def find_route(ways: Ways, choice: Choice, _: Earlier) -> Result:
    """Node 0 is the plant and the buildings follow in their order. Streets between two nodes become one pipe."""
    graph = nx.MultiGraph()
    for way, (start, end, length) in enumerate(zip(ways.start.tolist(), ways.end.tolist(), ways.length_m, strict=True)):
        graph.add_edge(start, end, length=length, way=way)
    ends = [ways.plant, *ways.buildings.tolist()]
    network = route(graph, ends[0], ends[1:], choice.method, choice.beta or 1, improve=bool(choice.improve))
    forks = [node for node, degree in network.degree if degree != 2]
    number = {node: at for at, node in enumerate(dict.fromkeys(ends + forks))}
    distance = nx.single_source_dijkstra_path_length(network, ways.plant, weight="length")
    rows = list[dict[str, Any]]()
    taken = set[int]()
    for start in sorted(number, key=distance.__getitem__):
        for node in network[start]:
            before = start
            stretch = [network[start][node]]
            while node not in number:
                before, node = node, next(other for other in network[node] if other != before)
                stretch.append(network[before][node])
            if stretch[0]["way"] not in taken and node != start:
                way_numbers = [edge["way"] for edge in stretch]
                taken.update(way_numbers)
                length = max(sum(edge["length"] for edge in stretch), _SHORTEST_M)
                rows.append(
                    {
                        "pipe": len(rows),
                        "start": number[start],
                        "end": number[node],
                        "length_m": length,
                        "house_m": ways.house_m[way_numbers].sum(),
                        "existing_m": ways.existing_m[way_numbers].sum(),
                        "ways": way_numbers,
                    }
                )
    measures = {
        "length_m": network.size("length"),
        "critical_m": max(distance[node] for node in ends),
        "loops": len(rows) - len(number) + 1,
    }
    return Result({"layout": pa.Table.from_pylist(rows), "lengths": pa.Table.from_pylist([measures])})
