"""The pricing game: a provider sets prices, and each building answers with its cheapest plan."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from heatsweep.tasks.kinds import Example, FolderKind, Responder

if TYPE_CHECKING:
    from heatsweep.storage.sql import Function
    from heatsweep.storage.stored_run import StoredRun
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study


class PricingKind(FolderKind):
    examples: ClassVar = {
        "hassel-small": Example.lazy(
            "pricing: six buildings of Hassel, 41² prices × 16 regulations",
            __package__,
            "hassel.write_hassel",
            small=True,
        ),
        "hassel": Example.lazy(
            "pricing: all 51 buildings, with the central planner", __package__, "hassel.write_hassel", small=False
        ),
    }
    shows_point = False
    headline = "stackelberg", ("regulation",)
    next_query = "SELECT building, min(cost_eur), max(cost_eur), max(gap) FROM responses GROUP BY ALL ORDER BY ALL"

    def schema(self) -> "type[Study]":
        from heatsweep.tasks.kinds.pricing.study import PricingStudy

        return PricingStudy

    def plan(self, inputs: "Inputs") -> "Plan":
        from heatsweep.tasks.kinds.pricing.reading import read_district
        from heatsweep.tasks.kinds.pricing.stages import PricingStages

        return PricingStages(read_district(inputs)).plan()

    def functions(self, run: "StoredRun") -> "Mapping[str, Function]":
        from heatsweep.tasks.kinds.pricing.district_demand import demand_function

        return {"derive_demand": demand_function(run)}

    def responder(self, run: "StoredRun", point: int) -> Responder:
        from heatsweep.tasks.kinds.pricing.psi import Psi

        return Psi(run, point)

    def questions(self) -> "Mapping[str, Any]":
        from heatsweep.tasks.kinds.pricing.questions import QUESTIONS

        return QUESTIONS

    def export_model(self, inputs: "Inputs", path: Path, values: Mapping[str, Any], **choice: Any) -> None:
        from heatsweep.tasks.kinds.pricing.export import export_building
        from heatsweep.tasks.kinds.pricing.reading import read_district

        export_building(read_district(inputs), path, values, **choice)


KIND = PricingKind()
