"""Reductions that hold for every objective, so that they are made once and serve all prices.

HiGHS's own presolve uses the costs, and is skipped anyway when a solve starts from a basis.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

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
    state = _Presolver(in_scales(program))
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
    rows = program.row_scales
    columns = program.column_scales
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


class _Presolver:
    """The matrix as a list of entries, which shrinks as rows and columns go."""

    def __init__(self, program: Program) -> None:
        entries = program.matrix.tocoo()
        self.row = entries.row.astype(np.intp)
        self.column = entries.col.astype(np.intp)
        self.value = entries.data
        self._keep(np.abs(self.value) > _NEGLIGIBLE)
        self.indicators = program.indicators
        self.exclusive = program.exclusive
        self.has_rule = np.zeros(program.columns, bool)
        self.has_rule[self.indicators] = True
        self.has_rule[self.exclusive] = True
        self.row_lower = program.row_lower.copy()
        self.row_upper = program.row_upper.copy()
        self.lower = program.lower.copy()
        self.upper = program.upper.copy()
        self.integer = program.integer
        self.has_row = np.ones(program.rows, bool)
        self.has_column = np.ones(program.columns, bool)
        self.fixed = np.zeros(program.columns)
        self.substitutions: list[tuple[Ints, Ints, Floats]] = []
        """For each pass, entries (slack, column, factor): the slack is its `fixed` plus Σ factor × column."""

    @property
    def size(self) -> int:
        return int(self.has_row.sum() + self.has_column.sum())

    def tighten(self) -> bool:
        """One pass of all reductions but that of slacks. False if it finds a contradiction."""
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
        is_off = self.upper[binary] < 0.5
        self.upper[column[is_off]] = 0
        must_be_used = self.lower > _INFEASIBLE
        self.lower[binary[must_be_used[column]]] = 1
        must_be_used = self.lower > _INFEASIBLE
        first, second = self.exclusive.T
        self.upper[second[must_be_used[first]]] = 0
        self.upper[first[must_be_used[second]]] = 0

    def _is_contradictory(self) -> bool:
        return bool((self.lower > self.upper + _INFEASIBLE).any())

    def _per_row(self, values: Floats) -> Floats:
        return np.bincount(self.row, values, len(self.has_row)).astype(float)

    def _keep(self, entries: Flags) -> None:
        self.row = self.row[entries]
        self.column = self.column[entries]
        self.value = self.value[entries]

    def _drop_rows(self, rows: Flags) -> None:
        self.has_row &= ~rows
        self._keep(~rows[self.row])

    def _singleton_rows(self) -> None:
        """A row l ≤ a x ≤ u with one entry is a bound: x lies between l ÷ a and u ÷ a."""
        single = np.bincount(self.row, minlength=len(self.has_row)) == 1
        at = single[self.row]
        rows = self.row[at]
        ends = np.array([self.row_lower[rows], self.row_upper[rows]]) / self.value[at]
        np.maximum.at(self.lower, self.column[at], ends.min(axis=0))
        np.minimum.at(self.upper, self.column[at], ends.max(axis=0))
        self._drop_rows(single)

    def _activities(self) -> bool:
        """Drop rows that cannot bind; fix the columns of rows that hold only with all of them at a bound."""
        positive = self.value > 0
        lower = self.lower[self.column]
        upper = self.upper[self.column]
        for_least = np.where(positive, lower, upper)
        for_most = np.where(positive, upper, lower)
        least = self._per_row(self.value * for_least)
        most = self._per_row(self.value * for_most)
        is_out_of_reach = (least > self.row_upper + _INFEASIBLE) | (most < self.row_lower - _INFEASIBLE)
        if (self.has_row & is_out_of_reach).any():
            return False
        for room, bound in ((self.row_upper - least, for_least), (most - self.row_lower, for_most)):
            at = room[self.row] <= _EQUAL * np.abs(self.value)  # a column can move by room ÷ |entry|
            np.maximum.at(self.lower, self.column[at], bound[at])
            np.minimum.at(self.upper, self.column[at], bound[at])
        empty = np.bincount(self.row, minlength=len(self.has_row)) == 0
        self._drop_rows(empty | ((least >= self.row_lower) & (most <= self.row_upper)))
        return True

    def _fixed_columns(self) -> None:
        """A column whose bounds meet moves to the right-hand side."""
        fixed = self.has_column & (self.upper - self.lower <= _EQUAL)
        self.fixed[fixed] = self.upper[fixed] = self.lower[fixed]
        at = fixed[self.column]
        shift = self._per_row(np.where(at, self.value * self.fixed[self.column], 0))
        self.row_lower -= shift
        self.row_upper -= shift
        self.has_column &= ~fixed
        self._keep(~at)

    def eliminate_slacks(self) -> bool:
        """A column that appears only in one equation is that row's slack: the row takes its bounds instead.

        p s + aᵀ x = b  gives  s = b ÷ p − aᵀ x ÷ p,  and aᵀ x lies between b − p × upper(s) and b − p × lower(s).
        """
        alone = (np.bincount(self.column, minlength=len(self.has_column)) == 1) & ~self.integer & ~self.has_rule
        candidates = np.flatnonzero(alone[self.column] & (self.row_lower == self.row_upper)[self.row])
        rows, first = np.unique(self.row[candidates], return_index=True)
        if not len(rows):
            return False
        chosen = candidates[first]
        slacks = self.column[chosen]
        pivots = self.value[chosen]
        right = self.row_lower[rows]
        self.fixed[slacks] = right / pivots
        ends = right - pivots * np.array([self.lower[slacks], self.upper[slacks]])
        self.row_lower[rows] = ends.min(axis=0)
        self.row_upper[rows] = ends.max(axis=0)
        self.has_column[slacks] = False
        self._keep(self.has_column[self.column])
        position = np.full(len(self.has_row), -1)
        position[rows] = np.arange(len(rows))
        at = position[self.row] >= 0
        slack_of_entry = position[self.row[at]]
        factors = -self.value[at] / pivots[slack_of_entry]
        self.substitutions.append((slacks[slack_of_entry], self.column[at], factors))
        return True

    def result(self) -> Reduced:
        count = len(self.has_column)
        rows = np.flatnonzero(self.has_row)
        kept = np.flatnonzero(self.has_column)
        expand = sparse.csr_array((np.ones(len(kept)), (kept, np.arange(len(kept)))), shape=(count, len(kept)))
        fixed = self.fixed
        for slacks, others, factors in reversed(self.substitutions):
            step = sparse.csr_array((factors, (slacks, others)), shape=(count, count))
            expand = expand + step @ expand
            fixed = fixed + step @ fixed
        new_row = np.cumsum(self.has_row) - 1
        new_column = np.cumsum(self.has_column) - 1
        entries = new_row[self.row], new_column[self.column]
        matrix = sparse.csr_array((self.value, entries), shape=(len(rows), len(kept)))
        bounds = self.row_lower[rows], self.row_upper[rows], self.lower[kept], self.upper[kept]
        return Reduced(Program(matrix, *bounds, self.integer[kept]), fixed, expand, kept)
