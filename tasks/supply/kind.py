"""A district's cheapest heat supply, under a target for its primary energy balance."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from heatsweep.tasks.kinds import Example, FolderKind

if TYPE_CHECKING:
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study
    from heatsweep.tasks.sweep.points import Points


def _write_kranj(folder: Path) -> None:
    from heatsweep.tasks.supply.examples.kranj import write_kranj

    write_kranj(folder)


class Supply(FolderKind):
    examples: ClassVar = {
        "kranj": Example("supply: six scenarios of energy-positive targets; prices.yaml sweeps gas × CO₂", _write_kranj)
    }
    headline = "kpis", ()
    next_query = "SELECT balance, renovation, technology, capacity, unit FROM capacities WHERE added > 0"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.supply.study import SupplyStudy

        return SupplyStudy

    def plan_together(self, inputs: "Inputs", points: "Points") -> "Plan":
        from heatsweep.tasks.supply.stages import plan_points

        return plan_points(inputs, points)


KIND = Supply()
