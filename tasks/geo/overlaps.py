"""Footprints that lie on top of each other, so that the ground under them counts once."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatsweep.tasks.geo.layers import Layer
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.inputs import Inputs

_SLIVER = 0.02  # of a footprint; less overlap than this is the imprecision of drawing
_REMNANT = 0.1  # of a footprint; with less than this uncovered, it is no building of its own


def without_overlaps(inputs: Inputs, layer: Layer, is_stated: Any = None, is_unheated: Any = None) -> Layer:
    """Each footprint less those that go before it: the heated before the unheated, then the larger, then the earlier.

    Those whose demand `is_stated` go first and stay whole, since the flats of one house may share its footprint.
    """
    nowhere = np.zeros(len(layer), dtype=bool)
    is_stated = nowhere if is_stated is None else is_stated
    is_unheated = nowhere if is_unheated is None else is_unheated
    is_polygon = shapely.get_dimensions(layer.geometries) == 2
    shapes = layer.geometries.copy()
    broken = is_polygon & ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    areas = shapely.area(shapes)
    rank = np.argsort(np.lexsort((-areas.round(2), is_unheated, ~is_stated)))
    tree = shapely.STRtree(shapes)
    later, earlier = tree.query(shapes, "intersects")
    overlap = (rank[later] > rank[earlier]) & (areas[later] > 0) & (areas[earlier] > 0)
    overlap[overlap] = shapely.area(shapely.intersection(shapes[later[overlap]], shapes[earlier[overlap]])) > 0
    covers: dict[int, list[int]] = {}
    for below, above in zip(later[overlap].tolist(), earlier[overlap].tolist(), strict=True):
        covers.setdefault(below, []).append(above)

    # A wall seen from above is a polygon without an area, on the edge of its building.
    keep = np.ones(len(layer), dtype=bool)
    flat = np.flatnonzero(is_polygon & (areas < 1e-3) & ~is_stated)
    walls, beside = tree.query(shapely.centroid(layer.geometries[flat]), "dwithin", distance=0.1)
    keep[flat[walls[areas[beside] >= 1e-3]]] = False

    geometries = layer.geometries.copy()
    trimmed = []
    stated = []
    for at in sorted(covers):
        rest = shapes[at].difference(shapely.union_all(shapes[covers[at]]))
        if rest.area > (1 - _SLIVER) * areas[at] or not keep[at]:
            continue
        if is_stated[at]:
            if rest.area < areas[at] / 2:
                stated.append(at)
        elif rest.area < _REMNANT * areas[at]:
            keep[at] = False
        else:
            geometries[at] = rest
            trimmed.append(at)

    def note(positions: Any, what: str) -> None:
        if len(positions):
            first = layer.table.line(int(layer.rows[positions[0]]))
            inputs.note(f"{layer.table.name}: {len(positions)} footprints {what}, the first at {first}")

    note(np.flatnonzero(~keep), "overlap others almost wholly and are left out")
    note(trimmed, "overlap others in part and are cut back, so that the ground counts once")
    note(stated, "mostly overlap others, but each keeps the demand that the file states")
    return replace(layer, geometries=geometries[keep], rows=layer.rows[keep])
