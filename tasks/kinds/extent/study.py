"""The keys of an extent study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy.shared_keys import EnergyStudy, Names
from heatsweep.tasks.energy.technologies import Technology
from heatsweep.tasks.energy.weather_file import WeatherFile
from heatsweep.tasks.geo.settings import Buildings, GeoFile, Location, Metres, Streets
from heatsweep.tasks.schema import (
    Column,
    Efficiency,
    EurPerKwh,
    Name,
    Years,
    number_or_column,
    one_or_more,
)


class Fuels(Settings):
    """Commodities whose prices move together, so that one key sweeps them all."""

    price: Annotated[EurPerKwh, Field(ge=0)]
    """The fuel price."""
    plus: Annotated[dict[Name, EurPerKwh], Field(min_length=1)]
    """The fuels, each with what it costs above `price`."""


class Existing(GeoFile):
    """The pipes of a grid that is there already."""

    within: Annotated[Metres, Field(gt=0)] = 10.0
    """A street segment belongs to the grid if most of it lies this near a pipe."""


class HeatGrid(Settings):
    """How the grid grows, and what it costs: a metre takes `invest_length` + `invest_diameter` × diameter."""

    look_ahead: Annotated[int, Field(ge=1, le=8, strict=True)] = 2
    """How many segments in a row are weighed to choose the next one. Each more takes about three times as long."""
    plant: Location | None = None
    """Start at the segment nearest to this site, and not at the densest."""
    existing: Existing | None = None
    """Start beside this grid, whose segments cost nothing."""
    further_grids: bool = True
    """Whether a new grid starts on the next island of streets once one can grow no more."""
    connection_rate: Efficiency = 1.0
    """The share of a segment's demand that connects."""
    other_connection_rates: Annotated[list[Efficiency], one_or_more(), Field(max_length=20)] = []
    """Further rates to find the crossing for, in the table `connection_rates`."""
    invest_length: Annotated[float, in_unit("EUR/m"), Field(gt=0)] = 286.0
    """C₁, the part of the investment that does not depend on the diameter."""
    invest_diameter: Annotated[float, in_unit("EUR/m^2"), Field(ge=0)] = 2022.0
    """C₂, for each metre of length and of diameter."""
    diameter_slope: Metres = 0.0486
    """The mean diameter is this × ln(heat density in GJ/m) + 0.0007 m."""
    min_diameter: Metres = 0.02
    """The floor under that formula, which turns negative below 1 GJ/m."""
    lifetime: Years = 50.0
    """Years over which the grid is paid, at the study's interest."""

    @model_validator(mode="after")
    def _starts_once(self) -> Self:
        if self.plant and self.existing:
            raise ValueError('a grid starts at "plant" or beside "existing", not both')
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
    """The technologies whose heat goes through the grid."""
    without: Names = []
    """Technologies that are left out; sweep this to compare sets of them."""
    grid: HeatGrid = HeatGrid()
    """The heat grid."""
    tolerance: Annotated[float, in_unit(""), Field(ge=1e-5, le=0.01)] = 1e-4
    """How far the chosen stages may be from the true ones, in cost, as a share of the system's yearly cost."""
