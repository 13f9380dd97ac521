"""A heat market: plants bid their levelised cost, and the merit order sets each step's price."""

from typing import TYPE_CHECKING, ClassVar

from heatsweep.tasks.kinds import Example, FolderKind

if TYPE_CHECKING:
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study


class MarketKind(FolderKind):
    examples: ClassVar = {
        "styria": Example.lazy(
            "market: 64 plants on 266 km of pipes, in quarter-hours",
            __package__,
            "styria.write_styria",
            sensitivity=False,
        ),
        "styria-sensitivity": Example.lazy(
            "market: the same, with prices, lifetime and demand varied",
            __package__,
            "styria.write_styria",
            sensitivity=True,
        ),
    }
    headline = "kpis", ()
    next_query = "SELECT point, quarter, avg(price_eur_per_mwh) FROM clearing GROUP BY ALL ORDER BY ALL"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.kinds.market.study import MarketStudy

        return MarketStudy

    def plan(self, inputs: "Inputs") -> "Plan":
        from heatsweep.tasks.kinds.market.reading import read_region
        from heatsweep.tasks.kinds.market.stages import plan

        return plan(read_region(inputs))


KIND = MarketKind()
