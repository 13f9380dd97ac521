"""The provider's own problem: its plant and market, serving a given hourly demand."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Site
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.kinds.pricing.tariff import Tariff
from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class Utility:
    site: Site
    buy_eur_per_kwh: dict[str, Floats]
    sell_eur_per_kwh: dict[str, Floats]
    co2_t_per_kwh: dict[str, float]


def netting(tariff: Tariff, steps: int) -> sparse.csr_array:
    """Turns the hourly trade under each rate into the net demand for each commodity, in alphabetical order."""
    commodities = sorted({rate.commodity for rate in tariff.rates})
    signs = [[(r.commodity == name) * (-1.0 if r.selling else 1.0) for r in tariff.rates] for name in commodities]
    return sparse.kron(signs, sparse.eye_array(steps), format="csr")


def model_for(utility: Utility, tariff: Tariff, hourly_kw: Floats) -> "UtilityModel":
    """The model that fits these rows of hourly trade, of which some may be NaN."""
    commodities = sorted({rate.commodity for rate in tariff.rates})
    net_kw = np.nan_to_num(netting(tariff, utility.site.steps) @ hourly_kw.T)
    highest_kw = np.split(net_kw.max(axis=1, initial=0), len(commodities))
    peak_kw = float(np.abs(net_kw).max(initial=0))
    return UtilityModel(utility, tariff, dict(zip(commodities, highest_kw, strict=True)), peak_kw)


class UtilityModel:
    """The provider's program. The district's net demand is the right-hand side of `rows`.

    `highest_kw` is the most that this demand can be, by commodity, and `peak_kw` its rough size, if that is less.
    """

    def __init__(
        self,
        utility: Utility,
        tariff: Tariff,
        highest_kw: Mapping[str, Floats | float] | None = None,
        peak_kw: float | None = None,
    ) -> None:
        self.utility = utility
        self.commodities = sorted({rate.commodity for rate in tariff.rates})
        served_kw = {name: np.maximum((highest_kw or {}).get(name, np.inf), 0) for name in self.commodities}
        if peak_kw is None:
            peak_kw = max((float(np.max(kw)) for kw in served_kw.values() if np.isfinite(kw).all()), default=0.0)
        fed_in = tuple(rate.commodity for rate in tariff.rates if rate.selling)
        site = replace(utility.site, served_kw=served_kw, served_peak_kw=peak_kw, fed_in=fed_in)
        self.model = model = SiteModel(site)
        self.netting = netting(tariff, site.steps)
        self.rows = np.concatenate([model.balance[commodity] for commodity in self.commodities])
        self.co2_t = model.total([model.yearly(model.bought[c], co2) for c, co2 in utility.co2_t_per_kwh.items()])
        self.market_eur = model.total(
            [model.yearly(model.bought[commodity], price) for commodity, price in utility.buy_eur_per_kwh.items()]
            + [model.yearly(model.sold[commodity], -price) for commodity, price in utility.sell_eur_per_kwh.items()]
        )

    def cost_eur(self, policy: Policy) -> Floats:
        equipment = self.model.equipment_eur() - policy.subsidy * self.model.subsidisable_eur()
        return equipment + self.market_eur + policy.tax_eur_per_t * self.co2_t
