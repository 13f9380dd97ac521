"""How much cheaper central heat has to be before each street and each building is part of the network."""

import numpy as np

from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices
from heatsweep.tasks.pipework.fast import choose_fast
from heatsweep.tasks.pipework.network import Worth
from heatsweep.tasks.solver.program import Floats

ADVANTAGES_EUR_PER_KWH = np.concatenate([np.arange(0, 0.08, 0.0025), np.arange(0.08, 0.2001, 0.01)]).round(4)


def paying_from(town: Candidates, prices: PipePrices, loss_eur_per_m: float) -> tuple[Floats, Floats]:
    """For each edge and each building, the least of those advantages at which the fast method takes it, or +inf."""
    edges, buildings = np.full(len(town.ends), np.inf), np.full(len(town.foot), np.inf)
    for advantage in ADVANTAGES_EUR_PER_KWH[::-1]:
        network = choose_fast(town, prices, Worth(advantage * town.heat_kwh, loss_eur_per_m))
        if not network.connected.any():
            break
        edges[network.tree.edges] = advantage
        buildings[network.connected] = advantage
    return edges, buildings
