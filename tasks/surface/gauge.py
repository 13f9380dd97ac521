"""A block's upper and lower bounds at the points of a search, and where to solve it next."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.surface.block import Block
from heatsweep.tasks.surface.envelope import NO_BOUND, extreme, lowest
from heatsweep.tasks.surface.problem import TIE_WEIGHT
from heatsweep.tasks.surface.projections import Projections

MAX_TRIES = 2
"""A point is solved once with ties and the MILP's gap and, if that is not enough, once without."""

_OPEN_SAMPLES = 24
_OPEN_MARGIN = 1.25
"""Once this many solves have ended with a gap, a point is not solved just to end with a gap like its neighbour's."""

_MARGIN = 0.05
"""Boxes are widened by this share of the range, so that the prices between the grid points are covered too."""

_HELD_DISTANCE = 0.3
"""How far apart the values of a held parameter count, next to the whole range of a swept one."""


class Gauge:
    """Arrays run over the distinct points that the block can tell apart; `which` maps the search's points to them."""

    def __init__(self, block: Block, projections: Projections) -> None:
        self.block = block
        self.points, self.which = projections.onto(block.depends)
        count = len(self.points)
        self.upper, self.rank, self.part = np.full(count, np.inf), np.full(count, np.inf), np.full(count, -1)
        self.lower, self.facet = np.full(count, NO_BOUND), np.zeros(count, np.intp)
        self.tries = np.zeros(count, np.int8)
        self._held, self._sheet = _distinct(self.points[:, 1 + block.swept :])
        span = np.ptp(self.points[:, 1:], axis=0)
        self._metric = np.where(np.arange(len(span)) < block.swept, 1, _HELD_DISTANCE) / np.where(span > 0, span, 1)
        self._seen_parts = 0
        self._seen_samples = np.zeros(count, np.intp)

    @property
    def version(self) -> int:
        return self.block.solves

    def update(self, at: Ints) -> None:
        """Bring the upper bounds up to date everywhere, and the lower bounds at these points."""
        if new := self.block.parts[self._seen_parts :]:
            costs, ties = np.array([part.costs for part in new]), np.array([part.tie for part in new])
            ranked = costs.copy()
            ranked[:, 0] += TIE_WEIGHT * ties
            rank, best = lowest(ranked, self.points)
            better = rank < self.rank
            self.rank[better], self.part[better] = rank[better], self._seen_parts + best[better]
            self.upper[better] = (rank - TIE_WEIGHT * ties[best])[better]
            self._seen_parts += len(new)
        wanted = np.zeros(len(self.points), bool)
        wanted[at] = True
        for number, held in enumerate(self._held):
            sheet = self.block.sheet(held)
            stale = np.flatnonzero(wanted & (self._sheet == number) & (self._seen_samples != len(sheet.samples)))
            if len(stale):
                lower, self.facet[stale] = lowest(sheet.planes, self.points[stale, : 1 + self.block.swept])
                self.lower[stale] = np.maximum(self.lower[stale], lower)
                self._seen_samples[stale] = len(sheet.samples)

    def beyond_reach(self, at: Ints) -> Floats | float:
        """How much of the gap at these points a further solve is not expected to close."""
        block = self.block
        if not block.gaps_left:
            return 0.0
        solved = [(*point, *held) for held, sheet in block.sheets.items() for point in sheet.samples]
        distance, nearest = KDTree(np.array(solved) * self._metric).query(self.points[at, 1:] * self._metric)
        gaps = np.array([block.gaps_left.get(point, 0.0) for point in solved])[nearest]
        is_known = (distance < 1e-12) | (len(block.gaps_left) >= _OPEN_SAMPLES)
        return np.where(is_known & np.isfinite(gaps), _OPEN_MARGIN * gaps, 0.0)

    def enclose(self, needy: Ints, wanted: Ints, *, boxes: bool) -> None:
        """On each sheet with a needy point that has no bound yet, solve at the corners around all wanted points."""
        swept = slice(1, 1 + self.block.swept)
        least, most = self.points[:, swept].min(axis=0), self.points[:, swept].max(axis=0)
        outside = needy[self.lower[needy] <= NO_BOUND]
        corners = []
        for number in np.unique(self._sheet[outside]):
            around = np.unique(wanted[self._sheet[wanted] == number])
            points = self.points[around, swept]
            if boxes:
                low = np.maximum(least, points.min(axis=0) - _MARGIN * (most - least))
                high = np.minimum(most, points.max(axis=0) + _MARGIN * (most - least))
                found = list(itertools.product(*(sorted({a, b}) for a, b in zip(low, high, strict=True))))
            else:
                found = [tuple(point) for point in points[extreme(points)].tolist()]
            known = self.block.sheet(self._held[number]).samples
            corners += [(*corner, *self._held[number]) for corner in found if corner not in known]
        if corners:
            self.block.sample(np.array(corners).reshape(len(corners), -1), self._metric)
        else:  # enclosed already, but for rounding
            self._solve(np.unique(outside))

    def refine(self, needy: Ints, deficit: Floats) -> None:
        """Solve at the point with the largest deficit under each facet of the envelope."""
        order = np.argsort(-deficit, kind="stable")
        facets = self.facet[needy[order]] * len(self._held) + self._sheet[needy[order]]
        self._solve(np.unique(needy[order[np.unique(facets, return_index=True)[1]]]))

    def _solve(self, at: Ints) -> None:
        swept = self.block.swept
        for exact in (False, True):
            if len(chosen := at[(self.tries[at] > 0) == exact]):
                self.block.sample(self.points[chosen, 1:], self._metric, exact)
        self.tries[at] += 1
        for index, point in zip(at, self.points[at, 1:], strict=True):
            bound = self.block.sheet(point[swept:]).samples[tuple(point[:swept].tolist())]
            self.lower[index] = max(self.lower[index], bound)


def _distinct(rows: Floats) -> tuple[Floats, Ints]:
    found, which = Projections(rows).onto(np.ones(rows.shape[1], bool))
    return found[:, 1:], which
