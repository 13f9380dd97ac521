"""Coordinate systems: from any to true metres, and from there to GeoJSON."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from heatsweep.tasks.geo.formats import WGS84, FormatError
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.settings import LOCAL

_MOST_DISTORTION = 0.005


@dataclass(frozen=True)
class Frame:
    """The plane, in metres, that a study's geometries lie in."""

    crs: str

    def take(self, geometries: Any, crs: str) -> Any:
        """Geometries from another coordinate system."""
        if (crs == LOCAL) != (self.crs == LOCAL):
            raise FormatError(f'either all files have "crs: {LOCAL}" or none')
        return _moved(geometries, crs, self.crs)

    def geojson(self, geometries: Any) -> list[str | None]:
        """Each as the text of a GeoJSON geometry in WGS 84, to a centimetre; None in a local frame."""
        if self.crs == LOCAL:
            return [None] * len(geometries)
        degrees = _moved(np.array(geometries, dtype=object), self.crs, WGS84)
        return list(shapely.to_geojson(shapely.orient_polygons(shapely.transform(degrees, lambda xy: xy.round(7)))))


def frame_for(geometries: Any, crs: str) -> Frame:
    """Their own coordinate system if its lengths are true metres there, and otherwise the UTM zone."""
    if crs == LOCAL:
        return Frame(crs)
    longitude, latitude = np.median(shapely.get_coordinates(_moved(geometries, crs, WGS84)), axis=0)
    system = parse_crs(crs)
    if system.is_projected and system.axis_info[0].unit_conversion_factor == 1:
        scales = pyproj.Proj(system).get_factors(longitude, latitude)
        if max(abs(scales.meridional_scale - 1), abs(scales.parallel_scale - 1)) < _MOST_DISTORTION:
            return Frame(crs)
    return Frame(f"EPSG:{(32600 if latitude >= 0 else 32700) + int((longitude + 180) // 6) % 60 + 1}")


@lru_cache(maxsize=32)
def parse_crs(crs: str) -> pyproj.CRS:
    if re.search(r"(?i)PARAMETERFILE|grids|\binit *=|\bfile *=", crs):
        raise FormatError('its coordinate system refers to other files; set "crs" to its code, such as EPSG:25832')
    try:
        found = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        found = None
    if found is None or not (found.is_projected or found.is_geographic) or found.name.startswith("Undefined"):
        raise FormatError(f'"{crs[:40]}" is not a known coordinate system; set "crs" to a code such as EPSG:25832')
    return found


def _moved(geometries: Any, source: str, target: str) -> Any:
    if source == LOCAL:
        return geometries
    if parse_crs(source).is_geographic and (np.abs(shapely.get_coordinates(geometries)) > (360, 90)).any():
        raise FormatError('its coordinates are not degrees; set "crs" to their system, such as EPSG:25832')
    if source == target:
        return geometries
    try:
        move = pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True).transform
    except pyproj.exceptions.ProjError as error:
        raise FormatError(f"its coordinates cannot be converted: {error}") from None
    moved = shapely.transform(geometries, move, interleaved=False)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise FormatError('its coordinates lie outside their coordinate system, or far from the streets; check "crs"')
    return moved
