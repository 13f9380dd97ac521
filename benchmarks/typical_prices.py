"""How far the typical days miss the provider's profit in the year, with real market prices laid on them in two ways.

python benchmarks/typical_prices.py PRICES [NAME ...]    # the folder with the files of MARKETS; by default, all markets

`hassel-small` at 30 and 11 ct/kWh. The provider sells at the market price and buys at 12 ct/kWh more.
"""

import sys
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from common import example

import heatsweep
from heatsweep.storage.document import Document
from heatsweep.tasks.energy import typical_prices
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.reading import read_district

MARGIN_EUR_PER_KWH = 0.12
_ZONES = "Deutschland/Luxemburg", "Frankreich", "Schweden 4", "Ungarn", "Dänemark 1", "Niederlande", "Österreich"
MARKETS = {
    **{f"{zone} 2024": {"file": "smard_2024_hour.csv", "column": zone} for zone in _ZONES},
    "Finland 2024": {"file": "entsoe_new_FI_2024.csv", "column": "Day-ahead Price"},
    "Germany 2022": {"file": "energycharts_DE_2022.csv", "column": "Day Ahead Auktion", "unit": "EUR/MWh"},
    "Poland 2022": {"file": "entsoe_old_PL_2022.csv", "column": "Day-ahead Price"},
}
CONTRACT = {"tariff.buy.electricity": ["30 ct/kWh"], "tariff.buy.lth": ["11 ct/kWh"], "regulations.only": [1]}


def with_market(study: Path, series: dict[str, str]) -> dict[str, Any]:
    """Writes the prices, as read onto the study's year, beside it with and without the margin."""
    changes = CONTRACT | {"year_check": True, "provider.market.buy.electricity": series}
    year = read_district(Inputs(Document.read(study).setting(changes))).year
    assert year is not None
    sell = year.utility.buy_eur_per_kwh["electricity"]
    both = np.column_stack([sell + MARGIN_EUR_PER_KWH, sell])
    np.savetxt(study.with_name("market.csv"), both, "%.6f", ",", header="buy,sell", comments="")
    return CONTRACT | {
        f"provider.market.{side}.electricity": {"file": "market.csv", "column": side, "unit": "EUR/kWh"}
        for side in ("buy", "sell")
    }


def main() -> None:
    study = example("hassel-small")
    store = study.with_name("store")
    print("| Market | Year, EUR | Status | Mean day | Stretched |")
    for name in sys.argv[2:] or MARKETS:
        series = MARKETS[name] | {"file": str(Path(sys.argv[1], MARKETS[name]["file"]).resolve())}
        changes = with_market(study, series)
        checked = heatsweep.run(study, store, set=changes | {"year_check": True}, workers=1)
        row = checked.table("year_provider").iloc[0]
        with mock.patch.object(typical_prices, "_most_stretch", return_value=1.0):
            by_mean = heatsweep.run(study, store, set=changes, workers=1).table("provider").profit_eur[0]
        errors = [f"{100 * (profit / row.year_profit_eur - 1):+.1f} %" for profit in (by_mean, row.profit_eur)]
        print(f"| {name} | {row.year_profit_eur:,.0f} | {row.status} | {' | '.join(errors)} |", flush=True)


if __name__ == "__main__":
    main()
