"""A supply type for each building."""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.solver.program import Flags, Floats, Ints

GRID, UNHEATED, DECENTRAL = "grid", "none", "decentral"


@dataclass(frozen=True)
class TownHouses:
    segment: Ints
    """−1 for one that no street reaches."""
    heat_kwh: Floats
    order: Ints
    """The buildings, from the best suited to a heat pump to the worst."""


def connected_along(houses: TownHouses, in_grid: Flags, rate: float) -> Flags:
    """Buildings along a grown grid connect, as many of them as make up the connection rate."""
    connected = np.zeros(len(houses.segment), bool)
    along = np.flatnonzero((houses.segment >= 0) & in_grid[houses.segment] & (houses.heat_kwh > 0))
    owed_kwh = 0.0
    for building in along[np.argsort(houses.segment[along], kind="stable")]:
        owed_kwh += rate * houses.heat_kwh[building]
        if owed_kwh >= houses.heat_kwh[building] / 2:
            connected[building] = True
            owed_kwh -= houses.heat_kwh[building]
    return connected


def supply_types(houses: TownHouses, connected: Flags, decentral_kwh: dict[str, float]) -> list[str]:
    """Those not connected are dealt out in their order to the technologies in theirs, by the heat that these make."""
    types = np.where(connected, GRID, np.where(houses.heat_kwh > 0, DECENTRAL, UNHEATED)).astype(object)
    others = houses.order[types[houses.order] == DECENTRAL]
    if len(others) and decentral_kwh:
        heat, made = houses.heat_kwh[others], np.cumsum(list(decentral_kwh.values()))
        middles = (heat.cumsum() - heat / 2) / heat.sum()
        types[others] = np.array(list(decentral_kwh))[np.searchsorted(made / made[-1], middles)]
    return types.tolist()
