"""A good network in milliseconds.

1. Goemans and Williamson's method, in `pcst_fast`, grows a tree for fixed costs of each edge.
2. The tree is stretched along shortest paths to all other nodes, and each ring of streets is opened at its best place.
3. Strong pruning keeps the part that pays.
4. Where the price depends on the diameter, the tree is laid anew and pruned while its true gain rises. A pipe's
   cost is concave in its load, so its tangent at the last network is a cost for the edge plus one for each kW.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from heatsweep.storage.errors import require
from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices
from heatsweep.tasks.pipework.network import HeatNetwork, Worth, net_prizes_eur
from heatsweep.tasks.pipework.trees import StreetTree
from heatsweep.tasks.solver.program import Floats, Ints

_ROUNDS = 6


def choose_fast(town: Candidates, prices: PipePrices, worth: Worth) -> HeatNetwork:
    """The best that it finds from any one site. That may be no network at all."""
    chooser = _Chooser(town, prices, worth)
    return max((chooser.from_site(site) for site in town.sites.tolist()), key=lambda found: found.gain_eur(worth))


def improve(network: HeatNetwork, worth: Worth) -> HeatNetwork:
    """Step 4, from this network."""
    return _Chooser(network.town, network.prices, worth).improved(network)


class _Chooser:
    def __init__(self, town: Candidates, prices: PipePrices, worth: Worth) -> None:
        self.town, self.prices, self.worth = town, prices, worth
        self.prizes = net_prizes_eur(town, prices, worth)
        narrowest = prices.street_eur_per_m(np.zeros(1), town.mean_peak_kw)[0]
        self.edge_eur = town.new_m * max(narrowest + worth.loss_eur_per_m, 0)
        widest = prices.street_eur_per_m(np.array([town.peak_kw.sum()]), town.mean_peak_kw)[0]
        self.irresistible_eur = 2 * town.new_m.sum() * (widest + abs(worth.loss_eur_per_m)) + 1

    def from_site(self, site: int) -> HeatNetwork:
        from heatsweep.tasks.pipework.rings import with_rings_reopened  # imports numba

        town = self.town
        solver = require("pcst_fast", "geo")
        prizes = self._node_prizes(self.prizes)
        edges = solver.pcst_fast(town.ends.astype(np.int64), prizes, self.edge_eur, site, 1, "strong", 0)[1]
        tree = StreetTree.of(town, site, np.asarray(edges, np.intp))
        grown = HeatNetwork.serving(town, self.prices, tree, town.required | (self.prizes > 0))
        spanning = with_rings_reopened(town, self._stretched(tree, tree.edges), prizes, self.edge_eur)
        found = [grown, self._pruned(spanning, grown)]
        if self.prices.diameter_eur_per_m2:
            found = [self.improved(network) for network in found]
        nothing = HeatNetwork.serving(town, self.prices, tree, town.required)
        return max(nothing, *found, key=lambda network: network.gain_eur(self.worth))

    def improved(self, network: HeatNetwork) -> HeatNetwork:
        gain = network.gain_eur(self.worth)
        for _ in range(_ROUNDS):
            trees = [self._shortest_over(network.tree), network.tree.edges]
            options = [self._pruned(self._stretched(network.tree, edges), network) for edges in trees]
            best = max(options, key=lambda found: found.gain_eur(self.worth))
            if best.gain_eur(self.worth) <= gain + 1e-9 * abs(gain) and network.is_complete:
                break
            network, gain = best, best.gain_eur(self.worth)
        return network

    def _node_prizes(self, prizes: Floats) -> Floats:
        return self.town.per_node(np.where(self.town.required, self.irresistible_eur, np.maximum(prizes, 0)))

    def _shortest_over(self, tree: StreetTree) -> Ints:
        town = self.town
        nodes = np.append(tree.root, tree.nodes)
        one, other = minimum_spanning_tree(town.graph(self.edge_eur)[nodes][:, nodes]).nonzero()
        return town.edge_between(nodes[one], nodes[other])

    def _stretched(self, tree: StreetTree, edges: Ints) -> StreetTree:
        """These edges over the tree's nodes, and the shortest path from them to each other node."""
        town = self.town
        reached = np.append(tree.root, tree.nodes)
        graph = town.graph(self.edge_eur)
        parent = dijkstra(graph, directed=False, indices=reached, min_only=True, return_predecessors=True)[1]
        others = np.flatnonzero(parent >= 0)
        return StreetTree.of(town, tree.root, np.append(edges, town.edge_between(parent[others], others)))

    def _pruned(self, tree: StreetTree, last: HeatNetwork) -> HeatNetwork:
        town, prizes, costs = self.town, self.prizes, self.edge_eur[tree.edges]
        if self.prices.diameter_eur_per_m2:
            fixed, per_kw = self._tangents(tree, last)
            transit = tree.from_root(per_kw, town.nodes)[town.foot]
            prizes = prizes - np.where(np.isfinite(transit), transit, 0) * town.peak_kw
            costs = fixed + town.new_m[tree.edges] * self.worth.loss_eur_per_m
        pruned = tree.pruned(self._node_prizes(prizes), costs)
        return HeatNetwork.serving(town, self.prices, pruned, town.required | (prizes > 0))

    def _tangents(self, tree: StreetTree, last: HeatNetwork) -> tuple[Floats, Floats]:
        """By edge: cost ≈ fixed + per_kw × Σ peaks. One that fed nobody is taken with all who could pay for it."""
        town = self.town
        peaks = tree.below(town.per_node(last.connected * town.peak_kw))
        peaks = np.where(peaks > 0, peaks, tree.below(town.per_node((self.prizes > 0) * town.peak_kw)))
        cost = self.prices.street_eur_per_m(peaks, town.mean_peak_kw)
        rise = self.prices.street_eur_per_m(1.01 * peaks, town.mean_peak_kw) - cost
        slope = np.divide(np.maximum(rise, 0), 0.01 * peaks, out=np.zeros(len(peaks)), where=peaks > 0)
        length = town.new_m[tree.edges]
        return length * (cost - slope * peaks), length * slope
