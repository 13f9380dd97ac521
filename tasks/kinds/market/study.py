"""The keys of a market study."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy.efficiencies import MOST_EFFICIENCY, check_efficiencies
from heatsweep.tasks.energy.shared_keys import Commodities, Market
from heatsweep.tasks.energy.technologies import Availability, Technology
from heatsweep.tasks.energy.weather_file import WeatherFile
from heatsweep.tasks.kinds.market.technical_keys import Celsius, TechnicalCheck
from heatsweep.tasks.schema import Column, File, Name, Positive, Share, Study, Years, number_or_column

ELECTRICITY = "electricity"

EurPerMwh = Annotated[float, in_unit("EUR/MWh")]
EnergyPrice = Annotated[float | Column, number_or_column("EUR/MWh")]
CarbonPrice = Annotated[float | Column, number_or_column("EUR/t", low=0)]
Scale = Annotated[float, in_unit(""), Field(ge=0, le=20)]
Megawatts = Annotated[float, in_unit("MW"), Field(gt=0)]
LimitsFrom = Literal["same_quarter", "last_quarter"]
Hours = Annotated[float, in_unit("h", bare=True), Field(gt=0, le=8784)]

_MOST_COP = 15.0


def _divides_a_day(minutes: float) -> float:
    if minutes != round(minutes) or 1440 % minutes:
        raise ValueError(f"steps of {minutes:g} min do not make up a day; take 15 min, 1 h or the like")
    return minutes


class MarketTime(Settings):
    """The market runs for one year."""

    step: Annotated[float, in_unit("min", bare=True), Field(ge=5), AfterValidator(_divides_a_day)] = 60.0
    """How long each auction's delivery lasts."""


class HeatDemand(Settings):
    """The heat that all substations take together."""

    load: Annotated[float | Column, number_or_column("kW", low=0, bare=False)]
    """A power or a series. Without `weather`, it sets the study's year."""
    yearly: Annotated[float, in_unit("MWh"), Field(gt=0)] | None = None
    """Scale the load to this yearly sum."""
    scale: Annotated[Scale, Field(gt=0)] = 1.0
    """A factor on top, for sweeps."""


class PriceReference(Settings):
    """What a commodity adds to floors and caps. The `scale` and `shift` of its price move this too."""

    price: EnergyPrice | None = None
    """Futures, or last year's prices. Without it, the year's own prices are known in advance."""
    limits_from: LimitsFrom = "same_quarter"
    """Which part of it sets a quarter's limits: that quarter, or October to December (biomass, coal)."""


class Traded(Settings):
    """The old spelling of what concerns electricity."""

    price: EnergyPrice | None = None
    """Old spelling of `market.buy.NAME`."""
    reference: EnergyPrice | None = None
    """Old spelling of `references.NAME.price`."""
    limits_from: LimitsFrom = "same_quarter"
    """Old spelling of `references.NAME.limits_from`."""
    fee: EurPerMwh = 0.0
    """Old spelling of `market.fees.NAME`."""
    scale: Scale = 1.0
    """Old spelling of `market.buy.NAME.scale`."""


class Fuel(Traded):
    """The old spelling of what concerns a fuel."""

    co2: Annotated[float, in_unit("t/MWh"), Field(ge=0)] = 0.0
    """Old spelling of `commodities.NAME.co2`."""


class Carbon(Settings):
    """The old spelling of the price of emissions."""

    price: CarbonPrice = 0.0
    """Old spelling of `co2_price`."""
    reference: CarbonPrice | None = None
    """Old spelling of `co2_reference`."""
    scale: Scale = 1.0
    """Old spelling of `co2_price.scale`."""


class HeatSource(Settings):
    """What a plant costs and how it runs."""

    invest: Annotated[float, in_unit("EUR/MW"), Field(ge=0)]
    """Investment for each unit of heat capacity, the connection included."""
    subsidy: Share = 0.0
    """The share of the investment that a grant pays."""
    lifetime: Years
    """Years over which the investment is paid."""
    interest: Share | None = None
    """In place of the study's `interest`."""
    upkeep: Share = 0.0
    """Yearly cost as a share of the investment."""
    fuel: Name | None = None
    """A commodity of `market.buy`, such as `electricity`. Waste heat and the sun need none."""
    efficiency: Positive = 1.0
    """Heat for each unit of fuel; a heat pump's COP."""
    electric_efficiency: Share = 0.0
    """Electricity for each unit of fuel. Above zero, this is a cogeneration plant."""
    availability: Availability = 1.0
    """The share of the capacity that can be offered: a number or a series."""
    max_temperature: Celsius = 200.0
    """The hottest water that it can feed in, for the technical check."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        most = _MOST_COP if self.fuel == ELECTRICITY else MOST_EFFICIENCY
        check_efficiencies(self.efficiency, self.electric_efficiency, most)
        if self.electric_efficiency and self.fuel in (None, ELECTRICITY):
            raise ValueError('a plant with "electric_efficiency" needs one of the fuels as its "fuel"')
        return self


class PlantType(HeatSource):
    """Plants that share a floor and a cap. A column of `plants` with one of these names overrides it for a plant."""

    hours_without_network: Hours | None = None
    """Full-load hours on a local network alone, for the net present value without the network."""


class SystemPlant(HeatSource):
    """The network's own plant. It does not bid; it covers losses, and demand that all others leave over."""

    capacity: Megawatts
    """Its heat output."""


class Loop(Settings):
    """The search for full-load hours at which each plant runs as much as its bid assumed."""

    start: Hours | None = None
    """The first guess for all plants. Without it, each assumes that it runs whenever it can."""
    damping: Annotated[Share, Field(lt=1)] = 0.5
    """The share of the old guess that each round keeps."""
    tolerance: Hours = 1.0
    """The loop has settled when no plant's assumed and reached hours differ by more."""
    max_rounds: Annotated[int, Field(ge=1, le=10_000)] = 100
    """After these, the last round is reported as not settled."""


class TransmissionCosts(Settings):
    """What the transmission lines cost."""

    invest: Annotated[float, in_unit("EUR"), Field(ge=0)]
    """For pipes, pumps and substations."""
    lifetime: Years
    """Years over which the investment is spread, without interest."""
    upkeep: Share = 0.0
    """Yearly cost as a share of the investment."""
    connected_load: Megawatts
    """Of all customers together, who share the standing cost by it."""
    length: Annotated[float, in_unit("m"), Field(gt=0)] | None = None
    """For the linear heat density. Without it, that of the technical check's pipes."""


class Household(Settings):
    """The customer whose yearly bill is worked out."""

    connected_load: Megawatts = 0.005
    """What the standing cost is charged on."""
    consumption: Annotated[float, in_unit("MWh"), Field(gt=0)] = 11.7
    """Heat in a year."""
    local_standing_cost: Annotated[float, in_unit("EUR"), Field(ge=0)] = 0.0
    """What the local network charges each year, with or without the transmission lines."""


class LocalPrices(Settings):
    """The range of heat prices in the local networks as they are."""

    lowest: EurPerMwh
    """That of the cheapest network."""
    highest: EurPerMwh
    """That of the dearest."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.highest < self.lowest:
            raise ValueError('"highest" lies below "lowest"')
        return self


class MarketStudy(Study):
    """Plants bid their levelised cost of heat in each step of a year."""

    weather: WeatherFile | None = None
    """A year of weather. It sets the calendar, and gives the series `ambient`, `soil`, `ground`, `pv` and
    `solar_heat`."""
    profiles: File | None = None
    """The table whose columns are named as series."""
    time: MarketTime = MarketTime()
    """The length of a step."""
    demand: HeatDemand
    """The heat to be bought."""
    commodities: Commodities = Field(default_factory=dict)
    """The forms of energy, by name."""
    market: Market = Market()
    """What bids are made from. Cogeneration sells at the buying price of `electricity`, unless `sell` has another."""
    co2_price: CarbonPrice | None = None
    """Paid on the emissions of all that is bought; by default none. Only this kind also takes a series."""
    references: dict[Name, PriceReference] = Field(default_factory=dict)
    """What floors and caps are set from, by commodity."""
    co2_reference: CarbonPrice | None = None
    """Last year's CO₂ prices: floors take the lowest and caps the highest. Without it, those of `co2_price`."""
    interest: Share
    """The discount rate."""
    lifetime_scale: Annotated[Scale, Field(gt=0)] = 1.0
    """A factor on the lifetime of every plant that bids, for sweeps."""
    technologies: dict[Name, Technology] = Field(default_factory=dict)
    """A plant's `type` may name a converter, a heat pump with a fixed `cop`, or a generator among these."""
    types: dict[Name, PlantType] = Field(default_factory=dict)
    """More types by name, with the keys that only a market has, such as `subsidy`."""
    plants: File
    """A table with `id`, `type`, `capacity` and, for the technical check, `node`."""
    system_plant: SystemPlant | None = None
    """The last resort. Without one, what the market cannot supply is unserved."""
    loop: Loop = Loop()
    """The loop over full-load hours."""
    markup: Share = 0.0
    """What the market's operator adds to the price."""
    network: TransmissionCosts | None = None
    """For the standing cost and the linear heat density."""
    household: Household = Household()
    """For the table `bills`."""
    local_prices: LocalPrices | None = None
    """For bills and net present values without the network."""
    npv_counts_electricity: bool = True
    """Whether a cogeneration plant's net present value counts what its electricity earns."""
    technical_check: TechnicalCheck | None = None
    """Temperatures, losses and pumping. Without it, the operating cost holds neither losses nor pumps."""
    fuels: dict[Name, Fuel] = Field(default_factory=dict)
    """Old spelling of `market`, `commodities` and `references`."""
    electricity: Traded | None = None
    """Old spelling of `market` and `references`."""
    co2: Carbon = Carbon()
    """Old spelling of `co2_price` and `co2_reference`."""
