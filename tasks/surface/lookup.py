"""Answers at any point from stored surfaces, without a solver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.surface.envelope import NO_BOUND
from heatsweep.tasks.surface.problem import TIE_WEIGHT, is_negative, with_one
from heatsweep.tasks.surface.surface import Answers, Role, Surface

_CHUNK = 1 << 20


@dataclass(frozen=True)
class _Groups:
    """Planes over (1, swept parameters), in groups that follow one another; no group is empty."""

    planes: Floats
    starts: Ints

    @classmethod
    def of(cls, groups: list[Floats]) -> "_Groups":
        sizes = [len(group) for group in groups]
        return cls(np.ascontiguousarray(np.vstack(groups).T), np.cumsum([0, *sizes[:-1]]))


class Lookup:
    """Several surfaces at one value of the held parameters, laid side by side so that a point is one pass over all.

    Each node's constant is taken as a block with one part, so a node's cost is the sum over its blocks.
    """

    def __init__(self, surfaces: Sequence[Surface], held: Floats) -> None:
        self.count, self.tolerance = len(surfaces), max(surface.tolerance for surface in surfaces)
        swept = surfaces[0].swept
        fold = np.zeros((1 + swept + len(held), 1 + swept))
        fold[: 1 + swept], fold[1 + swept :, 0] = np.eye(1 + swept), held
        ranks: list[Floats] = []
        members: list[list[int]] = []
        numbers, planes, leaves, paths = [], [], [], []
        nothing = np.eye(1, 1 + swept) * NO_BOUND
        first_part = 0
        for surface in surfaces:
            nodes, parts, first_block, first_node = surface.nodes, surface.plans, len(ranks), len(members)
            costs = parts.costs @ fold
            ranked = costs + np.eye(1, 1 + swept) * TIE_WEIGHT * parts.tie[:, None]
            for node in range(len(nodes.role)):
                ranks.append(ranked[[node]])
                numbers.append(np.array([first_part + node]))
                planes.append(costs[[node]])
                own = [first_block + len(nodes.role) + block for block in nodes.blocks[node]]
                members.append([first_block + node, *own])
            for block, depends in enumerate(surface.block_depends[:, swept:]):
                rows = np.flatnonzero(parts.block == block)
                ranks.append(ranked[rows] if len(rows) else -nothing)
                numbers.append(first_part + rows if len(rows) else np.zeros(1, np.intp))
                sheet = np.flatnonzero(surface.planes.block == block)
                sheet = sheet[(surface.planes.held[sheet] == held * depends).all(axis=1)]
                planes.append(surface.planes.values[sheet] if len(sheet) else nothing)
            leaves.append(first_node + np.flatnonzero(nodes.role == Role.EXACT))
            ends = np.flatnonzero(np.isin(nodes.role, (Role.EXACT, Role.RELAXED)))
            paths.append([[first_node + node for node in _path(nodes.parent, end)] for end in ends.tolist()])
            first_part += len(parts.block)
        self._ranks, self._planes = _Groups.of(ranks), _Groups.of(planes)
        self._numbers, self._sizes = np.concatenate(numbers), np.array([len(group) for group in ranks])
        self._costs = np.vstack([surface.plans.costs @ fold for surface in surfaces])
        self._members = _padded(members, len(ranks))
        self._exact = _padded([own.tolist() for own in leaves], len(members))
        depth = max((len(path) for own in paths for path in own), default=1)
        filled = [[path + path[:1] * (depth - len(path)) for path in own] for own in paths]
        width = max(1, *map(len, filled))
        self._paths = np.array([own + [[len(members)] * depth] * (width - len(own)) for own in filled])
        self._rays = np.vstack([surface.rays for surface in surfaces]) @ fold
        self._ray_size = np.abs(np.vstack([surface.rays for surface in surfaces])) @ np.abs(fold)
        self._rejected = [number for number, one in enumerate(surfaces) if one.nodes.role[0] == Role.REJECTED]
        self._ray_owner = np.repeat(np.arange(self.count), [len(surface.rays) for surface in surfaces])

    def __call__(self, points: Floats) -> Answers:
        """One answer for each point and surface, the surface varying fastest; parts are numbered through them all."""
        step = max(1, _CHUNK // max(self._ranks.planes.shape[1], self._planes.planes.shape[1]))
        found = [self._at(with_one(points[start : start + step])) for start in range(0, max(1, len(points)), step)]
        cost, lower, parts = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
        used = parts >= 0
        ends = np.zeros(len(used) + 1, np.int32)
        used.sum(axis=1).cumsum(out=ends[1:])
        chosen = sparse.csr_array(
            (np.ones(ends[-1]), parts[used].astype(np.int32), ends), shape=(len(cost), len(self._costs))
        )
        return Answers(cost, lower, chosen, self.tolerance)

    def _at(self, points: Floats) -> tuple[Floats, Floats, Ints]:
        each = np.arange(len(points))[:, None]
        heights = points @ self._ranks.planes
        least = np.minimum.reduceat(heights, self._ranks.starts, axis=1)
        hits = np.flatnonzero(heights == least.repeat(self._sizes, axis=1))
        first = hits[hits.searchsorted(each * heights.shape[1] + self._ranks.starts)] % heights.shape[1]
        ranks = self._by_node(least)[:, self._exact]
        has_plan = ranks.min(axis=2) < -NO_BOUND / 2
        winner = np.where(has_plan, self._exact[np.arange(self.count), ranks.argmin(axis=2)], 0)
        parts = _extended(self._numbers[first], -1)[each[:, :, None], self._members[winner]]
        cost = np.einsum("psbk,pk->ps", self._costs[parts] * (parts >= 0)[..., None], points)
        cost[~has_plan] = np.inf
        if len(self._rays):
            point, ray = np.nonzero(is_negative(points @ self._rays.T, np.abs(points) @ self._ray_size.T))
            cost[point, self._ray_owner[ray]] = -np.inf
        parts[~np.isfinite(cost)] = -1
        bounds = self._by_node(np.minimum.reduceat(points @ self._planes.planes, self._planes.starts, axis=1))
        lower = bounds[:, self._paths].max(axis=3).min(axis=2)
        if self._rejected:
            lower[:, self._rejected] = np.nan
        return cost.ravel(), lower.ravel(), parts.reshape(-1, parts.shape[2])

    def _by_node(self, by_block: Floats) -> Floats:
        return _extended(_extended(by_block, 0)[:, self._members].sum(axis=2), np.inf)


def _extended(values: np.ndarray, padding: float) -> np.ndarray:
    """With one more column, which the padding of an index table points at."""
    return np.concatenate([values, np.full((len(values), 1), padding, values.dtype)], axis=1)


def _padded(lists: list[list[int]], padding: int) -> Ints:
    width = max(1, *map(len, lists))
    return np.array([own + [padding] * (width - len(own)) for own in lists], np.intp)


def _path(parent: Ints, node: int) -> list[int]:
    return [] if node < 0 else [int(node), *_path(parent, parent[node])]
