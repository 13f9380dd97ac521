"""What a market study says of prices and emissions, in the shared keys or in its old ones."""

from dataclasses import dataclass, replace

from heatsweep.storage.errors import suggest
from heatsweep.storage.units import UnitError, quantity, tidy
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.markets import check_market, fixed_emissions
from heatsweep.tasks.energy.spellings import Stated, either_spelling, stated
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market.study import ELECTRICITY, HeatSource, MarketStudy
from heatsweep.tasks.schema import Column

ENERGY_PRICE = "EUR/MWh"
CARBON_PRICE = "EUR/t"

_KWH_PER_MWH = 1000


@dataclass(frozen=True)
class Quote:
    """A price in `unit`, of which no series has been read yet."""

    price: Stated
    unit: str
    reference: Stated | None = None
    limits_from: str = "same_quarter"
    scale: float = 1.0
    shift: float = 0.0
    """Like `scale`, it moves the price and its reference."""
    fee_eur_per_mwh: float = 0.0
    co2_t_per_mwh: float = 0.0


@dataclass(frozen=True)
class Quotes:
    bought: dict[str, Quote]
    """The fuels and electricity, by name."""
    sold: Quote | None
    """Of electricity."""
    co2: Quote


def read_quotes(inputs: Inputs, study: MarketStudy) -> Quotes:
    """Faults are noted."""
    if ELECTRICITY in study.fuels:
        inputs.fault(("fuels", ELECTRICITY), 'electricity has a section of its own, beside "fuels"')
    in_old_keys = [*[ELECTRICITY] * (study.electricity is not None), *study.fuels]
    names = list(dict.fromkeys([*in_old_keys, *study.market.buy]))
    check_market(inputs, ("market",), study.market, [*study.commodities, *in_old_keys], names)
    fixed_emissions(inputs, {name: item for name, item in study.commodities.items() if name in names})
    for name in study.market.sell:
        if name != ELECTRICITY:
            inputs.note(f"market.sell.{name} is not used, as plants sell only electricity beside their heat")
    priced = [*names, *[ELECTRICITY] * (ELECTRICITY in study.market.sell)]
    for name in study.references:
        if name not in priced and not _is_refused(inputs, name):
            inputs.fault(("references", name), f"market.buy has no {name}; {suggest(name, priced)}")
    return Quotes({name: _bought(inputs, study, name) for name in names}, _sold(inputs, study), _co2(inputs, study))


def fuel_fault(inputs: Inputs, quotes: Quotes, source: HeatSource) -> str:
    """Why the study has no price for what the plant buys or sells, or nothing if it has."""
    fuel = source.fuel
    if fuel and fuel != ELECTRICITY and fuel not in quotes.bought and not _is_refused(inputs, fuel):
        return f'there is no fuel "{fuel}" under market.buy; {suggest(fuel, sorted({*quotes.bought, ELECTRICITY}))}'
    cannot_sell = source.electric_efficiency and not quotes.sold
    if (fuel == ELECTRICITY or cannot_sell) and lacks_electricity(inputs, quotes):
        return 'this plant buys or sells electricity, so the study needs "market.buy.electricity"'
    return ""


def lacks_electricity(inputs: Inputs, quotes: Quotes) -> bool:
    return ELECTRICITY not in quotes.bought and not _is_refused(inputs, ELECTRICITY)


def _is_refused(inputs: Inputs, name: str) -> bool:
    return inputs.is_faulty(("market", "buy", name)) or inputs.is_faulty(_old_section(name))


def _old_section(name: str) -> Path:
    return (ELECTRICITY,) if name == ELECTRICITY else ("fuels", name)


def _bought(inputs: Inputs, study: MarketStudy, name: str) -> Quote:
    old = _old_section(name)
    quote = _with_reference(inputs, study, name, _quote(inputs, study, ("market", "buy", name), old, ENERGY_PRICE))
    fee = either_spelling(inputs, study, ("market", "fees", name), (*old, "fee"))
    co2 = either_spelling(inputs, study, ("commodities", name, "co2"), (*old, "co2"))
    return replace(quote, fee_eur_per_mwh=_per_mwh(fee, old), co2_t_per_mwh=_per_mwh(co2, old))


def _sold(inputs: Inputs, study: MarketStudy) -> Quote | None:
    if (price := stated(study, ("market", "sell", ELECTRICITY))) is None:
        return None
    return _with_reference(inputs, study, ELECTRICITY, _shared_quote(inputs, price, ENERGY_PRICE))


def _co2(inputs: Inputs, study: MarketStudy) -> Quote:
    quote = _quote(inputs, study, ("co2_price",), ("co2",), CARBON_PRICE)
    return replace(quote, reference=either_spelling(inputs, study, ("co2_reference",), ("co2", "reference")))


def _quote(inputs: Inputs, study: MarketStudy, shared: Path, old: Path, unit: str) -> Quote:
    price = either_spelling(inputs, study, shared, (*old, "price"))
    if price is None:
        if unit == ENERGY_PRICE and not inputs.is_faulty(shared):
            inputs.fault((*old, "price"), "this key is missing")
        price = Stated((*old, "price"), 0.0)
    quote = _shared_quote(inputs, price, unit) if price.path == shared else Quote(price, unit)
    scale = either_spelling(inputs, study, (*shared, "scale"), (*old, "scale"))
    return replace(quote, scale=scale.value) if scale and scale.path == (*old, "scale") else quote


def _shared_quote(inputs: Inputs, price: Stated, unit: str) -> Quote:
    """The series' scale and shift are taken off it, as they move its reference too."""
    series = price.value
    if not isinstance(series, Column):
        return Quote(Stated(price.path, tidy(series * _KWH_PER_MWH)) if unit == ENERGY_PRICE else price, unit)
    if series.scale < 0:
        inputs.fault((*price.path, "scale"), "this cannot be negative, as the dearest day sets the cap")
    shift = 0.0
    try:
        shift = quantity(series.shift or 0, unit)
    except UnitError as error:
        inputs.fault((*price.path, "shift"), str(error))
    plain = series.model_copy(update={"scale": 1.0, "shift": None})
    return Quote(Stated(price.path, plain), unit, scale=series.scale, shift=shift)


def _with_reference(inputs: Inputs, study: MarketStudy, name: str, quote: Quote) -> Quote:
    old = _old_section(name)
    reference = either_spelling(inputs, study, ("references", name, "price"), (*old, "reference"))
    part = either_spelling(inputs, study, ("references", name, "limits_from"), (*old, "limits_from"))
    return replace(quote, reference=reference, limits_from=part.value if part else quote.limits_from)


def _per_mwh(amount: Stated | None, old: Path) -> float:
    """The shared keys are held for each kWh, and the old ones for each MWh."""
    if amount is None or isinstance(amount.value, Column):
        return 0.0
    return amount.value if amount.path[: len(old)] == old else tidy(amount.value * _KWH_PER_MWH)
