"""One site in numbers: all that its model depends on, with no paths, units or names of columns left."""

from dataclasses import dataclass

from heatsweep.tasks.solver.program import Floats

HOURS_PER_DAY = 24


@dataclass(frozen=True)
class Sizing:
    """What a technology costs, and how large it may be. Capacity is in kW, or in kWh for a storage."""

    invest_eur: float
    invest_fixed_eur: float
    annuity: float
    upkeep: float
    subsidised: bool
    max_capacity: float


@dataclass(frozen=True)
class Plant:
    """Anything with an output: `flows` gives the kW of each commodity made (+) or used (−) for each kW of it."""

    sizing: Sizing
    flows: dict[str, Floats]
    availability: Floats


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


Equipment = Plant | Link | Reservoir


@dataclass(frozen=True)
class Demand:
    """A load that one of `commodities` serves for the whole year."""

    commodities: tuple[str, ...]
    load_kw: Floats


@dataclass(frozen=True)
class Site:
    """A building or a provider over typical days of one-hour steps."""

    hours: Floats
    """For each step, the hours of the year that it stands for."""
    commodities: tuple[str, ...]
    equipment: dict[str, Equipment]
    demands: dict[str, Demand]
    buys: tuple[str, ...]
    sells: tuple[str, ...]
    paid_to_consume: bool = False
    """Whether a purchase price is ever below zero."""
    cycle_steps: int = HOURS_PER_DAY
    """A storage ends each stretch of this many steps as full as it began: a typical day, or the whole year."""

    @property
    def steps(self) -> int:
        return len(self.hours)


def capacity_unit(equipment: Equipment) -> str:
    return "kWh" if isinstance(equipment, Reservoir) else "kW"


def describe_step(step: int) -> str:
    day, hour = divmod(step, HOURS_PER_DAY)
    return f"typical day {day + 1} at {hour:02}:00 (step {step})"
