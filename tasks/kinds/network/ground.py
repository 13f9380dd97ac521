"""The town as the routing sees it, and as the run's tables show it."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa

from heatsweep.storage.errors import InputError
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.maps import line_text
from heatsweep.tasks.geo.streets import edge_lines, join_points
from heatsweep.tasks.geo.town import Town, read_sites
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.chosen import ChosenPipes, is_chosen, read_chosen
from heatsweep.tasks.kinds.network.district import Ways
from heatsweep.tasks.kinds.network.study import NetworkStudy
from heatsweep.tasks.pipework.keys import NetworkChoiceKeys
from heatsweep.tasks.pipework.reading import existing_segments
from heatsweep.tasks.pipework.selection import UNREACHED, refuse_required, required_and_barred

_ON_A_PIPE_M = 0.03


@dataclass(frozen=True)
class Ground:
    ways: Ways
    connected: np.ndarray
    """For each building of the town: whether it has a demand, may connect, and streets lead to it from the plant."""
    barred: np.ndarray
    """Whether it is under `grid.must_not_connect`."""
    tables: dict[str, pa.Table]


def read_ground(inputs: Inputs, study: NetworkStudy, town: Town) -> Ground:
    grid = study.grid or NetworkChoiceKeys()
    places = study.plant, grid.plant, grid.existing, grid.must_connect, grid.must_not_connect
    return inputs.files.remember(("ground", town, repr(places)), lambda: _read(inputs, study, grid, town))


def _read(inputs: Inputs, study: NetworkStudy, grid: NetworkChoiceKeys, town: Town) -> Ground:
    chosen = read_chosen(inputs, study.streets, town) if is_chosen(inputs, study.streets) else None
    plant_path, sites = _plant(inputs, study, grid, town, chosen)
    query = study.buildings.file if study.buildings.file in inputs.files.queries else None
    required, barred = required_and_barred(inputs, ("grid",), grid, town, query)
    wanted = np.flatnonzero((town.demands.heat_kwh > 0) & (town.edge >= 0) & ~barred).tolist()
    graph = join_points(town.graph, {"plant": sites[0]} | {("building", row): town.points[row] for row in wanted})
    number = {node: at for at, node in enumerate(graph)}
    reached = nx.node_connected_component(graph, "plant")
    if not (rows := [row for row in wanted if ("building", row) in reached]):
        cause = 'no street leads from here to a building with a heat demand; move it, or raise "streets.snap"'
        raise InputError(inputs.document.fault(plant_path, cause))
    connected = np.isin(np.arange(len(town.points)), rows)
    refuse_required(inputs, ("grid",), town, required & ~connected, UNREACHED)

    start, end = np.array([(number[one], number[other]) for one, other in graph.edges]).T
    length_m = np.round([length for *_, length in graph.edges(data="length")], 3)
    lines = edge_lines(graph)
    roles = np.array([_role(*edge) for edge in graph.edges(data="service")])
    existing_m = length_m * (roles == "street") * _share_along(lines, _existing_lines(inputs, grid, town, chosen))
    buildings = np.array([number["building", row] for row in rows])
    ways = Ways(start, end, length_m, number["plant"], buildings, length_m * (roles == "house"), existing_m)
    corners = [line_text(shapely.get_coordinates(line).tolist()) for line in lines]
    columns = {"way": np.arange(len(lines)), "role": roles, "length_m": length_m, "existing_m": existing_m}
    tables = {
        "ways": pa.table(columns | {"corners": corners} | _geojson(town, lines)),
        "plant": pa.table(_places(town, sites)),
        "buildings": pa.table(_places(town, town.points)),
    }
    return Ground(ways, connected, barred, tables)


def _plant(
    inputs: Inputs, study: NetworkStudy, grid: NetworkChoiceKeys, town: Town, chosen: ChosenPipes | None
) -> tuple[Path, Any]:
    """The key that places the plant, and its one site."""
    path: Path
    if study.plant:
        path = ("plant",)
        sites = read_sites(inputs, path, study.plant, town)
        if grid.plant:
            inputs.note('grid.plant: not used, as "plant" is given')
    elif chosen and len(chosen.sites):
        if len(chosen.sites) > 1:
            cause = (
                f"these pipes lead to {len(chosen.sites)} plants; pick one point of the sweep, as in WHERE point = 0"
            )
            raise InputError(inputs.document.fault(("streets",), cause))
        if grid.plant:
            inputs.note("grid.plant: the plant stands at the site that the run of `streets` chose")
        return ("streets",), chosen.sites
    elif grid.plant:
        path = ("grid", "plant")
        sites = read_sites(inputs, path, grid.plant, town)
    else:
        cause = 'this key is missing; a simulation needs the plant\'s site, here or as "grid.plant"'
        is_refused = inputs.is_faulty(("plant",)) or inputs.is_faulty(("grid", "plant"))
        raise InputError(*inputs.faults.found if is_refused else [inputs.document.fault(("plant",), cause)])
    if len(sites) != 1:
        cause = f'this names {len(sites)} places, but the network has one plant; choose it with "only"'
        raise InputError(inputs.document.fault(path, cause))
    return path, sites


def _role(one: Any, other: Any, is_service: bool | None) -> str:
    if not is_service:
        return "street"
    return "plant" if "plant" in (one, other) else "house"


def _existing_lines(inputs: Inputs, grid: NetworkChoiceKeys, town: Town, chosen: ChosenPipes | None) -> Any:
    if chosen:
        if grid.existing:
            inputs.note("grid.existing: the run of `streets` says which of its pipes exist")
        return chosen.existing
    if grid.existing is None:
        return []
    inputs.note("grid.existing: these pipes cost nothing, but are routed and sized like new ones")
    return edge_lines(town.graph)[existing_segments(inputs, ("grid", "existing"), grid.existing, town)]


def _share_along(lines: Any, pipes: Any) -> np.ndarray:
    """How much of each line runs on these pipes. A line that only starts at one has none."""
    if not len(pipes):
        return np.zeros(len(lines))
    along_m = shapely.length(shapely.intersection(lines, shapely.MultiLineString(list(pipes)).buffer(_ON_A_PIPE_M)))
    share = along_m / np.maximum(shapely.length(lines), 1e-9)
    return np.where(along_m > 5 * _ON_A_PIPE_M, share.round(6), 0.0)


def _geojson(town: Town, geometries: Any) -> dict[str, pa.Array]:
    return {"geometry": pa.array(town.frame.geojson(geometries), pa.string())}


def _places(town: Town, points: Any) -> dict[str, Any]:
    x, y = shapely.get_coordinates(points).round(2).T
    return {"x_m": x, "y_m": y} | _geojson(town, points)
