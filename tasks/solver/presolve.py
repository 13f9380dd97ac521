"""Reductions that hold for every objective, so that they are made once and serve all prices.

HiGHS's own presolve uses the costs, and is skipped anyway when a solve starts from a basis.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from heatsweep.tasks.solver.highs import Solver, Status, in_scales
from heatsweep.tasks.solver.optimum import Optimum
from heatsweep.tasks.solver.program import Flags, Floats, Ints, Program

_EQUAL = 1e-11
_INFEASIBLE = 1e-7
_NEGLIGIBLE = 1e-9
"""HiGHS leaves out an entry this small too. Dividing by it would turn rounding errors into bounds."""
_MAX_PASSES = 30


@dataclass(frozen=True)
class Reduced:
    """A smaller program whose solutions y are exactly the original's x = fixed + expand @ y."""

    program: Program
    fixed: Floats
    expand: sparse.csr_array
    kept: Ints
    """The original number of each column."""

    @classmethod
    def not_at_all(cls, program: Program) -> "Reduced":
        count = program.columns
        return cls(program, np.zeros(count), sparse.eye_array(count, format="csr"), np.arange(count))

    def original(self, y: Floats) -> Floats:
        return self.fixed + self.expand @ y

    def restore(self, found: Optimum, cost: Floats) -> Optimum:
        """An answer to the smaller program, as one to the original with this cost."""
        constant = float(cost @ self.fixed)
        x = None if found.x is None else self.original(found.x)
        return Optimum(found.cost + constant, found.lower + constant, x)


def reduce(program: Program) -> Reduced | None:
    """Remove fixed columns, rows that are bounds or cannot bind, and slacks.

    None if that shows it infeasible and HiGHS agrees.
    """
    state = _State(in_scales(program))
    for _ in range(_MAX_PASSES):
        before = state.size
        if not state.tighten():
            is_infeasible = Solver(program, gap=1.0).solve() == Status.INFEASIBLE
            return None if is_infeasible else Reduced.not_at_all(program)
        if state.size == before and not state.eliminate_slacks():
            break
    return _in_units_of(program, state.result())


def _in_units_of(original: Program, reduced: Reduced) -> Reduced:
    """Undo `in_scales`, and hand on the rules."""
    program = original.with_rules_of(reduced.program, reduced.kept)
    if original.scales is None:
        return replace(reduced, program=program)
    rows, columns = program.row_scales, program.column_scales
    program = replace(
        program,
        matrix=(sparse.diags_array(rows) @ program.matrix @ sparse.diags_array(1 / columns)).tocsr(),
        row_lower=program.row_lower * rows,
        row_upper=program.row_upper * rows,
        lower=program.lower * columns,
        upper=program.upper * columns,
    )
    expand = (sparse.diags_array(original.scales) @ reduced.expand @ sparse.diags_array(1 / columns)).tocsr()
    return Reduced(program, reduced.fixed * original.scales, expand, reduced.kept)


def components(program: Program) -> tuple[Ints, Ints]:
    """A label for each row and each column; those with different labels share no row and no rule."""
    rows, columns = program.matrix.nonzero()
    pairs = program.rows + np.vstack([program.indicators, program.exclusive])
    ends = np.append(rows, pairs[:, 0]), np.append(program.rows + columns, pairs[:, 1])
    size = program.rows + program.columns
    links = sparse.coo_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
    labels = connected_components(links, directed=False)[1].astype(np.intp)
    return labels[: program.rows], labels[program.rows :]


class _State:
    """The matrix as a list of entries, which shrinks as rows and columns go."""

    def __init__(self, program: Program) -> None:
        entries = program.matrix.tocoo()
        self.row, self.column, self.value = entries.row.astype(np.intp), entries.col.astype(np.intp), entries.data
        self._keep(np.abs(self.value) > _NEGLIGIBLE)
        self.indicators, self.exclusive = program.indicators, program.exclusive
        self.has_rule = np.zeros(program.columns, bool)
        self.has_rule[self.indicators] = self.has_rule[self.exclusive] = True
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
        self.lower[self.integer] = np.ceil(self.lower[self.integer] - _INFEASIBLE)
        self.upper[self.integer] = np.floor(self.upper[self.integer] + _INFEASIBLE)
        if self._is_contradictory() or not self._activities():
            return False
        self._apply_rules()
        if self._is_contradictory():
            return False
        self._fixed_columns()
        return True

    def _apply_rules(self) -> None:
        """What the bounds settle of indicators and exclusive pairs, so that no rule is lost with a fixed column."""
        binary, column = self.indicators.T
        self.upper[column[self.upper[binary] < 0.5]] = 0
        self.lower[binary[self.lower[column] > _INFEASIBLE]] = 1
        for used, other in (self.exclusive.T, self.exclusive.T[::-1]):
            self.upper[other[self.lower[used] > _INFEASIBLE]] = 0

    def _is_contradictory(self) -> bool:
        return bool((self.lower > self.upper + _INFEASIBLE).any())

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
        for room, bound in ((self.row_upper - least, for_least), (most - self.row_lower, for_most)):
            at = room[self.row] <= _EQUAL * np.abs(self.value)  # a column can move by room ÷ |entry|
            np.maximum.at(self.lower, self.column[at], bound[at])
            np.minimum.at(self.upper, self.column[at], bound[at])
        empty = np.bincount(self.row, minlength=len(self.has_row)) == 0
        self._drop_rows(empty | ((least >= self.row_lower) & (most <= self.row_upper)))
        return True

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
        alone = (np.bincount(self.column, minlength=len(self.has_column)) == 1) & ~self.integer & ~self.has_rule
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
