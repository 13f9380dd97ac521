"""The town as the routing sees it, and as the run's tables show it."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa

from heatsweep.storage.errors import InputError
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.maps import line_text
from heatsweep.tasks.geo.streets import edge_lines, join_points
from heatsweep.tasks.geo.town import Town, read_sites
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.district import Ways
from heatsweep.tasks.kinds.network.study import NetworkStudy


@dataclass(frozen=True)
class Ground:
    ways: Ways
    connected: np.ndarray
    """For each building of the town: whether it has a demand, and streets lead to it from the plant."""
    tables: dict[str, pa.Table]


def read_ground(inputs: Inputs, study: NetworkStudy, town: Town) -> Ground:
    return inputs.files.remember(("ground", town, study.plant.model_dump_json()), lambda: _read(inputs, study, town))


def _read(inputs: Inputs, study: NetworkStudy, town: Town) -> Ground:
    sites = read_sites(inputs, ("plant",), study.plant, town)
    if len(sites) != 1:
        cause = f'this names {len(sites)} places, but the network has one plant; choose it with "only"'
        raise InputError(inputs.document.fault(("plant",), cause))
    wanted = np.flatnonzero((town.demands.heat_kwh > 0) & (town.edge >= 0)).tolist()
    graph = join_points(town.graph, {"plant": sites[0]} | {("building", row): town.points[row] for row in wanted})
    number = {node: at for at, node in enumerate(graph)}
    reached = nx.node_connected_component(graph, "plant")
    if not (rows := [row for row in wanted if ("building", row) in reached]):
        cause = 'no street leads from here to a building with a heat demand; move it, or raise "streets.snap"'
        raise InputError(inputs.document.fault(("plant",), cause))
    start, end = np.array([(number[one], number[other]) for one, other in graph.edges]).T
    length_m = np.round([length for *_, length in graph.edges(data="length")], 3)
    lines = edge_lines(graph)
    ways = Ways(start, end, length_m, number["plant"], np.array([number["building", row] for row in rows]))
    corners = [line_text(shapely.get_coordinates(line).tolist()) for line in lines]
    tables = {
        "ways": pa.table(
            {"way": np.arange(len(lines)), "length_m": length_m, "corners": corners} | _geojson(town, lines)
        ),
        "plant": pa.table(_places(town, sites)),
        "buildings": pa.table(_places(town, town.points)),
    }
    return Ground(ways, np.isin(np.arange(len(town.points)), rows), tables)


def _geojson(town: Town, geometries: Any) -> dict[str, pa.Array]:
    return {"geometry": pa.array(town.frame.geojson(geometries), pa.string())}


def _places(town: Town, points: Any) -> dict[str, Any]:
    x, y = shapely.get_coordinates(points).round(2).T
    return {"x_m": x, "y_m": y} | _geojson(town, points)
