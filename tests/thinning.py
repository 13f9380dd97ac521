"""A supply system shrunk to every n-th hour, so that plain solves of it take a moment."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from heatsweep.tasks.energy.site import Equipment, Reservoir
from heatsweep.tasks.kinds.supply.case import SupplyPrices, SupplySystem, YearlyCosts

STRIDE = 13
"""It shares no factor with 24 or 168, so all hours of the day and of the week are drawn alike."""


def thinned(system: SupplySystem, prices: SupplyPrices) -> tuple[SupplySystem, SupplyPrices]:
    """Its costs are those of a year ÷ STRIDE, and a storage's capacity counts in units of STRIDE kWh."""
    system, prices = _thinned(system), _thinned(prices)
    equipment = {name: _equipment(item) for name, item in system.site.equipment.items()}
    site = replace(system.site, equipment=equipment, cycle_steps=system.site.steps)
    rates = {name: _rates(own, unit(equipment[name])) for name, own in prices.technologies.items()}
    return replace(system, site=site), replace(prices, technologies=rates)


def unit(item: Equipment) -> int:
    """The capacity in the full year that one unit of it in the sketch stands for."""
    return STRIDE if isinstance(item, Reservoir) else 1


def _thinned(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value[::STRIDE]
    if isinstance(value, dict):
        return {key: _thinned(item) for key, item in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{field.name: _thinned(getattr(value, field.name)) for field in fields(value)})
    return value


def _equipment(item: Equipment) -> Equipment:
    if not isinstance(item, Reservoir):
        return item
    sizing = replace(
        item.sizing, existing=item.sizing.existing / STRIDE, max_capacity=item.sizing.max_capacity / STRIDE
    )
    return replace(item, sizing=sizing, loss_per_hour=1 - (1 - item.loss_per_hour) ** STRIDE)


def _rates(rates: YearlyCosts, unit: int) -> YearlyCosts:
    """Hours this far apart differ more than neighbours do, so a plant would seem to start and ramp too often."""
    per_capacity = "capital_eur_per_added", "upkeep_eur_per_added", "fixed_eur_per_capacity"
    whole = "capital_eur_if_built", "upkeep_eur_if_built"
    scales = dict.fromkeys(per_capacity, unit / STRIDE) | dict.fromkeys(whole, 1 / STRIDE)
    scales |= dict.fromkeys(("ramp_eur_per_kw", "start_eur_per_kw"), STRIDE**-0.5)
    return replace(rates, **{name: getattr(rates, name) * scale for name, scale in scales.items()})
