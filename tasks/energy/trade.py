"""What the kinds that trade commodities check alike."""

from collections.abc import Collection, Mapping

import numpy as np

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.assets import LARGEST_MAX, Asset
from heatsweep.tasks.energy.site import Plant, Site, capacity_unit
from heatsweep.tasks.energy.technologies import Connection, HeatPump, Hourly, Technology
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.solver.program import Floats


def ever_negative(*price_lists: Mapping[str, float | Floats]) -> tuple[str, ...]:
    """The commodities that have a price below zero in some hour."""
    return tuple(sorted({name for prices in price_lists for name, price in prices.items() if np.any(price < 0)}))


def require_commodity(inputs: Inputs, path: Path, name: str, listed: Collection[str]) -> None:
    if name not in listed and not inputs.is_faulty(("commodities", name)):
        inputs.fault(path, f'"{name}" is not listed under commodities; {suggest(name, listed)}')


def check_technologies(
    inputs: Inputs, path: Path, technologies: Mapping[str, Asset], listed: Collection[str], kind: str
) -> None:
    """Their commodities are listed, and they ask for nothing that this kind lacks."""
    for name, technology in technologies.items():
        for key, commodity in technology.commodities().items():
            require_commodity(inputs, (*path, name, *key.split(".")), commodity, listed)
        if getattr(technology, "on_off", False) and kind != "supply":
            cause = "only a supply study switches whole plants; here, any part of one may be online"
            inputs.fault((*path, name, "on_off"), cause)
        if "subsidised" in technology.model_fields_set and kind != "pricing":
            inputs.note('"subsidised" has an effect only in a pricing study; lower "invest" instead')


def check_connections(
    inputs: Inputs, path: Path, technologies: Mapping[str, Asset], prices: Path, bought: Collection[str]
) -> None:
    for name, item in technologies.items():
        if not isinstance(item, Connection) or item.commodity in bought:
            continue
        if not inputs.is_faulty((*prices, item.commodity)):
            cause = f"a connection limits purchases, but {'.'.join(map(str, prices))} has no {item.commodity}"
            inputs.fault((*path, name, "commodity"), cause)


def offered(inputs: Inputs, technologies: Mapping[str, Technology], without: Collection[str]) -> dict[str, Technology]:
    """Those that the key `without` leaves, in alphabetical order."""
    for name in without:
        if name not in technologies and not inputs.is_faulty(("technologies", name)):
            inputs.fault(("without",), f'"{name}" is not a technology; {suggest(name, technologies)}')
    return {name: item for name, item in sorted(technologies.items()) if name not in without}


def note_doubtful_plant(inputs: Inputs, site: Site, technologies: Mapping[str, Asset], hourly: Hourly) -> None:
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


def _note_magnitudes(inputs: Inputs, name: str, technology: Asset, unit: str) -> None:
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
