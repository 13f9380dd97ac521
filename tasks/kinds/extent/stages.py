"""One task for a point of the sweep, and the tables that hold its town's names and shapes."""

from functools import partial

import numpy as np
import pyarrow as pa

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.energy.assets import annuity
from heatsweep.tasks.energy.standard_profiles import BUILDING_TYPES
from heatsweep.tasks.energy.technologies import Converter, HeatPump
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.maps import line_text
from heatsweep.tasks.geo.streets import edge_lines, islands
from heatsweep.tasks.geo.town import Town
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.extent.allocation import TownHouses
from heatsweep.tasks.kinds.extent.growth import PipeCosts
from heatsweep.tasks.kinds.extent.reading import ExtentCase, read_case
from heatsweep.tasks.kinds.extent.segments import segments_of
from heatsweep.tasks.kinds.extent.solving import GridQuestion, answer
from heatsweep.tasks.kinds.extent.views import VIEWS
from heatsweep.tasks.plan import Plan, Task
from heatsweep.tasks.user_columns import with_user_columns

MODEL_VERSION = 3
"""Part of every key. Raise it with any change that alters a task's result, or the form that it is stored in."""


def plan(inputs: Inputs) -> Plan:
    case = read_case(inputs)
    study, question = case.study, question_of(case)
    key = fingerprint("extent", MODEL_VERSION, question)
    task = Task("extent", "the grid's extent", key, partial(answer, question), effort=3.0 * len(study.technologies))
    about = {
        "central_technologies": [" + ".join(name for name in study.central if name in case.system.central)],
        "fuel_price_eur_per_kwh": pa.array([study.fuels.price if study.fuels else None], pa.float64()),
        "first_step": case.first_step,
    }
    tables = inputs.files.remember(("extent", case.town), lambda: _shapes(case.town)) | {"cases": pa.table(about)}
    return Plan([task], VIEWS, tables, counts={"buildings": len(tables["houses"]), "segments": len(tables["streets"])})


def question_of(case: ExtentCase) -> GridQuestion:
    study, grid, system = case.study, case.study.grid, case.system
    costs = grid.invest_length, grid.invest_diameter, grid.diameter_slope, grid.min_diameter
    plants = tuple(
        name
        for kind in (HeatPump, Converter)
        for name in system.site.equipment
        if isinstance(item := study.technologies[name], kind)
        and system.heat in (item.output, *getattr(item, "coproducts", ()))
        and name not in system.central
    )
    return GridQuestion(
        system=system,
        segments=segments_of(case.town),
        growth=case.growth,
        pipes=PipeCosts(annuity(study.interest, grid.lifetime), *costs),
        rates=tuple(dict.fromkeys([grid.connection_rate, *grid.other_connection_rates])),
        houses=_houses(case.town),
        house_plants=plants,
        tolerance=study.tolerance,
    )


def _houses(town: Town) -> TownHouses:
    """Houses suit a heat pump better than flats or businesses, the more so the less they need for their area."""
    heat_kwh, area_m2 = town.demands.heat_kwh, shapely.area(town.buildings.geometries)
    uses = np.array([(*BUILDING_TYPES, "unheated").index(use) for use in town.demands.uses], dtype=float)
    return TownHouses(town.edge, heat_kwh, np.lexsort((heat_kwh / np.where(area_m2 > 0, area_m2, 100), uses)))


def _shapes(town: Town) -> dict[str, pa.Table]:
    """`line`, `x` and `y` are for maps, in metres from the south-west corner."""
    segments, lines, demands = segments_of(town), edge_lines(town.graph), town.demands
    corner = shapely.total_bounds(lines)[:2]
    island = {node: number for number, nodes in enumerate(islands(town.graph), 1) for node in nodes}
    streets = {
        "segment": np.arange(len(lines)),
        "island": [island[node] for node in segments.ends[:, 0].tolist()],
        "length_m": segments.length_m,
        "heat_kwh": segments.heat_kwh,
        "density_kwh_per_m": segments.heat_kwh / segments.length_m,
        "geometry": pa.array(town.frame.geojson(lines), pa.string()),
        "line": [line_text((shapely.get_coordinates(line) - corner).tolist()) for line in shapely.simplify(lines, 0.5)],
    }
    x, y = (shapely.get_coordinates(town.points) - corner).T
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
        "geometry": pa.array(town.frame.geojson(town.buildings.geometries), pa.string()),
        "x": x,
        "y": y,
    }
    buildings = with_user_columns(pa.table(houses), town.buildings.table, town.buildings.rows, also_taken=("supply",))
    return {"streets": pa.table(streets), "houses": buildings}
