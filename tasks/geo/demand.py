"""Each building's name, use and yearly heat demand, from the columns that the study names."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.storage.errors import Faults
from heatsweep.storage.readers.headers import normal
from heatsweep.storage.units import UnitError, factor
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.geo.estimate import estimate_kwh
from heatsweep.tasks.geo.layers import Layer
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.settings import Buildings, Estimate, yearly
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.solver.program import Floats

_OSM_VALUES = {
    "single_family": "house detached semidetached_house terrace bungalow farm",
    "multi_family": "apartments residential dormitory hotel hospital",
    "office": "public civic government school kindergarten university college",
    "commercial": "retail supermarket industrial warehouse restaurant church sports_hall",
    "unheated": "garage garages carport shed roof hut barn stable cowshed farm_auxiliary greenhouse basin chapel "
    "service parking ruins construction",
}
_HOT_WATER_SHARES = {"single_family": 0.12, "multi_family": 0.18}
_OTHER_HOT_WATER_SHARE = 0.05
_SMALLEST_HEATED_M2 = 30.0


@dataclass(frozen=True, eq=False)
class Demands:
    ids: list[str]
    uses: list[str]
    """`unheated`, or a building type of the standard profiles."""
    heat_kwh: Floats
    """A year's, hot water included."""
    hot_water_kwh: Floats
    """Estimated, or a share of `heat_kwh` by use."""
    peak_kw: Floats
    """NaN where no column gives it."""
    estimated: Any


def read_demands(inputs: Inputs, layer: Layer, settings: Buildings, weather: Weather | None) -> Demands:
    """A building's demand is the first that it has of `demand`, `peak` × `full_load_hours` and `estimate`."""
    faults, none = Faults(), np.full(len(layer), np.nan)
    ids, uses, heat, peak, hours = [], [], none, none, none
    with faults.collecting():
        ids = _ids(layer, settings.id)
    with faults.collecting():
        uses = _uses(inputs, layer, settings)
    with faults.collecting():
        heat = read_amounts(inputs, layer, settings.demand, settings.demand_unit, "kWh")
    with faults.collecting():
        peak = read_amounts(inputs, layer, settings.peak, settings.peak_unit, "kW")
    with faults.collecting():
        if isinstance(settings.full_load_hours, str):
            hours = read_amounts(inputs, layer, settings.full_load_hours, "h", "h")
            layer.refuse(hours > 8784, settings.full_load_hours, "these are more hours than a year has")
        elif settings.full_load_hours:
            hours = np.full(len(layer), settings.full_load_hours)
    faults.raise_any()
    heat = np.where(np.isnan(heat), peak * hours, heat)
    heat[np.isnan(heat) & (np.array(uses) == "unheated")] = 0
    water = heat * [_HOT_WATER_SHARES.get(use, _OTHER_HOT_WATER_SHARE) for use in uses]
    lacking = np.isnan(heat)
    if settings.estimate is None or weather is None:
        cause = 'this building has no heat demand; fill it in, or add "estimate" and a weather file'
        layer.refuse(lacking, settings.demand or settings.peak or "", cause)
    elif lacking.any():
        wanted = [use for use, lacks in zip(uses, lacking, strict=True) if lacks]
        shapes = [values[lacking] for values in _shapes(layer, settings.estimate, lacking)]
        space, water[lacking] = estimate_kwh(weather, settings.estimate, wanted, *shapes)
        heat[lacking] = space + water[lacking]
        inputs.note(f"{settings.file}: the heat demand of {lacking.sum()} of {len(layer)} buildings is estimated")
    uses = [
        ("commercial" if use == "unheated" else use) if kwh else "unheated" for use, kwh in zip(uses, heat, strict=True)
    ]
    return Demands(ids, uses, heat, water, peak, lacking)


def _ids(layer: Layer, column: str | None) -> list[str]:
    if column is None:
        return [str(row + 1) for row in layer.rows]
    ids = layer.texts(column)
    counts = Counter(ids)
    layer.refuse([not name or counts[name] > 1 for name in ids], column, "this id is empty or stands more than once")
    return ids


def _uses(inputs: Inputs, layer: Layer, settings: Buildings) -> list[str]:
    known = {normal(value): use for use, values in _OSM_VALUES.items() for value in (use, *values.split())}
    known |= {normal(value): use for value, use in settings.types.items()}
    column = settings.type or (layer.table.find("osm_id") and layer.table.find("building"))
    values = layer.texts(column) if column else [""] * len(layer)
    if unknown := Counter(value for value in values if value and normal(value) not in known):
        listed = ", ".join(f'"{value}" ({count})' for value, count in unknown.most_common(5))
        inputs.note(f'{settings.file}: {listed} count as {settings.default_type}; "types" can say otherwise')
    # A small footprint of unknown use is a shed or a garage.
    areas = shapely.area(layer.geometries)
    defaults = np.where((areas > 0) & (areas < _SMALLEST_HEATED_M2), "unheated", settings.default_type).tolist()
    return [known.get(normal(value), default) for value, default in zip(values, defaults, strict=True)]


def read_amounts(inputs: Inputs, layer: Layer, column: str | None, stated: str | None, target: str) -> Floats:
    if column is None:
        return np.full(len(layer), np.nan)
    table = layer.table
    values, own = table.measured(column)
    if not (unit := table.unit(column) or stated) and not own:
        inputs.note(f'{table.name}: "{column}" states no unit and is taken as {target}')
    elif not unit:
        bare = np.array([row not in own for row in layer.rows], bool) & (np.abs(values[layer.rows]) > 0)
        layer.refuse(bare, column, "this has no unit, though other cells have one; give it one, or the header")
    try:
        if stated and target != "h" and factor(yearly(unit or stated), yearly(stated)) != 1:
            raise UnitError(f"the header says {unit}, but the study says {stated}")
        values *= [factor(yearly(own.get(row) or unit or target), target) for row in range(len(table))]
    except UnitError as error:
        raise table.error(str(error), column) from None
    layer.refuse(values[layer.rows] < 0, column, 'this cannot be negative; set "missing" if it stands for no value')
    return values[layer.rows]


def _shapes(layer: Layer, settings: Estimate, wanted: Any) -> tuple[Floats, Floats, Floats, Floats]:
    """Footprint, length of the outer walls, storeys and year of construction."""
    faults, table = Faults(), layer.table
    footprint, facade = shapely.area(layer.geometries), _outer_walls(layer.geometries)
    storeys = built = np.full(len(layer), np.nan)
    with faults.collecting():
        if settings.footprint:
            footprint = np.where(footprint > 0, footprint, layer.quantities(settings.footprint, "m^2"))
        cause = 'an estimate needs a footprint: a polygon, or an area in the column that "estimate.footprint" names'
        layer.refuse(wanted & ~(footprint > 0), settings.footprint or "", cause)
        facade = np.where(shapely.area(layer.geometries) > 0, facade, 4.1 * np.sqrt(np.abs(footprint)))
    with faults.collecting():
        if column := settings.storeys:
            storeys = table.numbers(column)[layer.rows]
            layer.refuse(wanted & ((storeys <= 0) | (storeys > 200)), column, "this is no number of storeys")
        elif column := table.find("building:levels"):  # free text, which anyone may have typed
            storeys = _first_numbers(layer.texts(column), r"^[1-9]\d?(\.\d+)?")
    with faults.collecting():
        if column := settings.built or table.find("start_date"):
            texts = layer.texts(column)
            built = _first_numbers(texts, r"(?<!\d)[12]\d{3}(?!\d)")
            given = np.array([text.lower() not in ("", "0", "-", "n/a", "na") for text in texts])
            layer.refuse(wanted & given & np.isnan(built) & bool(settings.built), column, "this holds no year")
    faults.raise_any()
    return footprint, facade, storeys, built


def _first_numbers(texts: list[str], pattern: str) -> Floats:
    return np.array([float(match[0]) if (match := re.search(pattern, text)) else np.nan for text in texts])


def _outer_walls(footprints: Any) -> Floats:
    """Each perimeter less what it shares with a neighbour."""
    walls = shapely.boundary(footprints)
    one, other = shapely.STRtree(walls).query(walls, "intersects")
    one, other = one[one != other], other[one != other]
    grown = shapely.buffer(walls[other], 0.05, quad_segs=1)
    shared = np.bincount(one, shapely.length(shapely.intersection(walls[one], grown)), len(walls))
    return np.maximum(shapely.length(footprints) - shared, 0.2 * shapely.length(footprints))
