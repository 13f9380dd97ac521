"""Costs, emissions and primary energy as linear readings of a system's model."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.kinds.supply.case import Series, SupplyPrices, SupplySystem
from heatsweep.tasks.solver.program import Floats, Ints

KWH_PER_MWH = 1000.0


@dataclass(frozen=True)
class Item:
    """One term of the net cost: Σ eur × x[columns] + constant_eur."""

    part: str
    owner: str
    """A technology or a commodity."""
    columns: Ints
    eur: Series
    constant_eur: float = 0.0

    def at(self, x: Floats) -> float:
        return float(np.sum(self.eur * x[self.columns])) + self.constant_eur


def cost_items(model: SiteModel, system: SupplySystem, prices: SupplyPrices) -> list[Item]:
    """Eqs. 1–3 and 10 of Patel et al., with a price on CO₂."""
    items = []
    for name, rates in sorted(prices.technologies.items()):
        added = np.array([model.capacity[name]])
        existing = system.site.equipment[name].sizing.existing
        upkeep = rates.upkeep_eur_per_added + rates.fixed_eur_per_capacity
        items.append(Item("capital", name, added, rates.capital_eur_per_added))
        items.append(Item("opex_fixed", name, added, upkeep, existing * rates.fixed_eur_per_capacity))
        if name in model.built:
            built = np.array([model.built[name]])
            items.append(Item("capital", name, built, rates.capital_eur_if_built))
            items.append(Item("opex_fixed", name, built, rates.upkeep_eur_if_built))
        for part, hourly, eur in (
            ("opex_variable", model.output, rates.variable_eur_per_kwh),
            ("ramping", model.ramped, rates.ramp_eur_per_kw),
            ("starts", model.started, rates.start_eur_per_kw),
        ):
            if name in hourly:
                items.append(Item(part, name, hourly[name], eur))
    for name, columns in model.bought.items():
        price = prices.buy_eur_per_kwh[name] + prices.fees_eur_per_kwh.get(name, 0.0)
        items.append(Item("purchases", name, columns, price))
        items.append(Item("co2", name, columns, prices.co2_eur_per_t * prices.co2_t_per_kwh[name]))
    for name, columns in (*model.sold.items(), *model.credited.items()):
        items.append(Item("sales", name, columns, -prices.earned_eur_per_kwh(name)))
    for name, columns in model.blocks.items():
        yearly_kwh = system.site.demands[name].load_kw.sum()
        items.append(Item("renovation", name, columns, yearly_kwh * np.array(prices.savings_eur_per_kwh)))
    return items


def objective(model: SiteModel, items: list[Item]) -> Floats:
    cost = np.zeros(model.program.columns)
    for item in items:
        cost[item.columns] += item.eur
    return cost


def balance_mwh(model: SiteModel, system: SupplySystem) -> sparse.csr_array:
    """A row for each period: Σ credit × credited sales − Σ factor × purchases (Eqs. 12–14)."""
    terms = [(model.credited[name], credit) for name, credit in system.credits.items()]
    terms += [(model.bought[name], -factor) for name, factor in system.primary_energy.items()]
    rows = np.zeros((len(system.periods), model.program.columns))
    for columns, factor in terms:
        rows[system.period_of_step, columns] = factor / KWH_PER_MWH
    return sparse.csr_array(rows)
