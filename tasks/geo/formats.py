"""From the bytes of a geodata file to geometries, attributes and a coordinate system.

GDAL picks a driver by content, and some of its drivers follow references to other files and URLs. So the format is told
here, and GDAL sees only a private copy that is beyond doubt a GeoPackage, a shapefile or OpenStreetMap data. GeoJSON,
whose `crs` member may be a link, never reaches it.
"""

import codecs
import io
import json
import re
import sqlite3
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

from heatsweep.storage.errors import require, suggest
from heatsweep.storage.readers import grid, source
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.osm_edge import cut_in_pbf, cut_in_xml
from heatsweep.tasks.geo.settings import GeoFile

WGS84 = "EPSG:4326"
_OSM_QUERIES = {
    "streets": "SELECT * FROM lines WHERE highway IS NOT NULL"
    " AND highway NOT IN ('motorway', 'motorway_link', 'proposed', 'construction')",
    "buildings": "SELECT * FROM multipolygons WHERE building IS NOT NULL AND building <> 'no'",
}
_OSM_TAGS = re.compile(r"building:.*|start_date|height|addr:.*|surface|bridge|tunnel|access")


class FormatError(Exception):
    """A fault of the file as a whole."""


class NoFeaturesError(FormatError):
    """The file is sound, but holds nothing of the sort that is asked for."""


@dataclass
class Features:
    geometries: list[Any]
    """None where a feature has none."""
    columns: dict[str, list[Any]]
    crs: str | None
    notes: list[str] = field(default_factory=list)
    format: str = "geojson"


Sides = Callable[[str], bytes | None]
"""The file beside a shapefile with this ending, if there is one."""


def read_features(data: bytes, sides: Sides, settings: GeoFile, role: str) -> Features | None:
    """None if the content is no geodata format, and so may be a table."""
    if data.startswith(b"PK\x03\x04") and (zipped := _zipped_shapefile(data, settings)):
        data, sides = zipped
    data = source.unpack(data, settings.file)
    if data.startswith(b"SQLite format 3\0"):
        return replace(_geopackage(data, settings.layer), format="geopackage")
    if data.startswith(b"\0\0\x27\x0a"):
        return replace(_shapefile(data, sides, settings.encoding), format="shapefile")
    if data[:2] == b"\0\0" and data[4:15] == b"\n\tOSMHeader":
        return _pbf(data, settings.file, role)
    start = data[:100].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith(b"<"):
        plain = _plain_osm(data)
        text = b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(plain, encoding="unicode").encode()
        return _without_cut(_osm(text, "data.osm", role), cut_in_xml(plain) if role == "buildings" else [])
    if start.startswith(b"{"):
        return _geojson(source.decode(data, settings.file, settings.encoding)[0])
    return None


def _geojson(text: str) -> Features:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FormatError(f"this is not valid JSON: {error}") from None
    if document.get("type") not in ("FeatureCollection", "Feature"):
        if "coordinates" not in document:
            raise FormatError('this JSON is not GeoJSON: its "type" must be FeatureCollection, Feature or a geometry')
        document = {"geometry": document}
    geometries = []
    rows = []
    features = document.get("features", [document])
    for number, feature in enumerate(features if isinstance(features, list) else [], 1):
        try:
            geometries.append(feature["geometry"] and shapely.from_geojson(json.dumps(feature["geometry"])))
            rows.append(({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {}))
        except (shapely.errors.ShapelyError, KeyError, TypeError) as error:
            raise FormatError(f"feature {number} is not valid GeoJSON: {error}") from None
    crs = WGS84
    if stated := document.get("crs"):
        code = re.search(r"(EPSG|ESRI)[:/]+(?:[\d.]+[:/])?(\d+)\b|CRS84", json.dumps(stated), re.IGNORECASE)
        return Features(geometries, as_columns(rows), code and (f"{code[1]}:{code[2]}" if code[1] else crs))
    return Features(geometries, as_columns(rows), crs)


def as_columns(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row)
    if len(names) * len(rows) > grid.MAX_CELLS:
        raise FormatError(f"it has over {grid.MAX_CELLS:,} attribute values; keep only what the study needs")
    return {name: [row.get(name) for row in rows] for name in names}


def _geopackage(data: bytes, layer: str | None) -> Features:
    with _private({"data.gpkg": data}) as folder:
        path = folder / "data.gpkg"
        try:
            with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
                objects = database.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
                plain = {name for name, kind, page, _ in objects if kind == "table" and page}
                for name, kind, _, sql in objects:
                    is_index = re.fullmatch(
                        r'(?i)CREATE VIRTUAL TABLE "?rtree_[^"]*"? USING rtree ?\([\w, ]*\)', sql or ""
                    )
                    if kind in ("table", "view") and name not in plain and not is_index:
                        raise FormatError(f'"{name}" is a view or virtual table, which is not read; export the layer')
                layers = [row[0] for row in database.execute("SELECT table_name FROM gpkg_geometry_columns")]
        except sqlite3.Error as error:
            raise FormatError(f"this database is not a readable GeoPackage: {error}") from None
        return _through_gdal(path, layer=_choose(layers, layer))


def _choose(layers: list[str], wanted: str | None) -> str:
    if wanted is None and len(layers) == 1:
        return layers[0]
    if wanted not in layers:
        cause = f'there is no layer "{wanted}"' if wanted else f'it has {len(layers)} layers, so set "layer"'
        raise FormatError(f"{cause}; {suggest(wanted or '', layers)}")
    return wanted


def _zipped_shapefile(data: bytes, settings: GeoFile) -> tuple[bytes, Sides] | None:
    def member(name: str) -> bytes | None:
        if (found := members.get(name.lower())) is None:
            return None
        grid.check_bytes(settings.file, found.file_size)
        try:
            return archive.read(found)
        except source.DAMAGED_ARCHIVE as error:
            raise FormatError(f"the archive is damaged: {error}") from None

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except source.DAMAGED_ARCHIVE:
        return None
    members = {info.filename.lower(): info for info in archive.infolist() if "__MACOSX" not in info.filename}
    paths = [info.filename for name, info in members.items() if name.endswith(".shp")]
    stems = {PurePosixPath(path).stem: path[:-4] for path in paths}
    if not stems:
        return None
    stem = stems[_choose(list(stems), settings.layer)]
    return member(f"{stem}.shp") or b"", lambda ending: member(f"{stem}.{ending}")


def _shapefile(data: bytes, sides: Sides, encoding: str | None) -> Features:
    if len(data) < max(100, 2 * int.from_bytes(data[24:28])):
        raise FormatError("the file is damaged: it is shorter than its header says")
    parts = {ending: sides(ending) for ending in ("shx", "dbf", "prj", "cpg")}
    if lacking := [f".{ending}" for ending in ("shx", "dbf") if parts[ending] is None]:
        raise FormatError(f"a shapefile needs its {' and '.join(lacking)} beside it")
    with _private({"data.shp": data, "data.shx": parts["shx"] or b"", "data.dbf": parts["dbf"] or b""}) as folder:
        features = _through_gdal(folder / "data.shp", encoding="ISO-8859-1")
    stated = encoding or (parts["cpg"] or b"").decode("latin-1").strip().removeprefix("ANSI ")
    try:
        encodings = [codecs.lookup(re.sub(r"^8859-?", "iso8859-", stated)).name] if stated else ["utf-8", "cp1252"]
    except (LookupError, ValueError):
        raise FormatError(f'its .cpg names the unknown encoding "{stated[:40]}"; set "encoding"') from None

    def decoded(value: Any) -> Any:
        if not isinstance(value, str) or value.isascii():
            return value
        for name in encodings:
            if "\ufffd" not in (text := value.encode("latin-1").decode(name, errors="replace")):
                return text
        features.notes.append(f"some text is not valid {encodings[-1]}; its broken characters are replaced")
        return text

    features.columns = {decoded(name): list(map(decoded, values)) for name, values in features.columns.items()}
    features.crs = (parts["prj"] or b"").decode("utf-8-sig", errors="replace").strip() or None
    return features


def _plain_osm(data: bytes) -> ElementTree.Element:
    """The XML written anew with nothing but OpenStreetMap's own elements."""
    if b"<!DOCTYPE" in data.replace(b"\0", b""):
        raise FormatError("this XML has a document type, so it is no OpenStreetMap extract")
    try:
        root = ElementTree.fromstring(data)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise FormatError(f"this is not valid XML: {error}") from None
    if root.tag != "osm":
        raise FormatError("this XML is no OpenStreetMap extract and no CityGML; save it as GeoPackage or GeoJSON")
    plain = ElementTree.Element("osm", version="0.6")
    for tag in ("node", "way", "relation"):
        for element in root.iterfind(tag):
            if element.get("action") != "delete":
                attributes = {key: value for key, value in element.items() if key in ("id", "lat", "lon")}
                copy = ElementTree.SubElement(plain, tag, attributes)
                for child in element:
                    if child.tag in ("tag", "nd", "member"):
                        keys = [key for key in ("k", "v", "ref", "type", "role") if key in child.attrib]
                        ElementTree.SubElement(copy, child.tag, {key: child.attrib[key] for key in keys})
    return plain


def _pbf(data: bytes, name: str, role: str) -> Features:
    found = _osm(data, "data.pbf", role)
    try:
        return _without_cut(found, cut_in_pbf(data, name) if role == "buildings" else [])
    except (LookupError, TypeError, ValueError, zlib.error) as error:
        raise FormatError(f"the file is damaged: {error}") from None


def _without_cut(found: Features, cut: list[str]) -> Features:
    if not cut:
        return found
    gone = set(cut)
    keep = [name not in gone for name in found.columns["osm_id"]]
    found.geometries = list(compress(found.geometries, keep))
    found.columns = {name: list(compress(values, keep)) for name, values in found.columns.items()}
    listed = ", ".join(cut[:5]) + (", …" if len(cut) > 5 else "")
    found.notes.append(f"{len(cut)} buildings are cut by the edge of the extract and are left out: {listed}")
    return found


def _osm(data: bytes, name: str, role: str) -> Features:
    if role not in _OSM_QUERIES:
        raise FormatError("an OpenStreetMap extract gives only streets and buildings")
    with _private({name: data}) as folder:
        found = _through_gdal(folder / name, sql=_OSM_QUERIES[role], TAGS_FORMAT="JSON", USE_CUSTOM_INDEXING="NO")
    tags = [json.loads(text or "{}") for text in found.columns.pop("other_tags")]
    found.columns |= as_columns(
        [{key: feature[key] for key in feature if _OSM_TAGS.fullmatch(key)} for feature in tags]
    )
    ways = found.columns.pop("osm_way_id", None)
    if ways is not None:
        pairs = zip(ways, found.columns["osm_id"], strict=True)
        found.columns["osm_id"] = [f"way/{way}" if way else f"relation/{relation}" for way, relation in pairs]
    return replace(found, format="osm")


@contextmanager
def _private(files: dict[str, bytes]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="heatsweep-") as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        yield Path(folder)


def _through_gdal(path: Path, **options: Any) -> Features:
    pyogrio = require("pyogrio", "geo")
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            about, _, shapes, values = pyogrio.raw.read(path, force_2d=True, datetime_as_string=True, **options)
            geometries = list(shapely.from_wkb(shapes, on_invalid="fix"))
        except (RuntimeError, ValueError, TypeError, shapely.errors.ShapelyError) as error:
            cause = str(error).split("; It might help")[0].replace(str(path), "it")
            raise FormatError(f"the file is damaged: {cause}") from None
    columns = {str(name): column.tolist() for name, column in zip(about["fields"], values, strict=True)}
    notes = [str(warning.message).replace(str(path), "it") for warning in heard if warning.category is RuntimeWarning]
    return Features(geometries, columns, about["crs"], notes[:3])
