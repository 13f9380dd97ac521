"""What the kinds that trade commodities check alike."""

from collections.abc import Collection, Mapping
from typing import Annotated

import numpy as np

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.site import Plant, Site, capacity_unit
from heatsweep.tasks.energy.technologies import LARGEST_MAX, Costs, HeatPump, Hourly
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.schema import Column, number_or_column
from heatsweep.tasks.solver.program import Floats

PRICE = "EUR/kWh"
Price = Annotated[float | Column, number_or_column(PRICE)]


def ever_negative(*price_lists: Mapping[str, float | Floats]) -> tuple[str, ...]:
    """The commodities that have a price below zero in some hour."""
    return tuple(sorted({name for prices in price_lists for name, price in prices.items() if np.any(price < 0)}))


def require_commodity(inputs: Inputs, path: Path, name: str, listed: Collection[str]) -> None:
    if name not in listed and not inputs.is_faulty(("commodities", name)):
        inputs.fault(path, f'"{name}" is not listed under commodities; {suggest(name, listed)}')


def note_doubtful_plant(inputs: Inputs, site: Site, technologies: Mapping[str, Costs], hourly: Hourly) -> None:
    """Plant that is valid as written, but hardly what was meant."""
    for name, technology in technologies.items():
        _note_magnitudes(inputs, name, technology, capacity_unit(site.equipment[name]))
    plants = {name: item.flows for name, item in site.equipment.items() if isinstance(item, Plant)}
    had = {*site.buys, *(commodity for flows in plants.values() for commodity, kw in flows.items() if kw.max() > 0)}
    for name, flows in plants.items():
        if lacking := [commodity for commodity, kw in flows.items() if kw.max() < 0 and commodity not in had]:
            inputs.note(f"{name} cannot run, as {lacking[0]} has no price and nothing makes it")
        item = technologies[name]
        if not isinstance(item, HeatPump) or "grade" not in item.model_fields_set:
            continue
        if (hourly(item.hot, "degC") <= hourly(item.cold, "degC")).all():
            inputs.note(f'{name}: "hot" is never above "cold", so its COP is always max_cop; are they swapped?')


def _note_magnitudes(inputs: Inputs, name: str, technology: Costs, unit: str) -> None:
    """Values that a slip of the unit explains better than any real plant."""
    highest = {
        "invest": (1e5 if unit == "kW" else 1e4, f"EUR/{unit}"),
        "invest_fixed": (1e11, "EUR"),
        "lifetime": (200, "years"),
        "existing": (1e9 if unit == "kW" else 1e11, unit),
        "hot": (200, "°C"),
    }
    for key, (limit, limit_unit) in highest.items():
        value = getattr(technology, key, None)
        if isinstance(value, float) and value > limit:
            inputs.note(f"{name}.{key} is more than {limit:,.0f} {limit_unit}; is its unit right?")
    if technology.lifetime < 1:
        inputs.note(f"{name}.lifetime is less than a year; is its unit right?")
    if technology.max is not None and technology.max > LARGEST_MAX:
        inputs.note(f"{name}.max is more than {LARGEST_MAX:g} {unit}, and is taken as no limit")


def note_resale(inputs: Inputs, name: str) -> None:
    inputs.note(
        f"market.sell.{name} lies above the buying price in some hours; there the district gets the buying price, "
        "as it could otherwise resell without limit"
    )
