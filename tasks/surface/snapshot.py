"""From a search's tree to a `Surface` of plain arrays, and back."""

from collections.abc import Sequence

import numpy as np

from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.block import BlockPlan
from heatsweep.tasks.surface.problem import ParametricProblem
from heatsweep.tasks.surface.surface import BlockPlans, BlockVectors, Nodes, Role, Surface
from heatsweep.tasks.surface.tree import BranchTree, Node

_Group = tuple[int, tuple[float, ...], Sequence | Floats]
"""A block's number, a value of the discrete parameters, and the vectors that belong to both."""


def freeze(tree: BranchTree, rays: Floats) -> Surface:
    problem = tree.problem
    blocks = list(tree.blocks.values())
    samples: list[_Group] = []
    planes: list[_Group] = []
    for number, block in enumerate(blocks):
        for discrete, envelope in block.envelopes.items():
            if envelope.samples:
                samples.append((number, discrete, [(bound, *swept) for swept, bound in envelope.samples.items()]))
                planes.append((number, discrete, envelope.planes))
    depends = np.array([block.depends for block in blocks], bool)
    return Surface(
        swept=problem.swept,
        tolerance=tree.tolerance,
        nodes=_nodes(tree),
        block_keys=list(tree.blocks),
        block_depends=depends.reshape(len(blocks), len(problem.costs) - 1),
        plans=_plans(tree),
        samples=_vectors(problem, samples),
        planes=_vectors(problem, planes),
        rays=rays,
    )


def regrow(tree: BranchTree, seed: Surface) -> None:
    """Branch as the seed did. Blocks are matched by content, so nothing is taken over that does not hold here."""
    grown = {0: tree.root}
    for number, role in enumerate(seed.nodes.role):
        node = grown.get(number)
        if node is not None and role == Role.BRANCHED and node.is_relaxed:
            children = tree.branch(node, int(seed.nodes.branched_on[number]))
            child_numbers = np.flatnonzero(seed.nodes.parent == number).tolist()
            grown |= zip(child_numbers, children, strict=True)
        elif node is not None and role == Role.INFEASIBLE:
            node.infeasible = True
    plans = seed.plans
    samples = seed.samples
    readings = np.hstack([plans.readings[name] for name in tree.problem.readings])
    for number, key in enumerate(seed.block_keys):
        if block := tree.blocks.get(key):
            for row in np.flatnonzero(plans.block == number):
                block.add(BlockPlan(plans.costs[row], float(plans.tie[row]), readings[row]))
            for row in np.flatnonzero(samples.block == number):
                envelope = block.envelope(samples.discrete[row])
                envelope.add(samples.values[row, 1:], bound=float(samples.values[row, 0]))


def _role(node: Node) -> Role:
    if node.infeasible:
        return Role.INFEASIBLE
    if node.branched_on is not None:
        return Role.BRANCHED
    return Role.RELAXED if node.is_relaxed else Role.EXACT


def _nodes(tree: BranchTree) -> Nodes:
    node_numbers = {node: number for number, node in enumerate(tree.nodes)}
    block_numbers = {key: number for number, key in enumerate(tree.blocks)}
    return Nodes(
        parent=np.array([-1 if node.parent is None else node_numbers[node.parent] for node in tree.nodes]),
        role=np.array([_role(node) for node in tree.nodes]),
        branched_on=np.array([-1 if node.branched_on is None else node.branched_on for node in tree.nodes]),
        blocks=[[block_numbers[block.key] for block in node.blocks] for node in tree.nodes],
    )


def _plans(tree: BranchTree) -> BlockPlans:
    """A relaxation's solutions are no plans, and are left out."""
    plans = [node.constant for node in tree.nodes]
    block_numbers = [-1] * len(plans)
    for number, block in enumerate(tree.blocks.values()):
        if not block.is_relaxed:
            plans += block.plans
            block_numbers += [number] * len(block.plans)
    ends = np.cumsum([matrix.shape[0] for matrix in tree.problem.readings.values()])
    readings = np.split(np.array([plan.readings for plan in plans]), ends[:-1], axis=1)
    return BlockPlans(
        block=np.array(block_numbers),
        costs=np.array([plan.costs for plan in plans]),
        tie=np.array([plan.tie for plan in plans]),
        readings=dict(zip(tree.problem.readings, readings, strict=True)),
    )


def _vectors(problem: ParametricProblem, groups: list[_Group]) -> BlockVectors:
    blocks = np.array([block for block, _, _ in groups], np.intp)
    discrete = np.array([values for _, values, _ in groups])
    discrete = discrete.reshape(len(groups), len(problem.costs) - 1 - problem.swept)
    counts = np.array([len(vectors) for _, _, vectors in groups], np.intp)
    return BlockVectors(
        block=np.repeat(blocks, counts),
        discrete=np.repeat(discrete, counts, axis=0),
        values=np.vstack([np.zeros((0, 1 + problem.swept)), *(vectors for _, _, vectors in groups)]),
    )
