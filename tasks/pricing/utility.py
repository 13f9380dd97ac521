"""The provider's own problem: its plant and market, serving a given hourly demand."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Site
from heatsweep.tasks.pricing.regulation import Policy
from heatsweep.tasks.pricing.tariff import Tariff
from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class Utility:
    site: Site
    buy_eur_per_kwh: dict[str, Floats]
    sell_eur_per_kwh: dict[str, Floats]
    co2_t_per_kwh: dict[str, float]


class UtilityModel:
    """The provider's program. The district's net demand is the right-hand side of `rows`."""

    def __init__(self, utility: Utility, tariff: Tariff) -> None:
        self.utility = utility
        self.model = model = SiteModel(utility.site)
        self.commodities = sorted({rate.commodity for rate in tariff.rates})
        self.rows = np.concatenate([model.balance[commodity] for commodity in self.commodities])
        signs = [
            [(r.commodity == name) * (-1.0 if r.selling else 1.0) for r in tariff.rates] for name in self.commodities
        ]
        self.netting = sparse.kron(signs, sparse.eye_array(utility.site.steps), format="csr")
        """Turns the hourly trade under each rate into the net demand of each row."""
        self.co2_t = model.total([model.yearly(model.bought[c], co2) for c, co2 in utility.co2_t_per_kwh.items()])
        self.market_eur = model.total(
            [model.yearly(model.bought[commodity], price) for commodity, price in utility.buy_eur_per_kwh.items()]
            + [model.yearly(model.sold[commodity], -price) for commodity, price in utility.sell_eur_per_kwh.items()]
        )

    def cost_eur(self, policy: Policy) -> Floats:
        equipment = self.model.equipment_eur() - policy.subsidy * self.model.subsidisable_eur()
        return equipment + self.market_eur + policy.tax_eur_per_t * self.co2_t
