"""The buildings of a CityJSON document, or of a CityJSONSeq, which is parsed a feature at a time."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import source
from heatsweep.tasks.geo.city.model import SURFACES, BuildingPart, CityBuilding, Face
from heatsweep.tasks.geo.city.tiles import Tile
from heatsweep.tasks.solver.program import Floats

_GAP = re.compile(r"[\s\x1e]*")
_NESTING = {"MultiSurface": 0, "CompositeSurface": 0, "Solid": 1, "MultiSolid": 2, "CompositeSolid": 2}
"""How many lists lie around a geometry's list of faces."""
_MALFORMED = (AttributeError, KeyError, IndexError, TypeError, ValueError, OverflowError)


def read_cityjson(tile: Tile, encoding: str | None) -> Iterator[CityBuilding]:
    header = None
    for line, document in _documents(tile, encoding):
        place = ""
        try:
            if document.get("type") == "CityJSON":
                header = document
            if header is None or document.get("type") not in ("CityJSON", "CityJSONFeature"):
                raise ValueError('it must start with an object of the type "CityJSON", and go on with its features')
            vertices = _vertices(document, header)
            crs = (header.get("metadata") or {}).get("referenceSystem")
            objects = document["CityObjects"]
            for name, found in objects.items():
                if found["type"] == "Building":
                    place = f"building {name}"
                    parts = [_part(part, vertices) for part in _with_parts(name, objects)]
                    yield CityBuilding(name, parts, str(crs) if crs else None)
                    place = ""
        except _MALFORMED as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            raise InputError(Fault(f"this is not valid CityJSON: {cause}", tile.name, line, place)) from None


def _documents(tile: Tile, encoding: str | None) -> Iterator[tuple[int, Any]]:
    """Each JSON value, with the line that it starts on."""
    text = source.decode(tile.data, tile.name, encoding)[0]
    decoder = json.JSONDecoder()
    line = 1
    start = end = 0
    while (gap := _GAP.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            document, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            cause = f"this is not valid JSON, or is cut short: {error.msg} (column {error.colno})"
            raise InputError(Fault(cause, tile.name, error.lineno)) from None
        except (RecursionError, ValueError) as error:
            raise InputError(Fault(f"this is not valid JSON: {error}", tile.name, line)) from None
        yield line, document


def _vertices(document: dict[str, Any], header: dict[str, Any]) -> Floats:
    vertices = np.array(document["vertices"] or np.empty((0, 3)), dtype=float)
    if vertices.ndim != 2 or vertices.shape[1] != 3:
        raise ValueError("each vertex needs x, y and z")
    if "transform" not in header and str(header.get("version")).startswith(("0.", "1.0")):
        return vertices
    return vertices * header["transform"]["scale"] + header["transform"]["translate"]


def _with_parts(name: str, objects: dict[str, Any]) -> list[dict[str, Any]]:
    names = [name]
    for parent in names:
        for child in objects[parent].get("children") or ():
            if objects[child]["type"] == "BuildingPart" and child not in names:
                names.append(child)
    return [objects[part] for part in names]


def _part(found: dict[str, Any], vertices: Floats) -> BuildingPart:
    stated = found.get("attributes") or {}
    attributes = {key: json.dumps(value) if isinstance(value, dict) else value for key, value in stated.items()}
    attributes |= {key: " ".join(map(str, value)) for key, value in stated.items() if isinstance(value, list)}
    usable = [shape for shape in found.get("geometry") or () if shape["type"] in _NESTING]
    usable = [shape for shape in usable if 1 <= float(shape["lod"]) < 3]
    if not usable:
        return BuildingPart(attributes)
    shape = max(usable, key=lambda shape: float(shape["lod"]))
    semantics = shape.get("semantics") or {}
    faces = []
    for rings, number in _faces(shape["boundaries"], semantics.get("values"), _NESTING[shape["type"]]):
        if not all(isinstance(index, int) for ring in (*rings, [0 if number is None else number]) for index in ring):
            raise ValueError("its faces must name vertices and surfaces by whole numbers, without a decimal point")
        surface = "" if number is None else SURFACES.get(semantics["surfaces"][number]["type"], "")
        if not rings or not all(ring and min(ring) >= 0 and max(ring) < len(vertices) for ring in rings):
            raise ValueError(f"a face is empty, or names a vertex that is not among the {len(vertices)}")
        faces.append(Face([vertices[ring] for ring in rings], surface))
    return BuildingPart(attributes, faces, float(shape["lod"]))


def _faces(boundaries: list[Any], values: list[Any] | None, nesting: int) -> Iterator[tuple[Any, int | None]]:
    """Each face's rings and the number of its surface. Of a solid, only the outer shell."""
    if values and len(values) != len(boundaries):
        raise ValueError("its semantics do not match its boundaries")
    pairs = list(zip(boundaries, values or [None] * len(boundaries), strict=True))
    if nesting == 0:
        yield from pairs
        return
    for inner, inner_values in pairs[:1] if nesting == 1 else pairs:
        yield from _faces(inner, inner_values, nesting - 1)
