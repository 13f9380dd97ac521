"""The network and the energy system that cost least together, by Benders' method.

The system gives tangents to its cost. `pipework` finds the cheapest network under those, and a bound. The system is
then solved at that network, which adds a tangent, until no network promises anything more.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks import deadline
from heatsweep.tasks.kinds.extent.split_system import SplitSystem, Tangent
from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices
from heatsweep.tasks.pipework.exact import NetworkMilp, Plane
from heatsweep.tasks.pipework.fast import choose_fast
from heatsweep.tasks.pipework.network import HeatNetwork, Worth, no_network
from heatsweep.tasks.pipework.rerouting import polished

_ROUNDS = 12
_SLACK = 0.02
"""The share of the allowed gap that the search leaves open on purpose."""


@dataclass(frozen=True)
class BestNetwork:
    network: HeatNetwork | None
    """None if none was found that the system can serve."""
    bound_eur: float
    """On the total cost; +inf if there is no such network."""
    tangent: Tangent | None
    """To the system's cost, at or near the network."""


def worth_of(town: Candidates, tangent: Tangent) -> Worth:
    return Worth(-tangent.per_kwh * town.heat_kwh, tangent.per_m)


def saving_scale_eur(no_grid_eur: float, total_eur: float) -> float:
    """What a gap is a share of: the saving, but at least 1 % of the cost. Where a grid is indispensable, the cost."""
    if not np.isfinite(no_grid_eur):
        return max(abs(total_eur), 1.0)
    return max(abs(no_grid_eur - total_eur), 0.01 * abs(total_eur), 1.0)


class NetworkSearch:
    def __init__(self, system: SplitSystem, town: Candidates, prices: PipePrices, no_grid_eur: float) -> None:
        self.system, self.town, self.prices, self.no_grid_eur = system, town, prices, no_grid_eur
        self.tangents: list[Tangent] = []
        self.solves = 0
        self._incumbent: HeatNetwork | None = None
        self._cost_eur = np.inf
        if not town.required.any() and np.isfinite(no_grid_eur):
            self._incumbent, self._cost_eur = no_network(town, prices), no_grid_eur

    def run(self, gap: float) -> BestNetwork:
        town = self.town
        half_m = (town.new_m.sum() + town.house_m.sum()) / 2
        self.tangents += self.system.tangents(town.heat_kwh.sum() / 2, half_m)
        first = self.tangents[-1]
        likely = np.ones(len(town.foot), bool)
        if not first.is_limit:
            worth = worth_of(town, first)
            start = polished(choose_fast(town, self.prices, worth), worth)
            likely = start.connected if start.connected.any() else likely
            self._try(start)
        milp, bound = NetworkMilp(town, self.prices, likely), -np.inf
        for _ in range(_ROUNDS):
            slack = 0.0
            if np.isfinite(self._cost_eur):
                slack = _SLACK * gap * saving_scale_eur(self.no_grid_eur, self._cost_eur)
            costs = [self._plane(tangent) for tangent in self.tangents if not tangent.is_limit]
            limits = [self._plane(tangent) for tangent in self.tangents if tangent.is_limit]
            free = Plane(0.0, np.zeros(len(town.foot)), 0.0)
            proof = milp.solve(costs or [free], limits, slack, self._cost_eur - slack)
            bound = max(bound, proof.bound_eur) if costs or proof.bound_eur == np.inf else bound
            if proof.network is None or bound >= self._cost_eur - slack or deadline.must_stop():
                break
            candidate = min(self._variants(proof.network), key=self._estimate_eur)
            if self._estimate_eur(candidate) >= self._cost_eur - slack:
                break
            self._try(candidate)
        self.solves = milp.solves
        tangent = self._highest(self._incumbent) if self._incumbent else None
        return BestNetwork(self._incumbent, bound, tangent)

    def _try(self, network: HeatNetwork) -> None:
        if not network.connected.any():
            return
        self.tangents += self.system.tangents(network.heat_kwh, network.length_m)
        if not self.tangents[-1].is_limit and (cost := self._estimate_eur(network)) < self._cost_eur:
            self._incumbent, self._cost_eur = network, cost

    def _variants(self, network: HeatNetwork) -> list[HeatNetwork]:
        tangent = self._highest(network)
        return [network, polished(network, worth_of(self.town, tangent))] if tangent else [network]

    def _highest(self, network: HeatNetwork) -> Tangent | None:
        costs = [tangent for tangent in self.tangents if not tangent.is_limit]
        return max(costs, key=lambda tangent: tangent.at(network.heat_kwh, network.length_m), default=None)

    def _keeps_limits(self, network: HeatNetwork) -> bool:
        noise_kwh = 1e-9 * self.system.system.heat_kwh
        limits = [tangent for tangent in self.tangents if tangent.is_limit]
        return all(limit.at(network.heat_kwh, network.length_m) <= noise_kwh for limit in limits)

    def _estimate_eur(self, network: HeatNetwork) -> float:
        """The total cost from below. It is exact at a network that has been tried."""
        if not (network.is_complete and self._keeps_limits(network)):
            return np.inf
        if not network.connected.any():
            return self.no_grid_eur
        tangent = self._highest(network)
        return tangent.at(network.heat_kwh, network.length_m) + network.yearly_eur if tangent else -np.inf

    def _plane(self, tangent: Tangent) -> Plane:
        return Plane(tangent.constant, tangent.per_kwh * self.town.heat_kwh, tangent.per_m)
