"""A district's cheapest heat supply, under a target for its primary energy balance."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from heatsweep.tasks.kinds import Example, Figure, Kind, Section

if TYPE_CHECKING:
    from heatsweep.storage.stored_run import StoredRun
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study
    from heatsweep.tasks.sweep.points import Points


def _write_kranj(folder: Path) -> None:
    from heatsweep.tasks.supply.examples.kranj import write_kranj

    write_kranj(folder)


class Supply(Kind):
    examples: ClassVar = {
        "kranj": Example("supply: six scenarios of energy-positive targets; prices.yaml sweeps gas × CO₂", _write_kranj)
    }
    headline = "kpis", ()
    next_query = "SELECT balance, renovation, technology, capacity, unit FROM capacities WHERE added > 0"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.supply.study import SupplyStudy

        return SupplyStudy

    def plan(self, inputs: "Inputs") -> "Plan":
        from heatsweep.tasks.sweep.points import Points

        return self.plan_together(inputs, Points([]))

    def plan_together(self, inputs: "Inputs", points: "Points") -> "Plan":
        from heatsweep.tasks.supply.stages import plan_points

        return plan_points(inputs, points)

    def summary(self, run: "StoredRun") -> list[Section]:
        from heatsweep.tasks.supply.summary import summary

        return summary(run)

    def warnings(self, run: "StoredRun") -> list[str]:
        from heatsweep.tasks.supply.summary import warnings

        return warnings(run)

    def figures(self, run: "StoredRun") -> list[Figure]:
        from heatsweep.tasks.supply.figures import figures

        return figures(run)


KIND = Supply()
