"""A linear cost that no network's true cost lies below: one for each edge, plus one for each building's way to it.

With one price for every metre, it is exact. Otherwise each edge costs at least its narrowest pipe, and the rest is
shared out among the buildings, so that those who pass an edge together never pay more than its diameter costs.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices, simultaneity
from heatsweep.tasks.solver.program import Flags, Floats


@dataclass(frozen=True)
class LinearCosts:
    """Yearly, of street pipes."""

    edge_eur: Floats
    building_eur: Floats


def underestimate(town: Candidates, prices: PipePrices) -> LinearCosts:
    narrowest = prices.street_eur_per_m(np.zeros(1), np.ones(1))[0]
    if not prices.diameter_eur_per_m2:
        return LinearCosts(narrowest * town.new_m, np.zeros(len(town.foot)))
    is_bridge, peaks, count, least = _most_fed(town)
    fixed, per_kw = _lines_below(prices, peaks, count, least)
    fixed = np.where(is_bridge, fixed, narrowest)
    per_kw = np.where(is_bridge, per_kw, 0)
    transit = dijkstra(town.graph(per_kw * town.new_m), directed=False, indices=town.sites, min_only=True)[town.foot]
    return LinearCosts(fixed * town.new_m, np.where(np.isfinite(transit), transit, 0) * town.peak_kw)


def _most_fed(town: Candidates) -> tuple[Flags, Floats, Floats, Floats]:
    """For each edge: whether it is the only way to what lies behind it, and there the sum of the peaks, the number of
    buildings and the smallest peak."""
    graph = nx.Graph(town.ends.tolist())
    graph.add_edges_from((-1, site) for site in town.sites.tolist())
    bridges = {frozenset(edge) for edge in nx.bridges(graph, root=-1)}
    peaks, count = town.per_node(town.peak_kw), town.per_node(np.ones(len(town.foot)))
    least = np.full(town.nodes, np.inf)
    np.minimum.at(least, town.foot, town.peak_kw)
    behind = np.full(len(town.ends), -1)
    for parent, node in reversed(list(nx.dfs_edges(graph, -1))):
        if parent >= 0:
            peaks[parent] += peaks[node]
            count[parent] += count[node]
            least[parent] = min(least[parent], least[node])
            if frozenset((parent, node)) in bridges:
                behind[town.edge_between(np.array(parent), np.array(node))] = node
    is_bridge = (behind >= 0) & (count[behind] > 0)
    return is_bridge, peaks[behind], count[behind], np.where(is_bridge, least[behind], 0)


def _lines_below(prices: PipePrices, peaks: Floats, count: Floats, least: Floats) -> tuple[Floats, Floats]:
    """fixed + per_kw × q, which meets a metre's cost at q = `peaks` and lies below it from q = `least` on.

    The cost is level up to the load that fills the narrowest pipe, and concave from there, so the line is the chord
    from that load. Fewer buildings have a higher simultaneity, so that of all `count` errs on the low side.
    """
    start = np.maximum(least, prices.narrowest_load_kw / simultaneity(count))
    full = prices.street_eur_per_m(peaks, count)
    rise = full - prices.street_eur_per_m(start, count)
    per_kw = np.divide(rise, peaks - start, out=np.zeros(len(peaks)), where=peaks > start + 1e-9)
    return full - per_kw * peaks, per_kw
