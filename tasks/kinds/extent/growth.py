"""The order in which street segments join the grid, and what the grid costs at each stage."""

import heapq
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.pipework.costs import PipePrices
from heatsweep.tasks.solver.program import Floats, Ints

KWH_PER_GJ = 1000 / 3.6
_DIAMETER_AT_1_GJ_M = 0.0007
_DOUBLE = struct.Struct(">d")
_PLACES = 2**32


@dataclass(frozen=True)
class Segments:
    ends: Ints
    """The two crossings of each."""
    length_m: Floats
    heat_kwh: Floats


@dataclass(frozen=True)
class MeanDiameterCosts:
    prices: PipePrices
    diameter_slope_m: float

    def yearly_eur(self, heat_kwh: Floats, length_m: Floats) -> Floats:
        """A × (C₁ + C₂ × d) × L, with the mean diameter d = slope × ln(Q ÷ L in GJ/m) + 0.0007 m, or its floor.

        Divided by Q, this is the specific grid cost of Persson and Werner.
        """
        density = np.divide(heat_kwh / KWH_PER_GJ, length_m, out=np.ones(len(length_m)), where=length_m > 0)
        diameter = self.diameter_slope_m * np.log(np.maximum(density, 1e-300)) + _DIAMETER_AT_1_GJ_M
        per_metre = self.prices.invest_eur_per_m(np.maximum(diameter, self.prices.min_diameter_m))
        return self.prices.annuity * per_metre * length_m


@dataclass(frozen=True)
class Growth:
    look_ahead: int
    first: tuple[int, ...] = ()
    """The segments beside the plants."""
    existing: tuple[int, ...] = ()
    further_grids: bool = True


def grow(segments: Segments, rules: Growth) -> list[tuple[int, int]]:
    """Each new segment in the order that it joins, with the number of its grid.

    The grid starts from `existing`, or with `first`, or else with the densest segment. Then the neighbour with the best
    score joins, again and again, the lowest number among equals. Its score is the highest Σ heat ÷ Σ length of the
    chains that begin with it and go on, end to end, through up to `look_ahead` segments outside the grid.
    """
    growth, first, existing = _Frontier(segments, rules.look_ahead), rules.first, rules.existing
    for segment in (*existing, *first):
        growth.join(segment)
    order, grid = [(segment, 1) for segment in first], int(bool(existing or first))
    order += [(segment, grid) for segment in growth.spread()]
    by_density = np.argsort(-segments.heat_kwh / segments.length_m, kind="stable")
    for seed in by_density[: np.count_nonzero(segments.heat_kwh)].tolist():
        if grid and not rules.further_grids:
            break
        if not growth.joined[seed]:
            grid += 1
            growth.join(seed)
            order += [(segment, grid) for segment in (seed, *growth.spread())]
    return order


class _Frontier:
    """A score can only fall as the grid grows, until the grid reaches the segment's other end as well.

    So the heap holds an upper bound for each neighbour and end, and only its top is ever scored again.
    """

    def __init__(self, segments: Segments, look_ahead: int) -> None:
        self.look_ahead = look_ahead
        # Flat arrays keep a large town in the processor's cache, which lists of Python numbers do not.
        self._one_end, self._other_end = (array("i", ends) for ends in segments.ends.T.tolist())
        self.length_m, self.heat_kwh = array("d", segments.length_m.tolist()), array("d", segments.heat_kwh.tolist())
        self.joined = bytearray(len(self.length_m))
        crossings = segments.ends.ravel()
        self._by_crossing = array("i", (np.argsort(crossings, kind="stable") // 2).tolist())
        self._starts = array("i", [0, *np.bincount(crossings).cumsum().tolist()])
        self._reached = bytearray(len(self._starts))
        self._heap: list[int] = []

    def _meeting(self, crossing: int) -> "array[int]":
        return self._by_crossing[self._starts[crossing] : self._starts[crossing + 1]]

    def join(self, segment: int) -> None:
        self.joined[segment] = True
        for crossing in (self._one_end[segment], self._other_end[segment]):
            if not self._reached[crossing]:
                self._reached[crossing] = True
                for neighbour in self._meeting(crossing):
                    if not self.joined[neighbour]:
                        heapq.heappush(self._heap, self._rank(neighbour, crossing))

    def spread(self) -> Iterator[int]:
        while self._heap:
            bound = heapq.heappop(self._heap)
            segment, at_other_end = divmod(bound % _PLACES, 2)
            if self.joined[segment]:
                continue
            if (rank := self._rank(segment, (self._other_end if at_other_end else self._one_end)[segment])) == bound:
                self.join(segment)
                yield segment
            else:
                heapq.heappush(self._heap, rank)

    def _rank(self, segment: int, crossing: int) -> int:
        """Falling score, then segment and end, in one number: a heap of tuples outgrows the cache.

        Scores are not negative, so their bits sort as they do.
        """
        bits = int.from_bytes(_DOUBLE.pack(self._score((segment,), crossing, 0.0, 0.0)))
        return -bits * _PLACES + 2 * segment + (crossing != self._one_end[segment])

    def _score(self, chain: tuple[int, ...], entered_at: int, heat_kwh: float, length_m: float) -> float:
        last = chain[-1]
        heat_kwh, length_m = heat_kwh + self.heat_kwh[last], length_m + self.length_m[last]
        best = heat_kwh / length_m
        if len(chain) < self.look_ahead:
            far_end = self._one_end[last] + self._other_end[last] - entered_at
            for onward in self._meeting(far_end):
                if not self.joined[onward] and onward not in chain:
                    best = max(best, self._score((*chain, onward), far_end, heat_kwh, length_m))
        return best
