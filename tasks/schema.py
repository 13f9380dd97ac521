"""Types and sections that the study files of all kinds share."""

import math
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from heatsweep.storage.readers import ReadOptions
from heatsweep.storage.settings import Settings, in_unit
from heatsweep.storage.units import KELVIN, UnitError, quantity, split


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError(
            f'"{name}" becomes part of column names, so it must start with a letter and hold only a-z, 0-9 and _'
        )
    return name


def _check_yield(written: Any) -> Any:
    """No COP is this high, so it is a percentage without its sign."""
    if "%" not in str(written) and (number := quantity(written, "")) > 30:
        raise ValueError(f'{number:g} would be {100 * number:g} %; write "{number:g} %" or a fraction')
    return written


def _check_lifetime(years: float) -> float:
    if not 0.01 <= years <= 10_000:
        raise ValueError(f"{years:g} years cannot be a lifetime; a number without a unit counts years")
    return years


def at_most(limit: float, unit: str) -> Any:
    """Field annotation: refuses what lies orders of magnitude above anything real."""

    def check(number: float) -> float:
        if abs(number) > limit:
            raise ValueError(f"{number:g} {unit} cannot be meant, as the limit is {limit:g} {unit}; check the unit")
        return number

    return AfterValidator(check)


def not_kelvin(above_c: float) -> Any:
    """Field annotation: refuses a temperature without a unit that is too high to be in °C."""

    def check(written: Any) -> Any:
        is_bare = re.fullmatch(r"\s*\+?\d+\.?\d*([eE][-+]?\d+)?\s*", str(written))
        if is_bare and (number := float(written)) > above_c:
            raise ValueError(
                f"{number:g} without a unit is taken as °C, but looks like kelvin; "
                f'write "{number:g} K" or {number - KELVIN:g}, or "{number:g} °C" if that is meant'
            )
        return written

    return BeforeValidator(check)


Name = Annotated[str, AfterValidator(_check_name)]
Share = Annotated[float, in_unit(""), Field(ge=0, le=1)]
Efficiency = Annotated[float, in_unit(""), Field(gt=0, le=1)]
Positive = Annotated[float, in_unit(""), Field(gt=0)]
Yield = Annotated[Positive, BeforeValidator(_check_yield)]
"""An efficiency that may exceed one, as a fixed COP does."""
Years = Annotated[float, in_unit("a", bare=True), Field(gt=0), AfterValidator(_check_lifetime)]
EurPerKwh = Annotated[float, in_unit("EUR/kWh"), at_most(1e12, "EUR/kWh")]
EurPerKw = Annotated[float, in_unit("EUR/kW"), Field(ge=0), at_most(1e12, "EUR/kW")]


def _check_shift(written: str | float | None) -> str | float | None:
    if written is not None:
        split(written)
    return written


class File(ReadOptions):
    """A table, written as its path alone or with the keys that say how to read it."""

    file: str
    """A path, relative to the study file, or any fsspec URL."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, written: Any) -> Any:
        return {"file": written} if isinstance(written, str) else written


class Column(ReadOptions):
    """An hourly series, written as the name of a column of `profiles` or with these keys."""

    column: str | None = None
    """The column's header."""
    file: str | None = None
    """Another file than `profiles`."""
    unit: str | None = None
    """The values' unit, where the header does not give it."""
    scale: Annotated[float, in_unit("")] = 1.0
    """Each value is multiplied by this, so that a sweep can move the series."""
    shift: Annotated[str | float | None, AfterValidator(_check_shift)] = None
    """And then this is added, such as 2 ct/kWh or −1.5 K."""

    @model_validator(mode="before")
    @classmethod
    def _from_header(cls, written: Any) -> Any:
        return {"column": written} if isinstance(written, str) else written

    @model_validator(mode="after")
    def _names_something(self) -> "Column":
        if self.column is None and self.file is None:
            raise ValueError('a series needs "column", "file" or both')
        return self


def number_or_column(unit: str, low: float = -math.inf, high: float = math.inf, *, bare: bool = True) -> Any:
    """Field annotation: a number in `unit` or an hourly series. A price, or one not `bare`, states its unit."""

    def read(written: Any) -> float | Column:
        is_price = unit.startswith("EUR")
        is_text = isinstance(written, str) and not re.fullmatch(r"\s*[-+−]?[\d.,]+(e[-+]?\d+)?\s*[^_]*", written)
        if is_text or isinstance(written, dict | Column):
            return Column.model_validate(written)
        try:
            number = quantity(written, unit, bare=bare and not is_price)
        except UnitError as error:
            if "is not a known unit" in str(error):
                raise UnitError(f'{error}; if this is a header, write {{column: "{written}"}}') from None
            raise
        if not low <= number <= high:
            raise ValueError(f'found "{written}", but this must lie between {low:g} and {high:g} {unit}'.strip())
        return number

    return BeforeValidator(read)


def one_or_more() -> Any:
    """Field annotation: a list, which may be written as its only item."""
    return BeforeValidator(lambda written: written if isinstance(written, list | tuple) else [written])


class Study(Settings):
    """What every study file holds."""

    kind: str
    """The study kind."""
    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)] = "study"
    """What runs are listed and found by."""
    description: str = ""
    """Free text."""
    sweep: Any = None
    """Run the study for many values of any of its keys."""
