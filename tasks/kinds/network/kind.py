"""Route a heat network on streets, simulate a year of each design, and find the cheapest."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from heatsweep.storage.errors import InputError, require
from heatsweep.tasks.kinds import Example, FolderKind

if TYPE_CHECKING:
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.kinds.network.prices import StatedPrices
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study
    from heatsweep.tasks.sweep.points import Points

_PRICE_KEYS = ("market", "co2_price", "prices")


@dataclass(frozen=True)
class NetworkKind(FolderKind):
    steering: "StatedPrices | None" = None
    """The prices that steer the search, if they are not those of the study being planned."""

    examples: ClassVar = {
        "hamburg": Example.lazy(
            "network: 80 buildings routed, simulated for a year and co-planned", __package__, "hamburg.write_hamburg"
        ),
    }
    headline: ClassVar = "best", ("hot_water", "plant")
    next_query: ClassVar = "SELECT plant, hot_water, u0_c, min(total_cost_eur) FROM designs GROUP BY ALL ORDER BY ALL"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.kinds.network.study import NetworkStudy

        return NetworkStudy

    def plan(self, inputs: "Inputs") -> "Plan":
        from heatsweep.tasks.kinds.network.reading import read_case
        from heatsweep.tasks.kinds.network.stages import NetworkStages

        case = read_case(inputs, self.steering)
        require("numba", "network")
        return NetworkStages(case).plan()

    def plan_together(self, inputs: "Inputs", points: "Points") -> "Plan | None":
        """All points share one search, at the prices written in the study, so a sweep of prices simulates nothing."""
        from heatsweep.tasks.sweep.merging import merge, plan_each

        if not any(axis.key.split(".")[0] in _PRICE_KEYS for axis in points.axes):
            return None
        # The sweep may give a key that the study lacks.
        steering = _prices_of(inputs.at({})) or _prices_of(inputs.at(points.values(0)))
        return merge(plan_each(NetworkKind(steering), inputs, points), inputs)


def _prices_of(inputs: "Inputs") -> "StatedPrices | None":
    """Faults and notes are left to the points, each of which is read again."""
    from heatsweep.tasks.kinds.network.prices import stated_prices
    from heatsweep.tasks.kinds.network.study import NetworkStudy

    quiet = replace(inputs, notes=[])
    try:
        return stated_prices(quiet, quiet.settings(NetworkStudy))
    except InputError:
        return None


KIND = NetworkKind()
