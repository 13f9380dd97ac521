"""Splits a presolved program into blocks that share no row and no rule, and can be solved each by itself."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from heatsweep.tasks.solver.program import Floats, Ints, Program

_LARGE_SHARE = 0.1
"""A component with this share of the columns is a block by itself."""


def separate(program: Program, costs: Floats) -> list[tuple[Ints, Ints]]:
    """The rows and columns of each block: a large component alone, small ones by the parameters they depend on."""
    if not program.columns:
        return []
    of_row, of_column = _components(program)
    count = 1 + max(of_row.max(initial=0), of_column.max())
    sizes = np.bincount(of_column, minlength=count)
    traits = [np.bincount(of_column, flags, count) > 0 for flags in (*(costs[1:] != 0), program.integer)]
    alone = np.where(sizes >= max(_LARGE_SHARE * program.columns, 20), 1 + np.arange(count), 0)
    _, group = np.unique(np.column_stack([alone, *traits]), axis=0, return_inverse=True)
    group = group.ravel()
    return [
        (np.flatnonzero(group[of_row] == number), np.flatnonzero(group[of_column] == number))
        for number in np.unique(group[of_column])
    ]


def _components(program: Program) -> tuple[Ints, Ints]:
    """A label for each row and each column; those with different labels share no row and no rule."""
    rows, columns = program.matrix.nonzero()
    pairs = program.rows + np.vstack([program.indicators, program.exclusive])
    ends = np.append(rows, pairs[:, 0]), np.append(program.rows + columns, pairs[:, 1])
    size = program.rows + program.columns
    links = sparse.coo_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
    labels = connected_components(links, directed=False)[1].astype(np.intp)
    return labels[: program.rows], labels[program.rows :]
