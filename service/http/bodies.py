"""What requests hold, and the shapes of the answers for the OpenAPI page."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictFloat, StrictInt

MOST_POINTS = 10_000

Format = Literal["json", "csv", "arrow", "parquet", "xlsx"]
Price = StrictFloat | Annotated[str, Field(max_length=100)]
Number = Annotated[StrictInt, Field(ge=0, lt=2**31)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


def _example(**content: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [content]})


class Query(Body):
    model_config = _example(sql="SELECT regulation, max(profit_eur) FROM provider GROUP BY ALL ORDER BY ALL")

    sql: str
    """One SELECT. "SHOW TABLES" lists the tables."""
    parameters: list[StrictInt | StrictFloat | bool | str | None] = []
    """One for each ? in it."""
    first: Annotated[StrictInt, Field(ge=1, lt=2**31)] | None = None
    """Return only this many rows, as for a preview."""
    format: Format | None = None
    """In place of the URL's `format`."""


class AtPrices(Body):
    model_config = _example(prices={"electricity": 0.3, "lth": "10 ct/kWh"}, regulation=1)

    prices: dict[str, Price] = {}
    """Each swept price: a number in EUR/kWh, or a text with its unit."""
    regulation: Number | None = None
    """By default, the first."""
    point: Number = 0
    """Which point of a sweep."""


class Question(AtPrices):
    prices: dict[str, Price | Annotated[list[Price], Field(min_length=1, max_length=MOST_POINTS)]] = {}  # type: ignore[assignment]
    """Each swept price: a number in EUR/kWh, a text with its unit, or a list of these for a batch."""
    building: str | StrictInt | None = None
    """By default, the district's sum."""

    @property
    def points(self) -> int:
        return max((len(price) for price in self.prices.values() if isinstance(price, list)), default=1)

    @property
    def is_batch(self) -> bool:
        return any(isinstance(price, list) for price in self.prices.values())


class Ceilings(Body):
    model_config = _example(ceilings={"lth": "10 ct/kWh"}, regulation=1)

    ceilings: dict[str, Price] = {}
    """The most that the provider may charge: a number in EUR/kWh, or a text with its unit."""
    objective: Literal["stackelberg", "welfare", "break_even", "consumers"] = "stackelberg"
    """The most profit; the least system cost; the same without a loss; the least consumers' cost without a loss."""
    regulation: Number | None = None
    """By default, a row for each."""
    point: Number = 0
    """Which point of a sweep."""


class Page(BaseModel):
    """Any other parameter is a column with the value that it must have, or one of several: `regulation=1`."""

    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True)

    columns: str = ""
    """Names, separated by commas. By default, all."""
    where: list[str] = []
    """Conditions such as `price_lth<=0.1`, with =, !=, <, <=, > or >=. All must hold."""
    order: str = ""
    """Names, separated by commas; a minus before one sorts it from the top."""
    limit: Annotated[int, Field(ge=1, lt=2**31)] = 1000
    offset: Annotated[int, Field(ge=0, lt=2**31)] = 0
    format: Format = "json"


class Problem(BaseModel):
    """Why a request was refused. A study's faults are also listed one by one."""

    detail: str
    faults: list[dict[str, Any]] = []
