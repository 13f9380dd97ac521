"""A district's cheapest heat supply, under a target for its primary energy balance."""

from typing import TYPE_CHECKING, ClassVar

from heatsweep.tasks.kinds import Example, FolderKind

if TYPE_CHECKING:
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study
    from heatsweep.tasks.sweep.points import Points


class SupplyKind(FolderKind):
    examples: ClassVar = {
        "kranj": Example.lazy(
            "supply: six scenarios of energy-positive targets; prices.yaml sweeps gas × CO₂",
            __package__,
            "kranj.write_kranj",
        ),
    }
    headline = "kpis", ()
    next_query = "SELECT balance, renovation, technology, capacity, unit FROM capacities WHERE added > 0"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.kinds.supply.study import SupplyStudy

        return SupplyStudy

    def plan_together(self, inputs: "Inputs", points: "Points") -> "Plan":
        from heatsweep.tasks.kinds.supply.stages import plan_points

        return plan_points(inputs, points)


KIND = SupplyKind()
