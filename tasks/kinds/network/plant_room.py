"""The study's own technologies in numbers, ready to serve the load of any design."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.energy.markets import TradePrices
from heatsweep.tasks.energy.site import LEAST_LOAD_KW, Demand, Equipment, Site
from heatsweep.tasks.energy.technologies import HeatPump
from heatsweep.tasks.energy.trade import ever_negative
from heatsweep.tasks.schema import Column

_TEMPERATURES = ("cold", "hot", "returning")


@dataclass(frozen=True)
class PlantRoom:
    heat: str
    interest: float
    commodities: tuple[str, ...]
    equipment: dict[str, Equipment]
    heat_pumps: dict[str, HeatPump]
    """Those whose COP follows the network's temperatures."""
    source_c: dict[str, np.ndarray]
    """The cold side of each."""

    @cached_property
    def key(self) -> str:
        pumps = {name: pump.model_dump(exclude=set(_TEMPERATURES)) for name, pump in self.heat_pumps.items()}
        return fingerprint(self.heat, self.interest, self.commodities, self.equipment, pumps, self.source_c)

    def at(self, supply_c: np.ndarray, return_c: np.ndarray) -> "PlantRoom":
        """With heat pumps that lift the water to this hourly supply temperature."""
        pumps = {name: self._heat_pump(name, supply_c, return_c) for name in self.heat_pumps}
        return replace(self, equipment=self.equipment | pumps)

    def site(self, heat_kw: np.ndarray, prices: TradePrices) -> Site:
        return Site(
            hours=np.ones(len(heat_kw)),
            commodities=self.commodities,
            equipment=self.equipment,
            demands={self.heat: Demand((self.heat,), np.where(heat_kw < LEAST_LOAD_KW, 0.0, heat_kw))},
            buys=tuple(prices.paid),
            sells=tuple(prices.earned),
            unwanted=ever_negative(prices.paid, prices.earned),
            cycle_steps=len(heat_kw),
        )

    def _heat_pump(self, name: str, supply_c: np.ndarray, return_c: np.ndarray) -> Equipment:
        series = dict(zip(_TEMPERATURES, (self.source_c[name], supply_c, return_c), strict=True))

        def hourly(value: float | Column, _: str) -> np.ndarray:
            return series[str(value.column)] if isinstance(value, Column) else np.full(len(supply_c), value)

        pump = self.heat_pumps[name].model_copy(update={key: Column(column=key) for key in series})
        return pump.equipment(self.interest, hourly)
