"""Exclusive pairs as rows of a MILP: a binary d for each, with first ≤ M₁ d and second ≤ M₂ (1 − d)."""

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.highs import PRIMAL_SIMPLEX, Solver, Status
from heatsweep.tasks.solver.program import Floats, Program

_SHARED_ENTRIES = 12
"""A column in more rows than this is a capacity, which the flows of all hours depend on."""
_PASSES = 6
_MARGIN = 1 + 1e-6
_WIDEST = 1e5
"""An M of more than this many times the largest flow would let HiGHS's tolerance pass for a direction."""
_GUESS = 30


def with_directions(node: Program, cost: Floats, known: float, x: Floats) -> tuple[Program, bool]:
    """The MILP, and whether it keeps every plan that costs less than `known`. If not, its bound proves nothing.

    `x` is an LP optimum, from which an M is guessed where none follows from the rows.
    """
    pairs = node.exclusive
    node = _with_capacities_bounded(node, cost, known)
    limits = _implied_upper(node)[pairs] * _MARGIN
    largest = x[pairs].max()
    is_proven = limits <= _WIDEST * largest
    limits = np.where(is_proven, np.maximum(limits, 0), _GUESS * largest)
    count = len(pairs)
    each = np.arange(count)
    rows = np.concatenate([each, each, count + each, count + each])
    columns = np.concatenate([pairs[:, 0], node.columns + each, pairs[:, 1], node.columns + each])
    values = np.concatenate([np.ones(count), -limits[:, 0], np.ones(count), limits[:, 1]])
    entries = sparse.csr_array((values, (rows, columns)), shape=(2 * count, node.columns + count))
    wider = node.with_columns(sparse.csr_array((node.rows, count)), binary=True)
    upper = np.append(np.zeros(count), limits[:, 1])
    return wider.with_rows(entries, np.full(2 * count, -np.inf), upper), bool(is_proven.all())


def directions_of(node: Program, x: Floats) -> Floats:
    """A plan of the node as one of that MILP."""
    first, second = node.exclusive.T
    return np.append(x, x[first] > x[second])


def _with_capacities_bounded(node: Program, cost: Floats, known: float) -> Program:
    """Each capacity is at most the largest that any solution of the LP has at a cost below `known`."""
    entries = np.diff(node.matrix.tocsc().indptr)
    capacities = np.flatnonzero((entries > _SHARED_ENTRIES) & ~node.integer & (node.lower < node.upper))
    if not np.isfinite(known) or not len(capacities):
        return node
    size = np.abs(cost[~node.integer]).max(initial=0) or 1.0
    ceiling = np.array([known + 1e-7 * abs(known)]) / size
    solver = Solver(node.with_rows(sparse.csr_array(cost[None] / size), np.array([-np.inf]), ceiling), **PRIMAL_SIMPLEX)
    upper = node.upper.copy()
    for column in capacities.tolist():
        if solver.solve(-np.eye(1, node.columns, column)[0]) == Status.OPTIMAL:
            upper[column] = min(upper[column], _MARGIN * (max(0, -solver.value) + 1e-9 * node.column_scales[column]))
    return node.within(node.lower, upper)


def _implied_upper(node: Program) -> Floats:
    """Bound propagation: a x ≤ b gives xⱼ ≤ lowerⱼ + (b − the least that a x can be) ÷ aⱼ, for each aⱼ > 0."""
    entries = sparse.vstack([node.matrix, -node.matrix]).tocoo()
    entries.eliminate_zeros()
    right = np.append(node.row_upper, -node.row_lower)
    row = entries.row
    column = entries.col
    value = entries.data
    rising = (value > 1e-9) & np.isfinite(node.lower[column])
    upper = node.upper.copy()
    for _ in range(_PASSES):
        least_terms = value * np.where(value > 0, node.lower[column], upper[column])
        least = np.bincount(row, least_terms, len(right))
        room = (right - least)[row[rising]]
        np.minimum.at(upper, column[rising], node.lower[column[rising]] + room / value[rising])
    return upper
