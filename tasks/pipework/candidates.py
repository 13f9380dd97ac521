"""All that could be built, as plain arrays: streets cut at each building's foot, house pipes and plant sites."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.program import Flags, Floats, Ints


@dataclass(frozen=True)
class Candidates:
    """Nodes are crossings, feet of house pipes and plant sites. An edge is a piece of street, or a site's own pipe."""

    nodes: int
    ends: Ints
    """The two nodes of each edge. No two edges have the same."""
    length_m: Floats
    exists: Flags
    sites: Ints
    """The nodes of which one feeds the network."""
    foot: Ints
    """For each building that can be connected, the node at which its house pipe starts."""
    house_m: Floats
    peak_kw: Floats
    heat_kwh: Floats
    required: Flags

    @cached_property
    def new_m(self) -> Floats:
        """The length that has to be laid."""
        return np.where(self.exists, 0.0, self.length_m)

    @cached_property
    def mean_peak_kw(self) -> float:
        return float(self.peak_kw.mean())

    def graph(self, weights: Floats) -> sparse.csr_array:
        """Undirected, for scipy's graph functions, which take a weight of zero for no edge."""
        return sparse.csr_array((np.maximum(weights, 1e-9), tuple(self.ends.T)), shape=(self.nodes, self.nodes))

    def edge_between(self, one: Ints, other: Ints) -> Ints:
        codes, order = self._sorted_edges
        return order[np.searchsorted(codes, np.minimum(one, other) * self.nodes + np.maximum(one, other))]

    @cached_property
    def _sorted_edges(self) -> tuple[Ints, Ints]:
        codes = self.ends.min(axis=1) * self.nodes + self.ends.max(axis=1)
        order = np.argsort(codes)
        return codes[order], order

    def per_node(self, values: Floats | Flags) -> Floats:
        """A sum over the buildings at each node."""
        return np.bincount(self.foot, values, self.nodes).astype(float)
