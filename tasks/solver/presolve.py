"""Reductions that hold for every objective, so that they are made once and serve all prices.

HiGHS's own presolve uses the costs, and is skipped anyway when a solve starts from a basis.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from heatsweep.tasks.solver.program import Flags, Floats, Ints, Program

_EQUAL = 1e-11
_INFEASIBLE = 1e-7
_MAX_PASSES = 30


@dataclass(frozen=True)
class Reduced:
    """A smaller program whose solutions y are exactly the original's x = fixed + expand @ y."""

    program: Program
    fixed: Floats
    expand: sparse.csr_array
    kept: Ints
    """The original number of each column."""


def reduce(program: Program) -> Reduced | None:
    """Remove fixed columns, rows that are bounds or cannot bind, and slacks. None if that shows it infeasible."""
    state = _State(program)
    for _ in range(_MAX_PASSES):
        before = state.size
        if not state.tighten():
            return None
        if state.size == before and not state.eliminate_slacks():
            break
    return state.result()


def components(program: Program) -> tuple[Ints, Ints]:
    """A label for each row and each column; those with different labels share nothing."""
    rows, columns = program.matrix.nonzero()
    size = program.rows + program.columns
    links = sparse.coo_array((np.ones(len(rows), bool), (rows, program.rows + columns)), shape=(size, size))
    labels = connected_components(links, directed=False)[1].astype(np.intp)
    return labels[: program.rows], labels[program.rows :]


class _State:
    """The matrix as a list of entries, which shrinks as rows and columns go."""

    def __init__(self, program: Program) -> None:
        entries = program.matrix.tocoo()
        self.row, self.column, self.value = entries.row.astype(np.intp), entries.col.astype(np.intp), entries.data
        self.row_lower, self.row_upper = program.row_lower.copy(), program.row_upper.copy()
        self.lower, self.upper, self.integer = program.lower.copy(), program.upper.copy(), program.integer
        self.has_row, self.has_column = np.ones(program.rows, bool), np.ones(program.columns, bool)
        self.fixed = np.zeros(program.columns)
        self.substitutions: list[tuple[Ints, Ints, Floats]] = []

    @property
    def size(self) -> int:
        return int(self.has_row.sum() + self.has_column.sum())

    def tighten(self) -> bool:
        self._singleton_rows()
        self.lower[self.integer] = np.ceil(self.lower[self.integer] - _EQUAL)
        self.upper[self.integer] = np.floor(self.upper[self.integer] + _EQUAL)
        if (self.lower > self.upper + _INFEASIBLE).any() or not self._activities():
            return False
        self._fixed_columns()
        return True

    def _per_row(self, values: Floats) -> Floats:
        return np.bincount(self.row, values, len(self.has_row)).astype(float)

    def _keep(self, entries: Flags) -> None:
        self.row, self.column, self.value = self.row[entries], self.column[entries], self.value[entries]

    def _drop_rows(self, rows: Flags) -> None:
        self.has_row &= ~rows
        self._keep(~rows[self.row])

    def _singleton_rows(self) -> None:
        single = np.bincount(self.row, minlength=len(self.has_row)) == 1
        at = single[self.row]
        ends = np.array([self.row_lower[self.row[at]], self.row_upper[self.row[at]]]) / self.value[at]
        np.maximum.at(self.lower, self.column[at], ends.min(axis=0))
        np.minimum.at(self.upper, self.column[at], ends.max(axis=0))
        self._drop_rows(single)

    def _activities(self) -> bool:
        """Drop rows that cannot bind; fix the columns of rows that hold only with all of them at a bound."""
        positive = self.value > 0
        lower, upper = self.lower[self.column], self.upper[self.column]
        for_least, for_most = np.where(positive, lower, upper), np.where(positive, upper, lower)
        least, most = self._per_row(self.value * for_least), self._per_row(self.value * for_most)
        if (self.has_row & ((least > self.row_upper + _INFEASIBLE) | (most < self.row_lower - _INFEASIBLE))).any():
            return False
        for forced, bound in (
            (least >= self.row_upper - _EQUAL, for_least),
            (most <= self.row_lower + _EQUAL, for_most),
        ):
            at = forced[self.row]
            np.maximum.at(self.lower, self.column[at], bound[at])
            np.minimum.at(self.upper, self.column[at], bound[at])
        empty = np.bincount(self.row, minlength=len(self.has_row)) == 0
        self._drop_rows(empty | ((least >= self.row_lower) & (most <= self.row_upper)))
        return not (self.lower > self.upper + _INFEASIBLE).any()

    def _fixed_columns(self) -> None:
        fixed = self.has_column & (self.upper - self.lower <= _EQUAL)
        self.fixed[fixed] = self.upper[fixed] = self.lower[fixed]
        at = fixed[self.column]
        shift = self._per_row(np.where(at, self.value * self.fixed[self.column], 0))
        self.row_lower -= shift
        self.row_upper -= shift
        self.has_column &= ~fixed
        self._keep(~at)

    def eliminate_slacks(self) -> bool:
        """A column that appears only in one equation is that row's slack: the row takes its bounds instead."""
        alone = (np.bincount(self.column, minlength=len(self.has_column)) == 1) & ~self.integer
        candidates = np.flatnonzero(alone[self.column] & (self.row_lower == self.row_upper)[self.row])
        rows, first = np.unique(self.row[candidates], return_index=True)
        if not len(rows):
            return False
        chosen = candidates[first]
        slacks, pivots, right = self.column[chosen], self.value[chosen], self.row_lower[rows]
        self.fixed[slacks] = right / pivots
        ends = right - pivots * np.array([self.lower[slacks], self.upper[slacks]])
        self.row_lower[rows], self.row_upper[rows] = ends.min(axis=0), ends.max(axis=0)
        self.has_column[slacks] = False
        self._keep(self.has_column[self.column])
        position = np.full(len(self.has_row), -1)
        position[rows] = np.arange(len(rows))
        at = position[self.row] >= 0
        of = position[self.row[at]]
        self.substitutions.append((slacks[of], self.column[at], -self.value[at] / pivots[of]))
        return True

    def result(self) -> Reduced:
        count = len(self.has_column)
        rows, kept = np.flatnonzero(self.has_row), np.flatnonzero(self.has_column)
        expand = sparse.csr_array((np.ones(len(kept)), (kept, np.arange(len(kept)))), shape=(count, len(kept)))
        fixed = self.fixed
        for slacks, others, factors in reversed(self.substitutions):
            step = sparse.csr_array((factors, (slacks, others)), shape=(count, count))
            expand, fixed = expand + step @ expand, fixed + step @ fixed
        entries = (np.cumsum(self.has_row)[self.row] - 1, np.cumsum(self.has_column)[self.column] - 1)
        matrix = sparse.csr_array((self.value, entries), shape=(len(rows), len(kept)))
        bounds = self.row_lower[rows], self.row_upper[rows], self.lower[kept], self.upper[kept]
        return Reduced(Program(matrix, *bounds, self.integer[kept]), fixed, expand, kept)
