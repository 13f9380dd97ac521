"""The constraints of a mixed-integer linear program, as plain arrays that can be shipped, hashed and sliced."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


def no_pairs() -> Ints:
    return np.zeros((0, 2), np.intp)


@dataclass(frozen=True)
class Program:
    """row_lower ≤ matrix @ x ≤ row_upper and lower ≤ x ≤ upper, with x whole where `integer` is set.

    `indicators` and `exclusive` are rules that no row states, so an LP leaves them out and a search has to keep them.
    """

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    indicators: Ints = field(default_factory=no_pairs)
    """Pairs (binary, column): the column, which is never negative, is zero unless the binary is one."""
    exclusive: Ints = field(default_factory=no_pairs)
    """Pairs of columns, never negative, of which at most one is above zero. They are in order of time."""
    trades: Ints = field(default_factory=no_pairs)
    """Pairs (bought, sold) of the same thing. Only the audit looks at them: using both must not be a gain."""
    scales: Floats | None = None
    """For each column, the power of two that it is counted in while it is solved. None stands for ones."""

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    @property
    def columns(self) -> int:
        return len(self.lower)

    @property
    def free_integers(self) -> Ints:
        return np.flatnonzero(self.integer & (self.lower < self.upper))

    @property
    def binaries(self) -> Ints | None:
        """The integer columns that are not fixed, or None if one of them can take more than 0 and 1."""
        free = self.free_integers
        return free if (self.lower[free] == 0).all() and (self.upper[free] == 1).all() else None

    @property
    def column_scales(self) -> Floats:
        return np.ones(self.columns) if self.scales is None else self.scales

    @cached_property
    def row_scales(self) -> Floats:
        """A row is counted in the unit of the scaled columns that it holds."""
        return np.ones(self.rows) if self.scales is None else _inherited_scales(self.matrix, self.scales)

    def within(self, lower: Floats, upper: Floats) -> "Program":
        """The same program with other bounds. A binary that is fixed at zero closes its column too."""
        binary, column = self.indicators.T
        if len(closed := column[upper[binary] < 0.5]):
            upper = upper.copy()
            upper[closed] = 0
        return replace(self, lower=lower, upper=upper)

    def with_indicators_applied(self) -> "Program":
        """A search never branches on a binary that is written as zero, so its column has to be closed beforehand."""
        return self.within(self.lower, self.upper)

    def fixing(self, values: Mapping[int, float]) -> "Program":
        """The same program with some columns fixed at a value."""
        fixed = np.array(list(values.values()), float)
        return self.bounding(np.array(list(values), np.intp), fixed, fixed)

    def fixing_integers(self, x: Floats) -> "Program":
        """The LP that is left when the integer columns keep their values in x."""
        whole = x[self.integer].round()
        return self.bounding(np.flatnonzero(self.integer), whole, whole)

    def bounding(self, columns: Ints | int, low: Floats | float, high: Floats | float) -> "Program":
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[columns] = low
        upper[columns] = high
        return self.within(lower, upper)

    def closing(self, columns: Ints) -> "Program":
        """The same program with no room above zero for these columns. It has no plan if one of them must be used."""
        return self.bounding(columns, self.lower[columns], 0.0)

    def holding(self, rows: Ints, values: Floats) -> "Program":
        """The same program with some rows set equal to other values."""
        lower = self.row_lower.copy()
        upper = self.row_upper.copy()
        lower[rows] = upper[rows] = values
        return replace(self, row_lower=lower, row_upper=upper)

    def subprogram(self, rows: Ints, columns: Ints) -> "Program":
        bounds = self.row_lower[rows], self.row_upper[rows], self.lower[columns], self.upper[columns]
        return self.with_rules_of(Program(self.matrix[rows][:, columns], *bounds, self.integer[columns]), columns)

    def with_rules_of(self, smaller: "Program", columns: Ints) -> "Program":
        """A program over these of the columns, with their scales and the rules that lie among them."""
        position = np.full(self.columns, -1)
        position[columns] = np.arange(len(columns))
        indicators = position[self.indicators]
        exclusive = position[self.exclusive]
        return replace(
            smaller,
            indicators=indicators[(indicators >= 0).all(axis=1)],
            exclusive=exclusive[(exclusive >= 0).all(axis=1)],
            scales=None if self.scales is None else self.scales[columns],
        )

    def recession_cone(self, size: float = np.inf) -> "Program":
        """The directions, no longer than `size` in any column, in which a solution of the LP can go on for ever."""
        return Program(
            self.matrix,
            np.where(np.isfinite(self.row_lower), 0.0, -np.inf),
            np.where(np.isfinite(self.row_upper), 0.0, np.inf),
            np.where(np.isfinite(self.lower), 0.0, -size),
            np.where(np.isfinite(self.upper), 0.0, size),
            np.zeros(self.columns, bool),
        )

    def beside(self, other: "Program", entries: sparse.sparray) -> "Program":
        """Both programs as one. The other's columns have these entries in the first rows of this one."""
        link = sparse.vstack([entries, sparse.csr_array((self.rows - entries.shape[0], other.columns))])
        is_scaled = self.scales is not None or other.scales is not None
        return Program(
            matrix=sparse.block_array([[self.matrix, link], [None, other.matrix]], format="csr"),
            row_lower=np.append(self.row_lower, other.row_lower),
            row_upper=np.append(self.row_upper, other.row_upper),
            lower=np.append(self.lower, other.lower),
            upper=np.append(self.upper, other.upper),
            integer=np.append(self.integer, other.integer),
            indicators=np.vstack([self.indicators, other.indicators + self.columns]),
            exclusive=np.vstack([self.exclusive, other.exclusive + self.columns]),
            trades=np.vstack([self.trades, other.trades + self.columns]),
            scales=np.append(self.column_scales, other.column_scales) if is_scaled else None,
        )

    def with_columns(self, entries: sparse.sparray, *, binary: bool = False) -> "Program":
        """Append columns that are binary, or else continuous and not negative."""
        count = entries.shape[1]
        scales = self.scales
        if scales is not None:
            added = np.ones(count) if binary else _inherited_scales(entries.T, self.row_scales)
            scales = np.append(scales, added)
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, entries], format="csr"),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, 1.0 if binary else np.inf)),
            integer=np.append(self.integer, np.full(count, binary)),
            scales=scales,
        )

    def with_rows(self, entries: sparse.sparray, lower: Floats, upper: Floats) -> "Program":
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, entries], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )


def _inherited_scales(matrix: sparse.sparray, column_scales: Floats) -> Floats:
    """For each row, the largest scale other than one among its columns."""
    rows, columns = matrix.nonzero()
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, rows, np.where(column_scales == 1, 0, column_scales)[columns])
    return np.where(largest > 0, largest, 1.0)
