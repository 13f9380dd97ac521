"""The buildings of a CityGML 1, 2 or 3 document. Each is dropped from the XML tree as soon as it is read.

Elements are told by their local names, which the three versions share.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

import numpy as np

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import source
from heatsweep.storage.readers.markup import refuse_entities
from heatsweep.tasks.geo.city.model import SURFACES, BuildingPart, CityBuilding, Face
from heatsweep.tasks.geo.city.tiles import Tile
from heatsweep.tasks.solver.program import Floats

_CHUNK = 2**16
_HREF = "{http://www.w3.org/1999/xlink}href"
_MEMBERS = ("cityObjectMember", "featureMember", "appearanceMember", "member")
_POLYGONS = ("Polygon", "PolygonPatch", "Triangle", "Rectangle")
_RINGS = ("exterior", "outerBoundaryIs", "interior", "innerBoundaryIs")
_ADDRESS = {"ThoroughfareName": "street", "ThoroughfareNumber": "house_number", "PostalCodeNumber": "postcode"}
_NUMBERS = ("measuredHeight", "doubleAttribute", "DoubleAttribute", "measureAttribute", "MeasureAttribute")


def read_citygml(tile: Tile, encoding: str | None) -> list[CityBuilding]:
    reader = _Reader()
    buildings: list[CityBuilding] = []
    crs = None
    for element in _closed_elements(tile, encoding):
        name = _local(element.tag)
        if name == "Envelope":
            crs = crs or element.get("srsName")
        elif name == "Building":
            try:
                buildings.append(reader.building(element, crs))
            except (ValueError, RecursionError) as error:
                place = f"building {_id(element) or len(buildings) + 1}"
                raise InputError(Fault(str(error), tile.name, None, place)) from None
            element.clear()
        elif name in _MEMBERS:
            element.clear()
    for face, target, building in reader.borrowed:
        if target not in reader.polygons:
            cause = f'its geometry refers to "{target[:80]}", which is no polygon of a building in this file'
            raise InputError(Fault(cause, tile.name, None, f"building {building}"))
        face.rings = reader.polygons[target]
    return buildings


def _closed_elements(tile: Tile, encoding: str | None) -> Iterator[Element]:
    content: Any = tile.data
    if encoding or b"\0" in content[:8]:
        content = source.decode(content, tile.name, encoding)[0]
    starts = range(0, len(content), _CHUNK)
    parser: Any = ElementTree.XMLPullParser(["end"])
    try:
        refuse_entities((content[start : start + _CHUNK] for start in starts), tile.name)
        for start in starts:
            parser.feed(content[start : start + _CHUNK])
            yield from (element for _, element in parser.read_events())
        parser.close()
        yield from (element for _, element in parser.read_events())
    except ElementTree.ParseError as error:
        cause = f"this is not valid XML: {expat.ErrorString(error.code)}"
        if re.search("no element found|unclosed|partial", cause):
            cause = "this XML ends before its elements are closed; the file is cut short"
        elif "invalid token" in cause:
            cause += '; if it is not in the encoding that it declares, set "encoding"'
        raise InputError(Fault(cause, tile.name, error.position[0])) from None
    except (ValueError, LookupError) as error:
        raise InputError(Fault(f'its encoding cannot be read ({error}); set "encoding"', tile.name, 1)) from None


@lru_cache(maxsize=1024)
def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _id(element: Element) -> str:
    return next((value for key, value in element.items() if _local(key) == "id"), "")


def _named(element: Element, *names: str) -> list[Element]:
    return [inner for inner in element.iter() if _local(inner.tag) in names]


class _Reader:
    """Follows `xlink:href` within the document, and never out of it."""

    def __init__(self) -> None:
        self.polygons: dict[str, list[Floats]] = {}
        self.borrowed: list[tuple[Face, str, str]] = []
        """Faces that another building holds, each with that polygon's id and the borrower's."""
        self._targets: dict[str, Element] = {}
        self._building = ""

    def building(self, element: Element, crs: str | None) -> CityBuilding:
        self._building = _id(element)
        self._targets = {name: inner for inner in element.iter() if inner.attrib and (name := _id(inner))}
        stated = next(filter(None, (inner.get("srsName") for inner in element.iter())), None)
        parts = [self._part(part) for part in _named(element, "Building", "BuildingPart")]
        return CityBuilding(self._building, parts, crs or stated)

    def _part(self, element: Element) -> BuildingPart:
        # The named surfaces come first: the solid mostly repeats them, and does not say what they are.
        surfaces = [inner for child in element if _local(child.tag) in ("boundedBy", "boundary") for inner in child]
        for lod in (2, 1):
            faces: list[Face] = []
            seen: set[Element | str] = set()
            for surface in surfaces:
                if (kind := SURFACES.get(_local(surface.tag))) is not None:
                    for geometry in _named(surface, f"lod{lod}MultiSurface"):
                        faces += self._faces(geometry, kind, seen)
            for name in (f"lod{lod}Solid", f"lod{lod}MultiSurface"):
                if not {"roof", "wall"} <= {face.surface for face in faces}:
                    whole = [child for child in element if _local(child.tag) == name]
                    if found := [face for child in whole for face in self._faces(child, "", set())]:
                        return BuildingPart(_attributes(element), found, lod)
            if faces:
                return BuildingPart(_attributes(element), faces, lod)
        return BuildingPart(_attributes(element))

    def _faces(self, element: Element, surface: str, seen: set[Element | str]) -> Iterator[Face]:
        if element in seen:
            return
        seen.add(element)
        if _local(element.tag) in _POLYGONS:
            rings = [_ring(child) for child in element if _local(child.tag) in _RINGS]
            if not rings:
                raise ValueError("a polygon has no ring")
            self.polygons[_id(element) or "#"] = rings
            yield Face(rings, surface)
        elif target := element.get(_HREF, "").removeprefix("#"):
            if target in self._targets:
                yield from self._faces(self._targets[target], surface, seen)
            elif target not in seen:
                seen.add(target)
                face = Face([], surface)
                self.borrowed.append((face, target, self._building))
                yield face
        else:
            for child in element:
                yield from self._faces(child, surface, seen)


def _ring(element: Element) -> Floats:
    lists = _named(element, "posList", "pos", "coordinates")
    texts = [found.text or "" for found in lists]
    words = " ".join(texts)
    if lists and _local(lists[0].tag) == "coordinates":  # the old form: x,y,z x,y,z
        words = words.replace(",", " ")
    try:
        numbers = np.array(words.split(), dtype=float)
    except ValueError as error:
        raise ValueError(f"a coordinate is not a number: {str(error).rpartition(': ')[2][:40]}") from None
    if len(numbers) % 3 or len(numbers) < 9 or any(found.get("srsDimension", "3") != "3" for found in lists):
        raise ValueError(f"a ring has {len(numbers)} coordinates, but needs x, y and z of at least three points")
    return numbers.reshape(-1, 3)


def _attributes(element: Element) -> dict[str, Any]:
    """Its plain properties, generic attributes, height and first address. Of a repeated one, the first value."""
    found: dict[str, Any] = {}
    for child in element:
        name = _local(child.tag)
        if name == "genericAttribute" and len(child):  # version 3 wraps them
            child = child[0]
            name = _local(child.tag)
        if name.endswith("Attribute"):
            texts = {_local(inner.tag): inner.text or "" for inner in child}
            found.setdefault(child.get("name") or texts.get("name") or name, _value(name, texts.get("value", "")))
        elif name == "address":
            for inner in _named(child, *_ADDRESS):
                found.setdefault(_ADDRESS[_local(inner.tag)], (inner.text or "").strip())
        elif name == "height":
            for inner in _named(child, "value"):
                found.setdefault("measuredHeight", _value("measuredHeight", inner.text or ""))
        elif not len(child) and (child.text or "").strip():
            found.setdefault(name, _value(name, child.text or ""))
    return found


def _value(name: str, text: str) -> str | float:
    text = text.strip()
    return float(text) if name in _NUMBERS and re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", text) else text
