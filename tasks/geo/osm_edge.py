"""The buildings that the edge of an OpenStreetMap extract cuts: it lists them, but not all their nodes.

GDAL draws such a building from the nodes that are there, as a smaller one or as none, and does not say so.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any
from xml.etree.ElementTree import Element

from heatsweep.storage.readers import grid

_LARGEST_BLOCK = 32 * 2**20  # by the definition of PBF


@dataclass
class _Extract:
    nodes: set[Any] = field(default_factory=set)
    ways: dict[Any, list[Any]] = field(default_factory=dict)
    """The nodes of each."""
    building_ways: list[Any] = field(default_factory=list)
    building_relations: dict[Any, list[Any]] = field(default_factory=dict)
    """The ways of each."""

    def cut(self) -> list[str]:
        def is_whole(way: Any) -> bool:
            return way in self.ways and self.nodes.issuperset(self.ways[way])

        ways = [f"way/{way}" for way in self.building_ways if not is_whole(way)]
        relations = self.building_relations.items()
        return ways + [f"relation/{name}" for name, members in relations if not all(map(is_whole, members))]


def cut_in_xml(root: Element) -> list[str]:
    def is_building(element: Element) -> bool:
        return any(tag.get("k") == "building" and tag.get("v") != "no" for tag in element.iterfind("tag"))

    extract = _Extract({node.get("id") for node in root.iterfind("node")})
    for way in root.iterfind("way"):
        extract.ways[way.get("id")] = [node.get("ref") for node in way.iterfind("nd")]
        if is_building(way):
            extract.building_ways.append(way.get("id"))
    for relation in filter(is_building, root.iterfind("relation")):
        members = relation.iterfind("member[@type='way']")
        extract.building_relations[relation.get("id")] = [member.get("ref") for member in members]
    return extract.cut()


def cut_in_pbf(data: bytes, name: str) -> list[str]:
    """The numbers are those of the fields in OpenStreetMap's osmformat.proto."""
    extract = _Extract()
    for block in _blocks(data, name):
        fields = list(_fields(block))
        strings = [text for number, table in fields if number == 1 for _, text in _fields(table)]
        for kind, message in (found for number, group in fields if number == 2 for found in _fields(group)):
            item = dict(_fields(message))
            if kind == 1:
                extract.nodes.add(_signed(item[1]))
            elif kind == 2:
                extract.nodes.update(_summed(item.get(1, b"")))
            elif kind in (3, 4):
                tags = zip(_packed(item.get(2, b"")), _packed(item.get(3, b"")), strict=True)
                is_building = any(strings[key] == b"building" and strings[value] != b"no" for key, value in tags)
                if kind == 3:
                    extract.ways[item[1]] = _summed(item.get(8, b""))
                    extract.building_ways += [item[1]] * is_building
                elif is_building:
                    members = zip(_summed(item.get(9, b"")), _packed(item.get(10, b"")), strict=True)
                    extract.building_relations[item[1]] = [member for member, sort in members if sort == 1]
    return extract.cut()


def _blocks(data: bytes, name: str) -> Iterator[bytes]:
    at = 0
    unpacked = 0
    while at < len(data):
        start = at + 4 + int.from_bytes(data[at : at + 4])
        header = dict(_fields(data[at + 4 : start]))
        at = start + header[3]
        if header[1] == b"OSMData":
            blob = dict(_fields(data[start:at]))
            block = blob[1] if 1 in blob else zlib.decompressobj().decompress(blob[3], _LARGEST_BLOCK)
            unpacked += len(block)
            grid.check_bytes(name, unpacked)
            yield block


def _fields(message: bytes) -> Iterator[tuple[int, Any]]:
    """The number and value of each field of a protocol buffer. These messages hold only integers and bytes."""
    at = 0
    while at < len(message):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key & 7 == 2:
            yield key >> 3, message[at : at + value]
            at += value
        else:
            yield key >> 3, value


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for step in range(10):
        value |= (data[at + step] & 127) << 7 * step
        if data[at + step] < 128:
            return value, at + step + 1
    raise ValueError("a number is too long")


def _packed(data: bytes) -> Iterator[int]:
    at = 0
    while at < len(data):
        value, at = _varint(data, at)
        yield value


def _signed(value: int) -> int:
    return (value >> 1) ^ -(value & 1)


def _summed(data: bytes) -> list[int]:
    """Ids, each of which is written as its difference from the one before."""
    return list(accumulate(map(_signed, _packed(data))))
