"""What a network study says of prices, emissions and interest, in the shared keys or in its old ones."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.storage.units import tidy
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.markets import TradePrices, check_market, fixed_emissions, note_resale, trade_prices
from heatsweep.tasks.energy.shared_keys import PRICE, Market
from heatsweep.tasks.energy.spellings import Stated, either_spelling, stated
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.costing import HourlyPrices
from heatsweep.tasks.kinds.network.economy import NetworkCosts
from heatsweep.tasks.kinds.network.study import NetworkStudy
from heatsweep.tasks.schema import Column

TRADED = ("electricity", "gas")
_BUY = ("market", "buy", "electricity")
_SELL = ("market", "sell", "electricity")
_BUY_GAS = ("market", "buy", "gas")
_GAS_CO2 = ("commodities", "gas", "co2")
_OLD_BUY = ("prices", "electricity")
_GRAMS_PER_TONNE = 1e6


@dataclass(frozen=True)
class StatedPrices:
    """In EUR/kWh. No series has been read yet."""

    electricity: Stated
    sold: Stated | None
    shift: float
    electricity_fees: float
    electricity_co2_t_per_kwh: float
    gas: Stated
    gas_fees: float
    co2_eur_per_t: float
    market: Market
    """For the commodities that only the study's technologies trade,"""
    co2_t_per_kwh: dict[str, float]
    """and their emissions."""


def stated_prices(
    inputs: Inputs, study: NetworkStudy, bought: Collection[str] = (), sold: Collection[str] = ()
) -> StatedPrices | None:
    """None without a price of electricity. Faults are noted. The study's technologies add `bought` and `sold`."""
    old = study.prices
    check_market(inputs, ("market",), study.market, [*study.commodities, *TRADED], [*study.market.buy, *TRADED])
    _note_unused_and_defaults(inputs, study, bought, sold)
    electricity = either_spelling(inputs, study, _BUY, _OLD_BUY)
    gas = either_spelling(inputs, study, _BUY_GAS, ("prices", "gas"))
    fees = either_spelling(inputs, study, ("market", "fees", "electricity"), ("prices", "electricity_fees"))
    co2 = either_spelling(inputs, study, ("co2_price",), ("prices", "co2"))
    shift = either_spelling(inputs, study, (*_BUY, "shift"), ("prices", "electricity_shift"))
    counted = {
        name: item
        for name, item in study.commodities.items()
        if name in (*TRADED, *bought) or not isinstance(item.co2, Column)
    }
    emissions = fixed_emissions(inputs, counted)
    if electricity is None:
        if not inputs.is_faulty(_OLD_BUY):
            inputs.fault(_BUY, "this key is missing; the pumps need a price of electricity")
        return None
    is_old_shift = shift is not None and shift.path[0] == "prices"
    if is_old_shift and electricity.path == _BUY and isinstance(electricity.value, Column):
        electricity = Stated(_BUY, electricity.value.model_copy(update={"shift": None}))
    return StatedPrices(
        electricity=electricity,
        sold=stated(study, _SELL),
        shift=old.electricity_shift if is_old_shift else 0.0,
        electricity_fees=fees.value if fees else old.electricity_fees,
        electricity_co2_t_per_kwh=emissions.get("electricity", 0.0),
        gas=gas or Stated(_BUY_GAS, old.gas),
        gas_fees=study.market.fees.get("gas", 0.0),
        co2_eur_per_t=co2.value if co2 else old.co2,
        market=study.market,
        co2_t_per_kwh=emissions,
    )


def stated_costs(inputs: Inputs, study: NetworkStudy) -> NetworkCosts:
    """The section `costs`, with the study's interest and the emissions of its gas."""
    costs = study.costs
    if interest := either_spelling(inputs, study, ("interest",), ("costs", "interest")):
        costs = costs.model_copy(update={"interest": interest.value})
    co2 = either_spelling(inputs, study, _GAS_CO2, ("costs", "chp", "co2"))
    if co2 and co2.path == _GAS_CO2 and not isinstance(co2.value, Column):
        chp = costs.chp.model_copy(update={"co2": tidy(co2.value * _GRAMS_PER_TONNE)})
        costs = costs.model_copy(update={"chp": chp})
    return costs


def hourly_prices(timeline: Timeline, prices: StatedPrices, hours: int) -> HourlyPrices:
    def read(price: Stated) -> Any:
        return timeline.add(price.path, price.value, PRICE) if isinstance(price.value, Column) else price.value

    bought = np.full(hours, read(prices.electricity)) + prices.shift
    sold = np.full(hours, read(prices.sold)) + prices.shift if prices.sold else bought
    return HourlyPrices(
        electricity=bought,
        fees=prices.electricity_fees,
        gas=read(prices.gas) + prices.gas_fees,
        co2_eur_per_t=prices.co2_eur_per_t,
        sold=None if np.array_equal(sold, bought) else sold,
        electricity_co2_t_per_kwh=prices.electricity_co2_t_per_kwh,
    )


def plant_prices(
    timeline: Timeline, prices: StatedPrices, costs: NetworkCosts, bought: Collection[str], sold: Collection[str]
) -> TradePrices:
    """For the study's technologies. Electricity and gas cost what they do for the paper's plants."""
    assert timeline.weather
    hours = timeline.weather.hours
    market = prices.market
    rates = hourly_prices(timeline, prices, hours)

    def read(side: str, names: Collection[str]) -> dict[str, np.ndarray]:
        return {
            name: timeline.add(("market", side, name), price, PRICE)
            if isinstance(price, Column)
            else np.full(hours, price)
            for name, price in getattr(market, side).items()
            if name in names
        }

    others = set(bought) - set(TRADED)
    surcharges = {
        name: market.fees.get(name, 0.0) + prices.co2_eur_per_t * prices.co2_t_per_kwh.get(name, 0.0) for name in others
    }
    buy = read("buy", others)
    sell = read("sell", set(sold) - {"electricity"})
    if "gas" in bought:
        buy["gas"] = np.full(hours, rates.gas + prices.co2_eur_per_t * costs.chp.co2 / _GRAMS_PER_TONNE)
    if "electricity" in bought:
        buy["electricity"] = rates.paid
    if "electricity" in sold:
        sell["electricity"] = rates.earned
    return trade_prices(timeline.inputs, ("market",), buy, sell, surcharges)


def note_capped_sales(inputs: Inputs, rates: HourlyPrices) -> None:
    if rates.sold is not None and (hours := int((rates.earned < rates.sold).sum())):
        note_resale(inputs, _SELL, hours)


def _note_unused_and_defaults(
    inputs: Inputs, study: NetworkStudy, bought: Collection[str], sold: Collection[str]
) -> None:
    """Other kinds take what is not stated as zero, or as not traded, so one base file could mislead here."""
    unused = [f"market.buy.{name}" for name in study.market.buy if name not in (*TRADED, *bought)]
    unused += [f"market.sell.{name}" for name in study.market.sell if name not in ("electricity", *sold)]
    if unused:
        inputs.note(f"{', '.join(unused)}: not used, as no plant trades that")
    if "electricity" not in study.market.buy:
        return
    defaults: list[tuple[Path, Path, str]] = []
    has_chp = bool({"chp", "series"} & set(study.designs.plant))
    burns_gas = has_chp or "gas" in bought
    if burns_gas:
        defaults.append((_BUY_GAS, ("prices", "gas"), f"{1000 * study.prices.gas:g} EUR/MWh"))
        defaults.append((_GAS_CO2, ("costs", "chp", "co2"), f"{study.costs.chp.co2:g} g/kWh"))
    if burns_gas or any(stated(study, ("commodities", name, "co2")) for name in ("electricity", *bought)):
        defaults.append((("co2_price",), ("prices", "co2"), f"{study.prices.co2:g} EUR/t"))
    for shared, old, value in defaults:
        if not stated(study, shared) and not stated(study, old):
            inputs.note(f"{'.'.join(map(str, shared))} is not given, so it is {value}, as in Vieth et al.")
    if (has_chp or "electricity" in sold) and not stated(study, _SELL):
        inputs.note("market.sell has no electricity, so the CHP sells at the buying price, without fees")
