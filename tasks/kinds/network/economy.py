"""The sections of a network study that turn a simulated year into money. Defaults are those of Vieth et al."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy.assets import annuity
from heatsweep.tasks.energy.efficiencies import check_efficiencies
from heatsweep.tasks.schema import Column, Efficiency, EurPerKw, EurPerKwh, Share, Years, number_or_column

Plant = Literal["heat_pump", "chp", "series", "technologies"]
TECHNOLOGIES: Plant = "technologies"
"""The plant that is made of the study's own technologies. The others are the paper's."""
Kw = Annotated[float, in_unit("kW"), Field(gt=0)]
EurPerT = Annotated[float, in_unit("EUR/t")]


def _rising(rows: list[Any]) -> list[Any]:
    if not rows or any(small[0] >= large[0] for small, large in pairwise(rows)):
        raise ValueError("this needs pairs of a power and a cost, by rising power")
    return rows


Sizes = Annotated[list[tuple[Kw, EurPerKw]], AfterValidator(_rising)]


class EnergyPrices(Settings):
    """The old spelling of `market` and `co2_price`. Its defaults hold for them too."""

    electricity: Annotated[float | Column, number_or_column("EUR/kWh")] | None = None
    """Old spelling of `market.buy.electricity`."""
    electricity_shift: EurPerKwh = 0.0
    """Old spelling of `market.buy.electricity.shift`."""
    electricity_fees: EurPerKwh = 0.0
    """Old spelling of `market.fees.electricity`."""
    gas: EurPerKwh = 0.0194
    """Old spelling of `market.buy.gas`."""
    co2: EurPerT = 55.0
    """Old spelling of `co2_price`."""


class Trench(Settings):
    invest: Annotated[float, in_unit("EUR/m"), Field(ge=0)] = 1500.0
    """For each metre of route, with both pipes."""
    lifetime: Years = 40.0
    """In years."""


class Stations(Settings):
    invest: Annotated[list[tuple[Kw, Annotated[float, in_unit("EUR"), Field(ge=0)]]], AfterValidator(_rising)] = [
        (20.0, 6003.0),
        (50.0, 6353.0),
        (100.0, 6729.0),
        (1000.0, 7438.0),
    ]
    """Pairs of the highest peak load and a station's cost. The last also holds for larger buildings."""
    lifetime: Years = 20.0
    """In years."""


class PumpCost(Settings):
    invest: EurPerKw = 72.0
    """For its highest hourly power."""
    lifetime: Years = 20.0
    """In years."""


class AirHeatPump(Settings):
    """It draws on the outdoor air: COP = grade × (T + approach) / (T − T_outdoor + 2 approach), T the water's mean."""

    sizes: Sizes = [(300.0, 1522.0), (1500.0, 761.0), (5000.0, 609.0), (20000.0, 533.0)]
    """Pairs of heat output and specific cost. The smallest that covers the peak is bought."""
    lifetime: Years = 20.0
    """In years."""
    grade: Efficiency = 0.488
    """The share of Carnot's COP."""
    approach: Annotated[float, in_unit("K"), Field(gt=0, le=30)] = 10.0
    """Between the refrigerant and the air or the water."""


class Chp(Settings):
    """It burns gas and follows the heat demand."""

    sizes: Sizes = [
        (545.0, 890.0),
        (1120.0, 720.0),
        (2020.0, 730.0),
        (5040.0, 660.0),
        (9393.0, 650.0),
        (14512.0, 650.0),
    ]
    """Pairs of heat output and specific cost. The smallest that covers the peak is bought."""
    lifetime: Years = 30.0
    """In years."""
    heat_efficiency: Efficiency = 0.6
    """Heat for each kWh of gas."""
    power_efficiency: Share = 0.3
    """Electricity for each kWh of gas."""
    co2: Annotated[float, in_unit("g/kWh"), Field(ge=0)] = 201.0
    """Old spelling of `commodities.gas.co2`."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        check_efficiencies(self.heat_efficiency, self.power_efficiency)
        return self


class NetworkCosts(Settings):
    """An investment C costs C × (debt × annuity + (1 − debt) / lifetime) a year."""

    interest: Share = 0.04
    """Old spelling of `interest`."""
    debt: Share = 0.29
    """The share of investments that is borrowed."""
    trench: Trench = Trench()
    """The pipes in the ground, at the paper's one price for all. The section `grid` takes its place."""
    stations: Stations = Stations()
    """One house station for each building."""
    pump: PumpCost = PumpCost()
    """The network's pump."""
    heat_pump: AirHeatPump = AirHeatPump()
    """For the plants `heat_pump` and `series`."""
    chp: Chp = Chp()
    """For the plants `chp` and `series`."""
    boiler_efficiency: Efficiency = 0.95
    """Of the electric boilers that heat the water in designs in which the network does not."""

    def yearly_share(self, lifetime: float) -> float:
        """Eq. C.1"""
        return self.debt * annuity(self.interest, lifetime) + (1 - self.debt) / lifetime
