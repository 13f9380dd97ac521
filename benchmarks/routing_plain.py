"""What routing is measured against: Algorithm 2 of Vieth et al. as printed, and SteinLib's solved graphs."""

import math
from itertools import count, pairwise

import networkx as nx


def algorithm_2(graph, source, buildings, beta):
    """Line by line, on networkx's searches. The fallback searches to the buildings that are not connected yet."""
    network, waiting = nx.Graph(), list(buildings)
    network.add_node(source)
    limit = beta * max(nx.dijkstra_path_length(graph, source, building, "length") for building in waiting) + 1e-9

    def with_path(path):
        trial = network.copy()
        trial.add_edges_from((*edge, graph.edges[edge]) for edge in pairwise(path))
        return trial

    def keeps_limit(path):
        return nx.dijkstra_path_length(with_path(path), source, path[-1], "length") <= limit

    while waiting:
        least, best = math.inf, None
        for building in waiting:
            length, path = nx.multi_source_dijkstra(graph, set(network), building, weight="length")
            if length <= least and keeps_limit(path):
                least, best = length, path
        for step in count(1) if best is None else ():

            def weight(one, other, edge, share=step / 10, laid=network):
                return edge["length"] * (share if laid.has_edge(one, other) else 1)

            best = nx.multi_source_dijkstra(graph, set(waiting), source, weight=weight)[1][::-1]
            if keeps_limit(best):
                break
        network = with_path(best)
        waiting.remove(best[-1])
    return network


def read_steinlib(path):
    """The graph, its terminals and the length of its shortest Steiner tree."""
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    graph = nx.Graph((line[1], line[2], {"length": float(line[3])}) for line in lines if line[0] == "E")
    (optimum,) = (float(line[1]) for line in lines if line[0] == "Optimal")
    return graph, [line[1] for line in lines if line[0] == "T"], optimum
