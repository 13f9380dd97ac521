"""The keys of a market study's technical check."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy.technologies import Temperature
from heatsweep.tasks.schema import Efficiency, File, Share

Celsius = Annotated[float, in_unit("degC", bare=True), Field(ge=-50, le=200)]


class SupplyCurve(Settings):
    """Sliding-constant control: a straight line between two points, and constant beyond them."""

    cold_outdoor: Celsius = -10.0
    """At this mean outdoor temperature of the last 24 hours and below, plants feed in at `highest`."""
    warm_outdoor: Celsius = 15.0
    """At this and above, they feed in at `lowest`."""
    highest: Celsius = 130.0
    """The supply temperature in the cold."""
    lowest: Celsius = 100.0
    """The supply temperature in the warm."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.warm_outdoor <= self.cold_outdoor or self.highest < self.lowest:
            raise ValueError('"warm_outdoor" must lie above "cold_outdoor", and "highest" not below "lowest"')
        return self


class TechnicalCheck(Settings):
    """A simulation of the pipes under the market's dispatch. It needs the extra `network`."""

    pipes: File
    """A table with `from`, `to`, `length`, the inner `diameter` and, if known, each pipe's `loss` in W/m/K."""
    substations: File
    """A table with `node`, its `share` of the demand and, if it varies, a series that weights it, as `profile`."""
    system_node: Annotated[str, Field(coerce_numbers_to_str=True)]
    """Where the system plant stands and holds the pressure."""
    outdoor: Temperature
    """The outdoor temperature, such as `ambient` of the study's `weather`."""
    soil: Temperature = 10.0
    """The temperature around the pipes. In a study with `weather`, the default is the series `soil`."""
    supply: SupplyCurve = SupplyCurve()
    """The temperature that plants feed in at, each up to its `max_temperature`."""
    return_temperature: Celsius = 55.0
    """What substations cool the water to in mode A."""
    limit_cold_season: Celsius = 90.0
    """Below this, a substation changes to mode B or C."""
    limit_warm_season: Celsius = 80.0
    """The same in `warm_months`."""
    warm_months: list[Annotated[int, Field(ge=1, le=12)]] = [4, 5, 6, 7, 8, 9]
    """The warm season, with 1 for January."""
    flushing: Share = 0.25
    """The flow that modes B and C add, as a share of the substation's flow at its peak."""
    pump_efficiency: Efficiency = 0.75
    """Of pumps and motors together."""
    cell_length: Annotated[float, in_unit("m"), Field(ge=10)] = 250.0
    """The length of a control volume."""
