"""What follows from a site's demands and prices before it is solved: its scale, where waste can pay, and how large
a technology can usefully be. docs/model.md gives the reasons."""

import math
from functools import cached_property

import numpy as np

from heatsweep.tasks.energy.site import Link, Plant, Reservoir, Site
from heatsweep.tasks.solver.program import Floats

_UNSCALED_KW = 0.25, 4096
"""A site whose peak lies in this range is solved in kW."""

_LOOSEST = 1e4
"""A big M of more than this many times the peak load does more harm to the arithmetic than good to the bound."""


class SiteLimits:
    """Each limit is kept by some cheapest plan, at all prices that agree with `Site.unwanted`."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.plants = {name: item for name, item in site.equipment.items() if isinstance(item, Plant)}
        self._unlimited = np.full(site.steps, np.inf)

    @cached_property
    def peak_kw(self) -> float:
        loads = [float(demand.load_kw.max()) for demand in self.site.demands.values()]
        return max([*loads, self.site.served_peak_kw]) or 1.0

    @property
    def scale_kw(self) -> float:
        """The power of two that brings the peak into the range that suits the solver's tolerances."""
        return 2.0 ** round(math.log2(self.peak_kw / np.clip(self.peak_kw, *_UNSCALED_KW)))

    @cached_property
    def worth_wasting(self) -> frozenset[str]:
        """The commodities of which a surplus can be a burden: what is unwanted, what a plant cannot help making, and
        all that is made from those. What can always be sold without loss is never one."""
        saleable = set(self.site.sells) - set(self.site.unwanted)
        found = set(self.site.unwanted)
        for _ in range(len(self.site.commodities)):
            for plant in self.plants.values():
                made = {commodity for commodity, flow in plant.flows.items() if flow.max() > 0}
                is_pushed = any(flow.min() < 0 and commodity in found for commodity, flow in plant.flows.items())
                is_pushed |= plant.running.output_eur_per_kwh < 0
                if len(made) > 1 or plant.commitment or plant.counts_ramps or is_pushed:
                    found |= made - saleable
        return frozenset(found)

    def is_tight(self, capacity: float) -> bool:
        """Whether it is of use as a big M."""
        return capacity <= _LOOSEST * self.peak_kw

    def most_added(self, name: str) -> float:
        """The capacity to add beyond which nothing more can be used, or `max` does not allow it."""
        item = self.site.equipment[name]
        if isinstance(item, Plant):
            running = item.availability > 0
            needed = (self._output_kw(item, frozenset())[running] / item.availability[running]).max(initial=0)
        elif isinstance(item, Link):
            needed = self.most_bought_kw(item.commodity).max()
        else:
            needed = self._stored_kwh(item.commodity, frozenset()).max() * max(1, 1 / (item.c_rate or 1))
        return float(np.clip(needed - item.sizing.existing, 0, item.sizing.most_added))

    def most_bought_kw(self, commodity: str) -> Floats:
        """Net of what is sold in the same step."""
        return self._intake_kw(commodity, frozenset())

    def _output_kw(self, plant: Plant, path: frozenset[str]) -> Floats:
        """output ≤ availability × max, and flow × output ≤ intake for each commodity that it makes and cannot sell."""
        most = _product(plant.availability, plant.sizing.max_capacity)
        for commodity, flow in plant.flows.items():
            if flow.max() > 0 and commodity not in self.site.sells:
                intake = self._intake_kw(commodity, path)
                most = np.minimum(most, np.divide(intake, flow, out=self._unlimited.copy(), where=flow > 0))
        return most

    def _intake_kw(self, commodity: str, path: frozenset[str]) -> Floats:
        """intake ≤ use + what the storages can charge. `path` are the commodities that this is asked for."""
        if commodity in path:
            return self._unlimited
        limits = [_most_charged_kw(storage) for storage in self._storages(commodity)]
        charged = np.minimum(sum(limits), self._stored_kwh(commodity, path)) if limits else 0
        return self._use_kw(commodity, path) + charged

    def _use_kw(self, commodity: str, path: frozenset[str]) -> Floats:
        site = self.site
        use = np.zeros(site.steps) + site.served_kw.get(commodity, 0.0)
        use += sum(demand.load_kw for demand in site.demands.values() if commodity in demand.commodities)
        for plant in self.plants.values():
            if commodity in plant.flows and plant.flows[commodity].min() < 0:
                use += _product(np.maximum(-plant.flows[commodity], 0), self._output_kw(plant, path | {commodity}))
        return use

    def _stored_kwh(self, commodity: str, path: frozenset[str]) -> Floats:
        """Unless waste pays, all that is charged is used within a cycle: charged ≤ Σ use ÷ the share that is left."""
        if commodity in self.worth_wasting or commodity in self.site.sells:
            return self._unlimited
        storages = self._storages(commodity)
        cycle = self.site.cycle_steps
        through = min(storage.charge_efficiency * storage.discharge_efficiency for storage in storages)
        kept = min(1 - storage.loss_per_hour for storage in storages)
        left = through ** (1 if len(storages) == 1 else cycle) * kept**cycle
        if left < 1 / _LOOSEST:
            return self._unlimited
        return self._use_kw(commodity, path).reshape(-1, cycle).sum(axis=1).repeat(cycle) / left

    def _storages(self, commodity: str) -> list[Reservoir]:
        equipment = self.site.equipment.values()
        return [item for item in equipment if isinstance(item, Reservoir) and item.commodity == commodity]


def _most_charged_kw(storage: Reservoir) -> float:
    by_size = storage.sizing.max_capacity * min(1 / storage.charge_efficiency, storage.c_rate or math.inf)
    return min(by_size, math.inf if storage.max_power_kw is None else storage.max_power_kw)


def _product(factors: Floats, limits: Floats | float) -> Floats:
    """With 0 × ∞ = 0."""
    return np.multiply(factors, limits, out=np.zeros(len(factors)), where=factors > 0)
