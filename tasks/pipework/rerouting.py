"""Moves the places at which a network leaves the streets' loops open, so that wide pipes get short ways.

Closing a gap makes a loop, and any edge of it may go instead. The load that this edge carried then goes round the
other way: it is taken off the edges on its side of the loop, and put on those of the other.
"""

import numpy as np

from heatsweep.tasks.pipework.network import HeatNetwork, Worth
from heatsweep.tasks.pipework.trees import StreetTree
from heatsweep.tasks.solver.program import Ints

_PASSES = 8


def reroute(network: HeatNetwork, worth: Worth) -> HeatNetwork:
    """The same buildings, until no single exchange of edges saves anything."""
    town = network.town
    reach = StreetTree.of(town, network.tree.root, network.tree.edges)
    for _ in range(_PASSES):
        before = network
        inside = np.isin(town.ends, np.append(reach.nodes, reach.root)).all(axis=1)
        loops = _Loops(HeatNetwork(town, network.prices, reach, network.connected))
        for gap in np.setdiff1d(np.flatnonzero(inside), reach.edges).tolist():
            if (gone := loops.best_to_open(gap, worth)) is not None:
                reach = StreetTree.of(town, reach.root, np.append(reach.edges[reach.edges != gone], gap))
                loops = _Loops(HeatNetwork(town, network.prices, reach, network.connected))
                network = HeatNetwork.serving(town, network.prices, reach, network.connected)
        if network is before:
            break
    return network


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
        peaks, count = (
            np.append(signs * fed[np.append(one, other)], 0) for fed in (network.peaks_fed_kw, network.buildings_fed)
        )
        left_peaks, left_count = np.abs(peaks - peaks[:, None]), np.abs(count - count[:, None])
        per_m = network.prices.street_eur_per_m(left_peaks, left_count) + worth.loss_eur_per_m
        totals = (per_m * (left_count > 0)) @ town.new_m[edges]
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
