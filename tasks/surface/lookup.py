"""Answers at any point from stored surfaces, without a solver.

    cost(θ)  = min over exact leaves of  Σ over the leaf's blocks of  min over the block's plans of  cost(θ)
    lower(θ) = min over leaves of  max over the nodes from the root to it of  Σ over the node's blocks of  envelope(θ)

The plans and facets of all blocks of all surfaces are columns of one matrix each, so a point takes two products and a
few reductions. Ragged lists become index tables, whose padding points at one more column with a neutral value.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.program import Flags, Floats, Ints
from heatsweep.tasks.surface.hulls import NO_BOUND
from heatsweep.tasks.surface.problem import TIE_WEIGHT, is_negative, with_one
from heatsweep.tasks.surface.surface import Answers, Role, Surface

_CHUNK = 1 << 20
"""Points times planes."""


class _PlaneGroups:
    """Planes over (1, swept parameters), in groups that follow one another; no group is empty."""

    def __init__(self, groups: list[Floats]) -> None:
        self.planes = np.ascontiguousarray(np.vstack(groups).T)
        self.count = self.planes.shape[1]
        self.sizes = np.array([len(group) for group in groups])
        self.starts = self.sizes.cumsum() - self.sizes

    def minima(self, points: Floats) -> Floats:
        """[point, group]"""
        return np.minimum.reduceat(points @ self.planes, self.starts, axis=1)

    def minima_and_planes(self, points: Floats) -> tuple[Floats, Ints]:
        """Also the first plane that reaches each minimum. numpy has no argmin by group."""
        heights = points @ self.planes
        minima = np.minimum.reduceat(heights, self.starts, axis=1)
        # Both count through the flattened heights. A group's first hit is the first at or after its start.
        hits = np.flatnonzero(heights == minima.repeat(self.sizes, axis=1))
        group_starts = np.arange(len(points))[:, None] * self.count + self.starts
        first_hits = hits[hits.searchsorted(group_starts)]
        return minima, first_hits % self.count


@dataclass
class _Lists:
    """Plans, blocks and nodes, each numbered through all surfaces. A node's constant is a block with one plan."""

    plan_costs: list[Floats] = field(default_factory=list)
    """By surface."""
    ranks: list[Floats] = field(default_factory=list)
    """By block, as are the next two: its plans' costs with their tie costs."""
    plan_numbers: list[Ints] = field(default_factory=list)
    facets: list[Floats] = field(default_factory=list)
    blocks_of_node: list[list[int]] = field(default_factory=list)
    exact_leaves: list[list[int]] = field(default_factory=list)
    """By surface."""
    paths: list[list[list[int]]] = field(default_factory=list)
    """By surface and leaf, the nodes up to the root."""

    def add(self, surface: Surface, discrete: Floats, substitution: Floats) -> None:
        nodes = surface.nodes
        first_plan = sum(map(len, self.plan_costs))
        first_node = len(self.blocks_of_node)
        first_constant = len(self.ranks)
        first_block = first_constant + len(nodes.role)
        costs = surface.plans.costs @ substitution
        ranks = costs.copy()
        ranks[:, 0] += TIE_WEIGHT * surface.plans.tie
        self.plan_costs.append(costs)

        for node, blocks in enumerate(nodes.blocks):
            self.ranks.append(ranks[[node]])
            self.plan_numbers.append(np.array([first_plan + node]))
            self.facets.append(costs[[node]])
            self.blocks_of_node.append([first_constant + node, *(first_block + block for block in blocks)])

        no_bound = np.eye(1, 1 + surface.swept) * NO_BOUND
        for block, depends in enumerate(surface.block_depends[:, surface.swept :]):
            plans = np.flatnonzero(surface.plans.block == block)
            self.ranks.append(ranks[plans] if len(plans) else -no_bound)
            self.plan_numbers.append(first_plan + plans if len(plans) else np.zeros(1, np.intp))
            facets = surface.planes.of(block, discrete * depends)
            self.facets.append(facets if len(facets) else no_bound)

        exact_leaves = np.flatnonzero(nodes.role == Role.EXACT)
        self.exact_leaves.append((first_node + exact_leaves).tolist())
        leaves = np.flatnonzero(np.isin(nodes.role, (Role.EXACT, Role.RELAXED)))
        self.paths.append([[first_node + node for node in nodes.path_to_root(leaf)] for leaf in leaves.tolist()])


class Lookup:
    """Several surfaces at one value of the discrete parameters."""

    def __init__(self, surfaces: Sequence[Surface], discrete: Floats) -> None:
        self.count = len(surfaces)
        self.tolerance = max(surface.tolerance for surface in surfaces)
        substitution = _substitution(surfaces[0].swept, discrete)
        lists = _Lists()
        for surface in surfaces:
            lists.add(surface, discrete, substitution)
        self._costs = np.vstack(lists.plan_costs)
        self._ranks = _PlaneGroups(lists.ranks)
        self._facets = _PlaneGroups(lists.facets)
        self._plan_numbers = np.concatenate(lists.plan_numbers)
        no_block = len(lists.ranks)
        no_node = len(lists.blocks_of_node)
        self._blocks_of_node = _padded(lists.blocks_of_node, no_block)
        self._exact_leaves = _padded(lists.exact_leaves, no_node)
        self._paths = _padded_paths(lists.paths, no_node)

        rays = np.vstack([surface.rays for surface in surfaces])
        self._rays = rays @ substitution
        self._ray_sizes = np.abs(rays) @ np.abs(substitution)
        self._surface_of_ray = np.repeat(np.arange(self.count), [len(surface.rays) for surface in surfaces])
        self._rejected = [number for number, surface in enumerate(surfaces) if surface.nodes.role[0] == Role.REJECTED]

    def __call__(self, points: Floats) -> Answers:
        """One answer for each point and surface, the surface varying fastest; plans are numbered through them all."""
        step = max(1, _CHUNK // max(self._ranks.count, self._facets.count))
        starts = range(0, max(1, len(points)), step)
        chunks = [self._at(with_one(points[start : start + step])) for start in starts]
        cost, lower, plans = chunks[0] if len(chunks) == 1 else map(np.concatenate, zip(*chunks, strict=True))
        is_plan = plans >= 0
        row_ends = np.zeros(len(plans) + 1, np.int32)
        is_plan.sum(axis=1).cumsum(out=row_ends[1:])
        entries = np.ones(row_ends[-1]), plans[is_plan].astype(np.int32), row_ends
        chosen = sparse.csr_array(entries, shape=(len(cost), len(self._costs)))
        return Answers(cost, lower, chosen, self.tolerance)

    def _at(self, points: Floats) -> tuple[Floats, Floats, Ints]:
        plans, has_plan = self._best_plans(points)
        planes = self._costs[plans] * (plans >= 0)[..., None]
        cost = np.einsum("psbk,pk->ps", planes, points)  # point, surface, block, parameter
        cost[~has_plan] = np.inf
        if len(self._rays):
            is_falling = is_negative(points @ self._rays.T, np.abs(points) @ self._ray_sizes.T)
            point, ray = np.nonzero(is_falling)
            cost[point, self._surface_of_ray[ray]] = -np.inf
        plans[~np.isfinite(cost)] = -1
        return cost.ravel(), self._lower(points).ravel(), plans.reshape(-1, plans.shape[2])

    def _best_plans(self, points: Floats) -> tuple[Ints, Flags]:
        """[point, surface, block]: the plans of the cheapest leaf, padded with −1. And whether there is such a leaf."""
        block_ranks, best_planes = self._ranks.minima_and_planes(points)
        leaf_ranks = self._sum_by_node(block_ranks)[:, self._exact_leaves]
        has_plan = leaf_ranks.min(axis=2) < -NO_BOUND / 2
        best_leaf = self._exact_leaves[np.arange(self.count), leaf_ranks.argmin(axis=2)]
        blocks = self._blocks_of_node[np.where(has_plan, best_leaf, 0)]
        plan_of_block = _extended(self._plan_numbers[best_planes], -1)
        each_point = np.arange(len(points))[:, None, None]
        return plan_of_block[each_point, blocks], has_plan

    def _lower(self, points: Floats) -> Floats:
        """[point, surface]. A node's bound holds for all nodes below it."""
        node_bounds = self._sum_by_node(self._facets.minima(points))
        leaf_bounds = node_bounds[:, self._paths].max(axis=3)
        lower = leaf_bounds.min(axis=2)
        if self._rejected:
            lower[:, self._rejected] = np.nan
        return lower

    def _sum_by_node(self, by_block: Floats) -> Floats:
        sums = _extended(by_block, 0)[:, self._blocks_of_node].sum(axis=2)
        return _extended(sums, np.inf)


def _substitution(swept: int, discrete: Floats) -> Floats:
    """Turns a plane over (1, swept, discrete) into one over (1, swept), at these values of the discrete parameters."""
    into_constant = np.outer(discrete, np.eye(1, 1 + swept))
    return np.vstack([np.eye(1 + swept), into_constant])


def _extended(values: np.ndarray, padding: float) -> np.ndarray:
    """With one more column, which the padding of an index table points at."""
    return np.concatenate([values, np.full((len(values), 1), padding, values.dtype)], axis=1)


def _padded(lists: list[list[int]], padding: int) -> Ints:
    width = max(1, *map(len, lists))
    return np.array([items + [padding] * (width - len(items)) for items in lists], np.intp)


def _padded_paths(paths: list[list[list[int]]], no_node: int) -> Ints:
    """[surface, leaf, step]. A short path repeats its leaf, which leaves its maximum as it is."""
    depth = max((len(path) for of_surface in paths for path in of_surface), default=1)
    table = np.full((len(paths), max(1, *map(len, paths)), depth), no_node)
    for surface, of_surface in enumerate(paths):
        for leaf, path in enumerate(of_surface):
            table[surface, leaf] = path + path[:1] * (depth - len(path))
    return table
