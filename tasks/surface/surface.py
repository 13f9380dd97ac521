"""What a search leaves behind, as plain arrays: enough to answer at any point, or to go on searching."""

import enum
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.audit import STATUSES
from heatsweep.tasks.solver.program import Flags, Floats, Ints
from heatsweep.tasks.surface.problem import scale

NO_BOUND_GAP = 1e6
"""A gap above this comes from a point outside all samples, and is reported as infinite."""


class Role(enum.IntEnum):
    """What became of a node."""

    BRANCHED = 0
    RELAXED = 1
    """A leaf that was ruled out with binaries still free."""
    EXACT = 2
    """A leaf whose blocks' plans add up to whole plans."""
    INFEASIBLE = 3
    REJECTED = 4
    """The only node of a surface whose plans failed their audit."""


@dataclass(frozen=True)
class Nodes:
    """Parents come before their children, and the child with the binary at 0 before the one with it at 1."""

    parent: Ints
    role: Ints
    branched_on: Ints
    blocks: list[list[int]]

    def path_to_root(self, node: int) -> list[int]:
        return [] if node < 0 else [node, *self.path_to_root(int(self.parent[node]))]


@dataclass(frozen=True)
class BlockPlans:
    """Plan n is the constant of node n, with block −1. The rest are in order of block."""

    block: Ints
    costs: Floats
    tie: Floats
    readings: dict[str, Floats]


@dataclass(frozen=True)
class BlockVectors:
    """Vectors that each belong to a block and a value of the discrete parameters, zero for those that it ignores."""

    block: Ints
    discrete: Floats
    values: Floats

    def of(self, block: int, discrete: Floats) -> Floats:
        rows = np.flatnonzero(self.block == block)
        matches = (self.discrete[rows] == discrete).all(axis=1)
        return self.values[rows[matches]]


@dataclass(frozen=True)
class Surface:
    swept: int
    tolerance: float
    nodes: Nodes
    block_keys: list[str]
    block_depends: Flags
    plans: BlockPlans
    samples: BlockVectors
    """(bound, swept parameters)"""
    planes: BlockVectors
    """(constant, slopes) of the samples' envelopes"""
    rays: Floats


@dataclass(frozen=True)
class Answers:
    """For each point. The cost is +inf where there is no plan and −inf where there is no limit to it."""

    cost: Floats
    lower: Floats
    """+inf where it is proven that there is no plan, and NaN where the plans failed their audit."""
    chosen: sparse.csr_array
    """Which of the blocks' plans add up to the whole: `chosen @ plans.readings[name]` reads it."""
    tolerance: float

    def rows(self, which: slice) -> "Answers":
        return Answers(self.cost[which], self.lower[which], self.chosen[which], self.tolerance)

    @cached_property
    def gap(self) -> Floats:
        """The true optimum lies at most gap × max(|cost|, 1) below the cost."""
        cost = np.where(np.isfinite(self.cost), self.cost, np.nan)
        gap = np.maximum(0, (cost - self.lower) / scale(cost))
        return np.where(gap > NO_BOUND_GAP, np.inf, gap)

    @property
    def status(self) -> Ints:
        """Positions in `STATUSES`."""
        status = (self.gap > self.tolerance).astype(np.intp)
        if not (has_plan := np.isfinite(self.cost)).all():
            cases = has_plan, self.cost < 0, self.lower == np.inf, np.isnan(self.lower)
            codes = [STATUSES.index(name) for name in ("unbounded", "infeasible", "rejected")]
            status = np.select(cases, [status, *codes], STATUSES.index("unsolved"))
        return status
