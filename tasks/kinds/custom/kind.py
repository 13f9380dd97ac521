"""A user's own model, swept over its parameters."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from heatsweep.tasks.kinds import Example, FolderKind, Responder

if TYPE_CHECKING:
    from heatsweep.storage.stored_run import StoredRun
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study
    from heatsweep.tasks.sweep.points import Points


def _example(name: str, description: str) -> Example:
    def write(folder: Path) -> None:
        for ending, target in ((".yaml", "study.yaml"), (".py", "model.py")):
            shutil.copyfile(Path(__file__).parent / "examples" / f"{name}{ending}", folder / target)

    return Example(description, write)


class CustomKind(FolderKind):
    examples: ClassVar = {
        "custom-function": _example("heat_cost", "custom: a Python function for a heat pump's cost of heat"),
        "custom-pyomo": _example("plant", "custom: a Pyomo model of a heating plant, over 41² fuel prices"),
    }
    runs_code = True
    headline = "results", ()
    next_query = "FROM points JOIN results USING (point) ORDER BY point LIMIT 10"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.kinds.custom.study import CustomStudy

        return CustomStudy

    def plan_together(self, inputs: "Inputs", points: "Points") -> "Plan":
        from heatsweep.tasks.kinds.custom.stages import plan

        return plan(inputs, points)

    def responder(self, run: "StoredRun", point: int) -> Responder:
        from heatsweep.tasks.kinds.custom.answers import ModelPsi

        return ModelPsi(run, point)


KIND = CustomKind()
