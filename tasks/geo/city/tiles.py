"""The CityGML and CityJSON documents in a file, an archive or a folder, unpacked one at a time."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import grid, source
from heatsweep.storage.readers.folders import MAX_ENTRIES, TILE_NAME
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.inputs import Inputs

_HEAD_BYTES = 2**16
_DEEPEST_ARCHIVE = 2  # a folder of zips
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")


@dataclass(frozen=True)
class Tile:
    name: str
    """What messages call it."""
    data: bytes
    format: str | None
    """`citygml`, `cityjson`, or None for another file that lies among the tiles."""


def first_sign(data: bytes) -> bytes:
    """The first character of a text in any Unicode encoding."""
    return data[:1000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")[:1]


def holds_city_model(data: bytes, name: str) -> bool:
    """A folder is taken for one, since nothing else is read from folders."""
    return source.is_folder(data) or any(tile.format for tile in tiles(data, name))


def names_city_model(inputs: Inputs, path: Path, file: str) -> bool:
    """For a key that takes a plain table too."""
    if file in inputs.made or file in inputs.files.queries or file.lower().endswith(_TABLE_ENDINGS):
        return False
    content = inputs.content(path, file)
    return inputs.files.remember(("city model", path, file), lambda: holds_city_model(content, file))


def tiles(data: bytes, name: str) -> Iterator[Tile]:
    """In the order of their names. Together they may be as large as one file."""
    size = 0
    for tile_name, content in _unpacked(data, name, 0):
        size += len(content)
        grid.check_bytes(name, size)
        yield Tile(tile_name, content, _format(content))


def _format(data: bytes) -> str | None:
    sign = first_sign(data)
    if sign == b"<":
        head = data[:_HEAD_BYTES].replace(b"\0", b"")
        return "citygml" if re.search(rb"[<:]CityModel[\s>/]|=\s*.http://www\.opengis\.net/citygml", head) else None
    if sign == b"{" and re.search(rb'"(type"\s*:\s*"CityJSON|CityObjects"\s*:\s*\{)', data.replace(b"\0", b"")):
        return "cityjson"
    return None


def _unpacked(data: bytes, name: str, depth: int) -> Iterator[tuple[str, bytes]]:
    if not data.startswith(b"PK\x03\x04") or depth == _DEEPEST_ARCHIVE:
        yield name, source.unpack(data, name)
        return
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        for member in _members(archive, name):
            grid.check_bytes(name, member.file_size)
            with archive.open(member) as file:
                content = file.read(grid.MAX_BYTES + 1)
            yield from _unpacked(content, posixpath.join(name, member.filename), depth + 1)
    except source.DAMAGED_ARCHIVE as error:
        raise InputError(Fault(f"the archive or workbook is damaged: {error}", name)) from None


def _members(archive: zipfile.ZipFile, name: str) -> list[zipfile.ZipInfo]:
    """None of a workbook or a zipped shapefile."""
    files = [info for info in archive.infolist() if not re.search(r"/$|(^|/)(__MACOSX|\.[^./])", info.filename)]
    if any(re.search(r"(?i)^\[Content_Types]\.xml$|^mimetype$|\.shp$", info.filename) for info in files):
        return []
    if len(files) > MAX_ENTRIES:
        raise InputError(Fault(f"the archive holds over {MAX_ENTRIES:,} files; keep only the tiles", name))
    chosen = [info for info in files if len(files) == 1 or TILE_NAME.search(info.filename)]
    return sorted(chosen, key=lambda info: info.filename)
