"""The coordinate system of a city model: its name, and from its coordinates to metres."""

import re

import numpy as np
import pyproj

from heatsweep.tasks.geo.city.model import Face
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.projection import Frame, frame_for, parse_crs
from heatsweep.tasks.geo.settings import LOCAL

_ADV_NAMES = {
    "ETRS89_UTM31": 25831,
    "ETRS89_UTM32": 25832,
    "ETRS89_UTM33": 25833,
    "ETRS89_LAT-LON": 4258,
    "DE_DHDN_3GK2": 31466,
    "DE_DHDN_3GK3": 31467,
    "DE_DHDN_3GK4": 31468,
    "DE_DHDN_3GK5": 31469,
}
_WITH_ZONE = {"EPSG:25832": "EPSG:4647", "EPSG:25833": "EPSG:5650"}
"""The same systems, with the zone's number in front of each easting."""


def crs_code(name: str, easting: float) -> str | None:
    """The code for a URN, a URL or a name of the German surveying authorities (AdV). Of two systems, the first."""
    epsg = re.search(r"(?i)EPSG(?:\.xml#|[:/]+(?:[\d.]+[:/])?)(\d+)\b", name)
    number = epsg[1] if epsg else next((code for adv, code in _ADV_NAMES.items() if adv in name.upper()), None)
    if number is None:
        return None
    code = f"EPSG:{number}"
    return _WITH_ZONE.get(code, code) if easting > 30e6 else code


def to_metres(faces: list[Face], crs: str | None, latitude_first: bool, frame: Frame | None) -> Frame:
    """Move the faces into `frame`, or else one that suits them. Without a system they are taken as metres."""
    if crs is None or crs == LOCAL:
        return Frame(LOCAL)
    system = parse_crs(crs)
    order = [1, 0] if latitude_first and system.is_geographic else [0, 1]
    sample = faces[:: len(faces) // 1000 + 1]
    frame = frame or frame_for(shapely.points([face.rings[0][0, order] for face in sample]), crs)
    height_m = _height_unit_m(system)
    if frame.crs == crs and height_m == 1:
        return frame
    rings = [ring for face in faces for ring in face.rings]
    points = np.concatenate(rings)
    level = shapely.get_coordinates(frame.take(shapely.linestrings([points[:, order]]), crs))
    moved = iter(np.split(np.column_stack([level, points[:, 2] * height_m]), np.cumsum([len(ring) for ring in rings])))
    for face in faces:
        face.rings = [next(moved) for _ in face.rings]
    return frame


def _height_unit_m(system: pyproj.CRS) -> float:
    """Without an axis for heights, they are in the unit of a projection, or in metres beside degrees."""
    if len(system.axis_info) < 3 and system.is_geographic:
        return 1.0
    return system.axis_info[-1].unit_conversion_factor
