"""Floors, caps, and the bids between them."""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.kinds.market.model import QUARTERS, Bidder, HeatMarket
from heatsweep.tasks.solver.program import Floats

_FEWEST_HOURS = 1e-9  # a plant that never runs has an unbounded cost, which its cap holds


@dataclass(frozen=True)
class BidLimits:
    floor: Floats
    """Quarter × plant, in EUR/MWh."""
    margin: Floats
    """By quarter."""

    @property
    def cap(self) -> Floats:
        return self.floor + self.margin[:, None]


def set_limits(market: HeatMarket) -> BidLimits:
    """A type's floor is the lowest of its plants. The widest gap up to a plant's own cap is the margin for all."""
    lowest = np.column_stack([_own_floor(market, plant) for plant in market.plants])
    types = market.each("type")
    floor = np.column_stack([lowest[:, types == name].min(axis=1) for name in types])
    caps = np.column_stack([_own_cap(market, plant) for plant in market.plants])
    return BidLimits(floor, np.maximum((caps - floor).max(axis=1), 0))


def _own_floor(market: HeatMarket, plant: Bidder) -> Floats:
    """Eq. 2-6 for all the hours that demand allows. Only cogeneration counts its fuel."""
    hours = np.minimum(market.demand_mw / plant.capacity_mw, 1).sum() * market.step_h
    fuel = market.fuels[plant.fuel].for_floor if plant.power_to_heat else 0.0
    running = plant.running_eur_per_mwh(fuel, market.co2.for_floor, market.electricity.for_floor)
    return plant.fixed_eur_per_mw / hours + running


def _own_cap(market: HeatMarket, plant: Bidder) -> Floats:
    """Eq. 2-6 at the highest prices, for yearly demand ÷ peak demand full-load hours."""
    hours = market.demand_mw.sum() * market.step_h / market.demand_mw.max()
    prices = market.fuels[plant.fuel].for_cap, market.co2.for_cap, market.electricity.for_cap
    return plant.fixed_eur_per_mw / hours + plant.running_eur_per_mwh(*prices)


def fixed_eur_per_mwh(market: HeatMarket, hours: Floats) -> Floats:
    """The first term of Eq. 2-6 for each plant, with Q = capacity × full-load hours in every year (Eq. 2-5)."""
    return market.each("fixed_eur_per_mw") / np.maximum(hours, _FEWEST_HOURS)


def make_bids(market: HeatMarket, limits: BidLimits, hours: Floats) -> Floats:
    """Step × plant: the levelised cost at these full-load hours, held between floor and cap."""
    bids = market.running + fixed_eur_per_mwh(market, hours)
    quarters = np.split(bids, np.searchsorted(market.quarter, range(1, QUARTERS)))
    for part, floor, cap in zip(quarters, limits.floor, limits.cap, strict=True):
        np.clip(part, floor, cap, out=part)
    return bids
