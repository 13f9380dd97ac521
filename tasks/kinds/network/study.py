"""The keys of a network study."""

from typing import Annotated

from pydantic import Field

from heatsweep.storage.settings import in_unit
from heatsweep.tasks.energy.shared_keys import Co2Price, Commodities, Market, Names
from heatsweep.tasks.energy.technologies import Technology
from heatsweep.tasks.energy.weather_file import WeatherFile
from heatsweep.tasks.geo.settings import Buildings, Location, Streets
from heatsweep.tasks.kinds.network.economy import EnergyPrices, NetworkCosts
from heatsweep.tasks.kinds.network.physics import Physics
from heatsweep.tasks.kinds.network.space import BreakEven, DesignGrid, Routing, SurrogateSearch
from heatsweep.tasks.pipework.keys import NetworkChoiceKeys
from heatsweep.tasks.schema import Column, File, Name, Share, Study, number_or_column


class Cadastre(Buildings):
    """Footprints or points, with a yearly heat demand. Without `peak`, it is the heat loss in the coldest hour."""

    hot_water: str | None = None
    """The column with the part of the yearly demand that is hot water. By default, a share that depends on the use."""
    floor_area: str | None = None
    """The column of heated floor areas, which give the buildings their heat capacity."""
    demand_per_area: Annotated[float, in_unit("kWh/m^2"), Field(gt=0, le=1000)] = 130.0
    """Where no floor area is given, it is the yearly space heat divided by this."""
    seed: Annotated[int, Field(ge=0)] = 0
    """For the hours at which each building draws its hot water."""


class Place(Study):
    streets: Streets
    """Where pipes may run, or the `pipes` that an extent run chose."""
    buildings: Cadastre
    """Each with a heat demand is connected, if the streets lead there."""
    plant: Location | None = None
    """Where the plant stands: {x: …, y: …}, or a file with one point. By default it is `grid.plant`."""
    grid: NetworkChoiceKeys | None = None
    """The pipes' prices and the plant's site, as in an extent study. Without it, `costs.trench` prices the pipes."""
    weather: WeatherFile
    """The year that is simulated. It gives the series `ambient`, `soil` and `ground`."""
    soil: Annotated[float | Column, number_or_column("degC", -30, 50)] | None = None
    """The temperature around the pipes, or a series. By default it is the weather's `soil`, at a depth of 1 m."""
    profiles: File | None = None
    """The table in which a series is looked up that names only its column."""
    routing: Routing = Routing()
    """Which streets get a pipe."""
    designs: DesignGrid = DesignGrid()
    """The parameter study."""
    search: SurrogateSearch = SurrogateSearch()
    """The surrogate search that follows it."""
    interest: Share | None = None
    """By default 4 %. `grid` and `technologies` pay it on all of an investment, and `costs` on the borrowed part."""
    commodities: Commodities = Field(default_factory=dict)
    """The emissions of `gas`, by default 201 g/kWh, and of `electricity`, by default none."""
    market: Market = Market()
    """`electricity` needs a buying price, at which the CHP also sells unless `sell` has another. `gas` costs
    19.4 EUR/MWh by default. A sweep of these simulates nothing anew."""
    co2_price: Co2Price | None = None
    """Paid on the emissions of all that is bought; by default 55 EUR/t. A sweep of it simulates nothing anew."""
    technologies: dict[Name, Technology] = Field(default_factory=dict)
    """A plant beside the paper's three. These are sized and run for each design, at the least cost."""
    central: Annotated[Names, Field(min_length=1)] | None = None
    """The technologies that stand at the plant; by default all."""
    without: Names = []
    """Technologies that are left out; sweep this to compare sets of them."""
    heat_commodity: Name = "heat"
    """The one that the technologies feed into the network."""
    prices: EnergyPrices = EnergyPrices()
    """Old spelling of `market` and `co2_price`."""
    costs: NetworkCosts = NetworkCosts()
    """Investments and the plants' efficiencies."""
    break_even: BreakEven = BreakEven()
    """The ranges of the tables `price_sensitivity` and `break_even`."""


class NetworkStudy(Physics, Place):
    """Route a heat network, simulate a year of each design, and find the cheapest."""
