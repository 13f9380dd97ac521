"""A city model as footprints with columns: each building once, its parts merged."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import grid
from heatsweep.storage.readers.headers import normal
from heatsweep.tasks.geo.city.citygml import read_citygml
from heatsweep.tasks.geo.city.cityjson import read_cityjson
from heatsweep.tasks.geo.city.model import BuildingPart, CityBuilding
from heatsweep.tasks.geo.city.solids import Solid, measure
from heatsweep.tasks.geo.city.systems import crs_code, to_metres
from heatsweep.tasks.geo.city.tiles import Tile, tiles
from heatsweep.tasks.geo.city.walls import touching_walls_m2
from heatsweep.tasks.geo.formats import Features, FormatError, as_columns
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.projection import Frame
from heatsweep.tasks.geo.settings import LOCAL, GeoFile
from heatsweep.tasks.geo.uses import STOREY_M, use_of

_STOREYS = ("storeysAboveGround", "b3_bouwlagen")
_YEARS = ("yearOfConstruction", "dateOfConstruction", "oorspronkelijkbouwjaar", "Baujahr")
_FUNCTIONS = ("function", "usage", "Gebaeudefunktion")
_PARTY_WALL = "b3_opp_scheidingsmuur"  # 3DBAG's, which also counts neighbours that the file does not hold
_LARGEST_COORDINATE = 1e9


@dataclass(frozen=True, eq=False)
class _Measured:
    id: str
    attributes: dict[str, Any]
    parts: list[tuple[BuildingPart, Solid]]
    footprint: Any


def read_city_model(data: bytes, settings: GeoFile) -> Features:
    notes: list[str] = []
    buildings: list[_Measured] = []
    shapeless: list[str] = []
    systems: dict[str | None, str] = {}
    kind = ""
    frame = None
    crs = None
    for tile in tiles(data, settings.file):
        found = _buildings(tile, settings, notes)
        shapeless += [building.id for building in found if not any(part.faces for part in building.parts)]
        found = [building for building in found if any(part.faces for part in building.parts)]
        if not found:
            continue
        kind = tile.format or kind
        crs = settings.crs or _crs(found, tile)
        systems.setdefault(crs, tile.name)
        if len(systems) > 1:
            listed = " and ".join(f"{name} has {code or 'none'}" for code, name in systems.items())
            raise FormatError(f'its tiles differ in their coordinate system: {listed}; set "crs" if they share one')
        faces = [face for building in found for part in building.parts for face in part.faces]
        frame = to_metres(faces, crs, kind == "citygml", frame)
        for building in found:
            if measured := _measured(building, len(buildings) + 1):
                buildings.append(measured)
            else:
                shapeless.append(building.id)
        grid.check_size(settings.file, len(buildings), 1)
    if not buildings or frame is None:
        raise FormatError("none of its buildings has a shape in LoD1 or LoD2" if shapeless else "it holds no buildings")
    if shapeless:
        notes.append(
            f"{len(shapeless)} buildings have no shape in LoD1 or LoD2 and are left out, such as {shapeless[0]}"
        )
    named = _each_once(buildings, notes)
    footprints = np.array([building.footprint for building in named.values()])
    rows = _rows(named, footprints, notes)
    return Features(list(Frame(crs or LOCAL).take(footprints, frame.crs)), as_columns(rows), crs, notes, kind)


def _buildings(tile: Tile, settings: GeoFile, notes: list[str]) -> list[CityBuilding]:
    if tile.format is None:
        if re.search(r"(?i)\.(gml|citygml|city\.?json|jsonl)(\.gz)?$", tile.name) or not tile.data.strip():
            raise InputError(Fault("this tile is neither CityGML nor CityJSON; replace or remove it", tile.name))
        notes.append(f"{tile.name} is no city model and is left out")
        return []
    found = list((read_citygml if tile.format == "citygml" else read_cityjson)(tile, settings.encoding))
    for building in found:
        rings = [ring for part in building.parts for face in part.faces for ring in face.rings]
        if rings and not (np.abs(np.concatenate(rings)) < _LARGEST_COORDINATE).all():
            cause = "some of its coordinates are not finite numbers, or lie beyond any map"
            raise InputError(Fault(cause, tile.name, None, f"building {building.id}"))
    return found


def _crs(buildings: list[CityBuilding], tile: Tile) -> str | None:
    easting = next(face.rings[0][0, 0] for part in buildings[0].parts for face in part.faces)
    codes = {crs_code(name, easting): name for name in sorted({building.crs for building in buildings if building.crs})}
    if len(codes) > 1:
        raise InputError(Fault(f"its buildings differ in their coordinate system: {list(codes.values())}", tile.name))
    if None in codes:
        cause = f'"{codes[None][:80]}" is not a known coordinate system; set "crs" to a code such as EPSG:25832'
        raise InputError(Fault(cause, tile.name))
    return next(iter(codes), None)


def _measured(building: CityBuilding, number: int) -> _Measured | None:
    parts = [(part, solid) for part in building.parts if part.faces and (solid := measure(part.faces))]
    if not parts:
        return None
    if len(parts) > 1 and parts[0][0] is building.parts[0]:
        # A building may be drawn both as a whole and in its parts.
        whole = parts[0][1]
        beside = [solid.footprint for _, solid in parts[1:] if solid.lowest_m < (whole.lowest_m + whole.highest_m) / 2]
        if whole.footprint.difference(shapely.union_all(beside)).area < 0.1 * whole.footprint.area:
            parts = parts[1:]
    # What the building does not state itself comes from its largest part that does.
    attributes: dict[str, Any] = {}
    for part in (building.parts[0], *(part for part, _ in sorted(parts, key=lambda pair: -pair[1].volume_m3))):
        attributes |= {key: value for key, value in part.attributes.items() if attributes.get(key) in (None, "")}
    footprint = shapely.union_all([solid.footprint for _, solid in parts])
    return _Measured(building.id or str(number), attributes, parts, footprint)


def _each_once(buildings: list[_Measured], notes: list[str]) -> dict[str, _Measured]:
    """By a unique id. The same id in the same place is the same building; in another place it is not."""
    by_id: dict[str, list[_Measured]] = {}
    named = {}
    repeated = []
    renamed = []
    for building in buildings:
        namesakes = by_id.setdefault(building.id, [])
        common_m2 = shapely.area(shapely.intersection(building.footprint, [other.footprint for other in namesakes]))
        if (common_m2 > building.footprint.area / 2).any():
            repeated.append(building.id)
            continue
        namesakes.append(building)
        name = building.id
        if len(namesakes) > 1:
            name = f"{name}#{len(namesakes)}"
            renamed.append(name)
        named[name] = building
    if repeated:
        notes.append(f"{len(repeated)} buildings stand in it more than once and count once, such as {repeated[0]}")
    if renamed:
        notes.append(
            f"{len(renamed)} buildings have the id of one in another place and are renamed, as in {renamed[0]}"
        )
    return named


def _rows(buildings: dict[str, _Measured], footprints: Any, notes: list[str]) -> list[dict[str, Any]]:
    solids = [solid for building in buildings.values() for _, solid in building.parts]
    owners = np.repeat(np.arange(len(buildings)), [len(building.parts) for building in buildings.values()])
    inner_m2, shared_m2 = touching_walls_m2(solids, owners, footprints)
    rows = []
    stated_count = 0
    for at, (name, building) in enumerate(buildings.items()):
        stated = building.attributes.get(_PARTY_WALL)
        if isinstance(stated, int | float) and stated >= 0:
            shared_m2[at] = stated
            stated_count += 1
        row: dict[str, Any] = {"id": name} | _shape(building, inner_m2[at], shared_m2[at])
        function = _first(building.attributes, _FUNCTIONS)
        row["storeys"] = _number(_first(building.attributes, _STOREYS), r"[1-9]\d{0,2}(\.\d+)?$")
        row["built"] = _number(_first(building.attributes, _YEARS), r"[12]\d{3}(?!\d)")
        row["function"] = function
        row["use"] = use_of(function, row["volume_m3"] / STOREY_M)
        taken = set(map(normal, row))
        for key, value in building.attributes.items():
            if key != "function":
                row[f"source_{key}" if normal(key) in taken else key] = value
        rows.append(row)
    if stated_count:
        notes.append(f"the shared walls of {stated_count} buildings are those that it states in {_PARTY_WALL}")
    return rows


def _shape(building: _Measured, inner_m2: float, shared_m2: float) -> dict[str, Any]:
    solids = [solid for _, solid in building.parts]
    footprint_m2 = building.footprint.area
    stacked_m2 = sum(solid.footprint.area for solid in solids) - footprint_m2  # roof on which another part stands
    roof_m2 = max(sum(solid.roof_m2 for solid in solids) - stacked_m2, 0)
    wall_m2 = max(sum(solid.wall_m2 for solid in solids) - inner_m2 - shared_m2, 0)
    measures = {
        "footprint_m2": footprint_m2,
        "volume_m3": sum(solid.volume_m3 for solid in solids),
        "height_m": max(solid.highest_m for solid in solids) - min(solid.lowest_m for solid in solids),
        "roof_m2": roof_m2,
        "outer_wall_m2": wall_m2,
        "shared_wall_m2": shared_m2,
        "envelope_m2": footprint_m2 + roof_m2 + wall_m2,
        "lod": min(part.lod for part, _ in building.parts),
    }
    return {name: round(float(value), 2) for name, value in measures.items()}


def _first(attributes: dict[str, Any], names: tuple[str, ...]) -> str:
    stated = {key.lower(): value for key, value in attributes.items() if value not in (None, "")}
    return next((str(stated[name.lower()]) for name in names if name.lower() in stated), "")


def _number(text: str, pattern: str) -> float | None:
    """None for what stands for an unknown value, such as 0 or 9999."""
    match = re.match(pattern, text)
    return float(match[0]) if match else None
