"""The way in: from a problem and points to answers and a surface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.audit import UNSOLVED, Namer, failed_audit, numbered, wide_gap
from heatsweep.tasks.solver.highs import SolverError
from heatsweep.tasks.solver.optimise import solve_plainly
from heatsweep.tasks.solver.optimum import Tolerance
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.auditing import audit_plans
from heatsweep.tasks.surface.block import Block, Part
from heatsweep.tasks.surface.problem import ParametricProblem
from heatsweep.tasks.surface.search import SurfaceSearch
from heatsweep.tasks.surface.surface import Answers, BlockVectors, Nodes, Parts, Role, Surface
from heatsweep.tasks.surface.tree import BranchTree, Node


@dataclass(frozen=True)
class SolvedSurface:
    answers: Answers
    surface: Surface
    solves: int
    causes: dict[str, str]
    """By status, for those whose cause does not depend on what the problem means."""


def solve(
    problem: ParametricProblem, points: Floats, tolerance: float, seed: Surface | None = None, name: Namer = numbered
) -> SolvedSurface:
    """Answer each row of parameters within the tolerance. A `seed` of the same problem gives its plans and bounds.

    If the shortcuts give a plan that fails its audit, or an "infeasible" that plain HiGHS denies, HiGHS starts again
    without them. If its plans fail too, none is given.
    """
    causes = {"feasible": wide_gap(bool(len(problem.program.exclusive))), "unsolved": UNSOLVED}
    solves = 0
    for plain in (False, True):
        tree = BranchTree(problem, tolerance, plain=plain)
        if seed is not None and not plain:
            _regrow(tree, seed)
        search = SurfaceSearch(tree, points)
        try:
            search.run()
            fault = audit_plans(tree, name) or _confirm_lack_of_plans(search)
        except SolverError as error:
            fault = str(error)
        solves += sum(block.solves for block in tree.blocks.values())
        if not fault:
            surface = _freeze(tree, search.rays)
            return SolvedSurface(_answers(search, surface), surface, solves, causes)
    surface = _rejected(problem, tolerance)
    nothing = sparse.csr_array((len(points), 1))
    answers = Answers(np.full(len(points), np.inf), np.full(len(points), np.nan), nothing, tolerance)
    return SolvedSurface(answers, surface, solves, causes | {"rejected": failed_audit(str(fault))})


def _confirm_lack_of_plans(search: SurfaceSearch) -> str | None:
    """Without any plan, ask plain HiGHS whether there is one. A ray means a gain without limit only if there is."""
    if (search.winner >= 0).any():
        return None
    program = search.tree.problem.program
    found = solve_plainly(program, np.zeros(program.columns), Tolerance(1.0))
    if found.lower == np.inf:
        search.rays = search.rays[:0]
        search.unbounded[:] = False
        search.lower[:] = np.inf
        search.tree.root.infeasible = True
    elif (~search.unbounded & (search.lower == np.inf)).any():
        return "it called a problem infeasible that has a plan"
    return None


def _rejected(problem: ParametricProblem, tolerance: float) -> Surface:
    tree = BranchTree(problem, tolerance, plain=True)
    tree.root.blocks, tree.blocks = [], {}
    surface = _freeze(tree, np.zeros((0, len(problem.costs))))
    surface.nodes.role[0] = Role.REJECTED
    return surface


def _regrow(tree: BranchTree, seed: Surface) -> None:
    """Branch as the seed did. Blocks are matched by content, so nothing is taken over that does not hold here."""
    grown = {0: tree.root}
    for number, role in enumerate(seed.nodes.role):
        node = grown.get(number)
        if node is not None and role == Role.BRANCHED and node.is_relaxed:
            children = tree.branch(node, int(seed.nodes.branched_on[number]))
            grown |= zip(np.flatnonzero(seed.nodes.parent == number).tolist(), children, strict=True)
        elif node is not None and role == Role.INFEASIBLE:
            node.infeasible = True
    parts, samples = seed.plans, seed.samples
    readings = np.hstack([parts.readings[name] for name in tree.problem.readings])
    for number, key in enumerate(seed.block_keys):
        if block := tree.blocks.get(key):
            for row in np.flatnonzero(parts.block == number):
                block.add(Part(parts.costs[row], float(parts.tie[row]), readings[row]))
            for row in np.flatnonzero(samples.block == number):
                block.sheet(samples.held[row]).add(samples.values[row, 1:], float(samples.values[row, 0]))


def _role(node: Node) -> Role:
    if node.infeasible:
        return Role.INFEASIBLE
    if node.branched_on is not None:
        return Role.BRANCHED
    return Role.RELAXED if node.is_relaxed else Role.EXACT


def _freeze(tree: BranchTree, rays: Floats) -> Surface:
    problem, blocks = tree.problem, list(tree.blocks.values())
    numbers: dict[Block | Node | None, int] = {None: -1}
    numbers |= {block: number for number, block in enumerate(blocks)}
    numbers |= {node: number for number, node in enumerate(tree.nodes)}
    nodes = Nodes(
        parent=np.array([numbers[node.parent] for node in tree.nodes]),
        role=np.array([_role(node) for node in tree.nodes]),
        branched_on=np.array([-1 if node.branched_on is None else node.branched_on for node in tree.nodes]),
        blocks=[[numbers[block] for block in node.blocks] for node in tree.nodes],
    )
    owned = [(-1, node.constant) for node in tree.nodes]
    owned += [(numbers[block], part) for block in blocks if not block.is_relaxed for part in block.parts]
    ends = np.cumsum([matrix.shape[0] for matrix in problem.readings.values()])
    readings = np.split(np.array([part.readings for _, part in owned]), ends[:-1], axis=1)
    parts = Parts(
        block=np.array([number for number, _ in owned]),
        costs=np.array([part.costs for _, part in owned]),
        tie=np.array([part.tie for _, part in owned]),
        readings=dict(zip(problem.readings, readings, strict=True)),
    )
    sheets = [(numbers[b], held, sheet) for b in blocks for held, sheet in b.sheets.items() if sheet.samples]
    samples = [(b, held, [(bound, *at) for at, bound in sheet.samples.items()]) for b, held, sheet in sheets]
    planes = [(b, held, sheet.planes) for b, held, sheet in sheets]
    depends = np.array([block.depends for block in blocks], bool).reshape(len(blocks), len(problem.costs) - 1)
    keys = [block.key for block in blocks]
    return Surface(
        problem.swept,
        tree.tolerance,
        nodes,
        keys,
        depends,
        parts,
        _rows(problem, samples),
        _rows(problem, planes),
        rays,
    )


def _rows(
    problem: ParametricProblem, groups: Sequence[tuple[int, tuple[float, ...], Sequence | Floats]]
) -> BlockVectors:
    counts = np.array([len(values) for *_, values in groups], np.intp)
    held = np.array([held for _, held, _ in groups]).reshape(len(groups), len(problem.costs) - 1 - problem.swept)
    return BlockVectors(
        block=np.repeat(np.array([block for block, *_ in groups], np.intp), counts),
        held=np.repeat(held, counts, axis=0),
        values=np.vstack([np.zeros((0, 1 + problem.swept)), *(values for *_, values in groups)]),
    )


def _answers(search: SurfaceSearch, surface: Surface) -> Answers:
    winner = np.where(search.unbounded, -1, search.winner)
    rows, columns = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
    for number in np.unique(winner[winner >= 0]):
        won = np.flatnonzero(winner == number)
        rows.append(won)
        columns.append(np.full(len(won), number))
        for block, position in zip(search.tree.nodes[number].blocks, surface.nodes.blocks[number], strict=True):
            gauge = search.gauge(block)
            rows.append(won)
            columns.append(np.searchsorted(surface.plans.block, position) + gauge.part[gauge.which[won]])
    entries = np.concatenate(rows), np.concatenate(columns)
    chosen = sparse.csr_array((np.ones(len(entries[0])), entries), shape=(len(winner), len(surface.plans.block)))
    cost = np.einsum("ij,ij->i", chosen @ surface.plans.costs, search.points)
    cost = np.where(search.unbounded, -np.inf, np.where(winner < 0, np.inf, cost))
    return Answers(cost, search.lower, chosen, surface.tolerance)
