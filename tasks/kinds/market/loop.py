"""The loop over full-load hours: bids depend on the hours, and the hours on the bids."""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.kinds.market.bidding import BidLimits, make_bids
from heatsweep.tasks.kinds.market.clearing import Cleared, clear
from heatsweep.tasks.kinds.market.model import HeatMarket
from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class LoopRules:
    start_h: float | None = None
    damping: float = 0.5
    tolerance_h: float = 1.0
    max_rounds: int = 100


@dataclass(frozen=True)
class LoopOutcome:
    assumed_h: Floats
    """What the bids of the last round were made from."""
    cleared: Cleared
    residuals_h: list[float]
    """For each round, the largest difference between a plant's assumed and reached hours."""
    settled: bool


def full_load_hours(market: HeatMarket, output_mw: Floats) -> Floats:
    return output_mw.sum(axis=0) * market.step_h / market.each("capacity_mw")


def clear_at(market: HeatMarket, limits: BidLimits, hours: Floats) -> Cleared:
    return clear(make_bids(market, limits, hours), market.offered, market.demand_mw)


def settle(market: HeatMarket, limits: BidLimits, search: LoopRules) -> LoopOutcome:
    """assumed ← damping × assumed + (1 − damping) × reached, until the two agree."""
    if search.start_h is None:
        assumed = full_load_hours(market, np.minimum(market.offered, market.demand_mw[:, None]))
    else:
        assumed = np.full(len(market.plants), search.start_h)
    residuals: list[float] = []
    while True:
        cleared = clear_at(market, limits, assumed)
        reached = full_load_hours(market, cleared.dispatched_mw)
        residuals.append(float(np.abs(reached - assumed).max()))
        settled = residuals[-1] <= search.tolerance_h
        if settled or len(residuals) == search.max_rounds:
            return LoopOutcome(assumed, cleared, residuals, settled)
        assumed = search.damping * assumed + (1 - search.damping) * reached
