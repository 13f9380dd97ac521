"""The technologies of a supply study: the shared ones, with existing capacity and running costs."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy import technologies as shared
from heatsweep.tasks.energy.site import Commitment, Plant, Reservoir, Sizing
from heatsweep.tasks.energy.technologies import HotTemperature, Hourly, Temperature
from heatsweep.tasks.schema import (
    Column,
    Efficiency,
    EurPerKw,
    EurPerKwh,
    Share,
    Years,
    at_most,
    not_kelvin,
    number_or_column,
)
from heatsweep.tasks.solver.program import Floats

Kw = Annotated[float, in_unit("kW"), Field(ge=0)]
Celsius = Annotated[float, in_unit("degC", bare=True), Field(ge=-100, le=1000), not_kelvin(200)]


class Asset(shared.Costs):
    """What all technologies of a supply study have."""

    existing: Annotated[Kw, at_most(1e15, "kW")] = 0.0
    """Capacity that is there already and needs no investment."""
    invest: EurPerKw = 0.0
    """Investment for each unit of capacity added. Without this key, none can be added."""
    lifetime: Years = 1.0
    """Years over which the investment is paid; `invest` needs it."""
    max: Kw | None = None
    """The largest capacity, with what exists."""
    opex_fixed: EurPerKw = 0.0
    """Yearly cost of each unit of capacity, existing or added."""

    @property
    def expandable(self) -> bool:
        return "invest" in self.model_fields_set

    @model_validator(mode="after")
    def _has_capacity(self) -> Self:
        given = self.model_fields_set
        if "subsidised" in given:
            raise ValueError('a supply study has no subsidy; leave out "subsidised" and lower "invest"')
        if not given & {"invest", "existing"}:
            raise ValueError('a technology needs "existing", "invest" or both')
        if unused := sorted(given & {"invest_fixed", "lifetime", "upkeep", "max"}) * (not self.expandable):
            raise ValueError(f'"{unused[0]}" is about capacity that is added, which needs "invest"')
        if self.expandable and "lifetime" not in given:
            raise ValueError('with "invest", a technology needs "lifetime"')
        if self.max is not None and self.max < self.existing:
            raise ValueError('"max" includes what exists, so it cannot be less than "existing"')
        return self

    def sizing(self, interest: float) -> Sizing:
        sizing = replace(super().sizing(interest), existing=self.existing)
        return sizing if self.expandable else replace(sizing, max_capacity=self.existing)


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
    """The plant is online as a whole or not at all, at a binary an hour. Otherwise any part of it may be online."""
    renewable: bool = False
    """Whether sales of what it makes earn the commodity's `primary_energy_credit`."""

    @model_validator(mode="after")
    def _can_cycle(self) -> Self:
        if (self.start_cost or self.on_off) and not self.min_load:
            raise ValueError('"start_cost" and "on_off" need "min_load"; without it a plant never has to stop')
        if self.on_off and self.expandable and math.isinf(self.max_capacity):
            raise ValueError('with "on_off" and "invest", a technology needs "max"')
        return self

    def _operated(self, plant: Plant) -> Plant:
        commitment = Commitment(self.min_load, self.on_off) if self.min_load else None
        return replace(plant, counts_ramps=self.ramp_cost > 0, commitment=commitment, renewable=self.renewable)


class Generator(Running, shared.Generator):
    """PV, hydropower, solar heat, waste heat: output ≤ availability × capacity."""

    renewable: bool = True
    """Whether sales of what it makes earn the commodity's `primary_energy_credit`."""

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        return self._operated(super().equipment(interest, hourly))


class Converter(Running, shared.Converter):
    """Boilers, CHP and heat exchangers: input = output ÷ efficiency, output ≤ availability × capacity."""

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        return self._operated(super().equipment(interest, hourly))


class Slope(Settings):
    """How the COP changes with one temperature."""

    at: Celsius
    """The temperature at which the COP is the nominal one."""
    per_kelvin: float
    """The change of the COP for each kelvin above that."""


class LinearCop(Settings):
    """COP = nominal + Σ per_kelvin × (temperature − at), from 1 to `max_cop`."""

    nominal: Annotated[float, Field(ge=1)]
    """The COP at the nominal temperatures."""
    cold: Slope
    """For the source."""
    hot: Slope
    """For the flow."""
    returning: Slope | None = None
    """For the return."""


class HeatPump(Running, shared.HeatPump):
    """Input = output ÷ COP. Give one of `grade`, `linear_cop` and `cop`."""

    type: Literal["heat_pump"]
    cold: Temperature = 0.0
    """Temperature of the source in °C: a number or a series."""
    hot: HotTemperature = 0.0
    """Flow temperature in °C: a number or a series."""
    returning: Temperature = 0.0
    """Return temperature in °C, for `linear_cop`: a number or a series."""
    grade: Efficiency = 1.0
    """Share of the Carnot COP that it reaches: COP = grade × T_hot ÷ (T_hot − T_cold)."""
    linear_cop: LinearCop | None = None
    """A COP that is linear in the temperatures."""
    cop: Annotated[float | Column, number_or_column("", low=1, high=30)] | None = None
    """The COP itself: a number or a series."""

    @model_validator(mode="after")
    def _has_one_cop(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if len(ways := given & {"grade", "linear_cop", "cop"}) != 1:
            raise ValueError('a heat pump needs exactly one of "grade", "linear_cop" and "cop"')
        (way,) = ways
        needed = set() if way == "cop" else {"cold", "hot"}
        needed |= {"returning"} if self.linear_cop and self.linear_cop.returning else set()
        if missing := sorted(needed - given):
            raise ValueError(f'with "{way}", a heat pump needs "{missing[0]}"')
        if unused := sorted(given & {"cold", "hot", "returning", *["max_cop"] * (way == "cop")} - needed):
            raise ValueError(f'"{unused[0]}" has no effect on a COP that is given by this "{way}"')
        return self

    def hourly_cop(self, hourly: Hourly) -> Floats:
        if self.cop is not None:
            return hourly(self.cop, "")
        if (linear := self.linear_cop) is None:
            return super().hourly_cop(hourly)
        slopes = (linear.cold, self.cold), (linear.hot, self.hot), (linear.returning, self.returning)
        changes = [slope.per_kelvin * (hourly(given, "degC") - slope.at) for slope, given in slopes if slope]
        return np.clip(linear.nominal + np.sum(changes, axis=0), 1, self.max_cop)

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        return self._operated(super().equipment(interest, hourly))


class Connection(Asset, shared.Connection):
    """Purchases of the commodity ≤ capacity."""


class Storage(Asset, shared.Storage):
    """Tanks, pits and batteries, which end the year as full as they began it."""

    existing: Annotated[float, in_unit("kWh"), Field(ge=0), at_most(1e15, "kWh")] = 0.0
    """Capacity that is there already, as an energy."""
    invest: Annotated[EurPerKwh, Field(ge=0)] = 0.0
    """Investment for each kWh of capacity added. Without this key, none can be added."""
    max: Annotated[float, in_unit("kWh"), Field(ge=0)] | None = None
    """The largest capacity, with what exists."""
    opex_fixed: Annotated[EurPerKwh, Field(ge=0)] = 0.0
    """Yearly cost of each kWh of capacity, existing or added."""
    max_power: Kw | None = None
    """The limit on charging, and on discharging."""

    def equipment(self, interest: float, hourly: Hourly) -> Reservoir:
        return replace(super().equipment(interest, hourly), max_power_kw=self.max_power)


Technology = Annotated[Generator | Converter | HeatPump | Connection | Storage, Field(discriminator="type")]
