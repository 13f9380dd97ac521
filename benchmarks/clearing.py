"""One clearing of the Styria example (35,040 steps × 64 plants), against the same dispatch as an LP in HiGHS.

    python benchmarks/clearing.py

Both get ready arrays and one thread, and are timed in CPU seconds; building the LP is not counted. HiGHS solves it
whole with its defaults, whole without presolve, and day by day.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from common import cpu_seconds, example

from heatsweep.tasks.kinds.market.bidding import make_bids, set_limits
from heatsweep.tasks.kinds.market.clearing import clear
from heatsweep.tasks.kinds.market.loop import LoopRules, settle

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from market.cases import market_of
from market.plain import dispatch_lp, solve


def by_lp(arrays, parts, presolve):
    seconds, prices = 0.0, []
    for part in zip(*(np.split(array, parts) for array in arrays), strict=True):
        highs = dispatch_lp(*part)
        highs.setOptionValue("presolve", presolve)
        spent, (price, _) = cpu_seconds(partial(solve, highs))
        seconds += spent
        prices.append(price)
    return seconds, np.concatenate(prices)


def main():
    market = market_of(example("styria"), {"technical_check": None})
    limits = set_limits(market)
    arrays = make_bids(market, limits, settle(market, limits, LoopRules()).assumed_h), market.offered, market.demand_mw
    own = float(np.median([cpu_seconds(partial(clear, *arrays))[0] for _ in range(9)]))
    price = clear(*arrays).price
    print(f"{len(price):,} steps × {len(market.plants)} plants; merit order: {1000 * own:.0f} ms", flush=True)
    ways = {"one LP": (1, "choose"), "one LP, no presolve": (1, "off"), "365 LPs, no presolve": (365, "off")}
    for name, way in ways.items():
        seconds, duals = by_lp(arrays, *way)
        differences = np.abs(duals - price)
        agreement = f"prices differ by {differences.max():.1g} EUR/MWh at most"
        print(f"{name}: {seconds:.2f} s, {seconds / own:.0f}× the merit order; {agreement}", flush=True)


if __name__ == "__main__":
    main()
