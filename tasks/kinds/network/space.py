"""The sections of a network study that say which designs are tried."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.kinds.network.economy import EurPerT, Plant
from heatsweep.tasks.kinds.network.physics import Celsius, PaPerM
from heatsweep.tasks.schema import EurPerKwh, Share, one_or_more
from heatsweep.tasks.sweep.settings import Steps

MOST_DESIGNS = 20_000

Method = Literal["constrained_steiner", "shortest_paths", "kou", "mehlhorn"]
Beta = Annotated[
    float,
    Field(ge=1, allow_inf_nan=True),
    BeforeValidator(lambda written: math.inf if written in (".inf", "∞") else written),
]
Slope = Annotated[float, in_unit(""), Field(ge=-20, le=0)]


def _spelled_out(written: Any) -> Any:
    if isinstance(written, dict):
        steps = Steps.model_validate(written)
        if len(values := steps.values()) > MOST_DESIGNS:
            raise ValueError(f"this makes {len(values):,} values; take longer steps")
        return [f"{value:.13g} {steps.unit}".strip() for value in values]
    return written if isinstance(written, list | tuple) else [written]


def _distinct(values: list[Any]) -> list[Any]:
    if not values:
        raise ValueError("this needs at least one value")
    return sorted(set(values))


_LISTED = BeforeValidator(_spelled_out), AfterValidator(_distinct)


@dataclass(frozen=True)
class Design:
    hot_water: bool
    u0_c: float
    u1: float
    ys_pa_per_m: float
    yr_pa_per_m: float

    def __str__(self) -> str:
        variables = f"u0 {self.u0_c:g} °C, u1 {self.u1:g}, ys {self.ys_pa_per_m:g} Pa/m, yr {self.yr_pa_per_m:g} Pa/m"
        return f"{variables}, {'with' if self.hot_water else 'without'} hot water"


class Routing(Settings):
    """Which streets get a pipe."""

    method: Method = "constrained_steiner"
    """The route that is simulated."""
    beta: Beta = 1.5
    """No building lies further along the pipes than this times the longest shortest path; `inf` lifts the limit."""
    improve: bool = True
    """Shorten a constrained Steiner tree by local search. Without it, the network may have loops."""
    compare: Annotated[list[Method], one_or_more()] = ["constrained_steiner", "shortest_paths", "mehlhorn"]
    """More methods for the table `routes`. `kou` takes minutes for thousands of buildings."""
    compare_beta: Annotated[list[Beta], one_or_more()] = [1.0, 1.25, 1.5, math.inf]
    """The values at which `constrained_steiner` is compared, with and without the local search."""
    compare_loss: PaPerM = 150.0
    """The target pressure loss at which routes are compared."""


class Variables(Settings):
    """Each key takes a value, a list, or a range such as {from: 400, to: 2000, step: 400, unit: Pa/m}."""

    u0: Annotated[list[Celsius], *_LISTED] = [70.0, 90.0, 110.0]
    """The supply temperature when it is 0 °C outside."""
    u1: Annotated[list[Slope], *_LISTED] = [-2.0, -1.0, 0.0]
    """Its change for each kelvin that it is warmer outside."""
    ys: Annotated[list[PaPerM], *_LISTED] = [200.0, 800.0]
    """The target pressure loss of supply pipes."""
    yr: Annotated[list[PaPerM], *_LISTED] = [200.0, 800.0]
    """That of return pipes. Combinations in which it is above `ys` are left out."""

    @model_validator(mode="after")
    def _leaves_a_design(self) -> Self:
        if self.yr[0] > self.ys[-1]:
            raise ValueError('every "yr" is above every "ys", but return pipes may not be narrower than supply pipes')
        return self


class DesignGrid(Variables):
    """The parameter study: every combination is simulated. Each key takes a value, a list or a range."""

    hot_water: Annotated[list[bool], *_LISTED] = [False, True]
    """Whether the network heats the water. If not, electric boilers do."""
    plant: Annotated[list[Plant], *_LISTED] = ["chp", "heat_pump", "series"]
    """`series` is a heat pump followed by a CHP. `technologies` are the study's own, which join the default where it
    has any. All plants share one simulation."""

    @model_validator(mode="after")
    def _is_small_enough(self) -> Self:
        if (count := len(self.hot_water) * len(self.u0) * len(self.u1) * len(self.ys) * len(self.yr)) > MOST_DESIGNS:
            raise ValueError(
                f'this makes {count:,} designs, and {MOST_DESIGNS:,} is the most; use "search" for fine steps'
            )
        return self

    def designs(self) -> list[Design]:
        every = (Design(*values) for values in product(self.hot_water, self.u0, self.u1, self.ys, self.yr))
        return [design for design in every if design.yr_pa_per_m <= design.ys_pa_per_m]


class SurrogateSearch(Variables):
    """A surrogate search that starts from the parameter study and chooses among these values."""

    u0: Annotated[list[Celsius], *_LISTED] = np.arange(70, 100.5, 0.5).tolist()
    """By default 70 to 100 °C, in steps of 0.5."""
    u1: Annotated[list[Slope], *_LISTED] = (np.arange(-100, 1) / 20).tolist()
    """By default −5 to 0, in steps of 0.05."""
    ys: Annotated[list[PaPerM], *_LISTED] = np.arange(200.0, 2100, 100).tolist()
    """By default 200 to 2000 Pa/m, in steps of 100."""
    yr: Annotated[list[PaPerM], *_LISTED] = np.arange(200.0, 2100, 100).tolist()
    """Likewise."""
    rounds: Annotated[int, Field(ge=0, le=200)] = 8
    """The most rounds; 0 turns the search off."""
    batch: Annotated[int, Field(ge=1, le=256)] = 3
    """Designs simulated at once in a round, with hot water and again without. The plants take turns."""
    patience: Annotated[int, Field(ge=1)] = 3
    """The search stops when this many rounds together lowered no plant's cost by more than `tolerance`."""
    tolerance: Share = 0.0005
    """As a share of the cost."""
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """The same seed gives the same designs."""


def _is_range(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError("this needs a lower and then a higher price")
    return ends


class BreakEven(Settings):
    """The ranges in which the prices are sought at which two plants cost the same."""

    co2: Annotated[tuple[EurPerT, EurPerT], AfterValidator(_is_range)] = (0.0, 300.0)
    """The lowest and the highest CO₂ price."""
    electricity: Annotated[tuple[EurPerKwh, EurPerKwh], AfterValidator(_is_range)] = (0.0, 0.2)
    """The lowest and the highest yearly mean; all hours' prices are shifted alike."""
