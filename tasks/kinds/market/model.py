"""A market in numbers, in MW, MWh, EUR and tonnes. The equations are those of Steinegger et al."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatsweep.tasks.solver.program import Floats

QUARTERS = 4


@dataclass(frozen=True)
class Price:
    steps: Floats
    for_floor: Floats
    """By quarter."""
    for_cap: Floats
    """By quarter."""

    def plus(self, fee: float) -> "Price":
        return Price(self.steps + fee, self.for_floor + fee, self.for_cap + fee)


@dataclass(frozen=True)
class Bidder:
    name: str
    type: str
    capacity_mw: float
    invest_eur_per_mw: float
    annuity: float
    subsidy: float = 0.0
    upkeep: float = 0.0
    fuel: int = 0
    """Its place in the market's `fuels`."""
    efficiency: float = 1.0
    power_to_heat: float = 0.0
    """η_el ÷ η_th"""
    co2_t_per_mwh: float = 0.0
    """Of the fuel."""
    profile: int = 0
    """Its place in the market's `profiles`."""
    share: float = 1.0
    """The share of the capacity that is available where the profile is 1."""
    opex_eur_per_mw: float = 0.0
    opex_eur_per_mwh: float = 0.0

    @property
    def fixed_eur_per_mw(self) -> float:
        """Each year's part of I₀ − S₀, and the upkeep. Over the full-load hours, it is the first term of Eq. 2-6."""
        return self.invest_eur_per_mw * ((1 - self.subsidy) * self.annuity + self.upkeep) + self.opex_eur_per_mw

    def running_eur_per_mwh(self, fuel: Any, co2: Any, electricity: Any) -> Any:
        """The other terms of Eq. 2-6 at these prices: (C_fuel + C_CO₂) ÷ η_th − P_el η_el ÷ η_th, and the opex."""
        burnt = (fuel + co2 * self.co2_t_per_mwh) / self.efficiency
        return burnt - electricity * self.power_to_heat + self.opex_eur_per_mwh


@dataclass(frozen=True)
class HeatMarket:
    step_h: float
    quarter: NDArray[np.intp]
    """For each step, from 0."""
    demand_mw: Floats
    plants: tuple[Bidder, ...]
    system: Bidder | None
    fuels: tuple[Price, ...]
    """With their fees. The first is free, for plants that need no fuel, and the last is electricity."""
    electricity: Price
    """What a sale earns."""
    co2: Price
    profiles: tuple[Floats, ...]
    """The first is 1 throughout."""
    electricity_co2_t_per_mwh: float = 0.0

    @property
    def pumping_eur_per_mwh(self) -> Floats:
        """What the pumps' electricity costs, with fees and CO₂."""
        return self.fuels[-1].steps + self.co2.steps * self.electricity_co2_t_per_mwh

    def running_eur_per_mwh(self, plant: Bidder) -> Floats:
        return plant.running_eur_per_mwh(self.fuels[plant.fuel].steps, self.co2.steps, self.electricity.steps)

    def available_mw(self, plant: Bidder) -> Floats:
        return plant.capacity_mw * plant.share * self.profiles[plant.profile]

    def each(self, field: str) -> Floats:
        return np.array([getattr(plant, field) for plant in self.plants])

    @cached_property
    def running(self) -> Floats:
        """Step × plant, in EUR/MWh."""
        return np.column_stack([self.running_eur_per_mwh(plant) for plant in self.plants])

    @cached_property
    def offered(self) -> Floats:
        """Step × plant, in MW."""
        return np.column_stack([self.available_mw(plant) for plant in self.plants])

    @cached_property
    def last_resort_mw(self) -> tuple[Floats, Floats]:
        """Of the demand beyond all offers, what the system plant supplies and what stays unserved."""
        short = self.demand_mw - self.offered.sum(axis=1)
        short[short < 1e-12 * self.demand_mw] = 0
        system = np.minimum(short, self.available_mw(self.system) if self.system else 0)
        return system, short - system

    @property
    def served_mw(self) -> Floats:
        return self.demand_mw - self.last_resort_mw[1]
