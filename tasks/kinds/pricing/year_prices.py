"""The year check's first stage: the provider's best prices, so that no building has to read the whole grid."""

import pyarrow as pa
import pyarrow.compute as pc

from heatsweep.tasks.kinds.pricing.regulation import Regulation
from heatsweep.tasks.plan import Earlier, Result

NO_PRICES = "the typical days have no plan at any prices of the grid"


def best_prices(regulation: Regulation, provider_keys: tuple[str, ...], earlier: Earlier) -> Result:
    """The row of `provider` that `stackelberg` shows: the most profit to the cent, then the lowest prices.

    If no row has a profit, it is the first.
    """
    rows = pa.concat_tables(earlier.read(key, "provider") for key in provider_keys)
    for name, level in regulation.levels().items():
        rows = rows.filter(pc.equal(rows[name], level))
    ranked = rows.append_column("score", pc.round(rows["profit_eur"], 2, "half_towards_infinity"))
    best = ranked.sort_by([("score", "descending"), ("cell", "ascending")])[:1]
    return Result({"year_prices": best.drop_columns("score")})
