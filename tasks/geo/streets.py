"""The street graph, and how other things are joined to it.

It is an undirected `networkx.Graph`. Nodes are numbered from 0 and have `x` and `y`; edges have `length` and
`geometry`, a line that may run either way between its nodes. All are in metres.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from heatsweep.tasks.geo.libraries import shapely

_GRID_M = 0.01
_SAME_JUNCTION_M = 0.5
_SHORTEST_SERVICE_M = 1.0


def street_graph(lines: Any, snap_m: float = 1.0) -> nx.Graph:
    """One edge for each stretch between crossings or dead ends.

    A ring, and the longer of two stretches between the same crossings, are cut so that the graph stays simple.
    """
    pieces = _stretches(lines)
    if bridges := _gaps(pieces, snap_m):
        pieces = _stretches([*pieces, *bridges])
    graph, nodes = nx.Graph(), dict[Any, int]()

    def add(line: Any) -> None:
        ends = _ends(line)
        if ends[0] == ends[1] or graph.has_edge(*map(nodes.get, ends)):
            add(line_part(line, 0, line.length / 2))
            add(line_part(line, line.length / 2, line.length))
            return
        for end in ends:
            graph.add_node(nodes.setdefault(end, len(nodes)), x=end[0], y=end[1])
        graph.add_edge(*map(nodes.get, ends), length=line.length, geometry=line)

    for piece in sorted(shapely.normalize(pieces), key=lambda line: (line.length, line.bounds)):
        add(piece)
    return graph


def edge_lines(graph: nx.Graph) -> Any:
    """The edges' geometries, in the order of `graph.edges`."""
    return np.array([line for *_, line in graph.edges(data="geometry")], dtype=object)


def islands(graph: nx.Graph) -> list[set[Any]]:
    """The nodes of each part that no street joins to the rest, the longest part first."""
    parts = list(nx.connected_components(graph))
    return sorted(parts, key=lambda part: -sum(length for _, length in graph.degree(part, weight="length")))


def nearest_edges(graph: nx.Graph, geometries: Any) -> tuple[Any, Any]:
    """For each geometry, the index in `graph.edges` of the nearest edge, and the distance to it."""
    return _nearest(edge_lines(graph), geometries)


def join_points(graph: nx.Graph, points: Mapping[Hashable, Any]) -> nx.Graph:
    """A copy with a node of that name for each point, and a straight edge from it to the nearest street.

    The street is cut there. The new edges have `service=True`, and a length of at least 1 m.
    """
    joined, edges = graph.copy(), list(graph.edges(data=True))
    fresh = 1 + max((node for node in graph if isinstance(node, int)), default=-1)
    along = defaultdict(list)
    for name, index in zip(points, nearest_edges(graph, list(points.values()))[0], strict=True):
        along[index].append((edges[index][2]["geometry"].project(points[name]), name))
    for index, stops in along.items():
        first, last, edge = edges[index]
        line = edge["geometry"]
        if _ends(line)[0] != (graph.nodes[first]["x"], graph.nodes[first]["y"]):
            first, last = last, first
        cuts = [(0.0, first)]
        for at, name in sorted(stops, key=lambda stop: stop[0]):
            near_end = line.length - at < min(_SAME_JUNCTION_M, at)
            if not near_end and at - cuts[-1][0] >= _SAME_JUNCTION_M:
                foot = line.interpolate(at)
                joined.add_node(fresh, x=foot.x, y=foot.y)
                cuts.append((at, fresh))
                fresh += 1
            junction, point = last if near_end else cuts[-1][1], points[name]
            service = shapely.LineString(
                [(joined.nodes[junction]["x"], joined.nodes[junction]["y"]), (point.x, point.y)]
            )
            joined.add_node(name, x=point.x, y=point.y)
            joined.add_edge(
                junction, name, length=max(service.length, _SHORTEST_SERVICE_M), geometry=service, service=True
            )
        joined.remove_edge(first, last)
        for (start, one), (end, other) in pairwise([*cuts, (line.length, last)]):
            joined.add_edge(one, other, **edge | {"length": end - start, "geometry": line_part(line, start, end)})
    return joined


def _nearest(lines: Any, geometries: Any) -> tuple[Any, Any]:
    """Of equally near lines, the first."""
    (asked, found), distances = shapely.STRtree(lines).query_nearest(geometries, return_distance=True)
    order = np.lexsort((found, asked))
    first = order[np.unique(asked[order], return_index=True)[1]]
    return found[first], distances[first]


def _stretches(lines: Any) -> Any:
    """Cut at every crossing and nowhere else, with doubled lines taken once."""
    noded = shapely.unary_union(shapely.GeometryCollection(list(lines)), grid_size=_GRID_M)
    return shapely.get_parts(shapely.line_merge(noded))


def _gaps(pieces: Any, snap_m: float) -> list[Any]:
    """A line from each dead end to the nearest other street within reach. A stub that overshoots a street has none."""
    meeting, tree = Counter(end for piece in pieces for end in _ends(piece)), shapely.STRtree(pieces)
    bridges = []
    for index, piece in enumerate(pieces):
        for end in _ends(piece):
            if meeting[end] == 1 and piece.length > 2 * snap_m:
                point = shapely.Point(end)
                if near := [pieces[at] for at in tree.query(point, "dwithin", snap_m) if at != index]:
                    bridges.append(shapely.shortest_line(point, min(near, key=point.distance)))
    return bridges


def _ends(line: Any) -> tuple[Any, Any]:
    coordinates = shapely.get_coordinates(line)
    return tuple(coordinates[0].tolist()), tuple(coordinates[-1].tolist())


def line_part(line: Any, start_m: float, end_m: float) -> Any:
    corners = shapely.get_coordinates(line)
    at = np.concatenate([[0], np.hypot(*np.diff(corners, axis=0).T).cumsum()])
    ends = shapely.get_coordinates(shapely.line_interpolate_point(line, [start_m, end_m]))
    last = corners[-1] if end_m >= line.length else ends[1]
    return shapely.LineString([ends[0], *corners[(at > start_m + 1e-6) & (at < end_m - 1e-6)], last])
