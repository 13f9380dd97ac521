"""The prices at which two plants cost the same. A plant's cost may jump with the price."""

from collections.abc import Callable
from itertools import combinations, pairwise
from typing import Any

from scipy.optimize import brentq

from heatsweep.tasks.kinds.network.economy import Plant

VERSION = 2
"""Part of the key of the costs, so that a change here simulates nothing again."""

_BESIDE = 0.01
_SAME_EUR = 1e-3


def find_crossings(
    lowest: Callable[[Plant, float], float], plants: list[Plant], levels: list[float]
) -> list[dict[str, Any]]:
    """Both sides of each crossing become levels too, as a jump there may pass a third plant that no level shows."""
    known = set(levels)
    while True:
        found = []
        more = set[float]()
        for pair in combinations(plants, 2):

            def lead(value: float, one: Plant = pair[0], other: Plant = pair[1]) -> float:
                return lowest(other, value) - lowest(one, value)

            # A series that never uses one of its parts costs the same as the other part alone.
            apart = [level for level in sorted(known) if abs(lead(level)) > _SAME_EUR]
            for low, high in pairwise(apart):
                if lead(low) * lead(high) > 0:
                    continue
                value = brentq(lead, low, high, xtol=_BESIDE / 2)
                below, above = pair if lead(low) > 0 else pair[::-1]
                sides = (below, max(low, value - _BESIDE)), (above, min(high, value + _BESIDE))
                decides = all(
                    lowest(plant, at) <= lowest(any_, at) + _SAME_EUR for plant, at in sides for any_ in plants
                )
                found.append({"value": value, "cheaper_below": below, "cheaper_above": above, "decides": decides})
                more |= {at for _, at in sides if min(abs(at - level) for level in known) > _BESIDE}
        if not more:
            return found
        known |= more
