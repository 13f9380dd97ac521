"""One site in numbers: all that its model depends on, with no paths, units or names of columns left."""

import datetime
from dataclasses import dataclass, field

from heatsweep.tasks.solver.program import Floats

HOURS_PER_DAY = 24

LEAST_LOAD_KW = 1e-6
"""A smaller load is rounding, such as a generated profile's in summer, and counts as none."""


@dataclass(frozen=True)
class Sizing:
    """What a technology costs, and how large it may be. Capacity is in kW, or in kWh for a storage."""

    invest_eur: float
    invest_fixed_eur: float
    annuity: float
    upkeep: float
    subsidised: bool
    max_capacity: float
    """Of what exists and what is added together."""
    existing: float = 0.0
    """Capacity that is there without investment."""
    opex_eur: float = 0.0
    """A year's, for each unit of capacity that exists or is added."""

    @property
    def most_added(self) -> float:
        return self.max_capacity - self.existing


@dataclass(frozen=True)
class Commitment:
    """A plant runs only as far as it is online, and what is online runs at `min_load` or more."""

    min_load: float
    on_off: bool
    """Whether all of it or none is online. That takes a binary for each step, and a finite `max_capacity`."""


@dataclass(frozen=True)
class RunningCosts:
    output_eur_per_kwh: float = 0.0
    ramp_eur_per_kw: float = 0.0
    start_eur_per_kw: float = 0.0


@dataclass(frozen=True)
class Plant:
    """Anything with an output: `flows` gives the kW of each commodity made (+) or used (−) for each kW of it."""

    sizing: Sizing
    flows: dict[str, Floats]
    availability: Floats
    counts_ramps: bool = False
    """Whether the model tracks each rise of the output, so that it can be given a cost."""
    commitment: Commitment | None = None
    renewable: bool = False
    """Whether what it makes may be sold as `Site.credited`."""
    running: RunningCosts = RunningCosts()


@dataclass(frozen=True)
class Link:
    """A connection, which limits what can be bought."""

    sizing: Sizing
    commodity: str


@dataclass(frozen=True)
class Reservoir:
    """A storage."""

    sizing: Sizing
    commodity: str
    charge_efficiency: float
    discharge_efficiency: float
    loss_per_hour: float
    max_power_kw: float | None = None
    c_rate: float | None = None
    """The limit on charging and on discharging, in kW for each kWh of capacity."""


Equipment = Plant | Link | Reservoir


@dataclass(frozen=True)
class Demand:
    """A load that one of `commodities` serves for the whole year."""

    commodities: tuple[str, ...]
    load_kw: Floats
    savings: tuple[float, ...] = ()
    """Blocks of renovation, each the largest share of the load that it saves. They need a single commodity."""


@dataclass(frozen=True)
class Site:
    """A building, a provider or a district in one-hour steps, over typical days or a whole year."""

    hours: Floats
    """For each step, the hours of the year that it stands for."""
    commodities: tuple[str, ...]
    equipment: dict[str, Equipment]
    demands: dict[str, Demand]
    buys: tuple[str, ...]
    sells: tuple[str, ...]
    unwanted: tuple[str, ...] = ()
    """What the site is at times paid to take, or must take and cannot sell at a gain. Wasting these can pay."""
    cycle_steps: int = HOURS_PER_DAY
    """A storage ends each stretch of this many steps as full as it began: a typical day, or the whole year."""
    credited: tuple[str, ...] = ()
    """Those of `sells` whose sales from renewable plants are told apart from the rest."""
    served_kw: dict[str, Floats | float] = field(default_factory=dict)
    """For a site that serves others through its balances: the most that they may draw of each commodity."""
    served_peak_kw: float = 0.0
    """Roughly the most that they draw or feed in. It only sets the model's scale."""
    fed_in: tuple[str, ...] = ()
    """What they may feed in."""

    @property
    def steps(self) -> int:
        return len(self.hours)


def capacity_unit(equipment: Equipment) -> str:
    return "kWh" if isinstance(equipment, Reservoir) else "kW"


def describe_step(step: int, cycle_steps: int = HOURS_PER_DAY) -> str:
    day, hour = divmod(step, HOURS_PER_DAY)
    if cycle_steps > HOURS_PER_DAY:
        date = datetime.date(2024 if cycle_steps > 365 * HOURS_PER_DAY else 2023, 1, 1) + datetime.timedelta(day)
        return f"{date.day} {date:%B} at {hour:02}:00 (step {step})"
    return f"typical day {day + 1} at {hour:02}:00 (step {step})"
