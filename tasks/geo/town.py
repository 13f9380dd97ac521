"""A study's streets and buildings, read and put together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from heatsweep.storage.errors import Faults, InputError
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.geo.demand import Demands, counted_once, read_demands
from heatsweep.tasks.geo.formats import FormatError
from heatsweep.tasks.geo.layers import Layer, read_layer
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.projection import Frame
from heatsweep.tasks.geo.settings import Buildings, GeoFile, Point, Streets
from heatsweep.tasks.geo.streets import islands, nearest_edges, street_graph
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.solver.program import Floats

_FURTHEST_SITE_M = 20_000


@dataclass(frozen=True, eq=False)
class Town:
    streets: Layer
    graph: nx.Graph
    """See `streets.py`. It is shared among the points of a sweep, so copy it before changing it."""
    buildings: Layer
    demands: Demands
    edge: Any
    """For each building, the index in `graph.edges` of the nearest street, or −1 if that is beyond `max_distance`."""
    distance_m: Floats

    @property
    def frame(self) -> Frame:
        return self.streets.frame

    @cached_property
    def points(self) -> Any:
        """The buildings' centres."""
        return shapely.centroid(self.buildings.geometries)


def read_town(inputs: Inputs, streets: Streets, buildings: Buildings, weather: Weather | None = None) -> Town:
    """What the study's keys `streets` and `buildings` name, read once a run. Only estimates need `weather`."""
    key = ("town", streets.model_dump_json(), buildings.model_dump_json(), weather if buildings.estimate else None)
    return inputs.files.remember(key, lambda: _read(inputs, streets, buildings, weather))


def _read(inputs: Inputs, streets: Streets, buildings: Buildings, weather: Weather | None) -> Town:
    faults = Faults()
    frame = None
    with faults.collecting():
        lines = read_layer(inputs, ("streets",), streets, "streets")
        frame = lines.frame
    with faults.collecting():
        houses = read_layer(inputs, ("buildings",), buildings, "buildings", frame)
        houses = counted_once(inputs, houses, buildings)
        demands = read_demands(inputs, houses, buildings, weather)
    faults.raise_any()
    graph = street_graph(lines.geometries, streets.snap)
    if not graph:
        raise InputError(inputs.document.fault(("streets",), 'no street is even a centimetre long; check "crs"'))
    edge, distance = nearest_edges(graph, shapely.centroid(houses.geometries))
    far = distance > buildings.max_distance
    if far.all():
        cause = f'the nearest building is {distance.min():,.0f} m from a street; check "crs", and which is x and y'
        raise InputError(inputs.document.fault(("buildings",), cause))
    if (lost := np.flatnonzero(far & (demands.heat_kwh > 0))).size:
        cause = f"are over {buildings.max_distance:g} m from every street, such as {demands.ids[lost[0]]}"
        inputs.note(f"{buildings.file}: {lost.size} heated buildings {cause}, and cannot be connected")
    if len(parts := islands(graph)) > 1:
        apart = np.array([one not in parts[0] for one, _ in graph.edges])
        length = np.array([length for *_, length in graph.edges(data="length")])[apart].sum()
        cause = f"{length:,.0f} m of street with {(apart[edge] & ~far).sum()} buildings are not joined to the largest"
        inputs.note(f"{streets.file}: the streets form {len(parts)} islands; {cause}")
    return Town(lines, graph, houses, demands, np.where(far, -1, edge), distance)


def read_sites(inputs: Inputs, path: Path, location: Point | GeoFile, town: Town) -> Any:
    """The points that a `Location` names, in the town's frame."""
    if isinstance(location, GeoFile):
        points = shapely.centroid(read_layer(inputs, path, location, "sites", town.frame).geometries)
    else:
        try:
            points = town.frame.take(shapely.points([(location.x, location.y)]), location.crs or town.streets.file_crs)
        except FormatError as error:
            raise InputError(inputs.document.fault(path, str(error))) from None
    if (distance := nearest_edges(town.graph, points)[1].max()) > _FURTHEST_SITE_M:
        cause = f'this is {distance / 1000:,.0f} km from the nearest street; check "crs", and which is x and y'
        raise InputError(inputs.document.fault(path, cause))
    return points
