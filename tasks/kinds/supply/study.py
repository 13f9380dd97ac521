"""The keys of a supply study."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy.shared_keys import EnergyStudy, Names
from heatsweep.tasks.energy.technologies import Technology
from heatsweep.tasks.schema import Column, Efficiency, EurPerKwh, Name, Share, Years, number_or_column

Balance = Literal["none", "yearly", "seasonal", "monthly"]


class SavingsBlock(Settings):
    """One step of the savings cost curve. Any part of it may be taken."""

    saving: Efficiency
    """The share of the space heat that it saves."""
    cost: Annotated[EurPerKwh, Field(ge=0)] | None = None
    """Yearly cost for each unit of heat saved in a year."""
    invest: Annotated[EurPerKwh, Field(ge=0)] | None = None
    """In place of `cost`: the investment for each unit of heat saved in a year."""

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.cost is None) == (self.invest is None):
            raise ValueError('give either "cost" or "invest"')
        return self


class Renovation(Settings):
    """Heat savings in the buildings, which lower the heat demand of each hour by the same share."""

    allowed: bool = True
    """Whether any may be taken; sweep this to compare."""
    space_heat_share: Efficiency
    """The part of the heat demand that renovation acts on."""
    blocks: Annotated[list[SavingsBlock], Field(min_length=1, max_length=100)]
    """The savings cost curve. The cheapest blocks are taken first."""
    interest: Share | None = None
    """The rate at which `invest` is paid off; by default, the study's."""
    lifetime: Years = 40.0
    """Years over which `invest` is paid."""

    @model_validator(mode="after")
    def _saves_no_more_than_all(self) -> Self:
        if (total := sum(block.saving for block in self.blocks)) > 1 + 1e-9:
            raise ValueError(f"the blocks together save {100 * total:g} % of the space heat, which is more than all")
        return self


def _spelled(written: Any) -> Any:
    return "none" if written is None else written


class SupplyStudy(EnergyStudy):
    """The cheapest investment and hourly dispatch for a year, under a target for the primary energy balance."""

    kind: Literal["supply"]
    """The study kind."""
    demands: dict[Name, Annotated[float | Column, number_or_column("kW", low=0, bare=False)]]
    """The load, by commodity: an hourly series or a constant power."""
    heat_commodity: Name = "heat"
    """The demand that renovation, the cost of heat and the shares by generator refer to."""
    technologies: dict[Name, Technology] = Field(default_factory=dict)
    """What exists and what may be built, by name."""
    without: Names = []
    """Technologies that are left out; sweep this to compare sets of them."""
    balance: Annotated[Balance, BeforeValidator(_spelled)] = "none"
    """The period within which credited exports must make up for the primary energy imported."""
    first_season_starts: Annotated[int, Field(ge=1, le=12, strict=True)] = 1
    """The month in which the first season of three months begins: 1 gives quarters, 12 the meteorological seasons."""
    renovation: Renovation | None = None
    """Heat savings that may be bought."""
    gap: Annotated[float, in_unit(""), Field(ge=1e-7, le=0.2)] = 0.005
    """How far the cost may lie above its proven lower bound, where `on_off`, `invest_fixed` or a storage that could
    waste energy at a gain needs a search."""
    time_limit: Annotated[float, in_unit("s"), Field(gt=0)] | None = None
    """How long that search may take for each point, such as 5 min. It then keeps its best plan and bound."""
    hourly: bool = True
    """Whether to store the hourly results; a large sweep may do without them."""
