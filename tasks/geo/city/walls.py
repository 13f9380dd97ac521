"""Where the walls of solids lie against each other."""

from typing import Any

import numpy as np

from heatsweep.tasks.geo.city.solids import Solid, polygon
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.solver.program import Floats

_GAP_M = 0.1
_PARALLEL = np.cos(np.radians(5))


def touching_walls_m2(solids: list[Solid], owners: Any, footprints: Any) -> tuple[Floats, Floats]:
    """For each building, the wall that lies between its own parts, and that which it shares with other buildings.

    `owners` gives each solid's building. Two walls touch if they are parallel and at most 10 cm apart. Each is drawn
    in the plane of the other, as distance along it and height, and what they have in common there is the contact.
    """
    inner_m2 = np.zeros(len(footprints))
    shared_m2 = np.zeros(len(footprints))
    faces = [face for solid in solids for face in solid.upright]
    if not faces:
        return inner_m2, shared_m2
    solid_of = np.repeat(np.arange(len(solids)), [len(solid.upright) for solid in solids])
    building_of = owners[solid_of]
    normals = np.concatenate([solid.normals for solid in solids])
    along = normals[:, ::-1] * (-1, 1)
    ends = np.array([_ends(face.rings[0][:, :2], way) for face, way in zip(faces, along, strict=True)])
    lines = shapely.linestrings(ends)
    one, other = shapely.STRtree(lines).query(lines, "dwithin", distance=_GAP_M)
    touch = (solid_of[one] != solid_of[other]) & (np.abs(np.sum(normals[one] * normals[other], axis=1)) > _PARALLEL)
    touch[touch] = _side_by_side(ends[one[touch]], ends[other[touch]], along[one[touch]])
    touch[touch] = ~_drawn_twice(footprints, building_of[one[touch]], building_of[other[touch]])
    against: dict[int, list[int]] = {}
    for wall, neighbour in zip(one[touch].tolist(), other[touch].tolist(), strict=True):
        against.setdefault(wall, []).append(neighbour)

    def drawn(wall: int, plane: int) -> Any:
        rings = faces[wall].rings
        return polygon([np.column_stack([(ring[:, :2] - ends[plane, 0]) @ along[plane], ring[:, 2]]) for ring in rings])

    for wall, neighbours in against.items():
        building = building_of[wall]
        whole = drawn(wall, wall)
        contacts = shapely.intersection(whole, [drawn(neighbour, wall) for neighbour in neighbours])
        within = shapely.union_all(contacts[building_of[neighbours] == building]).area
        inner_m2[building] += within
        shared_m2[building] += max(shapely.union_all(contacts).area - within, 0)
    return inner_m2, shared_m2


def _ends(points: Floats, along: Floats) -> Floats:
    places = points @ along
    return points[[places.argmin(), places.argmax()]]


def _side_by_side(ends: Floats, other_ends: Floats, along: Floats) -> Any:
    """Whether two walls run beside each other for more than a centimetre, and do not just meet end to end."""
    length_m = np.sum((ends[:, 1] - ends[:, 0]) * along, axis=1)
    other_m = np.sum((other_ends - ends[:, :1]) * along[:, None], axis=2)
    return np.minimum(length_m, other_m.max(axis=1)) - np.maximum(0, other_m.min(axis=1)) > 0.01


def _drawn_twice(footprints: Any, one: Any, other: Any) -> Any:
    """Whether two buildings stand mostly in the same place, so that their walls coincide without being shared."""
    pairs, pair_of = np.unique(np.column_stack([one, other]), axis=0, return_inverse=True)
    common_m2 = shapely.area(shapely.intersection(footprints[pairs[:, 0]], footprints[pairs[:, 1]]))
    smaller_m2 = shapely.area(footprints[pairs]).min(axis=1)
    return (common_m2 > smaller_m2 / 2)[pair_of] & (one != other)
