"""From a study's `market`, `commodities` and `co2_price` to what a purchase costs and a sale earns in each hour."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.shared_keys import Commodity, Market
from heatsweep.tasks.energy.trade import require_commodity
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.schema import Column
from heatsweep.tasks.solver.program import Floats


def check_market(inputs: Inputs, path: Path, market: Market, listed: Collection[str], bought: Collection[str]) -> None:
    """`bought` are all commodities that have a buying price."""
    for side in ("buy", "sell"):
        for name in getattr(market, side):
            require_commodity(inputs, (*path, side, name), name, listed)
    for name in market.fees:
        if name not in bought and not inputs.is_faulty((*path, "buy", name)):
            cause = f"this is about purchases, but {'.'.join(map(str, path))}.buy has no {name}"
            inputs.fault((*path, "fees", name), cause)


def price_series(path: Path, market: Market) -> list[tuple[Path, Column]]:
    prices = [((*path, side, name), price) for side in ("buy", "sell") for name, price in getattr(market, side).items()]
    return [(key, price) for key, price in prices if isinstance(price, Column)]


def fixed_emissions(inputs: Inputs, commodities: Mapping[str, Commodity]) -> dict[str, float]:
    """In t/kWh, for a kind that takes no series of them."""
    for name, commodity in commodities.items():
        if isinstance(commodity.co2, Column):
            cause = "this kind needs one emission factor for the year, such as 380 g/kWh, and not a series"
            inputs.fault(("commodities", name, "co2"), cause)
    return {name: 0.0 if isinstance(item.co2, Column) else item.co2 for name, item in commodities.items()}


@dataclass(frozen=True)
class TradePrices:
    """In EUR/kWh, by commodity in alphabetical order."""

    paid: dict[str, Floats]
    earned: dict[str, Floats]


def trade_prices(
    inputs: Inputs,
    path: Path,
    buy: Mapping[str, Floats],
    sell: Mapping[str, Floats],
    surcharges: Mapping[str, float],
    step_hours: Floats | float = 1.0,
) -> TradePrices:
    """paid = buying price + surcharge, and earned = min(selling price, paid), as reselling would have no limit."""
    paid = {name: buy[name] + surcharges.get(name, 0.0) for name in sorted(buy)}
    earned = {name: np.minimum(sell[name], paid.get(name, np.inf)) for name in sorted(sell)}
    for name in earned:
        if hours := round(float(np.sum(step_hours * (earned[name] < sell[name])))):
            note_resale(inputs, (*path, "sell", name), hours)
    return TradePrices(paid, earned)


def surcharges(market: Market, co2_price: float, emissions: Mapping[str, float]) -> dict[str, float]:
    """fee + CO₂ price × emissions, by commodity."""
    return {name: market.fees.get(name, 0.0) + co2_price * co2 for name, co2 in emissions.items()}


def note_resale(inputs: Inputs, path: Path, hours: int) -> None:
    inputs.note(
        f"{'.'.join(map(str, path))} lies above the buying price in {hours:,} hours; there a sale earns "
        "the buying price, as one could otherwise resell without limit"
    )
