"""Routing against networkx's Kou, against Algorithm 2 as printed, and against known optima. In CPU seconds.

HEATSWEEP_REFERENCE_DATA=… python benchmarks/routing.py [steiner] [village] [haag]
"""

import math
import os
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
from routing_plain import algorithm_2, read_steinlib

from heatsweep import route
from heatsweep.service.studies.planning import read_study
from heatsweep.tasks.geo.layers import read_layer
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.settings import GeoFile
from heatsweep.tasks.geo.streets import islands, join_points, street_graph
from heatsweep.tasks.inputs import Inputs

DATA = Path(os.environ["HEATSWEEP_REFERENCE_DATA"])


def town(folder, streets, buildings, plant=None):
    """All buildings, joined to the largest island of streets. Without a plant, it stands at their centre."""
    inputs = Inputs(read_study({}))

    def layer(file, role, frame=None):
        return read_layer(inputs, (), GeoFile(file=str(DATA / "networks" / folder / file)), role, frame)

    lines = layer(streets, "streets")
    graph = street_graph(lines.geometries)
    points = shapely.centroid(layer(buildings, "buildings", lines.frame).geometries)
    sites = layer(plant, "sites", lines.frame).geometries if plant else points
    named = {f"building {number}": point for number, point in enumerate(points)}
    site = shapely.centroid(shapely.GeometryCollection(list(sites)))
    return join_points(graph.subgraph(islands(graph)[0]).copy(), {"plant": site} | named), "plant", list(named)


def timed(label, problem, find, **options):
    started = time.process_time()
    network = find(*problem, **options)
    seconds = time.process_time() - started
    distances = nx.single_source_dijkstra_path_length(network, problem[1], weight="length")
    furthest = max(distances[building] for building in problem[2])
    print(f"  {label:32} {seconds:8.3f} s {network.size('length'):8.0f} m, furthest {furthest:5.0f} m", flush=True)
    return seconds


def steiner():
    problems = [read_steinlib(path) for path in sorted(DATA.glob("steiner/*.stp"))]
    print(f"SteinLib set B, {len(problems)} graphs: length above the optimum")
    for method, improve in (
        ("constrained_steiner", True),
        ("constrained_steiner", False),
        ("kou", False),
        ("mehlhorn", False),
    ):
        trees = [route(graph, ends[0], ends[1:], method, math.inf, improve=improve) for graph, ends, _ in problems]
        excess = np.array([tree.size("length") / best - 1 for tree, (*_, best) in zip(trees, problems, strict=True)])
        print(f"  {method + ', local search' * improve:35} mean {excess.mean():.2%}, most {excess.max():.2%}")


def village():
    problem = town("village", "roads.gpkg", "sinks.gpkg", "source.gpkg")
    print(f"village, {len(problem[2])} buildings")
    ours = timed("β = 1.5", problem, route, beta=1.5)
    timed("β = 1.5, no local search", problem, route, beta=1.5, improve=False)
    print(f"  {timed('Algorithm 2 as printed', problem, algorithm_2, beta=1.5) / ours:.0f} times as fast")


def haag():
    problem = town("haag", "streets.shp", "building.shp")
    print(f"haag, {len(problem[2])} buildings")
    slowest = max(timed(f"β = {beta}", problem, route, beta=beta) for beta in (1, 1.5, math.inf))
    timed("networkx's Mehlhorn", problem, route, method="mehlhorn")
    kou = timed("networkx's Kou", problem, route, method="kou")
    print(f"  at least {kou / slowest:.0f} times as fast as Kou")


if __name__ == "__main__":
    for part in (steiner, village, haag):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
