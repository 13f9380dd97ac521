"""The keys of an extent study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy.shared_keys import EnergyStudy, Names
from heatsweep.tasks.energy.technologies import Technology
from heatsweep.tasks.energy.weather_file import WeatherFile
from heatsweep.tasks.geo.settings import Buildings, Metres, Streets
from heatsweep.tasks.pipework.keys import NetworkChoiceKeys
from heatsweep.tasks.schema import (
    Column,
    Efficiency,
    EurPerKwh,
    Name,
    number_or_column,
    one_or_more,
)


class Fuels(Settings):
    """Commodities whose prices move together, so that one key sweeps them all."""

    price: Annotated[EurPerKwh, Field(ge=0)]
    """The fuel price."""
    plus: Annotated[dict[Name, EurPerKwh], Field(min_length=1)]
    """The fuels, each with what it costs above `price`."""


class HeatGrid(NetworkChoiceKeys):
    """How the grid is found, and what it costs: a metre takes `invest_length` + `invest_diameter` × diameter."""

    method: Literal["growth", "optimal"] = "growth"
    """`optimal` chooses buildings and pipes together, with house pipes and losses. `growth` is the paper's method."""
    gap: Annotated[float, in_unit(""), Field(ge=1e-5, le=0.5)] = 0.01
    """For `optimal`: how far the saving may lie below its proven bound."""
    look_ahead: Annotated[int, Field(ge=1, le=8, strict=True)] = 2
    """For `growth`: how many segments in a row are weighed to choose the next one.
    Each more takes about three times as long."""
    further_grids: bool = True
    """For `growth`: whether a new grid starts on the next island of streets once one can grow no more."""
    connection_rate: Efficiency = 1.0
    """For `growth`: the share of a segment's demand that connects."""
    other_connection_rates: Annotated[list[Efficiency], one_or_more(), Field(max_length=20)] = []
    """For `growth`: further rates to find the crossing for, in the table `connection_rates`."""
    diameter_slope: Metres = 0.0486
    """For `growth`: the mean diameter is this × ln(heat density in GJ/m) + 0.0007 m."""

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        if self.method == "optimal" and (self.connection_rate != 1 or self.other_connection_rates):
            raise ValueError('"optimal" chooses each building, so it has no connection rate; see "must_not_connect"')
        if self.method == "growth" and self.plant and self.existing:
            raise ValueError('a grown grid starts at "plant" or beside "existing", not both')
        if self.method == "growth" and (self.must_connect or self.must_not_connect):
            raise ValueError('"must_connect" and "must_not_connect" need "method: optimal"')
        return self


class ExtentStudy(EnergyStudy):
    """How much of a town a heat grid should serve, street by street."""

    kind: Literal["extent"]
    """The study kind."""
    streets: Streets
    """Where pipes may run."""
    buildings: Buildings
    """What needs heat."""
    weather: WeatherFile
    """It spreads demands over the hours, and gives the series `ambient`, `soil`, `ground`, `pv` and `solar_heat`."""
    heat_commodity: Name = "heat"
    """The one that the buildings need."""
    heat_profile: Column | None = None
    """A series whose shape the heat demand takes, in place of the standard profiles."""
    demands: dict[Name, Annotated[float | Column, number_or_column("kWh", low=0, bare=False)]] = {}
    """Other demands, by commodity: an hourly series, or a year's energy. That of `electricity` follows the standard
    profiles, and any other is spread evenly."""
    fuels: Fuels | None = None
    """Commodities that are bought at one price, besides those of `market`."""
    technologies: dict[Name, Technology]
    """What may be built, by name."""
    central: Annotated[Names, Field(min_length=1)]
    """The technologies whose heat goes through the grid. With `optimal`, storages of heat can be among them."""
    without: Names = []
    """Technologies that are left out; sweep this to compare sets of them."""
    grid: HeatGrid = HeatGrid()
    """The heat grid."""
    tolerance: Annotated[float, in_unit(""), Field(ge=1e-5, le=0.01)] = 1e-4
    """How far the chosen stages may be from the true ones, in cost, as a share of the system's yearly cost."""
