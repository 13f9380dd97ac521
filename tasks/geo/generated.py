"""Made-up streets and buildings, for examples, tests and benchmarks."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from heatsweep.tasks.geo.formats import WGS84
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.projection import frame_for

_LOOPS = 0.55  # the share that is kept of the streets that close a block


@dataclass(frozen=True)
class Settlement:
    """A bent street grid with a ragged edge, whose buildings are largest and closest at its centre."""

    crossings: int
    buildings: int
    block_m: float = 100.0
    storeys: float = 2.0
    """At the centre; they fall to 2 at the edge."""
    footprint_m2: float = 120.0
    east_m: float = 0.0
    north_m: float = 0.0


@dataclass(frozen=True)
class GeneratedTown:
    """In metres east and north of an origin."""

    streets: list[Any]
    footprints: list[Any]
    columns: dict[str, list[Any]]
    """`id`, `type`, `storeys` and `built`, and whatever the caller adds."""


def generate(settlements: list[Settlement], seed: int = 0) -> GeneratedTown:
    """The settlements, each joined by a road to the nearest before it."""
    random = np.random.default_rng(seed)
    streets: list[Any] = []
    houses: list[tuple[Any, str, int, int]] = []
    crossings = np.empty((0, 2))
    for settlement in settlements:
        places, pairs = _grid(settlement, random)
        lanes = [shapely.LineString(places[list(pair)]) for pair in pairs]
        if len(crossings):
            gaps = np.linalg.norm(crossings[:, None] - places, axis=2)
            old, new = np.unravel_index(gaps.argmin(), gaps.shape)
            streets.append(shapely.LineString([crossings[old], places[new]]))
        streets += lanes
        houses += _houses(settlement, lanes, random)
        crossings = np.vstack([crossings, places])
    footprints, uses, storeys, built = map(list, zip(*houses, strict=True))
    ids = [f"b{number}" for number in range(1, len(houses) + 1)]
    return GeneratedTown(streets, footprints, {"id": ids, "type": uses, "storeys": storeys, "built": built})


def write_town(folder: Path, town: GeneratedTown, longitude: float, latitude: float) -> None:
    """streets.geojson and buildings.geojson, with the origin at this place."""
    origin = shapely.points([(longitude, latitude)])
    frame = frame_for(origin, WGS84)
    shift = shapely.get_coordinates(frame.take(origin, WGS84))
    for name, shapes, columns in (("streets", town.streets, {}), ("buildings", town.footprints, town.columns)):
        texts = frame.geojson(shapely.transform(np.array(shapes), lambda xy: xy + shift))
        properties = [json.dumps({key: values[at] for key, values in columns.items()}) for at in range(len(shapes))]
        features = [
            f'{{"type": "Feature", "properties": {attributes}, "geometry": {text}}}'
            for attributes, text in zip(properties, texts, strict=True)
        ]
        head = f'{{"type": "FeatureCollection", "description": "Generated {name}, not real ones", "features": [\n'
        (folder / f"{name}.geojson").write_text(head + ",\n".join(features) + "\n]}\n")


def _grid(settlement: Settlement, random: np.random.Generator) -> tuple[Any, list[tuple[int, int]]]:
    """Crossings, taken from a lattice outwards from its centre, and the pairs of them that a street joins."""
    cells: dict[tuple[int, int], int] = {}
    fringe = {(0, 0): 0.0}
    graph = nx.Graph()
    while len(cells) < settlement.crossings:
        x, y = cell = min(fringe, key=fringe.__getitem__)
        del fringe[cell]
        cells[cell] = len(cells)
        for other in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
            if other in cells:
                graph.add_edge(cells[other], cells[cell], weight=random.random())
            else:
                fringe.setdefault(other, float(np.hypot(*other)) * random.uniform(0.75, 1.25))
    tree = nx.minimum_spanning_tree(graph)
    pairs = [pair for pair in graph.edges if tree.has_edge(*pair) or random.random() < _LOOPS]
    lattice = np.array(list(cells), dtype=float)
    bent = (
        lattice
        + 0.6 * np.sin(lattice[:, ::-1] / 3 + random.uniform(0, 6, 2))
        + random.uniform(-0.15, 0.15, lattice.shape)
    )
    turn = random.uniform(0, np.pi / 2)
    turned = (bent - bent[0]) @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    return turned * settlement.block_m + (settlement.east_m, settlement.north_m), pairs


def _houses(settlement: Settlement, streets: list[Any], random: np.random.Generator) -> list[tuple[Any, str, int, int]]:
    """On plots along both sides of the streets, clear of the corners."""
    side_m = np.sqrt(settlement.footprint_m2)
    centre = np.array([settlement.east_m, settlement.north_m])
    plots = []
    for street in streets:
        start, end = shapely.get_coordinates(street)
        along = (end - start) / street.length
        appeal = random.lognormal(0, 0.8)
        for at in np.arange(1.2 * side_m + 8, street.length - 1.2 * side_m - 8, 1.35 * side_m):
            for side in (-1, 1):
                across = side * np.array([-along[1], along[0]])
                plots.append((start + at * along + (5 + 0.6 * side_m) * across, along, across, appeal))
    if len(plots) < settlement.buildings:
        raise ValueError(f"these streets have room for {len(plots)} buildings; add crossings or widen the blocks")
    radius = np.linalg.norm([plot[0] - centre for plot in plots], axis=1)
    central = np.exp(-3 * (radius / radius.max()) ** 2)
    odds = central * [plot[3] for plot in plots]
    houses = []
    for at in np.sort(random.choice(len(plots), settlement.buildings, replace=False, p=odds / odds.sum())):
        middle, along, across, _ = plots[at]
        width, depth = side_m / 2 * (0.75 + 0.35 * central[at]) * random.uniform(0.85, 1.15, 2)
        corners = [middle + a * width * along + b * depth * across for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        storeys = max(1, round(2 + (settlement.storeys - 2) * central[at] + random.normal(0, 0.5)))
        home = "multi_family" if storeys > 2 else "single_family"
        use = str(random.choice([home, "office", "commercial"], p=[0.88, 0.06, 0.06]))
        built = int(np.clip(random.normal(1985 - 35 * central[at], 22), 1850, 2020))
        houses.append((shapely.Polygon(corners), use, storeys, built))
    return houses
