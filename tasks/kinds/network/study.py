"""The keys of a network study."""

from typing import Annotated

from pydantic import Field

from heatsweep.storage.settings import in_unit
from heatsweep.tasks.energy.weather_file import WeatherFile
from heatsweep.tasks.geo.settings import Buildings, Location, Streets
from heatsweep.tasks.kinds.network.economy import EnergyPrices, NetworkCosts
from heatsweep.tasks.kinds.network.physics import Physics
from heatsweep.tasks.kinds.network.space import BreakEven, DesignGrid, Routing, SurrogateSearch
from heatsweep.tasks.schema import Column, File, Study, number_or_column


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
    """Where pipes may run."""
    buildings: Cadastre
    """Each with a heat demand is connected, if the streets lead there."""
    plant: Location
    """Where the plant stands: {x: …, y: …}, or a file with one point."""
    weather: WeatherFile
    """The year that is simulated."""
    soil: Annotated[float | Column, number_or_column("degC", -30, 50)] | None = None
    """The temperature around the pipes, or a series. By default it follows from the air's, for a depth of 1 m."""
    profiles: File | None = None
    """The table in which a series is looked up that names only its column."""
    routing: Routing = Routing()
    """Which streets get a pipe."""
    designs: DesignGrid = DesignGrid()
    """The parameter study."""
    search: SurrogateSearch = SurrogateSearch()
    """The surrogate search that follows it."""
    prices: EnergyPrices
    """Electricity, gas and CO₂."""
    costs: NetworkCosts = NetworkCosts()
    """Investments and the plants' efficiencies."""
    break_even: BreakEven = BreakEven()
    """The ranges of the tables `price_sensitivity` and `break_even`."""


class NetworkStudy(Physics, Place):
    """Route a heat network, simulate a year of each design, and find the cheapest."""
