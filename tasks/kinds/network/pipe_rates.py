"""What a metre of each pipe size costs: by the shared keys of `grid`, or by the paper's `costs.trench`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.tasks.kinds.network.economy import NetworkCosts
from heatsweep.tasks.pipework.costs import PipePrices


@dataclass(frozen=True)
class PipeRates:
    """Investments for each size of the catalogue. They are for one pipe, which bears half of its trench."""

    street_eur_per_m: np.ndarray
    house_eur_per_m: np.ndarray
    annuity: float

    @classmethod
    def of_grid(cls, prices: PipePrices, diameter_m: np.ndarray) -> "PipeRates":
        street = prices.invest_eur_per_m(diameter_m)
        house = street if prices.house_eur_per_m is None else np.full(len(street), prices.house_eur_per_m)
        return cls(street / 2, house / 2, prices.annuity)

    @classmethod
    def of_trench(cls, costs: NetworkCosts, size_eur_per_m: np.ndarray) -> "PipeRates":
        eur_per_m = costs.trench.invest / 2 + size_eur_per_m
        return cls(eur_per_m, eur_per_m, costs.yearly_share(costs.trench.lifetime))

    def invest_eur(self, summary: dict[str, Any]) -> float:
        """Of a simulated design. Existing pipes cost nothing."""
        house_m = np.asarray(summary["house_by_size_m"])
        street_m = np.asarray(summary["length_by_size_m"]) - house_m - summary["existing_by_size_m"]
        return float(self.street_eur_per_m @ street_m + self.house_eur_per_m @ house_m)
