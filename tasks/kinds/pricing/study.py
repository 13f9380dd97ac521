"""The keys of a pricing study."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.storage.units import factor, quantity, tidy
from heatsweep.tasks.energy.generated import Generated
from heatsweep.tasks.energy.shared_keys import EnergyStudy, Market
from heatsweep.tasks.energy.technologies import Technology
from heatsweep.tasks.geo.settings import Crs
from heatsweep.tasks.schema import Column, EurPerKwh, File, Name, Share, number_or_column, one_or_more

MAX_LEVELS = 10_001


class Levels(Settings):
    """A swept price: a range or a list of levels, and optionally a profile over the hours."""

    start: float | None = Field(None, alias="from")
    """The lowest level."""
    to: float | None = None
    """The highest level."""
    step: Annotated[float, Field(gt=0)] | None = None
    """The distance between levels; it must divide the range."""
    values: Annotated[list[float], Field(min_length=1, max_length=MAX_LEVELS)] | None = None
    """The levels, in place of a range."""
    unit: str
    """The unit of the levels, such as ct/kWh."""
    times: Column | None = None
    """Time of use: the price in each hour is the level times this series."""
    plus: Column | None = None
    """Time of use: this series of prices is added."""

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        self.eur_per_kwh()
        return self

    def eur_per_kwh(self) -> tuple[float, ...]:
        scale = factor(self.unit, "EUR/kWh")
        if self.values is not None and (self.start, self.to, self.step) == (None, None, None):
            return tuple(sorted({tidy(value * scale) for value in self.values}))
        if self.values is not None or self.start is None or self.to is None or self.step is None:
            raise ValueError('a swept price needs either "from", "to" and "step", or "values"')
        steps = (self.to - self.start) / self.step
        if steps < 0:
            raise ValueError(f'"to" ({self.to:g}) lies below "from" ({self.start:g})')
        if steps >= MAX_LEVELS:
            raise ValueError(f"this makes {steps + 1:,.0f} levels; a price may have {MAX_LEVELS:,} at most")
        if not math.isclose(steps, round(steps), abs_tol=1e-6):
            raise ValueError(f"steps of {self.step:g} from {self.start:g} do not end on {self.to:g}")
        return tuple(tidy(round((self.start + n * self.step) * scale, 12)) for n in range(round(steps) + 1))


def _tariff_price(written: Any) -> Any:
    if isinstance(written, dict) and not {"column", "file"} & set(written):
        return Levels.model_validate(written)
    if isinstance(written, list):
        return Levels.model_validate({"values": [quantity(level, "EUR/kWh") for level in written], "unit": "EUR/kWh"})
    return written if isinstance(written, Levels) else number_or_column("EUR/kWh").func(written)


TariffPrice = Annotated[float | Levels | Column, BeforeValidator(_tariff_price)]


def _profiles(written: Any) -> File | Generated:
    is_generated = (
        isinstance(written, dict) and "file" not in written and bool({"weather", "pv", "seed"} & set(written))
    )
    return (Generated if is_generated else File).model_validate(written)


class TypicalDayKeys(Settings):
    """How the year is represented; give one of the two."""

    weights: str | None = None
    """The rows of `profiles` are typical days already, and this column says how many days each stands for."""
    typical_days: Annotated[int, Field(ge=1, le=366, strict=True)] | None = None
    """Cluster the year in `profiles` into this many days."""

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        if (self.weights is None) == (self.typical_days is None):
            raise ValueError('give either "weights" or "typical_days"')
        return self


class TariffKeys(Settings):
    """What the consumers may trade with the provider. A price is fixed, an hourly series, or swept."""

    buy: dict[Name, TariffPrice]
    """What consumers pay, by commodity."""
    sell: dict[Name, TariffPrice] = Field(default_factory=dict)
    """What consumers get for feeding in."""


class Regulations(Settings):
    """Each party meets no tax or one of the taxes, and no subsidy or one of the subsidies."""

    co2_tax: Annotated[list[Annotated[float, in_unit("EUR/t"), Field(ge=0)]], one_or_more(), Field(max_length=20)] = []
    """A level, such as 100 EUR/t, or a list of them."""
    subsidy: Annotated[list[Share], one_or_more(), Field(max_length=20)] = []
    """A share of the investment, or a list of them."""
    only: Annotated[list[int], one_or_more(), Field(min_length=1)] | None = None
    """The numbers of the regulations to compute; by default, all."""


class BuildingTable(File):
    """A table, GeoPackage, GeoJSON or shapefile with a row for each building: its path alone, or these keys."""

    id: str | None = None
    """The column that names each building; by default, `id`. Features without one are numbered from 1."""
    layer: str | None = None
    """The layer of a GeoPackage, where there are several."""
    crs: Crs | None = None
    """The coordinate system of its geometries, where the file states none or a wrong one."""


def _names_or_sections(written: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(written, str | list) and all(isinstance(name, str) for name in written):
        return [written] if isinstance(written, str) else written
    return handler(written)


Chosen = Annotated[dict[Name, Technology], WrapValidator(_names_or_sections)]
"""Technologies by name, or a list of names of those at the top of the study."""


class Consumers(Settings):
    """The buildings."""

    interest: Share | None = None
    """The rate at which they pay off investments; by default, the study's."""
    buildings: BuildingTable
    """Who they are. A column `<technology>.<field>` overrides that field."""
    demands: dict[Name, Annotated[list[Name], one_or_more(), Field(min_length=1)]]
    """For each demand, the commodity that serves it, or a list of which a building takes one."""
    loads: dict[Name, Column] = Field(default_factory=dict)
    """For a demand that is not in `profiles`: `{file: heat.xlsx}`, with a column for each building's id. In the name
    of any series of a consumer, `{building}` stands for that id."""
    technologies: Chosen = Field(default_factory=dict)
    """What each has or may build: a list of names from the study's `technologies`, or technologies by name."""


class Provider(Settings):
    """The utility that sets the prices."""

    interest: Share | None = None
    """The rate at which it pays off investments; by default, the study's."""
    market: Market | None = None
    """Its prices outside the district; by default, the study's `market`."""
    technologies: Chosen = Field(default_factory=dict)
    """What it has or may build: a list of names from the study's `technologies`, or technologies by name."""


class Central(Settings):
    """Also compute the central planner."""

    gap: Annotated[float, in_unit(""), Field(ge=1e-6, le=0.2)] = 0.005
    """How far its cost may lie above its proven lower bound."""


class Refine(Settings):
    """Also search between the grid points around the provider's best prices."""

    step: Annotated[EurPerKwh, Field(ge=1e-6)] = 1e-4
    """The finest step."""
    cells: Annotated[int, Field(ge=1, le=20)] = 2
    """How many of the best local optima to search around."""


class YearCheck(Settings):
    """Also run the plans at the provider's best prices through all hours of the year."""

    regulations: Annotated[list[int], one_or_more(), Field(min_length=1)] | None = None
    """The numbers of the regulations to check; by default, all that are computed."""


def _year_check(written: Any) -> Any:
    if isinstance(written, bool):
        return {} if written else None
    if written is not None and not isinstance(written, dict | YearCheck):
        raise ValueError("write true, false, or the regulations to check, such as {regulations: [1, 10]}")
    return written


class PricingStudy(EnergyStudy):
    """A provider sets prices; each building answers with its cheapest plan."""

    kind: Literal["pricing"]
    """The study kind."""
    profiles: Annotated[File | Generated, BeforeValidator(_profiles)] = Generated()  # type: ignore[assignment]
    """The hourly table: a column `<building>.<demand>` in kW for each demand, and any series that keys name.
    Without a `file`, it is generated from the weather."""
    interest: Share | None = None  # type: ignore[assignment]
    """The rate at which investments are paid off, for a party that has none of its own."""
    technologies: dict[Name, Technology] = Field(default_factory=dict)
    """What the consumers and the provider can list by name."""
    time: TypicalDayKeys
    """Typical days."""
    tolerance: Annotated[float, in_unit(""), Field(ge=1e-8, le=0.1)] = 1e-6
    """The largest relative gap between a stored cost and the true optimum."""
    tariff: TariffKeys
    """The contract."""
    regulations: Regulations = Regulations()
    """Taxes and subsidies."""
    consumers: Consumers
    """The buildings."""
    provider: Provider = Provider()
    """The utility."""
    ceilings: dict[Name, EurPerKwh] = Field(default_factory=dict)
    """The price ceilings that the summary looks at, by commodity; by default, the middle of each swept range."""
    central: Central | None = None
    """The central planner."""
    refine: Refine | None = None
    """A finer search for the best prices."""
    ties: bool = False
    """Also compute how far the choice among equally cheap schedules moves the profit at the optima."""
    year_check: Annotated[YearCheck | None, BeforeValidator(_year_check)] = None
    """`true` checks the typical days against the whole year, under every regulation. It needs a year of profiles."""
