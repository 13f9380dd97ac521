"""How far a heat grid should reach."""

from typing import TYPE_CHECKING, ClassVar

from heatsweep.tasks.kinds import Example, FolderKind

if TYPE_CHECKING:
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study


class Extent(FolderKind):
    examples: ClassVar = {
        "extent-small": Example.lazy(
            "extent: a heat grid for a generated village, at two gas prices",
            __package__,
            "towns.write_example",
            name="extent-small",
        ),
        "stoeckach": Example.lazy(
            "extent: a city quarter on generated streets, 4 fuel prices × 2 technology sets",
            __package__,
            "towns.write_example",
            name="stoeckach",
        ),
        "rainau": Example.lazy(
            "extent: five villages on generated streets, 4 fuel prices × 2 technology sets",
            __package__,
            "towns.write_example",
            name="rainau",
        ),
    }
    headline = "solutions", ()
    next_query = "SELECT point, supply, count(*) AS buildings FROM buildings GROUP BY ALL ORDER BY ALL"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.extent.study import ExtentStudy

        return ExtentStudy

    def plan(self, inputs: "Inputs") -> "Plan":
        from heatsweep.tasks.extent.planning import plan

        return plan(inputs)


KIND = Extent()
