"""A linear cost that no network's true cost lies below: one for each edge, plus one for each building.

With one price for every metre, it is exact. The cost of the diameters is concave in each pipe's load. It is replaced
by chords from below, and shared out among the buildings by `moats.ascend`.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices, simultaneity
from heatsweep.tasks.solver.program import Flags, Floats

_CHORD_RATIO = 1.2
"""Between the loads at a chord's ends. It then lies at most 0.1 % below the cost."""

_MOST_CELLS = 20_000_000
"""Buildings × nodes. The moats of a larger town would need gigabytes, so there only the narrowest pipe is counted."""


@dataclass(frozen=True)
class LinearCosts:
    """Yearly, of street pipes."""

    edge_eur: Floats
    building_eur: Floats


def underestimate(town: Candidates, prices: PipePrices, likely: Flags) -> LinearCosts:
    """It holds for every network, and is closest for those that connect the `likely` buildings."""
    narrowest = prices.street_eur_per_m(np.zeros(1), town.mean_peak_kw)[0]
    if not prices.diameter_eur_per_m2 or len(town.foot) * town.nodes > _MOST_CELLS:
        return LinearCosts(narrowest * town.new_m, np.zeros(len(town.foot)))
    from heatsweep.tasks.pipework.moats import ascend

    fixed, per_kw = _chords(town, prices)
    by_edge = min(prices.annuity * prices.length_eur_per_m, fixed.min())
    tails, heads = np.vstack([town.ends, town.ends[:, ::-1]]).T
    order = np.argsort(heads, kind="stable")
    shares = ascend(
        np.searchsorted(heads[order], np.arange(town.nodes + 1)),
        tails[order],
        heads[order],
        np.tile(town.new_m, 2)[order],
        np.isin(np.arange(town.nodes), town.sites),
        town.foot,
        town.peak_kw,
        ~likely,
        fixed - by_edge,
        per_kw,
    )
    return LinearCosts(by_edge * town.new_m, shares)


def _chords(town: Candidates, prices: PipePrices) -> tuple[Floats, Floats]:
    """Lines fixed + per_kw × Σ peaks, the lowest of which lies below a metre's cost at any load that can occur.

    The cost is level up to the load that fills the narrowest pipe, and concave from there on.
    """
    filling_kw = np.array([prices.narrowest_load_kw])
    for _ in range(30):
        filling_kw = prices.narrowest_load_kw / simultaneity(filling_kw / town.mean_peak_kw)
    start = max(filling_kw[0], town.peak_kw.min())
    count = max(1, int(np.ceil(np.log(town.peak_kw.sum() / start) / np.log(_CHORD_RATIO))))
    loads = start * _CHORD_RATIO ** np.arange(count + 1)
    costs = prices.street_eur_per_m(loads, town.mean_peak_kw)
    per_kw = np.diff(costs) / np.diff(loads)
    return costs[:-1] - per_kw * loads[:-1], per_kw
