"""A block's upper and lower bounds at the points of a search, and where to solve it next.

upper(θ) = min over the block's plans p of cost_p(θ)
lower(θ) = min over the facets f of its lower envelope of f(θ)
"""

import itertools

import numpy as np
from scipy.spatial import KDTree

from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.surface.block import Block
from heatsweep.tasks.surface.hulls import NO_BOUND, extreme, lowest
from heatsweep.tasks.surface.problem import TIE_WEIGHT
from heatsweep.tasks.surface.projections import Projections

MAX_TRIES = 2
"""A point is solved once with ties and the MILP's gap and, if that is not enough, once without."""

_OPEN_SAMPLES = 24
_OPEN_MARGIN = 1.25
"""Once this many solves have ended with a gap, a point is not solved just to end with a gap like its neighbour's."""

_MARGIN = 0.05
"""Boxes are widened by this share of the range, so that the prices between the grid points are covered too."""

_DISCRETE_DISTANCE = 0.3
"""How far apart the values of a discrete parameter count, next to the whole range of a swept one."""


class BlockBounds:
    """Arrays run over the distinct points that the block can tell apart, and each `at` is positions in them."""

    def __init__(self, block: Block, projections: Projections) -> None:
        self.block = block
        self.points, self.position = projections.onto(block.depends)
        """Rows (1, θ), and for each point of the search, which of them it is."""
        count = len(self.points)
        self.plan = np.full(count, -1)
        """The number of the block's best plan."""
        self.upper = np.full(count, np.inf)
        self.rank = np.full(count, np.inf)
        """`upper` with the plan's tie cost, by which plans are compared."""
        self.lower = np.full(count, NO_BOUND)
        self.facet = np.zeros(count, np.intp)
        """The plane of the lower envelope that gives `lower`."""
        self.tries = np.zeros(count, np.int8)
        self._swept = self.points[:, 1 : 1 + block.swept]
        self._discrete_values, self._envelope_number = _distinct(self.points[:, 1 + block.swept :])
        self._metric = _metric(self.points[:, 1:], block.swept)
        self._seen_plans = 0
        self._seen_samples = np.zeros(count, np.intp)

    @property
    def version(self) -> int:
        return self.block.solves

    def update_upper(self) -> None:
        """Take in the plans found since the last call, at all points."""
        new_plans = self.block.plans[self._seen_plans :]
        if not new_plans:
            return
        tie_costs = TIE_WEIGHT * np.array([plan.tie for plan in new_plans])
        planes = np.array([plan.costs for plan in new_plans])
        planes[:, 0] += tie_costs
        rank, best = lowest(planes, self.points)
        better = rank < self.rank
        rank = rank[better]
        best = best[better]
        self.rank[better] = rank
        self.upper[better] = rank - tie_costs[best]
        self.plan[better] = self._seen_plans + best
        self._seen_plans += len(new_plans)

    def update_lower(self, at: Ints) -> None:
        """Evaluate the envelopes at those of these points that have not seen all their samples."""
        wanted = np.zeros(len(self.points), bool)
        wanted[at] = True
        for number, discrete in enumerate(self._discrete_values):
            envelope = self.block.envelope(discrete)
            is_behind = self._seen_samples != len(envelope.samples)
            stale = np.flatnonzero(wanted & is_behind & (self._envelope_number == number))
            if len(stale):
                lower, facet = lowest(envelope.planes, self.points[stale, : 1 + self.block.swept])
                self.lower[stale] = np.maximum(self.lower[stale], lower)
                self.facet[stale] = facet
                self._seen_samples[stale] = len(envelope.samples)

    def lasting_gap(self, at: Ints) -> Floats | float:
        """How much of the gap a further solve is not expected to close: about what the nearest solve left open."""
        block = self.block
        if not block.gaps_left:
            return 0.0
        solved = [(*swept, *discrete) for discrete, envelope in block.envelopes.items() for swept in envelope.samples]
        neighbours = KDTree(np.array(solved) * self._metric)
        distance, nearest = neighbours.query(self.points[at, 1:] * self._metric)
        gaps = np.array([block.gaps_left.get(point, 0.0) for point in solved])[nearest]
        is_known = (distance < 1e-12) | (len(block.gaps_left) >= _OPEN_SAMPLES)
        return np.where(is_known & np.isfinite(gaps), _OPEN_MARGIN * gaps, 0.0)

    def closable_gap(self, at: Ints) -> Floats:
        """What a further solve may gain, or −inf where a point has had all its tries."""
        gap = np.where(self.tries[at] < MAX_TRIES, self.upper[at] - self.lower[at], -np.inf)
        return gap - self.lasting_gap(at)

    def lacks_bound(self, at: Ints) -> bool:
        return bool((self.lower[at] <= NO_BOUND).any())

    def enclose(self, at: Ints, wanted: Ints, *, boxes: bool) -> None:
        """An envelope bounds only within its samples' hull. Where it misses a point, sample around all `wanted`."""
        outside = at[self.lower[at] <= NO_BOUND]
        corners = []
        for number in np.unique(self._envelope_number[outside]):
            discrete = self._discrete_values[number]
            around = np.unique(wanted[self._envelope_number[wanted] == number])
            points = self._swept[around]
            found = self._box_corners(points) if boxes else map(tuple, points[extreme(points)].tolist())
            sampled = self.block.envelope(discrete).samples
            corners += [(*corner, *discrete) for corner in found if corner not in sampled]
        if corners:
            self.block.sample(np.array(corners).reshape(len(corners), -1), self._metric)
        else:  # enclosed already, but for rounding
            self._solve(np.unique(outside))

    def _box_corners(self, points: Floats) -> list[tuple[float, ...]]:
        least = self._swept.min(axis=0)
        most = self._swept.max(axis=0)
        margin = _MARGIN * (most - least)
        low = np.maximum(least, points.min(axis=0) - margin)
        high = np.minimum(most, points.max(axis=0) + margin)
        ends = [sorted({start, end}) for start, end in zip(low, high, strict=True)]
        return list(itertools.product(*ends))

    def refine(self, at: Ints, deficit: Floats) -> None:
        """Under each facet, solve at the one point whose bound falls furthest short."""
        worst_first = at[np.argsort(-deficit, kind="stable")]
        envelopes = len(self._discrete_values)
        facet_ids = self.facet[worst_first] * envelopes + self._envelope_number[worst_first]
        _, first_of_each = np.unique(facet_ids, return_index=True)
        self._solve(np.unique(worst_first[first_of_each]))

    def _solve(self, at: Ints) -> None:
        was_tried = self.tries[at] > 0
        for exact, chosen in ((False, at[~was_tried]), (True, at[was_tried])):
            if len(chosen):
                self.block.sample(self.points[chosen, 1:], self._metric, exact)
        self.tries[at] += 1
        for index in at:
            discrete = self._discrete_values[self._envelope_number[index]]
            swept = tuple(self._swept[index].tolist())
            bound = self.block.envelope(discrete).samples[swept]
            self.lower[index] = max(self.lower[index], bound)


def _distinct(rows: Floats) -> tuple[Floats, Ints]:
    """The distinct rows, and which of them each row is."""
    found, position = Projections(rows).onto(np.ones(rows.shape[1], bool))
    return found[:, 1:], position


def _metric(points: Floats, swept: int) -> Floats:
    """A factor for each parameter, under which distances between points compare."""
    span = np.ptp(points, axis=0)
    weight = np.where(np.arange(len(span)) < swept, 1, _DISCRETE_DISTANCE)
    return weight / np.where(span > 0, span, 1)
