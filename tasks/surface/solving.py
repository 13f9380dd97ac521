"""The way in: from a problem and points to answers and a surface."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.audit import UNSOLVED, Namer, failed_audit, numbered, wide_gap
from heatsweep.tasks.solver.highs import SolverError
from heatsweep.tasks.solver.optimise import solve_plainly
from heatsweep.tasks.solver.optimum import Tolerance
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.auditing import audit_plans
from heatsweep.tasks.surface.problem import ParametricProblem
from heatsweep.tasks.surface.search import SurfaceSearch
from heatsweep.tasks.surface.snapshot import freeze, regrow
from heatsweep.tasks.surface.surface import Answers, Role, Surface
from heatsweep.tasks.surface.tree import BranchTree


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
            regrow(tree, seed)
        search = SurfaceSearch(tree, points)
        try:
            search.run()
            fault = audit_plans(tree, name) or _confirm_lack_of_plans(search)
        except SolverError as error:
            fault = str(error)
        solves += sum(block.solves for block in tree.blocks.values())
        if not fault:
            surface = freeze(tree, search.rays)
            return SolvedSurface(_answers(search, surface), surface, solves, causes)
    surface = _rejected(problem, tolerance)
    nothing = sparse.csr_array((len(points), 1))
    answers = Answers(np.full(len(points), np.inf), np.full(len(points), np.nan), nothing, tolerance)
    return SolvedSurface(answers, surface, solves, causes | {"rejected": failed_audit(str(fault))})


def _confirm_lack_of_plans(search: SurfaceSearch) -> str | None:
    """Without any plan, ask plain HiGHS whether there is one. A ray means a gain without limit only if there is."""
    if (search.incumbent >= 0).any():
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
    tree.root.blocks = []
    tree.blocks = {}
    surface = freeze(tree, np.zeros((0, len(problem.costs))))
    surface.nodes.role[0] = Role.REJECTED
    return surface


def _answers(search: SurfaceSearch, surface: Surface) -> Answers:
    incumbent = np.where(search.unbounded, -1, search.incumbent)
    rows = [np.zeros(0, np.intp)]
    columns = [np.zeros(0, np.intp)]
    for node in np.unique(incumbent[incumbent >= 0]):
        points = np.flatnonzero(incumbent == node)
        rows.append(points)
        columns.append(np.full(len(points), node))  # the node's constant
        for block, number in zip(search.tree.nodes[node].blocks, surface.nodes.blocks[node], strict=True):
            bounds = search.bounds_of(block)
            first_plan = np.searchsorted(surface.plans.block, number)
            rows.append(points)
            columns.append(first_plan + bounds.plan[bounds.position[points]])
    entries = np.concatenate(rows), np.concatenate(columns)
    chosen = sparse.csr_array((np.ones(len(entries[0])), entries), shape=(len(incumbent), len(surface.plans.block)))
    cost = np.einsum("ij,ij->i", chosen @ surface.plans.costs, search.points)
    cost[incumbent < 0] = np.inf
    cost[search.unbounded] = -np.inf
    return Answers(cost, search.lower, chosen, surface.tolerance)
