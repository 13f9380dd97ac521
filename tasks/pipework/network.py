"""A chosen network, with its pipes sized and costed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices, design_load_kw
from heatsweep.tasks.pipework.trees import StreetTree
from heatsweep.tasks.solver.program import Flags, Floats


@dataclass(frozen=True)
class Worth:
    """A year's gain from a network before its pipes are paid: Σ of its buildings' prizes − loss × its new length."""

    prize_eur: Floats
    loss_eur_per_m: float


@dataclass(frozen=True, eq=False)
class HeatNetwork:
    town: Candidates
    prices: PipePrices
    tree: StreetTree
    connected: Flags

    @classmethod
    def serving(cls, town: Candidates, prices: PipePrices, tree: StreetTree, wanted: Flags) -> "HeatNetwork":
        """Those of the wanted buildings that the tree reaches, with no pipe that feeds nobody."""
        connected = wanted & np.isin(town.foot, np.append(tree.nodes, tree.root))
        return cls(town, prices, tree.only(tree.below(town.per_node(connected)) > 0), connected)

    @cached_property
    def peaks_fed_kw(self) -> Floats:
        """By edge of the tree, as is the next."""
        return self.tree.below(self.town.per_node(self.connected * self.town.peak_kw))

    @property
    def load_kw(self) -> Floats:
        return design_load_kw(self.peaks_fed_kw, self.town.mean_peak_kw)

    @property
    def street_m(self) -> float:
        """Of new pipes."""
        return float(self.town.new_m[self.tree.edges].sum())

    @property
    def house_m(self) -> float:
        return float(self.town.house_m @ self.connected)

    @property
    def length_m(self) -> float:
        return self.street_m + self.house_m

    @property
    def heat_kwh(self) -> float:
        return float(self.town.heat_kwh @ self.connected)

    @property
    def street_invest_eur(self) -> Floats:
        """By edge of the tree."""
        return self.town.new_m[self.tree.edges] * self.prices.invest_eur_per_m(self.prices.diameter_m(self.load_kw))

    @cached_property
    def invest_eur(self) -> float:
        return float(self.street_invest_eur.sum() + house_invest_eur(self.town, self.prices) @ self.connected)

    @property
    def yearly_eur(self) -> float:
        return self.prices.annuity * self.invest_eur

    @property
    def is_complete(self) -> bool:
        """Whether it reaches all buildings that must be connected."""
        return bool(self.connected[self.town.required].all())

    def gain_eur(self, worth: Worth) -> float:
        if not self.is_complete:
            return -np.inf
        return float(worth.prize_eur @ self.connected) - worth.loss_eur_per_m * self.length_m - self.yearly_eur


def house_invest_eur(town: Candidates, prices: PipePrices) -> Floats:
    return town.house_m * prices.house_invest_eur_per_m(town.peak_kw)


def net_prizes_eur(town: Candidates, prices: PipePrices, worth: Worth) -> Floats:
    """Each building's prize less its own house pipe."""
    return worth.prize_eur - prices.annuity * house_invest_eur(town, prices) - worth.loss_eur_per_m * town.house_m


def no_network(town: Candidates, prices: PipePrices) -> HeatNetwork:
    nothing = np.zeros(0, np.intp)
    return HeatNetwork(
        town, prices, StreetTree(int(town.sites[0]), nothing, nothing, nothing), np.zeros(len(town.foot), bool)
    )
