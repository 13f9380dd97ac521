"""A heat market: plants bid their levelised cost, and the merit order sets each step's price."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from heatsweep.tasks.kinds import Example, FolderKind

if TYPE_CHECKING:
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study


def _styria(description: str, *, sensitivity: bool) -> Example:
    def write(folder: Path) -> None:
        from heatsweep.tasks.market.examples.styria import write_styria

        write_styria(folder, sensitivity=sensitivity)

    return Example(description, write)


class HeatMarket(FolderKind):
    examples: ClassVar = {
        "styria": _styria("market: 64 plants on 266 km of pipes, in quarter-hours", sensitivity=False),
        "styria-sensitivity": _styria("market: the same, with prices, lifetime and demand varied", sensitivity=True),
    }
    headline = "kpis", ()
    next_query = "SELECT point, quarter, avg(price_eur_per_mwh) FROM clearing GROUP BY ALL ORDER BY ALL"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.market.study import MarketStudy

        return MarketStudy

    def plan(self, inputs: "Inputs") -> "Plan":
        from heatsweep.tasks.market.reading import read_region
        from heatsweep.tasks.market.stages import plan

        return plan(read_region(inputs))


KIND = HeatMarket()
