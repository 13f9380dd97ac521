"""The keys that all technologies share: what exists, what may be added, and what it costs to build and to run."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy.site import Commitment, Plant, RunningCosts, Sizing
from heatsweep.tasks.schema import EurPerKw, EurPerKwh, Share, Years, at_most
from heatsweep.tasks.solver.program import Floats

LARGEST_MAX = 1e15
"""A `max` above this stands for no limit."""

Kw = Annotated[float, in_unit("kW"), Field(ge=0)]


def annuity(interest: float, years: float) -> float:
    """i / (1 − (1 + i)^−n): the share of an investment that is paid each year.

    Near zero interest the denominator cancels, so there it is taken from its logarithm.
    """
    if abs(interest) >= 1e-3:
        return interest / (1 - (1 + interest) ** -years)
    if abs(interest) < 1e-100:
        return 1 / years
    return interest / -math.expm1(-years * math.log1p(interest))


class Asset(Settings):
    """What all technologies have."""

    existing: Annotated[Kw, at_most(1e15, "kW")] = 0.0
    """Capacity that is there already and needs no investment."""
    invest: EurPerKw = 0.0
    """Investment for each unit of capacity added. Without this key, none can be added."""
    invest_fixed: Annotated[float, in_unit("EUR"), Field(ge=0), at_most(1e15, "EUR")] = 0.0
    """Investment if any is added. An extent study has none."""
    lifetime: Years = 1.0
    """Years over which the investment is paid; `invest` needs it."""
    upkeep: Share = 0.0
    """Yearly cost as a share of the investment."""
    opex_fixed: EurPerKw = 0.0
    """Yearly cost of each unit of capacity, existing or added."""
    max: Kw | None = None
    """The largest capacity, with what exists."""
    subsidised: bool = True
    """Whether a pricing study's investment subsidy applies. Other kinds have none."""

    @model_validator(mode="after")
    def _has_capacity(self) -> Self:
        given = self.model_fields_set
        if not given & {"invest", "existing"}:
            raise ValueError('a technology needs "existing", "invest" or both')
        if unused := sorted(given & {"invest_fixed", "lifetime", "upkeep", "max"}) * (not self.expandable):
            raise ValueError(f'"{unused[0]}" is about capacity that is added, which needs "invest"')
        if self.expandable and "lifetime" not in given:
            raise ValueError('with "invest", a technology needs "lifetime"')
        if self.max is not None and self.max < self.existing:
            raise ValueError('"max" includes what exists, so it cannot be less than "existing"')
        return self

    @property
    def expandable(self) -> bool:
        return "invest" in self.model_fields_set

    def commodities(self) -> dict[str, str]:
        """The commodities that it names, by key."""
        named = {key: getattr(self, key, None) for key in ("output", "input", "draws", "commodity")}
        return {key: name for key, name in named.items() if name}

    @property
    def max_capacity(self) -> float:
        return math.inf if self.max is None or self.max > LARGEST_MAX else self.max

    def sizing(self, interest: float) -> Sizing:
        return Sizing(
            invest_eur=self.invest,
            invest_fixed_eur=self.invest_fixed,
            annuity=annuity(interest, self.lifetime),
            upkeep=self.upkeep,
            subsidised=self.subsidised,
            max_capacity=self.max_capacity if self.expandable else self.existing,
            existing=self.existing,
            opex_eur=self.opex_fixed,
        )


class Running(Asset):
    """What all technologies with an output have."""

    opex_variable: EurPerKwh = 0.0
    """Cost of each unit of output, without fuel."""
    ramp_cost: EurPerKw = 0.0
    """Cost of each unit by which the output rises from one hour to the next."""
    start_cost: EurPerKw = 0.0
    """Cost of a cold start, for each unit of capacity. It needs `min_load`."""
    min_load: Share = 0.0
    """The least output, as a share of the capacity that is online."""
    on_off: bool = False
    """The plant is online as a whole or not at all, at a binary an hour. Otherwise any part of it may be.
    Only `supply` takes this."""
    renewable: bool = False
    """Whether sales of what it makes earn the commodity's `primary_energy_credit`."""

    @model_validator(mode="after")
    def _can_cycle(self) -> Self:
        if (self.start_cost or self.on_off) and not self.min_load:
            raise ValueError('"start_cost" and "on_off" need "min_load"; without it a plant never has to stop')
        if self.on_off and self.expandable and math.isinf(self.max_capacity):
            raise ValueError('with "on_off" and "invest", a technology needs "max"')
        return self

    def _plant(self, interest: float, flows: dict[str, Floats], availability: Floats) -> Plant:
        return Plant(
            self.sizing(interest),
            flows,
            availability,
            counts_ramps=self.ramp_cost > 0,
            commitment=Commitment(self.min_load, self.on_off) if self.min_load else None,
            renewable=self.renewable,
            running=RunningCosts(self.opex_variable, self.ramp_cost, self.start_cost),
        )
