"""The concave hull of sampled values, as the minimum of planes. A plane is a row (constant, slopes)."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.surface.problem import with_one

NO_BOUND = -1e18
"""An envelope at or below this says nothing: the point lies outside the samples' hull."""

_WALL_SLOPE = 1e32
_WALL_MARGIN = 1e-10
_CHUNK = 1 << 16


def concave_hull(points: Floats, values: Floats) -> Floats:
    """Planes whose minimum is the least concave function at or above the samples.

    Outside the samples' convex hull nothing is known, so its walls are added as planes that fall almost vertically.
    """
    inward, outward = _frame(points)
    # Qhull is most exact on numbers near one, so it gets local coordinates, and the values less their linear trend.
    local = with_one(points) @ inward
    trend = np.linalg.lstsq(with_one(local), values)[0]
    rest = values - with_one(local) @ trend
    if (height := np.ptp(rest)) > 1e-13 * np.abs(values).max() and local.shape[1]:
        roof = _roof(local, rest / height) * height + trend
    else:
        roof = trend[None] + np.eye(1, len(trend)) * (rest.min() if local.shape[1] else rest.max())
    one = np.eye(len(inward), 1)
    from_local = np.hstack([one, inward]).T
    walls = np.vstack([_walls(local) @ from_local, outward.T, -outward.T])
    return np.vstack([roof @ from_local, _WALL_SLOPE * (_WALL_MARGIN * one.T - walls)])


def lowest(planes: Floats, points: Floats) -> tuple[Floats, Ints]:
    """At each row (1, θ) of `points`, the lowest plane's value and number."""
    values = np.empty(len(points))
    which = np.empty(len(points), np.intp)
    step = max(1, _CHUNK // len(planes))
    across = np.ascontiguousarray(planes.T)
    for start in range(0, len(points), step):
        heights = points[start : start + step] @ across
        which[start : start + step] = found = heights.argmin(axis=1)
        values[start : start + step] = heights[np.arange(len(heights)), found]
    return values, which


def extreme(points: Floats) -> Ints:
    """Which of these distinct points are the corners of their convex hull."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    corners = np.flatnonzero(((points == low) | (points == high)).all(axis=1))
    if len(corners) == 2 ** int((low < high).sum()):
        return corners
    local = with_one(points) @ _frame(points)[0]
    return np.array([local.argmin(), local.argmax()]) if local.shape[1] == 1 else np.sort(_hull(local).vertices)


def _frame(points: Floats) -> tuple[Floats, Floats]:
    """Maps from (1, point) to coordinates of size about one: within the points' affine span, and across it."""
    centre = points.mean(axis=0)
    width = np.ptp(points, axis=0)
    width = np.where(width > 0, width, np.maximum(np.abs(centre), 1))
    scaled = (points - centre) / width
    spread, axes = np.linalg.eigh(scaled.T @ scaled)
    within = spread > 1e-13 * len(points)
    if within.all():
        axes = np.eye(len(centre))
    to_axes = np.vstack([-centre / width, np.diag(1 / width)]) @ axes
    return to_axes[:, within], to_axes[:, ~within]


def _roof(local: Floats, heights: Floats) -> Floats:
    """The upper facets. A point far below the centre keeps the hull from being flat."""
    lifted = np.vstack([np.column_stack([local, heights]), np.append(local.mean(axis=0), heights.min() - 1)])
    facets = _hull(lifted).equations
    # A facet is normal @ point + upward × height + offset = 0, which is solved for the height.
    facets = facets[facets[:, -2] > 1e-8]
    normal, upward, offset = np.split(facets, [-2, -1], axis=1)
    return -np.hstack([offset, normal]) / upward


def _walls(local: Floats) -> Floats:
    """Planes that are at most zero exactly inside the points' convex hull."""
    dimensions = local.shape[1]
    if not dimensions:
        return np.zeros((0, 1))
    low = local.min(axis=0)
    high = local.max(axis=0)
    corners = {tuple(row) for row in local[((local == low) | (local == high)).all(axis=1)].tolist()}
    if len(corners) == 2**dimensions:
        return np.column_stack([np.append(low, -high), np.vstack([-np.eye(dimensions), np.eye(dimensions)])])
    return np.roll(np.unique(_hull(local).equations, axis=0), 1, axis=1)


def _hull(points: Floats) -> ConvexHull:
    try:
        return ConvexHull(points)
    except QhullError:
        return ConvexHull(points, qhull_options="QJ")  # moves the points by about 1e-11, with a fixed seed
