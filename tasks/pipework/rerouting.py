"""Moves the places at which a network leaves the streets' loops open, so that wide pipes get short ways.

Closing a gap makes a loop, and any edge of it may go instead. The load that this edge carried then goes round the
other way: it is taken off the edges on its side of the loop, and put on those of the other.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from heatsweep.tasks.pipework.fast import improve
from heatsweep.tasks.pipework.network import HeatNetwork, Worth
from heatsweep.tasks.pipework.trees import StreetTree
from heatsweep.tasks.solver.program import Ints

_PASSES = 8
_DISCOUNTS = 0.0, 1.0, 0.85, 0.7, 0.5, 0.0


def polished(network: HeatNetwork, worth: Worth) -> HeatNetwork:
    """Lays the network anew along the shortest ways from the plant, on which its own pipes count as shorter than they
    are, then reroutes and prunes it. The best is kept."""
    town, root = network.town, network.tree.root
    for discount in _DISCOUNTS if network.connected.any() else ():
        lengths = town.new_m.copy()
        lengths[network.tree.edges] *= discount
        parent = dijkstra(town.graph(lengths), directed=False, indices=root, return_predecessors=True)[1]
        nodes = np.flatnonzero(parent >= 0)
        tree = StreetTree.of(town, root, town.edge_between(parent[nodes], nodes))
        other = HeatNetwork(town, network.prices, tree, network.connected)
        for _ in range(2):
            other = improve(reroute(other, worth), worth)
        network = max(network, other, key=lambda option: option.gain_eur(worth))
    return network


def reroute(network: HeatNetwork, worth: Worth) -> HeatNetwork:
    """The same buildings, until no single exchange of edges saves anything."""
    town = network.town
    reach = network.tree
    inside = np.flatnonzero(np.isin(town.ends, np.append(reach.nodes, reach.root)).all(axis=1))
    for _ in range(_PASSES):
        before = reach
        loops = _Loops(HeatNetwork(town, network.prices, reach, network.connected))
        for gap in np.setdiff1d(inside, reach.edges).tolist():
            if (gone := loops.best_to_open(gap, worth)) is not None:
                reach = StreetTree.of(town, reach.root, np.append(reach.edges[reach.edges != gone], gap))
                loops = _Loops(HeatNetwork(town, network.prices, reach, network.connected))
        if reach is before:
            break
    return HeatNetwork.serving(town, network.prices, reach, network.connected)


class _Loops:
    def __init__(self, network: HeatNetwork) -> None:
        self.network = network
        tree = network.tree
        self.parent = dict(zip(tree.nodes.tolist(), tree.parents.tolist(), strict=True))
        self.position = {node: at for at, node in enumerate(tree.nodes.tolist())}

    def best_to_open(self, gap: int, worth: Worth) -> int | None:
        """The edge to give up for this one, if that saves."""
        network, town = self.network, self.network.town
        one, other = self._sides(*town.ends[gap].tolist())
        edges = np.append(network.tree.edges[np.append(one, other)], gap)
        # Loads count positive in the direction down one side, across the gap and up the other.
        signs = np.append(np.ones(len(one)), -np.ones(len(other)))
        peaks = np.append(signs * network.peaks_fed_kw[np.append(one, other)], 0)
        left_kw = np.abs(peaks - peaks[:, None])  # a row for each edge that could go
        per_m = network.prices.street_eur_per_m(left_kw, town.mean_peak_kw) + worth.loss_eur_per_m
        totals = (per_m * (left_kw > 1e-9 * town.mean_peak_kw)) @ town.new_m[edges]
        best = int(totals.argmin())
        return int(edges[best]) if totals[best] < totals[-1] * (1 - 1e-9) else None

    def _sides(self, one: int, other: int) -> tuple[Ints, Ints]:
        """The positions in the tree of the edges from each node up to where their ways to the root meet."""
        sides: tuple[list[int], list[int]] = [], []
        nodes = [one, other]
        while nodes[0] != nodes[1]:
            deeper = int(self.position.get(nodes[1], -1) > self.position.get(nodes[0], -1))
            sides[deeper].append(self.position[nodes[deeper]])
            nodes[deeper] = self.parent[nodes[deeper]]
        return np.array(sides[0], np.intp), np.array(sides[1], np.intp)
