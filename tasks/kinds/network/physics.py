"""The sections of a network study that the simulation depends on. None holds a price."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.schema import Efficiency, File, Share

Celsius = Annotated[float, in_unit("°C", bare=True), Field(ge=-60, le=200)]
Kelvin = Annotated[float, in_unit("K"), Field(gt=0, le=100)]
Hours = Annotated[float, in_unit("h"), Field(gt=0)]
Bar = Annotated[float, in_unit("bar"), Field(ge=0)]
PaPerM = Annotated[float, in_unit("Pa/m"), Field(gt=0)]


class Piping(Settings):
    """How pipes are sized."""

    catalogue: File | None = None
    """A table with `name`, `diameter` (inner, mm), `loss` (W/m/K) and, if it differs by size, `cost` (EUR/m of one
    pipe, on top of the trench). By default, Table C.2 of Vieth et al."""
    rounding: Literal["nearest", "up"] = "nearest"
    """Take the size nearest to the ideal diameter, or the next larger one."""
    design_spread: Kelvin = 30.0
    """Supply less return, by which peak loads become design flows."""
    roughness: Annotated[float, in_unit("mm"), Field(ge=0, le=5)] = 0.07
    """Of the pipes' walls."""
    junction_volume: Annotated[float, in_unit("m^3"), Field(ge=0)] = 0.0
    """The mixed water at each fork."""


class SupplyLimits(Settings):
    """The limits of the supply temperature u0 + u1 × outdoor temperature."""

    min: Celsius = 60.0
    """The lowest."""
    max: Celsius = 120.0
    """The highest."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.max < self.min:
            raise ValueError(f'"max" ({self.max:g} °C) lies below "min" ({self.min:g} °C)')
        return self


class Pump(Settings):
    """The plant's pump."""

    station_pressure: Bar = 2.0
    """The difference that it holds at the station that is worst off."""
    efficiency: Efficiency = 0.8
    """From electricity to flow × pressure."""


class Heating(Settings):
    """Each building is one heat capacity, with a PI controller on its radiators' valve."""

    room: Annotated[Celsius, Field(ge=10, le=30)] = 21.0
    """The set point."""
    heating_limit: Celsius | None = None
    """Takes a building's heat loss from the days whose mean is no higher, as Vieth et al. do with 16 °C. Rooms are
    heated on the other days too, so they then get more than their demand. By default they get their demand."""
    heat_capacity: Annotated[float, in_unit("Wh/m^2/K"), Field(gt=0)] = 90.0
    """For each m² of floor."""
    radiator_return: Annotated[list[tuple[Celsius, Celsius]], Field(min_length=1)] = [(-12.0, 45.0), (20.0, 25.0)]
    """Pairs of outdoor temperature and the radiators' return temperature, from cold to warm."""
    valve_spread: Kelvin = 15.0
    """The open valve passes the peak load when the water cools by this much."""
    response_time: Hours = 2.0
    """How quickly the controller corrects an error. Its reset time is four times as long."""
    station_loss: Share = 0.05
    """What a house station loses at a supply of 100 °C, as a share of the heat that it passes on."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if any(cold[0] >= warm[0] for cold, warm in pairwise(self.radiator_return)):
            raise ValueError('the outdoor temperatures of "radiator_return" must rise from pair to pair')
        if self.heating_limit is not None and self.heating_limit >= self.room:
            raise ValueError(f'"heating_limit" ({self.heating_limit:g} °C) must lie below "room" ({self.room:g} °C)')
        return self


class Tanks(Settings):
    """The hot-water tanks of designs in which the network heats the water."""

    min: Annotated[Celsius, Field(ge=25)] = 40.0
    """Below this the valve opens further, in steps of 5 K."""
    max: Celsius = 60.0
    """Here it closes, until the tank has cooled to halfway between the two."""
    storage: Hours = 12.0
    """Between `min` and `max`, a tank holds the building's mean demand of this long."""
    cooling_time: Hours = 250.0
    """The time constant with which a tank nears the room's temperature."""
    approach: Kelvin = 5.0
    """How much warmer than the tank the network's water leaves it."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.max < self.min + 1:
            raise ValueError(f'"max" ({self.max:g} °C) must lie at least 1 K above "min" ({self.min:g} °C)')
        return self


class DesignLimits(Settings):
    """A design that breaks one of these is infeasible."""

    comfort: Celsius = 20.0
    """No building may be colder for longer than `comfort_hours`."""
    comfort_hours: Annotated[float, in_unit("h", bare=True), Field(ge=0)] = 20.0
    """In a year."""
    coldest: Celsius = 15.0
    """No building may ever be this cold."""
    pump_pressure: Bar | None = None
    """The most that the pump may have to add, as an hour's mean. By default there is no limit."""


class Resolution(Settings):
    """How finely the year is simulated."""

    step: Annotated[float, in_unit("min", bare=True), Field(ge=0.1, le=60)] = 15.0
    """It must divide an hour."""
    control_volume: Annotated[float, in_unit("m"), Field(ge=0.5)] = 20.0
    """Its length. A pipe has at least three."""

    @property
    def steps_per_hour(self) -> int:
        return round(60 / self.step)

    @model_validator(mode="after")
    def _divides_an_hour(self) -> Self:
        if abs(self.steps_per_hour * self.step - 60) > 1e-6:
            raise ValueError(f"steps of {self.step:g} min do not divide an hour; try {60 / self.steps_per_hour:g} min")
        return self


class Physics(Settings):
    pipes: Piping = Piping()
    """How pipes are sized."""
    supply_temperature: SupplyLimits = SupplyLimits()
    """The limits of the supply temperature curve."""
    pump: Pump = Pump()
    """The plant's pump."""
    heating: Heating = Heating()
    """The buildings' heating."""
    tanks: Tanks = Tanks()
    """The hot-water tanks."""
    limits: DesignLimits = DesignLimits()
    """What makes a design infeasible."""
    simulation: Resolution = Resolution()
    """The time step and the control volumes."""
