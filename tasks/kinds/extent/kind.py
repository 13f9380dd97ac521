"""How far a heat grid should reach."""

from typing import TYPE_CHECKING, ClassVar

from heatsweep.tasks.kinds import Example, FolderKind

if TYPE_CHECKING:
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study


class ExtentKind(FolderKind):
    examples: ClassVar = {
        name: Example.lazy(f"extent: {description}", __package__, "towns.write_example", name=name)
        for name, description in {
            "extent-small": "a heat grid for a generated village, at two gas prices",
            "stoeckach": "a city quarter on generated streets, 4 fuel prices × 2 technology sets",
            "rainau": "five villages on generated streets, 4 fuel prices × 2 technology sets",
        }.items()
    }
    headline = "solutions", ()
    next_query = "SELECT point, supply, count(*) AS buildings FROM buildings GROUP BY ALL ORDER BY ALL"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.kinds.extent.study import ExtentStudy

        return ExtentStudy

    def plan(self, inputs: "Inputs") -> "Plan":
        from heatsweep.tasks.kinds.extent.stages import plan

        return plan(inputs)


KIND = ExtentKind()
