"""Faults that lie between the keys of a pricing study."""

import math

from heatsweep.storage.errors import suggest
from heatsweep.tasks.energy.generated import Generated
from heatsweep.tasks.energy.markets import check_market
from heatsweep.tasks.energy.trade import check_connections, check_technologies, require_commodity
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.buildings import Building
from heatsweep.tasks.kinds.pricing.parties import Parties, Party
from heatsweep.tasks.kinds.pricing.regulation import regulations
from heatsweep.tasks.kinds.pricing.study import Levels, PricingStudy

MAX_SWEPT = 6
MAX_GRID_POINTS = 2_000_000


def check_keys(inputs: Inputs, study: PricingStudy, parties: Parties) -> None:
    tariff = study.tariff
    listed = study.commodities
    for side in ("buy", "sell"):
        for commodity in getattr(tariff, side):
            require_commodity(inputs, ("tariff", side, commodity), commodity, listed)
    check_market(inputs, parties.market_path, parties.market, listed, parties.market.buy)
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
    for party, prices, bought in (
        (parties.consumers, ("tariff", "buy"), tariff.buy),
        (parties.provider, (*parties.market_path, "buy"), parties.market.buy),
    ):
        check_technologies(inputs, party.path, party.technologies, listed, "pricing")
        check_connections(inputs, party.path, party.technologies, prices, bought)
    _check_grid(inputs, study)
    _check_regulations(inputs, study)


def check_buildings(inputs: Inputs, file: str, party: Party, buildings: list[Building]) -> None:
    for name, shared in party.technologies.items():
        for building in buildings:
            item = building.technologies[name]
            if item.commodities() != shared.commodities():
                inputs.fault((*party.path, name), f"{file} changes a commodity for {building.name}; add a technology")
            if getattr(item, "on_off", False) != getattr(shared, "on_off", False):
                inputs.fault((*party.path, name), f'{file} sets "on_off" for {building.name}; only supply takes that')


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
