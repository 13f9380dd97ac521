"""The keys that mean the same in every kind, so that one base file can hold them for all."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy.weather_file import WeatherFile
from heatsweep.tasks.schema import Column, EurPerKwh, File, Name, Share, Study, number_or_column, one_or_more

PRICE = "EUR/kWh"
EMISSIONS = "t/kWh"

Price = Annotated[float | Column, number_or_column(PRICE)]
Factor = Annotated[float | Column, number_or_column("", low=0, high=10)]
Names = Annotated[list[Name], one_or_more()]
Co2Price = Annotated[float, in_unit("EUR/t"), Field(ge=0)]


class Commodity(Settings):
    """A form of energy. Each of these is a number or an hourly series."""

    co2: Annotated[float | Column, number_or_column(EMISSIONS, low=0, high=0.01, bare=False)] = 0.0
    """Emissions of each kWh bought, such as 201 g/kWh. Sales earn no credit. Only `supply` takes a series."""
    primary_energy: Factor | None = None
    """For a `supply` study's balance: primary energy for each kWh bought. All that is bought needs it, even if 0."""
    primary_energy_credit: Factor | None = None
    """For that balance: primary energy that each kWh sold from `renewable` technologies avoids elsewhere."""


def _nothing_is_empty(written: Any) -> Any:
    return written or {}


Commodities = dict[Name, Annotated[Commodity, BeforeValidator(_nothing_is_empty)]]


class Market(Settings):
    """What may be traded with the world outside. A price is fixed or an hourly series."""

    buy: dict[Name, Price] = Field(default_factory=dict)
    """What a purchase costs, by commodity."""
    sell: dict[Name, Price] = Field(default_factory=dict)
    """What a sale earns; in no hour more than a purchase costs with fees and CO₂."""
    fees: dict[Name, Annotated[EurPerKwh, Field(ge=0)]] = Field(default_factory=dict)
    """Grid fees and levies on top of the buying price, by commodity."""


class EnergyStudy(Study):
    """A study of an energy system that trades commodities."""

    weather: WeatherFile | None = None
    """A year of weather. It sets the calendar, and gives the series `ambient`, `soil`, `ground`, `pv` and
    `solar_heat`."""
    profiles: File | None = None
    """The hourly table that holds the series which keys name."""
    interest: Share
    """The rate at which investments are paid off."""
    commodities: Commodities
    """The forms of energy, by name."""
    market: Market = Market()
    """Prices outside the district."""
    co2_price: Co2Price = 0.0
    """Paid on the emissions of all that is bought at the market."""
