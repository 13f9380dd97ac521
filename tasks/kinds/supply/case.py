"""One point of a supply study in numbers, parted into what shapes the constraints and what only sets costs."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from heatsweep.tasks.energy.site import Site
from heatsweep.tasks.solver.program import Floats, Ints

Series = float | Floats
"""The same in all hours, or one value for each."""


@dataclass(frozen=True)
class SupplySystem:
    """All that the constraints depend on. Points that share it are solved one from the other."""

    site: Site
    """Without costs; `invest_fixed_eur` only says whether there is one."""
    heat: str
    """The commodity that indicators refer to. Demands are named after their commodity."""
    primary_energy: dict[str, Series]
    """For each kWh bought."""
    credits: dict[str, Series]
    """For each kWh of `Site.credited`."""
    periods: tuple[str, ...]
    """Those of the balance. They are reported even if it is not enforced."""
    period_of_step: Ints
    enforced: bool


@dataclass(frozen=True)
class YearlyCosts:
    """What a technology costs a year. Capacity is in kW, or in kWh for a storage."""

    capital_eur_per_added: float
    capital_eur_if_built: float
    upkeep_eur_per_added: float
    upkeep_eur_if_built: float
    fixed_eur_per_capacity: float
    variable_eur_per_kwh: float = 0.0
    ramp_eur_per_kw: float = 0.0
    start_eur_per_kw: float = 0.0


@dataclass(frozen=True)
class SupplyPrices:
    """All that enters only the objective."""

    buy_eur_per_kwh: dict[str, Series]
    fees_eur_per_kwh: dict[str, float]
    sell_eur_per_kwh: dict[str, Series]
    co2_t_per_kwh: dict[str, Series]
    co2_eur_per_t: float
    technologies: dict[str, YearlyCosts]
    savings_eur_per_kwh: tuple[float, ...] = ()

    def paid_eur_per_kwh(self, commodity: str) -> Series:
        """For a purchase, with fees and CO₂."""
        carbon = self.co2_eur_per_t * self.co2_t_per_kwh[commodity]
        return self.buy_eur_per_kwh[commodity] + self.fees_eur_per_kwh.get(commodity, 0.0) + carbon

    def earned_eur_per_kwh(self, commodity: str) -> Series:
        """For a sale. It is held to what a purchase costs, as one could otherwise resell without limit."""
        price = self.sell_eur_per_kwh[commodity]
        return np.minimum(price, self.paid_eur_per_kwh(commodity)) if commodity in self.buy_eur_per_kwh else price


@dataclass(frozen=True)
class SupplyCase:
    system: SupplySystem
    prices: SupplyPrices
    balance: str
    renovation: bool
    gap: float
    hourly: bool
    time_limit: float | None
    first_step: pa.Array
    """See `Timeline.first_step`."""
