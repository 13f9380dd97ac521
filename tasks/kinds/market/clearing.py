"""Merit-order clearing of all steps at once.

The price is the bid of the dearest plant that is needed. Cheaper plants supply all that they offer, and those that
bid the price share the rest in proportion to their offers, so the order of the plants does not matter.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.solver.program import Floats

TIE_EUR_PER_MWH = 1e-6
"""Bids this close to the price count as equal to it."""

_BIDS_AT_ONCE = 1 << 15  # so that a block of steps stays in the processor's cache
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Cleared:
    price: Floats
    """NaN where nothing is traded."""
    marginal_share: Floats
    """The share of their offers that the plants which bid the price supply."""
    dispatched_mw: Floats
    """Step × plant."""


def clear(bids: Floats, offered_mw: Floats, demand_mw: Floats) -> Cleared:
    """Bids and offers are step × plant. Where the offers fall short of the demand, all of them are taken."""
    steps, plants = bids.shape
    cleared = Cleared(np.empty(steps), np.empty(steps), np.empty((steps, plants)))
    block = max(_BIDS_AT_ONCE // plants, 1)
    for first in range(0, steps, block):
        rows = slice(first, first + block)
        price, traded = _price(bids[rows], offered_mw[rows], demand_mw[rows])
        below = bids[rows] < price[:, None] - TIE_EUR_PER_MWH
        equal = (bids[rows] <= price[:, None] + TIE_EUR_PER_MWH) ^ below
        whole = np.multiply(offered_mw[rows], below, out=cleared.dispatched_mw[rows])
        shared = offered_mw[rows] * equal
        ones = np.ones(plants)
        share = np.divide(traded - whole @ ones, shared @ ones, out=np.zeros(len(price)), where=traded > 0).clip(0, 1)
        shared *= share[:, None]
        whole += shared
        cleared.price[rows] = price
        cleared.marginal_share[rows] = share
    return cleared


def _price(bids: Floats, offered_mw: Floats, demand_mw: Floats) -> tuple[Floats, Floats]:
    """The price, and the heat that is traded."""
    order = _merit_order(bids)
    stacked = offered_mw.take(order).cumsum(axis=1)
    traded = np.minimum(demand_mw, stacked[:, -1])
    marginal = (stacked >= traded[:, None] * (1 - _ROUNDING)).argmax(axis=1)
    return np.where(traded > 0, bids.take(order[np.arange(len(order)), marginal]), np.nan), traded


def _merit_order(bids: Floats) -> np.ndarray:
    """For each step, the flat positions of its bids from the lowest up.

    Sorting numbers is several times faster than `argsort`, so each carries its plant in its last bits. That can swap
    only bids that are equal for the market.
    """
    steps, plants = bids.shape
    mask = (1 << (plants - 1).bit_length()) - 1
    tagged = bids.view(np.int64) & ~mask
    tagged |= np.arange(plants)
    tagged.view(np.float64).sort(axis=1)
    tagged &= mask
    tagged += plants * np.arange(steps)[:, None]
    return tagged
