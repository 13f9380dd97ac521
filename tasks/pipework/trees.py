"""A tree of streets that hangs from a plant, and sums up and down along it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.solver.program import Floats, Ints


@dataclass(frozen=True)
class StreetTree:
    """Each of `nodes` comes after its parent. The root is not among them."""

    root: int
    nodes: Ints
    parents: Ints
    edges: Ints
    """The edge from each node's parent to it."""

    @classmethod
    def of(cls, town: Candidates, root: int, edges: Ints) -> "StreetTree":
        """What these edges reach from the root."""
        graph = sparse.csr_array((np.ones(len(edges)), tuple(town.ends[edges].T)), shape=(town.nodes, town.nodes))
        order, parent = breadth_first_order(graph, root, directed=False)
        nodes = order[1:].astype(np.intp)
        parents = parent[nodes].astype(np.intp)
        return cls(root, nodes, parents, town.edge_between(parents, nodes))

    def only(self, kept: np.ndarray) -> "StreetTree":
        return StreetTree(self.root, self.nodes[kept], self.parents[kept], self.edges[kept])

    def below(self, per_node: Floats) -> Floats:
        """For each edge, the sum over the nodes that it feeds."""
        sums = per_node.tolist()
        for node, parent in zip(self.nodes[::-1].tolist(), self.parents[::-1].tolist(), strict=True):
            sums[parent] += sums[node]
        return np.array(sums)[self.nodes]

    def from_root(self, per_edge: Floats, nodes: int) -> Floats:
        """For each node of the town, the sum over the edges that lead to it; +inf off the tree."""
        sums = [np.inf] * nodes
        sums[self.root] = 0.0
        for node, parent, value in zip(self.nodes.tolist(), self.parents.tolist(), per_edge.tolist(), strict=True):
            sums[node] = sums[parent] + value
        return np.array(sums)

    def pruned(self, prizes: Floats, costs: Floats) -> "StreetTree":
        """The subtree with the most Σ prizes − Σ costs, by Johnson, Minkoff and Phillips's strong pruning:

        worth(node) = prize(node) + Σ over its children of max(0, worth(child) − cost(edge to the child))
        """
        worth = prizes.tolist()
        rows = list(zip(self.nodes.tolist(), self.parents.tolist(), costs.tolist(), strict=True))
        for node, parent, cost in reversed(rows):
            worth[node] -= cost
            if worth[node] > 0:
                worth[parent] += worth[node]
        is_kept = [False] * len(worth)
        is_kept[self.root] = True
        for node, parent, _ in rows:
            is_kept[node] = is_kept[parent] and worth[node] > 0
        return self.only(np.array(is_kept)[self.nodes])
