"""The audit of all plans that a surface can give, at the points asked and at any between them.

A whole plan is a node's fixed columns plus one plan of each of its blocks, and rows are linear. So the most that any
whole plan gives a row is the sum of each block's most, and each block's plan is looked at once.
"""

import numpy as np

from heatsweep.tasks.solver.audit import Extremes, Namer, audit_limits, audit_rules
from heatsweep.tasks.solver.program import Program
from heatsweep.tasks.surface.tree import BranchTree, Node

_AT_ONCE = 2_000_000
"""Columns times plans."""


def audit_plans(tree: BranchTree, name: Namer) -> str | None:
    """The first rule of the problem, as it was written, that one of the plans breaks."""
    for node in tree.nodes:
        has_plans = not (node.infeasible or node.is_relaxed) and all(block.plans for block in node.blocks)
        if has_plans and (fault := _audit_node(tree.problem.program, node, name)):
            return fault
    return None


def _audit_node(program: Program, node: Node, name: Namer) -> str | None:
    fixed = node.fixed
    with_rows = np.append(fixed, program.matrix @ fixed)
    least = with_rows.copy()
    most = with_rows.copy()
    for block, expand in zip(node.blocks, node.expansions, strict=True):
        to_rows = program.matrix @ expand
        touched = np.append(np.diff(expand.indptr), np.diff(to_rows.indptr)) > 0
        # Where a block has only plans from a seed, which were audited when they were found, NaN leaves the rows out.
        low = high = np.where(touched, np.nan, 0.0)
        solutions = [plan.solution for plan in block.plans if plan.solution is not None]
        step = max(1, _AT_ONCE // program.columns)
        for start in range(0, len(solutions), step):
            plans = np.column_stack(solutions[start : start + step])
            columns = expand @ plans
            if fault := audit_rules(program, fixed[:, None] + columns, name):
                return fault
            rows = to_rows @ plans
            low = np.fmin(low, np.append(columns.min(axis=1), rows.min(axis=1)))
            high = np.fmax(high, np.append(columns.max(axis=1), rows.max(axis=1)))
        least += low
        most += high
    count = program.columns
    extremes = Extremes(least[:count], most[:count], least[count:], most[count:])
    return audit_rules(program, fixed[:, None], name) or audit_limits(program, extremes, name)
