"""How far a heat grid should reach."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from heatsweep.tasks.kinds import Example, FolderKind

if TYPE_CHECKING:
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study


def _example(name: str, description: str) -> tuple[str, Example]:
    def write(folder: Path) -> None:
        from heatsweep.tasks.extent.examples.towns import write_example

        write_example(folder, name)

    return name, Example(f"extent: {description}", write)


class Extent(FolderKind):
    examples: ClassVar = dict(
        [
            _example("extent-small", "a heat grid for a generated village, at two gas prices"),
            _example("stoeckach", "a city quarter on generated streets, 4 fuel prices × 2 technology sets"),
            _example("rainau", "five villages on generated streets, 4 fuel prices × 2 technology sets"),
        ]
    )
    headline = "solutions", ()
    next_query = "SELECT point, supply, count(*) AS buildings FROM buildings GROUP BY ALL ORDER BY ALL"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.extent.study import ExtentStudy

        return ExtentStudy

    def plan(self, inputs: "Inputs") -> "Plan":
        from heatsweep.tasks.extent.planning import plan

        return plan(inputs)


KIND = Extent()
