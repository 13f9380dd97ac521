"""How a file of geodata is read, for `heatsweep inspect`. It can be imported without the extra `geo`."""

import re
from contextlib import suppress
from typing import Any

from heatsweep.storage.document import Document
from heatsweep.storage.errors import Fault, HeatsweepError, InputError
from heatsweep.storage.readers import parse_table, source
from heatsweep.storage.readers.headers import normal
from heatsweep.storage.readers.inspection import inspect_table
from heatsweep.tasks.geo.city.tiles import first_sign, holds_city_model
from heatsweep.tasks.geo.settings import LOCAL, GeoFile
from heatsweep.tasks.inputs import Inputs, read_options

_PLACE_COLUMNS = {"geometry", "wkt", "geom", "longitude", "lon", "lng", "long", "x", "easting", "rechtswert"}
_GEOJSON = rb'"type"\s*:\s*"(Feature|FeatureCollection|(Multi)?(Point|LineString|Polygon))"'


def inspect_input(settings: GeoFile, column: str | None) -> dict[str, Any]:
    """Ready for JSON: the figures of geodata, of a table, or of both if a table has coordinates."""
    inputs = Inputs(Document("", "", {}))
    data = inputs.files.remember(("content", settings.file), lambda: inputs.fetch(settings.file))
    options = read_options(settings)
    if _is_geodata(data, settings.file) and not (column and first_sign(data) == b"{"):
        return _figures(inputs, settings)
    report = inspect_table(parse_table(data, options, settings.file), column, options)
    if settings.model_fields_set - {"file", *options.model_fields_set}:
        figures = _figures(inputs, settings)
    elif _PLACE_COLUMNS & set(map(normal, report["columns"])):
        figures = {}
        with suppress(HeatsweepError):  # a column called x does not make a table geodata
            figures = _figures(inputs, settings)
    else:
        return report
    notes = [note for note in figures.get("notes", ()) if note not in report["notes"]]
    return figures | report | {"notes": report["notes"] + notes}


def _is_geodata(data: bytes, name: str) -> bool:
    if holds_city_model(data, name) or (data.startswith(b"PK\x03\x04") and re.search(rb"(?i)\.shp", data[-(2**16) :])):
        return True
    data = source.unpack(data, name)
    if data.startswith((b"SQLite format 3\0", b"\0\0\x27\x0a")) or data[4:15] == b"\n\tOSMHeader":
        return True
    pattern = {b"<": rb"<osm[\s>]", b"{": _GEOJSON}.get(first_sign(data))
    return bool(pattern and re.search(pattern, data[: 2**20].replace(b"\0", b"")))


def _figures(inputs: Inputs, settings: GeoFile) -> dict[str, Any]:
    from heatsweep.tasks.geo.formats import FormatError, NoFeaturesError
    from heatsweep.tasks.geo.layers import load_layer
    from heatsweep.tasks.geo.libraries import shapely
    from heatsweep.tasks.geo.overlaps import without_overlaps

    report: dict[str, Any] = {"file": settings.file}
    absent = []
    for role in ("buildings", "streets"):
        try:
            layer = load_layer(inputs, (), settings, role, assumed_crs=LOCAL)
        except NoFeaturesError as error:
            absent.append(str(error))
            continue
        except FormatError as error:
            raise InputError(Fault(str(error), settings.file)) from None
        is_unplaced = layer.file_crs == LOCAL and settings.crs != LOCAL
        if is_unplaced:
            inputs.note('it states no coordinate system and is measured as if in metres; a study must set "crs"')
        report.setdefault("format", layer.format)
        report.setdefault("crs", None if is_unplaced else _short_name(layer.file_crs))
        report.setdefault("columns", layer.table.columns)
        report.setdefault("rows", len(layer.table))
        if role == "streets":
            report["streets"] = len(layer)
            report["length_m"] = round(shapely.union_all(layer.geometries).length, 2)
            continue
        layer = without_overlaps(inputs, layer)
        report["buildings"] = len(layer)
        report["footprint_m2"] = round(float(shapely.area(layer.geometries).sum()), 2)
        if layer.is_city_model:
            for name in ("volume_m3", "envelope_m2", "shared_wall_m2"):
                report[name] = round(float(layer.numbers(name).sum()), 2)
        if layer.format != "osm" and len(layer) == len(layer.table):
            break
    if "format" not in report:
        raise InputError(Fault(absent[0], settings.file))
    return report | {"notes": [note.removeprefix(f"{settings.file}: ") for note in inputs.notes]}


def _short_name(crs: str) -> str:
    """A shapefile spells its system out."""
    from heatsweep.tasks.geo.projection import parse_crs

    if "[" not in crs:
        return crs
    authority = parse_crs(crs).to_authority()
    return ":".join(authority) if authority else parse_crs(crs).name
