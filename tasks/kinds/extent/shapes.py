"""The tables that hold a town's names and shapes, which are kept out of the tasks.

`line`, `x` and `y` are for maps, in metres from the south-west corner.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.maps import line_text
from heatsweep.tasks.geo.streets import edge_lines, islands
from heatsweep.tasks.geo.town import Town
from heatsweep.tasks.kinds.extent.segments import segments_of
from heatsweep.tasks.pipework.reading import Pipework
from heatsweep.tasks.user_columns import with_user_columns

_WAYS = pa.schema(
    {"way": pa.int64(), "role": pa.string(), "segment": pa.int64(), "building": pa.string(), "existing": pa.bool_()}
    | {"length_m": pa.float64(), "geometry": pa.string(), "line": pa.string()}
)


def town_tables(town: Town) -> dict[str, pa.Table]:
    segments, lines, demands = segments_of(town), edge_lines(town.graph), town.demands
    island = {node: number for number, nodes in enumerate(islands(town.graph), 1) for node in nodes}
    streets = {
        "segment": np.arange(len(lines)),
        "island": [island[node] for node in segments.ends[:, 0].tolist()],
        "length_m": segments.length_m,
        "heat_kwh": segments.heat_kwh,
        "density_kwh_per_m": segments.heat_kwh / segments.length_m,
        "geometry": _geometry(town, lines),
        "line": _lines(town, lines),
    }
    x, y = (shapely.get_coordinates(town.points) - _corner(town)).T
    houses = {
        "row": np.arange(len(x)),
        "building": demands.ids,
        "type": demands.uses,
        "heat_kwh": demands.heat_kwh,
        "space_heat_kwh": demands.heat_kwh - demands.hot_water_kwh,
        "hot_water_kwh": demands.hot_water_kwh,
        "estimated": demands.estimated,
        "segment": pa.array(town.edge, mask=town.edge < 0),
        "distance_m": town.distance_m,
        "geometry": _geometry(town, town.buildings.geometries),
        "x": x,
        "y": y,
    }
    results = "supply", "pays_from_eur_per_kwh"
    buildings = with_user_columns(pa.table(houses), town.buildings.table, town.buildings.rows, also_taken=results)
    return {"streets": pa.table(streets), "houses": buildings}


def ways_table(town: Town, pipework: Pipework | None) -> pa.Table:
    """Each pipe that could be laid: the candidates' edges, and then the house pipes."""
    if pipework is None:
        return _WAYS.empty_table()
    candidates, houses = pipework.candidates, len(pipework.rows)
    shapes = np.concatenate([pipework.edge_lines, pipework.house_lines])
    segment = np.append(pipework.segment, town.edge[pipework.rows])
    columns = {
        "way": np.arange(len(shapes)),
        "role": [*np.where(pipework.segment >= 0, "street", "plant").tolist(), *["house"] * houses],
        "segment": pa.array(segment, mask=segment < 0),
        "building": [None] * len(candidates.ends) + [town.demands.ids[row] for row in pipework.rows],
        "existing": np.append(candidates.exists, np.zeros(houses, bool)),
        "length_m": np.append(candidates.length_m, candidates.house_m),
        "geometry": _geometry(town, shapes),
        "line": _lines(town, shapes),
    }
    return pa.table(columns, _WAYS).filter(~shapely.is_empty(shapes))


def _corner(town: Town) -> Any:
    return shapely.total_bounds(edge_lines(town.graph))[:2]


def _lines(town: Town, lines: Any) -> list[str]:
    corner = _corner(town)
    return [line_text((shapely.get_coordinates(line) - corner).tolist()) for line in shapely.simplify(lines, 0.5)]


def _geometry(town: Town, shapes: Any) -> pa.Array:
    """GeoJSON or, for a town with no place on Earth, WKT in its own metres."""
    texts = town.frame.geojson(shapes)
    return pa.array(texts if any(texts) else shapely.to_wkt(shapes, rounding_precision=3), pa.string())
