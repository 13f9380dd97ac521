"""Technologies as a study file of any kind states them, and how each becomes equipment in numbers."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.storage.units import KELVIN
from heatsweep.tasks.energy.assets import Asset, Kw, Running
from heatsweep.tasks.energy.site import Link, Plant, Reservoir
from heatsweep.tasks.schema import (
    Column,
    Efficiency,
    EurPerKwh,
    Name,
    Share,
    Yield,
    at_most,
    not_kelvin,
    number_or_column,
)
from heatsweep.tasks.solver.program import Floats

Availability = Annotated[float | Column, number_or_column("", low=0, high=1)]
Temperature = Annotated[float | Column, number_or_column("degC", low=-100, high=1000), not_kelvin(200)]
HotTemperature = Annotated[float | Column, number_or_column("degC", low=-100, high=1000), not_kelvin(280)]
"""Heat pumps that raise steam reach further than any source."""
Celsius = Annotated[float, in_unit("degC", bare=True), Field(ge=-100, le=1000), not_kelvin(200)]

Hourly = Callable[[float | Column, str], Floats]
"""Gives a number or a series for each step, in the unit asked for."""


class Generator(Running):
    """PV, wind, solar heat, waste heat: output ≤ availability × capacity."""

    type: Literal["generator"]
    output: Name
    """The commodity made."""
    availability: Availability = 1.0
    """Share of the capacity that can run: a number or a series."""
    renewable: bool = True
    """Whether sales of what it makes earn the commodity's `primary_energy_credit`."""

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        available = hourly(self.availability, "")
        return self._plant(interest, {self.output: hourly(1.0, "")}, available)


class Converter(Running):
    """Boilers, CHP and heat exchangers: input = output ÷ efficiency, output ≤ availability × capacity."""

    type: Literal["converter"]
    input: Name
    """The commodity used."""
    output: Name
    """The commodity made; capacity refers to it."""
    efficiency: Yield
    """Output for each unit of input."""
    coproducts: dict[Name, Yield] = Field(default_factory=dict)
    """Further commodities made, each for each unit of input."""
    availability: Availability = 1.0
    """Share of the capacity that can run: a number or a series."""

    def commodities(self) -> dict[str, str]:
        return super().commodities() | {f"coproducts.{name}": name for name in self.coproducts}

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        used = hourly(1 / self.efficiency, "")
        made = [(name, share * used) for name, share in self.coproducts.items()]
        flows = _net([(self.output, hourly(1.0, "")), (self.input, -used), *made])
        return self._plant(interest, flows, hourly(self.availability, ""))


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


class _Cycle(Running):
    output: Name
    """The commodity made; capacity refers to it."""
    input: Name = "electricity"
    """The commodity that drives it."""
    cold: Temperature = 0.0
    """Temperature of the cold side in °C: a number or a series."""
    hot: HotTemperature = 0.0
    """Temperature of the hot side in °C: a number or a series."""
    returning: Temperature = 0.0
    """Return temperature in °C, for `linear_cop`: a number or a series."""
    grade: Efficiency = 1.0
    """Share of the Carnot COP that it reaches."""
    linear_cop: LinearCop | None = None
    """A COP that is linear in the temperatures."""
    cop: Annotated[float | Column, number_or_column("", low=1, high=30)] | None = None
    """The COP itself: a number or a series."""
    max_cop: Annotated[float, Field(ge=1)] = 7.0
    """Cap on a COP from `grade` or `linear_cop`, which also holds where hot ≤ cold."""

    @model_validator(mode="after")
    def _has_one_cop(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if len(ways := given & {"grade", "linear_cop", "cop"}) != 1:
            raise ValueError('this needs exactly one of "grade", "linear_cop" and "cop"')
        (way,) = ways
        needed = set() if way == "cop" else {"cold", "hot"}
        needed |= {"returning"} if self.linear_cop and self.linear_cop.returning else set()
        if missing := sorted(needed - given):
            raise ValueError(f'with "{way}", this needs "{missing[0]}"')
        if unused := sorted(given & {"cold", "hot", "returning", *["max_cop"] * (way == "cop")} - needed):
            raise ValueError(f'"{unused[0]}" has no effect on a COP that is given by this "{way}"')
        return self

    def _cop(self, hourly: Hourly, useful: Literal["hot", "cold"]) -> Floats:
        """With a grade, COP = min(max_cop, grade × T_useful / (T_hot − T_cold)), in kelvin."""
        if self.cop is not None:
            return hourly(self.cop, "")
        if linear := self.linear_cop:
            slopes = (linear.cold, self.cold), (linear.hot, self.hot), (linear.returning, self.returning)
            changes = [slope.per_kelvin * (hourly(given, "degC") - slope.at) for slope, given in slopes if slope]
            return np.clip(linear.nominal + np.sum(changes, axis=0), 1, self.max_cop)
        hot = hourly(self.hot, "degC") + KELVIN
        cold = hourly(self.cold, "degC") + KELVIN
        ideal = np.divide(hot if useful == "hot" else cold, hot - cold, out=np.full(len(hot), np.inf), where=hot > cold)
        return np.minimum(self.max_cop, self.grade * ideal)


class HeatPump(_Cycle):
    """Input = output ÷ COP, with COP = `grade` × T_hot ÷ (T_hot − T_cold), or from `linear_cop` or `cop`."""

    type: Literal["heat_pump"]
    draws: Name | None = None
    """The commodity that gives the rest of the output. Without it, the rest is free."""

    def hourly_cop(self, hourly: Hourly) -> Floats:
        return self._cop(hourly, "hot")

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        one = hourly(1.0, "")
        drive = 1 / self.hourly_cop(hourly)
        drawn = [(self.draws, -np.maximum(0, 1 - drive))] if self.draws else []
        return self._plant(interest, _net([(self.output, one), (self.input, -drive), *drawn]), one)


class Chiller(_Cycle):
    """Input = output ÷ COP, with COP = `grade` × T_cold ÷ (T_hot − T_cold), or from `linear_cop` or `cop`."""

    type: Literal["chiller"]

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        one = hourly(1.0, "")
        drive = 1 / self._cop(hourly, "cold")
        return self._plant(interest, _net([(self.output, one), (self.input, -drive)]), one)


class Connection(Asset):
    """Purchases of the commodity ≤ capacity."""

    type: Literal["connection"]
    commodity: Name
    """The commodity bought through it."""

    def equipment(self, interest: float, hourly: Hourly) -> Link:
        return Link(self.sizing(interest), self.commodity)


class Storage(Asset):
    """Batteries and tanks, which end each typical day, or the year, as full as they began it."""

    type: Literal["storage"]
    commodity: Name
    """The commodity stored."""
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
    charge_efficiency: Efficiency = 1.0
    """Share of what is charged that is stored."""
    discharge_efficiency: Efficiency = 1.0
    """Share of what leaves the storage that is delivered."""
    loss_per_hour: Share = 0.0
    """Share of the content that is lost each hour."""
    c_rate: Annotated[float, in_unit("kW/kWh", bare=True), Field(gt=0), at_most(1e6, "kW/kWh")] | None = None
    """The limit on charging, and on discharging, in kW for each kWh of capacity."""

    def equipment(self, interest: float, hourly: Hourly) -> Reservoir:
        efficiencies = self.charge_efficiency, self.discharge_efficiency
        return Reservoir(
            self.sizing(interest), self.commodity, *efficiencies, self.loss_per_hour, self.max_power, self.c_rate
        )


Technology = Annotated[Generator | Converter | HeatPump | Chiller | Connection | Storage, Field(discriminator="type")]


def _net(flows: list[tuple[str, Floats]]) -> dict[str, Floats]:
    net: dict[str, Any] = {}
    for commodity, flow in flows:
        net[commodity] = net.get(commodity, 0) + flow
    return net


def field_unit(technology: Asset, field: str) -> str | None:
    """The unit that a bare number in a table is taken in; None for a field that is not a quantity."""
    capacity = "kWh" if isinstance(technology, Storage) else "kW"
    units = {"max": capacity, "existing": capacity, "invest": f"EUR/{capacity}", "opex_fixed": f"EUR/{capacity}"}
    units |= {"invest_fixed": "EUR", "lifetime": "a", "c_rate": "kW/kWh", "max_power": "kW"}
    units |= {"opex_variable": "EUR/kWh", "ramp_cost": "EUR/kW", "start_cost": "EUR/kW"}
    shares = ("upkeep", "grade", "efficiency", "charge_efficiency", "discharge_efficiency", "loss_per_hour", "min_load")
    return "" if field in shares else units.get(field)


def series_of(technology: Asset) -> list[tuple[str, Column, str]]:
    """Each field that names a series, with the series and the unit it is used in."""
    units = {"availability": "", "cold": "degC", "hot": "degC", "returning": "degC", "cop": ""}
    values = {field: getattr(technology, field, None) for field in units}
    return [(field, value, units[field]) for field, value in values.items() if isinstance(value, Column)]
