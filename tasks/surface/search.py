"""Branch and bound at all points at once. It solves only where the incumbent and the bound are too far apart.

A leaf is pruned at a point θ once  lower(θ) ≥ cutoff(θ) = upper(θ) − tolerance × max(|upper(θ)|, 1),  where `lower` is
the sum of its blocks' lower envelopes and `upper` the cost of the incumbent. In each round, every leaf takes one step
at the points where it has the lowest bound of all: it encloses them in samples, refines an envelope, or branches.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks import deadline
from heatsweep.tasks.solver.highs import SolverError
from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.surface.block import Block, Infeasible, Unbounded
from heatsweep.tasks.surface.block_bounds import MAX_TRIES, BlockBounds
from heatsweep.tasks.surface.hulls import NO_BOUND
from heatsweep.tasks.surface.problem import TIE_WEIGHT, scale, with_one
from heatsweep.tasks.surface.projections import Projections
from heatsweep.tasks.surface.rays import falls, resale_rays, steepest_ray
from heatsweep.tasks.surface.tree import BranchTree, Node

_RELAXED_ROUNDS = 5
"""How often a relaxation is refined in the hope of pruning it, before it is branched."""

_AIM = 0.99
"""Gaps are closed to this share of the tolerance, as the tie rule may later pick a plan that is a hair dearer."""


@dataclass(eq=False)
class _Leaf:
    node: Node
    open: Ints
    """The points at which it is not yet pruned."""
    lower: Floats
    estimate: Floats
    """The least cost found within the node, relaxed or not, at each open point."""
    version: int = -1
    rounds: int = 0


class SurfaceSearch:
    """After `run`, each point has `upper`, the `incumbent` node that reaches it, and `lower`."""

    def __init__(self, tree: BranchTree, points: Floats) -> None:
        count = len(points)
        self.tree = tree
        self.points = with_one(points)
        self.upper = np.full(count, np.inf)
        self.lower = np.full(count, np.inf)
        self.incumbent = np.full(count, -1)
        self.rays = resale_rays(tree.problem, self.points)
        self.unbounded = falls(self.rays, self.points)
        self._rank = np.full(count, np.inf)
        self._projections = Projections(points)
        self._bounds: dict[str, BlockBounds] = {}
        self._seen_plans: dict[Node, int] = {}
        self._leaves = [_Leaf(tree.root, np.arange(count), np.full(count, NO_BOUND), np.zeros(0))]

    def bounds_of(self, block: Block) -> BlockBounds:
        if block.key not in self._bounds:
            self._bounds[block.key] = BlockBounds(block, self._projections)
        return self._bounds[block.key]

    def run(self) -> None:
        while True:
            self._descend()
            self._update_incumbents()
            size = scale(np.where(self.incumbent < 0, 0, self.upper))
            cutoff = self.upper - _AIM * self.tree.tolerance * size
            self._prune(cutoff)
            if self._leaves and self._has_all_answers() and deadline.must_stop():
                self._prune(np.full(len(cutoff), -np.inf))
            if not self._leaves:
                return
            self._step_all(cutoff)

    def _has_all_answers(self) -> bool:
        """Whether each point has a plan and a bound, however far apart."""
        is_bounded = all((leaf.lower > NO_BOUND).all() for leaf in self._leaves)
        return is_bounded and bool(((self.incumbent >= 0) | self.unbounded).all())

    def _descend(self) -> None:
        """Put the children of branched nodes in their place; they start from their parent's bound."""
        waiting = self._leaves[::-1]
        self._leaves = []
        while waiting:
            leaf = waiting.pop()
            if leaf.node.infeasible:
                continue
            self._update_bounds(leaf)
            if leaf.node.branched_on is None:
                self._leaves.append(leaf)
            else:
                children = [node for node in self.tree.nodes if node.parent is leaf.node]
                waiting += [_Leaf(child, leaf.open, leaf.lower, leaf.estimate) for child in children[::-1]]

    def _update_bounds(self, leaf: _Leaf) -> None:
        blocks = [self.bounds_of(block) for block in leaf.node.blocks]
        version = sum(bounds.version for bounds in blocks)
        if leaf.version == version:
            return
        lower = self.points[leaf.open] @ leaf.node.constant.costs
        upper = lower.copy()
        for bounds in blocks:
            at = bounds.position[leaf.open]
            bounds.update_upper()
            bounds.update_lower(at)
            lower += bounds.lower[at]
            upper += bounds.upper[at]
        leaf.version = version
        leaf.lower = np.maximum(leaf.lower, lower)
        leaf.estimate = np.where(np.isfinite(upper), upper, leaf.lower)

    def _update_incumbents(self) -> None:
        """The plans of a node without free binaries compete at every point, also where it has been pruned."""
        for number, node in enumerate(self.tree.nodes):
            count = sum(len(block.plans) for block in node.blocks)
            if node.infeasible or node.is_relaxed or self._seen_plans.get(node) == count:
                continue
            self._seen_plans[node] = count
            if not all(block.plans for block in node.blocks):
                continue
            upper = self.points @ node.constant.costs
            rank = upper + TIE_WEIGHT * node.constant.tie
            for bounds in map(self.bounds_of, node.blocks):
                bounds.update_upper()
                upper += bounds.upper[bounds.position]
                rank += bounds.rank[bounds.position]
            better = rank < self._rank
            self._rank[better] = rank[better]
            self.upper[better] = upper[better]
            self.incumbent[better] = number

    def _prune(self, cutoff: Floats) -> None:
        """Also where more solves would not help an exact leaf. Its bound then stays behind as a wider gap."""
        for leaf in self._leaves:
            done = (leaf.lower >= cutoff[leaf.open]) | self.unbounded[leaf.open]
            if not leaf.node.is_relaxed:
                blocks = [(bounds, bounds.position[leaf.open]) for bounds in map(self.bounds_of, leaf.node.blocks)]
                done |= np.all([bounds.tries[at] >= MAX_TRIES for bounds, at in blocks], axis=0)
                done |= leaf.lower + sum(bounds.lasting_gap(at) for bounds, at in blocks) >= cutoff[leaf.open]
            closed = leaf.open[done]
            self.lower[closed] = np.minimum(self.lower[closed], leaf.lower[done])
            leaf.open = leaf.open[~done]
            leaf.lower = leaf.lower[~done]
            leaf.estimate = leaf.estimate[~done]
        self._leaves = [leaf for leaf in self._leaves if len(leaf.open)]
        in_use = {block.key for leaf in self._leaves for block in leaf.node.blocks}
        for key in self.tree.blocks.keys() - in_use:
            self.tree.blocks[key].release()

    def _step_all(self, cutoff: Floats) -> None:
        least_bound = np.full(len(cutoff), np.inf)
        least_estimate = np.full(len(cutoff), np.inf)
        for leaf in self._leaves:
            least_bound[leaf.open] = np.minimum(least_bound[leaf.open], leaf.lower)
            least_estimate[leaf.open] = np.minimum(least_estimate[leaf.open], leaf.estimate)
        for leaf in self._leaves:
            try:
                self._step(leaf, least_bound[leaf.open], least_estimate[leaf.open], cutoff[leaf.open])
            except Infeasible:
                leaf.node.infeasible = True
            except Unbounded as found:
                self._add_ray(found.point)
                break

    def _step(self, leaf: _Leaf, least_bound: Floats, least_estimate: Floats, cutoff: Floats) -> None:
        """Best bound first. The arrays run over the leaf's open points."""
        blocks = [self.bounds_of(block) for block in leaf.node.blocks]
        if leaf.version != sum(bounds.version for bounds in blocks):
            return  # another leaf has just worked on a block that they share
        is_lowest = leaf.lower <= least_bound
        points = leaf.open[is_lowest]
        if without_bound := [bounds for bounds in blocks if bounds.lacks_bound(bounds.position[points])]:
            for bounds in without_bound:
                bounds.enclose(bounds.position[points], bounds.position[leaf.open], boxes=not len(self.rays))
            return
        if leaf.node.is_relaxed:
            # A relaxed solution below the cut-off shows that no envelope of this node can ever prune it there.
            must_branch = leaf.estimate < cutoff
            is_most_promising = leaf.estimate <= least_estimate
            if (must_branch & is_most_promising).any() or (leaf.rounds >= _RELAXED_ROUNDS and is_lowest.any()):
                self.tree.branch(leaf.node)
                return
            is_lowest &= ~must_branch
        if is_lowest.any():
            leaf.rounds += 1
            deficit = cutoff - leaf.lower
            self._refine(blocks, leaf.open[is_lowest], deficit[is_lowest])

    def _refine(self, blocks: list[BlockBounds], points: Ints, deficit: Floats) -> None:
        """At each point, solve the block whose bounds lie furthest apart."""
        widest = np.argmax([bounds.closable_gap(bounds.position[points]) for bounds in blocks], axis=0)
        for number, bounds in enumerate(blocks):
            is_widest = widest == number
            if is_widest.any():
                bounds.refine(bounds.position[points[is_widest]], deficit[is_widest])

    def _add_ray(self, point: Floats) -> None:
        ray = steepest_ray(self.tree.problem, point)
        if (self.rays == ray).all(axis=1).any():
            raise SolverError(f"HiGHS calls the model unbounded at {point.tolist()}, where it is only just bounded")
        self.rays = np.vstack([self.rays, ray])
        self.unbounded |= falls(ray[None], self.points)
