"""Which points of a sweep are near each other."""

from dataclasses import astuple

import numpy as np

from heatsweep.tasks.kinds.supply.case import SupplyPrices
from heatsweep.tasks.solver.program import Floats


def coordinates(all_prices: list[SupplyPrices]) -> Floats:
    """A row for each point and a column for each price that varies, scaled to run from 0 to 1."""
    table = np.array([_numbers(prices) for prices in all_prices])
    spread = np.ptp(table, axis=0)
    varies = spread > 1e-12 * np.abs(table).max(axis=0)
    return np.unique(((table - table.min(axis=0))[:, varies] / spread[varies]).round(9), axis=1)


def _numbers(prices: SupplyPrices) -> list[float]:
    fees = {name: prices.fees_eur_per_kwh.get(name, 0.0) for name in prices.buy_eur_per_kwh}
    series = prices.buy_eur_per_kwh, fees, prices.sell_eur_per_kwh, prices.co2_t_per_kwh
    means = [float(np.mean(value)) for part in series for _, value in sorted(part.items())]
    rates = [rate for _, costs in sorted(prices.technologies.items()) for rate in astuple(costs)]
    return [*means, prices.co2_eur_per_t, *rates, *prices.savings_eur_per_kwh]


def tour(places: Floats) -> list[int]:
    """An order that starts in a corner and always goes on to the nearest point left."""
    order = [int(places.sum(axis=1).argmin())]
    left = np.ones(len(places), bool)
    while len(order) < len(places):
        left[order[-1]] = False
        distances = np.linalg.norm(places - places[order[-1]], axis=1).round(6)
        order.append(int(np.where(left, distances, np.inf).argmin()))
    return order
