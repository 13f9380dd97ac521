"""Each building's name, use and yearly heat demand, from the columns that the study names."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.storage.errors import Faults, InputError
from heatsweep.storage.readers.headers import normal
from heatsweep.storage.units import UnitError, factor
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.geo.estimate import Envelope, estimate_kwh
from heatsweep.tasks.geo.layers import Layer
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.metered import metered_factors
from heatsweep.tasks.geo.overlaps import without_overlaps
from heatsweep.tasks.geo.settings import Buildings, Estimate, yearly
from heatsweep.tasks.geo.uses import STOREY_M, use_of
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.solver.program import Floats

_HOT_WATER_SHARES = {"single_family": 0.12, "multi_family": 0.18}
_OTHER_HOT_WATER_SHARE = 0.05
_SMALLEST_HEATED_M2 = 30.0
_LARGEST_BUILDING_M2 = 20_000.0
_ALKIS_COLUMNS = ("gfk", "gebaeudefunktion", "gebäudefunktion", "funktion")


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


def counted_once(inputs: Inputs, layer: Layer, settings: Buildings) -> Layer:
    """The buildings without the overlaps that would make an estimate count the same ground twice."""
    is_stated = np.full(len(layer), settings.estimate is None)
    is_unheated = np.zeros(len(layer), dtype=bool)
    with suppress(InputError):  # `read_demands` reports a faulty column, along with all others
        for column in filter(None, (settings.demand, settings.full_load_hours and settings.peak)):
            is_stated |= ~np.isnan(layer.table.measured(str(column))[0][layer.rows])
        is_unheated = np.array([use == "unheated" for _, use in _stated_uses(layer, settings)])
    return without_overlaps(inputs, layer, is_stated, is_unheated)


def read_demands(inputs: Inputs, layer: Layer, settings: Buildings, weather: Weather | None) -> Demands:
    """A building's demand is the first that it has of `demand`, `peak` × `full_load_hours` and `estimate`."""
    faults = Faults()
    ids: list[str] = []
    uses: list[str] = []
    heat = peak = hours = np.full(len(layer), np.nan)
    with faults.collecting():
        ids = _ids(layer, settings.id or ("id" if layer.is_city_model else None))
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
    else:
        if lacking.any():
            space, water[lacking] = _estimated_kwh(inputs, layer, settings.estimate, weather, uses, lacking)
            heat[lacking] = space + water[lacking]
            _note_sites(inputs, layer, ids, np.where(lacking, heat, 0) / max(heat.sum(), 1))
        factors = metered_factors(inputs, layer, settings.estimate, heat, lacking)
        heat *= factors
        water *= factors
    uses = [
        ("commercial" if use == "unheated" else use) if kwh else "unheated" for use, kwh in zip(uses, heat, strict=True)
    ]
    return Demands(ids, uses, heat, water, peak, lacking)


def _estimated_kwh(
    inputs: Inputs, layer: Layer, settings: Estimate, weather: Weather, uses: list[str], wanted: Any
) -> tuple[Floats, Floats]:
    """The space heat and hot water of the wanted buildings."""
    footprint, facade, storeys, built = (values[wanted] for values in _shapes(layer, settings, wanted))
    perimeter = np.maximum(shapely.length(layer.geometries[wanted]), facade)
    envelope = None
    if layer.is_city_model:
        # A footprint that an overlap has cut back keeps that share of its building.
        share = np.minimum(footprint / np.maximum(layer.numbers("footprint_m2")[wanted], 0.01), 1)
        envelope = Envelope(share * layer.numbers("outer_wall_m2")[wanted], share * layer.numbers("roof_m2")[wanted])
    name = layer.table.name
    inputs.note(f"{name}: the heat demand of {wanted.sum()} of {len(layer)} buildings is estimated")
    if unknown := np.isnan(storeys).sum():
        inputs.note(f'{name}: the storeys of {unknown} buildings are assumed; "estimate.storeys" can name a column')
    if unknown := np.isnan(built).sum():
        inputs.note(f"{name}: {unknown} buildings have no year and count as built in {settings.default_built}")
    chosen = [use for use, counts in zip(uses, wanted, strict=True) if counts]
    return estimate_kwh(
        weather, settings, chosen, footprint, facade, storeys, built, envelope=envelope, perimeter_m=perimeter
    )


def _note_sites(inputs: Inputs, layer: Layer, ids: list[str], shares: Floats) -> None:
    """Maps sometimes tag the outline of a whole works as a building. `shares` are the estimates' of all heat."""
    areas = shapely.area(layer.geometries)
    for at in np.flatnonzero((areas > _LARGEST_BUILDING_M2) & (shares > 0))[:3]:
        found = f"building {ids[at]} covers {areas[at]:,.0f} m² and takes {100 * shares[at]:.0f} % of the heat"
        inputs.note(f'{layer.table.name}: {found}; if it is a whole site, leave it out by "without"')


def _ids(layer: Layer, column: str | None) -> list[str]:
    if column is None:
        return [str(row + 1) for row in layer.rows]
    ids = layer.texts(column)
    counts = Counter(ids)
    layer.refuse([not name or counts[name] > 1 for name in ids], column, "this id is empty or stands more than once")
    return ids


def _stated_uses(layer: Layer, settings: Buildings) -> list[tuple[str, str | None]]:
    """Each building's value in the column of uses, and what it stands for if that is known."""
    mapped = {normal(value): use for value, use in settings.types.items()}
    if layer.is_city_model:
        column = settings.type or "function"
        floors_m2 = layer.numbers("volume_m3") / STOREY_M
    else:
        column = settings.type or (layer.table.find("osm_id") and layer.table.find("building")) or ""
        floors_m2 = 2 * shapely.area(layer.geometries)
    values = layer.texts(column) if column else [""] * len(layer)
    is_alkis = normal(column) in _ALKIS_COLUMNS
    return [
        (value, mapped.get(normal(value)) or use_of(value, floor_m2, is_alkis))
        for value, floor_m2 in zip(values, floors_m2, strict=True)
    ]


def _uses(inputs: Inputs, layer: Layer, settings: Buildings) -> list[str]:
    stated = _stated_uses(layer, settings)
    if unknown := Counter(value for value, use in stated if value and use is None):
        listed = ", ".join(f'"{value}" ({count})' for value, count in unknown.most_common(5))
        inputs.note(f'{settings.file}: {listed} count as {settings.default_type}; "types" can say otherwise')
    # A small footprint of unknown use is a shed or a garage.
    areas = shapely.area(layer.geometries)
    defaults = np.where((areas > 0) & (areas < _SMALLEST_HEATED_M2), "unheated", settings.default_type).tolist()
    return [use or default for (_, use), default in zip(stated, defaults, strict=True)]


def read_amounts(inputs: Inputs, layer: Layer, column: str | None, stated: str | None, target: str) -> Floats:
    if column is None:
        return np.full(len(layer), np.nan)
    table = layer.table
    values, cell_units = table.measured(column)
    if not (unit := table.unit(column) or stated) and not cell_units:
        inputs.note(f'{table.name}: "{column}" states no unit and is taken as {target}')
    elif not unit:
        bare = np.array([row not in cell_units for row in layer.rows], bool) & (np.abs(values[layer.rows]) > 0)
        layer.refuse(bare, column, "this has no unit, though other cells have one; give it one, or the header")
    try:
        if stated and target != "h" and factor(yearly(unit or stated), yearly(stated)) != 1:
            raise UnitError(f"the header says {unit}, but the study says {stated}")
        values *= [factor(yearly(cell_units.get(row) or unit or target), target) for row in range(len(table))]
    except UnitError as error:
        raise table.error(str(error), column) from None
    layer.refuse(values[layer.rows] < 0, column, 'this cannot be negative; set "missing" if it stands for no value')
    return values[layer.rows]


def _shapes(layer: Layer, settings: Estimate, wanted: Any) -> tuple[Floats, Floats, Floats, Floats]:
    """Footprint, length of the outer walls, storeys and year of construction."""
    faults = Faults()
    table = layer.table
    footprint = shapely.area(layer.geometries)
    facade = _outer_walls(layer.geometries)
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
        if layer.is_city_model:
            # A model states the storeys of its highest part, so the volume limits them.
            fitting = layer.numbers("volume_m3") / np.maximum(layer.numbers("footprint_m2"), 0.01) / STOREY_M
            storeys = np.where(np.isnan(storeys), np.fmin(layer.numbers("storeys"), np.maximum(fitting, 1)), storeys)
    with faults.collecting():
        if column := settings.built or ("built" if layer.is_city_model else table.find("start_date")):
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
