"""The task that runs a year of the market, and the tables that it stores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.kinds.market.bidding import BidLimits, fixed_eur_per_mwh, make_bids, set_limits
from heatsweep.tasks.kinds.market.clearing import Cleared, clear
from heatsweep.tasks.kinds.market.loop import LoopOutcome, LoopRules, full_load_hours, settle
from heatsweep.tasks.kinds.market.model import QUARTERS, HeatMarket
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.program import Floats

_BID_TERMS = ("capacity_mw", "share", "profile", "fuel", "efficiency", "power_to_heat", "co2_t_per_mwh")


def trade(market: HeatMarket, search: LoopRules, earlier: Earlier) -> Result:
    """A bid is not stored for each step and plant: the view `bids` puts it together from `steps` and `offers`."""
    limits = set_limits(market)
    outcome = settle(market, limits, search)
    marginal = clear(market.running, market.offered, market.demand_mw)
    residuals = outcome.residuals_h
    tables = {
        "steps": _steps(market, outcome.cleared, marginal),
        "offers": _offers(market, limits, outcome),
        "plants": _plants(market, limits, outcome, marginal),
        "rounds": pa.table({"round": range(1, len(residuals) + 1), "residual_h": residuals}),
        "year": _year(market, outcome, marginal),
    }
    return Result(tables, solves=len(residuals) + 1)


def _steps(market: HeatMarket, cleared: Cleared, marginal: Cleared) -> pa.Table:
    system_mw, unserved_mw = market.last_resort_mw
    return pa.table(
        {
            "step": np.arange(len(market.quarter), dtype=np.int32),
            "quarter": market.quarter + 1,
            "price_eur_per_mwh": pa.array(cleared.price, from_pandas=True),
            "marginal_cost_price_eur_per_mwh": pa.array(marginal.price, from_pandas=True),
            "demand_mw": market.demand_mw,
            "system_mw": system_mw,
            "unserved_mw": unserved_mw,
            "marginal_share": cleared.marginal_share,
            "electricity_eur_per_mwh": market.electricity.steps,
            "co2_eur_per_t": market.co2.steps,
            "fuels_eur_per_mwh": _lists([fuel.steps for fuel in market.fuels]),
            "profiles": _lists(market.profiles),
        }
    )


def _lists(series: Sequence[Floats]) -> pa.Array:
    """For each step, a list with one value of each series."""
    return pa.FixedSizeListArray.from_arrays(np.column_stack(series).ravel(), len(series))


def _names(market: HeatMarket) -> dict[str, Any]:
    return {"unit": market.each("name"), "type": market.each("type")}


def _offers(market: HeatMarket, limits: BidLimits, outcome: LoopOutcome) -> pa.Table:
    terms = _names(market) | {name: market.each(name) for name in _BID_TERMS}
    terms["fixed_eur_per_mwh"] = fixed_eur_per_mwh(market, outcome.assumed_h)
    return pa.table(
        {"quarter": np.repeat(np.arange(QUARTERS) + 1, len(market.plants))}
        | {name: np.tile(values, QUARTERS) for name, values in terms.items()}
        | {"floor_eur_per_mwh": limits.floor.ravel(), "cap_eur_per_mwh": limits.cap.ravel()}
    )


def _valued(market: HeatMarket, eur_per_mwh: Floats, cleared: Cleared) -> Floats:
    """Each plant's yearly heat at a price for each step."""
    return np.nan_to_num(eur_per_mwh) @ cleared.dispatched_mw * market.step_h


def _plants(market: HeatMarket, limits: BidLimits, outcome: LoopOutcome, marginal: Cleared) -> pa.Table:
    capacity_mw = market.each("capacity_mw")
    power_to_heat = market.each("power_to_heat")
    columns = _names(market) | {
        "capacity_mw": capacity_mw,
        "assumed_hours": outcome.assumed_h,
        "capped_share": (make_bids(market, limits, outcome.assumed_h) >= limits.cap[market.quarter]).mean(axis=0),
        "annuity": market.each("annuity"),
        "fixed_cost_eur": capacity_mw * market.each("fixed_eur_per_mw"),
        "co2_t_per_mwh": market.each("co2_t_per_mwh") / market.each("efficiency"),
        "mean_running_eur_per_mwh": market.running.mean(axis=0),
        "mean_electricity_eur_per_mwh": market.electricity.steps.mean() * power_to_heat,
    }
    for prefix, cleared in (("", outcome.cleared), ("marginal_", marginal)):
        columns |= {
            f"{prefix}full_load_hours": full_load_hours(market, cleared.dispatched_mw),
            f"{prefix}revenue_eur": _valued(market, cleared.price, cleared),
            f"{prefix}running_eur": (market.running * cleared.dispatched_mw).sum(axis=0) * market.step_h,
            f"{prefix}electricity_eur": _valued(market, market.electricity.steps, cleared) * power_to_heat,
        }
    return pa.table(columns)


def _year(market: HeatMarket, outcome: LoopOutcome, marginal: Cleared) -> pa.Table:
    system_mw, unserved_mw = market.last_resort_mw
    rates = {
        "demand_mwh": market.demand_mw,
        "served_mwh": market.served_mw,
        "unserved_mwh": unserved_mw,
        "last_resort_mwh": system_mw,
        "last_resort_eur": system_mw * (market.running_eur_per_mwh(market.system) if market.system else 0),
    }
    row = {name: rate.sum() * market.step_h for name, rate in rates.items()}
    row["paid_eur"] = _valued(market, outcome.cleared.price, outcome.cleared).sum()
    row["marginal_paid_eur"] = _valued(market, marginal.price, marginal).sum()
    loop = {"settled": outcome.settled, "rounds": len(outcome.residuals_h), "residual_h": outcome.residuals_h[-1]}
    return pa.Table.from_pylist([row | loop])
