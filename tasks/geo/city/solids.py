"""The footprint, volume, roof and walls of one part of a building, from its faces in metres.

Real models lack ground faces and have faces turned inside out, so nothing here needs a closed, well-oriented solid.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.tasks.geo.city.model import Face
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.solver.program import Floats

_UPRIGHT = 0.05  # the most that a wall's unit normal points up or down
_GROUND_M = 0.3  # an unnamed face this near the lowest point is ground
_SPECK_M2 = 1e-4


@dataclass(frozen=True, eq=False)
class Solid:
    footprint: Any
    volume_m3: float
    roof_m2: float
    wall_m2: float
    """With those that touch another solid, and with the undersides of overhangs."""
    lowest_m: float
    highest_m: float
    upright: list[Face]
    normals: Floats
    """The level unit normal of each upright face."""


def measure(faces: list[Face]) -> Solid | None:
    """None if the faces cover no ground.

    By the divergence theorem, V = Σ ± A (z − z₀) over the faces: A is the area seen from above, z the height of its
    centre and z₀ the lowest point; + for a face that looks up, − for one that looks down. Walls add nothing.
    """
    points = np.concatenate([face.rings[0] for face in faces])
    vectors, prisms_m3 = _integrals(faces, points.min(axis=0))
    areas = np.linalg.norm(vectors, axis=1)
    plan_m2 = np.abs(vectors[:, 2])
    is_upright = (plan_m2 <= _UPRIGHT * areas) & (areas > _SPECK_M2)
    is_lying = ~is_upright & (areas > _SPECK_M2)
    heights_m = np.divide(prisms_m3, vectors[:, 2], out=np.zeros(len(faces)), where=is_lying)
    surfaces = np.array([face.surface for face in faces])
    is_unnamed = np.isin(surfaces, ("", "wall")) & is_lying
    is_ground = is_lying & (surfaces == "ground")
    outlined = is_ground if is_ground.any() else is_lying
    footprint = _from_above([face for face, counts in zip(faces, outlined, strict=True) if counts])
    if footprint.area < _SPECK_M2:
        return None
    is_ground |= is_unnamed & (heights_m < _GROUND_M)
    is_unnamed &= ~is_ground
    is_roof = is_lying & (surfaces == "roof")
    if plan_m2[is_roof | is_unnamed].sum() <= 1.01 * footprint.area:
        is_roof |= is_unnamed  # one layer of faces: all look up, however they are turned
    else:
        outward = 1 if prisms_m3.sum() >= 0 else -1
        is_roof |= is_unnamed & (outward * vectors[:, 2] > 0)
    is_underside = is_lying & ~is_roof & ~is_ground
    signs = np.where(is_roof, 1, -1) * is_lying
    # Eaves that reach beyond the walls enclose nothing.
    covered_m2 = plan_m2[is_roof].sum() - plan_m2[is_underside].sum()
    inside = footprint.area / max(covered_m2, footprint.area)
    level = vectors[is_upright, :2]
    return Solid(
        footprint=footprint,
        volume_m3=max(inside * float(np.sum(signs * plan_m2 * heights_m)), 0.0),
        roof_m2=inside * areas[is_roof].sum(),
        wall_m2=areas[is_upright | is_underside].sum(),
        lowest_m=points[:, 2].min(),
        highest_m=points[:, 2].max(),
        upright=[face for face, stands in zip(faces, is_upright, strict=True) if stands],
        normals=level / np.linalg.norm(level, axis=1, keepdims=True),
    )


def _integrals(faces: list[Face], origin: Floats) -> tuple[Floats, Floats]:
    """Each face's normal times its area, and the signed volume under it, summed over fans of triangles."""
    rings = [ring for face in faces for ring in face.rings]
    sizes = np.array([len(ring) for ring in rings])
    starts = np.cumsum(sizes) - sizes
    points = np.concatenate(rings) - origin
    hubs = np.repeat(points[starts], sizes, axis=0)
    following = np.roll(points, -1, axis=0)
    following[starts + sizes - 1] = points[starts]
    triangles = np.cross(points - hubs, following - hubs) / 2
    vectors = np.add.reduceat(triangles, starts)
    prisms = np.add.reduceat(triangles[:, 2] * (hubs + points + following)[:, 2] / 3, starts)
    # A hole takes away from its outline, whichever way round it is written.
    counts = np.array([len(face.rings) for face in faces])
    outlines = np.cumsum(counts) - counts
    signs = -np.sign(np.sum(vectors * np.repeat(vectors[outlines], counts, axis=0), axis=1))
    signs[outlines] = 1
    return np.add.reduceat(vectors * signs[:, None], outlines), np.add.reduceat(prisms * signs, outlines)


def polygon(rings: list[Floats]) -> Any:
    """A valid polygon from rings in a plane."""
    drawn = shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) > 2])
    return drawn if drawn.is_valid else shapely.make_valid(drawn, method="structure", keep_collapsed=False)


def _from_above(faces: list[Face]) -> Any:
    return shapely.union_all([polygon([ring[:, :2] for ring in face.rings]) for face in faces])
