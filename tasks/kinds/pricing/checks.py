"""Faults that lie between the keys of a pricing study."""

import math

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.generated import Generated
from heatsweep.tasks.energy.technologies import Connection, Technology
from heatsweep.tasks.energy.trade import require_commodity
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.buildings import TECHNOLOGIES, Building
from heatsweep.tasks.kinds.pricing.regulation import regulations
from heatsweep.tasks.kinds.pricing.study import Levels, PricingStudy

MAX_SWEPT = 6
MAX_GRID_POINTS = 2_000_000


def check_keys(inputs: Inputs, study: PricingStudy) -> None:
    market, tariff = study.provider.market, study.tariff
    sections: dict[Path, dict] = {
        ("tariff", "buy"): tariff.buy,
        ("tariff", "sell"): tariff.sell,
        ("provider", "market", "buy"): market.buy,
        ("provider", "market", "sell"): market.sell,
    }
    for path, prices in sections.items():
        for commodity in prices:
            require_commodity(inputs, (*path, commodity), commodity, study.commodities)
    for name, commodities in study.consumers.demands.items():
        for commodity in commodities:
            require_commodity(inputs, ("consumers", "demands", name), commodity, study.commodities)
        if len(set(commodities)) < len(commodities):
            inputs.fault(("consumers", "demands", name), "a commodity is listed twice")
    for name in set(study.consumers.loads) - set(study.consumers.demands):
        if not inputs.is_faulty(("consumers", "demands", name)):
            inputs.fault(
                ("consumers", "loads", name), f"this is not a demand; {suggest(name, study.consumers.demands)}"
            )
    if isinstance(study.profiles, Generated) and study.time.weights:
        inputs.fault(("time", "weights"), 'generated profiles are a whole year; give "typical_days" instead')
    for path, section in ((("tariff", "buy"), tariff.buy), (("consumers", "demands"), study.consumers.demands)):
        if not inputs.document.data[path[0]][path[1]] and not section:
            inputs.fault(path, "this needs at least one entry")
    _check_technologies(inputs, study, TECHNOLOGIES, study.consumers.technologies, ("tariff", "buy"), tariff.buy)
    plant = study.provider.technologies
    _check_technologies(inputs, study, ("provider", "technologies"), plant, ("provider", "market", "buy"), market.buy)
    _check_grid(inputs, study)
    _check_regulations(inputs, study)


def check_buildings(inputs: Inputs, study: PricingStudy, buildings: list[Building]) -> None:
    for name, shared in study.consumers.technologies.items():
        for building in buildings:
            if building.technologies[name].commodities() != shared.commodities():
                cause = f"{study.consumers.buildings.file} changes a commodity for {building.name}; add a technology"
                inputs.fault((*TECHNOLOGIES, name), cause)


def _check_technologies(
    inputs: Inputs, study: PricingStudy, path: Path, technologies: dict[str, Technology], prices: Path, bought: dict
) -> None:
    for name, technology in technologies.items():
        for key, commodity in technology.commodities().items():
            require_commodity(inputs, (*path, name, *key.split(".")), commodity, study.commodities)
        if isinstance(technology, Connection) and technology.commodity in set(study.commodities) - set(bought):
            if inputs.is_faulty((*prices, technology.commodity)):
                continue
            cause = f"a connection limits purchases, but {'.'.join(map(str, prices))} has no {technology.commodity}"
            inputs.fault((*path, name, "commodity"), cause)


def _check_grid(inputs: Inputs, study: PricingStudy) -> None:
    prices = [*study.tariff.buy.values(), *study.tariff.sell.values()]
    sizes = [len(price.eur_per_kwh()) for price in prices if isinstance(price, Levels)]
    if len(sizes) > MAX_SWEPT:
        inputs.fault(("tariff",), f"{len(sizes)} prices are swept; the limit is {MAX_SWEPT}")
    elif math.prod(sizes) > MAX_GRID_POINTS:
        shape = " × ".join(map(str, sizes))
        inputs.fault(
            ("tariff",), f"the grid has {shape} = {math.prod(sizes):,} points; the limit is {MAX_GRID_POINTS:,}"
        )
    swept = [commodity for commodity, price in study.tariff.buy.items() if isinstance(price, Levels)]
    for commodity in set(study.ceilings) - set(swept):
        if not inputs.is_faulty(("tariff", "buy", commodity)):
            inputs.fault(("ceilings", commodity), f"this is not a swept price; {suggest(commodity, swept)}")
    for commodity in study.tariff.sell:
        if f"sell_{commodity}" in study.tariff.buy:
            inputs.fault(("tariff", "buy", f"sell_{commodity}"), f"this name is taken by the feed-in of {commodity}")


def _check_regulations(inputs: Inputs, study: PricingStudy) -> None:
    numbers = [item.number for item in regulations(study.regulations.co2_tax, study.regulations.subsidy)]
    if any(inputs.is_faulty(("regulations", key)) for key in ("co2_tax", "subsidy")):
        return
    for number in sorted(set(study.regulations.only or []) - set(numbers)):
        inputs.fault(("regulations", "only"), f"there is no regulation {number}; {suggest('', map(str, numbers), 16)}")
