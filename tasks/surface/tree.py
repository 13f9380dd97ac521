"""The branch-and-bound tree that all points share. A node fixes some binaries and falls apart into blocks."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.solver.presolve import Reduced, reduce
from heatsweep.tasks.solver.program import Floats, Ints, Program
from heatsweep.tasks.surface.block import Block, BlockPlan
from heatsweep.tasks.surface.problem import ParametricProblem
from heatsweep.tasks.surface.separation import separate

MAX_BINARIES = 16
MAX_NODES = 200
"""Past either limit, HiGHS does the branching, point by point, and its dual bound is the sample."""


@dataclass(eq=False)
class Node:
    parent: "Node | None"
    fixings: dict[int, float]
    constant: BlockPlan
    """What the columns that presolve fixed add to every plan."""
    fixed: Floats
    """Those columns' values, and zero for the others."""
    blocks: list[Block] = field(default_factory=list)
    columns: list[Ints] = field(default_factory=list)
    """For each block, the problem's numbers of its columns."""
    expansions: list[sparse.csr_array] = field(default_factory=list)
    """For each block, the matrix that turns a solution into what it adds to `fixed`."""
    branched_on: int | None = None
    infeasible: bool = False

    @property
    def is_relaxed(self) -> bool:
        return any(block.is_relaxed for block in self.blocks)


class BranchTree:
    """A `plain` one has no presolve and no branches: HiGHS gets the problem as it is."""

    def __init__(self, problem: ParametricProblem, tolerance: float, *, plain: bool = False) -> None:
        self.problem = problem
        self.tolerance = tolerance
        self.plain = plain
        self.nodes: list[Node] = []
        self.blocks: dict[str, Block] = {}
        """By content, so that nodes which differ elsewhere share a block and its solves."""
        self._readings = sparse.vstack(list(problem.readings.values()), format="csr")
        binaries = problem.program.binaries
        self._highs_branches = plain or binaries is None or len(binaries) > MAX_BINARIES
        self.root = self._add(None, {})

    def branch(self, node: Node, column: int | None = None) -> list[Node]:
        if column is None:
            column = self._branching_column(node)
        node.branched_on = column
        return [self._add(node, node.fixings | {column: value}) for value in (0.0, 1.0)]

    def _branching_column(self, node: Node) -> int:
        """The binary whose rounding would have moved the most money; if all came out whole, the dearest."""
        candidates = []
        for block, columns in zip(node.blocks, node.columns, strict=True):
            for column, fraction in zip(columns[block.integers].tolist(), block.fractions, strict=True):
                stake = abs(self.problem.costs[0, column])
                candidates.append((fraction * stake, fraction, stake, -column))
        return -max(candidates)[-1]

    def _add(self, parent: Node | None, fixings: dict[int, float]) -> Node:
        problem = self.problem
        reduced = Reduced.not_at_all(problem.program) if self.plain else reduce(problem.program.fixing(fixings))
        fixed = np.zeros(problem.program.columns) if reduced is None else reduced.fixed
        constant = BlockPlan(problem.costs @ fixed, float(problem.ties @ fixed), self._readings @ fixed)
        node = Node(parent, fixings, constant, fixed, infeasible=reduced is None)
        self.nodes.append(node)
        if reduced is None:
            return node
        costs = problem.costs @ reduced.expand
        ties = problem.ties @ reduced.expand
        readings = (self._readings @ reduced.expand).tocsc()
        expand = reduced.expand.tocsc()
        everything = [(np.arange(reduced.program.rows), np.arange(reduced.program.columns))]
        for rows, columns in everything if self.plain else separate(reduced.program, costs):
            program = reduced.program.subprogram(rows, columns)
            node.blocks.append(self._block(program, costs[:, columns], ties[columns], readings[:, columns].tocsr()))
            node.columns.append(reduced.kept[columns])
            node.expansions.append(expand[:, columns].tocsr())
        return node

    def _block(self, program: Program, costs: Floats, ties: Floats, readings: sparse.csr_array) -> Block:
        is_milp = len(program.free_integers) > 0 and (self._highs_branches or len(self.nodes) > MAX_NODES)
        key = fingerprint(program, readings, costs, ties, is_milp)
        if key not in self.blocks:
            swept = self.problem.swept
            gap = self.tolerance / 4
            self.blocks[key] = Block(key, program, costs, ties, readings, swept, gap, is_milp=is_milp)
        return self.blocks[key]
