"""Technologies as a study file states them, and how each becomes equipment in numbers."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.storage.units import KELVIN
from heatsweep.tasks.energy.site import Link, Plant, Reservoir, Sizing
from heatsweep.tasks.schema import (
    Column,
    Efficiency,
    EurPerKw,
    EurPerKwh,
    Name,
    Share,
    Years,
    Yield,
    at_most,
    not_kelvin,
    number_or_column,
)
from heatsweep.tasks.solver.program import Floats

LARGEST_MAX = 1e15
"""A `max` above this stands for no limit."""

Availability = Annotated[float | Column, number_or_column("", low=0, high=1)]
Temperature = Annotated[float | Column, number_or_column("degC", low=-100, high=1000), not_kelvin(200)]
HotTemperature = Annotated[float | Column, number_or_column("degC", low=-100, high=1000), not_kelvin(280)]
"""Heat pumps that raise steam reach further than any source."""

Hourly = Callable[[float | Column, str], Floats]
"""Gives a number or a series for each step, in the unit asked for."""


def annuity(interest: float, years: float) -> float:
    """i / (1 − (1 + i)^−n): the share of an investment that is paid each year.

    Near zero interest the denominator cancels, so there it is taken from its logarithm.
    """
    if abs(interest) >= 1e-3:
        return interest / (1 - (1 + interest) ** -years)
    if abs(interest) < 1e-100:
        return 1 / years
    return interest / -math.expm1(-years * math.log1p(interest))


class Costs(Settings):
    """What all technologies have."""

    invest: EurPerKw
    """Investment for each unit of capacity."""
    invest_fixed: Annotated[float, in_unit("EUR"), Field(ge=0), at_most(1e15, "EUR")] = 0.0
    """Investment if it is built at all. An extent study has none."""
    lifetime: Years
    """Years over which the investment is paid."""
    upkeep: Share = 0.0
    """Yearly cost as a share of the investment."""
    max: Annotated[float, in_unit("kW"), Field(ge=0)] | None = None
    """The largest capacity."""
    subsidised: bool = True
    """Whether a pricing study's investment subsidy applies. Other kinds have none."""

    def commodities(self) -> dict[str, str]:
        """The commodities that it names, by key."""
        named = {key: getattr(self, key, None) for key in ("output", "input", "draws", "commodity")}
        return {key: name for key, name in named.items() if name}

    @property
    def max_capacity(self) -> float:
        return math.inf if self.max is None or self.max > LARGEST_MAX else self.max

    def sizing(self, interest: float) -> Sizing:
        yearly = annuity(interest, self.lifetime)
        return Sizing(self.invest, self.invest_fixed, yearly, self.upkeep, self.subsidised, self.max_capacity)


class Generator(Costs):
    """PV, wind, solar heat: output ≤ availability × capacity."""

    type: Literal["generator"]
    output: Name
    """The commodity made."""
    availability: Availability = 1.0
    """Share of the capacity that can run: a number or a series."""

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        available = hourly(self.availability, "")
        return Plant(self.sizing(interest), {self.output: hourly(1.0, "")}, available)


class Converter(Costs):
    """Boilers and CHP: input = output ÷ efficiency, output ≤ availability × capacity."""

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
        return Plant(self.sizing(interest), flows, hourly(self.availability, ""))


class _Cycle(Costs):
    output: Name
    """The commodity made; capacity refers to it."""
    input: Name = "electricity"
    """The commodity that drives it."""
    cold: Temperature
    """Temperature of the cold side in °C: a number or a series."""
    hot: HotTemperature
    """Temperature of the hot side in °C: a number or a series."""
    grade: Efficiency
    """Share of the Carnot COP that it reaches."""
    max_cop: Annotated[float, Field(ge=1)] = 7.0
    """Cap on the COP, which also holds where hot ≤ cold."""

    def _cop(self, hourly: Hourly, useful: Callable[[Floats, Floats], Floats]) -> Floats:
        """COP = min(max_cop, grade × T_useful / (T_hot − T_cold)), in kelvin."""
        hot, cold = hourly(self.hot, "degC") + KELVIN, hourly(self.cold, "degC") + KELVIN
        ideal = np.divide(useful(hot, cold), hot - cold, out=np.full(len(hot), np.inf), where=hot > cold)
        return np.minimum(self.max_cop, self.grade * ideal)


class HeatPump(_Cycle):
    """Input = output ÷ COP, with COP = grade × T_hot ÷ (T_hot − T_cold)."""

    type: Literal["heat_pump"]
    draws: Name | None = None
    """The commodity that gives the rest of the output. Without it, the rest is free."""

    def hourly_cop(self, hourly: Hourly) -> Floats:
        return self._cop(hourly, lambda hot, cold: hot)

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        one = hourly(1.0, "")
        drive = 1 / self.hourly_cop(hourly)
        drawn = [(self.draws, -np.maximum(0, 1 - drive))] if self.draws else []
        return Plant(self.sizing(interest), _net([(self.output, one), (self.input, -drive), *drawn]), one)


class Chiller(_Cycle):
    """Input = output ÷ COP, with COP = grade × T_cold ÷ (T_hot − T_cold)."""

    type: Literal["chiller"]

    def equipment(self, interest: float, hourly: Hourly) -> Plant:
        one = hourly(1.0, "")
        drive = 1 / self._cop(hourly, lambda hot, cold: cold)
        return Plant(self.sizing(interest), _net([(self.output, one), (self.input, -drive)]), one)


class Connection(Costs):
    """Purchases of the commodity ≤ capacity."""

    type: Literal["connection"]
    commodity: Name
    """The commodity bought through it."""

    def equipment(self, interest: float, hourly: Hourly) -> Link:
        return Link(self.sizing(interest), self.commodity)


class Storage(Costs):
    """Batteries and tanks, which end each typical day, or the year, as full as they began it."""

    type: Literal["storage"]
    commodity: Name
    """The commodity stored."""
    invest: Annotated[EurPerKwh, Field(ge=0)]
    """Investment for each kWh of capacity."""
    max: Annotated[float, in_unit("kWh"), Field(ge=0)] | None = None
    """The largest capacity, as an energy."""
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
        return Reservoir(self.sizing(interest), self.commodity, *efficiencies, self.loss_per_hour, c_rate=self.c_rate)


Technology = Annotated[Generator | Converter | HeatPump | Chiller | Connection | Storage, Field(discriminator="type")]


def _net(flows: list[tuple[str, Floats]]) -> dict[str, Floats]:
    net: dict[str, Any] = {}
    for commodity, flow in flows:
        net[commodity] = net.get(commodity, 0) + flow
    return net


def field_unit(technology: Costs, field: str) -> str | None:
    """The unit that a bare number in a table is taken in; None for a field that is not a quantity."""
    capacity = "kWh" if isinstance(technology, Storage) else "kW"
    units = {"max": capacity, "invest": f"EUR/{capacity}", "invest_fixed": "EUR", "lifetime": "a", "c_rate": "kW/kWh"}
    shares = ("upkeep", "grade", "efficiency", "charge_efficiency", "discharge_efficiency", "loss_per_hour")
    return "" if field in shares else units.get(field)


def series_of(technology: Costs) -> list[tuple[str, Column, str]]:
    """Each field that names a series, with the series and the unit it is used in."""
    units = {"availability": "", "cold": "degC", "hot": "degC", "returning": "degC"}
    values = {field: getattr(technology, field, None) for field in units}
    return [(field, value, units[field]) for field, value in values.items() if isinstance(value, Column)]
