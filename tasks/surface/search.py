"""Solves only where the cheapest known plan and the proven bound are still too far apart."""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks import deadline
from heatsweep.tasks.solver.highs import SolverError
from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.surface.block import Block, Infeasible, Unbounded
from heatsweep.tasks.surface.envelope import NO_BOUND
from heatsweep.tasks.surface.gauge import MAX_TRIES, Gauge
from heatsweep.tasks.surface.problem import TIE_WEIGHT, scale, with_one
from heatsweep.tasks.surface.projections import Projections
from heatsweep.tasks.surface.rays import falls, resale_rays, steepest_ray
from heatsweep.tasks.surface.tree import BranchTree, Node

_RELAXED_ROUNDS = 5
"""How often a relaxation is refined in the hope of ruling it out, before it is branched."""

_AIM = 0.99
"""Gaps are closed to this share of the tolerance, as the tie rule may later pick a plan that is a hair dearer."""


@dataclass(eq=False)
class _Leaf:
    node: Node
    open: Ints
    """The points at which it is not yet ruled out."""
    lower: Floats
    estimate: Floats
    """The least cost found within the node, relaxed or not, at each open point."""
    version: int = -1
    rounds: int = 0


class SurfaceSearch:
    """After `run`, each point has `upper`, the `winner` node that reaches it, and `lower`."""

    def __init__(self, tree: BranchTree, points: Floats) -> None:
        self.tree, self.points = tree, with_one(points)
        count = len(points)
        self.upper, self._rank, self.lower = (np.full(count, np.inf) for _ in range(3))
        self.winner = np.full(count, -1)
        self.rays = resale_rays(tree.problem, self.points)
        self.unbounded = falls(self.rays, self.points)
        self._projections = Projections(points)
        self._gauges: dict[str, Gauge] = {}
        self._offered: dict[Node, int] = {}
        self._leaves = [_Leaf(tree.root, np.arange(count), np.full(count, NO_BOUND), np.zeros(0))]

    def gauge(self, block: Block) -> Gauge:
        if block.key not in self._gauges:
            self._gauges[block.key] = Gauge(block, self._projections)
        return self._gauges[block.key]

    def run(self) -> None:
        while True:
            self._descend()
            self._collect_plans()
            target = self.upper - _AIM * self.tree.tolerance * scale(np.where(self.winner < 0, 0, self.upper))
            self._close(target)
            if self._leaves and self._has_all_answers() and deadline.must_stop():
                self._close(np.full(len(target), -np.inf))
            if not self._leaves:
                return
            least, best = np.full(len(target), np.inf), np.full(len(target), np.inf)
            for leaf in self._leaves:
                least[leaf.open] = np.minimum(least[leaf.open], leaf.lower)
                best[leaf.open] = np.minimum(best[leaf.open], leaf.estimate)
            for leaf in self._leaves:
                try:
                    self._work_on(leaf, least, best, target)
                except Infeasible:
                    leaf.node.infeasible = True
                except Unbounded as found:
                    self._cut_off(found.point)
                    break

    def _has_all_answers(self) -> bool:
        """Whether each point has a plan and a bound, however far apart."""
        is_bounded = all((leaf.lower > NO_BOUND).all() for leaf in self._leaves)
        return is_bounded and bool(((self.winner >= 0) | self.unbounded).all())

    def _descend(self) -> None:
        """Put the children of branched nodes in their place; they start from their parent's bound."""
        waiting, self._leaves = self._leaves[::-1], []
        while waiting:
            leaf = waiting.pop()
            if leaf.node.infeasible:
                continue
            self._measure(leaf)
            if leaf.node.branched_on is None:
                self._leaves.append(leaf)
            else:
                children = [node for node in self.tree.nodes if node.parent is leaf.node]
                waiting += [_Leaf(child, leaf.open, leaf.lower, leaf.estimate) for child in children[::-1]]

    def _measure(self, leaf: _Leaf) -> None:
        gauges = [self.gauge(block) for block in leaf.node.blocks]
        if leaf.version == (version := sum(gauge.version for gauge in gauges)):
            return
        lower = self.points[leaf.open] @ leaf.node.constant.costs
        upper = lower.copy()
        for gauge in gauges:
            gauge.update(at := gauge.which[leaf.open])
            lower += gauge.lower[at]
            upper += gauge.upper[at]
        leaf.version, leaf.lower = version, np.maximum(leaf.lower, lower)
        leaf.estimate = np.where(np.isfinite(upper), upper, leaf.lower)

    def _collect_plans(self) -> None:
        """A node without free binaries offers its plans at every point, also after it has been ruled out."""
        for number, node in enumerate(self.tree.nodes):
            count = sum(len(block.parts) for block in node.blocks)
            if node.infeasible or node.is_relaxed or self._offered.get(node) == count:
                continue
            self._offered[node] = count
            if not all(block.parts for block in node.blocks):
                continue
            upper = self.points @ node.constant.costs
            rank = upper + TIE_WEIGHT * node.constant.tie
            for gauge in map(self.gauge, node.blocks):
                gauge.update(np.zeros(0, np.intp))
                upper += gauge.upper[gauge.which]
                rank += gauge.rank[gauge.which]
            better = rank < self._rank
            self._rank[better], self.upper[better], self.winner[better] = rank[better], upper[better], number

    def _close(self, target: Floats) -> None:
        for leaf in self._leaves:
            done = (leaf.lower >= target[leaf.open]) | self.unbounded[leaf.open]
            if not leaf.node.is_relaxed:
                gauges = [(gauge, gauge.which[leaf.open]) for gauge in map(self.gauge, leaf.node.blocks)]
                done |= np.all([gauge.tries[at] >= MAX_TRIES for gauge, at in gauges], axis=0)
                done |= leaf.lower + sum(gauge.beyond_reach(at) for gauge, at in gauges) >= target[leaf.open]
            closed = leaf.open[done]
            self.lower[closed] = np.minimum(self.lower[closed], leaf.lower[done])
            leaf.open, leaf.lower, leaf.estimate = leaf.open[~done], leaf.lower[~done], leaf.estimate[~done]
        self._leaves = [leaf for leaf in self._leaves if len(leaf.open)]
        in_use = {block.key for leaf in self._leaves for block in leaf.node.blocks}
        for key in self.tree.blocks.keys() - in_use:
            self.tree.blocks[key].release()

    def _work_on(self, leaf: _Leaf, least: Floats, best: Floats, target: Floats) -> None:
        """Take one step at the points where this leaf holds the lowest bound."""
        gauges = [self.gauge(block) for block in leaf.node.blocks]
        if leaf.version != sum(gauge.version for gauge in gauges):
            return  # another leaf has just worked on a block that they share
        needy = leaf.lower <= least[leaf.open]
        if bare := [gauge for gauge in gauges if (gauge.lower[gauge.which[leaf.open[needy]]] <= NO_BOUND).any()]:
            for gauge in bare:
                gauge.enclose(gauge.which[leaf.open[needy]], gauge.which[leaf.open], boxes=not len(self.rays))
            return
        if leaf.node.is_relaxed:
            hopeless = leaf.estimate < target[leaf.open]
            leads = (hopeless & (leaf.estimate <= best[leaf.open])).any()
            if leads or (leaf.rounds >= _RELAXED_ROUNDS and needy.any()):
                self.tree.branch(leaf.node)
                return
            needy &= ~hopeless
        if needy.any():
            leaf.rounds += 1
            self._refine(leaf, gauges, leaf.open[needy], (target[leaf.open] - leaf.lower)[needy])

    def _refine(self, leaf: _Leaf, gauges: list[Gauge], at: Ints, deficit: Floats) -> None:
        """At each point, solve the block whose own bounds lie furthest apart."""
        slacks = [
            np.where(gauge.tries < MAX_TRIES, gauge.upper - gauge.lower, -np.inf)[gauge.which[at]]
            - gauge.beyond_reach(gauge.which[at])
            for gauge in gauges
        ]
        widest = np.argmax(slacks, axis=0)
        for number, gauge in enumerate(gauges):
            if (own := widest == number).any():
                gauge.refine(gauge.which[at[own]], deficit[own])

    def _cut_off(self, point: Floats) -> None:
        ray = steepest_ray(self.tree.problem, point)
        if (self.rays == ray).all(axis=1).any():
            raise SolverError(f"HiGHS calls the model unbounded at {point.tolist()}, where it is only just bounded")
        self.rays = np.vstack([self.rays, ray])
        self.unbounded |= falls(ray[None], self.points)
