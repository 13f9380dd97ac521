"""The keys of a study's `sweep` section."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from heatsweep.storage.settings import Settings
from heatsweep.storage.units import factor, quantity, split
from heatsweep.tasks.schema import File, one_or_more

MAX_POINTS = 10_000_000


class Range(Settings):
    """An interval to sample from."""

    start: int | float = Field(alias="from")
    """The lowest value."""
    to: int | float
    """The highest value."""
    unit: str = ""
    """The unit of both, such as EUR/MWh."""
    log: bool = False
    """Spread the values evenly over the logarithm."""

    @model_validator(mode="before")
    @classmethod
    def _from_quantities(cls, written: Any) -> Any:
        """The ends and the step may each carry a unit, as in {from: 20 EUR/MWh, to: 10 ct/kWh}."""
        if not isinstance(written, dict):
            return written
        texts = {key: written[key] for key in ("from", "to", "step") if isinstance(written.get(key), str)}
        unit = str(written.get("unit") or next((split(text)[1] for text in texts.values()), ""))
        factor(unit, unit)
        if unit == "%" and not written.get("unit"):
            _refuse_bare_shares(written)
        return written | {key: quantity(text, unit, bare=True) for key, text in texts.items()} | {"unit": unit}

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.to < self.start:
            raise ValueError(f'"to" ({self.to:g}) lies below "from" ({self.start:g})')
        if self.log and self.start <= 0:
            raise ValueError('with "log", "from" must lie above zero')
        return self

    def at(self, shares: np.ndarray) -> np.ndarray:
        if self.log:
            return self.start * (self.to / self.start) ** shares
        return self.start + (self.to - self.start) * shares


def _refuse_bare_shares(written: dict[str, Any]) -> None:
    """Beside an end in percent, 0.02 could be 2 % or 0.02 %, unless one of the two would put the ends out of order."""
    for bare, other, side in (("from", "to", 1), ("to", "from", -1)):
        number = written.get(bare)
        end = written.get(other)
        if not (isinstance(number, float) and 0 < abs(number) < 1 and isinstance(end, str)):
            continue
        if side * (quantity(end, "") - number) > 0:
            raise ValueError(f'"{bare}" has no unit beside "{end}"; write "{100 * number:g} %" or "{number:g} %"')


class Steps(Range):
    """Evenly spaced values; give `step` or `count`."""

    step: Annotated[int | float, Field(gt=0)] | None = None
    """The distance between values; it must divide the range."""
    count: Annotated[int, Field(ge=2, le=MAX_POINTS)] | None = None
    """How many values."""

    @model_validator(mode="after")
    def _has_steps(self) -> Self:
        if (self.step is None) == (self.count is None) or (self.log and self.step):
            raise ValueError('give either "step" or "count" (with "log", "count")')
        steps = (self.to - self.start) / self.step if self.step else 0
        if steps >= MAX_POINTS:
            raise ValueError(f"this makes {steps + 1:,.0f} values; a sweep may have {MAX_POINTS:,} points at most")
        if not math.isclose(steps, round(steps), abs_tol=1e-6):
            raise ValueError(f"steps of {self.step:g} from {self.start:g} do not end on {self.to:g}")
        return self

    def values(self) -> np.ndarray:
        count = self.count or round((self.to - self.start) / (self.step or 1)) + 1
        if isinstance(self.start, int) and isinstance(self.step, int):
            return self.start + self.step * np.arange(count)
        values = self.at(np.linspace(0, 1, count))
        size = self.start if self.log else max(abs(self.start), abs(self.to))
        return values.round(12 - math.floor(math.log10(size or 1))) + 0.0


def _is_steps(written: Any) -> bool:
    return isinstance(written, dict) and bool({"from", "to"} & set(written))


def _values(written: Any) -> Any:
    if isinstance(written, dict):
        return Steps.model_validate(written)
    if not isinstance(written, list | tuple) or not written:
        raise ValueError("this needs a list of values, or a range such as {from: 0, to: 10, step: 2}")
    return list(written)


Values = Annotated[Steps | list[Any], BeforeValidator(_values)]


def _change(written: Any) -> float:
    if isinstance(written, int | float) and abs(written) > 1:
        raise ValueError(f'{written} would be a change of {written * 100:g} %; write "{written} %" or a fraction')
    return quantity(written, "")


class OneAtATime(Settings):
    """The study as it is, and then each key alone changed by each share."""

    keys: Annotated[list[str], one_or_more(), Field(min_length=1)]
    """Dotted keys that hold a number in the study."""
    by: Annotated[list[Annotated[float, BeforeValidator(_change)]], one_or_more(), Field(min_length=1)] = [-0.1, 0.1]
    """The changes, such as [-20 %, 20 %]."""


class Samples(Settings):
    """Points spread over several ranges at once."""

    samples: Annotated[int, Field(ge=1, le=MAX_POINTS)]
    """How many."""
    ranges: Annotated[dict[str, Range], Field(min_length=1, max_length=1000)]
    """By dotted key."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The same seed gives the same points."""


class Sobol(Samples):
    """A scrambled Sobol sequence; `samples` must be a power of two."""

    indices: bool = False
    """Sample so that Sobol indices can be computed; this takes samples × (keys + 2) points."""

    @model_validator(mode="after")
    def _is_balanced(self) -> Self:
        if self.samples & (self.samples - 1):
            above = 1 << self.samples.bit_length()
            raise ValueError(f'a Sobol sequence needs "samples" to be a power of two, such as {above // 2} or {above}')
        return self


class Sweep(Settings):
    """Each method gives a list of points; with several, every combination of them is run."""

    grid: dict[str, Values] = Field(default_factory=dict)
    """By dotted key, a list or a range; every combination is run. Such keys may also stand right under `sweep`."""
    paired: dict[str, Values] = Field(default_factory=dict)
    """By dotted key, lists of one length that are gone through side by side."""
    one_at_a_time: OneAtATime | None = None
    """Changes by percent, for the table `sensitivity`."""
    latin_hypercube: Samples | None = None
    """A Latin hypercube sample."""
    sobol: Sobol | None = None
    """A Sobol sample."""
    table: File | None = None
    """A table with a dotted key for each header, and a point in each row."""


class Swept(Settings):
    sweep: Sweep


def spelled_out(written: Any) -> Any:
    """The section with its short forms written in full: keys right under it, and nested sections as dotted keys."""
    if not isinstance(written, dict):
        return written
    section = {key: value for key, value in written.items() if key in Sweep.model_fields and value is not None}
    short = {key: value for key, value in written.items() if key not in Sweep.model_fields}
    if isinstance(grid := section.get("grid", {}), dict):
        section["grid"] = _keys(_flat(grid) | _flat(short))
    if isinstance(section.get("paired"), dict):
        section["paired"] = _keys(section["paired"])
    for method in ("latin_hypercube", "sobol"):
        if isinstance(given := section.get(method), dict) and isinstance(given.get("ranges"), dict):
            section[method] = given | {"ranges": _keys(given["ranges"])}
    return section


def _keys(section: dict[str, Any]) -> dict[str, Any]:
    """A key that is set to null is no longer swept."""
    return {key: value for key, value in _flat(section).items() if value is not None}


def _flat(section: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in section.items():
        if isinstance(value, dict) and value and not _is_steps(value):
            flat |= {f"{key}.{inner}": item for inner, item in _flat(value).items()}
        else:
            flat[key] = value
    return flat
